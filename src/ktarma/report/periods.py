"""An outlook's months, three-month totals and seasons, on the one axis `period`."""

import calendar
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from ktarma.core.files import PathLike
from ktarma.core.months import NAMES
from ktarma.core.netcdf import months_of
from ktarma.core.periods import lengths_of
from ktarma.outlook.files import open_cells, open_zones
from ktarma.outlook.seasonal import CLIMATOLOGY_ONLY
from ktarma.report.views import with_leans

MONTHS, THREE_MONTHS, SEASONS = "Months", "Three-month totals", "Seasons"
_SUFFIXES = {MONTHS: "", THREE_MONTHS: "_3month", SEASONS: "_season"}


def month_name(month: int) -> str:
    return f"{calendar.month_name[month % 12 + 1]} {month // 12}"


def period_name(first: int, length: int) -> str:
    if length == 1:
        return month_name(first)
    last = first + length - 1
    year = f" {first // 12}" * (first // 12 != last // 12)
    return f"{NAMES[first % 12]}{year} to {NAMES[last % 12]} {last // 12}"


def _of_kind(outlook: xr.Dataset, kind: str) -> xr.Dataset:
    suffix = _SUFFIXES[kind]
    time = f"time{suffix}"
    names = [str(name) for name, each in outlook.items() if {"place", time} <= set(each.dims)]
    part = xr.Dataset({name.removesuffix(suffix): outlook[name].variable for name in names})
    part = part.rename_dims({time: "period"})
    if "months_observed" not in part:
        part["months_observed"] = xr.zeros_like(part.months_ahead)
    first = months_of(outlook[time].to_numpy())
    lengths = np.broadcast_to(lengths_of(outlook, suffix), first.shape)
    labels = list(map(period_name, first.tolist(), lengths.tolist()))
    return part.assign_coords(
        label=("period", labels),
        kind=("period", [kind] * len(first)),
        start=("period", first),
        length=("period", lengths),
    )


def by_period(outlook: xr.Dataset) -> xr.Dataset:
    kinds = [kind for kind, suffix in _SUFFIXES.items() if outlook.sizes.get(f"time{suffix}")]
    joined = xr.concat([_of_kind(outlook, kind) for kind in kinds], "period")
    timeless = outlook.drop_dims([f"time{each}" for each in _SUFFIXES.values()], errors="ignore")
    whole = joined.merge(timeless).assign_attrs(outlook.attrs)
    whole = whole.transpose(..., "period", "place")
    # The backtest measured the fitted outlook, which such a place did not get this time.
    basis = whole.basis.to_numpy().astype(str)
    unfitted = np.char.startswith(basis, CLIMATOLOGY_ONLY)
    skill = whole.skill.to_numpy().astype(object)
    skill[:, unfitted] = np.char.add("not measured: ", basis[unfitted])
    return with_leans(whole.assign(skill=whole.skill.copy(data=skill)))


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
