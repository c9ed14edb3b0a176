"""What every grid format is reduced to before any values are read, and the file that is open.

Times are whole seconds since 1970, in any of CF's calendars.
"""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, Literal

import cftime
import numpy as np
from numpy.typing import NDArray

from ktarma.core.errors import InputError
from ktarma.core.months import month_of
from ktarma.data.field import Cells, Floats, Ints
from ktarma.data.files.kinds import DataFile

HOUR, DAY = 3600, 86400
_EPOCH = "seconds since 1970-01-01"


_FORMATS = {"netcdf": "NetCDF", "grib": "GRIB", "tiff": "GeoTIFF"}
# The libraries report a damaged file in all of these ways.
_FAULTS = (OSError, RuntimeError, ValueError, LookupError, AttributeError, TypeError, OverflowError)


def seconds(year: int, month: int, day: int = 1, calendar: str = "standard") -> int:
    """The start of a day. Raises ValueError if the calendar has no such day."""
    if not 1 <= year <= 9999:
        raise ValueError(f"there is no year {year}")
    cftime.datetime(year, month, day, calendar=calendar)
    return _month_start(month_of(year, month), calendar) + (day - 1) * DAY


@lru_cache(maxsize=1 << 14)
def _month_start(month: int, calendar: str) -> int:
    return seconds_of(cftime.datetime(month // 12, month % 12 + 1, 1, calendar=calendar))


def seconds_of(date: cftime.datetime) -> int:
    epoch = cftime.datetime(1970, 1, 1, calendar=date.calendar, has_year_zero=date.has_year_zero)
    return round((date - epoch).total_seconds())


def month_starts(months: Ints, calendar: str) -> Ints:
    distinct, at = np.unique(months, return_inverse=True)
    return np.array([_month_start(month, calendar) for month in distinct.tolist()], np.int64)[at]


def months_at(times: Ints, calendar: str) -> Ints:
    """The month in which each time falls. Raises ValueError outside the years 1 to 9999."""
    if times.min() < _month_start(12, calendar) or times.max() >= _month_start(120_000, calendar):
        raise ValueError("outside the years 1 to 9999")
    first, last = cftime.num2date([times.min(), times.max()], _EPOCH, calendar)
    months = np.arange(month_of(first.year, first.month), month_of(last.year, last.month) + 1)
    return months[np.searchsorted(month_starts(months, calendar), times, side="right") - 1]


@dataclass(frozen=True)
class Times:
    """What one file says about time, in seconds since 1970 by its own clock and calendar."""

    stamps: Ints
    calendar: str = "standard"
    bounds: Ints | None = None  # (step, 2)
    exact: bool = False  # the bounds are a period's edges, never its first and last stamps
    # The step, where it is stated. A 'part' is stamped on the day of its number in the month.
    step: Literal["day", "pentad", "dekad", "part", "month", "year", None] = None

    @cached_property
    def months(self) -> Ints:
        middles = self.stamps if self.bounds is None else self.bounds.sum(axis=1) // 2
        return months_at(middles, self.calendar)


@dataclass(frozen=True)
class Meaning:
    """What one file says about how a value relates to its period."""

    units: str
    units_from: str = "the file"
    method: str = ""  # as in CF's cell_methods: sum, mean, maximum
    by_cdo: bool = False  # CDO applied the method, so the bounds show the step that it worked on
    step_type: str = ""  # GRIB's word: instant, accum, avg, and ECMWF's avgad and the like
    land: bool = False  # it has the marks of ERA5-Land
    by_day: bool = False  # it has the marks of daily statistics, made from ERA5's hours
    season: str = ""  # as an attribute names it
    from_iri: bool = False  # it has the axes of IRI's Data Library, and so of PyCPT
    valid_range: tuple[float, float] | None = None


@dataclass(frozen=True)
class Layer:
    """One variable at one level in one file. Stations are a grid of one row."""

    label: str
    format: str
    lat: Floats
    lon: Floats
    times: Times
    meaning: Meaning
    # (steps, rows, columns) -> those values as (step, row, column), with NaN where masked
    read: Callable[[Ints, slice, slice], NDArray]
    provisional: NDArray[np.bool_] | bool = False  # for each step
    stations: Cells | None = None


@dataclass(frozen=True)
class Offer:
    """A variable that a file holds. It is checked only if chosen, since others may be odd."""

    name: str
    level: float | None
    load: Callable[[], list[Layer]]
    is_rain: bool = False  # by its name or its attributes
    dated: bool = True
    is_series: bool = False  # it has no dimension but time

    def __str__(self) -> str:
        return self.name + ("" if self.level is None else f" at {self.level:g} hPa")


class OpenFile:
    """Keeps the last file open: its cache saves work, and a folder may hold thousands."""

    def __init__(self) -> None:
        self._file: DataFile | None = None
        self._dataset: Any = None

    @contextmanager
    def __call__(self, file: DataFile, opener: Callable[[Any], Any]) -> Iterator[Any]:
        with failing_as_damage(file):
            if file != self._file:
                self.close()
                self._dataset, self._file = opener(file.path), file
            yield self._dataset

    def close(self) -> None:
        if self._file is not None:
            self._file = None
            self._dataset.close()


@contextmanager
def failing_as_damage(file: DataFile) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about attributes that do not fit their type
            yield
    except InputError:
        raise
    except (*_FAULTS, MemoryError) as error:
        raise damaged(file) from error


def damaged(file: DataFile) -> InputError:
    return InputError(
        f"{file.label} is a damaged or incomplete {_FORMATS[file.kind]} file; fetch it again."
    )
