"""Years that start in another month than January."""

import re

import numpy as np

from ktarma.core.errors import InputError
from ktarma.core.months import NAMES
from ktarma.data.field import Findings, Ints
from ktarma.data.tables.time_parts import spans_two_years
from ktarma.data.values.variables import key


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
