"""Sea-surface temperature on the one grid that the outlook uses, whatever grid it came on."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ktarma.core.arrays import Array
from ktarma.core.errors import InputError
from ktarma.core.months import format_month, month_of
from ktarma.data.catalog import find_files
from ktarma.data.field import Findings, Note, listing
from ktarma.data.files.kinds import DataFile, unpacked
from ktarma.data.grids.layer import Layer, Meaning, OpenFile, Times, month_starts
from ktarma.data.grids.periods import periods_of
from ktarma.data.places.geometry import wrap

STEP = 4.0  # degrees; each value is the mean of a box this wide around its node
LAT, LON = np.arange(-28, 29, STEP), np.arange(0, 360, STEP)
FIRST = month_of(1948, 1)  # earlier ships left much of the tropical Pacific unmeasured
POINTER = "is a grid of sea-surface temperature; give it as `sst` (--sst), not as a covariate"

_TROPICS = np.abs(LAT) <= 20
_LEAST_COVER = 0.3  # of a box
_LEAST_OF_A_MONTH = 0.65  # for daily data
_BLOCK = 8_000_000  # values read at once
# In order of preference: an anomaly's base period differs between a product's versions.
_NAMES = (
    r"sst|tos|analysed_sst|sea_surface_temp(erature)?",
    r"(?!.*(err|std|unc|mask|flag|count))(.*sst.*|tos_?a.*)",
)
_TEMPERATURE = re.compile(r"(deg(rees?)?|[°º])?[ _]?(c|k|celsius|kelvins?|centigrade)?")
_NCEI_NAME = re.compile(r"ersst\.v\w+\.(\d{4})(0[1-9]|1[0-2])\.nc4?")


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


def read_ocean(source: Any) -> Ocean:
    """The ocean from 1948 on, in a file, a folder, a pattern, a list of them or a DataArray.

    The grid is of latitude and longitude, at any resolution, and spans the tropics. Its values
    are totals in °C or K, or anomalies.
    """
    if isinstance(source, Ocean):
        return source
    found = Findings()
    with _opened(source) as (name, layers):
        label = listing(dict.fromkeys(layer.label for layer in layers), most=2)
        down, across = _shares(layers[0].lat, LAT), _shares(layers[0].lon, LON)
        _check_grids(layers, down, across)
        steps = []
        for layer, periods in zip(layers, periods_of(layers, name, Findings()), strict=True):
            if len(kept := np.flatnonzero(periods.month >= FIRST)):
                share = periods.length / periods.month_length
                when = periods.month[kept], periods.start[kept], share[kept]
                steps.append((*when, _box_means(layer, kept, down, across)))
    if not steps:
        raise InputError(f"{label} ends before 1948, from when the ocean is used; use later data.")
    first, values = _monthly(label, *map(np.concatenate, zip(*steps, strict=True)))
    held = np.isfinite(values[:, _TROPICS]).mean(axis=(1, 2)) > 0.4  # 76% of the tropics are sea
    if not held.any():
        raise InputError(
            f"{label} has no month with temperatures in °C or K for most of the sea from 20°S to "
            "20°N; use a whole grid of sea-surface temperature, such as `ersst`."
        )
    values[~held] = np.nan
    begin, end = np.flatnonzero(held)[[0, -1]].tolist()
    if len(gaps := np.flatnonzero(~held[begin:end])):
        found.add("no values for most of the tropics", "left missing", first + begin + gaps)
    facts = {"source": label, "format": layers[0].format, "variable": name}
    facts["values"] = _kind_of_values(values[held], first + np.flatnonzero(held), label)
    facts["months"] = f"{format_month(first + begin)} to {format_month(first + end)}"
    return Ocean(first + begin, values[begin : end + 1], found.notes("sst"), facts)


def looks_like_ocean(source: Any, variable: str | None = None) -> bool:
    """Whether `source`, or its `variable`, is named as SST is and spans the tropics."""
    try:
        if isinstance(source, str | os.PathLike | list | tuple):
            source = find_files(source)[:1]
        elif not hasattr(source, "dims"):
            return False
        with _opened(source) as (name, layers):
            _check_grids(layers, _shares(layers[0].lat, LAT), _shares(layers[0].lon, LON))
    except InputError:
        return False
    return any(re.fullmatch(names, (variable or name).lower()) for names in _NAMES)


@contextmanager
def _opened(source: Any) -> Iterator[tuple[str, list[Layer]]]:
    """The variable's name, and its layers."""
    if hasattr(source, "dims"):
        yield _from_xarray(source)
        return
    given = source if isinstance(source, list | tuple) else [source]
    if not all(isinstance(each, str | os.PathLike) for each in given):
        raise InputError(
            f"The ocean cannot be read from this {type(source).__name__}; give a path, or a "
            "DataArray by time, lat and lon."
        )
    with unpacked(find_files(given)) as files, closing(OpenFile()) as opened:
        _check_one_version(files)
        names, layers = zip(*(_from_file(file, opened) for file in files), strict=True)
        if len(distinct := sorted(set(names))) > 1:
            raise InputError(f"The ocean's files hold {listing(distinct)}; keep those of one kind.")
        yield names[0], [layer for each in layers for layer in each]


def _check_one_version(files: Sequence[DataFile]) -> None:
    found = ((re.search(r"(?:sst|\b|_)v(\d[a-z]?)(?![a-z\d])", x.path.name), x) for x in files)
    if len(versions := {match[1]: file.label for match, file in found if match}) > 1:
        one, other, *_ = versions.values()
        raise InputError(
            f"{one} and {other} are of different versions, whose temperatures differ; "
            "keep the files of one."
        )


def _choose(names: Sequence[str], label: str) -> str:
    for pattern in _NAMES:
        if len(matches := [name for name in names if re.fullmatch(pattern, name.lower())]) == 1:
            return matches[0]
    if len(names) == 1:
        return names[0]
    raise InputError(
        f"{label} has no one variable of sea-surface temperature (found: "
        f"{listing(names) or 'no grid'}); call it sst."
    )


def _from_file(file: DataFile, opened: OpenFile) -> tuple[str, list[Layer]]:
    from ktarma.data.grids import grib, netcdf  # whoever only loads an ocean needs no library

    if file.kind not in ("netcdf", "grib"):
        raise InputError(
            f"{file.label} is not a NetCDF or GRIB grid, which `sst` must be; "
            "an index such as Niño3.4 is a covariate."
        )
    offers = netcdf.offers(file, opened) if file.kind == "netcdf" else grib.offers(file)
    if dated := _NCEI_NAME.fullmatch(file.path.name):
        return "sst", [_from_ncei(file, opened, month_of(int(dated[1]), int(dated[2])))]
    name = _choose(list(dict.fromkeys(offer.name for offer in offers if offer.dated)), file.label)
    surface = min((x for x in offers if x.name == name), key=lambda x: abs(x.level or 0))
    return name, surface.load()


def _from_ncei(file: DataFile, opened: OpenFile, month: int) -> Layer:
    """Dated by its name, since the time axis changes its units and calendar along the record."""
    import netCDF4

    from ktarma.data.formats.netcdf import Packing
    from ktarma.data.grids.cf_axes import numbers

    with opened(file, netCDF4.Dataset) as dataset:
        lat, lon = numbers(dataset["lat"]), numbers(dataset["lon"])

    def read(_steps: Array, rows: slice, cols: slice) -> Array:
        with opened(file, netCDF4.Dataset) as dataset:
            values = Packing(dataset["sst"]).read(dataset["sst"], (...,))
            return values.reshape(1, len(lat), len(lon))[:, rows, cols]

    return Layer(file.label, "NCEI's months", lat, lon, _times([month]), Meaning("degC"), read)


def _times(months: Any) -> Times:
    return Times(month_starts(np.asarray(months), "standard"), step="month")


def _from_xarray(data: Any) -> tuple[str, list[Layer]]:
    from ktarma.data.frames import months_of

    label = f"The ocean's {type(data).__name__}"
    if hasattr(data, "data_vars"):
        data = data[_choose([str(x) for x in data.data_vars if data[x].ndim > 2], label)]
    axes = []
    for names in ("time valid_time date t month", "lat latitude y", "lon longitude x"):
        along = [x for x in data.coords if str(x).lower() in names.split() and data[x].ndim == 1]
        axes += [data[x] for x in sorted(along, key=lambda x: x not in data.dims)[:1]]
    dims = list(dict.fromkeys(axis.dims[0] for axis in axes))
    others = {dim: size for dim, size in data.sizes.items() if dim not in dims}
    if len(dims) < 3 or set(others.values()) - {1} or any(x.dtype.kind in "OU" for x in axes[1:]):
        raise InputError(
            f"{label} has the axes {listing(data.dims)}; give it time, lat and lon alone, each "
            "with its coordinate."
        )
    data = data.isel(dict.fromkeys(others, 0)).transpose(*dims)
    times = _times(months_of(axes[0].to_index(), label))
    lat, lon = (axis.values.astype(float) for axis in axes[1:])
    meaning = Meaning(str(data.attrs.get("units", "")))
    layer = Layer(label, "labelled array", lat, lon, times, meaning, lambda *at: data[at].values)
    return str(data.name or "sst"), [layer]


def _shares(axis: Array, nodes: Array) -> Array:
    """By (node, position on `axis`): the share of the node's box that the position stands for."""
    ticks, first = np.unique((axis % 360 if nodes is LON else axis).round(4), return_index=True)
    shares = np.zeros((len(nodes), len(axis)), np.float32)
    if len(ticks) > 1:
        # Halfway to each neighbour, but not across a hole in the grid.
        gaps = np.diff(ticks, prepend=-np.inf, append=np.inf)
        usual = np.median(gaps[1:-1])
        half = np.where(gaps > 4 * usual, usual, gaps) / 2
        away = wrap(ticks - nodes[:, None])
        inside = np.minimum(away + half[1:], STEP / 2) - np.maximum(away - half[:-1], -STEP / 2)
        shares[:, first] = inside.clip(0) / STEP
    return shares


def _check_grids(layers: list[Layer], down: Array, across: Array) -> None:
    model = layers[0]
    rows, columns = (x.sum(axis=1) >= _LEAST_COVER for x in (down[_TROPICS], across))
    if model.stations is not None or rows.mean() < 0.7 or columns.mean() < 0.9:
        raise InputError(
            f"{model.label} covers latitudes {model.lat.min():g} to {model.lat.max():g} and "
            f"longitudes {model.lon.min():g} to {model.lon.max():g}, but `sst` needs a grid of the "
            "tropics, 20°S to 20°N all round the globe; use a global one, such as `ersst`."
        )
    for layer in layers:
        if not _TEMPERATURE.fullmatch(layer.meaning.units.strip().lower()):
            raise InputError(
                f"{layer.label} is in '{layer.meaning.units}', but `sst` needs sea-surface "
                "temperature in °C or K."
            )
        if not (np.array_equal(layer.lat, model.lat) and np.array_equal(layer.lon, model.lon)):
            raise InputError(
                f"{model.label} and {layer.label} are on different grids; keep one product's files."
            )


def _box_means(layer: Layer, steps: Array, down: Array, across: Array) -> Array:
    used = np.flatnonzero(down.any(axis=0))
    rows, count = slice(used[0], used[-1] + 1), max(_BLOCK // (len(used) * len(layer.lon)), 1)
    means = []
    for at in range(0, len(steps), count):
        values = _celsius(layer.read(steps[at : at + count], rows, slice(None)))
        known = ~np.isnan(values)
        total, cover = (
            down[:, rows] @ x @ across.T for x in (np.where(known, values, 0), known.astype("f4"))
        )
        means.append(total / np.where(cover >= _LEAST_COVER, cover, np.nan))
    return np.concatenate(means)


def _celsius(values: Array) -> Array:
    """With NaN for what no sea at these latitudes can be: fill values, declared or not."""
    with np.errstate(over="ignore"):
        values = values.astype(np.float32)
    values[(values > 270) & (values < 320)] -= 273.15
    warm = ((values > 15) & (values < 45)).mean(axis=(1, 2), keepdims=True) > 0.2
    values[(values <= np.where(warm, 5, -9)) | (values >= 45)] = np.nan  # land may be 0
    return values


def _monthly(
    label: str, month: Array, start: Array, share: Array, means: Array
) -> tuple[int, Array]:
    """The first month, and the mean of each month's steps."""
    _, once, twin = np.unique([month, start], axis=1, return_index=True, return_inverse=True)
    if len(once) < len(month):
        differ = (np.abs(means - means[once[twin.ravel()]]) > 0.02).any(axis=(1, 2))
        if differ.any():
            raise InputError(
                f"{label} gives two different oceans for {format_month(month[differ.argmax()])}; "
                "keep one."
            )
    held, begins = np.unique(month[once], return_index=True)
    values = np.full((held[-1] - held[0] + 1, len(LAT), len(LON)), np.nan, np.float32)
    weights = ~np.isnan(means[once]) * share[once, None, None].astype(np.float32)
    total, cover = (
        np.add.reduceat(x, begins) for x in (np.nan_to_num(means[once]) * weights, weights)
    )
    values[held - held[0]] = total / np.where(cover >= _LEAST_OF_A_MONTH, cover, np.nan)
    return int(held[0]), values


def _kind_of_values(values: Array, months: Array, label: str) -> str:
    warm = np.nanmean(values[:, _TROPICS], axis=(1, 2)) > 10
    if warm.any() and not warm.all():
        totals, anomalies = (format_month(months[at]) for at in (warm.argmax(), warm.argmin()))
        raise InputError(
            f"{label} has temperatures for {totals}, but anomalies for {anomalies}; use one kind."
        )
    return "temperatures" if warm.all() else "anomalies"
