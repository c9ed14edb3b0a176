"""The seasonal KT distribution of many places at once, fitted by penalised maximum likelihood.

The log median has a term for each harmonic, log a has two harmonics, and λ is constant. Dry
months are censored. A year has only 12 distinct rows of regressors, so the likelihood's
derivatives are summed by calendar month before they meet the design.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from ktarma.core.arrays import Array
from ktarma.core.quantiles import DRY_MM
from ktarma.core.season import harmonics
from ktarma.model.families.teissier import KumaraswamyTeissier

_FAMILY = KumaraswamyTeissier(0.5, censor=DRY_MM)
_SEASON = np.column_stack([np.ones(12), np.delete(harmonics(np.arange(12), 6), 10, axis=1)])
PARAMETERS = 18
_MEDIAN, _SHAPE, _RATE = slice(0, 12), slice(12, 17), 17
# What each parameter adds to the logs of the median, a and λ: (these three, month, parameter).
_DESIGN = np.zeros((3, 12, PARAMETERS))
_DESIGN[0, :, _MEDIAN], _DESIGN[1, :, _SHAPE], _DESIGN[2, :, _RATE] = _SEASON, _SEASON[:, :5], 1
_PAIRS = np.einsum("imp,jmq->ijmpq", _DESIGN, _DESIGN).reshape(9 * 12, -1)

# Precisions of the normal priors. The weak ones keep the maximum finite where some months are
# always dry. The last two harmonics come through only where the season is sharp and steady.
PRECISION = np.array([0.01, *[0.1] * 8, *[600.0] * 3, 0.5, *[4.0] * 4, 1.0])
RATE = 0.1  # the prior's λ, times the rain of the wettest season
_TOLERANCE = 0.05  # Newton's method ends with the step that promises less log-likelihood
_ROUNDING = 1e-3  # single precision is twice as fast, and far finer than the data
_MOST_STEPS = 60
_LARGEST_SCORE = 3.5


class _Point(NamedTuple):
    log_posterior: Array  # by place
    yearly: Array  # each year's gradient, (place, year, parameter)
    gradient: Array
    information: Array  # the negated Hessian


class SeasonalKT(NamedTuple):
    parameters: Array  # (place, parameter)
    without_year: Array  # (year, place, parameter): the same, had that year been left out
    converged: Array
    covariance: Array  # of the posterior, by (place, parameter, parameter)


@np.errstate(all="ignore")
def quantiles_at(parameters: Array, scores: Array) -> Array:
    """Rain at these normal scores, which are by (place, node): (place, month, node)."""
    # In single precision the low quantiles of a dry season underflow.
    log_median, *shapes = _by_month(parameters).astype(float)[..., None]
    log_e = np.log(-special.log_ndtr(-scores.astype(float)))[:, None]
    return np.exp(_FAMILY.log_quantile(log_e, log_median, shapes))


@np.errstate(all="ignore")
def normal_scores(parameters: Array, rain: Array) -> tuple[Array, Array]:
    """Of rain by (year, place, month), under each year's own parameters.

    A dry month gets the mean of the scores that it could have; the second result is their variance.
    """
    log_median, *shapes = _by_month(parameters)
    log_e = _FAMILY.log_exponential(np.log(np.maximum(rain, DRY_MM)), log_median, shapes)
    scores = np.clip(-special.ndtri(np.exp(-np.exp(log_e))), -_LARGEST_SCORE, _LARGEST_SCORE)
    overflowed = np.isnan(scores) & (rain > DRY_MM) & ~np.isnan(log_median)
    scores[overflowed] = _LARGEST_SCORE
    variance, dry = np.zeros_like(scores), rain <= DRY_MM
    scores[dry], variance[dry] = censored(scores[dry])
    return scores, variance


def censored(limit: Array) -> tuple[Array, Array]:
    """The mean and the variance of a standard normal that is known to lie below `limit`."""
    mean = -np.exp(-(limit**2) / 2) / (np.sqrt(2 * np.pi) * special.ndtr(limit))
    return mean, 1 + limit * mean - mean**2


def _by_month(parameters: Array) -> Array:
    """The logs of the median, a and λ, on a new first axis, with months for parameters."""
    logs = parameters @ _DESIGN.reshape(36, -1).T
    return np.ascontiguousarray(np.moveaxis(logs.reshape(*logs.shape[:-1], 3, 12), -2, 0), "f4")


def fit_distribution(
    rain: Array, weights: Array, earlier: tuple[Array, Array] | None = None
) -> SeasonalKT:
    """`rain` is by (year, place, month), and `weights` by year.

    `earlier` has the parameters and their covariance without the last year, and only saves time.
    """
    present = ~np.isnan(rain)
    log_rain = np.log(np.maximum(np.where(present, rain, DRY_MM), DRY_MM))
    counts = (present * weights[:, None, None]).astype("f4")
    guess, centre = _first_guess(log_rain, counts)
    parameters = guess
    if earlier is not None:
        start, covariance = earlier
        news = _evaluate(log_rain[-1:], counts[-1:], start, start)
        gained = np.eye(PARAMETERS) + covariance @ (news.information - np.diag(PRECISION))
        step = np.linalg.solve(np.nan_to_num(gained), covariance @ news.gradient[..., None])[..., 0]
        start = start + np.where(np.abs(step).max(axis=1, keepdims=True) < 0.5, step, 0)
        parameters = np.where(np.isnan(start), guess, start)

    def at(places: Array, values: Array) -> _Point:
        return _evaluate(log_rain[:, places], counts[:, places], values, centre[places])

    active = np.arange(len(parameters))
    point, damping = at(active, parameters), np.zeros(len(parameters))
    for _ in range(_MOST_STEPS):
        gradient, information = point.gradient[active], point.information[active]
        damped = information + damping[active, None, None] * np.eye(PARAMETERS)
        step = np.linalg.solve(damped, gradient[..., None])[..., 0]
        decrement = (step * gradient).sum(axis=1) / 2
        done = (decrement >= 0) & (decrement < _TOLERANCE) & (damping[active] == 0)
        parameters[active[done]] += step[done]
        active, step = active[~done], step[~done]
        if not len(active):
            break
        step /= np.maximum(np.abs(step).max(axis=1, keepdims=True), 1)
        trial = at(active, parameters[active] + step)
        higher = trial.log_posterior >= point.log_posterior[active] - _ROUNDING
        parameters[active[higher]] += step[higher]
        for old, new in zip(point, trial, strict=True):
            old[active[higher]] = new[higher]
        tried = damping[active]
        damping[active] = np.where(higher, (tried > 2) * tried / 5, np.maximum(5 * tried, 1))

    converged = np.ones(len(parameters), bool)
    converged[active] = False
    point.information[active] = np.eye(PARAMETERS)
    # One Newton step from the whole fit, with the year's share of the information taken away.
    share = counts.sum(axis=2) / counts.sum(axis=(0, 2))
    covariance = np.linalg.inv(point.information)
    influence = (point.yearly @ covariance).transpose(1, 0, 2) / np.maximum(1 - share, 0.4)[
        ..., None
    ]
    return SeasonalKT(parameters, parameters - influence, converged, covariance)


def _first_guess(log_rain: Array, counts: Array) -> tuple[Array, Array]:
    """Rough parameters, and the centre of their prior."""
    means = (counts * np.exp(log_rain)).sum(axis=0) / counts.sum(axis=0)
    guess, centre = np.zeros((2, len(means), PARAMETERS))
    guess[:, :9] = np.log(means) @ np.linalg.pinv(_SEASON[:, :9]).T
    # A low shape keeps every observation out of the far upper tail, where Newton's method is slow.
    farthest = (log_rain - _by_month(guess)[0]).max(axis=(0, 2))
    guess[:, _SHAPE.start] = np.log(np.minimum(1 / np.maximum(farthest, 0.1), 1.5))
    centre[:, 0] = guess[:, 0]
    guess[:, _RATE] = centre[:, _RATE] = np.log(RATE / means.max(axis=1))
    return guess, centre


@np.errstate(all="ignore")
def _evaluate(log_rain: Array, counts: Array, parameters: Array, centre: Array) -> _Point:
    log_median, *shapes = _by_month(parameters)
    terms = _FAMILY.stacked_terms(
        np.concatenate([log_rain, log_median[None]]), slice(-1), shapes, True
    )
    places, off = len(parameters), parameters - centre
    log_posterior = np.einsum("ypm,ypm->p", terms.loglik, counts) - (off**2) @ PRECISION / 2
    scores = (terms.score * counts).transpose(2, 1, 0, 3).reshape(places, -1, 36)
    yearly = scores @ _DESIGN.reshape(36, -1).astype("f4")
    hessian = np.einsum("ijypm,ypm->pijm", terms.hessian, counts).reshape(places, -1)
    information = np.diag(PRECISION) - (hessian @ _PAIRS).reshape(places, PARAMETERS, -1)
    usable = np.isfinite(log_posterior) & np.isfinite(information).all(axis=(1, 2))
    information[~usable] = np.eye(PARAMETERS)
    gradient = yearly.sum(axis=1) - off * PRECISION
    return _Point(np.where(usable, log_posterior, -np.inf), yearly, gradient, information)
