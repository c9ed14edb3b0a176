from itertools import combinations

import numpy as np
import pytest
import xarray as xr
from matplotlib.colors import to_rgb

from ktarma.report import views
from ktarma.report.colours import COLOURS

EVEN = (1 / 3, 1 / 3)


def forecast(below, above, usual=EVEN, dry_season=False, months_observed=0):
    values = {
        "p_below": below,
        "p_normal": 1 - below - above,
        "p_above": above,
        "p_below_usual": usual[0],
        "p_above_usual": usual[1],
        "dry_season": dry_season,
        "months_observed": months_observed,
    }
    rain = {"rain": (("quantile", "place"), [[100 * below]])}
    variables = {name: ("place", [value]) for name, value in values.items()}
    return views.with_leans(xr.Dataset(variables | rain, {"quantile": [0.5]}))


@pytest.mark.parametrize(
    ("outlook", "lean", "said"),
    [
        (forecast(0.2, 0.5), 50, "Wetter than normal"),
        (forecast(0.45, 0.25), -45, "Drier than normal"),
        (forecast(0.39, 0.3), 0, "Nearly even odds"),
        (forecast(0.39, 0.25), 0, "A slight lean to drier"),
        (forecast(0.1, 0.42), 0, "Near normal"),
        (forecast(0.42, 0.17, usual=(0.39, 0.3)), -42, "Drier than normal"),
        (forecast(0.42, 0.17, usual=(0.41, 0.19)), 0, "The usual odds"),
        (forecast(0.05, 0.8, usual=(0.05, 0.8), months_observed=2), 80, "Wetter than normal"),
    ],
)
def test_only_a_likely_tercile_that_is_news_is_a_lean(outlook, lean, said):
    assert (outlook.lean.item(), outlook.odds.item()) == (lean, said)


def test_neither_the_dry_season_nor_a_missing_forecast_has_a_lean():
    dry, missing = (forecast(below, 0.05, dry_season=True) for below in (0.9, np.nan))
    assert dry.dry_season and not dry.lean
    assert missing.missing and not missing.lean and not missing.dry_season


def test_three_chances_add_up_to_100():
    chances = np.random.default_rng(0).dirichlet([2, 2, 2], 1000).T
    whole = views.whole_percents(chances)
    assert (whole.sum(axis=0) == 100).all() and np.abs(whole - 100 * chances).max() <= 2 / 3
    assert views.whole_percents(np.array([0.496, 0.177, 0.327])).tolist() == [49, 18, 33]


def test_dry_and_wet_chances_fall_into_mirrored_classes():
    chances = np.array([40, 49, 50, 69, 70, 100.0])
    assert list(views.TERCILE.classes(chances) - 4) == [1, 1, 2, 3, 4, 4]
    assert list(4 - views.TERCILE.classes(-chances)) == [1, 1, 2, 3, 4, 4]


# Machado, Oliveira and Fernandes (2009), at full severity, on linear RGB.
SIGHT = {
    "protan": [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    "deutan": [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    "tritan": [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
}


def as_seen(colour, sight):
    """In CIELAB, where a distance of 2.3 is just noticeable."""
    linear = np.clip(np.dot(SIGHT[sight], np.array(to_rgb(colour)) ** 2.2), 0, 1)
    to_white = [[0.434, 0.376, 0.190], [0.213, 0.715, 0.072], [0.018, 0.109, 0.873]]
    x, y, z = np.cbrt(np.dot(to_white, linear))
    return np.array([116 * y - 16, 500 * (x - y), 200 * (y - z)])


@pytest.mark.parametrize("sight", SIGHT)
def test_colour_blind_readers_can_tell_the_colours_of_a_map_apart(sight):
    plain = [COLOURS[name] for name in ("normal", "missing")]
    for colours in (views.TERCILE.colours + plain, views.SKILL.colours, views.EXCEED.colours):
        for pair in combinations(colours, 2):
            first, second = (as_seen(each, sight) for each in pair)
            assert np.linalg.norm(first - second) > 7, pair
