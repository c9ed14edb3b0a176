"""The Australian Bureau of Meteorology's Climate Data Online: daily and monthly station files."""

import numpy as np

from ktarma.core.errors import InputError
from ktarma.data.field import Request
from ktarma.data.files.kinds import DataFile
from ktarma.data.tables.amounts import Unit, converted
from ktarma.data.tables.providers import rules
from ktarma.data.tables.readings import Readings
from ktarma.data.tables.sheet import Sheet
from ktarma.data.timesteps import DAY, whole_months

_NAME = "Australian Bureau of Meteorology"
_RAIN = ("rainfallamountmillimetres", "monthlyprecipitationtotalmillimetres")
_SPAN = "periodoverwhichrainfallwasmeasureddays"
_STATION = ("bureauofmeteorologystationnumber", "stationnumber")
_MONTHLY_RAIN = "IDCJAC0001"


def recognises(head: str) -> bool:
    return rules.has_headings(
        head,
        lambda keys: (
            "year" in keys
            and keys & set(_STATION)
            and (_SPAN in keys or ("productcode" in keys and "IDCJA" in head))
            and (keys & set(_RAIN) or "jan" in keys or not any("rain" in key for key in keys))
        ),
    )


def read(file: DataFile, request: Request) -> Readings:
    table = rules.read_table(file, ["year"])
    year, station = table.need("year"), table.need(*_STATION)
    places = rules.stations(table, station)
    if table.find("jan") is not None:
        return _a_row_a_year(table, places, request)
    month, day, span = table.need("month"), table.find("day"), table.find(_SPAN)
    quality = table.find("quality")
    keys = [table.find("productcode"), station, year, month, day, span, quality]
    column = rules.choose_column(table, _RAIN, request, keys)
    if day is None:
        periods = whole_months(rules.months_of(table, year, month))
    else:
        periods = rules.days_of(table, year, month, day), np.asarray(DAY)
    readings = rules.as_read(table, places, periods, table.values(column))
    unchecked = table.matches(quality, "N")
    rules.marked(readings, unchecked, "not yet checked by the Bureau", "used", request)
    if span is not None:
        readings = rules.with_accumulations(readings, table.values(span), request)
    unit = Unit(rules.bracketed(table.headings[column]), "the heading")
    return converted(readings if day is None else rules.lone(readings), _NAME, unit, request)


def _a_row_a_year(table: Sheet, places: rules.Places, request: Request) -> Readings:
    """Only the product's code says what the values are."""
    codes = set(table.distinct(table.need("productcode"))[0])
    if len(codes) > 1 or (request.rain and codes != {_MONTHLY_RAIN}):
        raise InputError(
            f"{table.label} holds the Bureau's product {' and '.join(sorted(codes)[:3])}; give "
            f"one product in a file, and for rain the monthly totals ({_MONTHLY_RAIN})."
        )
    if is_rain := codes == {_MONTHLY_RAIN}:
        rules.choose(table.label, ["rainfall"], ["rainfall"], request)
    columns, periods = rules.month_columns(table, table.need("year"))
    readings = rules.as_read(table, places, periods, table.values(columns))
    return converted(readings, _NAME, Unit("mm" if is_rain else ""), request)
