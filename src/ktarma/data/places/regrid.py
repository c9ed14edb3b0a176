"""From a rectangular grid to a set of cells: picking, averaging or interpolating."""

from dataclasses import dataclass

import numpy as np

from ktarma.core.errors import InputError
from ktarma.data.field import Cells, Findings, Floats, Ints
from ktarma.data.places.geometry import TOLERANCE, bounds_of, describe, lattice_steps, wrap
from ktarma.data.places.regions import Region

# For each cell, some positions on an axis and a number for each: a weight or a distance.
Stencil = tuple[Ints, Floats]

_LEAST_COVER = 0.5  # the share of a rain cell that must have data
_REACH = 1.5  # grid steps; takes in the diagonal neighbours


class Axis:
    """A coordinate in any order; longitudes are compared around the circle."""

    def __init__(self, values: Floats, *, circular: bool) -> None:
        self.values, self.circular = values, circular
        along = wrap(values) if circular else values
        self._sorted, self._order = np.unique(np.round(along, 5), return_index=True)
        gaps = np.diff(self._sorted)
        if circular and len(gaps):
            gaps = np.sort(np.append(gaps, 360 - gaps.sum()))[:-1]
        self.step = float(np.median(gaps)) if len(gaps) else 0.0

    def around(self, targets: Floats, each_side: int) -> Stencil:
        """The nodes on either side of each target, and their offsets (inf off the end)."""
        targets = wrap(targets) if self.circular else targets
        at = np.searchsorted(self._sorted, targets)[:, None] + np.arange(-each_side, each_side)
        turns, inside = np.divmod(at, len(self._sorted))
        offset = self._sorted[inside] - targets[:, None]
        offset = offset + 360 * turns if self.circular else np.where(turns, np.inf, offset)
        return self._order[inside], np.where(np.abs(offset) < TOLERANCE, 0, offset)

    def linear(self, targets: Floats) -> Stencil:
        """Weights of the two neighbours; an edge node serves for half a step beyond it."""
        nodes, offset = self.around(targets, 1)
        distance = np.abs(offset)
        gap = distance.sum(axis=1, keepdims=True)
        between = (gap <= 1.75 * self.step) & (gap > 0)
        weights = 1 - distance / np.where(between, gap, 1)
        return nodes, np.where(between, weights, distance <= self.step / 2 + TOLERANCE)

    def overlap(self, targets: Floats, width: float) -> Stencil:
        """The share of each target's width that each node's cell covers."""
        nodes, offset = self.around(targets, int(np.ceil(width / self.step / 2)) + 1)
        low = np.maximum(offset - self.step / 2, -width / 2)
        high = np.minimum(offset + self.step / 2, width / 2)
        return nodes, np.where(high - low > TOLERANCE / 10, (high - low) / width, 0)


@dataclass(frozen=True)
class Sampler:
    """Takes values on the window `rows` × `cols` of a grid, flattened, to `cells`."""

    cells: Cells
    rows: Ints
    cols: Ints
    points: Ints  # (cell, k) positions in the window
    weights: Floats
    least_cover: float = _LEAST_COVER
    spares: Stencil | None = None  # where to look if all `points` are masked, nearest first

    def __call__(self, values: Floats, month: int, found: Findings) -> Floats:
        near = values[self.points]
        valid = ~np.isnan(near)
        cover = (self.weights * valid).sum(axis=1)
        total = (self.weights * np.where(valid, near, 0)).sum(axis=1)
        enough = cover >= self.least_cover - 1e-9
        result = np.where(enough, total / np.where(enough, cover, 1), np.nan)
        if (partly := enough & (cover < 0.999)).any():
            found.add(
                "some of the surrounding grid points are masked",
                "used the others",
                [month],
                self.cells.name[partly],
            )
        if self.spares is not None and not enough.all():
            lacking = np.flatnonzero(~enough)
            points, distance = self.spares
            spare = np.where(distance[lacking] <= _REACH, values[points[lacking]], np.nan)
            result[lacking] = spare[np.arange(len(lacking)), np.isnan(spare).argmin(axis=1)]
            if len(filled := lacking[~np.isnan(result[lacking])]):
                found.add(
                    "all the surrounding grid points are masked",
                    "took the nearest point with a value",
                    [month],
                    self.cells.name[filled],
                )
        return result


def rain_sampler(lat: Floats, lon: Floats, region: Region, label: str, found: Findings) -> Sampler:
    """Bring a rain grid to a cell list; cells off the grid come out as NaN."""
    assert region.cells is not None
    if region.bounds is None:
        raise InputError(
            f"{region.label} lists names, but {label} is a grid; give the list lat and lon columns."
        )
    cells = Cells.at(region.cells.lat, region.cells.lon)
    y, x = Axis(lat, circular=False), Axis(lon, circular=True)
    size = lattice_steps(cells.lat, cells.lon)
    if size and 0 < y.step < 0.99 * size[0] and 0 < x.step < 0.99 * size[1]:
        down, across = y.overlap(cells.lat, size[0]), x.overlap(cells.lon, size[1])
        action = "averaged over each cell by area"
    else:
        down, across = y.linear(cells.lat), x.linear(cells.lon)
        action = "interpolated bilinearly"
    covered = down[1].sum(axis=1) * across[1].sum(axis=1) >= _LEAST_COVER - 1e-9
    if not covered.any():
        raise region.nothing_in(label, lat, lon)
    if not covered.all():
        found.add("listed cells lie off the grid", "left empty", places=cells.name[~covered])
    if action.startswith("averaged") or not _on_nodes(y, x, cells[covered]):
        found.add(_other_grid(y, x), action)
    return _sampler(cells, down, across)


def covariate_sampler(
    lat: Floats, lon: Floats, cells: Cells, label: str, found: Findings
) -> Sampler:
    """Interpolate a grid to cells, all of which must lie on it."""
    if np.isnan(cells.lat + cells.lon).any():
        raise InputError(
            f"{label} is a grid, but the rainfall's places have no coordinates; "
            "add lat and lon columns to the rainfall table, or give this covariate as a table."
        )
    y, x = Axis(lat, circular=False), Axis(lon, circular=True)
    down, across = y.linear(cells.lat), x.linear(cells.lon)
    outside = ~(down[1].any(axis=1) & across[1].any(axis=1))
    if outside.any():
        raise InputError(
            f"{label} covers {describe(bounds_of(lat, lon))}, which leaves out {outside.sum()} of "
            f"the cells at {describe(bounds_of(cells.lat, cells.lon))}; use a file that covers "
            "them or a smaller `region`."
        )
    if not _on_nodes(y, x, cells):
        found.add(_other_grid(y, x), "interpolated bilinearly")
    reach = [_in_steps(axis, at) for axis, at in ((y, cells.lat), (x, cells.lon))]
    return _sampler(cells, down, across, reach)


def _on_nodes(y: Axis, x: Axis, cells: Cells) -> bool:
    offsets = (y.around(cells.lat, 1)[1], x.around(cells.lon, 1)[1])
    return all((offset == 0).any(axis=1).all() for offset in offsets)


def _other_grid(y: Axis, x: Axis) -> str:
    return f"the data are on another grid, of {y.step:.3g}° by {x.step:.3g}°"


def _in_steps(axis: Axis, targets: Floats) -> Stencil:
    nodes, offset = axis.around(targets, 2)
    return nodes, np.abs(offset) / max(axis.step, TOLERANCE)


def _sampler(
    cells: Cells, down: Stencil, across: Stencil, reach: list[Stencil] | None = None
) -> Sampler:
    if reach:
        rows, cols = (np.unique(nodes[distance <= _REACH]) for nodes, distance in reach)
    else:
        rows, cols = (np.unique(nodes[weight > 0]) for nodes, weight in (down, across))

    def in_window(row_nodes: Ints, col_nodes: Ints) -> Ints:
        # Nodes outside the window have no weight, so any position will do for them.
        row = np.searchsorted(rows, row_nodes).clip(max=len(rows) - 1)
        col = np.searchsorted(cols, col_nodes).clip(max=len(cols) - 1)
        return (row[:, :, None] * len(cols) + col[:, None, :]).reshape(len(cells), -1)

    points = in_window(down[0], across[0])
    weights = (down[1][:, :, None] * across[1][:, None, :]).reshape(len(cells), -1)
    if not reach:
        return Sampler(cells, rows, cols, points, weights)
    (row_nodes, dy), (col_nodes, dx) = reach
    distance = np.hypot(dy[:, :, None], dx[:, None, :]).reshape(len(cells), -1)
    order = np.argsort(distance, axis=1, kind="stable")
    spares = (
        np.take_along_axis(in_window(row_nodes, col_nodes), order, axis=1),
        np.take_along_axis(distance, order, axis=1),
    )
    return Sampler(cells, rows, cols, points, weights, least_cover=1e-6, spares=spares)
