"""A provider's table as text under its headings, however a spreadsheet has saved it."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from ktarma.core.errors import InputError
from ktarma.data.files.kinds import DataFile
from ktarma.data.places.geometry import Floats
from ktarma.data.tables.periods import Ints
from ktarma.data.tables.rows import split_rows, text_lines, tidy
from ktarma.data.values.numbers import is_gap, is_number, read_number

Flags = NDArray[np.bool_]
Columns = int | Sequence[int] | Ints

_SEPARATORS = ",;\t| "
_TOP_LINES = 300
_BLOCK = 1 << 22
_TRACES = ("t", "tr", "trace", "ttu")
_DATE_LIKE = re.compile(r"(-?\d[\w/.,+:-]*( \w+ \d+)?( [\d:.+Z]+)?)|[A-Za-z]{3,9}[ -]\d.*")
_NOTE = re.compile(r"#.*|.*:|(total|sum|mean|average|jumlah|rata|m[eé]dia)\b.*", re.IGNORECASE)


@lru_cache(4096)
def plain(text: str) -> str:
    """A heading without its case, accents, spaces and punctuation."""
    return re.sub(r"[^a-z0-9]", "", unicodedata.normalize("NFKD", text).lower())


def head_rows(head: str) -> Iterator[list[str]]:
    """Each line's cells, roughly split, for a signature to look at."""
    for line in head.splitlines():
        start = line[: 5000 if re.search("[A-Za-z]", line) else 200]  # numbers head nothing
        yield [cell.strip("\"' #\ufeff") for cell in re.split(r"[,;\t|]", start)]


def has_headings(head: str, test: Callable[[set[str]], object]) -> bool:
    return any(map(test, _plain_rows(head)))


@lru_cache(1)  # every format looks at the same head
def _plain_rows(head: str) -> list[set[str]]:
    return [set(map(plain, cells)) for cells in head_rows(head)]


def read_text(file: DataFile) -> str:
    """A text file, or a workbook as CSV."""
    if file.kind == "text":
        return "".join(text_lines(file))
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(cells for _, cells in split_rows(file, ","))
    return text.getvalue()


@dataclass(frozen=True)
class Table:
    label: str
    notes: str  # the lines above, among and below the data
    headings: list[str]
    cells: NDArray[np.object_]  # (row, column)
    row: Ints  # as an editor numbers it

    @classmethod
    def of(cls, label: str, notes: str, headings: list[str], rows: dict[int, list[str]]) -> "Table":
        if not rows:
            raise InputError(f"{label} has headings but no rows of data.")
        for number, cells in rows.items():
            if len(cells) != len(headings):
                raise _misfit(label, number, len(cells), len(headings))
        cells_by_row = np.array(list(rows.values()), object)
        return cls(label, notes, headings, cells_by_row, np.array(list(rows)))

    def __getitem__(self, rows: Flags | Ints) -> "Table":
        return replace(self, cells=self.cells[rows], row=self.row[rows])

    def find(self, *names: str) -> int | None:
        """The column with the first of these plain headings that is there."""
        keys = [plain(heading) for heading in self.headings]
        return next((keys.index(name) for name in names if name in keys), None)

    def column(self, *names: str) -> int:
        if (column := self.find(*names)) is None:
            raise InputError(f"{self.label} has no column '{names[0]}'; download it again.")
        return column

    def where(self, row: int, column: int) -> str:
        return f"{self.label}, row {self.row[row]}, column '{self.headings[column]}'"

    def refuse(self, wrong: Flags, columns: Columns, cause: str) -> None:
        """Stop at the first cell that is `wrong`, which is shaped like the columns' cells."""
        if wrong.any():
            row, at = divmod(int(wrong.argmax()), wrong[0].size)
            column = np.ravel(columns)[at]
            raise InputError(
                f"{self.where(row, column)}: '{tidy(self.cells[row, column]):.60}' {cause}."
            )

    def distinct(self, columns: Columns) -> tuple[list[str], Ints]:
        """The distinct texts in some columns, and each cell's position among them."""
        import pandas as pd

        cells = self.cells[:, columns]
        position, texts = pd.factorize(cells.ravel("F"))
        return [_tidy(text) for text in texts], position.reshape(cells.shape, order="F")

    def matches(self, columns: Columns | None, pattern: str) -> Flags:
        if columns is None:
            return np.zeros(len(self.row), bool)
        (texts, position), match = self.distinct(columns), re.compile(pattern).fullmatch
        return np.array([bool(match(text)) for text in texts], bool)[position]

    def numbers(self, columns: Columns, missing: Collection[float] = ()) -> Floats:
        """With NaN for gaps and the `missing` codes, and zero for a trace."""
        import pandas as pd

        texts, position = self.distinct(columns)
        values = np.array(pd.to_numeric(np.array(texts, object), errors="coerce"), float)
        values[np.isinf(values)] = np.nan
        mark = _decimal_mark(texts) if any("," in text for text in texts) else "."
        for at in np.flatnonzero(np.isnan(values) | (mark != ".")):
            text = unicodedata.normalize("NFKC", texts[at])
            number = 0 if text.lower() in _TRACES else read_number(text, mark or ".")
            if mark is None and "," in text and number is not None:
                self.refuse(position == at, columns, "has a mark of doubtful use; write 1234.5")
            if number is None and "," in text and not re.search(r"\d,\d{3}\b", text):
                number = read_number(text, ",")
            if number is not None and np.isfinite(number):
                values[at] = number
            elif np.isnan(values[at]) and not is_gap(text):
                self.refuse(position == at, columns, "is not a number; correct it, or leave it out")
        values[np.isin(values, list(missing))] = np.nan
        return np.ascontiguousarray(values[position])

    def integers(self, column: int, lowest: int, highest: int) -> Ints:
        values = self.numbers(column)
        right = (values >= lowest) & (values <= highest) & (values == values.round())
        self.refuse(~right, column, f"is not a whole number from {lowest} to {highest}")
        return values.astype(np.int64)

    def stated(self, pattern: str) -> str | None:
        """What the notes give for the pattern's group; joined files must agree on it."""
        given = {tidy(text) for text in re.findall(pattern, self.notes, re.I | re.M)} - {""}
        if len(given) > 1:
            raise InputError(
                f"{self.label} joins the files of several stations "
                f"({' and '.join(sorted(given)[:2])}); put them in a folder, and give that."
            )
        return given.pop() if given else None


def _tidy(text: str) -> str:
    return text if text.isdecimal() or text.replace("-", "").isdecimal() else tidy(text)


def _decimal_mark(texts: list[str]) -> str | None:
    """The mark that the numbers prove: 12,5 does so, and 1,250 does not."""
    for mark, other in (".,", ",."):
        if any(read_number(t, mark) is not None and read_number(t, other) is None for t in texts):
            return mark
    return None


def read_table(
    label: str, text: str, keys: Collection[str], *, notes_beside: bool = False
) -> Table:
    """The table under the first row of headings with one of `keys`, the plain names of its time."""
    import pandas as pd

    number, title, separator, headings = _find_headings(label, text, keys)
    body = text[len(title) :].partition("\n")[2].replace("\0", "?")
    if separator == " ":
        body = re.sub(r"(?m)^ | $", "", re.sub(r"[ \t]+", " ", body))
    data = (body if body.endswith("\n") else body + "\n").encode()
    widths = _widths(data, separator, label, number)
    names = range(max(len(headings), widths.max()))
    if len(names) * len(widths) > 10 * len(data) + 100_000:
        raise _misfit(label, number + 1 + int(widths.argmax()), widths.max(), len(headings))
    options = {"na_filter": False, "skip_blank_lines": False, "skipinitialspace": separator != " "}
    # A first row of full width tells pandas how many columns there are.
    source = io.BytesIO(separator.join(["x"] * len(names)).encode() + b"\n" + data)
    try:
        frame = pd.read_csv(source, sep=separator, dtype=object, index_col=False, **options)
    except pd.errors.ParserError as error:
        raise InputError(f"{label} has a stray quotation mark; remove it.") from error
    if len(frame) != len(widths):
        raise InputError(f"{label} has a stray quotation mark; remove it.")
    rows = np.arange(len(widths)) + number + 1
    headings += [""] * (len(names) - len(headings))
    table = Table(label, title, headings, frame.to_numpy(), rows)
    return _data_rows(table, table.column(*keys), widths, notes_beside)


def _find_headings(label: str, text: str, keys: Collection[str]) -> tuple[int, str, str, list[str]]:
    """The heading row's number, the text above it, the separator and the headings."""
    lines = list(islice(io.StringIO(text[:1_000_000]), _TOP_LINES))
    for separators in (_SEPARATORS[:-1], " "):
        for at, line in enumerate(lines):
            splits = {mark: _split(line.lstrip("#/ "), mark) for mark in separators}
            separator, cells = max(splits.items(), key=lambda item: _fit(item[1], keys))
            if _fit(cells, keys):
                return at + 1, "".join(lines[:at]), separator, cells
    raise InputError(f"{label} has no row of headings that can be split; download it again.")


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        return line.split()
    try:
        return list(map(tidy, next(csv.reader([line], delimiter=separator, skipinitialspace=True))))
    except (csv.Error, StopIteration):
        return []


def _fit(cells: list[str], keys: Collection[str]) -> int:
    """How many headings a row has, if it is the row of headings and no line of a legend."""
    named = [cell for cell in cells if cell]
    is_legend = len(named) < 2 or any("=" in cell or cell.endswith(":") for cell in named)
    return len(named) if not is_legend and any(plain(cell) in keys for cell in named) else 0


def _widths(data: bytes, separator: str, label: str, above: int) -> Ints:
    """How many cells each line has. Pandas would pad a short row without a word."""
    widths: list[Ints] = []
    start = 0
    while start < len(data):
        stop = data.find(b"\n", start + _BLOCK) + 1 or len(data)
        block = np.frombuffer(data, np.uint8, stop - start, start)
        ends, marks = np.flatnonzero(block == 10), block == ord(separator)
        if data.find(b'"', start, stop) >= 0:
            quoted = np.logical_xor.accumulate(block == 34)
            if quoted[ends].any():
                row = above + sum(map(len, widths)) + quoted[ends].argmax() + 1
                raise InputError(f"{label}, row {row} opens a quote that does not close.")
            marks &= ~quoted
        widths.append(np.diff(np.searchsorted(np.flatnonzero(marks), ends), prepend=0) + 1)
        start = stop
    return np.concatenate(widths)


def _data_rows(table: Table, key: int, widths: Ints, notes_beside: bool) -> Table:
    """Set the notes apart, and refuse rows whose cells have slipped."""
    headings, notes = table.headings, [table.notes]
    named = max(at for at, heading in enumerate(headings) if heading) + 1
    if notes_beside:
        named = [*headings, ""].index("", key)
        notes += [",".join(cells) for cells in (headings[named:], *table.cells[:30, named:])]
    is_data = table.matches(key, _DATE_LIKE.pattern)
    is_data &= ~table.matches(0, "#.*") if key else True
    for row in np.flatnonzero(~is_data).tolist():
        notes.append(_note(table, row, key, named))
    wrong = is_data & (widths < named)
    if not notes_beside and named < len(headings):
        wrong |= is_data & table.matches(range(named, len(headings)), ".+").any(axis=1)
    if wrong.any():
        raise _misfit(table.label, table.row[wrong][0], widths[wrong][0], named)
    if not is_data.any():
        raise InputError(f"{table.label} has headings but no rows of data.")
    table = Table(
        table.label, "\n".join(notes), headings[:named], table.cells[:, :named], table.row
    )
    return table if is_data.all() else table[is_data]


def _note(table: Table, row: int, key: int, named: int) -> str:
    cells = [tidy(cell) for cell in table.cells[row, :named]]
    keys, wanted = list(map(plain, cells)), list(map(plain, table.headings[:named]))
    is_tags = all(cell.startswith("#") for cell in cells if cell)
    if keys != wanted and len(set(keys) & set(wanted) - {""}) > 1 and not is_tags:
        raise InputError(
            f"{table.label}, row {table.row[row]} starts a table with other columns; "
            "keep each table in a file of its own."
        )
    if any(map(is_number, cells)) and not any(map(_NOTE.fullmatch, cells)):
        raise InputError(f"{table.where(row, key)}: '{cells[key]:.60}' is not a date; correct it.")
    return ",".join(cells)


def _misfit(label: str, row: int, cells: int, headings: int) -> InputError:
    return InputError(
        f"{label}, row {row} has {cells} cells under {headings} headings; give each row a cell "
        "for each heading, and quote cells that hold the separator."
    )
