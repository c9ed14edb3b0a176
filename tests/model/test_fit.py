"""Gaps, forecasts, appending, boundaries and diagnostics of a fit."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats
from statsmodels.stats.diagnostic import acorr_ljungbox

from ktarma import KARMA, KTARMA, BetaARMA, kumaraswamy_teissier
from ktarma.model.interpolation import evaluate_smooth
from ktarma.model.levels import refit_at
from ktarma.model.selection import select

X = np.random.default_rng(1).normal(size=(420, 3))
TRUTH = [-0.6, 0.4, 0.5, 0.3, 1.8, 2.0]
Y = KTARMA(np.full(420, 0.2), X[:, 0], (1, 1)).simulate(TRUTH, seed=2)


def looped_loglike(y, x, params):
    """The paper's recursion, a month at a time. A missing month takes its own η."""
    alpha, beta, phi, theta, a, lam = params
    g, residual, total = special.logit(np.clip(y[0], 1e-6, 1 - 1e-6)), 0.0, 0.0
    for t in range(1, len(y)):
        eta = alpha + beta * x[t] + phi * (g - beta * x[t - 1]) + theta * residual
        g = eta if np.isnan(y[t]) else special.logit(np.clip(y[t], 1e-6, 1 - 1e-6))
        residual = g - eta
        total += np.nan_to_num(kumaraswamy_teissier(special.expit(eta), a, lam).logpdf(y[t]))
    return total


def test_missing_months_are_skipped_and_bridged():
    y = Y[:80].copy()
    y[[10, 11, 40, 79]] = np.nan
    model = KTARMA(y, X[:80, 0], (1, 1))
    assert model.loglike(TRUTH) == pytest.approx(looped_loglike(y, X[:, 0], TRUTH))
    fit = model.fit()
    assert fit.nobs == 75
    assert np.isnan(fit.resid[[0, 10, 11, 40, 79]]).all()
    assert np.isfinite(fit.fittedvalues[1:]).all()


def test_append_advances_without_refitting():
    fit = KTARMA(Y[:300], X[:300, 0], (1, 1)).fit()
    longer = fit.append(Y[300:320], exog=X[300:320, 0])
    assert np.array_equal(longer.params, fit.params)
    assert np.array_equal(longer.bse, fit.bse)
    assert longer.llf == pytest.approx(looped_loglike(Y[:320], X[:, 0], fit.params))
    assert longer.fittedvalues[300] == pytest.approx(fit.forecast(1, X[300:301, 0])[0])
    assert len(fit.resid) == 300


def test_quantiles_beyond_one_step_match_an_integral():
    fit, levels = KTARMA(Y, order=(1, 0), link="log").fit(), np.array([0.05, 0.5, 0.95])
    quantiles = fit.forecast_quantiles(2, levels, paths=40_000)
    alpha, phi, a, lam = fit.params
    first = kumaraswamy_teissier(np.exp(alpha) * Y[-1] ** phi, a, lam)
    assert_allclose(quantiles[0], first.ppf(levels))
    second = kumaraswamy_teissier(
        np.exp(alpha) * first.ppf(np.arange(0.5, 2000) / 2000) ** phi, a, lam
    )
    assert_allclose([second.cdf(amount).mean() for amount in quantiles[1]], levels, atol=0.008)


@pytest.mark.parametrize("kind", [KTARMA, KARMA, BetaARMA])
def test_quantiles_never_cross_and_follow_the_seed(kind):
    fit = kind(np.minimum(Y, 0.99), order=(1, 1)).fit()
    first, again, other = (
        fit.forecast_quantiles(6, np.arange(1, 100) / 100, paths=300, seed=s) for s in (1, 1, 2)
    )
    assert (np.diff(first, axis=1) >= 0).all()
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_pandas_labels_come_back():
    index = pd.period_range("1990-01", periods=420, freq="M")
    exog = pd.DataFrame(X[:, :2], index, ["soi", "nao"])
    fit = KTARMA(pd.Series(Y, index)[:400], exog[:400], ([1, 12], 0)).fit()
    assert list(fit.params.index) == ["alpha", "soi", "nao", "phi1", "phi12", "a", "lambda"]
    forecast = fit.forecast(3, exog[400:403])
    assert list(forecast.index) == list(index[400:403])
    assert forecast.equals(fit.forecast(3, exog[400:403][["nao", "soi"]]))
    with pytest.raises(ValueError, match="dated"):
        fit.forecast(3, exog[401:404])


def test_a_weibull_maximum_is_reported_as_a_boundary():
    y = np.random.default_rng(3).lognormal(size=300)  # heavier-tailed than any λ > 0
    fit, (shape, _, scale) = KTARMA(y, link="log").fit(), stats.weibull_min.fit(y, floc=0)
    assert (fit.converged, fit.boundary, fit.params[-1]) == (True, ("lambda=0",), 0)
    assert fit.llf == pytest.approx(stats.weibull_min.logpdf(y, shape, 0, scale).sum(), abs=1e-5)
    assert np.isfinite(fit.bse[:-1]).all() and np.isnan(fit.bse[-1])
    assert "lambda = 0" in fit.summary()


def test_an_overdifferenced_series_stops_at_the_edge_of_invertibility():
    noise = np.random.default_rng(4).normal(size=81)
    noise[1] = 0
    fit = BetaARMA(special.expit(0.2 * np.diff(noise)), order=(0, 1)).fit()
    assert fit.converged
    assert fit.boundary == ("ma_unit_root",)
    assert -1 <= fit.params[1] < -0.999


def test_ljung_box_and_criteria():
    fit = KTARMA(Y, X[:, 0], (1, 1)).fit()
    peer = acorr_ljungbox(fit.resid[1:], [20], model_df=2).iloc[0]
    assert_allclose(fit.ljung_box(20), peer)
    assert fit.aic == pytest.approx(12 - 2 * fit.llf)
    assert fit.bic == pytest.approx(6 * np.log(419) - 2 * fit.llf)


@pytest.mark.parametrize("rho", [0.05, 0.95])
def test_a_refit_at_another_level_is_a_fit_at_that_level(rho):
    moved = refit_at(KTARMA(Y, X[:, 0], (1, 1)).fit(), rho)
    assert moved.llf >= KTARMA(Y, X[:, 0], (1, 1), rho).fit().llf - 1e-6
    assert np.mean(Y[1:] < moved.fittedvalues[1:]) == pytest.approx(rho, abs=0.04)


def test_selection_finds_the_true_terms():
    def build(kept, order, skip):
        return KTARMA(Y[skip:], X[skip:, list(kept)], order)

    kept, order, _ = select(build, 3, (2, 2), 0.05)
    assert (kept, order) == ([0], (1, 1))


def test_a_function_with_a_sharp_bend_is_interpolated_at_few_points():
    asked = []

    def sharp(points):
        asked.append(len(points))
        return (2 + np.tanh(20 * points))[None, None]

    points = np.random.default_rng(0).uniform(-3, 3, 50_000)
    values = evaluate_smooth(sharp, points)[0, 0]
    assert sum(asked) < 2000
    np.testing.assert_allclose(values, 2 + np.tanh(20 * points), rtol=1e-5)
