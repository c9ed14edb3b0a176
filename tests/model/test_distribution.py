"""The KT law against mpmath, which works from the paper's formulas at 700 digits."""

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from ktarma import KTARMA, kumaraswamy_teissier

MU, RHO = 0.2, 0.7


def hazard(y, a, lam):
    z = lam * y
    t = mp.expm1(z) - z if z > 1e-100 else z * z / 2
    if t > 1000:
        return t - mp.log(a)
    return -mp.log1p(-((-mp.expm1(-t)) ** a))


def exponential(y, a, lam):
    y, a, lam = map(mp.mpf, (y, a, lam))
    return -mp.log(1 - mp.mpf(RHO)) * hazard(y, a, lam) / hazard(mp.mpf(MU), a, lam)


@pytest.mark.parametrize("lam", [1e-8, 1e-3, 1.7, 50])
@pytest.mark.parametrize("a", [0.05, 0.9, 7, 50])
def test_both_tails_down_to_1e_300(a, lam):
    law, checked = kumaraswamy_teissier(MU, a, lam, RHO), 0
    with mp.workdps(700):
        for p in (1e-300, 1e-100, 1e-17, 1e-5, 0.3):
            for y, upper in ((law.ppf(p), False), (law.isf(p), True)):
                if y < 1e-300:  # the quantile itself is below the smallest double
                    assert -mp.expm1(-exponential(1e-300, a, lam)) > p
                    continue
                e, step = exponential(y, a, lam), mp.mpf(10) ** -40
                exact = mp.exp(-e) if upper else -mp.expm1(-e)
                assert float(exact / p) == pytest.approx(1, rel=1e-6)
                assert float((law.sf(y) if upper else law.cdf(y)) / exact) == pytest.approx(
                    1, rel=1e-6
                )
                slope = (exponential(y * (1 + step), a, lam) - e) / (y * step)
                assert law.logpdf(y) == pytest.approx(float(mp.log(slope) - e), abs=1e-6)
                checked += 1
    assert checked >= 8


@pytest.mark.parametrize("lam", [0, 1e-12])
def test_the_limit_is_weibull_with_shape_2a(lam):
    shape, y = 2 * 0.8, np.array([1e-6, 0.1, 0.5, 3])
    weibull = stats.weibull_min(shape, scale=MU / (-np.log(1 - RHO)) ** (1 / shape))
    law = kumaraswamy_teissier(MU, 0.8, lam, RHO)
    for method in ("pdf", "cdf", "sf"):
        assert_allclose(getattr(law, method)(y), getattr(weibull, method)(y), rtol=1e-9)


def test_the_ends_of_the_support():
    law = kumaraswamy_teissier(MU, 0.9, 1.7, RHO)
    assert law.cdf([-1, 0, np.inf]).tolist() == [0, 0, 1]
    assert law.pdf([-1, np.inf]).tolist() == [0, 0]
    assert law.ppf([0, 1]).tolist() == [0, np.inf]


def test_draws_follow_the_law_and_the_seed():
    law = kumaraswamy_teissier(MU, 0.9, 1.7, RHO)
    draws = law.rvs(5000, random_state=1)
    assert stats.kstest(draws, law.cdf).pvalue > 0.01
    assert np.array_equal(draws, law.rvs(5000, random_state=1))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [((0, 1, 1), "mu"), ((1, -1, 1), "a must"), ((1, 1, -1), "lam"), ((1, 1, 1, 1.0), "rho")],
)
def test_impossible_parameters_are_named(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        kumaraswamy_teissier(*arguments)


def test_score_and_information_match_the_40_digit_reference():
    model, params = KTARMA([0.35], rho=RHO, link="log"), [np.log(MU), 0.9, 1.7]
    to_mu = np.array([1 / MU, 1, 1])
    assert_allclose(model.score(params) * to_mu, [25.516358, -1.8582388, -0.097309493], rtol=1e-7)
    information = [
        [93.01681, -1.9462277, -0.18904284],
        [-1.9462277, 1.6832791, 0.066836455],
        [-0.18904284, 0.066836455, 0.0035659746],
    ]
    assert_allclose(model.information(params) * np.outer(to_mu, to_mu), information, rtol=1e-6)
