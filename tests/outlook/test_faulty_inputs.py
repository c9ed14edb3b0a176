"""Inputs that are wild, late, useless or sparse must not make an outlook overconfident."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from regions import frame, index_of, noise, rain_from, region, runs_of
from scipy import stats

from ktarma import Outlook
from ktarma.core.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore:The outlook is weaker")
MONTHS = pd.period_range("1980-01", periods=360, freq="M")


def claimed(model, years=10):
    return model.forecast(model.backtest(years))


@pytest.mark.parametrize("code", [99.99, -9.99, -999])
def test_a_missing_code_in_a_covariate_is_not_believed(code):
    record = region(index=0.6)
    index = index_of(record).copy()
    index.iloc[-1] = code
    with pytest.warns(UserWarning, match="far outside its history"):
        made = claimed(Outlook(frame(record), index))
    assert max(made.p_above[:, 0].max(), made.p_below[:, 0].max()) < 0.55
    assert "far outside" in made.stale[0].item()
    assert not made.skill[:, 0].str.startswith("better").any()


def test_runs_in_another_unit_are_not_believed():
    record = region(model=0.6)
    runs = runs_of(record)
    runs.loc[runs.start >= "2005-11", "rain_mm"] /= 30
    with pytest.warns(UserWarning, match="another unit"):
        made = Outlook(frame(record), forecasts=runs).forecast()
    assert made.p_below[:, 0].max() < 0.55


def test_a_late_covariate_gives_the_spread_and_the_skill_of_what_was_known():
    record = region(index=0.7)
    rain, index = frame(record), index_of(record)
    timely, late, none = (claimed(Outlook(rain, x)) for x in (index, index[:-1], None))
    width = [float(x.rain[-1, :, 0].mean() - x.rain[0, :, 0].mean()) for x in (late, none)]
    assert width[0] == pytest.approx(width[1], rel=0.05)
    assert timely.crpss[:, 0].mean() > 0.3 and late.crpss[:, 0].mean() < 0.05
    assert "index ends in 2005-11" in late.stale[0].item()


def test_a_model_that_ended_years_ago_claims_nothing():
    record = region(model=0.6)
    runs = runs_of(record)
    made = claimed(Outlook(frame(record), forecasts={"old": runs[runs.start < "2003-01"]}))
    xr.testing.assert_allclose(made.crpss, claimed(Outlook(frame(record))).crpss)
    assert "old has no run" in made.stale[0].item()


def test_a_late_twin_does_not_mute_the_model_that_is_there():
    record = region(model=0.6)
    rain, runs = frame(record), runs_of(record)
    runs.loc[runs.month == "2006-01", "rain_mm"] = 115
    alone = Outlook(rain, forecasts={"a": runs}).fit().drivers().sum("driver")[:, 0]
    twins = Outlook(rain, forecasts={"a": runs, "b": runs[runs.start < "2005-11"]}).fit()
    assert twins.drivers().sum("driver")[:, 0].values == pytest.approx(alone.values, rel=0.1)
    assert alone.min() > 0.8


def test_twenty_covariates_of_noise_cost_little():
    rain = rain_from(0 * noise())
    noises = pd.DataFrame({f"x{at}": noise(seed=at) for at in range(20)})
    plain, noisy = (Outlook(rain, x).backtest(8, pooled=True).crpss for x in (None, noises))
    assert (plain - noisy).mean() < 0.01 and (plain - noisy)[0] < 0.01


def test_a_covariate_that_is_next_months_rain_is_beyond_belief():
    rain = rain_from(0 * noise())
    with pytest.warns(UserWarning, match="beyond belief"):
        Outlook(rain, rain.p0.shift(-1).rename("leak"))


@pytest.mark.parametrize("amount", [0, 0.5, 1, 7])
def test_the_chances_of_dry_and_of_more_sum_to_one(amount):
    rain = pd.DataFrame(np.random.default_rng(0).gamma(0.3, 20, (360, 4)), MONTHS)
    made = Outlook(rain, dry_mm=amount, exceed_mm=amount).forecast()
    assert (made.p_dry + made.p_exceed).values == pytest.approx(1)


def test_rain_in_one_month_of_twelve():
    rng = np.random.default_rng(0)
    rain = rng.gamma(2, 20, (360, 40)) * (rng.random((360, 40)) < 1 / 12)
    made = Outlook(pd.DataFrame(rain, MONTHS)).forecast()
    assert float(made.p_dry.mean()) == pytest.approx(11 / 12, abs=0.012)
    assert float(made.p_dry_3month.mean()) == pytest.approx((11 / 12) ** 3, abs=0.025)


@pytest.mark.parametrize("law", [stats.gamma(0.7, scale=100), stats.lognorm(0.9, scale=50)])
def test_the_mean_of_skewed_rain_is_unbiased(law):
    rain = pd.DataFrame(law.rvs((360, 100), np.random.default_rng(0)), MONTHS)
    assert float(Outlook(rain).forecast().mean_mm.mean()) == pytest.approx(law.mean(), rel=0.025)


def test_one_freak_month_moves_a_quantile_about_as_it_moves_the_samples():
    rain = rain_from(0 * noise(), 30, together=0)
    freak = rain.copy()
    freak.loc["2005-01"] = 3000
    made = [Outlook(x).forecast().rain.sel(quantile=0.95)[:, 0] for x in (rain, freak)]
    sample = [x[::12].quantile(0.95) for x in (rain, freak)]
    assert (made[1] / made[0]).mean() < 1.2 * (sample[1] / sample[0]).mean()


def test_another_outlooks_backtest_is_refused():
    record = region(index=0.5)
    skill = Outlook(frame(record), index_of(record)).backtest(5)
    for other in (Outlook(frame(record)), Outlook(frame(record) + 1, index_of(record))):
        with pytest.raises(InputError, match="another outlook"):
            other.forecast(skill)
    assert Outlook(frame(record), index_of(record)).forecast(skill).crpss.notnull().all()


def test_odd_dates_a_path_and_seasons_that_begin_together(tmp_path):
    record = region(places=1, index=0.5)
    rain, index = frame(record).iloc[:, 0], index_of(record)
    index.rename_axis("month").to_csv(tmp_path / "index.csv")
    odd = rain.set_axis(rain.index.strftime("%b-%y"))
    seasons = ["Jun-Sep", "Jun-Aug"]
    made = Outlook(odd, str(tmp_path / "index.csv"), seasons=seasons).forecast()
    xr.testing.assert_allclose(made, Outlook(rain, index, seasons=seasons).forecast())
    assert made.indexes["time_season"].is_unique and set(made.season.values) == set(seasons)
