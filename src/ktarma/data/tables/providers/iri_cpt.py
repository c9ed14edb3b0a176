"""Observations in the format of IRI's Climate Predictability Tool: stations, indices or grids."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ktarma.core.errors import InputError
from ktarma.core.periods import Period
from ktarma.data import seasons
from ktarma.data.field import Cells, Request
from ktarma.data.files.kinds import DataFile
from ktarma.data.formats.cpt import CptField, days_spanned, is_cpt, months_spanned, parse_cpt
from ktarma.data.numbers import numeric_codes
from ktarma.data.tables.amounts import Unit, converted, unstated
from ktarma.data.tables.providers import rules
from ktarma.data.tables.readings import Readings
from ktarma.data.timesteps import DAY, month_at, whole_months
from ktarma.data.units import parse_units, true_units
from ktarma.data.variables import is_rain_name

_OTHER_WATER = re.compile("evap|pet|runoff|soil|snow|h?gp?[ht]$|z$|anom|onset", re.I)

recognises = is_cpt


def read(file: DataFile, request: Request) -> Readings:
    label, fields = file.label, parse_cpt(rules.read_text(file), file.label)
    if any(tags.keys() & {"s", "c", "m"} for each in fields.values() for tags in each.tags):
        raise InputError(f"{label} holds forecasts, not observations; give the observed series.")
    field = _chosen(label, fields, request)
    field.values[np.isin(field.values, numeric_codes(file.layout.missing))] = np.nan
    cells, columns = _places(label, field, request)
    (start, length), season = _periods(file, field, request)
    readings = Readings(
        label,
        cells,
        np.arange(len(cells))[None],
        start[:, None],
        length.reshape(-1, 1),
        np.ascontiguousarray(field.values[:, columns]),
        field.row[:, None],
        {at + 2: field.stations[at] for at in columns} if field.stations else {},
        season=season,
    )
    unit = Unit(field.units, "the tag cpt:units", fixed=False)
    if request.rain and not unit.text:
        unit = unstated(readings.amount, readings.length)
    elif request.rain and request.units is None and length.min() >= 28 * DAY:
        months = season.length if season else 1
        text = true_units(unit.text, readings.amount, month_at(start), months, label, request.found)
        unit = unit if text == unit.text else Unit(text, "the values")
    return converted(readings, "IRI CPT", unit, request)


def _chosen(label: str, fields: dict[str, CptField], request: Request) -> CptField:
    rain = [name for name in fields if is_rain_name(name)] or [
        name
        for name, field in fields.items()
        if parse_units(field.units or "mm") and not _OTHER_WATER.match(name)
    ]
    first, *others = fields.values()
    if not others and request.variable in first.stations:
        request = replace(request, variable=first.name)
    if len(rain) > 1 and request.variable not in fields:
        raise InputError(f"{label} has several fields; set `variable` to {' or '.join(rain)}.")
    return fields[rules.choose(label, list(fields), rain, request)]


def _places(label: str, field: CptField, request: Request) -> tuple[Cells, np.ndarray]:
    if not field.stations:
        lon, lat = np.meshgrid(field.lon, field.lat)
        cells = Cells.at(lat.ravel(), lon.ravel())
        if len(set(cells.name)) < len(cells):
            raise InputError(f"The grid of {label} repeats a latitude or longitude; keep one.")
        return cells, np.arange(len(cells))
    if (rows := field.tags[0].get("nrow", "")) != str(len(field.row)):
        request.found.add(f"cpt:nrow is {rows or 'absent'}", f"read the {len(field.row)} rows")
    if request.variable not in field.stations:
        request = replace(request, variable=None)
    columns = rules.station_columns(label, field.stations, request)
    return rules.located(field.stations, field.lat, field.lon)[columns], columns


def _periods(
    file: DataFile, field: CptField, request: Request
) -> tuple[rules.Periods, Period | None]:
    label, times = file.label, field.tagged("t")
    if request.rain and all(re.fullmatch(r"\d{4}", text) for text in times):
        season = seasons.decided(None, [Path(label).name], label, request)
        first = seasons.of_years(np.array(times, int), season, request.found)
        return whole_months(first), season
    if not any(re.match(r"\d{4}-[\d-]+/", text) for text in times):
        return rules.periods_of(times, lambda at: f"{label}, row {field.row[at]}", label), None
    start, end = (days.astype("M8[m]") for days in days_spanned(times, label))
    if (month_at(start) == month_at(end - DAY)).all():
        return (start, end - start), None
    first, length = months_spanned(times, label)
    if not request.rain or not (stated := seasons.spanned(first, length)):
        text = times[(month_at(start) != month_at(end - DAY)).argmax()]
        raise InputError(
            f"{label}: '{text}' is a season, which cannot be split; give monthly values"
            + ", or the rain of one season of whole months a year" * request.rain
            + "."
        )
    return whole_months(first), seasons.decided(stated, [], label, request)
