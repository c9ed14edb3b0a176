"""Tables to a Field."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from ktarma.core.errors import InputError
from ktarma.data import seasons
from ktarma.data.field import Cells, Field, Findings, listing
from ktarma.data.files.encodings import text_encoding
from ktarma.data.files.kinds import DataFile
from ktarma.data.places.regions import Region
from ktarma.data.tables.choosing import choose_sheets
from ktarma.data.tables.general import dated, read_general
from ktarma.data.tables.joining import join
from ktarma.data.tables.loading import read_sheets, several_sheets
from ktarma.data.tables.places import folded
from ktarma.data.tables.placing import in_region, on_cells
from ktarma.data.tables.providers import recognise
from ktarma.data.tables.readings import UNNAMED, Readings, Sums, add_up
from ktarma.data.tables.rows import head
from ktarma.data.timesteps import month_at
from ktarma.data.values.request import Request
from ktarma.data.values.screening import check_mean_year


def read_tables(files: Sequence[DataFile], request: Request, target: Region | Cells) -> Field:
    label, found = listing((file.label for file in files), most=2), request.found
    if request.level is not None:
        raise InputError(f"{label} is a table, which has no levels; remove `level`.")
    field, is_unnamed = read_whole(files, request, target if isinstance(target, Cells) else None)
    cells, values = field.cells, field.values
    months = range(field.first, field.first + len(values))
    if isinstance(target, Cells):
        values = on_cells(cells, values, months, target, label, found)
        return replace(field, cells=target, values=values)
    cells, values = in_region(cells, values, months, target, label, found)
    check_mean_year(values, field.first, cells.name, label, unit_is_sure=request.units is not None)
    if is_unnamed and len(cells) == 1:
        cells = replace(cells, name=np.array([UNNAMED]))
    return replace(field, cells=cells, values=values, units="mm")


def read_whole(
    files: Sequence[DataFile], request: Request, wanted: Cells | None = None
) -> tuple[Field, bool]:
    """Every place in the files, and whether that is one whose format leaves it unnamed.

    `wanted` are the cells that a covariate is read for.
    """
    parts, units, provisional, is_unnamed = [], [], frozenset[int](), True
    for file in files:
        for readings, sums in _read(file, request, wanted):
            parts.append(sums)
            units.append(readings.units)
            provisional |= readings.provisional
            is_unnamed &= readings.lone_is_unnamed
    season = seasons.shared({part.season: part.label for part in parts})
    first, cells, values = join(parts, request)
    provisional &= frozenset(range(first, first + len(values)))
    field = Field(first, cells, values, units[0], provisional, season=season)
    return field, is_unnamed and len(cells) == 1


def months_held(file: DataFile) -> set[int]:
    if provider := recognise(head(file)):
        try:
            starts = [provider.read(file, Request(True, None, None, None)).start]
        except InputError:  # any unit will do for the dates
            starts = [provider.read(file, Request(True, None, None, None, units="mm")).start]
    else:
        starts = [dated(sheet, Findings(), yearly=True).start for sheet in read_sheets(file)]
    return {month for start in starts for month in month_at(np.unique(start)).tolist()}


def _read(file: DataFile, request: Request, wanted: Cells | None) -> list[tuple[Readings, Sums]]:
    if file.kind == "text" and not (encoding := text_encoding(file.path)).startswith("utf"):
        name = encoding.upper().replace("CP125", "Windows-125")
        request.found.add(f"{file.label} is not UTF-8", f"read as {name}")
    if provider := recognise(head(file)):
        readings = provider.read(file, request)
        return [(readings, add_up(readings, request))]
    sheets = read_sheets(file)
    if skipped := listing(sheets[0].skipped):
        request.found.add(f"sheets with no dated table ({skipped})", "skipped")
        request.found.state("ignored", f"sheets {skipped}")
    if len(sheets) > 1:
        sheets = choose_sheets(sheets, request)
    tables = [read_general(sheet, request, wanted) for sheet in sheets]
    parts = [add_up(readings, request) for readings in tables]
    # Sheets that cover the same place and time are versions of a table, or other variables.
    for one, other in combinations(range(len(parts)), 2):
        if _overlap(parts[one], parts[other]):
            raise several_sheets(file, [sheets[one], sheets[other]])
    return list(zip(tables, parts, strict=True))


def _overlap(one: Sums, other: Sums) -> bool:
    at_once = bool(one.span[0] < other.span[1] and other.span[0] < one.span[1])
    return at_once and bool(set(map(folded, one.cells.name)) & set(map(folded, other.cells.name)))
