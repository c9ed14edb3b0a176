"""Which of a model's points serve which places."""

import numpy as np

from ktarma.core.arrays import Array
from ktarma.core.errors import InputError
from ktarma.data.field import Cells, folded, listing
from ktarma.data.places.geometry import TOLERANCE, bounds_of, describe, lattice_steps, wrap

_MARGIN_STEPS = 2
_REACH = 2.5  # degrees of arc from a scattered point: the step of the coarsest models' grids


class Unreached(InputError):
    """A model has no point near the places."""


EVERYWHERE = Cells.named(["all"])  # the one point of a series that names no place


def _located(cells: Cells) -> Array:
    return ~np.isnan(cells.lat + cells.lon)


def weights_of(points: Cells, cells: Cells) -> Array:
    weights = np.zeros((len(cells), len(points)))
    located = _located(cells)
    placed = _located(points)
    if len(points) == 1 and (placed[0] or points.name[0] == EVERYWHERE.name[0]):
        weights[:] = 1  # stands wherever no distance can be measured
    if located.any() and placed.any():
        steps = lattice_steps(points.lat[placed], points.lon[placed])
        pair = points[placed], cells[located]
        weights[np.ix_(located, placed)] = _bilinear(*pair, steps) if steps else _nearest(*pair)
    position = {folded(name): at for at, name in enumerate(points.name)}
    for row, name in enumerate(cells.name):
        if (at := position.get(folded(name))) is not None:
            weights[row] = 0
            weights[row, at] = 1
    return weights


def reached(points: Cells, cells: Cells) -> Array:
    """Which cells the points serve; in blocks, since all the weights may not fit in memory."""
    blocks = (cells[at : at + 5000] for at in range(0, len(cells), 5000))
    return np.concatenate([weights_of(points, block).any(axis=1) for block in blocks])


def _bilinear(points: Cells, cells: Cells, steps: tuple[float, float]) -> Array:
    lat, row = np.unique(points.lat, return_inverse=True)
    lon, column = np.unique(points.lon, return_inverse=True)
    dy = np.abs(cells.lat[:, None] - lat) / steps[0]
    dx = np.abs(wrap(cells.lon[:, None] - lon)) / steps[1]
    down, across = (np.where(away < 1 - TOLERANCE, 1 - away, 0) for away in (dy, dx))
    weights = down[:, row]
    weights *= across[:, column]
    # A whole step from every point, the weights above have all fallen to zero.
    for cell in np.flatnonzero(~weights.any(axis=1)):
        y, x = dy[cell, row], dx[cell, column]
        away = np.hypot(y, x)
        weights[cell] = (np.maximum(y, x) <= 1 + TOLERANCE) & (away <= away.min() + TOLERANCE)
    total = weights.sum(axis=1, keepdims=True)
    return np.divide(weights, total, out=weights, where=total > 0)


def _nearest(points: Cells, cells: Cells) -> Array:
    cosine = _on_sphere(cells) @ _on_sphere(points).T
    weights = np.zeros_like(cosine)
    near = cosine.max(axis=1) >= np.cos(np.radians(_REACH + TOLERANCE))
    weights[near, cosine.argmax(axis=1)[near]] = 1
    return weights


def _on_sphere(cells: Cells) -> Array:
    lat, lon = np.radians(cells.lat), np.radians(cells.lon)
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def around(lat: Array, lon: Array, cells: Cells, margins: Array) -> tuple[Array, Array]:
    """Which latitudes, and which longitudes, lie within the margins of the cells' box."""
    cells = cells[_located(cells)]
    if not len(cells):
        return np.zeros(len(lat), bool), np.zeros(len(lon), bool)
    north, west, south, east = bounds_of(cells.lat, cells.lon)
    dy, dx = margins + TOLERANCE
    return (lat >= south - dy) & (lat <= north + dy), (
        lon - west + dx
    ) % 360 <= east - west + 2 * dx


def window(lat: Array, lon: Array, cells: Cells, label: str) -> tuple[Array, Array, Cells]:
    """The rows and columns of a grid around the cells, and their points row by row."""
    if not (np.abs(lat) <= 90 + TOLERANCE).all() or not (np.abs(lon) <= 720).all():
        raise InputError(f"{label} has coordinates that are not degrees; regrid it to degrees.")
    if len(lat) == len(lon) == 1:
        return np.zeros(1, int), np.zeros(1, int), Cells.at(lat, lon)
    gaps = [np.diff(np.unique(axis)) for axis in (lat, lon)]
    margins = np.array([_MARGIN_STEPS * np.median(gap) if len(gap) else _REACH for gap in gaps])
    rows, columns = map(np.flatnonzero, around(lat, lon, cells, margins))
    if not len(rows) or not len(columns):
        corners = np.meshgrid(np.array([lat.min(), lat.max()]), lon)
        raise unreached(label, Cells.at(*(axis.ravel() for axis in corners)), cells)
    # Some global grids repeat their first meridian at the end.
    columns = np.sort(columns[np.unique(wrap(lon[columns]).round(4), return_index=True)[1]])
    y, x = np.meshgrid(lat[rows], lon[columns], indexing="ij")
    return rows, columns, Cells.at(y.ravel(), x.ravel())


def near(points: Cells, cells: Cells) -> Array:
    """Which of a list of points are worth keeping for the cells."""
    if len(points) == 1:
        return np.ones(1, bool)
    steps = lattice_steps(points.lat, points.lon)
    narrowing = np.cos(np.radians(np.abs(cells.lat[_located(cells)]).max(initial=0)))
    margins = _MARGIN_STEPS * np.array(steps) if steps else _REACH / np.array([1, narrowing])
    rows, columns = around(points.lat, points.lon, cells, margins)
    names = set(map(folded, cells.name))
    return (rows & columns) | np.array([folded(name) in names for name in points.name], bool)


def unreached(label: str, points: Cells, cells: Cells) -> Unreached:
    if not _located(points).any():
        return Unreached(
            f"{label} has forecasts for {listing(points.name, 3)}, but the rain is for "
            f"{listing(cells.name, 3)}; use the same names, or give both lat and lon."
        )
    if not _located(cells).any():
        return Unreached(
            f"{label} places its forecasts by coordinates, but the rain's places have none; "
            "give the rain lat and lon, or give the forecasts as a table by `station`."
        )
    covered, wanted = (
        describe(bounds_of(each.lat[_located(each)], each.lon[_located(each)]))
        for each in (points, cells)
    )
    return Unreached(
        f"{label} covers {covered}, which reaches none of the rain's places at {wanted}; "
        "use forecasts for that area."
    )
