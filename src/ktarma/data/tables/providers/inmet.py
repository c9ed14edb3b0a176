"""Brazil's INMET: BDMEP's exports, old and current, and the yearly files of automatic stations."""

import numpy as np

from ktarma.core.errors import InputError
from ktarma.data.field import Floats, Request
from ktarma.data.files.kinds import DataFile
from ktarma.data.tables.amounts import Unit, converted
from ktarma.data.tables.headings import plain
from ktarma.data.tables.providers import rules
from ktarma.data.tables.readings import Readings
from ktarma.data.tables.sheet import Sheet
from ktarma.data.timesteps import HOUR, month_at, whole_months

_DATE = ("datamedicao", "datayyyymmdd", "data")
_HOUR = ("horamedicao", "horautc", "hora")
_OLD_RAIN = {"precipitacao", "precipitacaototal"}
_MISSING = (-9999,)
_AFTER = r'\s*:[ ,;\t"]*'


def recognises(head: str) -> bool:
    def test(keys: set[str]) -> object:
        if "datamedicao" in keys:
            return "Codigo Estacao" in head or any(
                key.startswith("precipitacaototal") for key in keys
            )
        is_old = {"estacao", "data", "hora"} <= keys and (keys & _OLD_RAIN or "BDMEP" in head)
        return is_old or ("horautc" in keys and keys & set(_DATE))

    return rules.has_headings(head, test)


def read(file: DataFile, request: Request) -> Readings:
    table = rules.read_table(file, _DATE)
    date, hour, station = table.need(*_DATE), table.find(*_HOUR), table.find("estacao")
    # The degree sign and the accents come in several encodings.
    rain = [key for key in map(plain, table.headings) if key.startswith(("precipita", "chuva"))]
    column = rules.choose_column(table, rain, request, [date, hour, station])
    heading, values = table.headings[column], table.values(column, _MISSING)
    if "mensal" in plain(heading):
        periods = whole_months(month_at(rules.read_times(table, date, "dmy")))
    elif hour is None:
        periods = rules.read_periods(table, date, "dmy")
    else:
        periods = _hours(table, date, hour, values, request)
    readings = rules.as_read(table, _places(table, station), periods, values)
    unit = Unit(rules.bracketed(heading), "the heading")
    if plain(heading) in rain and not unit.text:
        unit = Unit("mm", fixed=False)
    return converted(rules.lone(readings), "INMET", unit, request)


def _hours(table: Sheet, date: int, hour: int, values: Floats, request: Request) -> rules.Periods:
    texts, position = table.distinct(hour)
    clock = [text.removesuffix("UTC").strip().replace(":", "") for text in texts]
    # A spreadsheet turns 0100 into 100, and 01:00 into 01:00:00.
    known = {f"{h}{zeros}": h for h in range(24) for zeros in ("00", "0000")} | {"": 0}
    hours = np.array([known.get(text.lstrip("0"), -1) if text else -1 for text in clock])[position]
    table.refuse(hours < 0, hour, "is not a whole hour written like 1200")
    observed = set(np.unique(hours[~np.isnan(values)]).tolist())
    if len(observed) <= 1 and set(np.unique(hours).tolist()) <= {0, 12, 18}:
        # A manned station gives the day's value once, among its three observations.
        return rules.read_periods(table, date, "dmy")
    if set(np.unique(hours).tolist()) <= {0, 12, 18}:
        raise InputError(
            f"{table.label} has this variable only at 00, 12 and 18 UTC; "
            "download daily or monthly data."
        )
    request.found.add("hours are stamped at their end, in UTC", "months run from midnight UTC")
    days = rules.read_times(table, date, "dmy").astype("M8[D]")
    return days + (hours - 1) * HOUR, np.asarray(HOUR)


def _places(table: Sheet, column: int | None) -> rules.Places:
    """A manned and an automatic station often share a name, so the code is part of it."""
    places = None if column is None else rules.stations(table, column)
    if places and len(places[0]) > 1:
        return places
    name = table.stated(rf'^\W*(?:Nome|Esta\S{{1,4}}o){_AFTER}([^,;\t"\n]*)')
    code = table.stated(rf"^\W*Codigo[^:\n]*{_AFTER}(\w*)")
    if places and not name:
        name = str(places[0].name[0])
    axes = (
        table.stated(rf"^\W*{axis}itude[^:\n]*{_AFTER}(-?\d*[.,]?\d+)") for axis in ("Lat", "Long")
    )
    return rules.one_station(f"{name} ({code})" if name and code else name or code, *axes)
