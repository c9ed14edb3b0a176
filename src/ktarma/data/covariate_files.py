"""Covariates named by a path alone, as on the command line and in Python."""

import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ktarma.core.errors import InputError
from ktarma.data.catalog import list_files
from ktarma.data.field import Cells, Field, Findings
from ktarma.data.indices import CPC_NAMES, read_index, warn

# An index has one value for everywhere, so it is held for this one cell.
EVERYWHERE = Cells.named(["everywhere"])


def covariate_entries(text: str) -> Iterator[dict[str, Any]]:
    """Entries of the setting `covariates`, from FILE[:NAME][:lag=N] or an index to download."""
    lag = 1
    if not Path(text).exists() and (found := re.fullmatch(r"(.+):lag=(\d+)", text)):
        text, lag = found[1], int(found[2])
    if text.upper() in CPC_NAMES and not Path(text).exists():
        yield {"source": "noaa", "index": text.upper(), "lag": lag}
        return
    path, _, variable = (
        (text, "", "") if Path(text).exists() or ":" not in text else text.rpartition(":")
    )
    file = Path(path).expanduser()
    where = {"path": os.path.abspath(file), "lag": lag}  # noqa: PTH100 - links are kept
    saved_as = file.name.lower().removesuffix(".txt")
    if indices := [index for index, names in CPC_NAMES.items() if saved_as in names]:
        yield {"source": "noaa", "index": variable.upper() or indices[-1]} | where
    else:
        for each in [variable] if variable else _variables(file):
            yield {"source": "file", "variable": each} | where


def _variables(path: Path) -> list[str]:
    from ktarma.data.ocean import POINTER, looks_like_ocean
    from ktarma.data.tables.columns import variables_of

    if not path.is_file():
        raise InputError(f"`covariates`: there is no file {path}.")
    if (names := variables_of(path)) is None:
        if looks_like_ocean(path):
            raise InputError(f"{path} {POINTER}.")
        raise InputError(f"`covariates`: name the variable of {path}, like {path}:t2m.")
    return names


def read_entry(entry: dict[str, Any], cells: Cells) -> Field:
    """All the months of one of `covariate_entries`, on `cells` or on `EVERYWHERE`."""
    from ktarma.data.reading import read_covariate

    if "path" not in entry:
        raise InputError(
            f"`covariates` needs a file for {entry['index']}; only the workflow downloads."
        )
    if entry["source"] == "noaa":
        field = index_field(Path(entry["path"]), entry["index"], None, None)
    else:
        paths, variable = list_files(entry["path"]), entry["variable"]
        field = read_covariate(
            paths, variable=variable, level=None, cells=cells, first=None, last=None
        )
    for note in field.notes:
        if "centred" in note.finding:
            warn(note.finding, note.action)
    return field


def index_field(path: Path, index: str, first: int | None, last: int | None) -> Field:
    values = read_index(path, index, (found := Findings()).add)
    first = min(values) if first is None else first
    months = range(first, (max(values) if last is None else last) + 1)
    column = np.array([values.get(month, np.nan) for month in months]).reshape(-1, 1)
    return Field(first, EVERYWHERE, column, "1", notes=found.notes(index))
