"""Grid files to a Field: finding the variable, choosing the cells, and streaming the months."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ktarma.core.errors import InputError
from ktarma.core.months import format_month
from ktarma.data.field import Cells, Field, Ints, Request, has_moved, listing
from ktarma.data.files import limits
from ktarma.data.files.kinds import DataFile, first_day_and_length
from ktarma.data.grids import geotiff, grib, netcdf
from ktarma.data.grids.layer import (
    DAY,
    Layer,
    Meaning,
    Offer,
    OpenFile,
    Periods,
    Times,
    months_at,
    periods_of,
    seasons_of,
    seconds,
)
from ktarma.data.grids.monthly import (
    Scale,
    Window,
    has_whole_month,
    monthly_slabs,
    scale,
    with_running_totals,
)
from ktarma.data.places.geometry import TOLERANCE, wrap
from ktarma.data.places.regions import Region
from ktarma.data.places.regrid import Axis, Sampler, covariate_sampler, rain_sampler
from ktarma.data.quality import check_mean_year, coalesce
from ktarma.data.tables.headings import names_other_weather
from ktarma.data.units import parse_units, true_units
from ktarma.data.variables import is_rain_name, key, matching

Dated = tuple[Layer, Periods]

_IMD_NAMES = {"rain", "rainfall", "rf"}

_IMD_LAT = 6.5 + 0.25 * np.arange(129)
_IMD_LON = 66.5 + 0.25 * np.arange(135)
_IMD_DAY_BYTES = 4 * len(_IMD_LAT) * len(_IMD_LON)
_IMD_FILL = -999


def read_grids(
    files: Sequence[DataFile], request: Request, target: Region | Cells
) -> tuple[Field, bool]:
    """The field, and whether it is on the target. Stations are not: they come as they are."""
    with closing(OpenFile()) as opened:
        name, layers = open_layers(files, request, opened)
        every = seasons_of(layers, request) or periods_of(layers, name, request.found)
        dated = list(zip(layers, every, strict=True))
        _check_hours(dated)
        months = _months(dated, request)
        # Files for other years have no say in the grid, unless there are only those.
        dated = [x for x in dated if _reaches(x[1], months)] or dated[:1]
        for layer, periods in dated:
            request.found.state("format", layer.format)
            request.found.state("step", periods.name)
        is_grid = all(layer.stations is None for layer, _ in dated)
        if is_grid:
            field, scales = _on_target(dated, months, name, request, target)
        else:
            field, scales = _at_stations(dated, months, name, request)
    if request.rain:
        # A few years at the wettest places can pass any mean, so then only a rate is suspect.
        short = len(months) < 120
        sure = all(x.beyond_doubt or (short and not x.monthly_rate) for x in scales)
        label = layers[0].label
        check_mean_year(field.values, field.first, field.cells.name, label, unit_is_sure=sure)
    return replace(field, season=every[0].season), is_grid


def _reaches(periods: Periods, months: range) -> bool:
    return bool(((periods.month >= months.start) & (periods.month < months.stop)).any())


def _months(dated: list[Dated], request: Request) -> range:
    held = np.sort(np.concatenate([periods.month for _, periods in dated]))
    # Stamps that end their periods begin with one that belongs to the month before.
    stray = len(held) > 27 and held[0] < held[1] == held[27]
    return request.months(int(held[-1]), int(held[int(stray)]))


def _check_hours(dated: list[Dated]) -> None:
    every = [periods for _, periods in dated]
    if all(periods.longest < DAY for periods in every) and not has_whole_month(every):
        raise InputError(
            f"{dated[0][0].label} holds hourly data that fill no month (some hours or days, or "
            "means by hour of day); fetch every hour, or monthly means (for ERA5, "
            "monthly_averaged_reanalysis)."
        )


def _on_target(
    dated: list[Dated], months: range, name: str, request: Request, target: Region | Cells
) -> tuple[Field, list[Scale]]:
    model = dated[0][0]
    sampler = _sampler(model, target, request)
    points = len(sampler.rows) * len(sampler.cols)
    limits.check_size(model.label, len(sampler.cells), len(months), points)
    windows = [Window(x, periods, *_same_window(x, model, sampler)) for x, periods in dated]
    windows, scales = _scaled(windows, name, request)
    used = np.unique(sampler.points[sampler.weights > 0])
    rows, provisional = {}, set()
    seen = np.zeros(len(sampler.cells), bool)
    for month, slab in monthly_slabs(windows, months, request, used):
        values = sampler(slab.values, month, request.found)
        valid = ~np.isnan(values)
        rows[month] = valid, values[valid]  # most of a grid can be sea
        seen |= valid
        if slab.provisional and valid.any():
            provisional.add(month)
    keep = seen | (isinstance(target, Cells) or target.cells is not None)
    if not keep.all():
        request.found.state("ignored", f"{np.count_nonzero(~keep):,} cells without a value")
    table = np.full((len(months), keep.sum()), np.nan)
    for month, (valid, values) in rows.items():
        table[month - months.start, valid[keep]] = values
    cells = sampler.cells[keep]
    return Field(months.start, cells, table, scales[0].units, frozenset(provisional)), scales


def _at_stations(
    dated: list[Dated], months: range, name: str, request: Request
) -> tuple[Field, list[Scale]]:
    """Every station of every file, matched by name."""
    windows = []
    located: dict[str, tuple[float, float]] = {}
    for layer, periods in dated:
        if (stations := layer.stations) is None:
            raise InputError(
                f"`path` takes in both stations and a grid ({layer.label}); narrow it to one kind."
            )
        windows.append(Window(layer, periods, np.zeros(1, int), np.arange(len(stations))))
        for place, *point in zip(stations.name.tolist(), stations.lat, stations.lon, strict=True):
            if np.hypot(*np.subtract(located.setdefault(place, tuple(point)), point)) > TOLERANCE:
                raise has_moved(layer.label, place, "another file")
    limits.check_size(dated[0][0].label, len(located), len(months))
    windows, scales = _scaled(windows, name, request)
    groups: dict[tuple[str, ...], list[Window]] = {}
    for window in windows:
        groups.setdefault(tuple(window.names(window.cols)), []).append(window)
    column = {place: at for at, place in enumerate(located)}
    table, provisional = np.full((len(months), len(located)), np.nan), set()
    for places, group in groups.items():
        at = [column[place] for place in places]
        for month, slab in monthly_slabs(group, months, request, group[0].cols):
            row, labels = table[month - months.start], ("an earlier file", slab.label)
            row[at] = coalesce(row[at], slab.values, labels, format_month(month))
            provisional |= {month} if slab.provisional else set()
    cells = Cells(np.array(list(located), dtype=str), *np.array(list(located.values())).T)
    return Field(months.start, cells, table, scales[0].units, frozenset(provisional)), scales


def _sampler(layer: Layer, target: Region | Cells, request: Request) -> Sampler:
    if isinstance(target, Cells):
        return covariate_sampler(layer.lat, layer.lon, target, layer.label, request.found)
    if target.cells is not None:
        return rain_sampler(layer.lat, layer.lon, target, layer.label, request.found)
    # Sorted, and without a global grid's repeat of longitude 0 as 360.
    lat, rows = np.unique(layer.lat, return_index=True)
    lon, cols = np.unique(wrap(layer.lon).round(5), return_index=True)
    rows, cols = rows[target.spans_lat(lat)], cols[target.spans_lon(lon)]
    limits.check_size(layer.label, len(rows) * len(cols), 1)
    lat, lon = (x.ravel() for x in np.meshgrid(layer.lat[rows], layer.lon[cols], indexing="ij"))
    inside = np.flatnonzero(target.contains(lat, lon))
    if not len(inside):
        raise target.nothing_in(layer.label, layer.lat, layer.lon)
    cells = Cells.at(lat[inside], lon[inside])
    return Sampler(cells, rows, cols, inside[:, None], np.ones((len(inside), 1)))


def _scaled(windows: list[Window], name: str, request: Request) -> tuple[list[Window], list[Scale]]:
    windows = with_running_totals(windows, name, request.found)
    windows = _relabelled(windows, request)
    scales = [scale(window.layer, window.periods, name, request) for window in windows]
    pairs = list(zip(windows, scales, strict=True))
    labels_by_units = {each.units: window.layer.label for window, each in pairs}
    if len(labels_by_units) > 1:
        both = " and ".join(f"'{units}' in {label}" for units, label in labels_by_units.items())
        raise InputError(f"The units of {request.name} are {both}; convert the files to one unit.")
    return [replace(window, factor=each.factor) for window, each in pairs], scales


def _relabelled(windows: list[Window], request: Request) -> list[Window]:
    """With mm as the unit of PyCPT's totals, and of seasons' totals that have none."""
    meaning, season = windows[0].layer.meaning, windows[0].periods.season
    may_be_totals = season or (meaning.from_iri and meaning.units and windows[0].periods.monthly)
    alike = all(
        (x.layer.meaning.units, len(x.cols), x.periods.monthly)
        == (meaning.units, len(windows[0].cols), True)
        for x in windows
    )
    if not (request.rain and request.units is None and may_be_totals and alike):
        return windows
    stride = len(windows[0].rows) * len(windows[0].cols) // 5000 | 1
    steps = [(x, np.array([at])) for x in windows for at in range(len(x.periods.month))]
    values = np.vstack([window.raw(step)[:, ::stride].copy() for window, step in steps])
    months = np.concatenate([window.periods.month for window in windows])
    length, label = season.length if season else 1, windows[0].layer.label
    units = true_units(meaning.units, values, months, length, label, request.found)
    if units == meaning.units:
        return windows
    meaning = replace(meaning, units=units, units_from="the values", method="sum", by_cdo=False)
    return [replace(x, layer=replace(x.layer, meaning=meaning)) for x in windows]


def _same_window(layer: Layer, model: Layer, sampler: Sampler) -> tuple[Ints, Ints]:
    """Where the model's rows and columns are in a layer, which may be laid out otherwise."""
    if np.array_equal(layer.lat, model.lat) and np.array_equal(layer.lon, model.lon):
        return sampler.rows, sampler.cols
    positions = []
    for axis, wanted in (
        (Axis(layer.lat, circular=False), model.lat[sampler.rows]),
        (Axis(layer.lon, circular=True), model.lon[sampler.cols]),
    ):
        nodes, offset = axis.around(wanted, 1)
        step = Axis(model.lon if axis.circular else model.lat, circular=axis.circular).step
        if not (offset == 0).any(axis=1).all() or abs(axis.step - step) > TOLERANCE:
            raise InputError(
                f"{model.label} and {layer.label} are on different grids; "
                "regrid them to one, or leave one kind out of `path`."
            )
        positions.append(nodes[np.arange(len(wanted)), np.abs(offset).argmin(axis=1)])
    return positions[0], positions[1]


def _offers(file: DataFile, opened: OpenFile, start: str | None = None) -> list[Offer]:
    if file.kind == "tiff":
        return geotiff.offers(file, opened, start)
    if file.kind == "netcdf":
        return netcdf.offers(file, opened)
    if file.kind == "grib":
        return grib.offers(file)
    return [Offer("rain", None, partial(_imd_layers, file), is_rain=True)]


def months_held(file: DataFile) -> set[int]:
    """Of every variable that can be read, since the file's user is not known here."""
    months: set[int] = set()
    refusals = []
    with closing(OpenFile()) as opened:
        for offer in {x.name: x for x in _offers(file, opened) if x.dated}.values():
            try:
                layers = offer.load()
            except InputError as refusal:
                refusals.append(refusal)
                continue
            months.update(month for x in layers for month in _months_reached(x, offer.name))
    if not months:
        empty = InputError(f"{file.label} holds no grid with a time axis; leave it out of `path`.")
        raise next(iter(refusals), empty)
    return months


def _months_reached(layer: Layer, name: str) -> list[int]:
    """A stamp at midnight may end a period of the month before; only all the files can tell."""
    times = layer.times
    months = times.months.tolist()
    stamps = sorted(times.stamps[:2].tolist())
    within_days = len(stamps) == 1 or stamps[1] - stamps[0] <= 86400
    accumulated = layer.meaning.step_type in ("accum", "avg") or name == "tp"
    if times.bounds is None and within_days and accumulated:
        months += months_at(times.stamps - 1, times.calendar).tolist()
    return months


def open_layers(
    files: Sequence[DataFile], request: Request, opened: OpenFile
) -> tuple[str, list[Layer]]:
    """The variable's name in the files, and its layers."""
    held = [_offers(file, opened, request.start and str(request.start)) for file in files]
    everything = [offer for offers in held for offer in offers]
    where = listing((file.label for file in files), most=2)
    variable = request.variable
    names = list(dict.fromkeys(offer.name for offer in everything))
    if len(names) == 1 and all(file.kind == "tiff" for file in files):
        variable = names[0]  # an image has no variable's name, only a file's
    if request.rain and (places := _a_variable_a_place(everything, variable)):
        request.found.add("no variable is named for rain", "read each as a place", places=names)
        return "rain", places
    variable = variable or _only_rain(everything, where)
    chosen = []
    for offers in held:
        meant = matching(variable, {offer.name for offer in offers})
        if not meant and request.rain and key(variable) in _IMD_NAMES:
            meant = [offer.name for offer in offers if key(offer.name) in _IMD_NAMES]
        chosen += [o for o in offers if o.name in meant and request.level in (None, o.level)]
    if not chosen:
        wanted = variable if request.rain else request.name
        has = listing(dict.fromkeys(map(str, everything)), most=20) or "no grid"
        raise InputError(
            f"There is no {wanted} in {where} (found: {has}); correct `variable`"
            f"{'' if request.level is None else ' or `level`'}."
        )
    if len({offer.level for offer in chosen}) > 1:
        has = listing(dict.fromkeys(map(str, chosen)), most=20)
        raise InputError(f"There are several levels in {where} ({has}); set `level` to one.")
    request.found.state("variable", str(chosen[0]))
    taken = {offer.name for offer in chosen}
    if others := [name for name in names if name not in taken]:
        request.found.state("ignored", listing(others))
    layers = [layer for offer in chosen for layer in offer.load()]
    if not layers:
        raise InputError(f"'{variable}' in {where} has no values; fetch it again.")
    return chosen[0].name, layers


def _a_variable_a_place(offers: list[Offer], variable: str | None) -> list[Layer]:
    """Several series in one unit of rain, under names that are not those of any weather."""
    names = {offer.name for offer in offers}
    if len(names) < 2 or not all(offer.is_series for offer in offers):
        return []
    if any(map(names_other_weather, names)) or (variable and not is_rain_name(variable)):
        return []
    if matching(variable, names) if variable else any(map(is_rain_name, names)):
        return []
    layers = [(offer.name, layer) for offer in offers for layer in offer.load()]
    units = {layer.meaning.units for _, layer in layers}
    if len(units) > 1 or not parse_units(units.pop() or "mm"):
        return []
    return [replace(x, stations=Cells(np.array([name]), x.lat, x.lon)) for name, x in layers]


def _only_rain(offers: list[Offer], where: str) -> str:
    rain = sorted({offer.name for offer in offers if offer.is_rain})
    if len(rain) == 1 or (rain and set(map(key, rain)) <= _IMD_NAMES):
        return rain[0]
    # A lone height in metres would pass for rain, so even one variable must be named.
    names = listing(sorted({offer.name for offer in offers}), 20) or "no grid"
    raise InputError(f"Set `variable` to the rainfall in {where} (found: {names}).")


def _imd_layers(file: DataFile) -> list[Layer]:
    """IMD's binary 0.25° rainfall: float32 by (day, latitude, longitude), with no header."""
    first, days = first_day_and_length(file.path.name, file.label)
    size = file.path.stat().st_size
    if size != days * _IMD_DAY_BYTES:
        raise InputError(
            f"{file.label} has {size:,} bytes, but IMD's 0.25° rainfall for "
            f"{first if days == 1 else first.year} has {days * _IMD_DAY_BYTES:,}; "
            "check the date in its name, or fetch it again."
        )
    times = Times(seconds(first.year, first.month, first.day) + DAY * np.arange(days), step="day")
    meaning, read = Meaning("mm", "IMD's format"), partial(_imd_read, file)
    return [
        Layer(file.label, "IMD binary grid", _IMD_LAT, _IMD_LON, times, meaning, read, days == 1)
    ]


def _imd_read(file: DataFile, steps: NDArray[np.int64], rows: slice, cols: slice) -> NDArray:
    days = np.memmap(file.path, "<f4", mode="r").reshape(-1, len(_IMD_LAT), len(_IMD_LON))
    block = np.array(days[steps, rows, cols], float)
    block[block == _IMD_FILL] = np.nan
    return block
