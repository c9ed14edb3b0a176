"""Tables that are read whole: series under their own names, and lists of cells."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from ktarma.core.errors import InputError
from ktarma.core.files import PathLike
from ktarma.data.field import UNNAMED, Cells, Findings, Request, listing
from ktarma.data.files import limits
from ktarma.data.files.kinds import DataFile, unpacked
from ktarma.data.indices import is_index_file
from ktarma.data.numbers import is_gap, is_number
from ktarma.data.quality import blank_fills
from ktarma.data.tables.choosing import value_columns
from ktarma.data.tables.general import Places, readings_of, row_places
from ktarma.data.tables.headings import names_rain, role_of, split_brackets
from ktarma.data.tables.loading import read_sheet
from ktarma.data.tables.places import name_columns, read_places
from ktarma.data.tables.readings import by_month
from ktarma.data.tables.remarks import is_remark, note_unread, without_remarks
from ktarma.data.tables.rows import head
from ktarma.data.tables.sheet import Sheet
from ktarma.data.tables.timing import Timing, find_timing
from ktarma.data.timesteps import month_at


class Variable(NamedTuple):
    """A column of a table, or the rows of one variable."""

    heading: str | None  # what `variable` would be set to
    step: str | None  # None if the table has no dates
    places: dict[str, str]  # by the name of each series
    read: Callable[[], pd.DataFrame]  # those series


def read_columns(path: PathLike) -> pd.DataFrame:
    """The numeric columns by integer month, or by row if the table has no dates.

    With several places, a column is named 'place', or 'place: variable' if there are several
    variables too. A column named for rain is summed to mm a month; any other is averaged.
    `attrs["notes"]` says what was skipped or assumed.
    """
    found = Findings()
    with unpacked([Path(path)]) as (file, *others):
        if others or not file.is_table:
            raise InputError(f"{path} is not a table; give a CSV or xlsx file.")
        frame = pd.concat([each.read() for each in variables_in(read_sheet(file), found)], axis=1)
    frame.attrs["notes"] = found.notes(file.label)
    return frame


def variables_of(path: Path) -> list[str] | None:
    """What `variable` can be set to for a covariate's file; None unless it is a table."""
    with unpacked([path]) as (file, *others):
        if others or not file.is_table:
            return None
        if is_index_file(head(file)):
            return [path.name.partition(".")[0]]
        return [each.heading or path.stem for each in variables_in(read_sheet(file), Findings())]


def variables_in(sheet: Sheet, found: Findings) -> list[Variable]:
    timing = find_timing(sheet, found)
    variables = _undated(sheet, found) if timing is None else _dated(timing, found)
    names = [name for variable in variables for name in variable.places]
    if not names:
        raise InputError(
            f"{sheet.label} has no column of numbers (found: {listing(sheet.headings)})."
        )
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise InputError(f"{sheet.label} has two columns headed '{twice}'; rename one.")
    return variables


def _undated(sheet: Sheet, found: Findings) -> list[Variable]:
    columns = [c for c in sheet.columns(None, "summary") if _has_numbers(sheet, c)]
    if not columns:
        return []
    note_unread(sheet, columns, found)
    keyed = ~sheet.rows_with(columns, lambda text: not (is_number(text) or is_gap(text)))
    keyed &= sheet.rows_with(columns, bool)
    # Without dates, dropping a row would shift the series, so only the last rows can be remarks.
    keyed[: len(keyed) - keyed[::-1].argmax()] = True
    sheet = without_remarks(sheet, keyed, columns[:1], found)
    sheet.check_widths()
    if len(sheet.headings) == 1 and len(gaps := np.flatnonzero(np.diff(sheet.row_numbers) > 1)):
        raise InputError(
            f"{sheet.label}, row {sheet.row_numbers[gaps[0]] + 1} is blank, and there are no dates "
            "to tell if a value is missing; write NA there, or remove the row."
        )

    def read(column: int) -> pd.DataFrame:
        values = sheet.numbers([column])
        blank_fills(values, None, found, rain=False)
        return pd.DataFrame(values, columns=[sheet.headings[column]])

    headings = {column: sheet.headings[column] for column in columns}
    return [Variable(text, None, {text: UNNAMED}, partial(read, c)) for c, text in headings.items()]


def _has_numbers(sheet: Sheet, column: int) -> bool:
    return sheet.holds_numbers(column) and bool(sheet.where_true(column, is_number).any())


def _climate_indices(sheet: Sheet) -> list[int]:
    """A column headed 'index' counts the rows, unless it has fractions or signs."""
    headed = [c for c in sheet.columns("aside") if sheet.headings[c].lower() == "index"]
    return [
        column
        for column in headed
        if _has_numbers(sheet, column) and not all(map(str.isdigit, sheet.present([column])))
    ]


def _dated(whole: Timing, found: Findings) -> list[Variable]:
    stacked = whole.sheet.column("variable")
    months = range(int(month_at(whole.start.min())), int(month_at(whole.start.max())) + 1)
    offers: list[tuple[str, str, Timing, Places | None, list[int]]] = []
    for rows in [""] if stacked is None else dict.fromkeys(whole.sheet.present([stacked])):
        timing = whole if stacked is None else whole[whole.sheet.where_true(stacked, rows.__eq__)]
        timing, places = row_places(timing, found)
        if timing.across:
            offers.append((rows or "value", rows, timing, places, timing.across))
            continue
        columns = sorted(value_columns(timing) + _climate_indices(timing.sheet))
        if places is None and stacked is None:
            note_unread(timing.sheet, columns + timing.keys, found)
        for column in columns:
            heading = timing.sheet.headings[column]
            name = rows if rows and len(columns) == 1 else f"{rows} {heading}".strip()
            offers.append((name, rows or heading, timing, places, [column]))

    def variable(
        name: str, heading: str, timing: Timing, places: Places | None, columns: list[int]
    ) -> Variable:
        own = UNNAMED if timing.across else split_brackets(timing.sheet.headings[columns[0]])[0]
        held, alone = [own] if places is None else places[0].name.tolist(), len(offers) == 1
        names = [place if alone else f"{place}: {name}" for place in held]
        if len(held) == 1 and not (timing.across and alone):
            names = [name]

        def read() -> pd.DataFrame:
            request = Request(names_rain(name), None, months[0], months[-1], found=found)
            if timing.step != "monthly":
                action = "summed" if request.rain else "averaged"
                found.add(f"values are not monthly ({timing.step})", action, places=[name])
            values = by_month(readings_of(timing, places, columns, name, request), request)[1]
            return pd.DataFrame(values, pd.Index(list(months), name="month"), names)

        return Variable(heading or None, timing.step, dict(zip(names, held, strict=True)), read)

    return [variable(*offer) for offer in offers]


def read_cell_list(file: DataFile) -> Cells:
    """The cells in the file's order; one that is listed twice counts once."""
    sheet = read_sheet(file)
    if axes := sheet.columns("lat", "lon"):
        # A place that lacks coordinates is refused, so only plain remarks are skipped.
        unlocated = sheet.rows_with(axes, lambda text: not is_number(text))
        sheet = sheet[~(unlocated & sheet.where_true(0, is_remark))]
    sheet = sheet[~sheet.where_true(0, lambda text: role_of(text) == "summary")]
    sheet.check_widths()
    places = read_places(sheet, name_columns(sheet), Findings()) if len(sheet) else None
    if places is None:
        raise InputError(
            f"{file.label} needs columns headed lat and lon, or name, to be a cell list "
            f"(found: {listing(sheet.headings)})."
        )
    limits.check_size(file.label, len(places[0]), 1)
    return places[0]
