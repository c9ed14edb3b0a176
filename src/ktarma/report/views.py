"""What each map shows, and on which scale: the same on the page and in the figures."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.colors import to_rgb
from matplotlib.ticker import MaxNLocator

from ktarma.core.arrays import Array
from ktarma.report.advice import SHOWN, UNVERIFIED, advice
from ktarma.report.colours import BLUES, BROWNS, DRY, WET

CHANCES = ["p_below", "p_normal", "p_above"]
LEAST_CHANCE = 40  # percent, for a tercile to be called the most likely
LEAST_NEWS = 5  # points over the chance with no signal, or a place would look dry every January
LEAST_GAP = 10  # points between below and above, for odds to be called uneven


class Scale(NamedTuple):
    """A value from one edge up to the next has the colour between them."""

    title: str
    edges: list[float]
    ticks: list[str]
    colours: list[str]

    def classes(self, values: Array) -> Array:
        return np.digitize(values.round(), self.edges)


def _scale(title: str, edges: list[float], colours: list[str]) -> Scale:
    return Scale(title, edges, [f"{edge:g}" for edge in edges], colours)


TERCILE = Scale(
    "← drier · chance of the tercile (%) · wetter →",
    [-69.5, -59.5, -49.5, -39.5, 40, 50, 60, 70],
    ["70", "60", "50", "40", "40", "50", "60", "70"],
    [*DRY, "#ffffff", *WET],
)
PERCENT = _scale(
    "Expected rain as a percentage of normal",
    [50, 70, 85, 95, 105, 115, 130, 150],
    TERCILE.colours,
)
EXCEED = _scale("Chance (%)", [10, 25, 40, 60, 75, 90], BLUES[:1] + BLUES[2:])
# By an event's sign. Most events are rare, so the low chances get the finer steps.
EVENTS = {
    sign: _scale("Chance (%)", [10, 20, 30, 40, 50, 70], colours)
    for sign, colours in (("<", BROWNS), (">", BLUES[:1] + BLUES[2:]))
}
SKILL = _scale(
    "Error removed, against the seasonal fit (%)",
    [-5, -1, 2, 5, 10, 20],
    ["#e08214", "#fdd7a0", "#ffffff", "#d8daeb", "#b2abd2", "#8073ac", "#542788"],
)


def _is_dark(colour: str) -> bool:
    return bool(np.dot(to_rgb(colour), [0.299, 0.587, 0.114]) < 0.5)


# On these, hatching is white.
DARK = [
    colour for colour in (*TERCILE.colours, *SKILL.colours, *BROWNS, *BLUES) if _is_dark(colour)
]


def amount_scale(amounts: Array) -> Scale:
    known = amounts[np.isfinite(amounts)]
    low, high = np.percentile(known, [2, 98]) if len(known) else (0, 0)
    locator = MaxNLocator(len(BLUES) - 1, steps=[1, 2, 2.5, 5, 10], integer=True)
    edges = [float(each) for each in locator.tick_values(low, max(high, low + 4))[1:-1]]
    picks = np.linspace(0, len(BLUES) - 1, len(edges) + 1).round().astype(int)
    return _scale("Middle estimate of the rain (mm)", edges, [BLUES[at] for at in picks])


def whole_percents(chances: Array) -> Array:
    """Rounded so that those along the first axis add up to 100, by the largest remainders."""
    whole, rest = np.divmod(100 * chances, 1)
    rank = np.argsort(np.argsort(-rest, axis=0, kind="stable"), axis=0)
    return whole + (rank < 100 - whole.sum(axis=0))


def median(outlook: xr.Dataset) -> xr.DataArray:
    return outlook.rain.sel(quantile=0.5, method="nearest")


def with_verdicts(outlook: xr.Dataset) -> xr.Dataset:
    """With each forecast's `verdict` and `advice`, and whether its lean is to be `heeded`."""
    begun = outlook.months_observed.to_numpy() > 0
    (skill, skills), (held, ranges) = (
        pd.factorize(outlook[name].to_numpy().ravel()) for name in ("skill", "ranges")
    )
    said = [[[advice(x, y, z) for z in (False, True)] for y in ranges] for x in skills]
    words = np.array(said, object)
    at = skill.reshape(begun.shape), held.reshape(begun.shape), begun.astype(int)
    has_skill = np.char.startswith(words[..., 0].astype(str), SHOWN)[at]
    # With nothing measured there is nothing to choose by, and the verdict says so.
    unverified = (words[..., 0] == UNVERIFIED)[at].all(axis=-1, keepdims=True)
    low = outlook.gain_low.to_numpy()
    shown = {
        "verdict": words[..., 0][at],
        "advice": words[..., 1][at],
        "has_skill": has_skill,
        "heeded": has_skill | begun | unverified,
        "gain_low": np.sign(low) * np.maximum(np.abs(low), 0.001),  # its sign must show
    }
    return outlook.assign({name: (outlook.skill.dims, each) for name, each in shown.items()})


def with_leans(outlook: xr.Dataset) -> xr.Dataset:
    """With what the maps show of each forecast.

    The three chances become whole percents that add up to 100. `lean` is the chance in percent of
    a favoured wet tercile, minus that of a dry one, or else 0. `odds` says it in words.
    """
    below, normal, above = percents = whole_percents(outlook[CHANCES].to_dataarray().to_numpy())
    # Rain that has already fallen is in the usual chances too, yet it is news.
    begun = outlook.months_observed.to_numpy() > 0
    more_below, more_above = (
        chance - 100 * np.where(begun, 1 / 3, outlook[name].to_numpy())
        for chance, name in ((below, "p_below_usual"), (above, "p_above_usual"))
    )
    missing = np.isnan(median(outlook).to_numpy())
    dry_season = (outlook.dry_season.to_numpy() == 1) & ~missing
    most = percents.max(axis=0)

    def favoured(chance: Array, news: Array) -> Array:
        return (chance == most) & (chance >= LEAST_CHANCE) & (news >= LEAST_NEWS) & ~dry_season

    wet = favoured(above, np.maximum(more_above, -more_below))
    dry = favoured(below, np.maximum(more_below, -more_above)) & ~wet
    near = favoured(normal, -more_below - more_above) & ~wet & ~dry
    as_usual = np.maximum(np.abs(more_below), np.abs(more_above)) < LEAST_NEWS
    odds = {
        "Wetter than normal": wet,
        "Drier than normal": dry,
        "Near normal": near,
        "Nearly even odds": (np.abs(above - below) < LEAST_GAP) & (most < LEAST_CHANCE),
        "The usual odds": as_usual,
        "A slight lean to wetter": above - below >= LEAST_GAP,
        "A slight lean to drier": below - above >= LEAST_GAP,
        "Wetter and drier are about as likely": np.ones_like(wet),
    }
    shown = dict(zip(CHANCES, percents / 100, strict=True)) | {
        "missing": missing,
        "dry_season": dry_season,
        "lean": np.select([wet, dry], [above, -below]),
        "near_normal": near,
        "odds": np.array(list(odds), object)[np.argmax(list(odds.values()), axis=0)],
    }
    return outlook.assign({name: (outlook.p_below.dims, each) for name, each in shown.items()})
