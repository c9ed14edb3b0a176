"""The sheets of an Excel file, as rows of text."""

import io
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import date, datetime, timedelta
from itertools import islice
from typing import Any

from ktarma.core.errors import InputError
from ktarma.data.files import limits
from ktarma.data.files.kinds import DataFile, unpacked_size

Row = tuple[int, list[str]]  # the number that an editor shows, and the cells

# What openpyxl lets through from a damaged part; XML parsers raise kinds of SyntaxError.
_DAMAGE = (
    zipfile.BadZipFile, zlib.error, EOFError, OSError, SyntaxError, LookupError, ValueError,
    TypeError, NotImplementedError,
)  # fmt: skip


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
