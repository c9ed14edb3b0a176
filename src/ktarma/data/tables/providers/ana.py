"""HidroWeb, of Brazil's water agency ANA: a row a month, with its total and a column a day."""

import numpy as np

from ktarma.core.errors import InputError
from ktarma.data.field import Floats, Ints, Request
from ktarma.data.files.kinds import DataFile
from ktarma.data.tables.amounts import Unit, converted
from ktarma.data.tables.providers import rules
from ktarma.data.tables.readings import Readings
from ktarma.data.tables.sheet import Flags, Sheet
from ktarma.data.timesteps import days_in, month_at, whole_months

_DATE = ("data", "datahora")
_DAYS = [f"chuva{day:02d}" for day in range(1, 32)]
_MARKS = {"2": "estimated by ANA", "3": "marked doubtful by ANA"}
_ACCUMULATED = "4"
_ROUNDING_MM = 1


def recognises(head: str) -> bool:
    return rules.has_headings(
        head, lambda keys: {"estacaocodigo", "nivelconsistencia"} <= keys and keys & set(_DATE)
    )


def read(file: DataFile, request: Request) -> Readings:
    table = rules.read_table(file, _DATE)
    station, date = table.need("estacaocodigo"), table.need(*_DATE)
    level = table.need("nivelconsistencia")
    keys = [at for at, name in enumerate(table.headings) if name[-2:].isdigit() or "Status" in name]
    column = rules.choose_column(table, ["total"], request, [station, date, level, *keys])
    cells, place = rules.stations(table, station)
    months = month_at(rules.read_times(table, date, "dmy"))
    if len(set(months)) > 1 and not (months % 12).any():
        raise InputError(
            f"Every date in {file.label} is in January, as when a spreadsheet has swapped days "
            "and months; use the file as it was downloaded."
        )
    key, is_checked = place * 100_000 + months, table.integers(level, 1, 2) == 2
    kept = is_checked | ~np.isin(key, key[is_checked])
    if not kept.all():
        finding = "both raw and checked values (NivelConsistencia 1 and 2)"
        request.found.add(finding, "read the checked", months[~kept], cells.name[place[~kept]])
    table, months, key = table[kept], months[kept], key[kept]
    values = table.values(column)
    readings = rules.as_read(table, (cells, place[kept]), whole_months(months), values)
    if is_rain := column == table.find("total"):
        if table.find(_DAYS[0]) is not None:
            _check_with_days(table, readings, key, request)
        for code, finding in _MARKS.items():
            is_marked = table.matches(table.find("totalstatus"), code) & ~np.isnan(values)
            rules.marked(readings, is_marked, finding, "used", request)
    unit = Unit("mm" if is_rain else "")
    return converted(rules.lone(readings), "ANA HidroWeb", unit, request)


def _check_with_days(table: Sheet, readings: Readings, key: Ints, request: Request) -> None:
    """ANA also totals a month that lacks days, and leaves some whole months without a total."""
    total, real = readings.amount, np.arange(31) < days_in(key % 100_000)[:, None]
    days = np.where(real, table.values([table.need(name) for name in _DAYS]), np.nan)
    flags = [table.matches(table.find(f"{name}status"), _ACCUMULATED) for name in _DAYS]
    accumulated, empty = np.transpose(flags), real & np.isnan(days)
    summed, has_days = np.nansum(days, axis=1), ~np.isnan(days).all(axis=1)
    lacks_days = (empty & ~_taken_in(days, accumulated)).any(axis=1)
    total[:] = np.where(np.isnan(total) & ~lacks_days, summed, total)
    # A total above that of the days given has had its gaps filled.
    is_partial = has_days & lacks_days & (total <= summed + _ROUNDING_MM)
    rules.drop(readings, is_partial, "days are missing", request)
    differs = ~lacks_days & (np.abs(total - summed) > _ROUNDING_MM)
    rules.marked(readings, differs, "the total is not that of the days", "read the total", request)
    rows, first = np.arange(len(days)), (~np.isnan(days)).argmax(axis=1)
    ends_empty = empty[rows, real.sum(axis=1) - 1]
    across = accumulated[rows, first] & (days[rows, first] > 0) & np.isin(key - 1, key[ends_empty])
    rules.drop(readings, across, "a total of several days runs over a month's end", request)


def _taken_in(days: Floats, accumulated: Flags) -> Flags:
    """The empty days before a value that is marked as accumulated, or marked so themselves."""
    taken, (open_total, has_later) = np.zeros(days.shape, bool), np.zeros((2, len(days)), bool)
    for day in reversed(range(31)):
        is_given = ~np.isnan(days[:, day])
        open_total = np.where(is_given, accumulated[:, day], open_total)
        has_later |= is_given
        taken[:, day] = open_total | (accumulated[:, day] & has_later)
    return taken
