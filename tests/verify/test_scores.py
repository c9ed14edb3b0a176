import numpy as np
import pytest
import scoringrules
import xarray as xr
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.metrics import roc_auc_score

from ktarma.core.quantiles import LEVELS, Terciles, chance_up_to, zero_if_dry
from ktarma.outlook.variables import BETTER
from ktarma.verify import calibration
from ktarma.verify.scores import DIMS, score
from ktarma.verify.skill import crps_difference, skill_of, yearly_sums
from ktarma.verify.verdicts import judged

COUNT = 6000
USUAL = stats.gamma(3, scale=30)
SCALES = np.random.default_rng(0).uniform(20, 40, COUNT)
OBSERVED = np.random.default_rng(1).gamma(3, SCALES)
FORECAST = stats.gamma.ppf(LEVELS, 3, scale=SCALES[:, None])
CLIMATOLOGY = np.tile(USUAL.ppf(LEVELS), (COUNT, 1))


def scored(quantiles, observed=OBSERVED, climatology=CLIMATOLOGY):
    return score(quantiles, observed, Terciles.of(climatology), chance_up_to(quantiles, 1), 1)


SCORES = scored(FORECAST)


def test_crps_and_pinball_match_scoringrules():
    assert_allclose(SCORES["crps"], scoringrules.crps_quantile(OBSERVED, FORECAST, LEVELS), 1e-6)
    exact = scoringrules.crps_gamma(OBSERVED, 3, scale=SCALES)
    assert SCORES["crps"].mean() == pytest.approx(exact.mean(), rel=0.012)  # 99 levels add 1%
    each = [
        scoringrules.quantile_score(OBSERVED, FORECAST[:, k - 1], k / 100) for k in range(5, 100, 5)
    ]
    assert_allclose(SCORES["pinball"], np.mean(each, axis=0), 1e-6)


def test_rps_and_pit_match_the_exact_laws():
    terciles = USUAL.ppf([1 / 3, 2 / 3])
    chances = stats.gamma.cdf(terciles, 3, scale=SCALES[:, None])
    exact = ((chances - (OBSERVED[:, None] <= terciles)) ** 2).sum(axis=1)
    assert np.quantile(np.abs(SCORES["rps"] - exact), 0.99) < 1e-3
    assert_allclose(SCORES["pit_high"], stats.gamma.cdf(OBSERVED, 3, scale=SCALES), atol=0.005)


@pytest.mark.parametrize("scale", [0.5, 3, 100])
def test_a_true_forecast_covers_90_percent_however_many_months_are_dry(scale):
    law = stats.gamma(0.5, scale=scale)  # 95%, 59% and 11% dry
    quantiles = np.tile(zero_if_dry(law.ppf(LEVELS)), (COUNT, 1))
    scores = scored(quantiles, law.ppf((np.arange(COUNT) + 0.5) / COUNT), quantiles)
    assert scores["coverage90"].mean() == pytest.approx(0.9, abs=0.006)
    assert scores["p_dry"][0] == pytest.approx(law.cdf(1), abs=0.01)
    assert_allclose([scores["p_below"][0], scores["was_below"].mean()], 1 / 3, atol=0.006)


def cases_of(scores, places=1, years=30):
    variables = {name: (DIMS, each.reshape(places, years, -1, 1)) for name, each in scores.items()}
    axes = {"place": range(places), "year": range(years), "lead": [1]}
    return xr.Dataset(variables, axes).assign(converged=True, on_boundary=False)


def test_skill_its_interval_and_the_pairwise_test_keep_whole_years_together():
    ours, usual = cases_of(SCORES), cases_of(scored(CLIMATOLOGY))
    row = skill_of(yearly_sums(ours, {"climatology": usual, "seasonal": usual})).squeeze()
    yearly = [each.crps.astype(float).sum("origin").values.ravel() for each in (ours, usual)]
    assert row.crpss == pytest.approx(1 - yearly[0].sum() / yearly[1].sum())
    peer = stats.bootstrap(
        yearly, lambda a, b: 1 - a.sum() / b.sum(), paired=True, method="percentile", random_state=1
    )
    wanted = stats.t.interval(0.95, 29, float(row.crpss), peer.standard_error * np.sqrt(30 / 29))
    assert_allclose([row.crpss_low, row.crpss_high], wanted, atol=0.001)
    paired = ours.crps.astype(float) - usual.crps
    test = crps_difference(xr.Dataset({"total": paired, "n": paired.notnull()}).sum("origin"))
    assert test.p_value.item() == pytest.approx(stats.ttest_rel(*yearly).pvalue, rel=1e-6, abs=0)


def skill_with(gain, places, years):
    """The loss is 10 - `gain`, with noise; the seasonal fit's is 10 and climatology's 12."""
    noise = np.random.default_rng(0).standard_normal(COUNT)
    ours, seasonal, climatology = (
        cases_of(SCORES | {"crps": crps}, places, years)
        for crps in (10 - gain + noise, np.full(COUNT, 10.0), np.full(COUNT, 12.0))
    )
    return skill_of(yearly_sums(ours, {"climatology": climatology, "seasonal": seasonal}))


def test_intervals_from_five_years_cover_95_percent():
    skill = skill_with(0, places=1200, years=5)
    covered = (skill.crpss_seasonal_low < 0) & (skill.crpss_seasonal_high > 0)
    assert covered.mean() == pytest.approx(0.95, abs=0.02)


def test_smoothing_is_not_called_prediction_however_many_places_are_tested():
    skill = skill_with(0, places=400, years=15)
    assert (skill.crpss_low > 0).all() and (skill.crpss_seasonal_low > 0).any()
    assert set(judged(skill).skill.values.ravel()) == {"none: no better than the seasonal fit"}
    assert_allclose(skill.crpss_smoothing, 1 / 6)


@pytest.mark.parametrize(
    ("gain", "years", "said"),
    [
        (2, 15, BETTER),
        (-4, 15, "none: worse than climatology"),
        (2, 4, "not measured: the backtest is too short"),
    ],
)
def test_a_row_claims_what_its_years_show(gain, years, said):
    assert set(judged(skill_with(gain, 100, years)).skill.values.ravel()) == {said}


def test_a_true_forecast_is_reliable_and_its_roc_area_matches_scikit_learn():
    cases = cases_of(SCORES)
    bins = calibration.binned(cases, 10).to_dataframe().query("n > 500")
    assert len(bins) > 6 and ((bins.forecast - bins.observed) / bins.n).abs().max() < 0.04
    assert_allclose(
        calibration.pit_counts(cases).drop_vars("n").to_array() / COUNT, 0.1, atol=0.012
    )
    area = calibration.roc_areas(calibration.binned(cases, calibration.ROC_STEPS)).roc_above.item()
    wanted = roc_auc_score(SCORES["was_above"].round(), SCORES["p_above"])
    assert area == pytest.approx(wanted, abs=0.003)
