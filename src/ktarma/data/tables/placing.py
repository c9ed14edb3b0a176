"""From a table's places to a region's, or to the cells that a covariate is wanted on."""

from dataclasses import replace

import numpy as np

from ktarma.core.errors import InputError
from ktarma.data.field import UNNAMED, Cells, Field, Findings, Floats, Ints, folded, listing
from ktarma.data.files import limits
from ktarma.data.places.geometry import lattice_steps
from ktarma.data.places.regions import Region
from ktarma.data.places.regrid import Sampler, covariate_sampler, rain_sampler
from ktarma.data.tables.places import SAME_PLACE


def placed(field: Field, target: Region | Cells, label: str, found: Findings) -> Field:
    """A table's places, or a NetCDF file's stations, on the region or the wanted cells."""
    given = field.cells, field.values, range(field.first, field.first + len(field.values))
    if isinstance(target, Cells):
        return replace(field, cells=target, values=_on_cells(*given, target, label, found))
    cells, values = _in_region(*given, target, label, found)
    return replace(field, cells=cells, values=values)


def _in_region(
    cells: Cells, values: Floats, months: range, region: Region, label: str, found: Findings
) -> tuple[Cells, Floats]:
    located = not np.isnan(cells.lat).any()
    if region.cells is not None:
        at = _positions(region.cells, cells)
        if (at < 0).any() and region.bounds and lattice_steps(cells.lat, cells.lon):
            sampler = rain_sampler(*_axes(cells, label), region, label, found)
            return sampler.cells, _sampled(sampler, cells, values, months, found)
        if (at < 0).all():
            held = "no place names" if list(cells.name) == [UNNAMED] else listing(cells.name, 3)
            raise InputError(
                f"None of the places in the region ({region.label}) is in {label}, which has "
                f"{held}; set `region` to all, or list the table's places."
            )
        if (at < 0).any():
            found.add("listed, but not in the table", "left out", places=region.cells.name[at < 0])
        keep = np.isin(np.arange(len(cells)), at)
    elif region.bounds is None:
        return cells, values
    elif not located:
        raise InputError(f"{label} has no coordinates; add lat and lon, or set `region` to all.")
    elif not (keep := region.contains(cells.lat, cells.lon)).any():
        raise region.nothing_in(label, cells.lat, cells.lon)
    return cells[keep], values[:, keep]


def _on_cells(
    cells: Cells, values: Floats, months: range, wanted: Cells, label: str, found: Findings
) -> Floats:
    at = _positions(wanted, cells)
    if (at >= 0).all():
        return values[:, at]
    if len(cells) == 1:
        found.add("the table holds one series", "used for every cell")
        return np.repeat(values, len(wanted), axis=1)
    if lattice_steps(cells.lat, cells.lon):
        sampler = covariate_sampler(*_axes(cells, label), wanted, label, found)
        return _sampled(sampler, cells, values, months, found)
    raise InputError(
        f"{label} has no values for {listing(wanted.name[at < 0], 3)}; give it the rainfall's "
        "names or coordinates, a regular grid, or a single series."
    )


def _positions(wanted: Cells, held: Cells) -> Ints:
    """Where each wanted place is held, by name or else by coordinates; -1 if it is not."""
    by_name = {folded(name): at for at, name in enumerate(held.name)}
    at = np.array([by_name.get(folded(name), -1) for name in wanted.name])
    apart = np.hypot(held.lat[at] - wanted.lat, held.lon[at] - wanted.lon) > SAME_PLACE
    by_point = {point: at for at, point in enumerate(_points(held))}
    return np.where((at < 0) | apart, [by_point.get(point, -1) for point in _points(wanted)], at)


def _points(cells: Cells) -> list[tuple[float, float]]:
    # NaN equals nothing, so places without coordinates never match.
    return list(zip(cells.lat.round(3).tolist(), cells.lon.round(3).tolist(), strict=True))


def _axes(cells: Cells, label: str) -> tuple[Floats, Floats]:
    lat, lon = np.unique(cells.lat), np.unique(cells.lon)
    limits.check_size(label, len(lat) * len(lon), 1)
    return lat, lon


def _sampled(
    sampler: Sampler, cells: Cells, values: Floats, months: range, found: Findings
) -> Floats:
    rows, cols = (np.unique(axis, return_inverse=True)[1] for axis in (cells.lat, cells.lon))
    grid = np.full((rows.max() + 1, cols.max() + 1), np.nan)
    sampled = np.empty((len(months), len(sampler.cells)))
    for at, month in enumerate(months):
        grid[rows, cols] = values[at]
        sampled[at] = sampler(grid[np.ix_(sampler.rows, sampler.cols)].ravel(), month, found)
    return sampled
