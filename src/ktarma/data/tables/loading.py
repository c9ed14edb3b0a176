"""From a file to its tables: the headings, and the cells under them."""

from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, count, repeat

import numpy as np

from ktarma.core.dates import is_date
from ktarma.core.errors import InputError
from ktarma.data.field import listing
from ktarma.data.files.kinds import DataFile
from ktarma.data.files.layout import STEPS
from ktarma.data.numbers import is_gap, is_number, is_trace
from ktarma.data.tables.bulk import Body, read_bulk
from ktarma.data.tables.headings import (
    find_header,
    heads_dates,
    is_datum,
    names_other_weather,
    names_rain,
    role_of,
)
from ktarma.data.tables.remarks import split_blocks
from ktarma.data.tables.rows import Row, first_rows, text_rows, tidy, visible_sheets
from ktarma.data.tables.sheet import Sheet
from ktarma.data.units import parse_units


class NoHeadings(InputError):
    """A table starts with its data."""


def read_sheets(file: DataFile) -> list[Sheet]:
    """The tables of a text file, or of those of a workbook's sheets that hold data."""
    if file.kind == "text":
        rows, separator = text_rows(file)
        return _tables(file, first_rows(rows), rows, separator)
    tables, notes, filled = {}, [], []
    for at, (name, rows) in enumerate(visible_sheets(file), 1):
        top = first_rows(row for row in rows if row[0] > (file.layout.skip or 0))
        if (wanted := file.layout.sheet) is not None:
            if wanted.casefold() == name.casefold() or (wanted == str(at) and len(wanted) < 4):
                return _tables(file, top, rows, "")
            filled.append(name)
            continue
        filled += [name] * bool(top)
        header = -1 if file.layout.headings == 0 else find_header([cells for _, cells in top])
        if header is not None and any(any(map(is_datum, row[1])) for row in top[header + 1 :]):
            tables[name] = _tables(file, top, rows, "")
        if name not in tables or not _seems_dated(tables[name][0]):
            notes += [" ".join(cells) for _, cells in top]
    if file.layout.sheet is not None:
        raise InputError(
            f"{file.label} has no sheet '{file.layout.sheet}' (found: {listing(filled)})."
        )
    if not tables:
        raise NoHeadings(f"{file.label} has no sheet with a row of headings above rows of data.")
    tables = {name: held for name, held in tables.items() if _seems_dated(held[0])} or tables
    sheets, skipped = [], tuple(name for name in filled if name not in tables)
    for name, held in tables.items():
        for table in held:
            if len(tables) > 1:
                label = f"{file.label}, sheet '{name}'"
                table = replace(table, name=table.name or name, label=label)
            sheets.append(replace(table, notes="\n".join([table.notes, *notes]), skipped=skipped))
    return sheets


def read_sheet(file: DataFile) -> Sheet:
    sheet, *others = sheets = read_sheets(file)
    if others:
        raise several_sheets(file, sheets)
    return sheet


def several_sheets(file: DataFile, sheets: Iterable[Sheet]) -> InputError:
    names = listing(sheet.name or sheet.title[-4:] for sheet in sheets)
    several = "tables on several sheets" if file.kind != "text" else "several tables"
    return InputError(f"{file.label} has {several} ({names}); keep one, or join them.")


def _seems_dated(sheet: Sheet) -> bool:
    keys = {0, *sheet.columns("aside")[:10]}
    return (
        bool(sheet.told)
        or heads_dates(sheet.headings)
        or any(sheet.mostly(c, is_date) for c in keys)
    )


def _tables(file: DataFile, top: list[Row], rest: Iterator[Row], separator: str) -> list[Sheet]:
    rows, layout = [cells for _, cells in top], file.layout
    is_told = (layout.skip, layout.headings) != (None, None)
    header = 0 if is_told and rows else find_header(rows)
    if header is None:
        raise NoHeadings(f"{file.label} has no row of headings above its data; add one.")
    title = " ".join(cell for cells in rows[:header] for cell in cells)
    (number, written), body, owners = top[header], top[header + 1 :], list[str]()
    if layout.headings == 0:
        written, body = [""] * max(map(len, rows)), top
        headings = [f"column {at}" for at in range(1, len(written) + 1)]
    elif stacked := _stacked(rows, header, layout.headings):
        headings, owners, end = stacked
        body = top[end:]
    else:
        headings = _headings(written, body)
        if not separator and role_of(headings[0]) == "date":
            # No stray separator shifts a workbook's cells, so those beyond are a table aside.
            headings += [""] * (max(map(len, rows)) - len(headings))
        if body and _is_units_row(body[0][1], headings):
            headings = _with_units(headings, body.pop(0)[1])
    told = layout.positions(headings, file.label)
    sheet = sheet_of(file, separator, (number, headings), body, rest, as_text=bool(told))
    sheet = replace(
        sheet, title=title, notes="\n".join([title, *written]), owners=owners, told=told
    )
    if layout.start is not None:
        sheet = _with_dates(sheet, layout.start, STEPS[str(layout.step)])
    # Files joined end to end repeat their headings.
    repeats = np.ones(len(sheet), bool)
    for column, heading in enumerate(written[: min(3, len(headings))] if any(written) else ["\0"]):
        repeats &= sheet.where_true(column, heading.__eq__)
    blocks = split_blocks(sheet, [cells for _, cells in top[:header]], repeats)
    if not any(map(len, blocks)):
        raise InputError(f"{file.label} has headings but no rows of data.")
    return blocks if told else list(map(_without_side_notes, blocks))


def sheet_of(
    file: DataFile,
    separator: str,
    heading: Row,
    top: list[Row],
    rest: Iterable[Row] = (),
    *,
    as_text: bool = False,
) -> Sheet:
    """The rows under some headings, without the blank ones. `separator` is the file's own."""
    number, headings = heading
    cells = read_bulk(file, separator, headings, top, as_text=as_text)
    cells = cells or _read_body(top, rest, len(headings))
    cells = cells._replace(texts=[tidy(text) for text in cells.texts])
    sheet = Sheet(file.label, "", separator, headings, number, *cells, layout=file.layout)
    blank = ~sheet.where_true(0, bool)
    blank[blank] = ~sheet[blank].rows_with(range(len(headings)), bool)
    return sheet[~blank]


def _headings(written: list[str], body: list[Row]) -> list[str]:
    # R numbers the rows in a column that has no heading.
    if len(body) > 2 and all(
        len(cells) == len(written) + 1 and cells[0] == str(at)
        for at, (_, cells) in enumerate(body, 1)
    ):
        return ["", *written]
    return [written[0].lstrip("# "), *written[1:]]


def _with_units(headings: list[str], cells: list[str]) -> list[str]:
    units = chain((cell.strip("()[]") for cell in cells), repeat(""))
    return [
        f"{a} ({b})" if a and not is_gap(b) else a for a, b in zip(headings, units, strict=False)
    ]


def _stacked(
    rows: list[list[str]], header: int, count: int | None
) -> tuple[list[str], list[str], int] | None:
    """From several rows of headings: each column's variable and place, and where the data start."""
    width, first, end = max(map(len, rows[header : header + 6])), header, header + (count or 1)

    def is_heading(cells: list[str]) -> bool:
        return any(cells[1:]) and not any(map(is_datum, cells))

    while count is None and first and is_heading(rows[first - 1]) and header - first < 3:
        first -= 1
    while count is None and end < len(rows) and is_heading(rows[end]) and end - header < 3:
        end += 1
    block = [(cells + [""] * width)[:width] for cells in rows[first:end]]
    units = [x for x in block if any(map(parse_units, (cell.strip("()[]") for cell in x[1:])))]
    block = [cells for cells in block if cells not in units]
    # The row of variables names the rain twice, or other weather too, or is the only one.
    weather = [[x for x in cells[1:] if names_rain(x) or names_other_weather(x)] for cells in block]
    if not any(names_rain(x) for each in weather for x in each):
        return (rows[header], [], end) if count else None
    main = max(
        range(len(block)), key=lambda at: (any(map(names_rain, weather[at])), len(weather[at]))
    )
    named = [cell for cell in block[main] if cell]
    is_own = block[main][: len(rows[header])] == rows[header]
    if count is None and (len(set(named)) == len(named) if is_own else len(weather[main]) < 2):
        return None
    headings, owners = block[main], [""] * width
    keys = [
        next((x[c] for x in [headings, *block] if x[c] and role_of(x[c])), "") for c in range(width)
    ]
    for cells in (x for x in block if x is not block[main]):
        below = block.index(cells) > main
        if below and any(
            a and not b and a == c for a, b, c in zip(headings, cells, headings[1:], strict=False)
        ):
            # Flags repeat their variable's heading, above a word of their own.
            headings = [
                "" if own else heading for heading, own in zip(headings, cells, strict=True)
            ]
        elif below or 2 * sum(map(bool, cells[1:])) >= sum(map(names_rain, headings)):
            owners = [""]
            for cell in cells[1:]:  # a merged cell is saved in its first column
                owners.append(cell or owners[-1])
    headings = [
        key if key and role_of(key) != "aside" else x for key, x in zip(keys, headings, strict=True)
    ]
    return _with_units(headings, units[-1] if units else []), owners, end


def _with_dates(sheet: Sheet, start: str, step: str) -> Sheet:
    """With a last column of dates, for values that follow one another without any."""
    try:
        dates = np.datetime64(start).astype(f"M8[{step}]") + np.arange(len(sheet))
    except ValueError:
        raise InputError(f"In `columns`, write start like 2001-01-31, not '{start}'.") from None
    if len(gaps := np.flatnonzero(np.diff(sheet.row_numbers) > 1)):
        raise InputError(f"{sheet.where(gaps[0])} has a blank row under it; write NA there.")
    return replace(
        sheet,
        headings=[*sheet.headings, "date"],
        texts=[*sheet.texts, *np.datetime_as_string(dates, "m" if step == "h" else "D").tolist()],
        codes=np.column_stack([sheet.codes, len(sheet.texts) + np.arange(len(sheet))]),
        widths=sheet.widths + 1,
        told=sheet.told | {"date": [len(sheet.headings)]},
    )


def _is_units_row(cells: list[str], headings: list[str]) -> bool:
    keys = [
        cell
        for cell, heading in zip(cells, headings, strict=False)
        if role_of(heading) in ("date", "year", "month", "lat")
    ] or cells[: not headings[0]]
    if not keys or any(key[:1].isdigit() or (key.strip("-") and is_gap(key)) for key in keys):
        return False
    return any(cells[1:]) and not any(map(is_datum, cells))


def _read_body(top: list[Row], rest: Iterable[Row], width: int) -> Body:
    # A stray separator pushes a row's last cell out. If that is a number, words there are a note.
    lasts = [cells[width - 1] for _, cells in top if len(cells) >= width]
    ends_in_number = 2 * sum(is_datum(text) or not text for text in lasts) > len(lasts)
    ends_in_number &= any(map(is_datum, lasts))
    index: dict[str, int] = defaultdict(count().__next__)
    codes, row_numbers, widths = array("i"), array("i"), array("i")
    for number, cells in chain(top, rest):
        size = len(cells)
        if size != width:
            if not size:
                continue
            while size > width and not tidy(cells[size - 1]):
                size -= 1
            if size > width and ends_in_number and _starts_note(tidy(cells[width])):
                size = width
            cells = (cells + [""] * width)[:width]
        codes.extend(map(index.__getitem__, cells))
        row_numbers.append(number)
        widths.append(size)
    by_column = np.asfortranarray(np.asarray(codes).reshape(-1, width))
    return Body(list(index), by_column, np.asarray(row_numbers), np.asarray(widths), {})


def _starts_note(text: str) -> bool:
    return not text or not (is_datum(text) or is_gap(text) or is_trace(text))


def _without_side_notes(sheet: Sheet) -> Sheet:
    """Words to the right of an empty column are notes, whatever stands in the row of headings."""
    width = len(sheet.headings)
    for edge in range(2, width - 1):
        if sheet.headings[edge] or any(sheet.present([edge])):
            continue
        beyond = range(edge + 1, width)
        filled = sheet.rows_with(beyond, bool)
        worded = sheet.rows_with(beyond, lambda text: bool(text) and _starts_note(text))
        has_series = any(sheet.headings[c] and sheet.mostly(c, is_number) for c in beyond)
        if not has_series and 2 * worded.sum() >= filled.sum():
            widths = np.minimum(sheet.widths, edge)
            return replace(
                sheet, headings=sheet.headings[:edge], codes=sheet.codes[:, :edge], widths=widths
            )
    return sheet
