"""KNMI's text files: rain stations, and weather stations by the hour, day or month."""

import re
from dataclasses import replace

import numpy as np

from ktarma.core.errors import InputError
from ktarma.data.field import Request
from ktarma.data.files.kinds import DataFile
from ktarma.data.tables.amounts import Unit, converted, tenths
from ktarma.data.tables.providers import rules
from ktarma.data.tables.readings import Readings
from ktarma.data.tables.sheet import Sheet
from ktarma.data.timesteps import DAY, HOUR

_RAIN = ("RD", "RH")
_TRACED = ("RD", "RH", "RHX", "SQ")  # -1 is less than half of the smallest unit


def recognises(head: str) -> bool:
    has_legend = bool(re.search(r"KNMI|^\W*YYYYMMDD +[=:]", head, re.M))
    return rules.has_headings(
        head,
        lambda keys: (
            ({"stn", "yyyymmdd"} <= keys and (has_legend or keys & {"rd", "rh"}))
            or ({"stn", "yyyy", "jan", "year"} <= keys and has_legend)
        ),
    )


def read(file: DataFile, request: Request) -> Readings:
    table = rules.read_table(file, ["yyyymmdd", "yyyy"])
    if (year := table.find("yyyy")) is not None:
        return _monthly(table, year, request)
    date, hour = table.need("yyyymmdd"), table.find("hh", "h")
    column = rules.choose_column(table, ["rd", "rh"], request, [table.find("stn"), date, hour])
    name, values = table.headings[column].upper(), table.values(column)
    start, length = rules.read_times(table, date), DAY
    if hour is not None:
        start, length = start + (table.integers(hour, 1, 24) - 1) * HOUR, HOUR
    readings = rules.as_read(table, _places(table), (start, np.asarray(length)), values)
    if name in _TRACED:
        rules.marked(readings, values == -1, "a trace, coded -1", "read as 0", request)
        values[values == -1] = 0
    legend = re.search(rf"^\W*{re.escape(name)} +[=:].*\(in ([^)]+)\)", table.notes, re.M)
    unit = tenths(values) if name in _RAIN else Unit(legend[1] if legend else "")
    return converted(readings, "KNMI", unit, request)


def _monthly(table: Sheet, year: int, request: Request) -> Readings:
    """A file holds one variable, which only its title names."""
    is_rain = bool(re.search("neerslag|precipitation", table.notes, re.I))
    if is_rain:
        rules.choose(table.label, ["RH"], ["RH"], request)
    elif request.rain:
        raise InputError(f"{table.label} holds no rain; download KNMI's monthly file rh24.")
    columns, periods = rules.month_columns(table, year)
    values = table.values(columns)
    stated = re.findall(r"\((?:in )?(0\.1 [^)]+)\)", table.notes)
    unit = tenths(values) if is_rain else Unit(stated[-1] if stated else "")
    if is_rain and not stated:
        unit = Unit("", "does not say its unit")
    readings = rules.as_read(table, _places(table), periods, values)
    return converted(readings, "KNMI", unit, request)


def _places(table: Sheet) -> rules.Places:
    """Stations keep their numbers; a list above the table may give their coordinates."""
    cells, place = rules.stations(table, table.need("stn"))
    listed = re.findall(r"^\W*(\d+):? +(-?\d+\.\d+) +(-?\d+\.\d+) +-?\d", table.notes, re.M)
    points = {code: (float(lat), float(lon)) for code, lon, lat in listed}
    lat, lon = np.transpose([points.get(name, (np.nan, np.nan)) for name in cells.name])
    return replace(cells, lat=lat, lon=lon), place
