"""One model's forecasts from files of any supported kind."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from ktarma.core.arrays import Array
from ktarma.core.errors import InputError
from ktarma.data.field import Cells
from ktarma.data.files.kinds import DataFile, unpacked
from ktarma.data.forecasts.fields import (
    Fields,
    Wanted,
    choose_variable,
    kind_of,
    nominal_starts,
    one_length,
)
from ktarma.data.forecasts.grib import read_grib
from ktarma.data.forecasts.joining import join
from ktarma.data.forecasts.runs import Runs
from ktarma.data.forecasts.table import read_table
from ktarma.data.formats import cpt
from ktarma.data.units import parse_setting


def read_runs(
    paths: Sequence[Path], *, variable: str | None, units: str | None, cells: Cells
) -> Runs:
    """The runs in `paths`, around `cells`. Files may overlap, and must then agree."""
    if not paths:
        raise InputError("There are no files of forecasts to read; check `path`.")
    if units is not None:
        parse_setting(units)
    wanted = Wanted(variable, units, cells)
    return join(read_fields(paths, wanted), wanted)


def read_fields(paths: Sequence[Path], wanted: Wanted) -> Iterator[Fields]:
    """One file at a time."""
    with unpacked(paths) as files:
        for file in files:
            yield _read(file, wanted)


def _read(file: DataFile, wanted: Wanted) -> Fields:
    if file.kind == "netcdf":
        from ktarma.data.forecasts.stored import read_netcdf  # tables need no NetCDF library

        return read_netcdf(file, wanted)
    if file.kind == "grib":
        return read_grib(file, wanted)
    if file.is_table:
        return _read_cpt(file, wanted) if _is_cpt(file) else read_table(file, wanted)
    raise InputError(f"{file.label} does not date any forecasts; use NetCDF, GRIB or a table.")


def _is_cpt(file: DataFile) -> bool:
    with file.path.open("rb") as stream:
        # Without the zeros, UTF-16 reads as UTF-8 does.
        return cpt.is_cpt(stream.read(2000).replace(b"\0", b"").decode(errors="ignore"))


def _read_cpt(file: DataFile, wanted: Wanted) -> Fields:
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
