"""The seasonal cycle as regressors."""

import numpy as np

from ktarma.core.arrays import Array, rows_at


def harmonics(months: Array, count: int) -> Array:
    """sin and cos of 2πkt/12 for k = 1 … `count`, with t = 1 in January."""
    angles = np.outer(months % 12 + 1, np.arange(1, count + 1)) * (np.pi / 6)
    return np.stack([np.sin(angles), np.cos(angles)], axis=2).reshape(len(months), 2 * count)


def harmonic_names(count: int) -> list[str]:
    return [f"{kind}{k}" for k in range(1, count + 1) for kind in ("sin", "cos")]


def nearness(sharpness: float) -> Array:
    """Von Mises weights between calendar months: those a quarter apart count e^-sharpness."""
    apart = np.subtract.outer(np.arange(12), np.arange(12)) * np.pi / 6
    return np.exp(sharpness * (np.cos(apart) - 1))


def by_year(first: int, values: Array, month_axis: int = -1) -> Array:
    """Monthly values as calendar years, padded with NaN: (year, …, calendar month)."""
    months = np.arange(-(first % 12), len(values) + -(first + len(values)) % 12)
    years = rows_at(values, months).reshape(len(months) // 12, 12, *values.shape[1:])
    return np.ascontiguousarray(np.moveaxis(years, 1, month_axis))
