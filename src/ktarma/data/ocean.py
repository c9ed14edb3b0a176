"""Sea-surface temperature on the one grid that the outlook uses, whatever grid it came on."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ktarma.core.arrays import Array
from ktarma.data.field import Note

STEP = 4.0  # degrees; each value is the mean of a box this wide around its node
LAT, LON = np.arange(-28, 29, STEP), np.arange(0, 360, STEP)


@dataclass(frozen=True)
class Ocean:
    """In °C, totals or anomalies, as float32 by (month, LAT, LON). NaN is land, or a gap.

    The months are consecutive from `first`, and the first and the last have values.
    """

    first: int
    values: Array
    notes: tuple[Note, ...] = ()
    facts: Mapping[str, str] = field(default_factory=dict)

    @property
    def last(self) -> int:
        return self.first + len(self.values) - 1

    def until(self, month: int) -> "Ocean":
        return replace(self, values=self.values[: max(month - self.first + 1, 0)])
