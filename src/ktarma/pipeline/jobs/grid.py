"""Reading one piece of one source onto the study's cells."""

import logging
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ktarma.core.errors import InputError
from ktarma.core.files import fingerprint
from ktarma.core.months import format_month
from ktarma.data.covariate_files import EVERYWHERE, index_field
from ktarma.data.download.receipts import files_on_receipts, marks
from ktarma.data.field import Cells, Field, Note
from ktarma.data.ocean import POINTER, looks_like_ocean
from ktarma.data.quality import usable_cells
from ktarma.data.region_setting import load_region
from ktarma.data.seasons import in_totals_if_rainy
from ktarma.pipeline.pieces import RAIN, load_fields, load_joined, save_fields

_NOWHERE = EVERYWHERE[:0]


def grid_piece(
    *, raw: Sequence[str], request: dict[str, Any], piece: str, cells: Sequence[str] = ()
) -> None:
    stamp = fingerprint(raw)
    fields = read_piece(request, raw, cells)
    for note in (note for field in fields.values() for note in field.notes):
        if "centred" in note.finding and not request.get("later"):
            logging.getLogger(__name__).warning("%s: %s.", note.finding, note.action)
    save_fields(piece, fields, fingerprint=stamp, request=request)


def read_piece(
    request: dict[str, Any], raw: Sequence[str], cells: Sequence[str]
) -> dict[str, Field]:
    """`request` comes from `Piece.request`; `cells` holds the file of cells, where needed."""
    if request["source"] == "example" and request["first"] is None:
        from ktarma.data.example import FIRST

        request = request | {"first": FIRST}
    first, last = request["first"], request["last"]
    paths = files_on_receipts(raw) if request["downloaded"] else [Path(path) for path in raw]
    if "region" in request:
        rain = _rain(request, paths)
        if request["downloaded"]:
            provisional, notes = marks(raw, first, last)
            rain = replace(
                rain, provisional=rain.provisional | provisional, notes=(*rain.notes, *notes)
            )
        return {RAIN: rain}
    if request["source"] == "noaa":
        index = index_field(paths[0], request["variables"][0]["index"], first, last)
        return dict.fromkeys(_keys(request), index)
    target = load_fields(cells[0])[RAIN].cells
    return {
        key: _covariate(request, variable, paths, target)
        for key, variable in zip(_keys(request), request["variables"], strict=True)
    }


def _keys(request: dict[str, Any]) -> list[str]:
    return [variable["name"] for variable in request["variables"]]


def _nothing(request: dict[str, Any], cells: Cells) -> Field:
    first, last = request["first"], request["last"]
    if first is None:
        raise InputError(f"No file holds a month up to {format_month(last)}; check `period`.")
    months = 0 if last is None else last - first + 1
    return Field(first, cells, np.full((months, len(cells)), np.nan), "")


def _rain(request: dict[str, Any], paths: list[Path]) -> Field:
    where = {key: request[key] for key in ("first", "last")}
    where["region"] = load_region(request["region"])
    if request["source"] == "example":
        from ktarma.data.example import example_rain

        return example_rain(**where)
    if not paths:
        return _nothing(request, _NOWHERE)
    from ktarma.data.reading import read_rain_field

    keys = ("variable", "units", "start", "season", "columns")
    told: dict[str, Any] = {key: request.get(key) for key in keys}
    read = partial(read_rain_field, paths, **told, **where)
    if not request.get("later"):
        return read()
    # A season that was under way when the training months ended belongs to this piece.
    with suppress(InputError):
        if (rain := read()).season is None:
            return rain
    if (rain := read(first=None)).season is None:
        return read()
    skipped = max(request["first"] - rain.season.length + 1 - rain.first, 0)
    return replace(rain, first=rain.first + skipped, values=rain.values[skipped:])


def _covariate(
    request: dict[str, Any], variable: dict[str, Any], paths: list[Path], cells: Cells
) -> Field:
    where = {"cells": cells, "first": request["first"], "last": request["last"]}
    if request["source"] == "example":
        from ktarma.data.example import example_covariate

        return example_covariate(variable["variable"], **where)
    if not paths:
        return _nothing(request, cells)
    from ktarma.data.reading import read_covariate

    told: dict[str, Any] = {key: variable.get(key) for key in ("level", "start", "columns")}
    read = partial(read_covariate, paths, variable=variable["variable"], **told)
    if request["source"] != "file" or not looks_like_ocean(paths, variable["variable"]):
        return read(**where)
    # The sea beside an island can serve, as it is; inland there is none.
    try:
        field, whole = read(**where), read(cells=cells, first=None, last=None)
    except InputError:
        whole = None
    if whole is None or np.isnan(whole.values).all():
        raise InputError(f"{paths[0]} {POINTER}.")
    note = Note(variable["name"], "all", "all", f"it {POINTER}", "used only the sea at the places")
    return replace(field, notes=(*field.notes, note))


def screen_cells(
    *, pieces: Sequence[str], start: int | None, paper: bool, training_rain: str
) -> None:
    """The paper's study needs most of a cell's months. The outlook takes what there is."""
    rain = load_joined(pieces)[RAIN]
    if rain.season and paper:
        raise InputError(
            f"The rain is in totals of {rain.season.name}, and the paper's study needs months; "
            "set `paper` to false."
        )
    rain = rain if paper else in_totals_if_rainy(rain)
    had_data = ~np.isnan(rain.values)
    if start is None:
        blank = int(had_data.any(axis=1).argmax())
        rain = replace(rain, first=rain.first + blank, values=rain.values[blank:])
    usable = usable_cells(rain, strict=paper)
    left_out = np.setdiff1d(rain.cells.name[had_data.any(axis=0)], usable.cells.name)
    save_fields(training_rain, {RAIN: usable}, left_out=left_out.tolist())
