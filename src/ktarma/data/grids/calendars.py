"""Times as whole seconds since 1970, in any of CF's calendars."""

from functools import lru_cache

import cftime
import numpy as np

from ktarma.core.months import month_of
from ktarma.data.field import Ints

HOUR, DAY = 3600, 86400
_EPOCH = "seconds since 1970-01-01"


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
