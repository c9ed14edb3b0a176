"""Values of predictors that lie too far outside their own history to be believed.

They are missing codes, or numbers in another unit. A true extreme lies within the bounds: few real
indices ever stray beyond five deviations.
"""

import warnings

import numpy as np

from ktarma.core.arrays import Array
from ktarma.core.quantiles import empirical
from ktarma.core.season import by_year
from ktarma.data.forecasts.runs import Runs

FARTHEST, FARTHEST_CODE = 6, 4  # in robust standard deviations
_CODES = [9.9, 9.99, 9.999, 99, 99.9, 99.99, 999, 999.9, 999.99, 9999]
_DECILES, _BETWEEN_DECILES = np.array([0.1, 0.9]), 2.563  # the second in normal deviations
_FEWEST_YEARS = 5
_CHANGE_OF_UNIT = 3  # times the wettest or the driest of a model's earlier runs


def usual_range(first: int, values: Array) -> tuple[Array, Array]:
    """By (place, calendar month), the median and a robust deviation of values by (month, place)."""
    years = np.moveaxis(by_year(first, values), 0, -1)
    median = empirical(years, np.array([0.5]))
    anomalies = years - median
    pooled = np.diff(empirical(anomalies.reshape(len(years), 1, -1), _DECILES))
    # A calendar month may vary more than the rest, unless its own codes only make it seem so.
    own = np.minimum(np.diff(empirical(anomalies, _DECILES)), 4 * pooled)
    deviation = np.fmax(own, pooled)[..., 0] / _BETWEEN_DECILES
    return median[..., 0], np.where(deviation > 0, deviation, np.inf)


def doubted(months: Array, values: Array, median: Array, deviation: Array) -> Array:
    """Of values by (month, place), against a `usual_range`."""
    distance = np.abs(values - median.T[months % 12]) / deviation.T[months % 12]
    flags = distance > FARTHEST_CODE
    is_code = np.isclose(np.abs(values[flags])[:, None], _CODES, rtol=1e-6).any(axis=1)
    flags[flags] = is_code | (distance[flags] > FARTHEST)
    return flags


def doubted_runs(runs: Runs) -> tuple[int, ...]:
    """The starts of those whose mean is far from all earlier ones of that calendar month."""
    with warnings.catch_warnings(action="ignore"):  # a start may have no run
        means = np.nanmean(runs.values if runs.field is None else runs.field.values, axis=2)
    if not len(held := np.flatnonzero(~np.isnan(means).all(axis=1))):
        return ()
    earlier: dict[int, list[Array]] = {}
    found, deviations, start_before = [], {}, 0
    for start, run in zip(runs.starts[held].tolist(), means[held], strict=True):
        if runs.break_at and start >= runs.break_at > start_before:
            earlier.clear()
        start_before = start
        past = np.array(earlier.setdefault(start % 12, [])).reshape(-1, len(run))
        steps = ~np.isnan(run) & ((~np.isnan(past)).sum(axis=0) >= _FEWEST_YEARS)
        usual = past[:, steps].mean(axis=1) if steps.any() else np.empty(0)
        if len(usual := usual[~np.isnan(usual)]) >= _FEWEST_YEARS:
            mean, deviations[start % 12] = run[steps].mean(), usual.std(ddof=1)
            deviation = max(deviations[start % 12], np.mean(list(deviations.values())))
            # Few years give a rough deviation, and rain's upper tail is long.
            far = abs(mean - usual.mean()) > 2 * FARTHEST * deviation * (1 + 10 / len(usual))
            steady = usual.min() > usual.max() / 10  # which no anomaly is, nor a desert's rain
            low, high = usual.min() / _CHANGE_OF_UNIT, usual.max() * _CHANGE_OF_UNIT
            if (far and deviation > 0) or (steady and not low < mean < high):
                found.append(start)
                continue
        earlier[start % 12].append(run)
    return tuple(found)
