"""The names that users see: one time axis for each kind of period, and a suffix on its variables.

Everywhere else, months, three-month totals and seasons lie along the one axis `period`.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from ktarma.core.netcdf import dates, months_of
from ktarma.core.periods import Period, parse_season
from ktarma.outlook.variables import described

SUFFIXES = {"month": "", "3month": "_3month", "season": "_season"}
TABLE_SUFFIXES = SUFFIXES | {"season": "_season_totals"}  # of the names of CSV files
_AXES = ("start", "length", "kind")


def periods_of(outlook: xr.Dataset) -> list[Period]:
    """One for each step of `period`."""
    starts, lengths, kinds = (outlook[name].values for name in _AXES)
    return [
        Period(int(length), int(month % 12) if kind == "season" else None)
        for month, length, kind in zip(months_of(starts), lengths, kinds, strict=True)
    ]


def of_period(outlook: xr.Dataset, period: Period) -> xr.Dataset:
    """By lead. Three months may stand for a season of the same months."""
    same = outlook.length.values == period.length
    if period.first is not None:
        same &= months_of(outlook.start.values) % 12 == period.first
    return outlook.isel(period=same).swap_dims(period="lead").drop_duplicates("lead")


def by_kind(outlook: xr.Dataset) -> dict[str, xr.Dataset]:
    kinds = outlook.kind.values
    return {kind: outlook.isel(period=kinds == kind) for kind in SUFFIXES if kind in kinds}


def with_suffixes(outlook: xr.Dataset) -> xr.Dataset:
    variables: dict[Any, Any] = {}
    axes: dict[Any, Any] = {}
    for kind, part in by_kind(outlook).items():
        suffix = SUFFIXES[kind]
        time, starts = f"time{suffix}", part.start.values
        if kind == "season":
            axes["season"] = time, np.array([each.name for each in periods_of(part)], object)
            # An axis may not repeat, so of seasons that begin together each longer is a day later.
            earlier = np.tril(starts[:, None] == starts, -1).sum(axis=1)
            starts = starts + earlier.astype("timedelta64[D]")
        axes[time] = starts
        for name, each in part.rename_dims(period=time).variables.items():
            hidden = name in _AXES or (name == "months_observed" and kind != "season")
            if not hidden:
                own = f"{name}{suffix}" if time in each.dims else name
                (axes if name in part.coords else variables)[own] = each
    return described(xr.Dataset(variables, axes, outlook.attrs))


def on_periods(outlook: xr.Dataset) -> xr.Dataset:
    """The inverse of `with_suffixes`."""
    parts = []
    for kind, suffix in SUFFIXES.items():
        if not (count := outlook.sizes.get(time := f"time{suffix}")):
            continue
        own = {
            str(name).removesuffix(suffix): each
            for name, each in outlook.variables.items()
            if time in each.dims and name not in (time, "season")
        }
        part = xr.Dataset(own).rename_dims({time: "period"}).set_coords("lead")
        if "months_ahead" in part and "months_observed" not in part:
            part["months_observed"] = xr.zeros_like(part.months_ahead)
        axes = dates(months_of(outlook[time].values)), _lengths(outlook, kind), [kind] * count
        parts.append(
            part.assign_coords({x: ("period", y) for x, y in zip(_AXES, axes, strict=True)})
        )
    timeless = outlook.drop_dims([f"time{each}" for each in SUFFIXES.values()], errors="ignore")
    return xr.concat(parts, "period").merge(timeless).assign_attrs(outlook.attrs)


def _lengths(outlook: xr.Dataset, kind: str) -> list[int]:
    if kind == "season":
        return [parse_season(name).length for name in outlook.season.values]
    return [1 if kind == "month" else 3] * outlook.sizes[f"time{SUFFIXES[kind]}"]


def time_axes(outlook: xr.Dataset) -> dict[str, list[int]]:
    """Of an outlook with suffixes: the length of each period, by the name of its time axis."""
    times = {kind: f"time{suffix}" for kind, suffix in SUFFIXES.items()}
    return {time: _lengths(outlook, kind) for kind, time in times.items() if time in outlook.dims}


def skill_by_kind(skills: Mapping[Period, xr.Dataset]) -> dict[str, xr.Dataset]:
    """The seasons lie side by side on the dimension `season`."""
    result = {period.kind: each for period, each in skills.items() if period.first is None}
    seasons = [
        each.squeeze("month", drop=True) if "month" in each.dims else each
        for period, each in skills.items()
        if period.first is not None
    ]
    if seasons:
        names = [period.name for period in skills if period.first is not None]
        seasons = [x.expand_dims(season=[name]) for x, name in zip(seasons, names, strict=True)]
        result["season"] = xr.concat(
            seasons, "season", join="outer", fill_value={"n": 0, "years": 0}
        )
    return result


def skill_with_suffixes(by_kinds: Mapping[str, xr.Dataset]) -> xr.Dataset:
    parts = [
        each.rename({name: f"{name}{SUFFIXES[kind]}" for name in ("lead", *each)})
        for kind, each in by_kinds.items()
    ]
    return xr.merge(parts, compat="equals", join="exact")


def kinds_in(skill: xr.Dataset) -> list[str]:
    """Of a result of `skill_with_suffixes`."""
    return [kind for kind, suffix in SUFFIXES.items() if f"crpss{suffix}" in skill]
