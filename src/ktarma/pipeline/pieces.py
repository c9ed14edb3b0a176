"""Pieces: one source's gridded fields, one model's runs or the ocean, stored and joined again."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ktarma.core.arrays import load_arrays, save_arrays
from ktarma.core.files import PathLike
from ktarma.core.periods import parse_season
from ktarma.data.field import Cells, Field, Note
from ktarma.data.forecasts.runs import Runs
from ktarma.data.ocean import Ocean

RAIN = "rain"


def save_fields(path: PathLike, fields: Mapping[str, Field], **extra: Any) -> None:
    described, arrays = [], dict[str, Any]()
    for at, (name, field) in enumerate(fields.items()):
        provisional = sorted(map(int, field.provisional))
        described.append([name, int(field.first), field.units, provisional, field.notes])
        arrays |= {f"{key}{at}": value for key, value in vars(field.cells).items()}
        arrays[f"values{at}"] = field.values
    facts = {name: dict(field.facts) for name, field in fields.items()}
    seasons = {name: x.season.name for name, x in fields.items() if x.season}
    save_arrays(path, {"fields": described, "facts": facts, "seasons": seasons, **extra}, arrays)


def load_fields(path: PathLike) -> dict[str, Field]:
    header, arrays = load_arrays(path)
    seasons = {name: parse_season(text) for name, text in header.get("seasons", {}).items()}
    return {
        name: Field(
            first,
            Cells(arrays[f"name{at}"], arrays[f"lat{at}"], arrays[f"lon{at}"]),
            arrays[f"values{at}"],
            units,
            frozenset(provisional),
            tuple(Note(*note) for note in notes),
            header.get("facts", {}).get(name, {}),
            seasons.get(name),
        )
        for at, (name, first, units, provisional, notes) in enumerate(header["fields"])
    }


def save_runs(path: PathLike, runs: Runs) -> None:
    header = {"first": int(runs.first), "notes": runs.notes, "facts": dict(runs.facts)}
    header["kind"] = {key: getattr(runs, key) for key in ("length", "variable", "break_at")}
    arrays = vars(runs.points) | {"values": runs.values}
    if field := runs.field:
        arrays |= {
            f"field_{k}": x for k, x in (vars(field.points) | {"values": field.values}).items()
        }
    save_arrays(path, header, arrays)


def load_runs(path: PathLike) -> Runs:
    header, arrays = load_arrays(path)

    def runs(prefix: str, **more: Any) -> Runs:
        points = Cells(*(arrays[prefix + key] for key in ("name", "lat", "lon")))
        values, kind = arrays[f"{prefix}values"], header.get("kind", {})
        return Runs(header["first"], points, values, facts=header["facts"], **kind, **more)

    notes = tuple(Note(*note) for note in header["notes"])
    return runs("", notes=notes, field=runs("field_") if "field_values" in arrays else None)


def save_ocean(path: PathLike, ocean: Ocean | None) -> None:
    """None stands for an ocean that could not be had."""
    ocean = ocean or Ocean(0, np.empty(0))
    header = {"first": int(ocean.first), "notes": ocean.notes, "facts": dict(ocean.facts)}
    save_arrays(path, header, {"values": ocean.values})


def load_ocean(path: PathLike) -> Ocean | None:
    header, arrays = load_arrays(path)
    values, notes = arrays["values"], tuple(Note(*note) for note in header["notes"])
    return Ocean(header["first"], values, notes, header["facts"]) if len(values) else None


def same_data(first: Field, second: Field) -> bool:
    return (
        (first.first, first.provisional, first.season)
        == (second.first, second.provisional, second.season)
        and np.array_equal(first.cells.name, second.cells.name)
        and np.array_equal(first.cells.lat, second.cells.lat, equal_nan=True)
        and np.array_equal(first.cells.lon, second.cells.lon, equal_nan=True)
        and np.array_equal(first.values, second.values, equal_nan=True)
    )


def load_joined(paths: Iterable[PathLike], cells: Cells | None = None) -> dict[str, Field]:
    """Each variable of the stored pieces as one field; the rain on `cells`, if they are given."""
    parts: dict[str, list[Field]] = {}
    for path in paths:
        for name, field in load_fields(path).items():
            parts.setdefault(name, []).append(field)
    return {name: join(fields, cells if name == RAIN else None) for name, fields in parts.items()}


def join(fields: Sequence[Field], cells: Cells | None = None) -> Field:
    """One field from pieces in time, with cells matched by name."""
    cells = _all_cells(fields) if cells is None else cells
    first = min(field.first for field in fields)
    stop = max(field.first + len(field.values) for field in fields)
    values = np.full((stop - first, len(cells)), np.nan)
    for field in fields:
        _, there, here = np.intersect1d(field.cells.name, cells.name, return_indices=True)
        rows = slice(field.first - first, field.first - first + len(field.values))
        values[rows, here] = field.values[:, there]
    notes = dict.fromkeys(note for field in fields for note in field.notes)
    provisional = frozenset().union(*(field.provisional for field in fields))
    units = next((field.units for field in fields if field.units), "")
    facts = next((field.facts for field in fields if field.facts), {})
    season = next((field.season for field in fields if field.season), None)
    return Field(first, cells, values, units, provisional, tuple(notes), facts, season)


def _all_cells(fields: Sequence[Field]) -> Cells:
    columns = zip(*(vars(field.cells).values() for field in fields), strict=True)
    cells = Cells(*map(np.concatenate, columns))
    return cells[np.sort(np.unique(cells.name, return_index=True)[1])]
