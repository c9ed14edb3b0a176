"""One model's forecasts from files of any supported kind, and the readers of CPT and GRIB."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from ktarma.core.arrays import Array
from ktarma.core.errors import InputError
from ktarma.core.months import month_of
from ktarma.data.field import Cells, listing
from ktarma.data.files.encodings import text_lines
from ktarma.data.files.kinds import DataFile, unpacked
from ktarma.data.forecasts.fields import (
    MEANS,
    Fields,
    Wanted,
    choose_variable,
    kind_of,
    nominal_starts,
    not_monthly,
    one_length,
    with_start_days,
)
from ktarma.data.forecasts.joining import join
from ktarma.data.forecasts.runs import Runs
from ktarma.data.forecasts.table import read_table
from ktarma.data.formats import cpt, grib
from ktarma.data.tables.rows import head
from ktarma.data.timesteps import month_at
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
    if file.kind == "text" and cpt.is_cpt(head(file)[:2000]):
        return _read_cpt(file, wanted)
    if file.is_table:
        return read_table(file, wanted)
    raise InputError(f"{file.label} does not date any forecasts; use NetCDF, GRIB or a table.")


def _read_cpt(file: DataFile, wanted: Wanted) -> Fields:
    label, fields = file.label, cpt.parse_cpt("".join(text_lines(file)), file.label)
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
        return month_at(begun), (begun - begun.astype("M8[M]")).astype(int) + 1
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


def read_grib(file: DataFile, wanted: Wanted) -> Fields:
    label = file.label
    held = grib.scan(
        file, lambda x: [x.find(key, str) for key in ("cfVarName", "name", "dataType")]
    )
    titles = {name: title for name, title, _ in held.values()}
    name = choose_variable(titles, wanted.variable, label)
    types = {each for variable, _, each in held.values() if variable == name}
    if (mean := next((each for each in MEANS if each in types), None)) is None:
        raise not_monthly(label, f"its GRIB type is {listing(types)}, not a monthly mean forecast")
    offsets = [at for at, (variable, _, each) in held.items() if (variable, each) == (name, mean)]
    with grib.opened(file, offsets[0]) as message:
        units = message.find("units", str) or ""
        kind = kind_of(name, titles[name], units, wanted)
        cut = wanted.domain.of_grid(*message.axes(), kind == "rain", label)

    rows, values, models, grids = [], [], set(), set()
    for offset in offsets:
        with grib.opened(file, offset) as message:
            grids.add(message.get("md5GridSection"))
            system = f"system {message.find('system', str)}"
            models.add(f"{message.get('centre')} {system}")
            if len(grids) > 1 or len(models) > 1:
                raise InputError(
                    f"{label} mixes grids or forecast systems ({listing(sorted(models))}); "
                    "give each its own file and entry in `forecasts`."
                )
            member = message.find("number", str) or "" if mean == "fcmean" else ""
            rows.append((*_timing(message, label), member))
            values.append(cut(message.values().reshape(1, -1), wanted.found))
    start, target, month, day, number = map(np.array, zip(*rows, strict=True))
    if (day > 1).any():
        wanted.found.add("members start after the 1st", "counted in the next month's run")
    wanted.found.state("format", "GRIB")
    wanted.found.state("variable", name)
    timing = start, target, with_start_days(number, month, day)
    described = f"{name} {titles[name]}"
    return Fields(
        label, cut, *timing, np.vstack(values), described, kind, units, models.pop(), system
    )


def _timing(message: grib.Message, label: str) -> tuple[int, int, int, int]:
    """The nominal start, the month forecast, and the month and day on which the member began."""
    # Not `validityDate`, which is the end of the period and so in the next month.
    verifying, begun = message.find("verifyingMonth", int), message.get("dataDate", int)
    if not verifying:
        raise InputError(
            f"{label} does not say which month it forecasts (no verifyingMonth); use the monthly "
            "statistics of a seasonal forecast."
        )
    start, start_day = _month_and_day(message.find("indexingDate", int) or begun)
    return start + (start_day > 1), _month_and_day(100 * verifying + 1)[0], *_month_and_day(begun)


def _month_and_day(date: int) -> tuple[int, int]:
    return month_of(date // 10_000, date // 100 % 100), date % 100
