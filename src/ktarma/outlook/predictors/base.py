"""A predictor is fitted on the training window, and then gives its values as known at an origin.

An origin is the last month whose rain is known; the outlook is issued in the month after it.
A new kind is a subclass of `Predictor` in a file of its own, listed in `fit.KINDS`.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import ClassVar, NamedTuple, Self

import numpy as np

from ktarma.core.arrays import Array
from ktarma.outlook.ridge import Prior
from ktarma.zones.record import Record

LARGEST_ANOMALY = 4.0  # standard deviations; a larger one that is believed counts as this


class Column(NamedTuple):
    """One regressor, as anomalies by (origin, lead, place). An axis of one stands for all alike."""

    driver: str  # what its effect is reported under
    values: Array
    shared: Prior  # for a principal component of the rain, or a place that shares none
    own: Prior | None  # for the remainder at a place; None leaves it out there
    # Where a value is estimated and not known, the variance of its error.
    variance: Array | float = 0.0
    # NaN is allowed in the values, and is estimated from the other columns that allow it.
    imputed: bool = False
    # By (month of the record, place): what `values` are forecasts of. If given, the rain is
    # regressed on this, once for all leads, and the other columns on what is left.
    observed: Array | None = None


class Predictor(ABC):
    """A frozen dataclass of what was learnt, so that it can be saved."""

    regional: ClassVar[bool] = False  # the same for all places, and so fitted only once

    @classmethod
    @abstractmethod
    def fit(cls, training: Record) -> Iterator[Self]:
        """One for each input of this kind, from a record that ends with the training window."""

    @abstractmethod
    def columns(self, known: Record, origins: Array) -> list[Column]:
        """Each origin's values may depend on nothing that came after it."""

    def runs_used(self, known: Record, origin: int) -> Iterator[tuple[str, int, Array]]:
        """A climate model's name and start month, and by (place, lead) where that run serves."""
        return iter(())


def persistence_of(anomalies: Array) -> Array:
    """The autocorrelation at one month, of each series by (month, series)."""
    past = np.nan_to_num(anomalies)
    return (past[1:] * past[:-1]).sum(axis=0) / np.maximum((past**2).sum(axis=0), 1e-9)


def faded(anomalies: Array, persistence: Array) -> tuple[Array, Array]:
    """Each gap filled as an AR(1) process would forecast it, and the variance of that forecast."""
    if not (missing := np.isnan(anomalies)).any():
        return anomalies, np.zeros_like(anomalies)
    steps = np.arange(len(anomalies))[:, None]
    latest = np.maximum.accumulate(np.where(missing, -1, steps), axis=0)
    kept = np.where(latest < 0, 0, persistence ** (steps - latest))
    last = np.take_along_axis(np.nan_to_num(anomalies), np.maximum(latest, 0), 0)
    return last * kept, 1 - kept**2
