"""One model's forecasts from files of any supported kind."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from ktarma.core.errors import InputError
from ktarma.data.field import Cells
from ktarma.data.files.kinds import DataFile, unpacked
from ktarma.data.forecasts.cpt import is_cpt, read_cpt
from ktarma.data.forecasts.fields import Fields, Wanted
from ktarma.data.forecasts.grib import read_grib
from ktarma.data.forecasts.joining import join
from ktarma.data.forecasts.runs import Runs
from ktarma.data.forecasts.table import read_table
from ktarma.data.values.units import parse_setting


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
        from ktarma.data.forecasts.netcdf import read_netcdf  # tables need no NetCDF library

        return read_netcdf(file, wanted)
    if file.kind == "grib":
        return read_grib(file, wanted)
    if file.is_table:
        return read_cpt(file, wanted) if is_cpt(file) else read_table(file, wanted)
    raise InputError(f"{file.label} does not date any forecasts; use NetCDF, GRIB or a table.")
