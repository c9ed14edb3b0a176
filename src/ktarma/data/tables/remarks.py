"""Rows and columns that are not data: footers, comments and totals."""

import re

import numpy as np

from ktarma.core.errors import InputError
from ktarma.data.field import Findings, listing
from ktarma.data.tables.header import is_datum
from ktarma.data.tables.headings import is_total
from ktarma.data.tables.sheet import Flags, Sheet

_REMARK = re.compile(
    r"#(?![A-Z/0]+[!?]$|N/A)|[*©]|[^\W\d][^:]*:(\s|$)|(source|note|generated|exported|downloaded|page|copyright)s?\b"
    r"|(min|max|minimum|maximum|median|normal|sd|std|count|jf|mam|jjas|ond)$",
    re.IGNORECASE,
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
