"""Hourly values that are totals since 00 UTC, as ERA5-Land's are. NetCDF does not mark them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ktarma.data.field import Findings, Ints
from ktarma.data.grids.calendars import DAY
from ktarma.data.grids.window import Window

_WET_DAYS = 5  # enough to tell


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
