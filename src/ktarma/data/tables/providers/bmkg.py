"""BMKG's daily climate reports from Data Online, as downloaded (xlsx) or saved as CSV."""

import re

from ktarma.data.field import Request
from ktarma.data.files.kinds import DataFile
from ktarma.data.tables.amounts import Unit, converted
from ktarma.data.tables.headings import plain
from ktarma.data.tables.providers import rules
from ktarma.data.tables.readings import Readings

_DATE = ("tanggal", "date")
_UNITS = {
    **dict.fromkeys(("tn", "tx", "tavg"), "°C"),
    **dict.fromkeys(("ffx", "ffavg"), "m/s"),
    **{"rr": "mm", "rhavg": "%", "ss": "hours", "dddx": "°", "dddcar": ""},
}
_OWN = {"tanggal", "tavg", "rhavg", "ffx", "ffavg", "dddx", "dddcar"}  # others also write RR and TN
_ADDED = ("no", "tahun", "bulan", "keterangan", "year", "month", "remarks", "notes", "comment")
_TRACE, _MISSING = 8888, 9999


def recognises(head: str) -> bool:
    for cells in rules.head_rows(head):
        names = [*map(plain, cells), ""]
        # Notes stand beside the table, after an empty column.
        keys = set(names[: names.index("", 1)]) - {""}
        fits = keys & set(_DATE) and keys <= {*_DATE, *_UNITS, *_ADDED, "stationid"}
        if fits and (keys & _OWN or re.search(rf"[,;\t]{_TRACE}\b", head)):
            return "rr" in keys or ("tanggal" in keys and bool(keys & set(_UNITS)))
    return False


def read(file: DataFile, request: Request) -> Readings:
    table = rules.read_table(file, _DATE, notes_beside=True)
    date, station = table.need(*_DATE), table.find("stationid")
    column = rules.choose_column(table, ["rr"], request, [date, station])
    if station is None:
        name = table.stated(r'Nama Stasiun[ :,;\t"]*([^,;\t"\n]*)')
        axes = (
            table.stated(rf'{axis}[ :,;\t"]*(-?[\d.]+(?:,\d+)?)') for axis in ("Lintang", "Bujur")
        )
        places = rules.one_station(name, *axes)
    else:
        places = rules.stations(table, station)
    values, key = table.values(column, [_MISSING]), plain(table.headings[column])
    readings = rules.as_read(table, places, rules.read_periods(table, date, "dmy"), values)
    if key == "rr":
        finding = f"rain too slight to measure, coded {_TRACE}"
        rules.marked(readings, values == _TRACE, finding, "read as 0 mm", request)
        values[values == _TRACE] = 0
    else:
        rules.drop(readings, values == _TRACE, f"not measurable, coded {_TRACE}", request)
    unit = Unit(_UNITS.get(key, ""), fixed=table.find("tanggal") is not None)
    return converted(rules.lone(readings) if station is None else readings, "BMKG", unit, request)
