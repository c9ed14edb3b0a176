"""Every forecast is 99 quantiles in mm, on its last axis. These functions read chances from them.

Amounts up to `DRY_MM` are all alike: a dry month. They are ties, and are shared fairly.
"""

from typing import NamedTuple

import numpy as np

from ktarma.core.arrays import Array

LEVELS = np.arange(1, 100) / 100
LEADS = np.arange(1, 13)
TERCILES = np.array([1 / 3, 2 / 3])
DRY_MM = 1.0  # gauges and grids cannot tell amounts up to this apart


def at_level(quantiles: Array, level: float) -> Array:
    below, part = divmod(round(100 * level - 1, 9), 1)
    low = quantiles[..., int(below)]
    return low + (quantiles[..., int(below) + 1] - low) * float(part) if part else low


def _picked(values: Array, positions: Array) -> Array:
    """For each row of `values`, its entries at that row of `positions`."""
    starts = np.arange(0, values.size, values.shape[-1]).reshape(*values.shape[:-1], 1)
    return values.ravel().take(starts + positions)


def empirical(values: Array, levels: Array = LEVELS) -> Array:
    """Hyndman–Fan type 8 quantiles along the last axis. NaN is left out."""
    ordered = np.sort(values, axis=-1)
    count = (~np.isnan(ordered)).sum(axis=-1, keepdims=True)
    last = np.maximum(count - 1, 0)
    if count.size and (count == count.flat[0]).all():  # the usual case, and much quicker
        size = max(int(count.flat[0]), 1)
        position = np.clip(levels * (size + 1 / 3) - 2 / 3, 0, size - 1)
        below = position.astype(int)
        low, high = (ordered.take(x, axis=-1) for x in (below, np.minimum(below + 1, size - 1)))
        return low + (high - low) * (position - below).astype(values.dtype)
    position = np.clip(levels * (count + 1 / 3) - 2 / 3, 0, last)
    below = position.astype(int)
    low, high = _picked(ordered, below), _picked(ordered, np.minimum(below + 1, last))
    return low + (high - low) * (position - below)


def chance_up_to(quantiles: Array, amount: Array | float) -> Array:
    """F(amount): linear between the quantiles, with an exponential tail above the last."""
    from ktarma.core.kernels import chances_up_to

    amounts = np.empty(quantiles.shape[:-1], quantiles.dtype)
    amounts[...] = amount
    rows = np.ascontiguousarray(quantiles).reshape(-1, len(LEVELS))
    return chances_up_to(rows, amounts.ravel(), DRY_MM).reshape(amounts.shape)


def rank_interval(quantiles: Array, observed: Array) -> tuple[Array, Array]:
    """The PIT of each observation: one value twice, or for a dry month all of [0, F(dry)]."""
    upper = chance_up_to(quantiles, np.maximum(observed, DRY_MM))
    return np.where(observed <= DRY_MM, 0.0, upper), upper


def share_below(interval: tuple[Array, Array], level: float) -> Array:
    """The share of a PIT interval that lies below `level`."""
    lower, upper = interval
    return np.clip((level - lower) / np.maximum(upper - lower, 1e-12), 0, 1)


class Terciles(NamedTuple):
    """A climatology's two limits, on a last axis, and its chance of a dry month.

    Where more than a third of the months are dry, a dry month is in each tercile that the dry
    months span, in proportion. So a normal dry season does not read as a drought.
    """

    limits: Array
    usually_dry: Array

    @classmethod
    def of(cls, climatology: Array) -> "Terciles":
        limits = np.stack([at_level(climatology, level) for level in TERCILES], axis=-1)
        return cls(limits, chance_up_to(climatology, DRY_MM))

    def take(self, cases: Array | slice) -> "Terciles":
        """Of terciles by (place, case)."""
        return Terciles(self.limits[:, cases], self.usually_dry[:, cases])

    def chances(self, quantiles: Array) -> Array:
        """Of falling below each limit."""
        limits = np.maximum(self.limits, DRY_MM)
        return self._shared([chance_up_to(quantiles, limits[..., at]) for at in range(2)])

    def outcomes(self, observed: Array) -> Array:
        limits = np.maximum(self.limits, DRY_MM)
        return self._shared([observed <= limits[..., at] for at in range(2)])

    def _shared(self, below: list[Array]) -> Array:
        lower, upper = (
            each * level / np.maximum(self.usually_dry, level)
            for each, level in zip(below, TERCILES.astype(self.limits.dtype), strict=True)
        )
        return np.stack([lower, np.maximum(lower, upper)], axis=-1)


def zero_if_dry(quantiles: Array) -> Array:
    """In place."""
    quantiles *= ~(quantiles <= DRY_MM)
    return quantiles
