"""The part of a month that each time step covers."""

from dataclasses import dataclass

import numpy as np

from ktarma.core.errors import InputError
from ktarma.core.periods import Period
from ktarma.data.field import Ints
from ktarma.data.grids.calendars import DAY, HOUR, month_starts, months_at
from ktarma.data.grids.layer import Times
from ktarma.data.timesteps import step_name


@dataclass(frozen=True)
class Periods:
    """In seconds, with `start` counted from the start of the month."""

    month: Ints
    start: Ints
    length: Ints
    month_length: Ints
    inner: int = 0  # the step of the values that went into each, where the bounds show it
    season: Period | None = None  # of totals, whose periods are then its first months

    @classmethod
    def of(cls, start: Ints, length: Ints | int, calendar: str, inner: int = 0) -> "Periods":
        month = months_at(start, calendar)
        begins, ends = month_starts(month, calendar), month_starts(month + 1, calendar)
        return cls(month, start - begins, length + 0 * start, ends - begins, inner)

    @classmethod
    def whole(cls, month: Ints, calendar: str) -> "Periods":
        length = month_starts(month + 1, calendar) - month_starts(month, calendar)
        return cls(month, 0 * month, length, length)

    @property
    def longest(self) -> int:
        return int(self.length.max())

    @property
    def monthly(self) -> bool:
        return bool((self.length == self.month_length).any())

    @property
    def name(self) -> str:
        return "seasonal" if self.season else step_name(self.longest / DAY)


def odd_step(label: str, seconds: float) -> InputError:
    step = f"{seconds / DAY:.0f} days" if seconds > DAY else f"{seconds / HOUR:.3g} hours"
    return InputError(
        f"{label} has a time step of {step}, which does not add up to calendar months; "
        "give daily or monthly values instead."
    )


def from_bounds(times: Times, label: str) -> Periods | None:
    """None if the bounds say nothing, so that the stamps must serve.

    CDO and some providers give the first and last stamp that went into a value, which leaves a
    gap of one inner step between neighbours.
    """
    if times.bounds is None or not (spans := np.ptp(times.bounds, axis=1)).any():
        return None
    if spans.max() > 32 * DAY:
        raise odd_step(label, spans.max())
    edges = np.unique(np.sort(times.bounds, axis=1), axis=0)
    gaps = edges[1:, 0] - edges[:-1, 1]
    gap = int(gaps.min()) if len(gaps) and gaps.min() <= DAY else None
    if spans.max() >= 27 * DAY:
        if not times.exact and _guessed(edges[1:, 0][gaps == 0], gap, times.calendar):
            return None
        return _months(times, 0 if times.exact else gap, label)
    if gap is None and 18 * HOUR <= spans.max() < DAY:
        gap = DAY - int(spans.max())
    inner = gap if gap and 0 < gap < spans.max() and not times.exact else 0
    return _within_months(times, inner, label)


def _guessed(joins: Ints, gap: int | None, calendar: str) -> bool:
    """Monthly bounds that a tool put halfway between the stamps, or 30 days after each."""
    if gap is not None and gap < 0:
        return True
    if len(joins) < 2:
        return False
    nearest = month_starts(months_at(joins + 10 * DAY, calendar), calendar)
    return bool(np.ptp(joins - nearest) > HOUR)


def _months(times: Times, gap: int | None, label: str) -> Periods:
    assert times.bounds is not None
    months = Periods.whole(times.months, times.calendar)
    spans = np.ptp(times.bounds, axis=1) + (DAY if gap is None else gap)
    whole = spans >= months.length - HOUR  # summer time can take an hour
    late = times.bounds.min(axis=1) - month_starts(months.month, times.calendar)
    if (np.abs(late[whole]) > DAY).any():
        raise odd_step(label, spans.max())
    length = np.where(whole, months.length, np.maximum(spans, 1))
    start = np.where(whole, 0, late.clip(0))
    return Periods(months.month, start, length, months.length, gap or 0)


def _within_months(times: Times, inner: int, label: str) -> Periods:
    """A day from 09:00 to 09:00 is the day that holds its middle; so too for shorter steps."""
    assert times.bounds is not None
    start, middle = times.bounds.min(axis=1), times.bounds.sum(axis=1) // 2
    length = np.maximum(np.round((np.ptp(times.bounds, axis=1) + inner) / 60).astype(int), 1) * 60
    if not times.exact:
        length[np.abs(length - DAY) <= HOUR] = DAY
    several = length > 1.1 * DAY
    length[several] = np.round(length[several] / DAY) * DAY
    slots = (length == DAY) | (np.ptp(length) == 0 and DAY % length[0] == 0)
    start = np.where(slots, middle // length * length, start)
    start = np.where(several, (start + DAY // 2 - 1) // DAY * DAY, start)
    periods = Periods.of(start, length, times.calendar, inner)
    if (several & (periods.start + periods.length > periods.month_length)).any():
        raise odd_step(label, length.max())
    return periods
