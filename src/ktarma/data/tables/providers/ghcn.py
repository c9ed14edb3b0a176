"""NOAA's GHCN-Daily as stored: .dly, the CSVs with a row an element, and rnoaa's column a day."""

import re
from dataclasses import replace
from operator import itemgetter

import numpy as np

from ktarma.core.errors import InputError
from ktarma.data.field import Floats, Request
from ktarma.data.files.kinds import DataFile
from ktarma.data.tables.amounts import Unit, converted, tenths
from ktarma.data.tables.loading import sheet_of
from ktarma.data.tables.providers import rules
from ktarma.data.tables.readings import Readings
from ktarma.data.tables.rows import first_rows, head, split_rows
from ktarma.data.tables.sheet import Sheet
from ktarma.data.timesteps import DAY, month_start

# A country, a network, and the station's number in it.
STATION = r"[A-Z]{2}(?:1[A-Z0-9]{4}\d{4}|[0CEMNPRSW]\d{3}[A-Z0-9]{5})"
IN_TENTHS = {
    **dict.fromkeys(("PRCP", "TPCP", "EVAP", "WESD", "WESF"), "mm"),
    **dict.fromkeys(("TMAX", "TMIN", "TAVG", "TOBS", "ADPT", "AWBT"), "°C"),
    **dict.fromkeys(("AWND", "WSFG", "WSF2", "WSF5"), "m/s"),
    **dict.fromkeys(("ASLP", "ASTP"), "hPa"),
}
MISSING = (-9999,)
FAILED = "failed NOAA's quality checks"

_FIXED = re.compile(r"[A-Z]{2}[A-Z0-9]{9}\d{6}[A-Z][A-Z0-9]{3}[ \d-]{4}\d")
_LONG = re.compile(rf'^"?{STATION}"?([,;\t|]) *"?\d{{8}}"?\1 *"?[A-Z][A-Z0-9]{{3}}"?\1', re.M)
_LONG_HEADINGS = ("ID", "DATE", "ELEMENT", "DATA_VALUE", "M_FLAG", "Q_FLAG", "S_FLAG", "OBS_TIME")
_LINE = 269


def recognises(head: str) -> bool:
    start = head.lstrip()
    return bool(_FIXED.match(start) or _LONG.match(start)) or rules.has_headings(
        head,
        lambda keys: (
            {"id", "element"} <= keys
            and ({"date", "datavalue"} <= keys or {"year", "month", "value31", "mflag1"} <= keys)
        ),
    )


def read(file: DataFile, request: Request) -> Readings:
    table = _table(file)
    column = table.need("element")
    held, position = table.distinct(column)
    name = rules.choose(file.label, held, ["PRCP"], request)
    if not (rows := table.matches(column, f"{re.escape(name)}|MDPR|DAPR")).all():
        table = table[rows]
        held, position = table.distinct(column)
    cells, place = rules.stations(table, table.need("id"))

    def element(code: str) -> Readings:
        rows = np.array([text == code for text in held])[position]
        return _element(table[rows], (cells, place[rows]), request)

    daily = element(name)
    unit = tenths(daily.amount, IN_TENTHS[name]) if name in IN_TENTHS else Unit("")
    if name == "PRCP" and "MDPR" in held:
        spans = element("DAPR") if "DAPR" in held else None
        daily = _with_totals(daily, element("MDPR"), spans, request)
    return converted(daily, "NOAA GHCN-Daily", unit, request)


def with_multiday(daily: Readings, totals: Floats, days: Floats, request: Request) -> Readings:
    """Put MDPR, the total of the DAPR days that end with this one, in the place of PRCP."""
    used = ~np.isnan(totals) & ~(daily.amount > 0)
    daily.amount[used] = totals[used]
    unknown = used & (totals > 0) & np.isnan(days)
    rules.drop(daily, unknown, "a total of several days does not say how many", request)
    return rules.with_accumulations(daily, np.where(used, days, 1), request)


def _with_totals(
    daily: Readings, totals: Readings, spans: Readings | None, request: Request
) -> Readings:
    """Each element has rows of its own, so they are matched by place and day."""
    import pandas as pd

    def by_day(part: Readings, name: str) -> "pd.DataFrame":
        columns = {"place": part.place, "start": part.start, name: part.amount, "row": part.row}
        return pd.DataFrame(columns).dropna()

    keys = ["place", "start"]
    both = by_day(daily, "day").merge(by_day(totals, "total"), "outer", keys, suffixes=("", "_2"))
    if spans is not None:
        both = both.merge(by_day(spans, "days").drop(columns="row"), "left", keys)
    daily = replace(
        daily,
        place=both["place"].to_numpy(),
        start=both["start"].to_numpy().astype("M8[m]"),
        amount=both["day"].to_numpy(copy=True),
        row=both["row"].fillna(both["row_2"]).to_numpy(int),
    )
    days = np.full(len(both), np.nan) if spans is None else both["days"].to_numpy()
    return with_multiday(daily, both["total"].to_numpy(), days, request)


def _element(table: Sheet, places: rules.Places, request: Request) -> Readings:
    if (column := table.find("datavalue")) is not None:
        start, values = rules.read_times(table, table.need("date")), table.values(column, MISSING)
        failed = table.matches(table.find("qflag"), "[A-Z]")
        readings = rules.as_read(table, places, (start, np.asarray(DAY)), values)
    else:
        months = rules.months_of(table, table.need("year"), table.need("month"))
        values = table.values([table.need(f"value{day}") for day in range(1, 32)], MISSING)
        row, start, values = rules.day_columns(table, months, values)
        flags = [table.matches(table.find(f"qflag{day}"), "[A-Z]") for day in range(1, 32)]
        failed = np.array(flags)[(start - month_start(months)[row]) // DAY, row]
        cells, place = places[0], places[1][row]
        readings = Readings(
            table.label, cells, place, start, np.asarray(DAY), values, table.row_numbers[row]
        )
    rules.drop(readings, failed, FAILED, request)
    return readings


def _table(file: DataFile) -> Sheet:
    start = head(file).lstrip()
    if _FIXED.match(start):
        return _fixed_width(file)
    if match := _LONG.match(start):
        rows = split_rows(file, mark := match[1] * (file.kind == "text"))
        top = first_rows(rows)
        headings = list(_LONG_HEADINGS[: len(top[0][1])])
        return rules.data_rows(sheet_of(file, mark, (0, headings), top, rows, as_text=True), 1)
    return rules.read_table(file, ["date", "year"])


def _fixed_width(file: DataFile) -> Sheet:
    """ID, year, month and element, then 31 times a value and its three flags."""
    lines = {
        row: line.rstrip(" \x1a") for row, line in enumerate(rules.read_text(file).split("\n"), 1)
    }
    lines = {row: line for row, line in lines.items() if line}
    for row, line in lines.items():
        # An editor may have trimmed the last day's blank flags.
        if not _LINE - 3 <= len(line) <= _LINE or not line.isascii():
            raise InputError(
                f"{file.label}, row {row} has {len(line)} characters where GHCN-Daily has {_LINE} "
                "plain ones; download the file again."
            )
    spans = {"ID": (0, 11), "YEAR": (11, 15), "MONTH": (15, 17), "ELEMENT": (17, 21)}
    for day, at in enumerate(range(21, _LINE, 8), 1):
        spans |= {f"VALUE{day}": (at, at + 5), f"QFLAG{day}": (at + 6, at + 7)}
    cuts = itemgetter(*(slice(*span) for span in spans.values()))
    return rules.table_of(file, list(spans), {row: list(cuts(line)) for row, line in lines.items()})
