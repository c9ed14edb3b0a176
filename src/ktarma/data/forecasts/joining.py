"""One model's files as one set of runs: the mean of their members, in mm."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ktarma.core.arrays import Array
from ktarma.core.errors import InputError
from ktarma.core.months import format_month
from ktarma.data.field import Cells, Findings, listing
from ktarma.data.files import limits
from ktarma.data.forecasts.fields import FEWEST_POINTS, Fields, Wanted
from ktarma.data.forecasts.runs import (
    EVERYWHERE,
    MAX_STEPS,
    Runs,
    is_cfsv2,
    near,
    reached,
    unreached,
)
from ktarma.data.places.geometry import TOLERANCE, bounds_of
from ktarma.data.timesteps import days_in
from ktarma.data.units import ADVICE, RainUnits, parse_setting, parse_units, true_units

_WETTEST_MONTH_MM = 10_000
_PER_DAY, _KNOWN = RainUnits(1, "day"), "a known unit"
_UNLIKE = 15  # a factor between two files that only their units can explain
_FEWEST_POINTS = 9  # for such a comparison
_PACKING = 2e-3  # of the largest value: what packing or rounding may do to a copy

_LONG_RECORD = 100  # forecasts; so many anomalies are never all positive
_NEGATIVE_SHARE = 0.1  # packing takes a few dry points below zero, but only just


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
    rows = []
    for part in (part for part, width in zip(parts, widths, strict=True) if width == usual):
        wide = len(part.points) if usual > len(part.points) else 0  # the field, if there is one
        rows += [(target, mean.values[wide:]) for (_, target), mean in _as_written(part).items()]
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
            if usual.any() and not 1 / _UNLIKE < (ratio := np.mean(own) / usual.mean()) < _UNLIKE:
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


class NoValues(InputError):
    """The files are sound, but every value in the area is missing."""


def join(files: Iterable[Fields], wanted: Wanted) -> Runs:
    """`files` may be lazy: each is reduced to its means before the next is read."""
    parts = [averaged(fields, wanted) for fields in files]
    label = listing((part.label for part in parts), most=2)
    for part in parts:
        if _is_blank(part):
            wanted.found.add("files hold no values for the area", "skipped", places=[part.label])
    parts = [part for part in parts if not _is_blank(part)]
    if not parts:
        raise NoValues(f"{label} holds only missing values for the area; use other forecasts.")
    _check_one_model(parts)
    parts = in_true_units(parts, wanted.found)
    anomalies = _are_anomalies(parts)
    points, positions = _all_points(parts)
    blocks, kind, length = wanted.domain.blocks, parts[0].kind, parts[0].length
    size = len(points) + len(blocks)
    means = _merged(parts, [np.r_[at, len(points) : size] for at in positions], size)

    first, last = min(means)[0], max(means)[0]
    steps = max(target - start for start, target in means) + 1
    limits.check_size(label, len(points), (last - first + 1) * steps)
    values = np.full((last - first + 1, steps, size), np.nan, np.float32)
    for (start, target), mean in means.items():
        values[start - first, target - start] = mean.values
    _note_gaps(values, first, length, wanted.found)
    kept, wide = np.split(~np.isnan(values).all(axis=(0, 1)), [len(points)])
    field, wide = None, wide & wanted.domain.shared
    if wide.sum() >= FEWEST_POINTS:
        of_blocks = values[:, :, len(points) + np.flatnonzero(wide)]
        field = Runs(first, blocks[wide], of_blocks, (), {"source": label}, length, kind)
    kept[kept] = near(points[kept], wanted.cells)
    served = reached(points[kept], wanted.cells)
    if field and kind != "rain" and (kept.sum() < 2 or not served.any()):
        points, values = EVERYWHERE, np.full((*values.shape[:2], 1), np.nan, np.float32)
    elif served.any():
        if kind == "rain" and not served.all():
            beyond = wanted.cells.name[~served]
            wanted.found.add("places lie beyond the model's points", "given none", places=beyond)
        points, values = points[kept], values[:, :, np.flatnonzero(kept)]
    else:
        raise unreached(label, points, wanted.cells)

    sizes = sorted({len(mean.members) for mean in means.values()} - {0})
    facts = {
        "source": label,
        **wanted.found.facts(),
        "values": "anomalies" if anomalies else "amounts",
        "starts": f"{format_month(first)} to {format_month(last)}",
        "months": f"{min(t - s for s, t in means)} to {steps - 1} after the start month",
        "members": " to ".join(map(str, sorted({*sizes[:1], *sizes[-1:]}))) or "the mean only",
    }
    if length > 1:
        leads = listing(sorted({target - start for start, target in means}))
        facts["months"] = f"totals of {length}, beginning {leads} after the start month"
    runs = Runs(first, points, values, wanted.found.notes("forecast"), facts, length, kind, field)
    return runs.known_as("CFSv2") if any(part.is_cfsv2 for part in parts) else runs


def _is_blank(part: Part) -> bool:
    """Rain must have values around the places, and another variable anywhere."""
    stop = len(part.points) if part.kind == "rain" else None
    return all(np.isnan(mean.values[:stop]).all() for mean in part.means.values())


def _check_one_model(parts: list[Part]) -> None:
    advice = "hindcasts and forecasts must be alike, so give each kind its own entry in `forecasts`"
    for trait in parts[0].traits:
        _check_same({x.traits[trait]: x.label for x in parts if x.traits[trait]}, "holds", advice)


def _check_same(labels: dict[str, str], verb: str, advice: str) -> None:
    """`labels` names a file of each kind."""
    if len(labels) > 1:
        (one, first), (other, second), *_ = labels.items()
        raise InputError(f"{first} {verb} {one}, but {second} {verb} {other}; {advice}.")


def _are_anomalies(parts: list[Part]) -> bool:
    signed, unsigned = [], []
    for part in parts:
        values = np.concatenate([mean.values for mean in part.means.values()])
        values = values[~np.isnan(values)]
        share = (values < -0.01 * np.abs(values).max()).mean()
        if share > _NEGATIVE_SHARE:
            signed.append(part.label)
        elif not share and len(part.means) >= _LONG_RECORD:
            unsigned.append(part.label)
    if signed and unsigned:
        raise InputError(
            f"{signed[0]} holds anomalies (many are negative), but {unsigned[0]} holds amounts; "
            "use one kind for both hindcasts and forecasts."
        )
    return bool(signed) or parts[0].traits["quantity"] == "anomalies"


def _all_points(parts: list[Part]) -> tuple[Cells, list[Array]]:
    """Every file's points from south-west to north-east, and where each file's are among them."""
    sets = {part.points.name.tobytes() + part.points.lat.tobytes(): part for part in parts}
    kinds = {_kind_of_points(part.points): part.label for part in sets.values()}
    _check_same(kinds, "has", "place both alike")
    points, where = Cells.union(part.points for part in sets.values()), {}
    for key, part in sets.items():
        where[key] = points.positions_of(part.points, part.label, TOLERANCE)
        if part.gridded and _is_interleaved(part.points, points):
            raise InputError(
                f"{part.label} is on another grid than the model's other files, as happens "
                "between its versions; use hindcasts and forecasts of one version."
            )
    return points, [where[p.points.name.tobytes() + p.points.lat.tobytes()] for p in parts]


def _kind_of_points(points: Cells) -> str:
    if not np.isnan(points.lat).any():
        return "coordinates"
    return "no places" if points.name.tolist() == EVERYWHERE.name.tolist() else "only names"


def _is_interleaved(grid: Cells, points: Cells) -> bool:
    """Whether other files have points between this grid's."""
    north, west, south, east = bounds_of(grid.lat, grid.lon)
    inside = (points.lat >= south) & (points.lat <= north)
    return bool((inside & ((points.lon - west) % 360 <= east - west)).sum() > len(grid))


def _merged(parts: list[Part], positions: list[Array], size: int) -> dict[tuple[int, int], Mean]:
    # Files that hold the same members must agree; those that hold others add to the ensemble.
    copies: dict[tuple[int, int], dict[frozenset[str], Mean]] = {}
    for part, at in zip(parts, positions, strict=True):
        for when, mean in part.means.items():
            values, count = np.full(size, np.nan, np.float32), np.zeros(size, np.int16)
            values[at], count[at] = mean.values, mean.sizes
            new, held = mean._replace(values=values, sizes=count), copies.setdefault(when, {})
            for members in [m for m in held if m & new.members or not (m and new.members)]:
                new = _agreed(held.pop(members), new, when)
            held[new.members] = new
    return {when: _pooled(list(held.values())) for when, held in copies.items()}


def _agreed(old: Mean, new: Mean, when: tuple[int, int]) -> Mean:
    if differ(old.values, new.values):
        raise InputError(
            f"{old.label} and {new.label} give different forecasts of {forecast_named(*when)}; "
            "keep one, or give each model its own entry in `forecasts`."
        )
    values = np.where(np.isnan(old.values), new.values, old.values)
    return Mean(old.label, old.members | new.members, values, np.maximum(old.sizes, new.sizes))


def _pooled(means: list[Mean]) -> Mean:
    if len(means) == 1:
        return means[0]
    count = np.sum([mean.sizes for mean in means], axis=0)
    total = np.nansum([mean.values * mean.sizes for mean in means], axis=0)
    members = frozenset().union(*(mean.members for mean in means))
    return Mean(means[0].label, members, total / np.where(count, count, np.nan), count)


def _note_gaps(values: Array, first: int, length: int, found: Findings) -> None:
    held = np.asarray(~np.isnan(values).all(axis=2))
    starts, present = first + np.arange(len(values)), held.any(axis=1)
    never = np.setdiff1d(np.arange(12 if len(starts) > 12 else 0), starts[present] % 12)
    if len(never) and length == 1:  # A season is usually forecast from one month.
        found.add(f"runs start in only {12 - len(never)} calendar months", "used those")
    if len(absent := starts[~present & ~np.isin(starts % 12, never)]):
        found.add("no run for these starts", "left missing", absent)
    usual = held[present].mean(axis=0) > 0.5
    if len(short := starts[present & ~held[:, usual].all(axis=1)]):
        found.add("runs lack some of their months", "left missing", short)
