"""One model's files, as one set of runs."""

from collections.abc import Iterable

import numpy as np

from ktarma.core.arrays import Array
from ktarma.core.errors import InputError
from ktarma.core.months import format_month
from ktarma.data.field import Cells, Findings, listing
from ktarma.data.files import limits
from ktarma.data.forecasts.domain import FEWEST_POINTS
from ktarma.data.forecasts.fields import Fields, Wanted
from ktarma.data.forecasts.means import Mean, Part, averaged, differ, forecast_named, in_true_units
from ktarma.data.forecasts.points import EVERYWHERE, near, reached, unreached
from ktarma.data.forecasts.runs import Runs
from ktarma.data.places.geometry import TOLERANCE, bounds_of

_LONG_RECORD = 100  # forecasts; so many anomalies are never all positive
_NEGATIVE_SHARE = 0.1  # packing takes a few dry points below zero, but only just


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
    for trait in parts[0].traits:
        holders = {part.traits[trait]: part.label for part in parts if part.traits[trait]}
        if len(holders) > 1:
            (one, first), (other, second), *_ = holders.items()
            raise InputError(
                f"{first} holds {one}, but {second} holds {other}; hindcasts and forecasts must "
                "be alike, so give each kind its own entry in `forecasts`."
            )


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
    if len(kinds) > 1:
        (one, first), (other, second), *_ = kinds.items()
        raise InputError(f"{first} has {one}, but {second} has {other}; place both alike.")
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
