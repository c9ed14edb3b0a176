"""The backtest's inner loops, compiled on first use and cached.

They take contiguous arrays, and run over every level of every forecast. Loading Numba takes half
a second, so this module is imported only where it is called.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numba
import numpy as np

from ktarma.core.arrays import Array


def _compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    # Sums may be reordered, but NaN keeps its meaning.
    jit = partial(numba.njit, error_model="numpy", fastmath={"reassoc", "contract", "nsz"})
    try:
        return jit(cache=True)(function)
    except RuntimeError:  # no folder for the cache can be written
        return jit()(function)


@_compiled
def add_interpolated(row: Array, positions: Array, total: Array) -> None:
    """Add `row`, read linearly at these positions, to `total`. Beyond its ends it is level."""
    last = np.float32(len(row) - 1.01)
    for point in range(len(positions)):
        at = positions[point] if positions[point] > 0 else np.float32(0)
        at = at if at < last else last
        node = np.uint32(at)
        low = row[node]
        total[point] += low + (at - np.float32(node)) * (row[node + np.uint32(1)] - low)


@_compiled
def _cholesky(matrix: Array) -> None:
    """In place."""
    for row in range(len(matrix)):
        for column in range(row + 1):
            rest = matrix[row, column]
            for inner in range(column):
                rest -= matrix[row, inner] * matrix[column, inner]
            matrix[column, row] = 0
            matrix[row, column] = np.sqrt(rest) if row == column else rest / matrix[column, column]


@_compiled
def _reflect(root: Array, weights: Array, normal: Array) -> None:
    """Householder's reflection of `root`, after which its first column carries the weighted sum."""
    size = len(root)
    for column in range(size):
        normal[column] = 1e-9
        for row in range(size):
            normal[column] += root[row, column] * weights[row]
    for first in (True, False):
        norm = 0.0
        for column in range(size):
            norm += normal[column] ** 2
        for column in range(size):
            normal[column] /= np.sqrt(norm) + 1e-12 * (not first)
        normal[0] -= first
    for row in range(size):
        along = 0.0
        for column in range(size):
            along += root[row, column] * normal[column]
        for column in range(size):
            root[row, column] -= 2 * along * normal[column]


@_compiled
def copula_totals(
    table: Array,
    calendar: Array,
    mean: Array,
    sd: Array,
    correlation: Array,
    slots: Array,
    steps: Array,
    weights: Array,
    fallen: Array,
    points: Array,
) -> Array:
    """(place, case, point): totals of months whose positions in `table` are jointly normal.

    `calendar` and `steps` are by (case, month), and `mean`, `sd`, `weights` and `fallen` by (place,
    case, month). A case's correlations are those of its `slots` and `steps`; a negative step goes
    with no other. A month that has `fallen` enters as it fell.
    """
    places, cases, months = mean.shape
    totals = np.zeros((places, cases, points.shape[1]), np.float32)
    root, normal = np.ones((months, months)), np.empty(months)
    positions = np.empty(points.shape[1], np.float32)
    for place in range(places):
        for case in range(cases):
            for row in range(months):
                for column in range(row + 1):
                    one, other = steps[case, row], steps[case, column]
                    value = 1.0 if row == column else 0.0
                    if row != column and one >= 0 and other >= 0:
                        value = correlation[place, slots[case], one, other]
                    root[row, column] = value * sd[place, case, row] * sd[place, case, column]
            _cholesky(root)
            if months > 1:
                _reflect(root, weights[place, case], normal)
            total = totals[place, case]
            for row in range(months):
                amount = fallen[place, case, row]
                if not np.isnan(amount):
                    for point in range(len(total)):
                        total[point] += amount
                    continue
                positions[:] = mean[place, case, row]
                for column in range(months):
                    loading = np.float32(root[row, column])
                    for point in range(len(total)):
                        positions[point] += loading * points[column, point]
                add_interpolated(table[place, calendar[case, row]], positions, total)
    return totals


@_compiled
def chances_up_to(quantiles: Array, amounts: Array, dry: float) -> Array:
    """From percentiles by (case, level); linear between them, and exponential above the last."""
    chances = np.empty_like(amounts)
    for case in range(len(amounts)):
        amount, passed = amounts[case], np.int32(0)
        for level in range(99):
            passed += np.int32(quantiles[case, level] <= amount)
        low = quantiles[case, passed - 1] if passed else 0.0
        if 0 < passed < 99 and low == 0 and amount >= dry:
            # The dry months end somewhere between the two levels.
            inside = (1 + (amount - dry) / (quantiles[case, passed] - dry)) / 2
        elif passed < 99:
            inside = (amount - low) / (quantiles[case, passed] - low)
        else:
            scale = max(low - quantiles[case, 94], 1e-9) / np.log(5.0)
            inside = -np.expm1((low - amount) / scale)
        chances[case] = (passed + inside) / 100
    return chances


@_compiled
def mean_losses(quantiles: Array, observed: Array, levels: Array, weights: Array) -> Array:
    """(3, case): the mean error, the mean pinball loss, and its mean under `weights`."""
    means = np.empty((3, len(observed)), quantiles.dtype)
    zero = levels[0] - levels[0]
    for case in range(len(observed)):
        error, every, weighted = zero, zero, zero
        for level in range(len(levels)):
            miss = quantiles[case, level] - observed[case]
            loss = (miss if miss > 0 else zero) - levels[level] * miss
            error, every, weighted = error + miss, every + loss, weighted + weights[level] * loss
        means[0, case], means[1, case] = error / len(levels), every / len(levels)
        means[2, case] = weighted
    return means
