"""One monthly series in the layout of NOAA's PSL, or in that of CPC's ONI."""

import numpy as np

from ktarma.core.errors import InputError
from ktarma.data.field import Request
from ktarma.data.files.kinds import DataFile
from ktarma.data.indices import is_index_file, read_any_index
from ktarma.data.tables.amounts import Unit, converted, unstated
from ktarma.data.tables.providers import rules
from ktarma.data.tables.readings import Readings
from ktarma.data.timesteps import whole_months

recognises = is_index_file


def read(file: DataFile, request: Request) -> Readings:
    if file.kind != "text":
        raise InputError(f"{file.label} holds one of NOAA's indices; give it as text, as served.")
    series = read_any_index(file.path, request.variable or "", request.found.add)
    values, periods = np.array(list(series.values())), whole_months(list(series))
    rows = np.array(list(series)) // 12 - min(series) // 12 + 2
    readings = Readings(file.label, *rules.one_station(None), *periods, values, rows)
    unit = unstated(values, periods[1]) if request.rain else Unit("")
    return converted(readings, "NOAA monthly series", unit, request)
