"""Series in NetCDF: one alone, or stations in any of CF's layouts for time series."""

from typing import Any, NamedTuple

import numpy as np

from ktarma.core.errors import InputError
from ktarma.data.field import UNNAMED, Cells, Ints
from ktarma.data.files import limits
from ktarma.data.grids.cf_axes import degrees, find_axis, not_a_grid, value_dimensions
from ktarma.data.grids.cf_values import Variable, attribute, texts
from ktarma.data.places.geometry import wrap

_NOT_PLACES = ("member", "number", "realization", "ens", "ensemble", "lev", "level", "step", "m")


class Series(NamedTuple):
    """Stations that share their times."""

    stations: Cells
    dimension: str | None  # along which the stations lie in the variable
    fixed: dict[str, int]
    rows: Ints | None = None  # along time, where they are only some of them

    def of_time(self, time: Variable) -> Any:
        """An index into the time variable."""
        if self.rows is None:
            return ...
        return tuple(self.fixed.get(dim, self.rows) for dim in time.dimensions)


def find_series(variable: Variable, time: Variable, label: str) -> list[Series] | None:
    """None if the variable is a grid."""
    if ragged := _ragged(variable):
        dimension, owner = ragged
        stations = _stations(variable, dimension, label)
        return _one_each(stations, [np.flatnonzero(owner == at) for at in range(len(stations))])
    lat, lon = (find_axis(variable, role) for role in ("latitude", "longitude"))
    time_dims = value_dimensions(time)
    if lat is not None and lon is not None:
        if lat.ndim != 1 or lat.dimensions != lon.dimensions:
            return None
        (dimension,) = lat.dimensions
        if (dimension,) == time_dims:
            raise not_a_grid(variable, "has coordinates that change with time", label)
    else:
        sizes = zip(variable.dimensions, variable.shape, strict=True)
        others = [dim for dim, size in sizes if dim not in time_dims[-1:] and size > 1]
        if lat is not None or lon is not None or len(others) > 1:
            return None
        if not others:
            spare = [dim for dim in variable.dimensions if dim not in time_dims]
            return [Series(_stations(variable, next(iter(spare), None), label), None, {})]
        (dimension,) = others
        index = variable.group().variables.get(dimension)
        if dimension.lower() in _NOT_PLACES or (index is not None and attribute(index, "compress")):
            return None
    stations = _stations(variable, dimension, label)
    if dimension not in time_dims:
        return [Series(stations, dimension, {})]
    stamps = np.ma.masked_invalid(time[:])  # each station has its own, padded at the end
    present = ~np.moveaxis(np.ma.getmaskarray(stamps), time_dims.index(dimension), 0)
    return _one_each(stations, list(map(np.flatnonzero, present)), dimension)


def _one_each(stations: Cells, rows: list[Ints], dimension: str | None = None) -> list[Series]:
    return [
        Series(stations[at : at + 1], None, {dimension: at} if dimension else {}, own)
        for at, own in enumerate(rows)
        if len(own)
    ]


def _ragged(variable: Variable) -> tuple[str, Ints] | None:
    """The stations' dimension and each value's station, where all values lie in one row."""
    for other in variable.group().variables.values() if variable.ndim == 1 else ():
        if other.ndim == 1 and attribute(other, "sample_dimension") == variable.dimensions[0]:
            counts = np.ma.filled(other[:], 0).astype(np.int64)
            if counts.sum() > variable.size:
                raise ValueError("more values are counted than stored")
            return other.dimensions[0], np.repeat(np.arange(len(counts)), counts)
        if other.dimensions == variable.dimensions and (
            dimension := attribute(other, "instance_dimension")
        ):
            return dimension, np.ma.filled(other[:].astype(np.int64), -1)
    return None


def _stations(variable: Variable, dimension: str | None, label: str) -> Cells:
    count = len(variable.group().dimensions[dimension]) if dimension else 1
    lat = lon = np.full(count, np.nan)
    axes = [find_axis(variable, role, (dimension or "",)) for role in ("latitude", "longitude")]
    if all(axis is not None and axis.size == count for axis in axes):
        lat = degrees(variable, axes[0], "latitude", label).ravel()
        lon = wrap(degrees(variable, axes[1], "longitude", label).ravel()).round(5)
    choices = _names(variable, dimension)
    if not np.isnan(lat + lon).any():
        # Text outranks coordinates, and those outrank a count along the dimension.
        counts = [[str(at + base) for at in range(count)] for base in (0, 1)]
        choices = [x for x in choices if x not in counts] + [Cells.at(lat, lon).name.tolist()]
    choices.append([UNNAMED] if count == 1 else [str(at + 1) for at in range(count)])
    for names in choices:
        if len(set(names)) == len(names) == count and all(names):
            limits.check_name(max(names, key=len), label)
            return Cells(np.array(names, dtype=str), lat, lon)
    raise InputError(f"{label} has no stations; fetch it again.")


def _names(variable: Variable, dimension: str | None) -> list[list[str]]:
    """The variables that could name the stations, the likeliest first."""
    ranked = []
    for other in variable.group().variables.values():
        if value_dimensions(other) != ((dimension,) if dimension else ()):
            continue
        name, is_text = other.name.lower(), np.dtype(other.dtype).kind in "SUO"
        marks = (
            is_text and name in ("name", "station_name", "site_name", f"{dimension}_name"),
            attribute(other, "cf_role") == "timeseries_id",
            is_text and other.name == dimension,
            is_text and "name" in name,
            name in ("station", "station_id", "site", "id") or other.name == dimension,
        )
        if any(marks):
            ranked.append((marks.index(True), texts(other)))
    return [names for _, names in sorted(ranked, key=lambda pair: pair[0])]
