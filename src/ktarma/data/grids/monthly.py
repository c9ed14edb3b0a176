"""Adding up the steps of some windows into monthly values, a year at a time."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ktarma.core.months import format_month
from ktarma.data.field import Floats, Ints
from ktarma.data.grids.calendars import DAY
from ktarma.data.grids.periods import Periods
from ktarma.data.grids.window import Window
from ktarma.data.values.request import Request
from ktarma.data.values.screening import check_rain, coalesce

_VALUES_AT_ONCE = 8_000_000

Period = tuple[int, int]  # start and length within a month, in seconds
Holders = list[tuple[Window, int]]  # the windows that have a period, and its step in each


class Slab(NamedTuple):
    """The window's values for one period."""

    values: Floats
    provisional: bool
    label: str


def monthly_slabs(
    windows: Sequence[Window], months: range, request: Request, used: Ints
) -> Iterator[tuple[int, Slab]]:
    """Each of `months` that the files hold whole, in order. Notes name only the `used` points."""
    by_year: dict[int, list[Window]] = defaultdict(list)
    for window in windows:
        for year in np.unique(window.periods.month // 12).tolist():
            by_year[year].append(window)
    for year, holders in sorted(by_year.items()):
        wanted = range(max(months.start, 12 * year), min(months.stop, 12 * year + 12))
        whole, parts = _index(holders, wanted)
        given = dict(zip(whole, _read(list(whole.values()), request), strict=True))
        for month in wanted:
            slabs = given.pop(month, [])
            if month in parts and (chain := _chain(parts[month])):
                slabs.append(_added_up(chain, parts[month], month, request, used))
            elif month in parts and not slabs:
                lacking = "days" if max(x for _, x in parts[month]) >= DAY else "hours"
                request.found.add(f"{lacking} are missing", "the month is missing", [month])
            if slabs:
                yield month, _merge(slabs, format_month(month))


def has_whole_month(every: Sequence[Periods]) -> bool:
    """Whether the steps of any month add up to it."""
    steps = np.concatenate([np.c_[x.month, x.start, x.length, x.month_length] for x in every])
    month, _, length, month_length = np.unique(steps, axis=0).T
    covered = np.bincount(month - month[0], length)
    return bool((covered[month - month[0]] >= month_length).any())


def _index(
    windows: Sequence[Window], months: range
) -> tuple[dict[int, Holders], dict[int, dict[Period, Holders]]]:
    """Who holds each month whole, and who holds each part of one."""
    whole: dict[int, Holders] = defaultdict(list)
    parts: dict[int, dict[Period, Holders]] = defaultdict(lambda: defaultdict(list))
    for window in windows:
        held = window.periods
        at = np.flatnonzero((held.month >= months.start) & (held.month < months.stop))
        columns = (at, held.month[at], held.start[at], held.length[at], held.month_length[at])
        for step, month, start, length, full in np.column_stack(columns).tolist():
            (whole[month] if length == full else parts[month][start, length]).append((window, step))
    return whole, parts


def _chain(parts: dict[Period, Holders]) -> list[Period]:
    """Periods that fill the month end to end, or none. Of running totals, the longest serves."""
    longest = dict(sorted(parts))
    window, step = next(iter(parts.values()))[0]
    chain, reached = [], 0
    while reached in longest:
        chain.append((reached, longest[reached]))
        reached += longest[reached]
    return chain if reached == window.periods.month_length[step] else []


def _read(periods: list[Holders], request: Request) -> list[list[Slab]]:
    """Each holder's values for each period, with one read for each window."""
    wanted: dict[Window, list[tuple[int, int]]] = defaultdict(list)
    for at, holders in enumerate(periods):
        for window, step in holders:
            wanted[window].append((step, at))
    slabs: list[list[Slab]] = [[] for _ in periods]
    for window, pairs in wanted.items():
        steps, positions = np.array(sorted(pairs)).T
        early = np.broadcast_to(window.layer.provisional, window.periods.month.shape)[steps]
        for at, values, flag in zip(positions, window.read(steps, request), early, strict=True):
            slabs[at].append(Slab(values, bool(flag), window.layer.label))
    return slabs


def _merge(slabs: list[Slab], when: str) -> Slab:
    """Final values replace provisional ones; values of the same standing must agree."""
    if len(slabs) == 1:
        return slabs[0]
    filled = [slab for slab in slabs if not np.isnan(slab.values).all()] or slabs
    merged, *others = [slab for slab in filled if not slab.provisional] or filled
    for other in others:
        values = coalesce(merged.values, other.values, (merged.label, other.label), when)
        merged = merged._replace(values=values)
    return merged


def _added_up(
    chain: list[Period], parts: dict[Period, Holders], month: int, request: Request, used: Ints
) -> Slab:
    """The month's total or mean, which is NaN at any point that lacks a part."""
    window, name = parts[chain[0]][0][0], format_month(month)
    points = len(window.rows) * len(window.cols)
    total, highest, provisional = np.zeros(points), np.full(points, np.nan), False
    batch, unit = max(_VALUES_AT_ONCE // points, 1), chain[0][1]
    for first in range(0, len(chain), batch):
        periods = chain[first : first + batch]
        given = _read([parts[period] for period in periods], request)
        for (start, length), slabs in zip(periods, given, strict=True):
            slab = _merge(slabs, f"{name}-{start // DAY + 1:02d}")
            total += slab.values if request.rain else slab.values * (length / unit)
            np.fmax(highest, slab.values, out=highest)
            provisional |= slab.provisional
    if len(gappy := used[~np.isnan(highest[used]) & np.isnan(total[used])]):
        lacking = f"some cells lack {'days' if unit >= DAY else 'hours'}"
        request.found.add(lacking, "their month is missing", [month], window.names(gappy))
    if request.rain:

        def where(point: int) -> str:
            return f"{window.layer.label}, {name}, {window.names(np.array([point]))[0]}"

        check_rain(total, where, request.found, packed=True)
    else:
        total /= sum(chain[-1]) / unit
    return Slab(total, provisional, window.layer.label)
