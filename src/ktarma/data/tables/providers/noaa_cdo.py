"""NOAA's tables with a column an element: daily and monthly summaries, and Summary of the Day.

Climate Data Online does not say whether metric or standard units were ordered.
"""

import re

import numpy as np

from ktarma.data.field import Request
from ktarma.data.files.kinds import DataFile
from ktarma.data.tables.amounts import Unit, converted
from ktarma.data.tables.headings import plain
from ktarma.data.tables.providers import ghcn, rules
from ktarma.data.tables.readings import Readings
from ktarma.data.tables.rows import head
from ktarma.data.tables.sheet import Flags, Sheet
from ktarma.data.timesteps import DAY

_HEADINGS = re.compile(r"^(?=.*\bSTATION\b)(?=.*\bDATE\b)(?=.*\b(?:PRCP|TPCP)\b).*", re.M | re.I)
_STATION = re.compile(rf"\b{ghcn.STATION}\b")
_RULER = re.compile(r"\A(.*)\n(-+(?: -+)+) *\n")
_NO_VARIABLE = re.compile(
    r"station(name)?|name|date|l(at|ong)itude|elevation|.*(attributes|flag)|timeofobservation"
)
_PADDED = re.compile(r'[,;\t]"?(?=[ \d]{5}[",;\t]) {2,}\d+"?[,;\t]')
_HOTTEST = 140  # above any temperature in °F, so tenths of °C
_WETTEST_IN_INCHES = 200  # a year; a wetter file is more likely mm with two decimals


def recognises(head: str) -> bool:
    match = _HEADINGS.search(head)
    return bool(match and ("FRSHTT" in match[0].upper() or _STATION.search(head, match.end())))


def read(file: DataFile, request: Request) -> Readings:
    table = _table(file)
    keys = [at for at, name in enumerate(table.headings) if _NO_VARIABLE.fullmatch(plain(name))]
    column = rules.choose_column(table, ["prcp", "tpcp"], request, keys)
    axes = table.find("latitude"), table.find("longitude")
    places = rules.stations(table, table.need("station"), table.find("name", "stationname"), axes)
    periods = rules.read_periods(table, table.need("date"))
    readings = rules.as_read(table, places, periods, table.values(column, ghcn.MISSING))
    if table.find("frshtt") is not None:
        return _summary_of_the_day(table, column, readings, request)
    is_daily, element = np.max(readings.length) == DAY, table.headings[column].upper()
    unit = _unit(table, column, readings, bool(_PADDED.search(head(file))))
    flags = table.find(f"{plain(element)}attributes")
    if is_daily:
        rules.drop(readings, _failed(table, column), ghcn.FAILED, request)
        if element == "PRCP" and (totals := table.find("mdpr")) is not None:
            readings = _with_totals(table, totals, readings, request)
    elif element == "PRCP":
        # A month's attributes start with the number of days that it lacks.
        rules.drop(readings, table.matches(flags, r"[1-9]\d?,.*"), "days are missing", request)
        rules.drop(readings, table.matches(flags, r"[^,]*,[^,]*,[A-Z],.*"), ghcn.FAILED, request)
    name = "NOAA daily summaries" if is_daily else "NOAA monthly summaries"
    return converted(readings, name, unit, request)


def _table(file: DataFile) -> Sheet:
    """The text form of an order has fixed widths, ruled by dashes under the headings."""
    if not (match := _RULER.match(head(file))):
        return rules.read_table(file, ["date"])
    spans = [slice(*dashes.span()) for dashes in re.finditer("-+", match[2])]
    lines = enumerate(rules.read_text(file).split("\n"), 1)
    rows = {number: [line[span].strip() for span in spans] for number, line in lines if number != 2}
    return rules.table_of(file, rows.pop(1), rows)


def _failed(table: Sheet, column: int) -> Flags:
    """The quality flag is an element's second attribute; older orders give it a column."""
    if [plain(name) for name in table.headings[column + 2 : column + 3]] == ["qualityflag"]:
        return table.matches(column + 2, "[A-Z]")
    flags = table.find(f"{plain(table.headings[column])}attributes")
    return table.matches(flags, r"[^,]*, *[A-Z] *(,.*)?")


def _with_totals(table: Sheet, column: int, daily: Readings, request: Request) -> Readings:
    totals, days = table.values(column, ghcn.MISSING), np.full(len(table), np.nan)
    if (spans := table.find("dapr")) is not None:
        days = np.where(_failed(table, spans), np.nan, table.values(spans, ghcn.MISSING))
    totals[_failed(table, column)] = np.nan
    return ghcn.with_multiday(daily, totals, days, request)


def _unit(table: Sheet, column: int, readings: Readings, padded: bool) -> Unit:
    """NOAA writes inches with two decimals, mm with one, and tenths of mm as whole numbers."""
    element, values = table.headings[column].upper(), readings.amount
    if element in ghcn.IN_TENTHS and not (values % 1 > 0).any() and _in_tenths(table, padded):
        return Unit(f"0.1 {ghcn.IN_TENTHS[element]}", "NOAA's whole numbers", fixed=False)
    if element not in ("PRCP", "TPCP"):
        return Unit("")
    texts = table.distinct(column)[0]
    written = {len(match[1]) for text in texts if (match := re.fullmatch(r"\d*[.,](\d+)", text))}
    wet = np.unique(values[values > 0])
    # A spreadsheet drops trailing zeros, so a few values can look like any unit.
    decimals = next((n for n in (0, 1, 2) if np.allclose(wet, wet.round(n), 0, 1e-4)), 3)
    if len(written) == 1 and not any(text.isdecimal() for text in texts):
        decimals = max(decimals, min(written.pop(), 3))
    elif decimals < 2 and len(wet) < 10:
        decimals = 0
    year = np.nansum(values) / max(np.sum(~np.isnan(values) * (readings.length / DAY)), 1) * 365
    if decimals == 2 and year < _WETTEST_IN_INCHES:
        return Unit("inches", "NOAA's two decimals for standard units", fixed=False)
    # SNOTEL gauges measure tenths of an inch, which are 2.5 mm.
    if decimals == 1 and not (0.1 in wet and table.matches(table.need("station"), "USS.*").all()):
        return Unit("mm", "NOAA's one decimal for metric units", fixed=False)
    return Unit("", "does not say its unit, and NOAA gives rain in three")


def _in_tenths(table: Sheet, padded: bool) -> bool:
    """The stored values are padded with spaces, and only they have such temperatures."""
    if padded:
        return True
    heat = [at for name in ("tmax", "tavg", "mmxt") if (at := table.find(name)) is not None]
    degrees = table.values(heat[0], (9999, *ghcn.MISSING)) if heat else np.zeros(1)
    return bool((degrees > _HOTTEST).mean() > 0.01)


def _summary_of_the_day(
    table: Sheet, column: int, readings: Readings, request: Request
) -> Readings:
    element = table.headings[column].upper()
    codes = {"PRCP": 99.99, "STP": 9999.9, "SLP": 9999.9}
    readings.amount[np.isin(readings.amount, codes.get(element, (999.9, 9999.9)))] = np.nan
    if element == "PRCP":
        partial = table.matches(table.find("prcpattributes"), "[ABCEHI]")
        rules.drop(readings, partial, "the reports do not cover the day", request)
    unit = Unit("inches" if element == "PRCP" else "", fixed=False)
    return converted(readings, "NOAA Global Summary of the Day", unit, request)
