"""From the parts of each time to its period. The whole table tells the step and the water year."""

import re

import numpy as np

from ktarma.core.errors import InputError
from ktarma.core.months import NAMES
from ktarma.data.field import Findings, Ints
from ktarma.data.tables.time_parts import spans_two_years
from ktarma.data.timesteps import (
    DAY,
    MINUTE,
    PART_DAYS,
    Lengths,
    Times,
    days_in,
    month_at,
    month_parts,
    month_start,
    part_of,
    step_name,
    step_of,
    whole_months,
)
from ktarma.data.variables import key

Parts = dict[str, Ints]  # by name, such as year, month and day; they broadcast to (row, column)
Periods = tuple[Times, Lengths, str]  # the last names the step

_MINUTES_A_DAY = 1440
_ADVICE = "give values that add up to months, such as hours, days, pentads, dekads or months"


def periods_of(parts: Parts, label: str, found: Findings) -> Periods:
    year = parts["year"]
    months = 12 * year + parts.get("month", 1) - 1
    for name, days in PART_DAYS.items():
        if name in parts:
            return _numbered_parts(months, parts[name], "month" in parts, days, name, label)
    day = parts.get("day", parts.get("day_of_year", np.zeros((1, 1), int)))
    minute = _minutes(parts)
    if "end year" in parts:
        return _from_start_to_end(_time(months, day, minute), parts, label)
    if "month" not in parts:
        start = _time(months, day, 0)
        exists = start < month_start(months + 12)
        months = np.where(exists, month_at(start), months + 11)
        day = np.where(exists, (start - month_start(months)) // DAY + 1, 32)
    # Each distinct date is looked at once.
    stamp = 33 * (months - months.min()) + day
    held = np.flatnonzero(np.bincount(stamp.ravel()))
    all_months, all_days = np.divmod(np.arange(held[-1] + 1), 33)
    all_months += months.min()
    start, length, step = _by_stamps(all_months, all_days, held, label, found)
    if minute is not None and (hours := _by_clock(_time(months, day, minute), minute, found)):
        if step != "daily":
            raise InputError(f"{label} has rows for hours, but no month has all its days.")
        return hours[0], np.where(day > days_in(months), 0 * DAY, hours[1]), hours[2]
    even = length[held].min() == length[held].max()
    return start[stamp], length[held[:1], None] if even else length[stamp], step


def _minutes(parts: Parts) -> Ints | None:
    if "hour" not in parts:
        return parts.get("minute")
    hour = parts["hour"]
    minutes = 60 * hour if hour.max() <= 24 else hour // 100 * 60 + hour % 100
    return minutes + parts.get("minute", 0)


def _time(months: Ints, day: Ints | int, minute: Ints | int | None) -> Times:
    midnight = month_start(months) + np.maximum(day - 1, 0) * DAY
    return midnight if minute is None else midnight + minute * MINUTE


def _numbered_parts(
    months: Ints, number: Ints, in_month: bool, days: int, name: str, label: str
) -> Periods:
    each = 30 // days
    if number.max() > 12 * each:
        raise InputError(f"{label} has 73 pentads a year, which run across months; {_ADVICE}.")
    if not in_month:
        months = months + (number - 1) // each
    elif number.max() > each and ((number - 1) // each != months % 12).any():
        raise InputError(f"{label} has a {name} outside its month; number them 1 to {each}.")
    return *month_parts(months, (number - 1) % each + 1, days), f"{name}s"


def _by_stamps(months: Ints, days: Ints, held: Ints, label: str, found: Findings) -> Periods:
    """The period of every date, given those that are `held`. Day 0 stands for a whole month."""
    last = days_in(months)
    dated = held[days[held] > 0]
    present, counts = np.unique(months[dated], return_counts=True)
    if (dated[2:] - dated[:-2] == 2).any():  # three days in a row
        if (counts < days_in(present)).all():
            raise InputError(
                f"{label} has rows for days, but no month has all its days; "
                "list dry days too, and check the order of day and month."
            )
        return (
            _time(months, np.minimum(days, last), 0),
            ((days > 0) & (days <= last)) * DAY,
            "daily",
        )
    if len(gaps := np.diff(np.unique(months[held]))) > 1 and gaps.min() > 1:
        raise InputError(f"{label} has a value every {gaps.min()} months; {_ADVICE}.")
    times = _time(months[dated], days[dated], 0)
    if size := PART_DAYS.get(step := str(step_of(times))):
        return *month_parts(months, part_of(days - 1, size) + 1, size), f"{step}s"
    steps = np.diff(times) // DAY
    if len(steps) > 3 and 2 < (gap := np.median(steps)) < 27 and (steps == gap).mean() > 0.7:
        raise InputError(f"{label} has a value every {gap:.0f} days; {_ADVICE}.")
    if (days[held] == last[held]).all():
        found.add("time stamps on a month's last day", "read as the month that ends")
    start, length = whole_months(months)
    return start, length * (days <= last), "monthly"


def _by_clock(times: Times, minute: Ints, found: Findings) -> Periods | None:
    """None if the clock only says when a day's or a month's rain was read."""
    distinct = np.unique(times).view(np.int64)
    gaps, counts = np.unique(np.diff(distinct), return_counts=True)
    if not len(gaps):
        return None
    step = int(gaps[counts.argmax()])
    if step >= _MINUTES_A_DAY or _MINUTES_A_DAY % step or counts.max() < 0.6 * counts.sum():
        return None
    # Hours that run from 1 to 24, or from 01:00 to a midnight, are stamped at their end.
    ends = minute.max() == _MINUTES_A_DAY
    ends |= distinct[0] % _MINUTES_A_DAY == step and distinct[-1] % _MINUTES_A_DAY == 0
    found.add("values within the day", f"each time read as its step's {'end' if ends else 'start'}")
    start = (times.view(np.int64) - int(ends)) // step * step
    return start.astype("M8[m]"), np.full((1, 1), step * MINUTE), step_name(step / _MINUTES_A_DAY)


def _from_start_to_end(start: Times, parts: Parts, label: str) -> Periods:
    months, day = 12 * parts["end year"] + parts["end month"] - 1, parts["end day"]
    end = _time(months, day, parts.get("end minute"))
    # An end is either the last minute, day or month of its period, or the first of the next.
    after = [end, end + MINUTE, end + DAY if day.any() else month_start(months + 1)]
    follows = np.union1d(start, whole_months(month_at(start))[1] + month_start(month_at(start)))
    end = max(after, key=lambda each: (np.isin(each, follows) & (each > start)).sum())
    if np.median((end - start) / DAY) > 31 or (end <= start).any():
        raise InputError(f"{label} has periods that are empty or above a month; {_ADVICE}.")
    if (end - start).min() >= DAY:  # gauges are read in the morning, and dated by the day
        start, end = (x.astype("M8[D]").astype("M8[m]") for x in (start, end))
    return start, end - start, "periods from a start to an end"


def calendar_years(
    year: Ints, month: Ints, heading: str, written: list[str], label: str, found: Findings
) -> Ints:
    """The calendar year of each month. `heading` is the years', and `written` how they look."""
    spans, name = any(map(spans_two_years, written)), key(heading)
    first = _first_month(year, month)
    is_water = bool(re.match("wy|water", name)) or written[0].startswith("WY")
    if first == 1 and not (spans or is_water):
        return year
    if first == 1:
        raise InputError(
            f"{label} has water years, but its months do not show where one starts; "
            "give them in order from the first, or give calendar years."
        )
    if spans or re.search("start|begin", name):
        start = year
    elif "end" in name.replace("calendar", "") or (is_water and first == 10):
        start = year - 1  # a water year from October is named for its end, as the USGS has it
    else:
        raise InputError(
            f"The years of {label} start in {NAMES[first - 1]}, so their January could be in "
            "either of two years; write them like 2001-02, or head them 'year starting' or "
            "'year ending'."
        )
    found.add(
        f"years start in {NAMES[first - 1]}",
        f"{year.min()} read as {NAMES[first - 1]} {start.min()} to {NAMES[first - 2]} "
        f"{start.min() + 1}",
    )
    return start + (month < first)


def _first_month(year: Ints, month: Ints) -> int:
    """The month that follows the last of a year, where January follows December within one."""
    if year.size > len(year) or month.size > len(month):  # one of them runs across
        order = month.ravel()[np.sort(np.unique(month, return_index=True)[1])]
        return int(order[0]) if (np.diff(order) % 12 == 1).all() and 1 in order else 1
    year, month = (part.ravel() for part in np.broadcast_arrays(year, month))
    turns = np.flatnonzero(np.diff(month))
    before, after, step = month[turns], month[turns + 1], year[turns + 1] - year[turns]
    follows = after == before % 12 + 1
    within = (follows & (after == 1) & (step == 0)).sum()
    if within <= (follows & (after == 1) & (step == 1)).sum() or follows.mean() < 0.5:
        return 1
    starts = after[follows & (step == 1)]
    return int(np.bincount(starts).argmax() if len(starts) else month[0])
