"""Time in NetCDF files: their axes, and what was done over time to make a value."""

import re
from dataclasses import replace
from typing import Any

import cftime
import numpy as np

from ktarma.core.errors import InputError
from ktarma.core.months import month_of
from ktarma.data.field import Ints
from ktarma.data.formats.netcdf import Variable, attribute, texts
from ktarma.data.grids.layer import DAY, HOUR, Times, month_starts, months_at, seconds, seconds_of

CALENDARS = {"": "standard", "gregorian": "standard", "360": "360_day", "365": "365_day"}
_SECONDS = {
    r"d|days?": DAY,
    r"h|hrs?|hours?": HOUR,
    r"mins?|minutes?": 60,
    r"s|secs?|seconds?": 1,
    r"ms|msecs?|millisec(ond)?s?": 1e-3,
    r"us|microsec(ond)?s?": 1e-6,
    r"ns|nanosec(ond)?s?": 1e-9,
    r"weeks?": 7 * DAY,
}
_MONTHS = {r"mon|months?": 1, r"yrs?|years?": 12}
# What follows the time is a UTC offset. It is left out, so that stamps keep their local dates.
_SINCE = re.compile(
    r"(\w+)\s+(?:since|after|from)\s+(\d{1,4})(?:[-/](\d\d?)(?:[-/](\d\d?))?)?"
    r"(?:[t\s_]+(\d\d?)(?::(\d\d?)(?::(\d\d?(?:\.\d*)?))?)?)?"
    r"\s*(?:z|utc|gmt)?\s*(?:[-+]?\d\d?(?::?\d\d)?)?"
)
_DIGITS = re.compile(
    r"(\d{4})(?:-?(\d\d)|\.0$|$)(?:-?(\d\d))?(?:(\.\d+)|[T _]?(\d\d)(?::?(\d\d).*)?)?"
)
_JULIAN_DAY_OF_1970 = 2440587.5

_METHOD = re.compile(r"((?:\w+ ?: *)+)(\w+)")
_TIME_NAMES = {"time", "t", "valid_time", "date", "day", "days", "month"}
_SPELLINGS = {"average": "mean", "avg": "mean", "total": "sum", "accumulation": "sum"}
# The latest command comes first, and in a chain the last operator does.
_OPERATOR = re.compile(r"(?<=[ -])(?:(?:mon|day)(sum|mean|avg)|(muldpm|divdpm))(?= )")
_ARITHMETIC = re.compile(r"[ -](mulc|divc|a?expr),|ncap2")


def read_times(time: Variable, label: str, step_type: str, which: Any = ...) -> Times:
    """The stamps and bounds of a time variable, or of its elements `which`."""
    units = attribute(time, "units")
    calendar = (attribute(time, "calendar") or attribute(time, "calendar_type")).lower()
    calendar = CALENDARS.get(calendar, calendar)
    if not time.size:
        raise InputError(f"{label} has no time steps; fetch it again.")
    in_months = bool(re.match(r"months? ", units.lower()))
    if in_months:
        calendar = "standard"  # IRI calls such axes 360-day, but the months are the real ones
    try:
        times = Times(_decode(time, which, units, calendar), calendar)
        if (bounds := _bounds_of(time)) is not None and not in_months:
            edges = _decode(bounds, which, attribute(bounds, "units") or units, calendar, units)
            times = replace(times, bounds=edges.reshape(-1, 2))
        elif step_type in ("accum", "avg") and which is ...:
            times = _from_forecast_start(times, time)
        if in_months:
            times = _with_width(times, time, bounds, units)
        if {"Ti", "Tf"} <= (others := time.group().variables).keys() and which is ...:  # PyCPT's
            pair = [
                _decode(x, ..., attribute(x, "units"), calendar)
                for x in (others["Ti"], others["Tf"])
            ]
            times = replace(times, bounds=np.column_stack(pair).reshape(len(times.stamps), 2))
        months_at(times.stamps if times.bounds is None else times.bounds.ravel(), calendar)
        ends = month_starts(months_at(times.stamps, calendar) + 1, calendar)
    except InputError:
        raise
    except (ValueError, TypeError, OverflowError) as error:
        raise InputError(
            f"The time axis of {label} ('{time.name}', in '{units}') cannot be read as dates; "
            "give it units like 'days since 1900-01-01'."
        ) from error
    if time.name == "year" and "since" not in units:
        return replace(times, step="year")
    if step_type.startswith("avg") and (ends - times.stamps == 6 * HOUR).all():
        # ERA5's accumulations start on the evening before the month they belong to.
        return replace(times, stamps=times.stamps + 12 * HOUR)
    return (
        replace(times, step="month")
        if in_months and time.size == 1 and times.bounds is None
        else times
    )


def _bounds_of(time: Variable) -> Variable | None:
    """Tools often drop the attribute that links the bounds, and keep the bounds."""
    variables = time.group().variables
    names = [attribute(time, "bounds"), attribute(time, "climatology")]
    names += [f"{time.name}_{end}" for end in ("bnds", "bounds", "bound", "bnd")]
    found = (variables[name] for name in names if name in variables)
    return next((x for x in found if x.shape[-1:] == (2,) and x.size == 2 * time.size), None)


def _with_width(times: Times, time: Variable, bounds: Variable | None, units: str) -> Times:
    """IRI stamps a season on its middle, and gives its width in an attribute."""
    half = float(getattr(time, "pointwidth", 1)) / 2
    edges = np.reshape(time[:], (-1, 1)) + np.array([-half, half])
    if bounds is not None and np.ptp(np.reshape(bounds[:], (-1, 2)), axis=1).max() > 2 * half:
        edges = np.reshape(bounds[:], (-1, 2))
    if np.ptp(edges, axis=1).max() <= 1.1 or not (since := _SINCE.fullmatch(units.lower())):
        return times
    return replace(
        times,
        bounds=_since(np.asarray(edges).ravel(), since, "standard").reshape(-1, 2),
        exact=True,
    )


def _from_forecast_start(times: Times, time: Variable) -> Times:
    """cfgrib stamps a mean or total with its end, and keeps its start in `time`."""
    start = time.group().variables.get("time")
    if time.name != "valid_time" or start is None or start.shape != time.shape:
        return times
    starts = _decode(start, ..., attribute(start, "units"), times.calendar)
    spans = times.stamps - starts
    gaps = np.diff(np.unique(times.stamps))
    if spans.min() < DAY or (len(gaps) and spans.min() > gaps.min()):
        return times  # these are lead times, not the periods' lengths
    return replace(times, bounds=np.column_stack([starts, times.stamps]), exact=True)


def _decode(variable: Variable, which: Any, units: str, calendar: str, axis: str = "") -> Ints:
    """`axis` has the units of the stamps, for bounds whose own units are no dates."""
    if np.dtype(variable.dtype).kind in "SUO":
        return decode(np.array(texts(variable)), "", calendar)
    if np.ma.is_masked(raw := variable[which]):
        raise ValueError("gaps in the time axis")
    is_own = _SINCE.fullmatch(units.lower()) or not _SINCE.fullmatch(axis.lower())
    return decode(np.ravel(np.ma.getdata(raw)), units if is_own else axis, calendar)


def decode(values: np.ndarray, units: str, calendar: str) -> Ints:
    """Counts since an origin, or dates in digits, as seconds. Anything else is a ValueError."""
    if values.dtype.kind in "iuf":
        if not (np.abs(values.astype(float)) < 1e19).all():
            raise ValueError("gaps in the time axis")
        if since := _SINCE.fullmatch(units.lower()):
            return _since(values, since, calendar)
        if re.fullmatch(r"julian[ _]?(days?|date)", units.lower()) and values.min() > 2e6:
            return _whole((values.astype(float) - _JULIAN_DAY_OF_1970) * DAY)
        if "since" in units.lower():
            raise ValueError("no origin")
    return np.array([_from_digits(str(value), calendar) for value in values], np.int64)


def _since(values: np.ndarray, since: re.Match[str], calendar: str) -> Ints:
    year, month, day = (int(number or 1) for number in since.group(2, 3, 4))
    for pattern, months in _MONTHS.items():
        if re.fullmatch(pattern, since[1]):
            count = month_of(year, month) + _whole(np.floor(months * (values + 1e-3)))
            if count.min() < 12 or count.max() >= 120_000:
                raise ValueError("outside the years 1 to 9999")
            return month_starts(count, calendar)
    hour, minute, second = (float(number or 0) for number in since.group(5, 6, 7))
    if year == 0 and calendar in ("standard", "julian"):
        raise ValueError("this calendar has no year 0")
    origin = seconds_of(cftime.datetime(year, month, day, calendar=calendar))
    for pattern, length in _SECONDS.items():
        if re.fullmatch(pattern, since[1]):
            clock = HOUR * hour + 60 * minute + second
            return origin + _whole(values.astype(float) * length + clock)
    raise ValueError(f"{since[1]} is no unit of time")


def _whole(values: np.ndarray) -> Ints:
    if np.abs(values).max() > 1e13:
        raise ValueError("too far from the origin")
    return np.round(values).astype(np.int64)


def _from_digits(text: str, calendar: str) -> int:
    """20010131, 200101, 2001-01-31, 2001-01-31T06:00, 2001013106, or CDO's 20010131.5."""
    parts = _DIGITS.fullmatch(text)
    if not parts:
        raise ValueError(f"{text} is not a date")
    day = seconds(int(parts[1]), int(parts[2] or 1), int(parts[3] or 1), calendar)
    fraction, hour, minute = (float(number or 0) for number in parts.group(4, 5, 6))
    return day + round(DAY * fraction + HOUR * hour + 60 * minute)


def time_method(cell_methods: str, time_name: str = "time") -> str:
    """The last method over time, such as sum or mean, or '' if there is none."""
    method = ""
    for names, word in _METHOD.findall(re.sub(r"\([^()]*\)", " ", cell_methods[:2000].lower())):
        if set(re.findall(r"\w+", names)) & {*_TIME_NAMES, time_name.lower()}:
            method = _SPELLINGS.get(word, word)
    return "" if method == "point" else method


def cdo_method(history: str) -> tuple[str, bool]:
    """The last sum or mean that CDO took, and whether the values are still as it left them.

    This outranks `cell_methods`, which an input may have handed down unchanged.
    """
    if "cdo " not in history or not (last := _OPERATOR.search(history)):
        return "", False
    if last[2]:
        return "sum" if last[2] == "muldpm" else "mean", False
    return _SPELLINGS.get(last[1], last[1]), not _ARITHMETIC.search(history[: last.start()])
