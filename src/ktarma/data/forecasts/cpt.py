"""A model's forecasts in the format of the Climate Predictability Tool."""

import numpy as np

from ktarma.core.errors import InputError
from ktarma.data.files.kinds import DataFile
from ktarma.data.forecasts.fields import Fields, Wanted, choose_rain, nominal_starts, not_monthly
from ktarma.data.forecasts.points import window
from ktarma.data.formats import cpt


def is_cpt(file: DataFile) -> bool:
    with file.path.open("rb") as stream:
        return b"xmlns:cpt" in stream.read(200)


def read_cpt(file: DataFile, wanted: Wanted) -> Fields:
    label, fields = file.label, cpt.read_cpt(file)
    field = fields[choose_rain(dict.fromkeys(fields, ""), wanted.variable, label)]
    if field.stations or not all(field.tagged("s") + field.tagged("t")):
        raise InputError(
            f"{label} does not give each grid's start (cpt:S) and month (cpt:T); "
            "use a model's gridded forecasts, not observations or stations."
        )
    target, length = cpt.months_spanned(field.tagged("t"), label)
    if (length != 1).any():
        raise not_monthly(label, f"one value is for {field.tagged('t')[(length != 1).argmax()]}")
    begun = cpt.days_spanned(field.tagged("s"), label)[0]
    month = begun.astype("M8[M]")
    day = (begun - month).astype(int) + 1
    start = nominal_starts(month.astype(int) + 12 * 1970, day, target, wanted.found)
    rows, columns, points = window(field.lat, field.lon, wanted.cells, label)
    values = field.values[:, (rows[:, None] * len(field.lon) + columns).ravel()]
    wanted.found.state("format", "CPT")
    wanted.found.state("variable", field.name)
    members = np.array(field.tagged("m"))
    return Fields(
        label, points, start, target, members, values, field.name, field.units, gridded=True
    )
