"""Grid files to a Field: choosing the cells, then streaming the months through them."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace

import numpy as np

from ktarma.core.errors import InputError
from ktarma.core.months import format_month
from ktarma.data.field import Cells, Field, Ints, Request
from ktarma.data.files import limits
from ktarma.data.files.kinds import DataFile
from ktarma.data.grids.layer import DAY, Layer, OpenFile
from ktarma.data.grids.monthly import Window, has_whole_month, monthly_slabs
from ktarma.data.grids.opening import open_layers
from ktarma.data.grids.periods import Periods, periods_of, seasons_of
from ktarma.data.grids.scaling import Scale, scale, with_running_totals
from ktarma.data.places.geometry import TOLERANCE, wrap
from ktarma.data.places.regions import Region
from ktarma.data.places.regrid import Axis, Sampler, covariate_sampler, rain_sampler
from ktarma.data.quality import check_mean_year, coalesce
from ktarma.data.units import true_units

Dated = tuple[Layer, Periods]


def read_grids(
    files: Sequence[DataFile], request: Request, target: Region | Cells, start: str | None = None
) -> tuple[Field, bool]:
    """The field, and whether it is on the target. Stations are not: they come as they are."""
    with closing(OpenFile()) as opened:
        name, layers = open_layers(files, request, opened, start)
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
    _check_size(model, sampler, len(months))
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
                raise InputError(
                    f"{layer.label} puts {place} at other coordinates than another file does; "
                    "correct them, or give the places different names."
                )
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


def _check_size(layer: Layer, sampler: Sampler, months: int) -> None:
    limits.check_size(layer.label, len(sampler.cells), months)
    points = len(sampler.rows) * len(sampler.cols)
    if points > limits.MAX_WINDOW_POINTS:
        raise InputError(
            f"{layer.label} has {points:,} grid points around the cells, above the limit of "
            f"{limits.MAX_WINDOW_POINTS:,}; set a smaller `region` or use coarser data."
        )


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
    if (
        units := true_units(meaning.units, values, months, length, label, request.found)
    ) == meaning.units:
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
