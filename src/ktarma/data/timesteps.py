"""Periods as arrays of starts and lengths, and the step that a run of time stamps keeps to."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ktarma.data.field import Ints

Times = NDArray[np.datetime64]
Lengths = NDArray[np.timedelta64]

MINUTE = np.timedelta64(1, "m")
HOUR = 60 * MINUTE
DAY = 24 * HOUR
PART_DAYS = {"dekad": 10, "pentad": 5}  # the last of a month runs to its end
Step = str | int  # month, dekad, pentad, or a length in seconds of a day or less
_DAY_SECONDS = 86400
_EPOCH_MONTH = 12 * 1970


def month_start(months: ArrayLike) -> Times:
    return (np.asarray(months, np.int64) - _EPOCH_MONTH).astype("M8[M]").astype("M8[m]")


def month_at(times: Times) -> Ints:
    return times.astype("M8[M]").astype(np.int64) + _EPOCH_MONTH


def whole_months(months: ArrayLike) -> tuple[Times, Lengths]:
    start = month_start(months)
    return start, month_start(np.asarray(months) + 1) - start


def days_in(months: ArrayLike, length: int = 1) -> Ints:
    """Of the periods of `length` months that start in these."""
    return (month_start(np.asarray(months) + length) - month_start(months)) // DAY


def month_parts(months: ArrayLike, part: ArrayLike, days: int) -> tuple[Times, Lengths]:
    """Pentads (`days` = 5) or dekads (10), numbered from 1; the last runs to the month's end."""
    (start, whole), number = whole_months(months), np.asarray(part)
    before = (number - 1) * days * DAY
    return start + before, np.where(number == 30 // days, whole - before, days * DAY)


def part_of(days: Ints, size: int) -> NDArray[np.int64]:
    """The pentad or dekad, from 0, of days of the month that are counted from 0."""
    return np.clip(days // size, 0, 30 // size - 1)


def step_between(seconds: Ints, months: Ints, days: Ints) -> Step | None:
    """The step that distinct, sorted stamps keep to, if it adds up to months.

    Each stamp's month and day in it, from 0, are given, since they depend on the calendar.
    """
    if not len(gaps := np.diff(seconds)):
        return None
    gap = gaps.min() / _DAY_SECONDS
    if gap < 0.9:
        beat = max(round(gaps.min() / 60), 1) * 60
        on_the_beat = np.abs(gaps / beat - np.round(gaps / beat)).max() < 0.05
        return beat if _DAY_SECONDS % beat == 0 and on_the_beat else None
    if gap < 1.1 or 27 <= gap <= 32:
        return _DAY_SECONDS if gap < 1.1 else "month"
    size = PART_DAYS[step := "pentad" if gap < 7 else "dekad"]
    part, each = part_of(days, size), 30 // size
    places = set(days[part < each - 1] % size)  # at the start, the middle or the end
    follow = gap > 2.5 and np.diff(months * each + part).min() == 1
    return step if follow and len(places) == 1 else None


def step_of(times: Times) -> Step | None:
    """The same in the real calendar, for times in any order."""
    months = month_at(times := np.unique(times))
    seconds = times.astype("M8[s]").view(np.int64)
    return step_between(seconds, months, (times - month_start(months)) // DAY)


def step_name(days: float) -> str:
    """Of periods that are at most so long."""
    if (hours := 24 * days) < 24:
        return {1: "hourly", 0.5: "half-hourly"}.get(round(hours, 6), f"{hours:.3g}-hourly")
    names = {1: "daily", 6: "pentads", 11: "dekads", 27: f"periods of {days:.0f} days"}
    return next((name for most, name in names.items() if days <= most), "monthly")
