"""The World Food Programme's rainfall by administrative unit, as HDX publishes it."""

import re

from ktarma.data.field import Request
from ktarma.data.files.kinds import DataFile
from ktarma.data.tables.amounts import Unit, converted
from ktarma.data.tables.providers import rules
from ktarma.data.tables.readings import Readings
from ktarma.data.timesteps import DAY, month_at, month_parts, month_start

_CODE = ("pcode", "adm2pcode", "adm1pcode")
_NUMBER = ("admid", "adm2id", "adm1id")


def recognises(head: str) -> bool:
    # Someone's monthly sums may keep the headings, but have no second dekad.
    has_dekads = bool(re.search(r"\b\d{4}-\d\d-11\b", head))
    return rules.has_headings(
        head,
        lambda keys: (
            "date" in keys
            and keys & {"rfh", "vim"}
            and keys & {*_CODE, *_NUMBER}
            and (has_dekads or "version" in keys)
        ),
    )


def read(file: DataFile, request: Request) -> Readings:
    table = rules.read_table(file, ["date"])
    date, version, level = table.need("date"), table.find("version"), table.find("admlevel")
    # A P-code may stand for several polygons, each with its own number.
    number, code = table.need(*_NUMBER, *_CODE), table.find(*_CODE)
    keys = [date, version, level, number, code, table.find("npixels")]
    column = rules.choose_column(table, ["rfh"], request, keys)
    start = rules.read_times(table, date)
    months = month_at(start)
    before = (start - month_start(months)) // DAY
    table.refuse((before % 10 > 0) | (before > 20), date, "is not the first day of a dekad")
    places, periods = rules.stations(table, number, code), month_parts(months, before // 10 + 1, 10)
    readings = rules.as_read(table, places, periods, table.values(column))
    rules.drop(
        readings, table.matches(version, "(?i)forecast"), "a forecast, not observed", request
    )
    readings = rules.provisional(readings, table.matches(version, "(?i)prelim.*"), request)
    if level is not None and len(set(table.distinct(level)[0])) > 1:
        request.found.add("provinces and their districts are both given", "each is a place")
    unit = Unit("mm" if table.headings[column].lower() == "rfh" else "")
    return converted(rules.lone(readings), "HDX subnational rainfall", unit, request)
