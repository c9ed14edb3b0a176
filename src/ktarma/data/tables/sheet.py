"""A table's cells under their headings. Each distinct text is stored, and parsed, once."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import cast

import numpy as np
from numpy.typing import NDArray

from ktarma.core.errors import InputError
from ktarma.data.field import Floats, Ints
from ktarma.data.files.layout import Layout
from ktarma.data.numbers import (
    decimal_marks,
    is_gap,
    is_number,
    is_trace,
    numeric_codes,
    read_number,
    split_unit,
)
from ktarma.data.tables.headings import Role, plain, role_of

Flags = NDArray[np.bool_]

_COUNTED = ("year", "water_year", "month", "day", "hour", "day_of_year", "dekad", "pentad")
_BEYOND_DOUBT = re.compile(r"-?\d+(\.\d\d?|\.\d{4,})?", re.ASCII)  # unlike 1.234
_TOLD = {"doy": "day_of_year", "rain": None, "months": None, "days": None}
_KINDS = (
    ("date",),
    ("year", "water_year"),
    ("month",),
    ("place", "code", "area"),
    ("lat",),
    ("lon",),
    ("variable",),
)
_CODE = re.compile(r"-?\d+([.,]\d*)?", re.ASCII)
_FRACTION = re.compile(r"\d{1,3}[.,]\d?[1-9]")


@dataclass(frozen=True)
class Sheet:
    label: str
    title: str  # whatever stands above the headings
    separator: str  # '' in a workbook
    headings: list[str]
    heading_row: int
    texts: list[str]
    codes: Ints  # (row, column) positions in `texts`
    row_numbers: Ints
    widths: Ints  # how many cells each row had in the file
    # Columns of a large file that came as numbers. Their texts tell only a number from a gap.
    parsed: dict[int, Floats] = field(default_factory=dict)
    name: str = ""  # in a workbook with several tables
    notes: str = ""  # words elsewhere in the file, which may give the unit
    skipped: tuple[str, ...] = ()  # the workbook's sheets in which no dated table was found
    told: dict[str, list[int]] = field(default_factory=dict)  # the columns that `columns` names
    layout: Layout = field(default_factory=Layout)  # and all that it says
    owners: list[str] = field(default_factory=list)  # each column's place, from a row of them

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, rows: Flags | Ints) -> "Sheet":
        if rows.dtype == bool and rows.all():
            return self
        kept = {name: getattr(self, name)[rows] for name in ("codes", "row_numbers", "widths")}
        return replace(self, **kept, parsed={c: x[rows] for c, x in self.parsed.items()})

    @cached_property
    def roles(self) -> list[Role | None]:
        """As the headings say, except that Dia with 12.5 under it is a place and not a day."""
        roles = [
            None if role in _COUNTED and any(map(_FRACTION.fullmatch, self.present([c]))) else role
            for c, role in enumerate(map(role_of, self.headings))
        ]
        # Of a variable and its parameter, the first names the rows.
        for column in [c for c, role in enumerate(roles) if role == "variable"][1:]:
            roles[column] = "aside"
        # What is told displaces the headings of its kind.
        told = {c: _TOLD.get(name, name) for name, columns in self.told.items() for c in columns}
        displaced = [role for kind in _KINDS if set(kind) & set(told.values()) for role in kind]
        return [
            cast("Role | None", told.get(c, "aside" if role in displaced else role))
            for c, role in enumerate(roles)
        ]

    def columns(self, *roles: Role | None) -> list[int]:
        return [column for column, role in enumerate(self.roles) if role in roles]

    def column(self, role: Role) -> int | None:
        columns = self.columns(role)
        if len(columns) > 1:
            names = " and ".join(f"'{self.headings[column]}'" for column in columns)
            raise InputError(f"{self.label} has several {role} columns ({names}); keep one.")
        return columns[0] if columns else None

    def find(self, *names: str) -> int | None:
        """The column with the first of these plain headings that is there."""
        keys = [plain(heading) for heading in self.headings]
        return next((keys.index(name) for name in names if name in keys), None)

    def need(self, *names: str) -> int:
        if (column := self.find(*names)) is None:
            raise InputError(f"{self.label} has no column '{names[0]}'; download it again.")
        return column

    def refuse(self, wrong: Flags, column: int, cause: str) -> None:
        """Stop at the first row that is `wrong`."""
        if wrong.any():
            row = int(wrong.argmax())
            raise InputError(f"{self.where(row, column)}: '{self.text(row, column):.60}' {cause}.")

    def matches(self, column: int | None, pattern: str) -> Flags:
        return self.rows_with([] if column is None else [column], re.compile(pattern).fullmatch)

    def stated(self, pattern: str) -> str | None:
        """What the notes give for the pattern's group; joined files must agree on it."""
        given = {text.strip() for text in re.findall(pattern, self.notes, re.I | re.M)} - {""}
        if len(given) > 1:
            raise InputError(
                f"{self.label} joins the files of several stations "
                f"({' and '.join(sorted(given)[:2])}); put them in a folder, and give that."
            )
        return given.pop() if given else None

    def where(self, row: int, column: int | None = None) -> str:
        heading = "" if column is None else self.headings[column][:200]
        return f"{self.label}, row {self.row_numbers[row]}" + (heading and f", column '{heading}'")

    def text(self, row: int, column: int) -> str:
        return self.texts[self.codes[row, column]]

    def cells(self, row: int) -> list[str]:
        return [self.texts[code] for code in self.codes[row]]

    def where_text(self, column: int) -> Callable[[int], str]:
        """What names the first cell of each of a column's `distinct` texts."""
        return lambda at: self.where(int((self.distinct(column)[1] == at).argmax()), column)

    def _used(self, columns: Sequence[int]) -> Ints:
        used = np.zeros(len(self.texts), bool)
        for column in columns:
            if column not in self._used_in:
                own = np.zeros(len(self.texts), bool)
                own[self.codes[:, column]] = True
                self._used_in[column] = np.flatnonzero(own)
            used[self._used_in[column]] = True
        return np.flatnonzero(used)

    @cached_property
    def _used_in(self) -> dict[int, Ints]:
        return {}

    def present(self, columns: Sequence[int]) -> list[str]:
        """The distinct texts in some columns."""
        return [self.texts[code] for code in self._used(columns).tolist()]

    def distinct(self, columns: int | Sequence[int]) -> tuple[list[str], Ints]:
        """The distinct texts in one or more columns, and each cell's position among them."""
        used, position = self._used(np.ravel(columns).tolist()), np.zeros(len(self.texts), np.int32)
        position[used] = np.arange(len(used))
        return [self.texts[code] for code in used.tolist()], position[self.codes[:, columns]]

    def where_true(self, column: int, test: Callable[[str], object]) -> Flags:
        return self.rows_with([column], test)

    def rows_with(self, columns: Sequence[int], test: Callable[[str], object]) -> Flags:
        used, passes = self._used(columns), np.zeros(len(self.texts), bool)
        passes[used] = [bool(test(self.texts[code])) for code in used.tolist()]
        rows = np.zeros(len(self), bool)
        for column in columns if passes.any() else ():
            rows |= passes[self.codes[:, column]]
        return rows

    def mostly(self, column: int, test: Callable[[str], object]) -> bool:
        """Judged on rows spread over the table."""
        codes, counts = np.unique(self.codes[:: len(self) // 997 + 1, column], return_counts=True)
        return bool(2 * counts[[bool(test(self.texts[c])) for c in codes]].sum() >= counts.sum())

    def holds_numbers(self, column: int) -> bool:
        """Mostly numbers, so that a typo is reported and does not turn the column into text."""
        return column in self.parsed or bool(self._votes[self.codes[:, column]].sum() >= 0)

    @cached_property
    def _votes(self) -> Ints:
        """For each text: 1 for a number, 0 for what may stand in for one, -1 for other words."""
        return np.array(
            [
                1
                if is_number(split_unit(text)[0])
                else (is_gap(text) or is_trace(text) or text in self.layout.missing) - 1
                for text in self.texts
            ],
            np.int8,
        )

    def written(self, columns: Sequence[int]) -> list[int]:
        """Those of the columns whose texts are as the file has them."""
        return [column for column in columns if column not in self.parsed]

    def numbers(self, columns: Sequence[int], *, traces: bool = False) -> Floats:
        """The cells as (row, column), with NaN for gaps, and 0 for `traces` of rain."""
        mark = None
        meaning = np.full(len(self.texts), np.nan)
        for code in self._used(self.written(columns)).tolist():
            if self.texts[code] in self.layout.missing:
                continue
            if _BEYOND_DOUBT.fullmatch(text := self.texts[code]):
                meaning[code] = float(text)
                continue
            text = split_unit(text if text.isascii() else unicodedata.normalize("NFKC", text))[0]
            point = read_number(text, ".")
            comma = point if text.isdecimal() else read_number(text, ",")
            if point is not None and comma is not None and point != comma:
                mark = mark or self._decimal_mark(columns, text)
                if mark is None:
                    raise InputError(
                        f"{self._first(code, columns)}: in '{text}' the mark could set "
                        "off decimals or thousands; write numbers like 1234.5."
                    )
                meaning[code] = point if mark == "." else comma
            elif point is not None or comma is not None:
                meaning[code] = comma if point is None else point
            elif traces and is_trace(text):
                meaning[code] = 0
            elif not is_gap(text):
                raise InputError(
                    f"{self._first(code, columns)}: '{text[:60]}' is not a number; "
                    "correct it, or write NA if it is missing."
                )
        each = [self.parsed[c] if c in self.parsed else meaning[self.codes[:, c]] for c in columns]
        values = np.array(each).T
        if codes := numeric_codes(self.layout.missing):
            values[np.isin(values, codes)] = np.nan
        return values

    def sample(self, column: int, most: int | None = 20_000) -> Floats:
        """Enough of a column's numbers to judge it by, from its first. Any word is NaN."""
        if column in self.parsed:
            values = self.parsed[column]
        else:
            texts, position = self.distinct(column)
            plain = (text.replace(",", ".") for text in texts)
            values = np.array([x if _CODE.fullmatch(x) else "nan" for x in plain], float)[position]
        return values[np.isnan(values).argmin() :][:most]

    def values(self, columns: int | Sequence[int] | Ints, missing: Sequence[float] = ()) -> Floats:
        """The numbers of one column or several, with NaN for a format's `missing` codes."""
        values = self.numbers(np.ravel(columns).tolist(), traces=True)
        values[np.isin(values, missing)] = np.nan
        return np.ascontiguousarray(values if np.ndim(columns) else values[:, 0])

    def integers(self, column: int, lowest: int, highest: int) -> Ints:
        values = self.values(column)
        right = (values >= lowest) & (values <= highest) & (values == values.round())
        self.refuse(~right, column, f"is not a whole number from {lowest} to {highest}")
        return values.astype(np.int64)

    def _first(self, code: int, columns: Sequence[int]) -> str:
        row, at = np.argwhere(self.codes[:, columns] == code)[0]
        return self.where(row, columns[at])

    def _decimal_mark(self, columns: Sequence[int], doubtful: str) -> str | None:
        """As the same columns prove it, or else the other columns of numbers."""
        for witnesses in (columns, self.columns(None, "lat", "lon", "summary")):
            if proven := decimal_marks(split_unit(text)[0] for text in self.present(witnesses)):
                break
        if len(proven) == 1:
            return proven.pop()
        # Semicolons separate columns where the comma is the decimal mark.
        return "." if not proven and "." in doubtful and self.separator != ";" else None

    def check_widths(self, *, may_end_early: Flags | None = None) -> None:
        """A lost or extra separator would move values to other columns."""
        named = max((column for column, text in enumerate(self.headings) if text), default=0) + 1
        # By hand, an empty last column of notes is typed without its separator.
        needed = named - (
            self.roles[named - 1] == "aside" and not self.mostly(named - 1, is_number)
        )
        short = (self.widths < needed) & bool(self.separator)
        if may_end_early is not None:
            short &= ~may_end_early
        wrong = np.flatnonzero(short | (self.widths > len(self.headings)))
        if len(wrong):
            raise InputError(
                f"{self.where(wrong[0])} has {self.widths[wrong[0]]} cells under {named} headings; "
                "give each row a cell for each heading, and quote cells that hold the separator."
            )
