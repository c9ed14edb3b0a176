"""The form that every source of forecasts ends in: one model's mean by (start, step, point)."""

import dataclasses
import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ktarma.core.arrays import Array
from ktarma.core.months import month_of
from ktarma.data.field import Cells, Note
from ktarma.data.forecasts.points import unreached, weights_of

MAX_STEPS = 13
# Its hindcasts change level, and its makers advise two climatologies: doi:10.1007/s00382-013-1845-2
_CFSV2_BREAK = month_of(1999, 1)


def is_cfsv2(text: str) -> bool:
    """Whether a name or a description is CFSv2's, which C3S serves as NCEP's system 2."""
    return bool(re.search(r"cfs[-_ .]?v?2(?!\d)|^(ncep|kwbc)( system |_)2$", text, re.IGNORECASE))


@dataclass(frozen=True)
class Runs:
    """The ensemble mean in mm, as float32, with NaN for whatever is missing.

    Starts are consecutive months from `first`. Step 0 is the start month itself.
    """

    first: int
    points: Cells
    values: Array
    notes: tuple[Note, ...] = ()
    facts: Mapping[str, str] = dataclasses.field(default_factory=dict)
    length: int = 1  # each value is the total of so many months, from its step on
    variable: str = "rain"  # or "sst", or the file's own name, in the file's own unit
    field: "Runs | None" = None  # the same starts and steps over a wide domain, on few points
    break_at: int | None = None  # the first start of a later climatology

    def known_as(self, name: str) -> "Runs":
        """With what the model's name tells of it."""
        if not is_cfsv2(name):
            return self
        field = self.field and self.field.known_as(name)
        return dataclasses.replace(self, break_at=_CFSV2_BREAK, field=field)

    @property
    def starts(self) -> Array:
        return np.arange(self.first, self.first + len(self.values))

    @property
    def held_starts(self) -> Array:
        """The starts that have any value."""
        return self.starts[~np.isnan(self.values).all(axis=(1, 2))]

    def weights(self, cells: Cells) -> Array:
        """By (cell, point). A row sums to 1, or is all zero for a cell out of the model's reach."""
        weights = weights_of(self.points, cells)
        if not weights.any():
            raise unreached(self.facts.get("source", "The model"), self.points, cells)
        return weights

    def mean_over(self, weights: Array) -> Array:
        """By (start, step, row of `weights`), over the points that have a value."""
        used = weights.any(axis=0)
        values, across = self.values[:, :, used], weights[:, used].T.astype(np.float32)
        known = ~np.isnan(values)
        total = np.where(known, values, 0) @ across
        if (known == known[:, :, :1]).all():
            cover = known.any(axis=2, keepdims=True) * across.sum(axis=0)
        else:
            cover = known.astype(np.float32) @ across
        return np.divide(total, cover, out=np.full_like(total, np.nan), where=cover > 0)
