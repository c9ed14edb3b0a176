"""Where a NetCDF variable's values lie: on a grid, or at stations in any of CF's layouts."""

from typing import Any, NamedTuple

import numpy as np

from ktarma.core.errors import InputError
from ktarma.data.field import UNNAMED, Cells, Floats, Ints
from ktarma.data.files import limits
from ktarma.data.formats.netcdf import Variable, attribute, texts
from ktarma.data.places.geometry import wrap

# Names in order of preference: where there are both, `time` is when a forecast started.
_NAMES = {
    "time": ("valid_time", "time", "date", "t", "year"),
    "latitude": ("latitude", "lat", "lats", "nav_lat", "y"),
    "longitude": ("longitude", "lon", "long", "lons", "nav_lon", "x"),
    "air_pressure": ("pressure_level", "level", "lev", "plev", "isobaricinhpa", "pressure"),
}
_UNITS = {
    "time": (" since ",),
    "latitude": ("degrees_n", "degree_n", "degreesn", "degreen"),
    "longitude": ("degrees_e", "degree_e", "degreese", "degreee"),
    "air_pressure": ("hpa", "millibar"),
}

_NOT_PLACES = ("member", "number", "realization", "ens", "ensemble", "lev", "level", "step", "m")


def is_coordinate_name(name: str) -> bool:
    names = (*_NAMES["latitude"], *_NAMES["longitude"], "valid_time", "time", "date", "expver")
    return name.lower() in names or name.endswith(("_bnds", "_bounds", "_bound", "_bnd"))


def value_dimensions(variable: Variable) -> tuple[str, ...]:
    """Without the one that runs along the characters of a string."""
    return variable.dimensions[:-1] if variable.dtype == np.dtype("S1") else variable.dimensions


def find_axis(variable: Variable, role: str, along: tuple[str, ...] = ()) -> Variable | None:
    """The coordinate that plays `role`: a scalar, or along the variable's dimensions or `along`."""
    listed = attribute(variable, "coordinates").split()
    dimensions = set(along or variable.dimensions)
    candidates = [
        other
        for other in variable.group().variables.values()
        if other.name != variable.name
        and len(value_dimensions(other)) <= (1 if role == "air_pressure" else 2)
        and set(value_dimensions(other)) <= dimensions
        and (other.ndim or other.name in listed or role != "air_pressure")
    ]
    found = [
        other
        for name in _NAMES[role]
        for other in candidates
        # A lone letter is a coordinate only if it names a dimension.
        if other.name.lower() == name and (len(name) > 1 or other.name in other.dimensions)
    ]
    for other in candidates:
        units = attribute(other, "units").lower()
        is_linked = other.name in other.dimensions or other.name in listed
        if (is_linked or role.endswith("itude")) and (
            attribute(other, "standard_name") == role or any(u in units for u in _UNITS[role])
        ):
            found.append(other)
    if role == "time":
        # A scalar beside a true axis is a reference time, and a 2-D one belongs to forecasts.
        found.sort(key=lambda x: (x.size == 1, len(value_dimensions(x)) > 1))
    elif role == "air_pressure":
        # A station's own pressure, or one for each time, is a measurement.
        found = [x for x in found if x.name in (*x.dimensions, *listed) or x.size == 1]
    else:
        found.sort(key=lambda x: x.name.lower() in ("x", "y") and not _in_degrees(x, role))
    return found[0] if found else None


def _in_degrees(axis: Variable, role: str) -> bool:
    return attribute(axis, "units").lower().startswith(_UNITS[role])


def numbers(axis: Variable) -> Floats:
    return np.ma.filled(np.ma.asarray(axis[:]).astype(float), np.nan)


def levels(variable: Variable) -> list[float | None]:
    axis = find_axis(variable, "air_pressure")
    if axis is None or np.dtype(axis.dtype).kind not in "iuf":
        return [None]
    return list(numbers(axis).ravel() / (100 if attribute(axis, "units").lower() == "pa" else 1))


def degrees(variable: Variable, axis: Variable | None, role: str, label: str) -> Floats:
    """The axis' values, in its own shape. NaN is left for the caller to judge."""
    if axis is not None and axis.size and np.dtype(axis.dtype).kind in "iuf":
        values = numbers(axis)
        if axis.dtype == np.float32:  # 77.1 is stored as 77.099998
            distinct, at = np.unique(values, return_inverse=True)
            values = distinct.astype("f4").astype(str).astype(float)[at].reshape(values.shape)
        units = attribute(axis, "units").lower()
        mapping = variable.group().variables.get(attribute(variable, "grid_mapping"))
        turned = attribute(axis, "standard_name").startswith(("grid_", "projection")) or (
            mapping is not None
            and attribute(mapping, "grid_mapping_name") not in ("", "latitude_longitude")
            and not _in_degrees(axis, role)
        )
        too_far = (np.abs(values) > (90.001 if role == "latitude" else 720)).any()
        counted = len(axis.name) == 1 and not units and values.flat[0] == 0
        if not (too_far or turned or counted or units in ("m", "km", "radians", "radian")):
            return values.round(5)
    raise not_a_grid(variable, f"has no {role} axis in degrees", label)


def not_a_grid(variable: Variable, cause: str, label: str) -> InputError:
    return InputError(
        f"'{variable.name}' in {label} {cause}; regrid it to a regular latitude–longitude grid."
    )


def grid_axes(
    variable: Variable, lat: Variable | None, lon: Variable | None, label: str
) -> list[tuple[str | None, Floats]]:
    """The dimension and values of latitude, then longitude. 2-D ones must repeat a 1-D one."""
    axes: list[tuple[str | None, Floats]] = []
    for axis, role in ((lat, "latitude"), (lon, "longitude")):
        values = degrees(variable, axis, role, label)
        assert axis is not None
        if np.isnan(values).any():
            raise not_a_grid(variable, f"has gaps in its {role}s", label)
        dims = list(axis.dimensions) or [None]
        if values.ndim == 2:
            taken = axes[0][0] if axes else None
            varies = [np.ptp(values, axis=at).max() > 1e-4 for at in (0, 1)]
            if all(varies):
                raise not_a_grid(variable, "is on a rotated, projected or curved grid", label)
            along = varies.index(True) if any(varies) else int(dims[0] == taken)
            dims, values = [dims[along]], values[0] if along else values[:, 0]
        axes.append((dims[0], values.ravel()))
    if axes[0][0] is not None and axes[0][0] == axes[1][0]:
        raise not_a_grid(variable, "has latitude and longitude along one dimension", label)
    return axes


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
