"""What is kept of a model's files: the points around the places, and a wide, coarse field."""

from dataclasses import dataclass

import numpy as np

from ktarma.core.arrays import Array
from ktarma.data.field import Cells, Findings
from ktarma.data.forecasts.points import Unreached, around, window
from ktarma.data.places.geometry import bounds_of

MARGIN = 20  # degrees around the places
TROPICS = 40  # degrees from the equator, for variables that act from afar
FEWEST_POINTS, MOST_POINTS = 4, 600

_FILLS = np.array([-999, -999.9, -999.99, -9999, -9999.9, -99999, -32767, -32768, 9999], "f4")
_FILLS_UNLESS_ANOMALIES = np.array([-9.99, -99, -99.9, -99.99], "f4")
_HUGE = 1e19


@dataclass(frozen=True)
class Cut:
    """From a file's values to those at `points`, followed by the field's."""

    points: Cells
    on_grid: bool
    is_window: bool  # whether `points` are all of the grid's around the places
    near: Array  # the positions of `points` among the file's, which run along a grid's rows
    wide: (
        Array  # the positions of the field's fine points, block by block; -1 if the file lacks one
    )
    begins: Array  # where each block begins in `wide`

    def __call__(self, values: Array, found: Findings) -> Array:
        """`values` are by (row, the file's point)."""
        values = _without_fills(values[:, np.concatenate([self.near, self.wide])], found)
        near, wide = np.split(values, [len(self.near)], axis=1)
        wide[:, self.wide < 0] = np.nan
        if len(self.begins) < len(self.wide):
            known = np.add.reduceat(~np.isnan(wide), self.begins, axis=1, dtype=np.float32)
            total = np.add.reduceat(np.nan_to_num(wide), self.begins, axis=1)
            wide = total / np.where(known, known, np.nan)
        return np.hstack([near, wide])


class Domain:
    """The first of a model's files sets the field's blocks, so that all are averaged alike."""

    def __init__(self, cells: Cells) -> None:
        self._cells, self._cuts = cells, dict[bytes, Cut]()
        self._spots: Array | None = None
        self._begins = np.zeros(0, int)
        self.blocks = cells[:0]
        self.shared = np.zeros(0, bool)  # the blocks that every file has whole

    def of_grid(self, lat: Array, lon: Array, rain: bool, label: str) -> Cut:
        """Rain must reach the places. Without places, only a few points outline the grid."""
        key = lat.tobytes() + b"|" + lon.tobytes()
        if key not in self._cuts:
            y, x = (axis.ravel() for axis in np.meshgrid(lat, lon, indexing="ij"))
            try:
                rows, columns, points = window(lat, lon, self._cells, label)
                near, whole = (rows[:, None] * len(lon) + columns).ravel(), True
            except Unreached:
                if rain and len(self._cells):
                    raise
                near, whole = _outline(len(lat), len(lon)), False
                near = near[np.unique(_spots(y[near], x[near]), return_index=True)[1]]
                points = Cells.at(y[near], x[near])
            self._cuts[key] = Cut(points, True, whole, near, self._wide(y, x, rain), self._begins)
        return self._cuts[key]

    def of_points(self, points: Cells, rain: bool) -> Cut:
        wide = self._wide(points.lat, points.lon, rain)
        return Cut(points, False, False, np.arange(len(points)), wide, self._begins)

    def _wide(self, lat: Array, lon: Array, rain: bool) -> Array:
        placed = np.flatnonzero(~np.isnan(lat + lon))
        spots, once = np.unique(_spots(lat[placed], lon[placed]), return_index=True)
        placed = placed[once]
        if self._spots is None:
            self._spots = self._lay_out(lat[placed], lon[placed], rain)
        held = np.isin(self._spots, spots)
        self.shared &= np.logical_and.reduceat(held, self._begins)
        wide = np.full(len(held), -1)
        wide[held] = placed[np.searchsorted(spots, self._spots[held])]
        return wide

    def _lay_out(self, lat: Array, lon: Array, rain: bool) -> Array:
        inside = np.logical_and(*around(lat, lon, self._cells, np.full(2, MARGIN)))
        if not rain and len(self._cells):
            inside |= np.abs(lat) <= TROPICS
        lat, lon = lat[inside], lon[inside]
        if len(lat) < FEWEST_POINTS:
            return np.zeros(0, int)
        west = bounds_of(lat, lon)[1]
        east_of = (lon - west + 1e-3) % 360 - 1e-3
        row, column = (np.unique(x.round(3), return_inverse=True)[1] for x in (lat, east_of))
        side = int(np.sqrt(len(lat) / MOST_POINTS)) or 1
        while len(np.unique(block := row // side * len(lat) + column // side)) > MOST_POINTS:
            side += 1
        order = np.argsort(block, kind="stable")
        _, self._begins, sizes = np.unique(block[order], return_index=True, return_counts=True)
        y, x = (np.add.reduceat(axis[order], self._begins) / sizes for axis in (lat, east_of))
        self.blocks, self.shared = Cells.at(y, west + x), np.ones(len(sizes), bool)
        return _spots(lat[order], lon[order])


def _outline(rows: int, columns: int) -> Array:
    """The corners, and enough between them to say which way round the globe a grid runs."""
    along = np.linspace(0, columns - 1, 5).astype(int)
    return np.concatenate([along, (rows - 1) * columns + along])


def _spots(lat: Array, lon: Array) -> Array:
    """A number for each point, which is the same however a file rounds its coordinates."""
    y, x = (np.floor(100 * axis + 0.3).astype(np.int64) for axis in (lat, lon))
    return 36_000 * y + x % 36_000


def _without_fills(values: Array, found: Findings) -> Array:
    values = np.where(np.abs(values) < _HUGE, values, np.nan).astype(np.float32)
    if not ((values < -9) | (values > 9998)).any():
        return values
    fill, doubtful = np.isin(values, _FILLS), np.isin(values, _FILLS_UNLESS_ANOMALIES)
    if doubtful.any() and not ((values < -0.1) & ~fill & ~doubtful).any():
        fill |= doubtful
    for value in np.unique(values[fill]):
        found.add(f"undeclared fill value {value:g}", "treated as missing")
    values[fill] = np.nan
    return values
