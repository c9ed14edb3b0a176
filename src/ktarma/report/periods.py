"""An outlook's months, three-month totals and seasons, on the one axis `period`."""

import calendar
from collections.abc import Sequence
from typing import NamedTuple

import xarray as xr

from ktarma.core.files import PathLike
from ktarma.core.months import NAMES
from ktarma.core.netcdf import months_of
from ktarma.outlook.files import open_cells, open_zones
from ktarma.outlook.suffixes import on_periods
from ktarma.report.views import with_leans

MONTHS, THREE_MONTHS, SEASONS = "Months", "Three-month totals", "Seasons"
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
    """From the names in the files, with what the report calls each period."""
    whole = on_periods(outlook).transpose(..., "period", "place")
    first = months_of(whole.start.to_numpy())
    axes = {
        "label": list(map(period_name, first.tolist(), whole.length.to_numpy().tolist())),
        "kind": [_TITLES[kind] for kind in whole.kind.to_numpy()],
        "start": first,
    }
    return with_leans(whole.assign_coords({name: ("period", each) for name, each in axes.items()}))


class Outlooks(NamedTuple):
    zones: xr.Dataset
    cells: xr.Dataset | None  # None too where each place is a zone, and would be shown twice

    @property
    def finest(self) -> xr.Dataset:
        return self.zones if self.cells is None else self.cells


def open_outlooks(outlook: PathLike, cells: Sequence[PathLike]) -> Outlooks:
    """`cells` holds outlook_cells.nc, if there is one."""
    zones, places = open_zones(outlook), open_cells(cells[0]) if cells else None
    if places is None or set(places.place.to_numpy()) == set(zones.place.to_numpy()):
        return Outlooks(by_period(zones), None)
    return Outlooks(by_period(zones), by_period(places))
