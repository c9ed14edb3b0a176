"""A model's forecasts in the format of the Climate Predictability Tool."""

import re

import numpy as np

from ktarma.core.arrays import Array
from ktarma.core.errors import InputError
from ktarma.data.files.kinds import DataFile
from ktarma.data.forecasts.fields import (
    Fields,
    Wanted,
    choose_variable,
    kind_of,
    nominal_starts,
    one_length,
)
from ktarma.data.formats import cpt


def is_cpt(file: DataFile) -> bool:
    with file.path.open("rb") as stream:
        # Without the zeros, UTF-16 reads as UTF-8 does.
        return cpt.is_cpt(stream.read(2000).replace(b"\0", b"").decode(errors="ignore"))


def read_cpt(file: DataFile, wanted: Wanted) -> Fields:
    label, fields = file.label, cpt.read_cpt(file)
    field = fields[choose_variable(dict.fromkeys(fields, ""), wanted.variable, label)]
    if field.stations or not all(field.tagged("t")):
        raise _no_run(label)
    target, lengths = cpt.months_spanned(field.tagged("t"), label)
    length = one_length(lengths, label, "the periods of cpt:T")
    start = nominal_starts(*_starts(field, target, length, label), target, wanted.found)
    kind = kind_of(field.name, "", field.units, wanted)
    cut = wanted.domain.of_grid(field.lat, field.lon, kind == "rain", label)
    wanted.found.state("format", "CPT")
    wanted.found.state("variable", field.name)
    rows = start, target, np.array(field.tagged("m")), cut(field.values, wanted.found)
    return Fields(label, cut, *rows, field.name, kind, field.units, length=length)


def _starts(field: cpt.CptField, target: Array, length: int, label: str) -> tuple[Array, Array]:
    """The month and day of each. The lead runs from the start to the middle of the period."""
    if all(field.tagged("s")):
        begun = cpt.days_spanned(field.tagged("s"), label)[0]
        month = begun.astype("M8[M]")
        return month.astype(int) + 12 * 1970, (begun - month).astype(int) + 1
    leads = [re.fullmatch(r"(\d\d?(?:\.\d+)?) months?", text) for text in field.tagged("l")]
    steps = np.array([float(lead[1]) if lead else np.nan for lead in leads]) - length / 2
    if not (steps % 1 == 0).all():
        raise _no_run(label)
    return target - steps.astype(int), np.ones_like(target)


def _no_run(label: str) -> InputError:
    return InputError(
        f"{label} does not give each grid's start (cpt:S) and period (cpt:T); give `forecasts` "
        "only models' gridded forecasts, and leave out observations and stations."
    )
