"""A known format's table, however a spreadsheet has saved it: its rows, and their periods."""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import chain, islice

import numpy as np

from ktarma.core.dates import YEARS, read_dates
from ktarma.core.errors import InputError
from ktarma.core.months import NAMES
from ktarma.data.field import Findings, Floats, Ints
from ktarma.data.files.encodings import text_lines
from ktarma.data.files.kinds import DataFile
from ktarma.data.tables.headings import plain
from ktarma.data.tables.loading import sheet_of
from ktarma.data.tables.rows import first_rows, split_lines, split_rows, tidy
from ktarma.data.tables.sheet import Sheet
from ktarma.data.tables.workbook import Row
from ktarma.data.timesteps import (
    DAY,
    MINUTE,
    PART_DAYS,
    Lengths,
    Times,
    days_in,
    month_at,
    month_parts,
    month_start,
    part_of,
    step_of,
    whole_months,
)
from ktarma.data.values.numbers import is_number

Periods = tuple[Times, Lengths]

MONTH_HEADINGS = tuple(name.lower() for name in NAMES)
_TOP_LINES = 300
_DATE_LIKE = re.compile(r"(-?\d[\w/.,+:-]*( \w+ \d+)?( [\d:.+Z]+)?)|[A-Za-z]{3,9}[ -]\d.*")
_NOTE = re.compile(r"#.*|.*:|(total|sum|mean|average|jumlah|rata|m[eé]dia)\b.*", re.IGNORECASE)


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
    """A text file, or a workbook with tabs between its cells."""
    if file.kind == "text":
        return "".join(text_lines(file))
    return "".join("\t".join(cells) + "\n" for _, cells in split_rows(file, ""))


def read_table(file: DataFile, keys: Collection[str], *, notes_beside: bool = False) -> Sheet:
    """The table under the first row of headings with one of `keys`, the plain names of its time."""
    separator, (number, headings), notes = _find_headings(file, keys)
    rows = (row for row in split_rows(file, separator) if row[0] > number)
    top = first_rows(rows)
    named = max(at for at, heading in enumerate(headings) if heading) + 1
    if notes_beside:  # after an empty column
        key = next(at for at, heading in enumerate(headings) if plain(heading) in keys)
        named = [*headings, ""].index("", key)
        notes += [",".join(cells[named:]) for _, cells in [(0, headings), *top[:30]]]
        top = [(at, cells[:named]) for at, cells in chain(top, rows)]
    table = sheet_of(file, separator, (number, headings[:named]), top, rows, as_text=True)
    return data_rows(replace(table, notes="\n".join(notes)), table.need(*keys))


def table_of(file: DataFile, headings: list[str], rows: dict[int, list[str]]) -> Sheet:
    """From rows that have been split already, by their numbers."""
    return _checked(sheet_of(file, "", (0, headings), [], rows.items()))


def _find_headings(file: DataFile, keys: Collection[str]) -> tuple[str, Row, list[str]]:
    """The separator, the row of headings and the lines above it."""

    def fit(cells: list[str]) -> int:
        named = [cell for cell in cells if cell]
        is_legend = len(named) < 2 or any("=" in cell or cell.endswith(":") for cell in named)
        return len(named) if not is_legend and any(plain(cell) in keys for cell in named) else 0

    def split(line: str, mark: str) -> list[str]:
        rows = split_lines([line.lstrip("#/ ")[:100_000]], mark, file.label)
        return [tidy(cell) for _, cells in rows for cell in cells]

    is_text = file.kind == "text"
    if is_text:
        lines = dict(enumerate(islice(text_lines(file), _TOP_LINES), 1))
    else:
        lines = {at: "\t".join(cells) for at, cells in islice(split_rows(file, ""), _TOP_LINES)}
    for marks in (",;\t|", " ") if is_text else "\t":
        for number, line in lines.items():
            mark = max(marks, key=lambda mark: fit(split(line, mark)))
            if fit(headings := split(line, mark)):
                above = [text.rstrip("\n") for at, text in lines.items() if at < number]
                return mark * is_text, (number, headings), above
    raise InputError(f"{file.label} has no row of headings that can be split; download it again.")


def data_rows(table: Sheet, key: int) -> Sheet:
    """Set the notes apart from the rows that have a time in the column `key`."""
    is_data = table.matches(key, _DATE_LIKE.pattern) & ~table.matches(0, "#.*")
    notes, wanted = [table.notes], list(map(plain, table.headings))
    for row in np.flatnonzero(~is_data).tolist():
        cells = table.cells(row)
        keys, is_tags = list(map(plain, cells)), all(cell[:1] in "#" for cell in cells)
        if keys != wanted and len(set(keys) & set(wanted) - {""}) > 1 and not is_tags:
            raise InputError(
                f"{table.where(row)} starts a table with other columns; "
                "keep each table in a file of its own."
            )
        if any(map(is_number, cells)) and not any(map(_NOTE.fullmatch, cells)):
            table.refuse(np.arange(len(table)) == row, key, "is not a date; correct it")
        notes.append(",".join(cells))
    return _checked(replace(table[is_data], notes="\n".join(notes)))


def _checked(table: Sheet) -> Sheet:
    if not len(table):
        raise InputError(f"{table.label} has headings but no rows of data.")
    table.check_widths()
    return replace(table, separator=",")  # so that the point in 1.234 is a decimal mark


def months_of(table: Sheet, year: int, month: int | None = None) -> Ints:
    """Each row's month, or else its January."""
    january = 12 * table.integers(year, YEARS[0], YEARS[-1])
    return january if month is None else january + table.integers(month, 1, 12) - 1


def days_of(table: Sheet, year: int, month: int, day: int) -> Times:
    months, days = months_of(table, year, month), table.integers(day, 1, 31)
    known = np.arange(months.min(), months.max() + 1)
    table.refuse(days > days_in(known)[months - known[0]], day, "is not a day of that month")
    return month_start(known)[months - known[0]] + (days - 1) * DAY


def month_columns(table: Sheet, year: int) -> tuple[list[int], Periods]:
    """For a row a year and a column a month."""
    columns = [table.need(name) for name in MONTH_HEADINGS]
    return columns, whole_months(months_of(table, year)[:, None] + np.arange(12))


def day_columns(table: Sheet, months: Ints, values: Floats) -> tuple[Ints, Times, Floats]:
    """For a row a month and a column a day: each real day's row, start and value."""
    real = np.arange(31) < days_in(months)[:, None]
    if (wrong := (~real & (values > 0)).any(axis=1)).any():
        raise InputError(
            f"{table.label}, row {table.row_numbers[wrong][0]} has a value for a day after the "
            "month's end; correct the row."
        )
    row, day = np.nonzero(real)
    return row, month_start(months)[row] + day * DAY, values[real]


def read_periods(table: Sheet, column: int, usual: str = "") -> Periods:
    """The periods that a column's dates begin. `usual` is their order, such as dmy."""
    texts, position = table.distinct(column)
    start, length = periods_of(texts, table.where_text(column), table.label, usual)
    return start[position], length[position] if length.ndim else length


def read_times(table: Sheet, column: int, usual: str = "") -> Times:
    texts, position = table.distinct(column)
    return _times(texts, table.where_text(column), usual)[0][position]


def periods_of(
    texts: Sequence[str], where: Callable[[int], str], label: str, usual: str = ""
) -> Periods:
    times, are_months = _times(texts, where, usual)
    return whole_months(month_at(times)) if are_months else spaced(times, label)


def _times(texts: Sequence[str], where: Callable[[int], str], usual: str) -> tuple[Times, bool]:
    months, day, minute = read_dates(texts, where, Findings(), usual)
    times = month_start(months) + np.maximum(day - 1, 0) * DAY + minute * MINUTE
    if (
        usual
        and len({text[:4].isdecimal() for text in texts}) > 1
        and (times[1:] < times[:-1]).any()
    ):
        raise InputError(
            f"{where(0)} has dates of two forms, out of order, as when a spreadsheet has "
            "swapped some days and months; use the file as it was downloaded."
        )
    return times, not day.any()


def spaced(times: Times, label: str) -> Periods:
    """Months, dekads, pentads, days or parts of a day, whichever the stamps' spacing shows."""
    if (step := step_of(times)) is None:
        raise InputError(
            f"The dates of {label} are not those of hours, days, pentads, dekads or months; "
            "give one of these steps."
        )
    if isinstance(step, int):
        length = np.asarray(step // 60 * MINUTE)
        return times if length < DAY else times.astype("M8[D]").astype("M8[m]"), length
    months = month_at(times)
    if size := PART_DAYS.get(step):
        return month_parts(months, part_of((times - month_start(months)) // DAY, size) + 1, size)
    return whole_months(months)
