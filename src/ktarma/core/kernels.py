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


_inlined = numba.njit(inline="always")


@_inlined
def _cholesky(matrix: Array) -> None:
    """In place."""
    for row in range(len(matrix)):
        for column in range(row + 1):
            rest = matrix[row, column]
            for inner in range(column):
                rest -= matrix[row, inner] * matrix[column, inner]
            matrix[column, row] = 0
            matrix[row, column] = np.sqrt(rest) if row == column else rest / matrix[column, column]


@_inlined
def _reflect(root: Array, weights: Array, normal: Array) -> None:
    """Householder's reflection of `root`, after which its first column carries the weighted sum."""
    size, norm = len(root), 0.0
    for column in range(size):
        normal[column] = 1e-9
        for row in range(size):
            normal[column] += root[row, column] * weights[row]
        norm += normal[column] ** 2
    norm = np.sqrt(norm)
    normal[0] -= norm
    scale = 1 / (-norm * normal[0] + 1e-12 * norm**2)
    for row in range(size):
        along = 0.0
        for column in range(size):
            along += root[row, column] * normal[column]
        for column in range(size):
            root[row, column] -= scale * along * normal[column]


@_inlined
def _position(score: Any, nodes: int) -> Any:
    """Within the table, beyond whose ends the rain is level."""
    last = np.float32(nodes - 1.01)
    at = score if score > 0 else np.float32(0)
    return at if at < last else last


@_compiled
def copula_totals(
    table: Array,
    calendar: Array,
    mean: Array,
    sd: Array,
    correlation: Array,
    slots: Array,
    steps: Array,
    fallen: Array,
    points: Array,
    reach: int,
    dry: float,
) -> Array:
    """(place, case, point): totals of months whose positions in `table` are jointly normal.

    `calendar` and `steps` are by (case, month), and `mean`, `sd` and `fallen` by (place, case,
    month). A case's correlations are those of its `slots` and `steps`; a negative step goes with no
    other. A month that has `fallen` enters as it fell. A month's weight in the total is the rise of
    its rain over `reach` nodes to either side. A total up to `dry` is 0.

    The loops are short and apart, so that they are vectorised.
    """
    (places, cases, months), count, width = mean.shape, points.shape[1], table.shape[2]
    totals = np.empty((places, cases, count), np.float32)
    root, normal, weights = np.ones((months, months)), np.empty(months), np.empty(months)
    padded = np.zeros((months, -(-count // 32) * 32), np.float32)
    padded[:, :count] = points
    size = padded.shape[1]
    at, total, nodes = (
        np.empty(size, np.float32),
        np.empty(size, np.float32),
        np.empty(size, np.int32),
    )
    low, high = np.zeros(size, np.float32), np.zeros(size, np.float32)
    for place in range(places):
        for case in range(cases):
            for row in range(months):
                month, middle = calendar[case, row], mean[place, case, row] + np.float32(0.5)
                up, down = (
                    int(_position(middle + reach, width)),
                    int(_position(middle - reach, width)),
                )
                rise = table[place, month, up] - table[place, month, down]
                weights[row] = rise if np.isnan(fallen[place, case, row]) and rise > 0 else 0
                for column in range(row + 1):
                    one, other = steps[case, row], steps[case, column]
                    value = 1.0 if row == column else 0.0
                    if row != column and one >= 0 and other >= 0:
                        value = correlation[place, slots[case], one, other]
                    root[row, column] = value * sd[place, case, row] * sd[place, case, column]
            _cholesky(root)
            if months > 1:
                _reflect(root, weights, normal)
            for point in range(size):
                total[point] = 0
            for row in range(months):
                amount, month, middle = (
                    fallen[place, case, row],
                    calendar[case, row],
                    mean[place, case, row],
                )
                if not np.isnan(amount):
                    for point in range(size):
                        total[point] += amount
                    continue
                for point in range(size):
                    at[point] = middle
                for column in range(months):
                    loading = np.float32(root[row, column])
                    for point in range(size):
                        at[point] += loading * padded[column, point]
                for point in range(size):
                    position = _position(at[point], width)
                    nodes[point] = np.int32(position)
                    at[point] = position - np.float32(np.int32(position))
                for point in range(count):
                    node = np.uint32(nodes[point])
                    low[point] = table[place, month, node]
                    high[point] = table[place, month, node + np.uint32(1)]
                for point in range(size):
                    total[point] += low[point] + at[point] * (high[point] - low[point])
            for point in range(count):
                totals[place, case, point] = 0 if total[point] <= dry else total[point]
    return totals


@_compiled
def normal_equations(columns: Array, target: Array) -> tuple[Array, Array]:
    """For each row: the columns' products with each other, and with `target` where it is not NaN.

    They are by (row, column, year) and (row, year). NumPy is slow at so many small products.
    """
    rows, count, years = columns.shape
    products, sums = np.empty((rows, count, count), np.float32), np.empty((rows, count), np.float32)
    seen, zero = np.empty(years, np.float32), np.float32(0)
    for row in range(rows):
        for one in range(count):
            total = zero
            for year in range(years):
                value = target[row, year]
                seen[year] = columns[row, one, year] if value == value else zero
                total += columns[row, one, year] * value if value == value else zero
            sums[row, one] = total
            for other in range(one + 1):
                total = zero
                for year in range(years):
                    total += seen[year] * columns[row, other, year]
                products[row, one, other] = products[row, other, one] = total
    return products, sums


@_compiled
def solve_ridge(gram: Array, penalties: Array, moments: Array) -> Array:
    """Many small systems, on the first axis, by Cholesky's method. They may share `gram`s."""
    systems, size = moments.shape
    root, solved = np.empty((size, size)), moments.copy()
    for system in range(systems):
        own = system % len(gram)
        for row in range(size):
            for column in range(row + 1):
                root[row, column] = gram[own, row, column]
            root[row, row] += penalties[system, row]
        _cholesky(root)
        for row in range(size):
            rest = solved[system, row]
            for column in range(row):
                rest -= root[row, column] * solved[system, column]
            solved[system, row] = rest / root[row, row]
        for row in range(size - 1, -1, -1):
            solved[system, row] /= root[row, row]
            for column in range(row):
                solved[system, column] -= root[row, column] * solved[system, row]
    return solved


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
