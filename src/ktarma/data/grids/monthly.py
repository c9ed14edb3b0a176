"""The needed rows and columns of layers, screened, converted and added up into months."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ktarma.core.months import format_month
from ktarma.data.field import Cells, Floats, Ints, Request
from ktarma.data.grids.layer import DAY, HOUR, Layer
from ktarma.data.grids.periods import Periods
from ktarma.data.quality import blank_fills, check_rain, coalesce, hours_in

_CODES = np.array([999, 999.9, 999.99, 8888, 9998, 29999], "f4")
_MOST_CODES = 8  # more distinct values than this beyond a range are measurements


@dataclass(frozen=True, eq=False)
class Window:
    """The rows and columns are in an order common to all layers."""

    layer: Layer
    periods: Periods
    rows: Ints
    cols: Ints
    factor: Floats | None = None  # for each step

    def raw(self, steps: Ints) -> Floats:
        """The file's values, as (step, point)."""
        top = self.rows.min()
        rows = slice(top, self.rows.max() + 1)
        # A window across the seam of a global grid is two strips.
        cols = np.sort(self.cols)
        strips = np.split(cols, np.flatnonzero(np.diff(cols) > 16) + 1)
        blocks = [
            _taken(self.layer.read(steps, rows, slice(x[0], x[-1] + 1)), x - x[0], axis=2)
            for x in strips
        ]
        block = blocks[0] if len(blocks) == 1 else np.concatenate(blocks, axis=2)
        block = _taken(_taken(block, self.rows - top, 1), np.searchsorted(cols, self.cols), 2)
        return np.ascontiguousarray(block).reshape(len(steps), -1)

    def read(self, steps: Ints, request: Request) -> Floats:
        values, periods = self.raw(steps), self.periods
        months = periods.month[steps]
        if self.layer.meaning.valid_range:
            _apply_range(values, self.layer.meaning.valid_range, months, request)
        blank_fills(values, months, request.found, rain=request.rain)
        if self.factor is not None:
            values *= self.factor[steps, None]
        if request.rain:

            def where(step: int, point: int) -> str:
                day = "" if periods.monthly else f"-{periods.start[steps[step]] // DAY + 1:02d}"
                place = self.names(np.array([point]))[0]
                return f"{self.layer.label}, {format_month(months[step])}{day}, {place}"

            hours = (
                hours_in(periods.season) if periods.season else periods.length[steps, None] / HOUR
            )
            check_rain(values, where, request.found, packed=True, hours=hours)
        return values

    def names(self, points: Ints) -> np.ndarray:
        row, col = np.divmod(points, len(self.cols))
        if self.layer.stations is not None:
            return self.layer.stations.name[self.cols[col]]
        return Cells.at(self.layer.lat[self.rows[row]], self.layer.lon[self.cols[col]]).name


def _taken(block: Floats, positions: Ints, axis: int) -> Floats:
    as_it_is = np.array_equal(positions, np.arange(block.shape[axis]))
    return block if as_it_is else block.take(positions, axis)


def _apply_range(
    values: Floats, valid: tuple[float, float], months: Ints, request: Request
) -> None:
    """Blank the flags outside a valid range, in place, and keep the measurements.

    A range often outlives a sum, a change of unit or unpacking.
    """
    low, high = valid
    outside = (values < low - 1e-6 * abs(low)) | (values > high + 1e-6 * abs(high))
    if not outside.any():
        return
    beyond = values[outside]
    is_flag = np.isin(beyond.clip(-1e30, 1e30).astype("f4"), _CODES)
    if request.rain:
        is_flag |= (beyond < -0.05) | (beyond > 1e5)
    else:
        distinct, inside = len(np.unique(beyond)), np.unique(values[~outside & ~np.isnan(values)])
        is_flag |= distinct <= min(max(len(inside), 2), _MOST_CODES)
    values[outside] = np.where(is_flag, np.nan, beyond)
    steps = np.nonzero(outside)[0]
    for chosen, action in ((is_flag, "treated as missing"), (~is_flag, "kept: the range is stale")):
        if chosen.any():
            finding = f"values outside the file's valid range, {low:g} to {high:g}"
            request.found.add(finding, action, np.unique(months[steps[chosen]]))


_VALUES_AT_ONCE = 8_000_000

Span = tuple[int, int]  # start and length within a month, in seconds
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
) -> tuple[dict[int, Holders], dict[int, dict[Span, Holders]]]:
    """Who holds each month whole, and who holds each part of one."""
    whole: dict[int, Holders] = defaultdict(list)
    parts: dict[int, dict[Span, Holders]] = defaultdict(lambda: defaultdict(list))
    for window in windows:
        held = window.periods
        at = np.flatnonzero((held.month >= months.start) & (held.month < months.stop))
        columns = (at, held.month[at], held.start[at], held.length[at], held.month_length[at])
        for step, month, start, length, full in np.column_stack(columns).tolist():
            (whole[month] if length == full else parts[month][start, length]).append((window, step))
    return whole, parts


def _chain(parts: dict[Span, Holders]) -> list[Span]:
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
    chain: list[Span], parts: dict[Span, Holders], month: int, request: Request, used: Ints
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
