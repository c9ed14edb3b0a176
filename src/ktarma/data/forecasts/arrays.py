"""Forecasts in labelled arrays, from NetCDF or xarray, with a rule for each layout of dates."""

import re
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ktarma.core.arrays import Array
from ktarma.core.errors import InputError
from ktarma.core.months import month_of
from ktarma.data.field import Cells, listing
from ktarma.data.files import limits
from ktarma.data.files.kinds import refusing
from ktarma.data.forecasts.fields import (
    MEANS,
    Cut,
    Fields,
    Wanted,
    choose_variable,
    kind_of,
    name_months,
    nominal_starts,
    not_monthly,
    one_length,
    with_start_days,
)
from ktarma.data.forecasts.runs import EVERYWHERE
from ktarma.data.grids.cf import CALENDARS, NO_DATES, decode
from ktarma.data.grids.layer import DAY, month_starts, months_at

_STARTS = (
    "indexing_time", "start", "s", "forecast_reference_time", "initial_time", "init", "init_time",
    "reftime", "start_date",
)  # fmt: skip
_TARGETS = ("month", "target", "verifying_time")
_TIMES = ("time", "t", "valid_time")
_LEADS = ("l", "lead", "lead_time", "leadtime", "step", "forecast_period")
_FROM_ONE = ("forecastmonth", "leadtime_month")
_DATED_TARGETS = "give a coordinate `month` with the dates of the months forecast"

_MEMBERS = ("member", "number", "m", "ensmem", "ens", "ensemble", "realization", "ensemble_member")
_STATIONS = ("station", "station_name", "place", "cell_name", "cell", "site")
_BLOCK = 20_000_000  # values read at once


class Dates(NamedTuple):
    month: xr.DataArray
    day: xr.DataArray


def is_dated(axis: xr.DataArray) -> bool:
    """Not plain small numbers, which may be leads or calendar months."""
    if axis.dtype.kind not in "iuf":
        return axis.dtype.kind != "m"
    return " since " in str(axis.attrs.get("units", "")) or bool((axis > 100_000).all())


def dates_of(axis: xr.DataArray, label: str) -> Dates:
    advice = "give it dates with no gaps, or units like 'days since 1960-01-01'"
    with refusing(NO_DATES, f"{label}: `{axis.name}` cannot be read as dates", advice):
        pairs = _decoded(np.ravel(axis.values), axis.attrs)
    month, day = np.reshape(pairs, (2, *axis.shape))
    return Dates(*(xr.DataArray(part, dims=axis.dims, name=axis.name) for part in (month, day)))


def _decoded(values: Array, attributes: dict[str, Any]) -> tuple[Array, Array]:
    units = str(attributes.get("units", "")).strip()
    if not len(values):
        return np.zeros(0, int), np.zeros(0, int)
    if values.dtype.kind in "iuf" and " since " not in units and values.min() < 100_000:
        raise ValueError("no months")
    calendar = str(getattr(values[0], "calendar", attributes.get("calendar", ""))).lower()
    times = decode(values, units, calendar := CALENDARS.get(calendar, calendar))
    months = months_at(times, calendar)
    if values.dtype.kind in "iuf" and re.match("months? since", units.lower()):
        return months, 1 + (30 * ((values + 1e-3) % 1)).astype(int)  # 0.5 is a month's middle
    return months, 1 + (times - month_starts(months, calendar)) // DAY


class Timing(NamedTuple):
    """Arrays that broadcast against the rain's."""

    layout: str
    start: Dates
    target: xr.DataArray  # months
    # Where a value would show that the data are not monthly. Ragged axes leave such places empty.
    between: xr.DataArray | None = None
    length: int = 1  # the months that each value covers, from its target on


class Axes:
    """The coordinates that may date a variable, by their names in lower case."""

    def __init__(self, data: xr.DataArray, whole: xr.Dataset, label: str) -> None:
        self.data, self.whole, self.label = data, whole, label
        self._named = {}
        for name, variable in whole.variables.items():
            if name == data.name:
                continue
            if set(variable.dims) <= set(data.dims):
                self._named[str(name).lower()] = _bare(variable, name)
            elif variable.size == 1:
                self._named[str(name).lower()] = _bare(variable.squeeze(), name)

    def find(self, *names: str) -> xr.DataArray | None:
        return next((self._named[name] for name in names if name in self._named), None)

    def dates(self, *names: str) -> Dates | None:
        axis = self.find(*names)
        return None if axis is None else dates_of(axis, self.label)

    def start(self, *, or_time: bool = False) -> Dates | None:
        standard = [
            name
            for name, axis in self._named.items()
            if axis.attrs.get("standard_name") == "forecast_reference_time"
        ]
        return self.dates(*_STARTS, *standard, *["time"] * or_time)

    def time_beside(self, start: Dates) -> xr.DataArray | None:
        return self.find(*(name for name in _TIMES if name != str(start.month.name).lower()))

    def bounds(self, axis: xr.DataArray) -> tuple[Dates, Dates] | None:
        if (first := self.dates("ti")) and (last := self.dates("tf")):  # as PyCPT writes them
            return first, last
        edges = self.whole.variables.get(axis.attrs.get("bounds", ""))
        if edges is None or edges.shape != (*axis.shape, 2):
            return None
        pair = [axis.copy(data=edges.values[..., side]) for side in (0, 1)]
        return dates_of(pair[0], self.label), dates_of(pair[1], self.label)


def _bare(variable: xr.Variable, name: Any) -> xr.DataArray:
    """Without its index, so that arithmetic aligns nothing: an axis may repeat a value."""
    return xr.DataArray(variable.to_base_variable(), name=name)


def timing_of(axes: Axes) -> Timing:
    for layout in (_cds, _named_targets, _cfgrib, _leads, _times):
        if timing := layout(axes):
            return timing
    has = listing(map(str, axes.data.dims))
    if axes.start() is not None:
        raise InputError(
            f"{axes.label} does not say which months it forecasts (axes: {has}); {_DATED_TARGETS}."
        )
    raise InputError(
        f"{axes.label} does not say when its run started (axes: {has}); fetch it again as GRIB or "
        "as the CDS's current NetCDF, add a coordinate `start`, or leave it out of `forecasts` if "
        "it holds observations."
    )


def _months_after(layout: str, axes: Axes, start: Dates, steps: xr.DataArray) -> Timing:
    if (start.day > 1).any():
        raise InputError(
            f"{axes.label} has starts after the 1st of a month, so it is not known which month "
            f"its leads count from; date each start on the 1st, or {_DATED_TARGETS}."
        )
    return Timing(layout, start, start.month + steps)


def _cds(axes: Axes) -> Timing | None:
    """`forecastMonth` 1 is the nominal start month, whenever a lagged member really began."""
    lead = axes.find(*_FROM_ONE)
    if lead is None or (start := axes.start(or_time=True)) is None:
        return None
    if lead.dtype.kind not in "iuf" or (lead < 1).any() or (lead % 1 != 0).any():
        raise InputError(
            f"{axes.label}: `{lead.name}` must count whole months from 1, the start month; "
            f"correct it, or {_DATED_TARGETS}."
        )
    return Timing("the CDS's axes", start, start.month + (start.day > 1) + lead.astype(int) - 1)


def _named_targets(axes: Axes) -> Timing | None:
    """CPC's NMME, and any array with dates under `month`."""
    target = axes.find(*_TARGETS)
    if target is None or not is_dated(target):
        return None
    start = axes.start(or_time=target.name == "verifying_time") or _start_in_title(axes)
    return start and _dated("start and target months", axes, start, target)


def _start_in_title(axes: Axes) -> Dates | None:
    """A variable taken out of CPC's file loses `initial_time`, but its title has the date."""
    title = re.match(r"\S+ prate (\d{4})(\d\d) ", str(axes.data.attrs.get("long_name", "")))
    # Arrays joined from many runs keep the title of the first.
    target = axes.dates(*_TARGETS)
    if not title or target is None or target.month.ndim != 1:
        return None
    if target.month.size > 12 or (np.diff(target.month) != 1).any():
        return None
    return Dates(xr.DataArray(month_of(int(title[1]), int(title[2]))), xr.DataArray(1))


def _dated(layout: str, axes: Axes, start: Dates, axis: xr.DataArray) -> Timing:
    target = dates_of(axis, axes.label)
    if bounds := axes.bounds(axis):
        first, last = bounds
        ends = last.month - (last.day == 1)
        whole = (first.day == 1) & ((last.day == 1) | (last.day >= 28))
        lengths = ((ends - first.month + 1) * whole).values
        length = one_length(lengths, axes.label, f"the bounds of `{axis.name}`")
        return Timing(layout, start, first.month, length=length)
    if (length := _width(axis, axes)) > 1:  # IRI stamps a season's middle
        if not np.isin(target.day, (14, 15, 16, 17) if length % 2 else (1,)).all():
            raise not_monthly(axes.label, f"`{axis.name}` is not the middle of {length} months")
        return Timing(layout, start, target.month - length // 2, length=length)
    if len(np.unique(32 * target.month + target.day)) > len(np.unique(target.month)):
        raise not_monthly(axes.label, f"`{axis.name}` has several dates within one month")
    if name_months(*(part.values for part in (*start, *target))):
        start = Dates(start.month, xr.DataArray(1))
    return Timing(layout, start, target.month)


def _width(axis: xr.DataArray, axes: Axes) -> int:
    """IRI gives the length of the period behind each value, on the axis and in the history."""
    if "month" not in str(axis.attrs.get("units", "month")):
        return 1
    history = str(axes.data.attrs.get("history", ""))
    span = re.search(r"over L\[([\d.]+) months, ([\d.]+) months\]", history)
    width = axis.attrs.get("pointwidth", float(span[2]) - float(span[1]) if span else 1)
    return one_length(np.array(float(width)), axes.label, f"the periods of `{axis.name}`")


def _cfgrib(axes: Axes) -> Timing | None:
    """cfgrib's default axes. A monthly mean is valid at its end, the 1st of the next month."""
    if "GRIB_dataType" not in axes.data.attrs or (end := axes.dates("valid_time")) is None:
        return None
    if (start := axes.start(or_time=True)) is None:
        return None
    return Timing("cfgrib's axes", start, end.month - 1, between=end.day != 1)


def _leads(axes: Axes) -> Timing | None:
    """IRI's L, a period's middle, where 0.5 is the start month; or whole numbers from 0."""
    lead = axes.find(*_LEADS)
    if lead is None or (start := axes.start(or_time=True)) is None:
        return None
    time = axes.time_beside(start) if axes.start() else None
    if time is not None and axes.bounds(time):
        return None  # the bounds say more
    has_dates = time is not None
    units = str(lead.attrs.get("units", "months")).lower()
    if lead.dtype.kind not in "iuf" or not (units.startswith("month") or units in ("", "1")):
        if has_dates:
            return None
        raise not_monthly(axes.label, f"`{lead.name}` does not count months")
    length = _width(lead, axes)
    if ((steps := lead - length / 2) % 1 == 0).all():
        timing = _months_after("leads from 0.5", axes, start, steps.astype(int))
        return timing._replace(length=length)
    if length > 1:
        raise not_monthly(axes.label, f"`{lead.name}` is not the middle of {length} whole months")
    if (lead % 1 == 0).all() and lead.min() == 0:
        return _months_after("leads from 0", axes, start, lead.astype(int))
    if has_dates:
        return None
    raise InputError(
        f"{axes.label}: `{lead.name}` begins at {float(lead.min()):g}, so it is not known which "
        "value is the start month; rename it `forecastMonth` if that is 1, or "
        f"{_DATED_TARGETS}."
    )


def _times(axes: Axes) -> Timing | None:
    """A reference time and a time axis, as CF and PyCPT write them."""
    start = axes.start()
    if start is None or (axis := axes.time_beside(start)) is None:
        return None
    timing = _dated("reference time and time", axes, start, axis)
    on_the_first = (dates_of(axis, axes.label).day == 1).all()
    is_bare = timing.length == 1 and not axes.bounds(axis)
    if on_the_first and is_bare and (timing.target > start.month).all():
        raise InputError(
            f"{axes.label}: `{axis.name}` could mark the beginning or the end of each month; "
            "rename it `month` if it marks the beginning, or give it bounds."
        )
    return timing


def read_opened(raw: Any, label: str, wanted: Wanted) -> Fields:
    """Lazily, and with the dates as stored: xarray cannot decode 'months since'."""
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
    cut.points.check_distinct(label, any_case=True)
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
    rows = start, target[held], members[held], values[held]
    variable = f"{name} {data.attrs.get('long_name', '')}".strip()
    history = " ".join(str(x) for each in (data, dataset) for x in each.attrs.values())
    about = _model(data, dataset), system, timing.length, history
    return Fields(label, cut, *rows, variable, kind, units, *about)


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
    lat, lon = axes.find("lat", "latitude", "y"), axes.find("lon", "longitude", "x")
    station = axes.find(*_STATIONS)
    names = None if station is None else np.ravel(station.values).astype(str)
    if names is not None:
        limits.check_name(max(names.tolist(), key=len, default=""), axes.label)
    if lat is None or lon is None or np.isnan(lat.values).all():
        if station is None or names is None:
            return wanted.domain.of_points(EVERYWHERE, rain), []
        return wanted.domain.of_points(Cells.named(names), rain), list(station.dims)
    if lat.ndim > 1 or lon.ndim > 1:
        raise InputError(f"{axes.label} is not on a latitude–longitude grid; regrid it to one.")
    y, x = (np.ravel(axis.values).astype(float) for axis in (lat, lon))
    if lat.dims == lon.dims:
        points = Cells.at(y, x)
        if station is not None and names is not None and station.dims == lat.dims:
            points = Cells(names, points.lat, points.lon)
        return wanted.domain.of_points(points, rain), list(lat.dims)
    return wanted.domain.of_grid(y, x, rain, axes.label), [*lat.dims, *lon.dims]
