"""Rain and covariates from files of any supported kind, as monthly values by cell."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ktarma.core.errors import InputError
from ktarma.core.periods import parse_season
from ktarma.data.field import Cells, Field, Request
from ktarma.data.files.kinds import unpacked
from ktarma.data.files.layout import parse_layout
from ktarma.data.indices import delay_of
from ktarma.data.places.regions import Region
from ktarma.data.seasons import totals_of, within
from ktarma.data.units import parse_setting

_NO_CELLS = Cells.at(np.empty(0), np.empty(0))


def read_rain_field(
    paths: Sequence[Path],
    *,
    variable: str | None = None,
    units: str | None = None,
    region: Region,
    first: int | None = None,
    last: int | None = None,
    start: str | None = None,
    season: str | None = None,
    columns: str | Mapping[str, Any] | None = None,
) -> Field:
    """Rain in mm a month over `first`..`last`, where None is the files' first or last month.

    Unless the region is a cell list, grid cells with no value in these months are left out.
    `start` dates the first band of a GeoTIFF stack: 1983-01 if monthly, 1983-01-01 if daily.
    Seasonal totals come with `Field.season` set, for the seasons that lie wholly in those months.
    `season` names them where the files do not, and sums months to them.
    `columns` says what is where in a table.
    """
    if (units := units or parse_layout(columns).units) is not None:
        parse_setting(units)
    wanted = None if season is None else parse_season(season)
    request = Request(True, variable, first, last, units=units, season=wanted)
    field = _read(paths, request, region, start, columns)
    if field.season is not None:
        return within(field, first, last)
    return totals_of(field, wanted) if wanted and paths else field


def read_covariate(
    paths: Sequence[Path],
    *,
    variable: str,
    level: int | None,
    cells: Cells,
    first: int | None,
    last: int | None,
    start: str | None = None,
    columns: str | Mapping[str, Any] | None = None,
) -> Field:
    """Monthly means on exactly `cells`. Gaps in time stay NaN.

    An index that is known as a centred mean is dated by the month in which it is known.
    """
    request = Request(False, variable, first, last, level=level)
    field = _read(paths, request, cells, start, columns)
    if not (paths and len(cells)) or any("centred" in note.finding for note in field.notes):
        return field
    if delay := delay_of(variable, field.values[:, 0], request.found.add):
        early = [None if month is None else month - delay for month in (first, last)]
        field = _read(paths, replace(request, first=early[0], last=early[1]), cells, start, columns)
    return replace(field, first=field.first + delay, notes=request.found.notes(request.name))


def _read(
    paths: Sequence[Path],
    request: Request,
    target: Region | Cells,
    start: str | None,
    columns: str | Mapping[str, Any] | None,
) -> Field:
    if not paths or (isinstance(target, Cells) and not len(target)):
        cells = target if isinstance(target, Cells) else target.cells or _NO_CELLS
        months = request.months((request.first or 0) - 1, (request.last or -1) + 1)
        values = np.full((len(months), len(cells)), np.nan)
        return Field(months.start, cells, values, "mm" if request.rain else "")
    with unpacked(paths, columns) as files:
        tables = [file for file in files if file.is_table]
        grids = [file for file in files if not file.is_table]
        if tables and grids:
            raise InputError(
                f"`path` takes in both a table ({tables[0].label}) and a grid ({grids[0].label}); "
                "narrow it with a pattern like folder/*.nc."
            )
        if start is not None and (dated := [x for x in files if x.kind != "tiff"]):
            raise InputError(f"{dated[0].label} has its own dates; remove `start`.")
        if start is not None and len(files) > 1:
            raise InputError(
                f"`start` dates one stack, but `path` takes in {len(files)} files; remove it, and "
                "name them like rain_2001.tif or rain_2001-01.tif."
            )
        # Each reader loads its own libraries, so a job pays only for the one it uses.
        if tables:
            from ktarma.data.tables.reading import read_tables

            field = read_tables(tables, request, target)
        else:
            from ktarma.data.grids.reading import read_grids

            field, is_placed = read_grids(grids, request, target, start and str(start))
            if not is_placed:
                from ktarma.data.tables.places import placed

                field = placed(field, target, grids[0].label, request.found)
    return replace(field, notes=request.found.notes(request.name), facts=request.found.facts())
