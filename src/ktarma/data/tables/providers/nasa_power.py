"""NASA POWER's CSV: hourly, daily or monthly, for a point or a region."""

import re
import unicodedata

import numpy as np

from ktarma.core.errors import InputError
from ktarma.data.field import UNNAMED, Cells, Request
from ktarma.data.files.kinds import DataFile
from ktarma.data.tables.amounts import Unit, converted
from ktarma.data.tables.headings import plain
from ktarma.data.tables.providers import rules
from ktarma.data.tables.readings import Readings
from ktarma.data.tables.rows import head
from ktarma.data.tables.sheet import Sheet
from ktarma.data.timesteps import DAY, HOUR, month_start

# A monthly file's sums are exact, where its daily means are rounded.
_RAIN = ("PRECTOTCORR_SUM", "PRECTOTCORR", "PRECTOT", "IMERG_PRECTOT")
_KEYS = ("year", "mo", "mm", "dy", "dd", "doy", "hr", "yyyymmdd", "lat", "lon")
_MONTHLY = {"parameter", "year", *rules.MONTH_HEADINGS}
_MISSING = (-999,)


def recognises(head: str) -> bool:
    if "-BEGIN HEADER-" in head:
        return rules.has_headings(head, lambda keys: keys & {"jan", "doy", "dy", "dd"})
    return "PRECTOTCORR" in head and rules.has_headings(
        head, lambda keys: _MONTHLY <= keys <= {*_MONTHLY, "ann", "lat", "lon", ""}
    )


def read(file: DataFile, request: Request) -> Readings:
    text = head(file)
    if "Climatolog" in text[:300] and not re.search(r"\bYEAR\W+JAN\b", text[:20_000]):
        raise InputError(
            f"{file.label} holds POWER's long-term means, not a series; "
            "download daily or monthly data."
        )
    table = rules.read_table(file, ["year"])
    if (stacked := table.find("parameter")) is not None:
        texts, position = table.distinct(stacked)
        held = [unicodedata.normalize("NFKC", text).upper() for text in texts]
        name = rules.choose(file.label, held, _RAIN, request)
        table = table[np.array(held)[position] == name]
        columns, periods = rules.month_columns(table, table.need("year"))
        values = table.values(columns, _MISSING)
    else:
        keys = [table.find(key) for key in _KEYS]
        column = rules.choose_column(table, list(map(plain, _RAIN)), request, keys)
        name, values = table.headings[column].upper(), table.values(column, _MISSING)
        periods = _periods(table)
    readings = rules.as_read(table, _places(table), periods, values)
    return converted(rules.lone(readings), "NASA POWER", _unit(table, name), request)


def _periods(table: Sheet) -> rules.Periods:
    year, month, day = table.need("year"), table.find("mo", "mm"), table.find("dy", "dd")
    if month is not None and day is not None:
        start = rules.days_of(table, year, month, day)
    else:
        january, day = rules.months_of(table, year), table.need("doy")
        start = month_start(january) + (table.integers(day, 1, 366) - 1) * DAY
        table.refuse(start >= month_start(january + 12), day, "is not a day of that year")
    if (hour := table.find("hr")) is None:
        return start, np.asarray(DAY)
    return start + table.integers(hour, 0, 23) * HOUR, np.asarray(HOUR)


def _places(table: Sheet) -> rules.Places:
    if (lat := table.find("lat")) is not None:
        return rules.points(table, lat, table.need("lon"))
    axes = (
        table.stated(rf"^\W*Location.*?{axis}itude[ ,;\t]+(-?[\d.]+)") for axis in ("lat", "long")
    )
    cells, place = rules.one_station(UNNAMED, *axes)
    return (cells if np.isnan(cells.lat[0]) else Cells.at(cells.lat, cells.lon)), place


def _unit(table: Sheet, name: str) -> Unit:
    # Some versions label the month's sum mm/day, like the mean.
    if name == "PRECTOTCORR_SUM":
        return Unit("mm")
    is_hourly = table.find("hr") is not None
    if match := re.search(rf"^\W*{re.escape(name)}\b.*\((.+?)\)\W*$", table.notes, re.M):
        return Unit(match[1], "the file's header", fixed=not is_hourly)
    if is_hourly or name not in _RAIN:
        return Unit("", "has no header that gives its unit", choices="mm/hour or mm/day")
    return Unit("mm/day", fixed=False)
