"""`Outlook`, on SYNTHETIC rain whose truth is known."""

import pickle

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from regions import frame, index_of, region, runs_of

from ktarma import Outlook

DRIVEN = region(index=0.4)
RAIN, INDEX = frame(DRIVEN), index_of(DRIVEN)
MODELLED = region(model=0.4)
RUNS = runs_of(MODELLED)


def test_a_forecast_agrees_with_itself_and_with_the_record():
    outlook = Outlook(RAIN, INDEX, exceed_mm=[60]).forecast().isel(place=0)
    by_year = RAIN.iloc[:, 0].to_numpy().reshape(-1, 12)
    assert str(outlook.time.values[0]).startswith("2006-01")
    assert_allclose(outlook.normal_mm, by_year.mean(axis=0))
    assert_allclose(outlook.normal_mm_3month[0], by_year[:, :3].sum(axis=1).mean())
    assert_allclose(outlook.mean_mm_3month[0], outlook.mean_mm[:3].sum(), rtol=0.02)
    assert ((outlook.rain.sel(quantile=0.5) > 60) == (outlook.p_exceed > 0.5)).all()
    assert (outlook.rain.diff("quantile") >= 0).all()
    assert set(outlook.skill.values) == {"not measured: no backtest"}


def test_a_covariate_moves_the_month_that_it_reaches_and_not_the_usual_chances():
    wet, dry = (
        Outlook(RAIN, INDEX.mask(INDEX.index == INDEX.index[-1], last)).forecast().isel(place=0)
        for last in (2, -2)
    )
    assert wet.p_above[0] > 0.7 and dry.p_below[0] > 0.7  # 0.86 in truth
    assert abs(wet.p_above - dry.p_above)[1:].mean() < 0.12
    assert_array_equal(wet.p_above_usual, dry.p_above_usual)


def test_the_backtest_finds_a_planted_signal_and_the_forecast_carries_it():
    model = Outlook(RAIN, INDEX, seasons=["Jun-Sep"])
    skill = model.backtest(years=10, totals=True)
    first, later = skill.sel(lead=1), skill.sel(lead=slice(2, None))
    assert first.crpss_seasonal.mean() == pytest.approx(1 - 0.6**0.5, abs=0.06)
    assert (first.n == 120).all() and first.skill.str.startswith("better").mean() > 0.8
    assert not later.skill.str.startswith("better").any()
    outlook = model.forecast(skill)
    by_month, leads = model.backtest(10, by_month=True), xr.DataArray(range(1, 13), dims="time")
    assert_array_equal(outlook.crpss, by_month.crpss.sel(month=leads, lead=leads))
    assert by_month.crpss_seasonal.sel(lead=1).mean() == pytest.approx(1 - 0.6**0.5, abs=0.06)
    monsoon = skill.crpss_season.sel(season="Jun-Sep", lead_season=6)
    assert_allclose(outlook.crpss_season[:, 0], monsoon, atol=1e-6)


@pytest.mark.parametrize(("train_years", "least"), [(5, 0.86), (10, 0.87), (20, 0.87)])
def test_without_signal_the_ranges_hold_and_nothing_is_gained(train_years, least):
    rain = frame(region(60, train_years + 8, together=0))
    skill = Outlook(rain, train_years=train_years).backtest(8, pooled=True, totals=True)
    assert least <= skill.coverage90[0] <= 0.93
    assert least <= skill.coverage90_3month[0] <= 0.93
    assert abs(skill.crpss_seasonal[0]) < 0.01


def test_dry_mm_sets_only_the_chance_of_a_dry_month():
    usual, high = (Outlook(RAIN, dry_mm=mm, exceed_mm=60).forecast() for mm in (1, 60))
    xr.testing.assert_equal(*(each.drop_vars(["p_dry", "p_dry_3month"]) for each in (usual, high)))
    assert_allclose(high.p_dry, 1 - high.p_exceed[0])


def test_a_season_that_has_begun_includes_what_fell():
    rain = RAIN[:"2005-07"].copy()
    rain.loc["2005-06":] = [[1000.0], [500.0]] * np.ones(6)
    outlook = Outlook(rain, seasons=["Jun-Sep"]).forecast()
    assert (outlook.months_observed_season == 2).all() and outlook.lead_season == -1
    assert_allclose(outlook.mean_mm_season[:, 0], 1500 + outlook.mean_mm[:, :2].sum("time"), 0.01)


def test_a_place_that_is_a_month_behind_shows_the_skill_of_its_true_lead():
    rain = RAIN.copy()
    rain.iloc[-1, 0] = np.nan
    model = Outlook(rain, INDEX)
    skill = model.backtest(6)
    outlook = model.forecast(skill)
    assert list(outlook.months_ahead[:2, 0]) == [2, 1]
    assert list(outlook.stale[:2]) == ["rain ends in 2005-11", ""]
    january = model.backtest(6, by_month=True).crpss.sel(month=1)
    assert_array_equal(outlook.crpss[:2, 0], [january[0, 1], january[1, 0]])


def test_blank_last_rows_are_announced():
    with pytest.warns(UserWarning, match="blank for 2005-12, so the outlook starts in 2005-12"):
        Outlook(RAIN[:-1].reindex(RAIN.index))


def test_a_place_that_cannot_be_fitted_says_why_and_stops_no_other():
    rain = RAIN.assign(desert=0.0, new=RAIN.iloc[-10:, 0], empty=np.nan)
    model = Outlook(rain, INDEX)
    outlook, skill = model.forecast(), model.backtest(5)
    assert outlook.basis.sel(place="desert").item().startswith("climatology only. Under 12")
    assert outlook.basis.sel(place="new").item().startswith("no forecast. Under 24")
    assert (outlook.p_dry.sel(place="desert") > 0.98).all()
    assert outlook.rain.sel(place=["new", "empty"]).isnull().all()
    assert outlook.rain[:, :6].notnull().all() and skill.crpss[:6].notnull().all()


def test_every_kind_of_input_goes_by_its_labels():
    wanted = Outlook(RAIN, INDEX).forecast().mean_mm
    time, lon = RAIN.index.to_timestamp(), DRIVEN.places.lon
    grid = xr.DataArray(RAIN.to_numpy()[:, None], {"time": time, "lat": [30.0], "lon": lon})
    for rain, index in (
        (RAIN.iloc[::-1, ::-1], INDEX[::-1].to_frame()),
        (
            grid.transpose("lon", "time", "lat"),
            {"index": xr.DataArray(INDEX.values, {"time": time})},
        ),
    ):
        model = pickle.loads(pickle.dumps(Outlook(rain, index)))
        assert_allclose(model.forecast().mean_mm.sel(place=wanted.place), wanted, 1e-4)
    assert Outlook(RAIN.iloc[:, 0]).forecast().sizes["place"] == 1


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ({"covariates": INDEX * 0}, "index is constant"),
        ({"covariates": INDEX.shift(600, "M")}, "index has no value in the rainfall's months"),
        ({"covariates": {"t": RAIN.iloc[:, :2]}}, "t lacks the rain's places"),
        ({"train_years": 0}, "`train_years` is 0"),
        ({"dry_mm": -1}, "`dry_mm` has -1"),
        ({"forecasts": {"source": "nmme"}}, "only the workflow downloads"),
    ],
)
def test_a_mistake_is_named(arguments, said):
    with pytest.raises(ValueError, match=said):
        Outlook(RAIN, **arguments)


def gain(forecasts):
    return Outlook(frame(MODELLED), forecasts=forecasts).backtest(10, pooled=True).crpss.values


def test_a_model_adds_what_it_knows_and_one_that_knows_nothing_costs_nothing():
    alone, noise = gain(None), runs_of(region(model=0.4, seed=1))
    assert_allclose((gain([RUNS, noise]) - alone)[:2], 1 - 0.6**0.5, atol=0.07)
    assert np.abs(gain(noise) - alone).max() < 0.01


def test_short_hindcasts_serve_and_a_missing_run_weakens_only_its_forecast():
    rain, short = frame(MODELLED), RUNS[RUNS.start >= "1990-01"]
    assert (gain(short) - gain(None))[0] > 0.12
    whole, late, gone = (
        Outlook(rain, forecasts={"CFS": short[short.start <= last]}).forecast().isel(place=0)
        for last in ("2006-01", "2005-12", "2005-01")
    )
    assert [each.runs[0] for each in (whole, late, gone)] == [
        "CFS 2006-01 2005-12",
        "CFS 2005-12",
        "CFS none",
    ]
    assert_allclose(gone.rain[:, :2], Outlook(rain).forecast().rain[:, 0, :2], 1e-4)


def test_a_models_bias_for_a_start_and_lead_is_removed():
    bias = 1 + RUNS.start.dt.month + 3 * (RUNS.month > RUNS.start)
    plain, biased = (
        Outlook(frame(MODELLED), forecasts=runs).forecast().rain
        for runs in (RUNS, RUNS.assign(rain_mm=RUNS.rain_mm * bias / 10 + bias))
    )
    assert_allclose(biased, plain, 1e-3)
