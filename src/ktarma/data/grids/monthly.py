"""The needed rows and columns of layers: screened, in mm or metres, and added up into months."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ktarma.core.errors import InputError
from ktarma.core.months import format_month
from ktarma.data.field import Cells, Findings, Floats, Ints, Request
from ktarma.data.grids.layer import DAY, HOUR, Layer, Periods, ends_at_midnight
from ktarma.data.quality import blank_fills, check_rain, coalesce, hours_in
from ktarma.data.timesteps import days_in
from ktarma.data.units import ADVICE, RainUnits, parse_setting, parse_units

_CODES = np.array([999, 999.9, 999.99, 8888, 9998, 29999], "f4")
_MOST_CODES = 8  # more distinct values than this beyond a range are measurements

_GRAVITY = 9.80665
_METRES = RainUnits(1000, None)
_SECONDS = {"second": 1, "minute": 60, "hour": HOUR, "day": DAY}
_NOT_AMOUNTS = ("max", "min", "median", "mode", "range", "mid_range", "variance", "standard_dev")

_WET_DAYS = 5  # enough to tell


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

        def where(step: int, point: int) -> str:
            day = "" if periods.monthly else f"-{periods.start[steps[step]] // DAY + 1:02d}"
            return self.where(format_month(months[step]) + day, point)

        hours = hours_in(periods.season) if periods.season else periods.length[steps, None] / HOUR
        if request.rain:
            check_rain(values, where, request.found, packed=True, hours=hours)
        return values

    def where(self, when: str, point: int) -> str:
        return f"{self.layer.label}, {when}, {self.names(np.array([point]))[0]}"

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
        early = np.full(len(window.periods.month), window.layer.provisional, bool)[steps]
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
        check_rain(total, partial(window.where, name), request.found, packed=True)
    else:
        total /= sum(chain[-1]) / unit
    return Slab(total, provisional, window.layer.label)


class Scale(NamedTuple):
    factor: Floats  # for each step
    units: str  # that result
    beyond_doubt: bool = False
    monthly_rate: bool = False  # such a label often outlives a sum


def scale(layer: Layer, periods: Periods, name: str, request: Request) -> Scale:
    if request.rain:
        units, shown, source = _rain_units(layer, periods, name, request)
        request.found.state("unit", shown)
        request.found.state("unit known from", source)
        # A part of a month is never used, so it need not fit a unit that is per month.
        is_monthly = periods.monthly or periods.longest > 11 * DAY
        days = (periods.month_length if is_monthly else periods.length) / DAY
        if periods.season:
            days = days_in(periods.month, periods.season.length).astype(float)
        sure = request.units is not None or _is_era5_daily_mean(layer, periods, name)
        monthly_rate = periods.monthly and units.per in _SECONDS
        return Scale(units.over(days, layer.label), "mm", sure, monthly_rate)
    ones, stated = np.ones(len(periods.month)), layer.meaning.units
    if re.sub(r"[\s*^]", "", stated) in ("m2s-2", "m2/s2") and (
        name.lower() in ("z", "geopotential", "zg", "phi")
    ):
        request.found.add("geopotential in m² s⁻²", f"divided by {_GRAVITY} to give metres")
        return Scale(ones / _GRAVITY, "m")
    return Scale(ones, "m/day" if _is_era5_daily_mean(layer, periods, name) else stated)


def _is_era5_daily_mean(layer: Layer, periods: Periods, name: str) -> bool:
    """ERA5's monthly accumulations say 'm', and mean metres a day."""
    meaning = layer.meaning
    return (
        name == "tp"
        and periods.monthly
        and not periods.season
        and parse_units(meaning.units) == _METRES
        and meaning.step_type not in ("accum", "avgas")
        and (meaning.method != "sum" or meaning.step_type.startswith("avg"))
        and not (meaning.by_cdo and periods.inner)
    )


def _rain_units(
    layer: Layer, periods: Periods, name: str, request: Request
) -> tuple[RainUnits, str, str]:
    """The unit, the words for it, and how it is known."""
    meaning, found, what = layer.meaning, request.found, f"'{name}' in {layer.label}"
    if meaning.method.startswith(_NOT_AMOUNTS):
        raise InputError(
            f"{what} is a {meaning.method} over time, not a total or mean; check `variable`."
        )
    stated = parse_units(meaning.units)
    setting = None if request.units is None else parse_setting(request.units)
    # A setting that only repeats a misleading label does not overrule what is certain.
    if setting in (None, stated) and stated is not None:
        if _is_era5_daily_mean(layer, periods, name):
            found.add("ERA5's monthly precipitation is in metres a day", "converted to mm a month")
            return RainUnits(1000, "day"), "m/day", "ERA5's convention for monthly means"
        if meaning.by_cdo and periods.inner and (made := _made_by(layer, stated, periods.inner)):
            step = "days" if periods.inner == DAY else f"{periods.inner / HOUR:.3g}-hour steps"
            shown = f"{meaning.units}, as a {meaning.method} over {step}"
            found.add(f"rain in {shown}", "converted to mm a month")
            return made, shown, "the file's history and time bounds"
    if setting is not None:
        if setting != stated:
            says = f"gives units of '{meaning.units}'" if meaning.units else "gives no units"
            found.add(f"the file {says}", f"read as {request.units}, as `units` says")
        elif meaning.method == "sum" and setting.per in _SECONDS and periods.longest > DAY:
            found.add("the file says that it holds sums", "read as a rate, as `units` says")
        return setting, str(request.units), "`units`"
    if stated is None:
        has = f"units of '{meaning.units}', which are not rain's" if meaning.units else "no units"
        raise InputError(f"{what} has {has}; check `variable`, or {ADVICE}.")
    if meaning.method == "sum" and stated.per == "day" and periods.longest > DAY:
        found.add(f"sums of values in {meaning.units}", "read as totals, not as rates")
        return stated._replace(per=None), f"{meaning.units}, summed", "cell_methods"
    _check_plain(layer, periods, name, stated)
    if stated.millimetres != 1 or stated.per not in (None, "month" if periods.monthly else "day"):
        found.add(f"rain in {meaning.units}", "converted to mm a month")
    return stated, meaning.units, meaning.units_from


def _made_by(layer: Layer, stated: RainUnits, inner: int) -> RainUnits | None:
    """The true unit of a sum of rates, or a mean of totals, over steps of `inner` seconds."""
    if layer.meaning.method == "sum" and stated.per in _SECONDS:
        return RainUnits(stated.millimetres * inner / _SECONDS[stated.per], None)
    if layer.meaning.method == "mean" and stated.per is None:
        return RainUnits(stated.millimetres * DAY / inner, "day")
    return None


def _check_plain(layer: Layer, periods: Periods, name: str, stated: RainUnits) -> None:
    """Ask for the unit where the label could mean two things."""
    meaning, longest = layer.meaning, periods.longest
    what, units = f"'{name}' in {layer.label}", meaning.units
    if stated.per in _SECONDS:
        # A daily flux often keeps the 'sum' of the totals that it was converted from.
        plain = longest <= (DAY if stated.per == "second" else _SECONDS[stated.per])
        if meaning.method == "sum" and not plain:
            daily = f"{stated.millimetres * DAY / _SECONDS[stated.per]:g} mm"
            raise InputError(
                f"{what} is a sum of rates in {units} over an unknown step; set `units` to "
                f"'{daily}' if days were summed, to mm if it is a total, or to {units} if a rate."
            )
    elif stated.per is None and meaning.method != "sum":
        from_ecmwf = meaning.step_type.startswith(("accum", "avg")) or (
            name == "tp" and longest < DAY
        )
        a_known_total = meaning.step_type in ("accum", "") and (
            longest == HOUR or (longest == DAY and meaning.land and ends_at_midnight(layer, name))
        )
        if from_ecmwf and not a_known_total:
            raise InputError(
                f"{what} was made from ERA5 or a forecast, so '{units}' could be an hour's, a "
                f"day's or a month's; {ADVICE}."
            )
        if meaning.method == "mean" and longest > DAY:
            raise InputError(
                f"{what} is a mean over time in {units}, which could be a day's rain or the whole "
                f"period's; set `units` to {units}/day, or to {units} if the values are totals."
            )


def with_running_totals(windows: list[Window], name: str, found: Findings) -> list[Window]:
    """The windows, with each running total's period reaching back to the start of its day."""
    suspects = [
        window
        for window in windows
        if window.periods.longest < DAY
        and window.layer.times.bounds is None
        and (name == "tp" or window.layer.meaning.step_type == "accum")
    ]
    if not suspects or not _run_on(suspects):
        return windows
    found.add("values accumulate from 00 UTC", "a day's total is its value at 24 UTC")
    return [_from_midnight(window) if window in suspects else window for window in windows]


def _run_on(windows: list[Window]) -> bool:
    """Whether values only grow within a day, and drop back between days."""
    rises = falls = resets = 0.0
    wet = 0
    for window, steps in _stretches(windows):
        changes = np.nan_to_num(np.diff(np.abs(window.raw(steps)), axis=0), posinf=0, neginf=0)
        new_day = np.diff(window.periods.start[steps] // DAY) != 0
        within = changes[~new_day]
        rises += within.clip(min=0).sum()
        falls -= within.clip(max=0).sum()
        resets -= changes[new_day].clip(max=0).sum()
        wet += bool(within.any())
        if wet >= _WET_DAYS and resets + falls > 0:
            break
    if not wet and not any(len(window.periods.month) > 2 for window in windows):
        return windows[0].layer.meaning.land
    return resets > 0 and falls < 0.05 * rises  # packing leaves small falls


def _stretches(windows: list[Window]) -> Iterator[tuple[Window, Ints]]:
    for window in windows:
        for first in range(0, len(window.periods.month) - 1, 24):
            yield window, np.arange(first, min(first + 25, len(window.periods.month)))


def _from_midnight(window: Window) -> Window:
    periods = window.periods
    start = periods.start // DAY * DAY
    periods = replace(periods, start=start, length=periods.start + periods.length - start)
    meaning = replace(window.layer.meaning, method="sum")
    return replace(window, layer=replace(window.layer, meaning=meaning), periods=periods)
