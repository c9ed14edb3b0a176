"""From a layer's own units and running totals to mm for rain, and to metres for geopotential."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ktarma.core.errors import InputError
from ktarma.data.field import Findings, Floats, Ints, Request
from ktarma.data.grids.layer import DAY, HOUR, Layer
from ktarma.data.grids.monthly import Window
from ktarma.data.grids.periods import Periods, ends_at_midnight
from ktarma.data.timesteps import days_in
from ktarma.data.units import ADVICE, RainUnits, parse_setting, parse_units

_GRAVITY = 9.80665
_METRES = RainUnits(1000, None)
_SECONDS = {"second": 1, "minute": 60, "hour": HOUR, "day": DAY}
_NOT_AMOUNTS = ("max", "min", "median", "mode", "range", "mid_range", "variance", "standard_dev")

_WET_DAYS = 5  # enough to tell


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
