"""Forecasts in labelled arrays: a provider's NetCDF file, a Dataset or a DataArray."""

import re
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from ktarma.core.arrays import Array
from ktarma.core.errors import InputError
from ktarma.data.field import Cells, listing
from ktarma.data.files import limits
from ktarma.data.forecasts.axes import Axes, timing_of
from ktarma.data.forecasts.domain import Cut
from ktarma.data.forecasts.fields import (
    MEANS,
    Fields,
    Wanted,
    choose_variable,
    kind_of,
    nominal_starts,
    not_monthly,
    with_start_days,
)
from ktarma.data.forecasts.points import EVERYWHERE

_MEMBERS = ("member", "number", "m", "ensmem", "ens", "ensemble", "realization", "ensemble_member")
_STATIONS = ("station", "station_name", "place", "cell_name", "cell", "site")
_BLOCK = 20_000_000  # values read at once


def read_opened(raw: Any, label: str, wanted: Wanted) -> Fields:
    """Lazily, and with the dates as stored: xarray cannot decode 'months since'."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", xr.SerializationWarning)  # about two fill values
        store = xr.backends.NetCDF4DataStore(raw)
        dataset = xr.open_dataset(store, decode_times=False, decode_timedelta=False, cache=False)
    return read_dataset(dataset, label, wanted)


def read_dataset(dataset: xr.Dataset, label: str, wanted: Wanted) -> Fields:
    bounds = {each.attrs.get("bounds") for each in dataset.variables.values()}
    described = {
        str(name): " ".join(str(data.attrs.get(key, "")) for key in ("long_name", "standard_name"))
        for name, data in dataset.data_vars.items()
        if data.dtype.kind in "iuf" and name not in bounds and data.ndim
    } or {str(name): "" for name, data in dataset.data_vars.items() if data.dtype.kind in "iuf"}
    name = choose_variable(described, wanted.variable, label)
    if (mean := dataset[name].attrs.get("GRIB_dataType", MEANS[0])) not in MEANS:
        raise not_monthly(label, f"its GRIB type is {mean}, not a monthly mean forecast")
    axes = Axes(dataset[name], dataset, label)
    timing = timing_of(axes)
    data, units = axes.data.variable, str(axes.data.attrs.get("units", ""))
    kind = kind_of(name, described[name], units, wanted)
    cut, across = _cut(axes, wanted, kind == "rain")
    along = [dim for dim in data.dims if dim not in across]
    system = _system(axes)
    dating = [timing.start.month, timing.start.day, timing.target]
    member = _members(axes, along, {dim for axis in dating for dim in axis.dims})

    def by_row(axis: xr.DataArray) -> Array:
        if not set(axis.dims) <= set(along):
            raise InputError(f"{label}: its dates differ from place to place; give it one axis.")
        sizes = {dim: data.sizes[dim] for dim in along}
        return np.ravel(axis.variable.set_dims(sizes).transpose(*along).values)

    month, day, target = map(by_row, dating)
    if not len(month):
        raise InputError(f"{label} has no forecasts along its axes; fetch it again.")
    limits.check_size(label, len(cut.points), len(month))
    if len(wanted.cells):
        values = _values(data, along, across, cut, wanted)
        held = ~np.isnan(values).all(axis=1)
        if timing.between is not None and by_row(timing.between)[held].any():
            raise not_monthly(label, "some of its periods end within a month")
    else:
        values, held = np.empty((len(month), 0)), np.ones(len(month), bool)
    members = with_start_days(by_row(member), month, day)
    start = nominal_starts(month[held], day[held], target[held], wanted.found)
    wanted.found.state("format", f"labelled array with {timing.layout}")
    wanted.found.state("variable", name)
    return Fields(
        label,
        cut,
        start,
        target[held],
        members[held],
        values[held],
        f"{name} {data.attrs.get('long_name', '')}".strip(),
        kind,
        units,
        _model(data, dataset),
        system,
        timing.length,
        " ".join(str(x) for each in (data, dataset) for x in each.attrs.values()),
    )


def _values(data: xr.Variable, along: list, across: list, cut: Cut, wanted: Wanted) -> Array:
    """By row. A wide field of many members is large, so it is read and averaged in parts."""
    shape = [data.sizes[dim] for dim in across]
    if across:
        # The library reads a slice at once, but a list of positions one by one.
        used = np.unravel_index(np.concatenate([cut.near, cut.wide[cut.wide >= 0]]), shape)
        box = tuple(slice(at.min(), at.max() + 1) for at in used)
        inside = np.arange(np.prod(shape)).reshape(shape)[box].ravel()
        data = data.isel(dict(zip(across, box, strict=True)))
        wide = np.where(cut.wide < 0, -1, np.searchsorted(inside, cut.wide))
        cut = replace(cut, near=np.searchsorted(inside, cut.near), wide=wide)
    parts, sizes = [data], [data.sizes[dim] for dim in along]
    if data.size > _BLOCK and along:
        longest = along[int(np.argmax(sizes))]
        count = max(_BLOCK * max(sizes) // data.size, 1)
        parts = [data.isel({longest: slice(at, at + count)}) for at in range(0, max(sizes), count)]
    cuts = []
    for part in parts:
        values = part.compute().transpose(*along, *across).values
        rows = values.shape[: len(along)]
        cuts.append(cut(values.reshape(int(np.prod(rows)), -1), wanted.found).reshape(*rows, -1))
    values = np.concatenate(cuts, axis=int(np.argmax(sizes or [0])))
    return values.reshape(-1, values.shape[-1])


def _system(axes: Axes) -> str:
    """A centre's number for the version of its model, as a coordinate or an attribute."""
    attributes = axes.whole.attrs | axes.data.attrs
    axis = axes.find("system")
    given = attributes.get("GRIB_system", attributes.get("system", "")) if axis is None else axis
    systems = {str(each).removesuffix(".0") for each in np.ravel(given)} - {"", "nan"}
    if len(systems) > 1:
        raise InputError(
            f"{axes.label} mixes forecast systems ({listing(sorted(systems))}); "
            "give each its own file and entry in `forecasts`."
        )
    return "".join(f"system {each}" for each in systems)


def _model(data: xr.Variable, dataset: xr.Dataset) -> str:
    if "GRIB_system" in data.attrs and "GRIB_centre" in dataset.attrs:
        return f"{dataset.attrs['GRIB_centre']} system {data.attrs['GRIB_system']}"
    title = re.match(r"(\S+) prate \d{6} ", str(data.attrs.get("long_name", "")))
    return title[1] if title else ""


def _members(axes: Axes, along: list, dated: set) -> xr.DataArray:
    """Each field's member, as text. Any other axis must have a single value."""
    names = axes.find(*_MEMBERS)
    for dim in along:
        size = axes.data.sizes[dim]
        if str(dim).lower() in _MEMBERS and names is None:
            names = xr.DataArray(np.arange(size), dims=[dim])
        elif size > 1 and dim not in dated and (names is None or dim not in names.dims):
            raise InputError(
                f"{axes.label} has an axis `{dim}` that is no start, month, member or place; "
                "select one of its values, or rename it `member` to average over it."
            )
    if names is None:
        return xr.DataArray("")
    return names.copy(data=np.vectorize(lambda name: str(name).removesuffix(".0"))(names.values))


def _cut(axes: Axes, wanted: Wanted, rain: bool) -> tuple[Cut, list]:
    """What to keep of the variable, and the dimensions that its points lie on."""

    def of_points(points: Cells) -> Cut:
        return wanted.domain.of_points(_distinct(points, axes.label), rain)

    lat, lon = axes.find("lat", "latitude", "y"), axes.find("lon", "longitude", "x")
    station = axes.find(*_STATIONS)
    names = None if station is None else np.ravel(station.values).astype(str)
    if names is not None:
        limits.check_name(max(names.tolist(), key=len, default=""), axes.label)
    if lat is None or lon is None or np.isnan(lat.values).all():
        if station is None or names is None:
            return of_points(EVERYWHERE), []
        return of_points(Cells.named(names)), list(station.dims)
    if lat.ndim > 1 or lon.ndim > 1:
        raise InputError(f"{axes.label} is not on a latitude–longitude grid; regrid it to one.")
    y, x = (np.ravel(axis.values).astype(float) for axis in (lat, lon))
    if lat.dims == lon.dims:
        points = Cells.at(y, x)
        if station is not None and names is not None and station.dims == lat.dims:
            points = Cells(names, points.lat, points.lon)
        return of_points(points), list(lat.dims)
    cut = wanted.domain.of_grid(y, x, rain, axes.label)
    _distinct(cut.points, axes.label)
    return cut, [*lat.dims, *lon.dims]


def _distinct(points: Cells, label: str) -> Cells:
    names, counts = np.unique(np.char.lower(points.name), return_counts=True)
    if (counts > 1).any():
        raise InputError(f"{label} has the place {names[counts.argmax()]} twice; keep one.")
    return points
