"""The rows of a workbook or a text file, each with the number that an editor shows."""

import csv
import io
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from datetime import date, datetime, timedelta
from functools import lru_cache
from itertools import chain, islice, pairwise
from typing import Any

from ktarma.core.errors import InputError
from ktarma.data.files import limits
from ktarma.data.files.encodings import text_lines
from ktarma.data.files.kinds import DataFile, unpacked_size
from ktarma.data.tables.headings import CELLS_SEARCHED, ROWS_SEARCHED, find_header, is_datum

Row = tuple[int, list[str]]  # the number that an editor shows, and the cells

# What openpyxl lets through from a damaged part; XML parsers raise kinds of SyntaxError.
_DAMAGE = (
    zipfile.BadZipFile, zlib.error, EOFError, OSError, SyntaxError, LookupError, ValueError,
    TypeError, NotImplementedError,
)  # fmt: skip

_SEPARATORS = (",", "\t", ";", "|", " ", "  ")
_HEAD_LINES = 200
_LONGEST_CELL_LINES = 5
_TIDY = str.maketrans("−－．\xa0\u202f\u2009\n\r", "--.     ", "\ufeff\u200b\u200e\u200f\x1a")

# Any blank ends a cell, except before a unit in brackets; or else it takes two.
_BLANKS = {
    " ": re.compile(r'"[^"]*"|\S+(?: [(\[][^\s()\[\]]+[)\]])?'),
    "  ": re.compile(r'"[^"]*"|\S+(?: \S+)*'),
}
Span = tuple[int, int]


def visible_sheets(file: DataFile) -> Iterator[tuple[str, Iterator[Row]]]:
    """Each sheet's name and rows. The rows can be read until the last sheet has been passed."""
    if file.kind == "xls":
        yield from _old_sheets(file)
        return
    import openpyxl

    limits.check_bytes(file.label, unpacked_size(file), limits.MAX_TABLE_BYTES)
    # Given a path, openpyxl would insist on the name ending in .xlsx.
    with file.path.open("rb") as stream:
        with _reading(file.label):
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
        with closing(book):
            for sheet in book.worksheets:
                if sheet.sheet_state == "visible":
                    yield sheet.title, _rows(sheet, file.label)


def _old_sheets(file: DataFile) -> Iterator[tuple[str, Iterator[Row]]]:
    import xlrd

    def text(cell: Any) -> str:
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return _cell_text(moment if cell.value >= 1 else moment.time())
        is_error = cell.ctype == xlrd.XL_CELL_ERROR
        return xlrd.error_text_from_code[cell.value] if is_error else _cell_text(cell.value)

    limits.check_bytes(file.label, file.path.stat().st_size, limits.MAX_TABLE_BYTES)
    try:
        book = xlrd.open_workbook(file.path, logfile=io.StringIO())
        sheets = [(x.name, [[*map(text, row)] for row in x]) for x in book if not x.visibility]
    except Exception as error:  # xlrd lets damage through as almost any kind
        raise InputError(
            f"{file.label} is a damaged or password-protected workbook; save it as .xlsx or CSV."
        ) from error
    yield from ((name, enumerate(rows, 1)) for name, rows in sheets)


@contextmanager
def _reading(label: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions that openpyxl drops
            yield
    except _DAMAGE as error:
        raise InputError(f"{label} is a damaged workbook; save it again.") from error


def _rows(sheet: Any, label: str) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs record a wrong size
    rows = enumerate(sheet.iter_rows(values_only=True), 1)
    while True:
        with _reading(label):
            batch = list(islice(rows, 200))
        if not batch:
            return
        yield from ((number, list(map(_cell_text, values))) for number, values in batch)


def _cell_text(value: object) -> str:
    if isinstance(value, datetime):
        # Times that a formula has counted up fall a moment short.
        return (value + timedelta(seconds=value.year < 9999)).isoformat(timespec="minutes")
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, float):
        # A fourth decimal keeps 1.234 from passing for a thousand and more.
        return re.sub(r"(\.\d{3})$", r"\g<1>0", repr(value).removesuffix(".0"))
    return "" if value is None else str(value)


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
    if separator in _BLANKS:
        return aligned_rows(lines, sample, separator), separator
    return split_lines(lines, separator, file.label), separator


def split_lines(lines: Iterable[str], separator: str, label: str) -> Iterator[Row]:
    if separator in _BLANKS:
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
    if separator in _BLANKS:
        split = aligned_rows(sample, sample, separator)
    rows = [cells for _, cells in first_rows((0, cells[:CELLS_SEARCHED]) for _, cells in split)]
    header = find_header(rows) if headed else None
    if not rows:
        return False, False, 0
    is_found, header = header is not None, header or 0
    width, body = len(rows[header]), rows[header + 1 : header + 21]
    splits = width > 1 and 2 * sum(len(cells) > 1 for cells in body) >= len(body)
    data = sum(len(cell) for cells in body for cell in cells[:20] if is_datum(cell))
    if separator in _BLANKS:
        # Blanks also stand inside names and dates, and after other separators, so they count only
        # if the columns come out even.
        even = 2 * sum(len(cells) == width for cells in body) > len(body)
        if not even or any(cell != cell.strip(",;|") for cell in rows[header]):
            return False, False, 0
    return splits and data > 0, is_found, data + splits


def split_at_blanks(line: str, separator: str) -> list[str]:
    return [cell.strip('"') for cell in _BLANKS[separator].findall(line)]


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


def _spans(line: str, separator: str) -> list[Span]:
    return [cell.span() for cell in _BLANKS[separator].finditer(line.expandtabs())]


def _columns(sample: list[str], separator: str) -> tuple[int, list[Span]]:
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


def _overlap(one: Span, other: Span) -> bool:
    return one[0] < other[1] and other[0] < one[1]


def _by_position(line: str, separator: str, columns: list[Span]) -> list[str] | None:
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
