import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from regions import region
from scipy import special, stats

from ktarma.core.errors import InputError
from ktarma.core.periods import parse_seasons
from ktarma.core.quantiles import LEVELS
from ktarma.outlook import eofs, files
from ktarma.outlook.fit import anchors_of
from ktarma.outlook.forecasts import Forecasts
from ktarma.outlook.issue import by_place, issue
from ktarma.outlook.marginals import NODES, fit_marginals, rain_at
from ktarma.outlook.options import Options
from ktarma.outlook.ridge import SEASON, Prior, ridge, slopes
from ktarma.outlook.suffixes import with_suffixes


def test_the_seasonal_law_finds_a_known_one():
    record = region(40, years=20, together=0)
    fitted, _ = fit_marginals(record.first, record.rain)
    scores = np.tile(special.ndtri([0.1, 0.5, 0.9]), (40, 12, 1)).astype("f4")
    scale = 20 * np.exp(np.cos((np.arange(12) - 6) * np.pi / 6))
    truth = np.outer(scale, stats.gamma.ppf([0.1, 0.5, 0.9], 3))
    assert_allclose(
        rain_at(fitted.table, np.arange(12)[:, None], scores).mean(axis=0), truth, rtol=0.12
    )


def test_a_useless_predictor_is_shrunk_and_a_strong_one_is_not():
    rng = np.random.default_rng(0)
    predictors = rng.normal(size=(50, 1, 12, 1, 24)).astype("f4")

    def kept(slope):
        target = slope * predictors[:, :, :, 0] + 0.8 * rng.normal(size=(50, 1, 12, 24))
        effects = ridge(predictors, target.astype("f4"), [Prior(0.002, 0.002)]).effects
        signal = slopes(effects)[..., None, :] @ predictors
        designs = (predictors[:, 0, :, 0, :, None] * SEASON[:, None]).reshape(50, 288, -1)
        free = designs @ np.linalg.pinv(designs) @ target.reshape(50, 288, 1)
        return signal.std() / free.std()

    assert kept(0.6) > 0.9 and kept(0) < 0.5


@pytest.mark.parametrize(("correlation", "law"), [(0, stats.gamma(9)), (1, stats.gamma(3, 0, 3))])
def test_totals_of_independent_and_of_identical_months(correlation, law):
    table = np.tile(stats.gamma.ppf(special.ndtr(NODES), 3) * 10, (1, 12, 1)).astype("f4")
    matrix = np.full((1, 12, 12, 12), correlation * 0.9999, "f4")
    origin, ones = np.array([region(1).last]), np.ones((1, 1, 12), "f4")
    made = Forecasts(region(1), origin, table, np.array([""]), 0 * ones, ones, matrix, matrix)
    quantiles = made.quantiles(origin, np.array([1]), 3, density=10)[0, 0] / 10
    assert_allclose(quantiles[4:95], law.ppf(LEVELS[4:95]), rtol=0.02)


def test_independent_places_share_no_pattern_and_alike_ones_do():
    noise = np.random.default_rng(0).standard_normal((288, 21))
    assert eofs.EOFs.of(noise).weights.shape[1] == 0
    assert eofs.EOFs.of((noise[:, 1:] + noise[:, :1]) / 2**0.5).weights.shape[1] == 1


def test_a_cells_outlook_does_not_depend_on_its_job():
    record, options = region(110, years=12, index=0.2), Options.of()
    anchors = anchors_of(record)
    parts = [issue(record.take(part), anchors, options) for part in (slice(7), slice(7, None))]
    assert_allclose(by_place(parts).rain, issue(record, anchors, options).rain, rtol=1e-3)


def test_cells_on_a_grid_are_written_on_it_and_read_back(tmp_path):
    record = region(25, years=8)
    outlook = issue(record, record, Options.of(exceed_mm=[50], seasons=["Dec-Mar"]))
    zoned = outlook.assign_coords(zone=("place", [1] * 25))
    files.write_cells(
        tmp_path / "cells.nc",
        [zoned.drop_vars("mean_mm"), zoned.drop_vars(set(zoned) - {"mean_mm"})],
        True,
    )
    outlook = with_suffixes(outlook)
    with xr.open_dataset(tmp_path / "cells.nc") as stored:
        assert_allclose(stored.mean_mm.sel(lat=31, lon=72), outlook.mean_mm[12], 1e-6)
        assert stored.mean_mm.sel(lat=32, lon=79).isnull().all() and "SYNTHETIC" in stored.title
    back = files.open_cells(tmp_path / "cells.nc").sel(place=outlook.place)
    assert_allclose(
        back.rain_season.transpose(*outlook.rain_season.dims), outlook.rain_season, 1e-6
    )


def test_seasons_are_read_as_people_write_them():
    assert parse_seasons(["Jun-Sep", "december to March"]) == [(4, 5), (4, 11)]
    by_initials = parse_seasons(["JJAS", "djf", "MAM", "ONDJFM"])
    assert [each.name for each in by_initials] == ["Jun-Sep", "Dec-Feb", "Mar-May", "Oct-Mar"]
    for text in ("MA", "JAS0", "Jan"):
        with pytest.raises(InputError, match=f"'{text}' is not a season"):
            parse_seasons([text])


def test_a_long_dry_season_does_not_cost_the_law():
    rng, monsoon = np.random.default_rng(0), np.isin(np.arange(288) % 12, [5, 6, 7, 8])[:, None]
    rain = np.where(monsoon, rng.gamma(5, 100, (288, 30)), rng.gamma(0.1, 30, (288, 30)))
    assert set(fit_marginals(24000, rain)[0].problems) == {""}
