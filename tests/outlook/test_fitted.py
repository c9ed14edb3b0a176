"""A fit as a thing: saved, loaded, advanced, reissued, hindcast and scored."""

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from regions import frame, index_of, ocean, on_grid, region, runs_of
from shared_data import ROOT

from ktarma import Outlook, load_outlook, score
from ktarma.core.errors import InputError

RECORD = region(index=0.3, model=0.2)
RAIN, INDEX, RUNS = frame(RECORD), index_of(RECORD), runs_of(RECORD)


def until(month):
    return RAIN[:month], INDEX[:month], RUNS[RUNS.start <= pd.Period(month) + 1]


def test_a_saved_fit_gives_all_that_it_gave(tmp_path):
    choices = {
        "seasons": ["Jun-Sep"],
        "events": ["spi<-1"],
        "exceed_mm": 90,
        "normal": (1985, 2000),
    }
    fit = Outlook(RAIN, INDEX, RUNS, sst=ocean()[0], **choices).fit()
    fit.save(tmp_path / "fit.nc")
    loaded = load_outlook(tmp_path / "fit.nc")
    xr.testing.assert_identical(loaded.forecast(), fit.forecast())
    xr.testing.assert_identical(loaded.drivers(), fit.drivers())
    xr.testing.assert_identical(loaded.simulate(9, 1), fit.simulate(9, 1))


def test_a_fit_of_format_1_still_opens():
    fit = load_outlook(ROOT / "tests/stored/outlook_fit_v1.nc")
    then = pd.read_csv(ROOT / "tests/stored/outlook_fit_v1.csv")
    now = fit.forecast().rain.sel(quantile=0.5).values.ravel()
    assert now == pytest.approx(then.q50.values, rel=1e-3)
    assert fit.simulate(3).shape == (3, 12, 2)


def test_what_is_no_fit_of_this_release_is_refused(tmp_path):
    Outlook(RAIN.iloc[:, :1]).fit().save(path := tmp_path / "fit.nc")
    (tmp_path / "cut.nc").write_bytes(path.read_bytes()[:9000])
    xr.Dataset({"a": 1}).to_netcdf(tmp_path / "other.nc")
    with netCDF4.Dataset(path, "a") as file:
        file.format_version = 2
    said = {"fit": "upgrade", "cut": "damaged", "other": "no fitted outlook", "none": "no file"}
    for name, words in said.items():
        with pytest.raises(InputError, match=words):
            load_outlook(tmp_path / f"{name}.nc")


def test_an_update_keeps_the_coefficients_and_gives_the_hindcast():
    fit = Outlook(*until("2004-12")).fit()
    before, later = fit.forecast(), until("2005-06")
    whole = fit.update(*later).forecast()
    only_new = fit.update(later[0]["2005-01":], later[1]["2005-01":], later[2]).forecast()
    xr.testing.assert_allclose(whole, only_new)
    xr.testing.assert_identical(fit.forecast(), before)
    hindcast = Outlook(RAIN, INDEX, RUNS).hindcasts(1).sel(origin="2005-06-01")
    levels = hindcast.rain.sel(quantile=whole["quantile"], method="nearest")
    assert whole.rain.values == pytest.approx(levels.values, rel=1e-3)


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ((RAIN[:"2003-12"],), "use `as_of`"),
        ((RAIN.iloc[:, 1:],), "lacks the fit's places"),
        ((RAIN, INDEX.rename("other")), "has no covariate other"),
        ((RAIN, None, None, ocean(12)[0]), "made without `sst`"),
    ],
)
def test_an_update_with_other_inputs_is_refused(arguments, said):
    with pytest.raises(InputError, match=said):
        Outlook(*until("2004-12")).fit().update(*arguments)


def test_as_of_is_the_outlook_of_what_was_known_then():
    sst = ocean()[0]
    reissued = Outlook(RAIN, INDEX, RUNS, sst=sst, as_of="2001-08").forecast()
    then = Outlook(*until("2001-08"), sst=sst.sel(time=slice("2001-08"))).forecast()
    xr.testing.assert_equal(reissued, then)
    assert reissued.as_of == "2001-08"


def test_a_fixed_normal_sets_the_terciles_and_leaves_the_rain():
    plain, fixed = (Outlook(RAIN, normal=x).forecast() for x in (None, (1981, 1995)))
    januaries = RAIN["1981-01":"1995-12"][::12]
    lower = np.quantile(januaries, 1 / 3, axis=0, method="median_unbiased")
    assert fixed.normal_mm[:, 0].values == pytest.approx(januaries.mean().values)
    assert fixed.lower_tercile_mm[:, 0].values == pytest.approx(lower, rel=0.01)
    xr.testing.assert_equal(plain.rain, fixed.rain)


def test_a_fixed_normal_lets_no_future_into_a_hindcast():
    changed = RAIN.copy()
    changed["2000-01":] *= 3
    made = [Outlook(x, normal=(1981, 2005), events="spi<-1").hindcasts(8) for x in (RAIN, changed)]
    early = (each.drop_vars("observed").sel(origin=slice("1999-12-01")) for each in made)
    xr.testing.assert_equal(*early)


@pytest.mark.parametrize(
    ("choices", "said"),
    [
        ({"normal": (1971, 2000)}, "1980-2005 would do"),
        ({"normal": (1991, 2020)}, "1980-2005 would do"),
        ({"normal": (2000, 2003)}, "10 years or more"),
        ({"normal": "recent"}, "like 1991-2020"),
        ({"as_of": "2010-01"}, "the rain is of 1980-01 to 2005-12"),
        ({"as_of": "soon"}, "`as_of`"),
    ],
)
def test_a_normal_or_a_month_that_the_rain_lacks_is_refused(choices, said):
    with pytest.raises(InputError, match=said):
        Outlook(RAIN, **choices)


@pytest.mark.parametrize(("period", "suffix"), [("month", ""), ("3month", "_3month")])
def test_the_scores_of_the_hindcasts_are_the_backtest(period, suffix):
    model = Outlook(RAIN, INDEX)
    scored, tested = score(model.hindcasts(6, period)), model.backtest(6, totals=True)
    for name in ("n", "crpss", "rpss", "coverage90", "crpss_seasonal"):
        assert scored[name].values == pytest.approx(tested[name + suffix].values, abs=1e-4)


def test_a_seasons_hindcasts_are_of_its_total_from_each_origin():
    made = Outlook(RAIN).hindcasts(3, "Oct-Dec").sel(origin="2004-08-01").dropna("lead", how="all")
    assert made.lead.values.tolist() == [2]
    assert made.observed[:, 0].values == pytest.approx(RAIN["2004-10":"2004-12"].sum().values)


def test_anyones_hindcasts_are_scored_by_hand():
    """Uniform on 0..100 against a climatology on 0..200, when 50 mm fall: CRPS 25/3 and 175/6."""
    levels = np.arange(1, 100) / 100
    axes = {"place": ["a"], "origin": pd.date_range("2000", periods=6, freq="YS"), "lead": [1]}
    own = xr.Dataset({"observed": xr.DataArray(np.full((1, 6, 1), 50.0), axes)})
    own = own.assign(rain=("quantile", 100 * levels), climatology=("quantile", 200 * levels))
    assert score(own.assign_coords(quantile=levels)).crpss.item() == pytest.approx(5 / 7, abs=0.002)
    with pytest.raises(InputError, match="lack `climatology`"):
        score(own.drop_vars("climatology").assign_coords(quantile=levels))


def test_a_grid_comes_back_on_latitude_and_longitude():
    model = Outlook(on_grid(RAIN))
    by_place, gridded = model.forecast(), model.forecast(grid=True)
    own = by_place.p_below[(by_place.lat == 11) & (by_place.lon == 32)][0]
    assert gridded.p_below.sel(lat=11, lon=32).values.tolist() == own.values.tolist()
    with pytest.raises(InputError, match="not its cells"):
        Outlook(RAIN.set_axis(list("abcdef"), axis=1)).forecast(grid=True)
