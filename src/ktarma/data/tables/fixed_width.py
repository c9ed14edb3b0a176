"""Columns that are set apart by blanks, where only its position tells that a cell is empty."""

import re
from collections.abc import Iterable, Iterator
from itertools import pairwise

from ktarma.data.tables.header import CELLS_SEARCHED, ROWS_SEARCHED, find_header, is_datum
from ktarma.data.tables.workbook import Row

# Any blank ends a cell, except before a unit in brackets; or else it takes two.
BLANKS = {
    " ": re.compile(r'"[^"]*"|\S+(?: [(\[][^\s()\[\]]+[)\]])?'),
    "  ": re.compile(r'"[^"]*"|\S+(?: \S+)*'),
}
Period = tuple[int, int]


def split_at_blanks(line: str, separator: str) -> list[str]:
    return [cell.strip('"') for cell in BLANKS[separator].findall(line)]


def aligned_rows(lines: Iterable[str], sample: list[str], separator: str) -> Iterator[Row]:
    """The rows, with a cell for each heading wherever the columns line up."""
    sample = _with_plain_headings(sample, separator)
    header, columns = _columns(sample, separator)
    for at, line in enumerate(lines):
        cells = split_at_blanks(sample[at] if at < len(sample) else line, separator)
        if columns and at > header and (len(cells) != len(columns) or _has_two_words(cells)):
            cells = _by_position(line, separator, columns) or cells
        yield at + 1, cells


def _with_plain_headings(sample: list[str], separator: str) -> list[str]:
    """Without a # before the headings, and with an empty one where R or pandas writes none."""
    rows = [split_at_blanks(line, separator)[:CELLS_SEARCHED] or [""] for line in sample]
    header, sample = find_header(rows[:ROWS_SEARCHED]), list(sample)
    if header is not None and rows[header][0] == "#":
        sample[header] = sample[header].replace("#", " ", 1)
    ats = [at for at, line in enumerate(sample) if line.strip()][:4]
    if len(ats) < 4:
        return sample
    headings, *body = (_spans(sample[at], separator) for at in ats)
    if any(len(row) != len(headings) + 1 for row in body):
        return sample
    if headings[0][0] > 2 and all(row[0][1] < headings[0][0] for row in body):
        sample[ats[0]] = '""' + sample[ats[0]].expandtabs()[2:]
    elif [rows[at][0] for at in ats[1:]] == ["1", "2", "3"]:
        sample[ats[0]] = f'""{separator}{sample[ats[0]]}'
    return sample


def _has_two_words(cells: list[str]) -> bool:
    """A name of two words and a blank cell make a row seem full."""
    return any(a[-1:].isalpha() and b[:1].isalpha() for a, b in pairwise(cells))


def _spans(line: str, separator: str) -> list[Period]:
    return [cell.span() for cell in BLANKS[separator].finditer(line.expandtabs())]


def _columns(sample: list[str], separator: str) -> tuple[int, list[Period]]:
    """The line of headings, and what each column covers there and in full rows, if they line up."""
    ats = [at for at, line in enumerate(sample) if line.strip()][:ROWS_SEARCHED]
    rows = [split_at_blanks(sample[at], separator) for at in ats]
    header = find_header([cells[:CELLS_SEARCHED] for cells in rows])
    if header is None or not any("  " in sample[at].strip() for at in ats[header + 1 :]):
        return 0, []
    full = [
        _spans(sample[at], separator)
        for at, cells in zip(ats[header:], rows[header:], strict=True)
        if len(cells) == len(rows[header]) and (at == ats[header] or is_datum(cells[-1]))
    ]
    under = [row for row in full if all(map(_overlap, row, full[0]))]
    columns = [(min(s[0] for s in c), max(s[1] for s in c)) for c in zip(*under, strict=True)]
    if 2 * len(under) <= len(full) or any(map(_overlap, columns, columns[1:])):
        return 0, []
    return ats[header], columns


def _overlap(one: Period, other: Period) -> bool:
    return one[0] < other[1] and other[0] < one[1]


def _by_position(line: str, separator: str, columns: list[Period]) -> list[str] | None:
    cells, last = [""] * len(columns), 0
    for span, text in zip(_spans(line, separator), split_at_blanks(line, separator), strict=False):
        under = [at for at, column in enumerate(columns) if _overlap(span, column)]
        if len(under) > 1 or (is_datum(text) and (not under or is_datum(cells[under[0]]))):
            return None
        # A word beyond its column is the rest of a name, or a note beside the table.
        if not under and span[0] >= columns[-1][1]:
            break
        last = under[0] if under else last
        cells[last] = f"{cells[last]} {text}".strip()
    return cells
