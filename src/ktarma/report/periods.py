"""An outlook's months, three-month totals and seasons, on the one axis `period`."""

import calendar
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from ktarma.core.errors import InputError
from ktarma.core.files import PathLike
from ktarma.core.months import NAMES, format_month
from ktarma.core.netcdf import months_of
from ktarma.core.periods import Period, parse_target
from ktarma.outlook.files import open_cells, open_zones
from ktarma.outlook.suffixes import on_periods
from ktarma.report.labels import listed
from ktarma.report.views import with_leans, with_verdicts

MONTHS, THREE_MONTHS, SEASONS = "Months", "Three-month totals", "Seasons"
_MOST_SEASONS = 2
_TITLES = {"month": MONTHS, "3month": THREE_MONTHS, "season": SEASONS}


def month_name(month: int) -> str:
    return f"{calendar.month_name[month % 12 + 1]} {month // 12}"


def period_name(first: int, length: int) -> str:
    if length == 1:
        return month_name(first)
    last = first + length - 1
    year = f" {first // 12}" * (first // 12 != last // 12)
    return f"{NAMES[first % 12]}{year} to {NAMES[last % 12]} {last // 12}"


def by_period(outlook: xr.Dataset) -> xr.Dataset:
    """From the names in the files, with all that the report says of each forecast."""
    return with_verdicts(with_leans(labelled(outlook)))


def labelled(outlook: xr.Dataset) -> xr.Dataset:
    """From the names in the files, with what the report calls each period."""
    whole = on_periods(outlook).transpose(..., "period", "place")
    first = months_of(whole.start.to_numpy())
    axes = {
        "label": list(map(period_name, first.tolist(), whole.length.to_numpy().tolist())),
        "kind": [_TITLES[kind] for kind in whole.kind.to_numpy()],
        "start": first,
    }
    whole = whole.assign_coords({name: ("period", each) for name, each in axes.items()})
    return whole.isel(period=_once(axes["label"], axes["kind"]))


def _once(labels: Any, kinds: Any) -> Any:
    """A season of three months is listed as a season alone, and one of one month as a month."""
    order = np.argsort([(MONTHS, SEASONS, THREE_MONTHS).index(kind) for kind in kinds], stable=True)
    kept = np.sort(order[np.unique(np.array(labels)[order], return_index=True)[1]])
    return kept if len(kept) < len(labels) else slice(None)


def main_periods(outlook: xr.Dataset) -> list[int]:
    """Those that the fixed figures and tables show."""
    kinds = outlook.kind.to_numpy()
    limits = {MONTHS: 1, THREE_MONTHS: 1, SEASONS: _MOST_SEASONS}
    return [at for kind, most in limits.items() for at in np.flatnonzero(kinds == kind)[:most]]


def rows_of(table: pd.DataFrame, period: xr.Dataset) -> pd.DataFrame:
    """Those of one period, from a table with the columns `period` and `month`."""
    start, length = int(period.start), int(period.length)
    name = Period(length, start % 12 if period.kind == SEASONS else None).name
    return table[(table.period == name) & (table.month == format_month(start))]


def chosen_period(outlook: xr.Dataset, text: str | None, setting: str) -> int:
    """The position of the period so named. None is the first season, or the next three months."""
    kinds, starts, lengths = (outlook[name].to_numpy() for name in ("kind", "start", "length"))
    if text is None:
        return int(np.argmax(2 * (kinds == SEASONS) + (kinds == THREE_MONTHS)))
    period, start = parse_target(text, setting)
    found = (lengths == period.length) & (starts % 12 == period.first)
    found &= start is None or starts == start
    if not found.any():
        months, held = (outlook.label.values[kinds == x].tolist() for x in (MONTHS, SEASONS))
        if months:
            held.insert(0, f"any month or three months of {months[0]} to {months[-1]}")
        raise InputError(
            f"`{setting}` is '{text}', but the outlook has only {listed(held)}. "
            "Other totals must be asked for as seasons."
        )
    return int(found.argmax())


class Outlooks(NamedTuple):
    zones: xr.Dataset
    cells: xr.Dataset | None  # None too where each place is a zone, and would be shown twice

    @property
    def finest(self) -> xr.Dataset:
        return self.zones if self.cells is None else self.cells


def open_outlooks(outlook: PathLike, cells: Sequence[PathLike]) -> Outlooks:
    """`cells` holds outlook_cells.nc, if any. The result is shared: do not change it."""
    return _opened(*_stamped(outlook, cells))[0]


def open_unrounded(outlook: PathLike, cells: Sequence[PathLike]) -> list[xr.Dataset]:
    """The zones and any cells with the files' own numbers, and the map's `lean` and `has_skill`."""
    return _opened(*_stamped(outlook, cells))[1]


def _stamped(outlook: PathLike, cells: Sequence[PathLike]) -> list[tuple[Path, int]]:
    return [(Path(each).resolve(), Path(each).stat().st_mtime_ns) for each in (outlook, *cells)]


# The report's jobs may run in one process, and a large grid is slow to open.
@lru_cache(maxsize=1)
def _opened(*files: tuple[Path, int]) -> tuple[Outlooks, list[xr.Dataset]]:
    raw = [labelled(read(x)) for read, (x, _) in zip((open_zones, open_cells), files, strict=False)]
    said = [with_verdicts(with_leans(each)) for each in raw]
    same = set(raw[0].place.to_numpy()) == set(raw[-1].place.to_numpy())
    mapped = [x.assign(lean=y.lean, has_skill=y.has_skill) for x, y in zip(raw, said, strict=True)]
    return Outlooks(said[0], None if same else said[1]), mapped
