"""`ktarma fit`: one series from a table, its selected model, and a forecast."""

import math
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ktarma.core.arrays import Array
from ktarma.core.errors import InputError
from ktarma.core.months import format_month
from ktarma.data.field import Field, Findings, Note, Request, folded, listing
from ktarma.data.files.kinds import DataFile, unpacked
from ktarma.data.reading import read_rain_field
from ktarma.data.region_setting import load_region
from ktarma.data.tables.columns import Variable, variables_in
from ktarma.data.tables.headings import names_only_rain, names_other_weather, names_rain
from ktarma.data.tables.loading import NoHeadings, read_sheets
from ktarma.data.tables.reading import format_of, offering, read_whole
from ktarma.data.units import RainUnits, UnitInDoubt, parse_units
from ktarma.model.fit import Fit
from ktarma.paper.single import SeasonalChoice, select_single

_LEVELS = {"5%": 0.05, "25%": 0.25, "median": 0.5, "75%": 0.75, "95%": 0.95}
_MOST_STEPS = 120


class Reading(NamedTuple):
    series: pd.Series
    notes: tuple[Note, ...]
    units: str = "the units of the table"


def fit_table(
    path: str,
    column: str | None,
    steps: int,
    dry_mm: float | None,
    units: str | None = None,
    columns: str | None = None,
) -> str:
    if not 1 <= steps <= _MOST_STEPS:
        raise InputError(f"--steps must be from 1 to {_MOST_STEPS}, not {steps}.")
    if dry_mm is not None and not 0 < dry_mm < math.inf:
        raise InputError(f"--dry-mm must be an amount above 0, not {dry_mm:g}.")
    if not Path(path).is_file():
        raise InputError(f"There is no file {path}.")
    series, found, unit = read_series(path, column, units, columns)
    if series.isna().all():
        raise InputError(f"{path} has no values for {series.name}.")
    series = series.loc[series.first_valid_index() : series.last_valid_index()]
    months, dated = series.index.to_numpy(), series.index.name == "month"

    def label(month: int) -> str:
        return format_month(month) if dated else f"row {month + 1}"

    if (series < 0).any():
        at = (series < 0).idxmax()
        raise InputError(
            f"{series.name} is {series[at]:g} in {label(at)}; rain cannot be negative."
        )
    if dry_mm is None and (series == 0).any():
        dry_mm = 1.0
    try:
        fit, season = select_single(series.to_numpy(), months, dry_mm)
    except InputError as error:
        raise InputError(f"{series.name} cannot be fitted: {error}") from None
    future = months[-1] + np.arange(1, steps + 1)
    forecast = _forecast(fit, season, future, dry_mm).set_axis(list(map(label, future)))
    notes = [f"Note: {note.finding} ({note.action})." for note in found]
    notes += [] if dated else ["Note: the table has no dates, so each row is taken as a month."]
    return "\n".join(
        [
            f"{series.name}: {label(months[0])} to {label(months[-1])}",
            *notes,
            "",
            fit.summary(),
            "",
            f"Forecast, in {unit}. 5% to 95% is a 90% interval.",
            forecast.to_string(float_format=lambda value: f"{value:.{1 if value >= 10 else 3}f}"),
            "",
            "Its skill has not been measured. For a backtested outlook, use `ktarma run`.",
        ]
    )


def read_series(
    path: str, column: str | None, units: str | None, columns: str | None = None
) -> Reading:
    """Rain as the workflow reads it, or any other series as it is written."""
    with unpacked([Path(path)], columns) as (file, *others):
        sheets = []
        if file.is_table and not (others or columns or format_of(file)):
            with offering(file, Request(True, None, None, None)), suppress(NoHeadings):
                if len(sheets := read_sheets(file)) == 1:
                    variables = variables_in(sheets[0], found := Findings())
        if len(sheets) == 1:
            return _from_table(variables, found, path, column, units)
        return _from_format(file, path, column, units, columns)


def _from_table(
    held: list[Variable], found: Findings, path: str, column: str | None, units: str | None
) -> Reading:
    variables = {name: each for each in held for name in each.places}
    name = _chosen(list(variables), column, path)
    variable = variables[name]
    heading, others = variable.heading or "", {each.heading or "" for each in variables.values()}
    if variable.step is None and units is not None:
        raise InputError(f"{path} has no dates, so it is fitted as it is written; omit --units.")
    # Beside the rain or `y`, an unknown heading is a covariate; elsewhere it is a place.
    is_other = names_other_weather(heading) or any(h == "y" or names_only_rain(h) for h in others)
    if variable.step and (units or names_rain(heading) or not is_other):
        try:
            return _of_place(_rain(path, variable.heading, units), variable.places[name], name)
        except UnitInDoubt:
            if names_rain(heading) or variable.step != "monthly":
                raise
            found.add(f"{name} is unlike rain in mm", "fitted as written; for rain, give --units")
    series = variable.read()[name]
    return Reading(series, found.notes(path))


def _from_format(
    file: DataFile, path: str, column: str | None, units: str | None, columns: str | None
) -> Reading:
    """From a known format, a grid or several sheets, where `column` is a place or a variable."""
    place, _, variable = (column or "").rpartition(": ")
    if not place:
        try:
            field = _rain(path, None, units, columns)
            if not column or folded(column) in map(folded, field.cells.name):
                name = _chosen(field.cells.name.tolist(), column, path)
                return _of_place(field, name, name)
        except InputError:
            if not column:
                raise
    if file.is_table and names_other_weather(variable):
        request = Request(False, variable, None, None)
        field = replace(read_whole([file], request)[0], notes=request.found.notes(path))
    else:
        field = _rain(path, variable, units, columns)
    places = {f"{name}: {variable}": name for name in field.cells.name.tolist()}
    name = _chosen(list(places), column if place else None, path)
    return _of_place(field, places[name], column or name)


def _rain(path: str, variable: str | None, units: str | None, columns: str | None = None) -> Field:
    told: dict[str, Any] = {"variable": variable, "units": units, "columns": columns}
    field = read_rain_field([Path(path)], region=load_region("all"), **told)
    if field.season:
        raise InputError(f"{path} holds totals of {field.season.name}; use `ktarma outlook`.")
    return field


def _of_place(field: Field, place: str, name: str) -> Reading:
    at = list(map(folded, field.cells.name)).index(folded(place)) if len(field.cells) > 1 else 0
    series = pd.Series(field.values[:, at], pd.Index(field.months, name="month"), name=name)
    if field.units != "mm" or parse_units(field.facts.get("unit", "")) == RainUnits(1, None):
        return Reading(series, field.notes)
    return Reading(series, field.notes, "mm a month")


def _chosen(offered: list[str], column: str | None, path: str) -> str:
    names = offered
    if column is not None:
        wanted = column.strip().casefold()
        # A place's name stands for its rain, where the table holds several variables.
        names = [name for name in names if name == column] or [
            name
            for name in names
            if wanted in (name.casefold(), name.casefold().rpartition(": ")[0])
        ]
    if len(names) > 1:
        names = [
            name for name in names if name == "y" or names_rain(name.rpartition(": ")[2])
        ] or names
    if len(names) != 1:
        problem = "has several series" if names else f"has no series '{column}'"
        raise InputError(
            f"{path} {problem}; choose with --column from {listing(names or offered)}."
        )
    return names[0]


def _forecast(
    fit: Fit, season: SeasonalChoice, months: Array, dry_mm: float | None
) -> pd.DataFrame:
    regressors = season.regressors(months)
    quantiles = fit.forecast_quantiles(len(months), list(_LEVELS.values()), **regressors)
    table = pd.DataFrame(quantiles, columns=list(_LEVELS))
    if dry_mm is not None:
        table["P(dry)"] = fit.forecast_cdf(len(months), dry_mm, **regressors)[:, 0]
    return table
