"""The rows of a table as text, each with the number that an editor shows."""

import csv
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import chain, islice

from ktarma.core.errors import InputError
from ktarma.data.files.encodings import text_lines
from ktarma.data.files.kinds import DataFile
from ktarma.data.tables.fixed_width import BLANKS, aligned_rows, split_at_blanks
from ktarma.data.tables.header import CELLS_SEARCHED, ROWS_SEARCHED, find_header, is_datum
from ktarma.data.tables.workbook import Row, visible_sheets

_SEPARATORS = (",", "\t", ";", "|", *BLANKS)
_HEAD_LINES = 200
_LONGEST_CELL_LINES = 5
_TIDY = str.maketrans("−－．\xa0\u202f\u2009\n\r", "--.     ", "\ufeff\u200b\u200e\u200f\x1a")


@lru_cache(4096)
def tidy(text: str) -> str:
    text = (text if text.isascii() and text.isprintable() else text.translate(_TIDY)).strip()
    # Exports write ="007" to keep a spreadsheet from reading a number.
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text


def first_rows(rows: Iterable[Row]) -> list[Row]:
    """The first rows that are not blank, tidied."""
    tidied = ((number, [tidy(cell) for cell in cells]) for number, cells in rows)
    return list(islice((row for row in tidied if any(row[1])), ROWS_SEARCHED))


def head(file: DataFile) -> str:
    """The first lines as text; for a workbook, the first rows joined by commas."""
    if file.kind != "text":
        rows = islice(split_rows(file, ""), _HEAD_LINES)
        return "\n".join(",".join(cells) for _, cells in rows)
    return "".join(islice(text_lines(file), _HEAD_LINES))[:100_000]


def split_rows(file: DataFile, separator: str) -> Iterator[Row]:
    """Every row of text with this separator (' ' for any blanks), or of a first sheet."""
    if file.kind == "text":
        yield from split_lines(text_lines(file), separator, file.label)
        return
    for _, rows in visible_sheets(file):
        top = first_rows(rows)
        if any(is_datum(cell) for _, cells in top for cell in cells):
            yield from top
            yield from _tidied(rows)
            return


def _tidied(rows: Iterable[Row]) -> Iterator[Row]:
    return ((number, [tidy(cell) for cell in cells]) for number, cells in rows)


def text_rows(file: DataFile) -> tuple[Iterator[Row], str]:
    """The rows of a text file, and the separator that they were found to have."""
    skip = file.layout.skip or 0
    lines = chain(["\n"] * min(skip, 10_000), islice(text_lines(file), skip, None))
    sample = list(islice(lines, skip + 2 * ROWS_SEARCHED))
    lines = chain(sample, lines)
    if any("\0" in line for line in sample):
        raise InputError(f"{file.label} is not text, NetCDF, GRIB or xlsx; convert it to one.")
    starts = [line[:2000] for line in sample]
    present = [each for each in _SEPARATORS if each in ", " or any(each in s for s in starts)]
    headed = file.layout.headings != 0
    separator = max(present, key=lambda each: _fit(starts, each, headed))
    if separator in BLANKS:
        return aligned_rows(lines, sample, separator), separator
    return split_lines(lines, separator, file.label), separator


def split_lines(lines: Iterable[str], separator: str, label: str) -> Iterator[Row]:
    if separator in BLANKS:
        yield from enumerate((split_at_blanks(line, separator) for line in lines), 1)
        return
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if reader.line_num - number >= _LONGEST_CELL_LINES:
                raise csv.Error
            yield number, cells
            number = reader.line_num + 1
    except csv.Error as error:
        if reader.line_num == number:
            raise InputError(f"{label}, row {number} has a cell too long to be data.") from error
        raise InputError(f"{label}, row {number} opens a quote that does not close.") from error


def _fit(sample: list[str], separator: str, headed: bool) -> tuple[bool, bool, int]:
    """How well a separator splits the sample: into headings, then numbers and dates."""
    # Lines are split one by one, so that an open quote is reported once the separator is known.
    split: Iterator[Row] = (row for line in sample for row in split_lines([line], separator, ""))
    if separator in BLANKS:
        split = aligned_rows(sample, sample, separator)
    rows = [cells for _, cells in first_rows((0, cells[:CELLS_SEARCHED]) for _, cells in split)]
    header = find_header(rows) if headed else None
    if not rows:
        return False, False, 0
    is_found, header = header is not None, header or 0
    width, body = len(rows[header]), rows[header + 1 : header + 21]
    splits = width > 1 and 2 * sum(len(cells) > 1 for cells in body) >= len(body)
    data = sum(len(cell) for cells in body for cell in cells[:20] if is_datum(cell))
    if separator in BLANKS:
        # Blanks also stand inside names and dates, and after other separators, so they count only
        # if the columns come out even.
        even = 2 * sum(len(cells) == width for cells in body) > len(body)
        if not even or any(cell != cell.strip(",;|") for cell in rows[header]):
            return False, False, 0
    return splits and data > 0, is_found, data + splits
