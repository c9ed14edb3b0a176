"""CF's conventions: where a NetCDF variable's values lie, and when."""

import re
from dataclasses import replace
from typing import Any, NamedTuple, Self

import cftime
import numpy as np

from ktarma.core.errors import InputError
from ktarma.core.months import month_of
from ktarma.data.field import UNNAMED, Cells, Floats, Ints
from ktarma.data.files import limits
from ktarma.data.files.kinds import refusing
from ktarma.data.formats.netcdf import Variable, attribute, texts
from ktarma.data.grids.layer import DAY, HOUR, Times, month_starts, months_at, seconds, seconds_of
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

NO_DATES = (ValueError, TypeError, OverflowError)  # what decoding may raise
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


def _grid(variable: Variable, label: str) -> "Series":
    """Coordinates of two dimensions must repeat an axis."""
    axes: list[tuple[str | None, Floats]] = []
    for role in ("latitude", "longitude"):
        values = degrees(variable, axis := find_axis(variable, role), role, label)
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
    return Series(axes[0][1], axes[1][1], (axes[0][0], axes[1][0]), {})


class Series(NamedTuple):
    """A grid, or stations that share their times, which are a grid of one row."""

    lat: Floats
    lon: Floats
    dims: tuple[str | None, str | None]  # of the rows and the columns in the variable
    fixed: dict[str, int]
    rows: Ints | None = None  # along time, where they are only some of them
    stations: Cells | None = None

    @classmethod
    def at(cls, stations: Cells, along: str | None, rows: Ints | None = None, **fixed: int) -> Self:
        return cls(stations.lat, stations.lon, (None, along), fixed, rows, stations)

    def of_time(self, time: Variable) -> Any:
        """An index into the time variable."""
        if self.rows is None:
            return ...
        return tuple(self.fixed.get(dim, self.rows) for dim in time.dimensions)


def find_series(variable: Variable, time: Variable, label: str) -> list[Series]:
    if ragged := _ragged(variable):
        dimension, owner = ragged
        stations = _stations(variable, dimension, label)
        return _one_each(stations, [np.flatnonzero(owner == at) for at in range(len(stations))])
    lat, lon = (find_axis(variable, role) for role in ("latitude", "longitude"))
    time_dims = value_dimensions(time)
    if lat is not None and lon is not None:
        if lat.ndim != 1 or lat.dimensions != lon.dimensions:
            return [_grid(variable, label)]
        (dimension,) = lat.dimensions
        if (dimension,) == time_dims:
            raise not_a_grid(variable, "has coordinates that change with time", label)
    else:
        sizes = zip(variable.dimensions, variable.shape, strict=True)
        others = [dim for dim, size in sizes if dim not in time_dims[-1:] and size > 1]
        if lat is not None or lon is not None or len(others) > 1:
            return [_grid(variable, label)]
        if not others:
            spare = [dim for dim in variable.dimensions if dim not in time_dims]
            return [Series.at(_stations(variable, next(iter(spare), None), label), None)]
        (dimension,) = others
        index = variable.group().variables.get(dimension)
        if dimension.lower() in _NOT_PLACES or (index is not None and attribute(index, "compress")):
            return [_grid(variable, label)]
    stations = _stations(variable, dimension, label)
    if dimension not in time_dims:
        return [Series.at(stations, dimension)]
    stamps = np.ma.masked_invalid(time[:])  # each station has its own, padded at the end
    present = ~np.moveaxis(np.ma.getmaskarray(stamps), time_dims.index(dimension), 0)
    return _one_each(stations, list(map(np.flatnonzero, present)), dimension)


def _one_each(stations: Cells, rows: list[Ints], dimension: str | None = None) -> list[Series]:
    return [
        Series.at(stations[at : at + 1], None, own, **({dimension: at} if dimension else {}))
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
    problem = f"The time axis of {label} ('{time.name}', in '{units}') cannot be read as dates"
    with refusing(NO_DATES, problem, "give it units like 'days since 1900-01-01'"):
        times = Times(_decode(time, which, calendar), calendar)
        if (bounds := _bounds_of(time)) is not None and not in_months:
            edges = _decode(bounds, which, calendar, units)
            times = replace(times, bounds=edges.reshape(-1, 2))
        elif step_type in ("accum", "avg") and which is ...:
            times = _from_forecast_start(times, time)
        if in_months:
            times = _with_width(times, time, bounds, units)
        if {"Ti", "Tf"} <= (others := time.group().variables).keys() and which is ...:  # PyCPT's
            pair = [_decode(others[x], ..., calendar) for x in ("Ti", "Tf")]
            times = replace(times, bounds=np.column_stack(pair).reshape(len(times.stamps), 2))
        months_at(times.stamps if times.bounds is None else times.bounds.ravel(), calendar)
        ends = month_starts(months_at(times.stamps, calendar) + 1, calendar)
    if time.name == "year" and "since" not in units:
        return replace(times, step="year")
    if step_type.startswith("avg") and (ends - times.stamps == 6 * HOUR).all():
        # ERA5's accumulations start on the evening before the month they belong to.
        return replace(times, stamps=times.stamps + 12 * HOUR)
    is_one_month = in_months and time.size == 1 and times.bounds is None
    return replace(times, step="month") if is_one_month else times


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
    edges = _since(np.asarray(edges).ravel(), since, "standard")
    return replace(times, bounds=edges.reshape(-1, 2), exact=True)


def _from_forecast_start(times: Times, time: Variable) -> Times:
    """cfgrib stamps a mean or total with its end, and keeps its start in `time`."""
    start = time.group().variables.get("time")
    if time.name != "valid_time" or start is None or start.shape != time.shape:
        return times
    starts = _decode(start, ..., times.calendar)
    spans = times.stamps - starts
    gaps = np.diff(np.unique(times.stamps))
    if spans.min() < DAY or (len(gaps) and spans.min() > gaps.min()):
        return times  # these are lead times, not the periods' lengths
    return replace(times, bounds=np.column_stack([starts, times.stamps]), exact=True)


def _decode(variable: Variable, which: Any, calendar: str, axis: str = "") -> Ints:
    """`axis` has the units of the stamps, for bounds whose own units are no dates."""
    if np.dtype(variable.dtype).kind in "SUO":
        return decode(np.array(texts(variable)), "", calendar)
    if np.ma.is_masked(raw := variable[which]):
        raise ValueError("gaps in the time axis")
    units = attribute(variable, "units") or axis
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
