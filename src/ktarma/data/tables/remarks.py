"""Tables laid out for the eye: footers, totals, captions, and a label only where it changes."""

import re
from dataclasses import replace

import numpy as np

from ktarma.core.errors import InputError
from ktarma.data.field import Findings, listing
from ktarma.data.tables.headings import Role, is_datum, is_total, role_of
from ktarma.data.tables.sheet import Flags, Sheet

_REMARK = re.compile(
    r"#(?![A-Z/0]+[!?]$|N/A)|[*©]|[^\W\d][^:]*:(\s|$)|(source|note|generated|exported|downloaded|page|copyright)s?\b"
    r"|(min|max|minimum|maximum|median|normal|sd|std|count|jf|mam|jjas|ond)$",
    re.IGNORECASE,
)

Caption = tuple[str, str]  # a station and a year

_CAPTION_ROWS = 8
_LABELS: tuple[Role, ...] = (
    "year",
    "water_year",
    "month",
    "place",
    "code",
    "area",
    "lat",
    "lon",
    "variable",
)


def is_remark(text: str) -> bool:
    return not (text[:1] + text[-1:]).isdigit() and (
        is_total(text) or bool(_REMARK.match(text[:200]))
    )


def without_remarks(sheet: Sheet, keyed: Flags, keys: list[int], found: Findings) -> Sheet:
    """Drop remarks among the rows that are not `keyed`; the others stay, to be refused by row.

    `keys` are the columns that every row of data fills, such as its date.
    """
    others = [column for column in range(len(sheet.headings)) if column not in keys]
    worded = sheet.rows_with(sorted({0, *keys}), is_remark)
    # 'Source: IMD, 2020' can put a year in the column of years, but has no values.
    doubtful = ~keyed | worded
    no_values = np.zeros(len(sheet), bool)
    no_values[doubtful] = ~sheet[doubtful].rows_with(others or keys, is_datum)
    dropped = no_values | (worded & ~keyed)
    if dropped.all():
        columns = listing(f"'{sheet.headings[column]}'" for column in keys)
        raise InputError(
            f"{sheet.where(0)} and the rows below it give nothing usable in {columns}."
        )
    if dropped.any():
        rows = listing(sheet.row_numbers[dropped])
        found.add(f"text or totals in {sheet.label}, rows {rows}", "skipped")
        found.state("ignored", f"text or totals in rows {rows}")
    return sheet[~dropped]


def note_unread(sheet: Sheet, read: list[int], found: Findings) -> None:
    if unread := sorted(set(range(len(sheet.headings))) - set(read)):
        names = listing(sheet.headings[column] or f"number {column + 1}" for column in unread)
        found.add(f"columns that hold no series ({names})", "skipped")


def split_blocks(sheet: Sheet, titles: list[list[str]], repeats: Flags) -> list[Sheet]:
    """A table for each row that `repeats` the headings, if captions name stations or years.

    `titles` are the rows above the first headings.
    """
    captions, starts, stops = [_caption(titles, ("", ""))], [0], []
    for heading in np.flatnonzero(repeats).tolist() if any(captions[0]) else ():
        top = heading
        while top > max(heading - _CAPTION_ROWS, starts[-1]) and not _is_data(sheet, top - 1):
            top -= 1
        captions.append(_caption([sheet.cells(row) for row in range(top, heading)], captions[-1]))
        stops.append(top)
        starts.append(heading + 1)
    if len(set(captions)) == 1:
        return [sheet[~repeats]]
    rows: dict[Caption, Flags] = {}
    for caption, start, stop in zip(captions, starts, [*stops, len(sheet)], strict=True):
        rows.setdefault(caption, np.zeros(len(sheet), bool))[start:stop] = True
    title = re.sub(r"\d{4}", "", sheet.title)
    return [
        replace(sheet[kept], name=name, title=f"{title} {year}")
        for (name, year), kept in rows.items()
        if kept.any()
    ]


def _is_data(sheet: Sheet, row: int) -> bool:
    cells = [cell for cell in sheet.cells(row) if cell]
    return len(cells) > 1 and is_datum(cells[0]) + sum(map(is_datum, cells)) > 1


def _caption(rows: list[list[str]], before: Caption) -> Caption:
    """What lines such as 'Station: Shimla', 'Year 2001' or '2001' name. The rest is as `before`."""
    named: dict[str | None, str] = {}
    for cells in rows:
        line = ", ".join(filter(None, cells))[:300].lstrip("# ")
        if match := re.fullmatch(r"(?:([^\W\d]+)\W+)?((?:1[89]|20)\d\d)", line):
            named.setdefault(role_of(match[1] or "year"), match[2])
        if match := re.match(r"([^:=,]+)[:=,][:=, ]*([^,]+)", line):
            named.setdefault(role_of(match[1].strip()), match[2].strip())
    return named.get("place") or named.get("code") or before[0], named.get("year", before[1])


def filled_down(sheet: Sheet, found: Findings) -> Sheet:
    """Merged cells are saved as a label in their first row, and blanks below it."""
    unheaded = [0] * (
        not sheet.headings[0] and not sheet.holds_numbers(0) and not is_datum(sheet.text(0, 0))
    )
    for column in [*unheaded, *sheet.columns(*_LABELS)]:
        if not sheet.text(0, column) or not sheet.mostly(column, "".__eq__):
            continue
        given, own = sheet.where_true(column, bool), sheet.codes[:, column]
        if (~given).sum() < 3 or (given[1:] & (own[1:] == own[:-1])).any():
            continue
        others = [c for c in range(len(sheet.headings)) if c not in sheet.columns(*_LABELS)]
        above = np.maximum.accumulate(np.where(given, np.arange(len(sheet)), 0))
        codes = sheet.codes.copy(order="F")
        codes[:, column] = np.where(sheet.rows_with(others, is_datum), own[above], own)
        sheet = replace(sheet, codes=codes)
        found.add(f"blanks under '{sheet.headings[column]}'", "read as the cell above")
    return sheet
