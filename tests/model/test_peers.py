"""Fits by BTSR 1.0.0, betaARMA 1.1.0 and the KARMA authors' code, from our default starts."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from shared_data import shared

from ktarma import KARMA, BetaARMA

# Here the peer stopped at a local maximum below the highest invertible one.
LOWER_PEERS = {"k06_bsb_21_harm", "b12_bsb_pub_14_hard"}


def flat(values):
    return np.hstack([values[key] for key in ("alpha", "beta", "phi", "theta", "precision")])


def build(case):
    n = case["n"]
    table = pd.read_csv(shared(f"data/series/{case['file']}")).iloc[case["first_row"] - 1 :]
    angle = 2 * np.pi * np.arange(1, n + 13) / 12
    columns = {"sin1": np.sin(angle), "cos1": np.cos(angle)}
    x = np.empty((n + 12, 0))
    for name in case["regressors"]:
        x = np.column_stack([x, columns[name] if name in columns else table[name][: n + 12]])
    options = {"order": (case["ar_lags"], case["ma_lags"]), "link": case["link"]}
    y = table["y"].to_numpy()[:n]
    if case["model"] == "KARMA":
        return KARMA(y, x[:n], rho=case["rho"], **options), x[n:]
    return BetaARMA(y, x[:n], **options), x[n:]


@pytest.mark.parametrize("number", range(17))
def test_peer_fit(number):
    case = json.loads(shared("reference/peer_fits.json").read_text())[number]
    model, future = build(case)
    assert model.loglike(flat(case["estimates"])) == pytest.approx(case["loglik"], abs=1e-6)
    fit = model.fit()
    assert fit.converged
    assert fit.llf >= case["loglik"] - 1e-4
    if case["id"] in LOWER_PEERS:
        fit = model.fit(start_params=flat(case["estimates"]))
    errors = flat(case["std_errors"])
    assert np.abs((fit.params - flat(case["estimates"])) / errors).max() < 2e-3
    if "do not test" not in case.get("note", ""):
        assert_allclose(fit.bse, errors, rtol=2e-3)
    first = slice(start := max(case["ar_lags"] + case["ma_lags"], default=0), start + 5)
    assert_allclose(fit.fittedvalues[first], case["fitted_first5"], atol=5e-5)
    assert_allclose(fit.resid[first], case["quantile_residuals_first5"], atol=5e-4)
    assert_allclose(fit.forecast(12, exog=future), case["forecast12"], atol=5e-5)
