"""The best guess at what is where in a table, as a line of `columns` for its owner to correct."""

import re
from collections.abc import Collection
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from ktarma.core.dates import is_date, monthly_dates
from ktarma.core.errors import InputError
from ktarma.data.field import Floats, Request
from ktarma.data.files.kinds import DataFile
from ktarma.data.files.layout import STEPS, TIMES, Layout
from ktarma.data.numbers import is_gap, is_number, is_trace, split_unit
from ktarma.data.quality import most_in
from ktarma.data.tables.amounts import likely_unit, units_in
from ktarma.data.tables.choosing import kind_of
from ktarma.data.tables.headings import (
    find_header,
    is_datum,
    names_only_rain,
    names_other_weather,
    names_rain,
)
from ktarma.data.tables.loading import read_sheets
from ktarma.data.tables.places import name_columns
from ktarma.data.tables.rows import Row, first_rows, text_rows, visible_sheets
from ktarma.data.tables.sheet import Sheet
from ktarma.data.tables.time_parts import READERS, find_parts, numbered, spans_two_years
from ktarma.data.variables import matching

Told = dict[str, list[int]]

_VALUES = ("rain", "months", "days", "across")
# How many distinct numbers a column of each has.
_COUNTS = {"year": (1, 400), "month": (2, 12), "day": (28, 31), "day_of_year": (360, 366)}
_MOST_CODES = 5


class Guess(NamedTuple):
    line: str
    is_sure: bool = False  # the values show the times, and only one column can be the rain


def guess(
    file: DataFile, request: Request, *, unit_in_doubt: bool = False, is_known: bool = False
) -> Guess:
    """It keeps what `columns` says already, so that a second refusal adds to the first.

    If the format `is_known`, its own rules are kept wherever codes or a unit may be enough.
    """
    line = {key: x for key, x in vars(file.layout).items() if x not in (None, (), {})}
    line.pop("columns", None)
    told, is_sure = {"date": [0], "rain": [1]}, False
    with suppress(InputError):
        line |= _where(file)
        given: Any = {key: line.get(key) for key in ("sheet", "skip", "headings", "encoding")}
        sheet = read_sheets(file._replace(layout=Layout(**given)))[0]
        own: Told = {}
        with suppress(InputError):
            own = file.layout.positions(sheet.headings, file.label)
        times = own if own.keys() & {"date", "year"} else _times(sheet)
        if not times and "start" not in line:
            line |= _span_above(file, len(sheet))
        times = times or ({} if "start" in line else {"date": [0]})
        is_daily = _is_daily(sheet, times) or line.get("step", "month") != "month"
        told, is_sure = _with_values(sheet, times | own, request, is_daily)
        values = [column for key in _VALUES for column in told.get(key, ())]
        if codes := _codes(sheet, values, request, 24 if is_daily else 744):
            line["missing"] = (*file.layout.missing, *codes)
        if values and request.rain and not (request.units or units_in(sheet.headings[values[0]])):
            sample = np.concatenate([sheet.sample(column) for column in values[:12]])
            if unit_in_doubt or (not is_known and _is_too_little(sample, is_daily)):
                line["units"] = likely_unit(sheet, sample)
        line = _water_years(sheet, told) | line
        if (lat := sheet.columns("lat")) and (np.abs(sheet.sample(lat[0])) > 90).any():
            told = {"lon": lat, "lat": sheet.columns("lon")} | told
    if "missing" in line:
        line["missing"] = "+".join(dict.fromkeys(line["missing"]))
    if "across" in told:  # `columns` has no word for these, and their headings are understood
        told, line = {}, line or {"missing": "NA"}
    if is_known and (hints := {key: x for key, x in line.items() if key in ("missing", "units")}):
        told, line = {}, hints
    pairs = {key: _written(columns) for key, columns in told.items() if columns} | line
    text = ", ".join(f"{key}={value}" for key, value in pairs.items())
    return Guess(text if request.rain else text.replace("rain=", "value="), is_sure)


def _water_years(sheet: Sheet, told: Told) -> dict[str, Any]:
    years, months = told.get("year", []), told.get("months", [])
    if not years or months == sorted(months) or any(map(spans_two_years, sheet.present(years))):
        return {}
    is_end = re.search("end|wy|water", sheet.headings[years[0]], re.I)
    return {"years": "ending" if is_end else "starting"}


def _is_too_little(values: Floats, is_daily: bool) -> bool:
    """For millimetres: all below 1, or a desert's months, written to hundredths."""
    values = values[values >= 0]
    in_inches = values.sum() < 7 * len(values) and not np.allclose(values, values.round(1))
    return bool(0 < values.max(initial=0) < 1 or (in_inches and not is_daily))


def _is_daily(sheet: Sheet, times: Told) -> bool:
    dates = monthly_dates([x for x in sheet.present(times.get("date", []))[:99] if is_date(x)])
    months = {(date.year, date.month) for date in dates or ()}
    return bool(times.keys() & {"day", "days", "doy"}) or len(dates or ()) > 10 * len(months)


def _written(columns: list[int]) -> str:
    runs = np.split(np.array(columns) + 1, np.flatnonzero(np.diff(columns) != 1) + 1)
    return "+".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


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
    """By the headings, or else by the values."""
    with suppress(InputError):
        down, across = find_parts(sheet)
        told = {part.replace("day_of_year", "doy"): [column] for part, column in down.items()}
        told = {key: columns for key, columns in told.items() if key in TIMES}
        if across and across[0] == "month" and len(across[1]) == 12:
            return told | {"months": sorted(across[1], key=across[1].__getitem__)}
        if "month" in told and not across and (days := numbered(sheet, (31,), r"\D*")):
            return told | {"days": list(days)} if _may_be_days(sheet, told, days) else told
        if across:
            return told | {"across": list(across[1])}
        if ("date" in told or len(told) > 1) and sheet.headings[0] != "column 1":
            return told
    return _times_by_values(sheet)


def _may_be_days(sheet: Sheet, told: Told, columns: Collection[int]) -> bool:
    """Days are fewer than 31 in February, while places are as many as ever."""
    february = sheet[sheet.where_true(told["month"][0], lambda x: READERS["month"](x) == 2)]
    last = february.sample(max(columns)) if len(february) else np.zeros(0)
    return "day" not in told and len(np.unique(last)) <= 2


def _times_by_values(sheet: Sheet) -> Told:
    """A column of dates; or years, and the months and days that count up."""
    told, first = Told(), range(min(len(sheet.headings), 12))
    for column in first:
        if sheet.mostly(column, is_date) and len(sheet.present([column])) > min(len(sheet) / 2, 11):
            return {"date": [column]}
    for part, (least, most) in _COUNTS.items():
        for column in first:
            count = len({READERS[part](text) for text in sheet.present([column])} - {None})
            is_free = [column] not in told.values()
            if is_free and least <= count <= most and sheet.mostly(column, READERS[part]):
                told[part.replace("day_of_year", "doy")] = [column]
                break
    if "year" not in told:
        return {}
    keys = {key: told[key] for key in ("year", "month") if key in told}
    after = range(max(keys.values())[0] + 1, len(sheet.headings))
    values = [column for column in after if sheet.holds_numbers(column)]
    rows_a_year = len(sheet) / len(sheet.present(told["year"]))
    if "month" in told and rows_a_year <= 12 and len(values) > 30:
        return keys | {"days": [c for c in values if sheet.roles[c] != "summary"][:31]}
    months = [c for c in range(told["year"][0] + 1, after.stop) if sheet.holds_numbers(c)]
    if len(months) >= 12 and (rows_a_year < 2 or not told.keys() & {"month", "doy"}):
        return {"year": told["year"], "months": months[:12]}
    return told


def _with_values(sheet: Sheet, told: Told, request: Request, is_daily: bool) -> tuple[Told, bool]:
    free = [c for c in range(len(sheet.headings)) if not any(c in x for x in told.values())]
    timed = [x[0] for key, x in told.items() if key in (*READERS, "date", "doy")]
    repeat = bool(timed) and len(np.unique(sheet.codes[:, timed], axis=0)) < 0.75 * len(sheet)
    if "place" not in told and repeat:
        worded = [c for c in free if not sheet.holds_numbers(c) and not sheet.roles[c]]
        coded = [c for c in free if "code" in kind_of(sheet.sample(c), "")]
        told |= {"place": (name_columns(sheet) or worded or coded)[:1]}
    if told.keys() & set(_VALUES):
        return told, False
    numeric = [c for c in free if sheet.roles[c] is None and c not in told.get("place", ())]
    numeric = [c for c in numeric if any(map(is_number, sheet.present([c])))]
    names = [sheet.headings[column] for column in numeric]
    if request.variable and (named := matching(request.variable, names)):
        return told | {"rain": [numeric[names.index(named[0])]]}, False
    for test, most in ((names_only_rain, 1), (names_rain, 1 if repeat else None)):
        if request.rain and (named_columns := [c for c in numeric if test(sheet.headings[c])]):
            return told | {"rain": named_columns[:most]}, False
    step, like = "daily" if is_daily else "monthly", numeric[:1]
    if request.rain:
        like = [c for c in numeric if not kind_of(sheet.sample(c), step)]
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
