"""Which start and which month each field of a labelled array is for: a rule for each layout."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ktarma.core.arrays import Array
from ktarma.core.errors import InputError
from ktarma.core.months import month_of
from ktarma.data.field import listing
from ktarma.data.forecasts.fields import name_months, not_monthly, one_length
from ktarma.data.grids.cf_time import CALENDARS, decode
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


class Dates(NamedTuple):
    month: xr.DataArray
    day: xr.DataArray


def is_dated(axis: xr.DataArray) -> bool:
    """Not plain small numbers, which may be leads or calendar months."""
    if axis.dtype.kind not in "iuf":
        return axis.dtype.kind != "m"
    return " since " in str(axis.attrs.get("units", "")) or bool((axis > 100_000).all())


def dates_of(axis: xr.DataArray, label: str) -> Dates:
    try:
        pairs = _decoded(np.ravel(axis.values), axis.attrs)
    except (ValueError, TypeError, OverflowError) as error:
        raise InputError(
            f"{label}: `{axis.name}` cannot be read as dates; give it dates with no gaps, "
            "or units like 'days since 1960-01-01'."
        ) from error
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
    for layout in _LAYOUTS:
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


_LAYOUTS: tuple[Callable[[Axes], Timing | None], ...] = (
    _cds,
    _named_targets,
    _cfgrib,
    _leads,
    _times,
)
