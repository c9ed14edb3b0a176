"""The form that every source ends in: monthly values by (month, cell)."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class Note(NamedTuple):
    """A row of the data-quality table: what was found, where, and what was done about it."""

    variable: str
    place: str
    months: str
    finding: str
    action: str


@dataclass(frozen=True)
class Cells:
    """Grid cells or places. Names are unique; coordinates are NaN where there are none."""

    name: NDArray[np.str_]
    lat: NDArray[np.float64]
    lon: NDArray[np.float64]

    @classmethod
    def at(cls, lat: NDArray[np.float64], lon: NDArray[np.float64]) -> "Cells":
        """Cells named after their centres, like 29.25N_79.5E, with longitudes in [-180, 180)."""
        lat = np.round(np.asarray(lat, float), 4)
        lon = np.round((np.asarray(lon, float) + 180) % 360 - 180, 4)
        names = [
            f"{abs(y):.7g}{'S' if y < 0 else 'N'}_{abs(x):.7g}{'W' if x < 0 else 'E'}"
            for y, x in zip(lat, lon, strict=True)
        ]
        return cls(np.array(names, dtype=str), lat, lon)

    def __len__(self) -> int:
        return len(self.name)

    def __getitem__(self, which: NDArray | slice) -> "Cells":
        return Cells(self.name[which], self.lat[which], self.lon[which])


@dataclass(frozen=True)
class Field:
    """One variable over consecutive months from `first`; NaN marks a missing value."""

    first: int
    cells: Cells
    values: NDArray[np.float64]
    units: str
    provisional: frozenset[int] = frozenset()
    notes: tuple[Note, ...] = field(default=())

    @property
    def months(self) -> NDArray[np.int64]:
        return np.arange(self.first, self.first + len(self.values))
