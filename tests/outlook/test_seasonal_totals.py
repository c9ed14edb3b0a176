"""Rain in seasonal totals, and models' fields, on SYNTHETIC files of a forecast centre."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from regions import centre, cpt_text, model_field, noise, ocean, on_grid, rain_from

from ktarma import Outlook, load_outlook, read_rain, score
from ktarma.core.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore:The outlook is weaker")


def gain(rain, forecasts, **more):
    made = Outlook(rain, forecasts=forecasts or None, **more).backtest(20, pooled=True)
    return made.crpss_seasonal_season.values


def test_a_signal_beside_the_rain_is_found_and_this_years_season_is_forecast(tmp_path):
    observed, models, _ = centre(tmp_path)
    model = Outlook(read_rain(observed), forecasts=models)
    skill = model.backtest(20, pooled=True)
    assert skill.lead_season.values.tolist() == [2] and skill.crpss_season.item() > 0.15
    assert skill.coverage90_season.item() == pytest.approx(0.9, abs=0.06)
    assert score(model.hindcasts(20), pooled=True).crpss == pytest.approx(skill.crpss_season.item())
    made = model.forecast(model.backtest(20))
    assert str(made.time_season.values[0])[:7] == "2020-06" and "rain" not in made
    assert made.runs_season[0, 0] == "model0 2020-05" and made.skill_season[0].str.startswith("bet")


def test_models_are_weighed_by_their_evidence(tmp_path):
    observed, models, _ = centre(tmp_path, knows=(0.95, 0, 0))
    rain = read_rain(observed)
    assert gain(rain, models) > gain(rain, models[:1]) - 0.02


def test_models_that_know_nothing_cost_little(tmp_path):
    gains = []
    for seed in range(4):
        observed, models, _ = centre(tmp_path, knows=(0, 0, 0), seed=seed)
        gains.append(gain(read_rain(observed), models))
    assert np.mean(gains) > -0.01


def test_no_later_season_or_run_reaches_a_hindcast(tmp_path):
    observed, models, _ = centre(tmp_path)
    rain = read_rain(observed)
    hindcast = Outlook(rain, forecasts=models).hindcasts(10).sel(origin="2014-04-01", lead=2)
    changed = rain.copy(data=rain.where(rain.time.dt.year < 2014, 2 * rain))
    then = Outlook(changed, forecasts=models, as_of="2014-04").forecast()
    levels = hindcast.rain.sel(quantile=then["quantile"], method="nearest")
    assert then.rain_season[..., 0].values == pytest.approx(levels.values, rel=1e-3)


def test_a_saved_fit_is_advanced_to_the_next_years_runs(tmp_path):
    observed, models, _ = centre(tmp_path)
    rain = read_rain(observed)
    Outlook(rain, forecasts=models, as_of="2019-04").fit().save(tmp_path / "fit.nc")
    fit = load_outlook(tmp_path / "fit.nc").update(rain, forecasts=models)
    made, anew = fit.forecast(), Outlook(rain, forecasts=models).forecast()
    xr.testing.assert_allclose(made.p_below_season, anew.p_below_season, atol=0.12)
    assert fit.drivers().shape == (12, 1, 1) and fit.simulate(5).shape == (5, 1, 12)


def test_a_model_without_this_years_run_is_left_out(tmp_path):
    observed, models, _ = centre(tmp_path, knows=(0.9, 0.9))
    text = models[1].read_text()
    models[1].write_text(text[: text.rindex("cpt:field")])
    both, one = (Outlook(read_rain(observed), forecasts=x).forecast() for x in (models, models[:1]))
    xr.testing.assert_allclose(both.rain_season, one.rain_season)
    assert "model1 has no run" in both.stale[0].item()


def test_a_model_of_another_season_serves_with_a_note(tmp_path):
    observed, models, _ = centre(tmp_path, months=2)
    with pytest.warns(UserWarning, match="forecasts Jun-Jul, not Jun-Aug"):
        assert gain(read_rain(observed), models) > 0.15


def test_a_models_change_of_level_in_1999_is_taken_out_for_cfsv2(tmp_path):
    observed, _, truth = centre(tmp_path, share=0.7)
    runs = model_field(truth, months=3)
    values = runs.values[:, 0] + 150 * (truth.index.year >= 1999)[:, None, None]
    text = cpt_text(values, truth.index, 3, runs.lat.values, runs.lon.values, lead=2)
    (tmp_path / "runs.tsv").write_text(text)
    rain, runs = read_rain(observed), tmp_path / "runs.tsv"
    assert gain(rain, {"CFSv2": runs}) > gain(rain, {"other": runs}) + 0.15


def test_totals_are_forecast_from_the_ocean_alone_at_each_lead():
    sst, nino = ocean()
    monthly = rain_from(-0.7 * nino["1970-01":"2004-12"])
    rainy = monthly[monthly.index.month.isin([10, 11, 12])]
    model = Outlook(rainy, sst=sst.sel(time=slice("2005-07")))
    made, skill = model.forecast(), model.backtest(20, pooled=True).crpss_season[0]
    assert made.season.item() == "Oct-Dec" and made.lead_season.item() == 3
    assert made.normal_mm_season[:, 0].values == pytest.approx(rainy.sum().values / 35)
    assert skill.lead_season.values.tolist() == list(range(1, 11))
    assert skill[0] > 0.25 and skill[0] > skill[-1] + 0.1


def test_totals_without_signal_are_calibrated_even_if_often_dry():
    rng = np.random.default_rng(0)
    values = rng.gamma(1.5, 40, (40, 200)) * (rng.random((40, 200)) > np.linspace(0, 0.4, 200))
    axes = {"time": pd.date_range("1980-06", periods=40, freq="12MS"), "place": range(200)}
    skill = Outlook(xr.DataArray(values, axes, attrs={"season": "Jun-Sep"})).backtest(pooled=True)
    assert skill.coverage90_season.item() == pytest.approx(0.9, abs=0.02)
    assert skill.crpss_season.item() == pytest.approx(0, abs=0.015)


def test_seasonal_runs_serve_a_monthly_records_season(tmp_path):
    _, models, truth = centre(tmp_path, knows=(0.95,))
    shift = truth.reindex(noise(37, first="1984-01").index).ffill(limit=2).fillna(0)
    rain = on_grid(rain_from(0.6 * shift[:"2020-04"], 12))
    model = Outlook(rain, forecasts=models, seasons=["Jun-Aug"])
    skill = model.backtest(20, pooled=True, totals=True).crpss_seasonal_season[0]
    assert skill.sel(lead_season=2) > 0.15 and abs(skill.sel(lead_season=3)) < 0.03
    assert model.forecast().runs_season[0, 0] == "model0 2020-05"


def test_a_monthly_models_signal_beside_the_rain_is_found():
    known = noise(30)
    rain, runs = on_grid(rain_from(0.7 * known[:-1])), model_field(known)
    assert Outlook(rain, forecasts=runs).backtest(8, pooled=True).crpss[0] > 0.2


def test_a_model_that_knows_only_its_start_month_is_trusted_for_it():
    known = noise(30)
    starts = known.index
    runs = pd.concat(
        pd.DataFrame({"start": starts, "month": starts + step, "rain_mm": 100 + 10 * each.values})
        for step, each in enumerate([known, noise(30, seed=1)])
    )
    skill = Outlook(rain_from(0.97 * known[:-1]), forecasts=runs).backtest(8, pooled=True)
    assert skill.crpss[0] > 0.5


def test_another_period_than_the_totals_is_refused(tmp_path):
    rain = read_rain(centre(tmp_path)[0])
    with pytest.raises(InputError, match="totals of Jun-Aug"):
        Outlook(rain, seasons=["Oct-Dec"])
    with pytest.raises(InputError, match="totals of Jun-Aug"):
        Outlook(rain).hindcasts(5, "month")


def test_a_block_of_places_whose_totals_end_early_or_are_dry_stops_nothing(tmp_path):
    observed, models, _ = centre(tmp_path)
    rain = read_rain(observed)[:, [0] * 130].assign_coords(place=list(map(str, range(130))))
    rain[-4:, :128] = np.nan
    made = Outlook(rain, forecasts=models).backtest(10)
    assert made.n_season.values.ravel()[[0, -1]].tolist() == [6, 10]
    dry = Outlook(0 * rain + 0.1, forecasts=models).forecast()
    assert dry.basis.str.startswith("climatology only").all()
