"""NetCDF files of grids or stations, as layers."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import netCDF4
import numpy as np
from numpy.typing import NDArray

from ktarma.core.errors import InputError
from ktarma.data.field import Ints
from ktarma.data.files import limits
from ktarma.data.files.kinds import DataFile
from ktarma.data.formats.netcdf import Packing, Variable, attribute, least_size, texts
from ktarma.data.grids import cf_axes
from ktarma.data.grids.cf_axes import Series, find_axis, find_series, value_dimensions
from ktarma.data.grids.cf_time import cdo_method, read_times, time_method
from ktarma.data.grids.layer import Layer, Meaning, Offer, OpenFile, Times, damaged
from ktarma.data.grids.periods import check_year_in_name
from ktarma.data.variables import is_rain_name

_RAIN_STANDARD_NAME = re.compile(
    r"(lwe_)?(thickness_of_)?(precipitation|rainfall)_(amount|flux|rate)"
)
_ABOUT_ANOTHER = re.compile(r"err|flag|qual|uncert|count|_cnt|_qc|anom|prob", re.IGNORECASE)


def offers(file: DataFile, opened: OpenFile) -> list[Offer]:
    with opened(file, netCDF4.Dataset) as dataset:
        is_classic = dataset.data_model.startswith("NETCDF3")
        if is_classic and file.path.stat().st_size < least_size(dataset):
            raise damaged(file)
        return list(_offers_in(dataset, file, opened))


def _offers_in(group: Any, file: DataFile, opened: OpenFile) -> Iterator[Offer]:
    variables = group.variables.values()
    helpers, ancillary = (
        {name for x in variables for link in links for name in attribute(x, link).split()}
        for links in (("bounds", "climatology", "coordinates"), ("ancillary_variables",))
    )
    for variable in variables:
        name = variable.name
        if name in helpers or name in group.dimensions or cf_axes.is_coordinate_name(name):
            continue
        if not variable.ndim or np.dtype(variable.dtype).kind not in "iuf":
            continue
        time = find_axis(variable, "time")
        if variable.ndim == 1 and time is None and find_axis(variable, "latitude") is None:
            continue
        is_rain = (name not in ancillary and not _ABOUT_ANOTHER.search(name)) and bool(
            is_rain_name(name)
            or _RAIN_STANDARD_NAME.fullmatch(attribute(variable, "standard_name"))
        )
        path = f"{group.path.rstrip('/')}/{name}"
        for position, level in enumerate(cf_axes.levels(variable)):
            load = partial(_layers, file, opened, path, position)
            dated = time is not None
            yield Offer(name, level, load, is_rain, dated, dated and variable.ndim == 1)
    for inner in group.groups.values():
        yield from _offers_in(inner, file, opened)


@dataclass(frozen=True)
class _Reader:
    file: DataFile
    opened: OpenFile
    path: str
    packing: Packing
    dims: tuple[str | None, ...]  # of the steps, rows and columns; None for a scalar
    fixed: dict[str, int]
    steps: Ints | None = None  # where the layer's steps lie, if they are not all

    def __call__(self, steps: Ints, rows: slice, cols: slice) -> NDArray:
        steps = steps if self.steps is None else self.steps[steps]
        run = slice(steps[0], steps[-1] + 1) if (np.diff(steps) == 1).all() else steps
        chosen: dict[str | None, Any] = dict(zip(self.dims, (run, rows, cols), strict=True))
        with self.opened(self.file, netCDF4.Dataset) as dataset:
            variable = dataset[self.path]
            names = variable.dimensions
            index = tuple(chosen.get(dim, self.fixed.get(dim, 0)) for dim in names)
            block = self.packing.read(variable, index)
            kept = [dim for dim in names if dim in self.dims]
            block = block.transpose([kept.index(dim) for dim in self.dims if dim is not None])
        return np.expand_dims(block, [at for at, dim in enumerate(self.dims) if dim is None])


def _layers(file: DataFile, opened: OpenFile, path: str, level: int) -> list[Layer]:
    with opened(file, netCDF4.Dataset) as dataset:
        variable, label = dataset[path], file.label
        limits.check_axes(label, variable.shape)
        time = find_axis(variable, "time")
        if time is None:
            raise InputError(
                f"'{variable.name}' in {label} has no time axis; give daily or monthly values."
            )
        levels = find_axis(variable, "air_pressure")
        fixed = dict.fromkeys(levels.dimensions, level) if levels is not None else {}
        reader = _Reader(file, opened, path, Packing(variable), (), fixed)
        if (series := find_series(variable, time, label)) is not None:
            return [x for each in series for x in _station_layers(variable, time, each, reader)]
        lat, lon = (find_axis(variable, role) for role in ("latitude", "longitude"))
        (lat_dim, lat), (lon_dim, lon) = cf_axes.grid_axes(variable, lat, lon, label)
        times = read_times(time, label, attribute(variable, "GRIB_stepType"))
        check_year_in_name(file.path.name, times, label)
        reader = replace(reader, dims=(_time_dimension(time, {}), lat_dim, lon_dim))
        meaning = _meaning(variable, time, times, reader, lat)
        return _by_version(variable, Layer(label, "NetCDF grid", lat, lon, times, meaning, reader))


def _station_layers(
    variable: Variable, time: Variable, series: Series, reader: _Reader
) -> list[Layer]:
    label, stations = reader.file.label, series.stations
    times = read_times(time, label, attribute(variable, "GRIB_stepType"), series.of_time(time))
    dims = (_time_dimension(time, series.fixed), None, series.dimension)
    reader = replace(reader, dims=dims, fixed=reader.fixed | series.fixed, steps=series.rows)
    meaning = _meaning(variable, time, times, reader, np.empty(0))
    layer = Layer(label, "NetCDF series", stations.lat, stations.lon, times, meaning, reader)
    return _by_version(variable, replace(layer, stations=stations))


def _time_dimension(time: Variable, fixed: dict[str, int]) -> str | None:
    sizes = dict(zip(value_dimensions(time), time.shape, strict=False))
    return max((dim for dim in sizes if dim not in fixed), key=sizes.__getitem__, default=None)


def _meaning(
    variable: Variable, time: Variable, times: Times, reader: _Reader, lat: NDArray
) -> Meaning:
    group, cell_methods = variable.group(), attribute(variable, "cell_methods")
    if "over years" in cell_methods and np.ptp(times.months) < 12:
        raise InputError(
            f"{reader.file.label} holds a climatology, not a series; give each year's values."
        )
    step_type = attribute(variable, "GRIB_stepType")
    method, by_cdo = cdo_method(attribute(group, "history"))
    method = method or time_method(cell_methods, time.name)
    if times.exact and step_type and not method:
        method = "sum" if step_type == "accum" else "mean"
    about = " ".join([reader.file.path.name, *(attribute(group, x) for x in ("title", "source"))])
    tenth = attribute(variable, "GRIB_jDirectionIncrementInDegrees") == "0.1" or (
        len(lat) > 1 and abs(abs(lat[1] - lat[0]) - 0.1) < 1e-3
    )
    meaning = Meaning(
        attribute(variable, "units") or attribute(variable, "unit") or attribute(variable, "Units"),
        "the variable's attribute",
        method,
        by_cdo,
        step_type,
        land=tenth or bool(re.search(r"era5?[-_ ]?land", about, re.IGNORECASE)),
        by_day="time_shift" in time.ncattrs(),
        season=attribute(variable, "season") or attribute(group, "season"),
        from_iri=time.name == "T",
        valid_range=reader.packing.valid_range,
    )
    if not meaning.units and variable.name in ("rf", "RAINFALL") and _is_daily(times):
        return replace(meaning, units="mm", units_from="IMD's format")
    return meaning


def _is_daily(times: Times) -> bool:
    return len(times.stamps) > 1 and np.diff(np.sort(times.stamps)).min() == 86400


def _by_version(variable: Variable, layer: Layer) -> list[Layer]:
    """A layer for each slice along `expver`, with the steps that are ERA5T marked."""
    reader, count = layer.read, len(layer.times.stamps)
    assert isinstance(reader, _Reader)
    for dim, size in zip(variable.dimensions, variable.shape, strict=True):
        if size != 1 and dim not in (*reader.dims, *reader.fixed, "expver"):
            raise InputError(
                f"'{variable.name}' in {layer.label} has {size} values along '{dim}'; "
                "keep one or the mean."
            )
    expver = variable.group().variables.get("expver")
    if expver is None:
        return [layer]
    early = np.array([text.strip("0.") == "5" for text in texts(expver)])
    if "expver" not in variable.dimensions:
        return [replace(layer, provisional=early if len(early) == count else bool(early.all()))]
    return [
        replace(layer, provisional=flag, read=replace(reader, fixed=reader.fixed | {"expver": at}))
        for at, flag in enumerate(early.tolist())
    ]
