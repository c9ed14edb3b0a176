"""From a file's members in its own unit to their mean in mm."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ktarma.core.arrays import Array
from ktarma.core.errors import InputError
from ktarma.core.months import format_month
from ktarma.data.field import Cells, Findings
from ktarma.data.forecasts.fields import Fields, Wanted
from ktarma.data.forecasts.runs import MAX_STEPS, is_cfsv2
from ktarma.data.timesteps import days_in
from ktarma.data.units import ADVICE, RainUnits, parse_setting, parse_units, true_units

_WETTEST_MONTH_MM = 10_000
_PER_DAY, _KNOWN = RainUnits(1, "day"), "a known unit"
_UNLIKE = 15  # a factor between two files that only their units can explain
_FEWEST_POINTS = 9  # for such a comparison
_PACKING = 2e-3  # of the largest value: what packing or rounding may do to a copy


class Mean(NamedTuple):
    """The mean of some members, for one start and target month."""

    label: str
    members: frozenset[str]
    values: Array
    sizes: Array  # how many members have a value at each point


class Part(NamedTuple):
    """One file's means by start and target month."""

    label: str
    points: Cells
    means: dict[tuple[int, int], Mean]
    gridded: bool
    traits: dict[str, str]  # what must be the same in all of a model's files
    kind: str
    length: int
    per_day: bool  # whether the file alone says that it is in mm/day
    is_cfsv2: bool


def differ(old: Array, new: Array) -> bool:
    return bool((np.abs(old - new) > _PACKING * np.nan_to_num(np.abs(old)).max()).any())


def forecast_named(start: int, target: int) -> str:
    return f"{format_month(target)} from the start {format_month(start)}"


def averaged(fields: Fields, wanted: Wanted) -> Part:
    label, found = fields.label, wanted.found
    values = fields.values
    held = ~np.isnan(values).all(axis=1)
    step = fields.target - fields.start
    if len(early := np.flatnonzero(held & (step < 0))):
        which = forecast_named(fields.start[early[0]], fields.target[early[0]])
        raise InputError(
            f"{label} forecasts {which}, which is before its start; check which date is which."
        )
    if (held & (step >= MAX_STEPS)).any():
        found.add(f"runs are longer than {MAX_STEPS} months", "left out the later months")
    factor, unit = _to_millimetres(fields, wanted)
    groups: dict[tuple[int, int], list[int]] = {}
    for row in np.flatnonzero(held & (step < MAX_STEPS)).tolist():
        groups.setdefault((int(fields.start[row]), int(fields.target[row])), []).append(row)
    means = {}
    for when, rows in groups.items():
        means[when] = _mean(label, when, fields.member[rows], values[rows] * factor[rows, None])
    anomalies = re.search(r"anom|tpara", fields.variable.lower())
    traits = {
        "model": fields.model,
        "system": fields.system,
        "variable": fields.kind,
        "period": f"periods of {fields.length} month{'s' * (fields.length > 1)}",
        "quantity": "anomalies" if anomalies else "amounts",
        "unit": unit,
    }
    per_day = fields.kind == "rain" and not wanted.units and parse_units(fields.units) == _PER_DAY
    names = Path(label).name, fields.model, fields.variable, fields.history
    about = fields.kind, fields.length, per_day, any(map(is_cfsv2, names))
    return Part(label, fields.cut.points, means, fields.cut.is_window, traits, *about)


def in_true_units(parts: list[Part], found: Findings) -> list[Part]:
    """Undo a false mm/day. A model's files are judged together, since one year shows little."""
    rates, length = [part for part in parts if part.per_day], parts[0].length
    if rates and _are_totals(rates, length, found):
        found.state("unit", "but read as mm")
        parts = [part._replace(means=_as_written(part)) if part.per_day else part for part in parts]
    if rates and len(parts) > 1:
        _check_alike(parts)
    for part in (part for part in parts if part.traits["unit"] == _KNOWN):
        for when, mean in part.means.items():
            if (np.abs(mean.values) > _WETTEST_MONTH_MM * length).any():
                raise InputError(
                    f"{part.label} forecasts {np.nanmax(np.abs(mean.values)):,.0f} mm for "
                    f"{forecast_named(*when)}, above any on record; {ADVICE}."
                )
    return parts


def _as_written(part: Part) -> dict[tuple[int, int], Mean]:
    days = days_in(np.array([target for _, target in part.means]), part.length).tolist()
    pairs = zip(part.means.items(), days, strict=True)
    return {when: mean._replace(values=mean.values / count) for (when, mean), count in pairs}


def _are_totals(parts: list[Part], length: int, found: Findings) -> bool:
    widths = [len(next(iter(part.means.values())).values) for part in parts]
    usual = max(widths, key=widths.count)
    rows = [
        (
            target,
            mean.values[len(part.points) :] if len(mean.values) > len(part.points) else mean.values,
        )
        for part, width in zip(parts, widths, strict=True)
        if width == usual
        for (_, target), mean in _as_written(part).items()
    ]
    months, values = (np.array(each) for each in zip(*rows, strict=True))
    if (values > _WETTEST_MONTH_MM / 31).any():
        found.add("the file says mm/day, but its wettest values can only be totals", "read as mm")
        return True
    try:
        return true_units("mm/day", values, months, length, parts[0].label, found) == "mm"
    except InputError:  # Standardised anomalies are the same either way, so nothing need stop.
        action = "read as mm/day, which changes no forecast; set `units` to mm if they are totals"
        found.add("the file says mm/day, but its values could be totals", action)
        return False


def _check_alike(parts: list[Part]) -> None:
    """One file may be truly in mm/day, and another only labelled so."""
    levels: dict[int, dict[str, list[float]]] = {}  # by calendar month and file
    for part in parts:
        for (_, target), mean in part.means.items():
            if len(known := mean.values[~np.isnan(mean.values)]) >= _FEWEST_POINTS:
                level = float(np.abs(known).mean())
                levels.setdefault(target % 12, {}).setdefault(part.label, []).append(level)
    for by_file in levels.values():
        # Runs of a dry month can differ as much, so only a long record is a yardstick.
        longest = max(by_file, key=lambda label: len(by_file[label]))
        usual = np.array(by_file[longest])
        if len(usual) < 10 or usual.max() > usual.min() * _UNLIKE / 2:
            continue
        for label, own in by_file.items():
            if (
                not 1 / _UNLIKE < (ratio := np.mean(own) / (usual.mean() or 1)) < _UNLIKE
                and usual.any()
            ):
                raise InputError(
                    f"{label} has {ratio:.2g} times the rain of {longest}, so one is in totals "
                    "and the other in mm/day, whatever they say; convert them to one unit."
                )


def _mean(label: str, when: tuple[int, int], members: Array, mm: Array) -> Mean:
    by_member: dict[str, Array] = {}
    for member, new in zip(members.tolist(), mm, strict=True):
        if (old := by_member.get(member)) is not None:
            if differ(old, new):
                raise InputError(
                    f"{label} gives two different forecasts of {forecast_named(*when)}; "
                    "keep one, or number them as members."
                )
            new = np.where(np.isnan(old), new, old)
        by_member[member] = new
    mm = np.array(list(by_member.values()))
    count = (~np.isnan(mm)).sum(axis=0, dtype=np.int16)
    mean = np.where(count, np.nansum(mm, axis=0) / np.maximum(count, 1), np.nan)
    return Mean(label, frozenset(by_member) - {""}, mean.astype(np.float32), count)


def _to_millimetres(fields: Fields, wanted: Wanted) -> tuple[Array, str]:
    """Each row's factor, and what the values are then in. Other variables stay as they are."""
    if fields.kind != "rain":
        wanted.found.state("unit", fields.units or "none given")
        wanted.found.add(f"the variable is {fields.kind}, not rain", "used as a predictor of rain")
        initial = re.sub(r"deg(rees?)?|[°_ ]", "", fields.units.lower())[:1]
        return np.ones(len(fields.target)), {"k": "kelvins", "c": "°C"}.get(initial, "")
    units = parse_setting(wanted.units) if wanted.units else parse_units(fields.units)
    if units is None and fields.units:
        raise InputError(
            f"{fields.label} has {fields.variable} in '{fields.units}', which is not a unit of "
            f"rain; use the model's precipitation, or {ADVICE}."
        )
    if units is None:
        wanted.found.state("unit", "mm a month" if fields.length == 1 else "mm")
        wanted.found.state("unit known from", "assumed, as none is given; only anomalies are used")
        return np.ones(len(fields.target)), "an unknown unit"
    wanted.found.state("unit", wanted.units or fields.units)
    wanted.found.state("unit known from", "the `units` setting" if wanted.units else "the file")
    return units.over(days_in(fields.target, fields.length), fields.label), _KNOWN
