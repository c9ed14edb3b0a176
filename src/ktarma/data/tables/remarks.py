"""Rows that are not data: footers, comments and totals."""

import re

import numpy as np

from ktarma.data.findings import Findings, listing
from ktarma.data.tables.header import is_datum
from ktarma.data.tables.headings import role_of
from ktarma.data.tables.sheet import Flags, Sheet
from ktarma.errors import InputError

_REMARK = re.compile(
    r"[#*©]|[^\W\d][^:]*:(\s|$)|(source|note|generated|exported|downloaded|page|copyright)s?\b"
    r"|(min|max|minimum|maximum|median|normal|sd|std|count|jf|mam|jjas|ond)$",
    re.IGNORECASE,
)


def is_total(text: str) -> bool:
    return role_of(text) == "summary"


def _is_remark(text: str) -> bool:
    return is_total(text) or bool(_REMARK.match(text))


def without_remarks(sheet: Sheet, keyed: Flags, keys: list[int], found: Findings) -> Sheet:
    """Drop remarks among the rows that are not `keyed`; the others stay, to be refused by row.

    `keys` are the columns that every row of data fills, such as its date.
    """
    odd = sheet[~keyed]
    remark = odd.where_true([0, *keys], _is_remark).any(axis=1)
    others = [column for column in range(len(sheet.headings)) if column not in keys]
    remark |= ~odd.where_true(others or keys, is_datum).any(axis=1)
    dropped = np.zeros(len(sheet), bool)
    dropped[~keyed] = remark
    if dropped.all():
        columns = listing(f"'{sheet.headings[column]}'" for column in keys)
        raise InputError(
            f"{sheet.where(0)} and the rows below it give nothing usable in {columns}."
        )
    if dropped.any():
        rows = listing(sheet.row_numbers[dropped])
        found.add(f"text or totals in {sheet.label}, rows {rows}", "skipped")
    return sheet[~dropped]
