"""The best guess at what is where in a table, as a line of `columns` for its owner to correct."""

import re
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ktarma.core.dates import is_date, monthly_dates
from ktarma.core.errors import InputError
from ktarma.data.field import Findings
from ktarma.data.files.kinds import DataFile
from ktarma.data.files.layout import STEPS, Layout
from ktarma.data.tables.amounts import likely_unit
from ktarma.data.tables.choosing import kind_of
from ktarma.data.tables.header import find_header, is_datum
from ktarma.data.tables.headings import names_only_rain, names_other_weather, names_rain
from ktarma.data.tables.loading import read_sheets
from ktarma.data.tables.places import name_columns
from ktarma.data.tables.rows import first_rows, text_rows
from ktarma.data.tables.sheet import Sheet
from ktarma.data.tables.time_parts import READERS, find_parts
from ktarma.data.tables.timing import find_timing
from ktarma.data.tables.workbook import Row, visible_sheets
from ktarma.data.values.numbers import is_gap, is_number, is_trace, split_unit
from ktarma.data.values.request import Request
from ktarma.data.values.screening import most_in
from ktarma.data.values.variables import matching

Told = dict[str, list[int]]

_MOST_CODES = 5


class Guess(NamedTuple):
    line: str
    is_sure: bool = False  # the values show the times, and only one column can be the rain


def guess(file: DataFile, request: Request, *, unit_in_doubt: bool = False) -> Guess:
    """It keeps what `columns` says already, so that a second refusal adds to the first."""
    line: dict[str, object] = {
        k: v for k, v in vars(file.layout).items() if v not in (None, (), {})
    }
    line.pop("columns", None)
    told, is_sure = {"date": [0], "rain": [1]}, False
    with suppress(InputError):
        line |= _where(file)
        given = {key: line.get(key) for key in ("sheet", "skip", "headings", "encoding")}
        sheet = read_sheets(file._replace(layout=Layout(**given)))[0]  # type: ignore[arg-type]
        own: Told = {}
        with suppress(InputError):
            own = file.layout.positions(sheet.headings, file.label)
        times = own if own.keys() & {"date", "year"} else _times(sheet)
        if not times and "start" not in line:
            line |= _span_above(file, len(sheet))
        times = times or ({} if "start" in line else {"date": [0]})
        told, is_sure = _with_values(sheet, times | own, request)
        values = [c for key in ("rain", "months", "days") for c in told.get(key, ())]
        is_daily = (
            bool(told.keys() & {"day", "days", "doy"})
            or len(sheet.present(told.get("date", []))) > 3000
        )
        if codes := _codes(sheet, values, request, 24 if is_daily else 744):
            line["missing"] = (*file.layout.missing, *codes)
        if unit_in_doubt and values:
            line["units"] = likely_unit(sheet, sheet.sample(values[0]))
    if "missing" in line:
        line["missing"] = "+".join(dict.fromkeys(line["missing"]))  # type: ignore[call-overload]
    pairs = {key: _written(columns) for key, columns in told.items() if columns} | line
    text = ", ".join(f"{key}={value}" for key, value in pairs.items())
    return Guess(text if request.rain else text.replace("rain=", "value="), is_sure)


def _written(columns: list[int]) -> str:
    if len(columns) > 2 and columns == list(range(columns[0], columns[-1] + 1)):
        return f"{columns[0] + 1}-{columns[-1] + 1}"
    return "+".join(str(column + 1) for column in columns)


def _where(file: DataFile) -> dict[str, object]:
    """The sheet with the most data, and the rows above them."""
    line: dict[str, object] = {}
    if file.kind == "text":
        try:
            top = first_rows(text_rows(file)[0])
        except InputError as error:
            return {"encoding": "latin-1"} if "encoding" in str(error) else {}
    else:
        tops = [first_rows(rows) for _, rows in visible_sheets(file)] or [[]]
        best = max(range(len(tops)), key=lambda at: sum(any(map(_is_time, x)) for _, x in tops[at]))
        top, line = tops[best], {"sheet": best + 1} if len(tops) > 1 else {}
    if file.layout.sheet or (file.layout.skip, file.layout.headings) != (None, None):
        return {}
    return {key: str(value) for key, value in line.items()} | _rows_above(top)


def _is_time(text: str) -> bool:
    return is_datum(text) and (is_date(text) or READERS["year"](text) is not None)


def _rows_above(top: list[Row]) -> dict[str, object]:
    """Nothing if the headings are found unaided, and are as wide as the data."""
    rows = [cells for _, cells in top]
    shapes = [(len(cells), is_datum(cells[0]), is_datum(cells[-1])) for cells in rows]
    data = [
        at
        for at, shape in enumerate(shapes)
        if shape == shapes[-len(rows) // 3] and any(map(is_datum, rows[at]))
    ]
    header = find_header(rows)
    if not data or (
        header is not None
        and len(rows[header]) <= len(rows[data[0]]) + 1
        and len(rows[data[0]]) > 1
    ):
        return {}
    skip = top[data[0]][0] - 1
    return {"headings": 0} | ({"skip": skip} if skip else {})


def _times(sheet: Sheet) -> Told:
    """By the headings, or else by the values: years, and the months and days that count up."""
    with suppress(InputError):
        down, across = find_parts(sheet)
        told = {part.replace("day_of_year", "doy"): [column] for part, column in down.items()}
        timing = (
            find_timing(sheet, Findings()) if len(down) > 1 or across or "date" in down else None
        )
        if timing and (name := {12: "months", 31: "days"}.get(len(timing.across))):
            return told | {name: timing.across}
        if timing and not timing.across and sheet.headings[0] != "column 1":
            return {key: x for key, x in told.items() if key not in ("end", "minute")}
    told, width = {}, len(sheet.headings)
    for part, least in (("year", 1), ("month", 2), ("day", 28), ("day_of_year", 360)):
        for column in range(min(width, 12)):
            numbers = {READERS[part](text) for text in sheet.present([column])}
            fits = len(numbers - {None}) >= least and sheet.mostly(column, READERS[part])
            if (
                fits
                and len(numbers) <= {"month": 13, "day": 32}.get(part, 400)
                and [column] not in told.values()
            ):
                told[part.replace("day_of_year", "doy")] = [column]
                break
    dates = [c for c in range(min(width, 12)) if sheet.mostly(c, is_date)]
    if dates := [c for c in dates if len(sheet.present([c])) > min(len(sheet) / 2, 11)]:
        return {"date": dates[:1]}
    if "year" not in told:
        return {}
    after = [c for c in range(max(told.values())[0] + 1, width) if sheet.holds_numbers(c)]
    if "month" in told and len(sheet) <= 12 * len(sheet.present(told["year"])) and len(after) > 30:
        return {
            "year": told["year"],
            "month": told["month"],
            "days": after[-31:] if len(after) == 32 and sheet.roles[after[0]] else after[:31],
        }
    if "month" not in told and "doy" not in told and len(after) >= 12:
        return {"year": told["year"], "months": after[:12]}
    return told


def _with_values(sheet: Sheet, told: Told, request: Request) -> tuple[Told, bool]:
    free = [c for c in range(len(sheet.headings)) if not any(c in x for x in told.values())]
    timed = [x[0] for key, x in told.items() if key in (*READERS, "date", "doy")]
    repeat = bool(timed) and len(np.unique(sheet.codes[:, timed], axis=0)) < 0.75 * len(sheet)
    if "place" not in told and repeat:
        worded = [c for c in free if not sheet.holds_numbers(c) and not sheet.roles[c]]
        coded = [c for c in free if "code" in kind_of(sheet.sample(c), "")]
        told |= {"place": (name_columns(sheet) or worded or coded)[:1]}
    if told.keys() & {"rain", "months", "days"}:
        return told, False
    numeric = [c for c in free if sheet.roles[c] is None and c not in told.get("place", ())]
    numeric = [c for c in numeric if any(map(is_number, sheet.present([c])))]
    names = [sheet.headings[column] for column in numeric]
    if request.variable and (named := matching(request.variable, names)):
        return told | {"rain": [numeric[names.index(named[0])]]}, False
    for test in (names_only_rain, names_rain) if request.rain else ():
        if named_columns := [c for c in numeric if test(sheet.headings[c])]:
            return told | {
                "rain": named_columns[: 1 if repeat or test is names_only_rain else None]
            }, False
    step = "daily" if "day" in told or "doy" in told or len(sheet) > 1500 else "monthly"
    like = (
        [c for c in numeric if not kind_of(sheet.sample(c), step)] if request.rain else numeric[:1]
    )
    like = [c for c in like if not (request.rain and names_other_weather(sheet.headings[c]))]
    dry = [c for c in like if step == "daily" and (sheet.sample(c) == 0).mean() > 0.1]
    rain = (dry or like or numeric or free)[: 1 if repeat else None]
    is_sure = len(sheet) >= 12 and len(numeric if step == "monthly" else dry) == 1 and not repeat
    return told | {"rain": rain}, is_sure and bool(told.keys() & {"date", "month", "doy"})


def _codes(sheet: Sheet, columns: list[int], request: Request, hours: int) -> list[str]:
    """The few texts among the values that cannot be values."""
    words = [split_unit(text)[0] for text in sheet.present(sheet.written(columns))]
    codes = [x for x in words if not (is_number(x) or is_gap(x) or is_trace(x))]
    for column in columns if request.rain else ():
        values = sheet.sample(column, None)
        codes += [f"{x:.12g}" for x in np.unique(values[(values < 0) | (values > most_in(hours))])]
    codes = [x for x in dict.fromkeys(codes) if not re.search(r"['+=:;]|, |^.{21}", x)]
    return codes if len(codes) <= _MOST_CODES else []


def _span_above(file: DataFile, count: int) -> dict[str, object]:
    """The start and step of undated values, if the lines above give a span that they fill."""
    rows = first_rows(text_rows(file)[0]) if file.kind == "text" else []
    texts = [
        x
        for _, cells in rows
        for x in re.split(r"[\s,;=]+", " ".join(cells))
        if len(x) > 5 and is_date(x)
    ]
    span = [np.datetime64(date) for date in monthly_dates(texts[:2]) or ()] if texts[1:] else []
    for step, letter in STEPS.items() if span else ():
        first, last = (date.astype(f"M8[{letter}]") for date in span)
        if (last - first).astype(int) + 1 == count:
            return {"start": str(first), "step": step}
    return {}
