"""Station files of IRI's Climate Data Tools: a column a station, under its coordinates."""

import re
from dataclasses import replace
from itertools import islice

import numpy as np

from ktarma.core.errors import InputError
from ktarma.data.field import Ints, Request
from ktarma.data.files.kinds import DataFile
from ktarma.data.numbers import is_gap, is_number
from ktarma.data.tables.amounts import Unit, converted, unstated
from ktarma.data.tables.headings import plain, role_of
from ktarma.data.tables.loading import sheet_of
from ktarma.data.tables.providers import rules
from ktarma.data.tables.readings import Readings
from ktarma.data.tables.rows import first_rows, head, split_rows
from ktarma.data.tables.sheet import Sheet
from ktarma.data.timesteps import DAY, month_parts

_MISSING = (-99,)


def recognises(head: str) -> bool:
    rows = (cells if len(cells) > 1 else cells[0].split() for cells in rules.head_rows(head))
    return _top(list(islice(filter(any, rows), 30))) is not None


def _top(rows: list[list[str]]) -> tuple[int, int, int, int] | None:
    """The positions of the names, the longitudes, the latitudes and the first date.

    They come in that order, perhaps with heights, and CDT itself ignores the rows' labels.
    """
    first = next((at for at, cells in enumerate(rows) if re.match(r"\d{4}", cells[0])), 0)
    above = range(max(first - 3, 1), first)
    if not (is_number(last := "".join(rows[first - 1][1:2]) if first else "") or is_gap(last)):
        return None  # headings, under a station's particulars
    # The last label may also give the step, as in DEKADAL/LAT.
    labels = {at: plain(rows[at][0].rpartition("/")[2]) or "?" for at in above}
    roles = {{"x": "lon", "y": "lat"}.get(x) or role_of(x) or x: at for at, x in labels.items()}
    if {"lon", "lat"} <= roles.keys():
        top = min(at for role, at in roles.items() if role in ("lon", "lat", "aside", "elv"))
        return top - 1, roles["lon"], roles["lat"], first
    for at in above[:-1] if first and re.fullmatch(r"\d{6,8}", rows[first][0]) else ():
        in_degrees = all(
            re.fullmatch(r"-?\d{1,3}[.,]\d+", "".join(x[1:2])) for x in rows[at : at + 2]
        )
        if in_degrees and not (role_of(labels[at]) or role_of(labels[at + 1])):
            return at - 1, at, at + 1, first
    return None


def read(file: DataFile, request: Request) -> Readings:
    line = next(line for line in head(file).split("\n") if re.match(r"\W*\d{4}", line))
    mark = next((mark for mark in "\t;|," if mark in line), " ") * (file.kind == "text")
    top = first_rows(rows := split_rows(file, mark))
    if not (positions := _top([cells for _, cells in top])):
        raise InputError(f"{file.label} has no rows LON and LAT above its dates; add them.")
    (number, names), x, y = (top[at] for at in positions[:3])
    names, first = names[: max(np.flatnonzero(names)) + 1], positions[3]
    table = rules.data_rows(sheet_of(file, mark, (number, names), top[first:], rows), 0)
    columns = rules.station_columns(file.label, names[1:], request) + 1
    lon, lat = rules.table_of(file, names, dict([x, y])).values(columns, _MISSING)
    if role_of(y[1][0].rpartition("/")[2]) != "lat":
        request.found.add(f"rows '{x[1][0]}' and '{y[1][0]}'", "read as longitude and latitude")
    labels = [cells[0] for _, cells in top[positions[0] + 1 : first]]
    cells = rules.located([names[column] for column in columns], lat, lon)
    periods, values = _periods(table, plain("".join(labels))), table.values(columns, _MISSING)
    readings = rules.as_read(table, (cells, np.arange(len(cells))[None]), periods, values)
    readings = replace(readings, columns={at + 1: names[at] for at in columns})
    unit = unstated(values, periods[1]) if request.rain else Unit("")
    return converted(readings, "IRI CDT stations", unit, request)


def _periods(table: Sheet, labels: str) -> rules.Periods:
    """Seven digits are a month and its dekad or pentad."""
    if not table.matches(0, r"\d{7}").all():
        table.refuse(table.matches(0, r"\d{10,}"), 0, "is part of a day; aggregate it to days")
        start, length = rules.read_periods(table, 0)
        if "daily" in labels and np.max(length) != DAY:
            raise InputError(f"{table.label} is headed DAILY, but its dates are not; correct it.")
        return start, length
    stamps: Ints = table.integers(0, 1600_01_1, 2200_12_6)
    year, month, part = stamps // 1000, stamps // 10 % 100, stamps % 10
    days = 5 if "pentad" in labels or (part.max() > 3 and "dekad" not in labels) else 10
    right = (month >= 1) & (month <= 12) & (part >= 1) & (part <= 30 // days)
    table.refuse(~right, 0, f"is not a year, a month and a {'pentad' if days == 5 else 'dekad'}")
    return month_parts(12 * year + month - 1, part, days)
