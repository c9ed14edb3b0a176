"""A table with a row for each start and month, and perhaps each place and member."""

import re
import unicodedata

import numpy as np

from ktarma.core.arrays import Array
from ktarma.core.dates import read_dates
from ktarma.core.errors import InputError
from ktarma.core.months import format_month
from ktarma.data.field import Cells, Findings, folded, listing
from ktarma.data.files import limits
from ktarma.data.files.kinds import DataFile
from ktarma.data.forecasts.fields import (
    Fields,
    Wanted,
    choose_variable,
    kind_of,
    name_months,
    nominal_starts,
    not_monthly,
    with_start_days,
)
from ktarma.data.forecasts.points import EVERYWHERE
from ktarma.data.tables.loading import read_sheet
from ktarma.data.tables.places import coordinates
from ktarma.data.tables.sheet import Sheet
from ktarma.data.units import parse_units

_HEADINGS = {
    "start": r"(start|init|initial|initiali[sz]ation)(date|time|month)?|forecastreferencetime",
    "month": r"month|target(month|date|time)?",
    "lat": r"lat(itude)?",
    "lon": r"lon|long|lng|longitude",
    "station": r"(station|place|site|cell|district)(name)?",
    "member": r"(ens(emble)?)?member|ensmem|ens|number|reali[sz]ation",
    "model": r"model",
    "system": r"(forecast)?system",
    "units": r"units?",
    "aside": r"|unnamed\d+|index|row|(s|sl|sr)?no|id|lead(time)?(months?)?|step|notes?|remarks?",
}
_BRACKETS = re.compile(r"(.+?)\s*[(\[（［]([^()\[\]]*)[)\]）］]\s*")


def read_table(file: DataFile, wanted: Wanted) -> Fields:
    sheet = read_sheet(file)
    columns = _columns(sheet)
    sheet.check_widths()
    column = _value_column(sheet, wanted.variable)
    month, day, target = _timing(sheet, columns, wanted.found)
    points, point = _points(sheet, columns)
    names, member = sheet.distinct(columns["member"]) if "member" in columns else ([""], 0 * point)
    limits.check_name(max(names, key=len), sheet.label)

    keys = np.stack([month, day, target, member])
    flat = np.ravel_multi_index(keys, keys.max(axis=1) + 1)
    _, rows, field = np.unique(flat, return_index=True, return_inverse=True)
    limits.check_size(sheet.label, len(points), len(rows))
    numbers = sheet.numbers([column])[:, 0]
    known = ~np.isnan(numbers)
    values = np.full((len(rows), len(points)), np.nan)
    values[field[known], point[known]] = numbers[known]
    if len(twice := np.flatnonzero(known & (values[field, point] != numbers))):
        other = np.flatnonzero(known & (field == field[twice[0]]) & (point == point[twice[0]]))[-1]
        raise InputError(
            f"{sheet.where(twice[0])} and row {sheet.row_numbers[other]} give different values for "
            "one start, month and place; keep one, or add a column `member` or `station`."
        )
    month, day, target = month[rows], day[rows], target[rows]
    start = nominal_starts(month, day, target, wanted.found)
    members = with_start_days(np.array(names)[member[rows]], month, day)
    heading = sheet.headings[column]
    wanted.found.state("format", "table")
    wanted.found.state("variable", heading)
    units = _unit_in(heading) or _only_text(sheet, columns.get("units"))
    model = _only_text(sheet, columns.get("model"))
    system = _only_text(sheet, columns.get("system")).removesuffix(".0")
    kind = kind_of(_bare(heading), heading, units, wanted)
    cut = wanted.domain.of_points(points, kind == "rain")
    rows_are = start, target, members, cut(values, wanted.found)
    return Fields(
        sheet.label, cut, *rows_are, heading, kind, units, model, system and f"system {system}"
    )


def _bare(heading: str) -> str:
    return match[1] if (match := _BRACKETS.fullmatch(heading)) else heading


def _role(heading: str) -> str | None:
    plain = re.sub(r"[\W_]+", "", _bare(heading).casefold())
    return next((role for role, names in _HEADINGS.items() if re.fullmatch(names, plain)), None)


def _columns(sheet: Sheet) -> dict[str, int]:
    columns: dict[str, int] = {}
    for column, heading in enumerate(sheet.headings):
        role = _role(heading)
        if role not in (None, "aside") and columns.setdefault(str(role), column) != column:
            raise InputError(f"{sheet.label} has several columns for `{role}`; keep one.")
    if lacking := [role for role in ("start", "month") if role not in columns]:
        raise InputError(
            f"{sheet.label} has no column {' or '.join(f'`{role}`' for role in lacking)} (found: "
            f"{listing(filter(None, sheet.headings))}); give `start`, the month in which the run "
            "began, and `month`, the month forecast, as dates like 2001-01."
        )
    if ("lat" in columns) != ("lon" in columns):
        raise InputError(f"{sheet.label} has only one of the columns lat and lon; give both.")
    return columns


def _value_column(sheet: Sheet, variable: str | None) -> int:
    free = [
        heading
        for column, heading in enumerate(sheet.headings)
        if _role(heading) is None and sheet.holds_numbers(column)
    ]
    if len(set(free)) < len(free):
        raise InputError(f"{sheet.label} has two columns with one heading; rename one.")
    described = {heading: _bare(heading) for heading in free}
    return sheet.headings.index(choose_variable(described, variable, sheet.label))


def _unit_in(heading: str) -> str:
    """The unit in 'rain (mm/day)' or 'rain_mm_day', if there is one."""
    words = re.split(r"[\s_]+", heading)
    endings = [" ".join(words[at:]) for at in range(len(words))]
    bracketed = [match[2]] if (match := _BRACKETS.fullmatch(heading)) else []
    texts = (unicodedata.normalize("NFKC", text) for text in bracketed + endings)
    return next(filter(parse_units, texts), "")


def _only_text(sheet: Sheet, column: int | None) -> str:
    if column is None:
        return ""
    texts = [text for text in sheet.distinct(column)[0] if text]
    if len(texts) > 1:
        raise InputError(
            f"{sheet.label} has several values under '{sheet.headings[column]}' "
            f"({listing(texts, 3)}); give each its own file and entry in `forecasts`."
        )
    return "".join(texts)


def _dates(sheet: Sheet, columns: list[int], found: Findings) -> Array:
    """By (month or day, column, row). The day is 1 where none is given."""
    texts, position = sheet.distinct(columns)
    first = np.unique(position, return_index=True)[1]
    order = np.argsort(first)

    def where(at: int) -> str:
        row, column = divmod(int(first[order[at]]), len(columns))
        return sheet.where(row, columns[column])

    texts = [texts[at] for at in order]
    for at, text in enumerate(texts):
        if re.fullmatch(r"[-+]?\d{1,2}([.,]\d)?", text):
            raise InputError(
                f"{where(at)}: '{text}' is a bare number, which could be a calendar month or a "
                "lead counted from 0 or from 1; write `start` and `month` as dates like 2001-01."
            )
        if re.fullmatch(r"\d{4}-\d\d/(\d{4}-)?\d\d", text):
            raise not_monthly(sheet.label, f"'{text}' is a range of months")
    months, days, _ = read_dates(texts, where, found)
    return np.stack([months, np.maximum(days, 1)], axis=1, dtype=int)[np.argsort(order)][position].T


def _timing(sheet: Sheet, columns: dict[str, int], found: Findings) -> tuple[Array, Array, Array]:
    """The month and day of each row's start, and its target month."""
    # Both columns together, so that 01/02/2001 cannot be read one way in each.
    (month, target), (day, target_day) = _dates(sheet, [columns["start"], columns["month"]], found)
    if len(early := np.flatnonzero(target < month)):
        row = early[0]
        raise InputError(
            f"{sheet.where(row)}: the month {format_month(target[row])} is before its start "
            f"{format_month(month[row])}; `start` is when the run began, and `month` is forecast."
        )
    if len(np.unique(32 * target + target_day)) > len(np.unique(target)):
        raise not_monthly(sheet.label, "`month` has several dates within one month")
    return month, np.ones_like(day) if name_months(month, day, target, target_day) else day, target


def _points(sheet: Sheet, columns: dict[str, int]) -> tuple[Cells, Array]:
    """The table's places, and each row's."""
    lat = lon = np.zeros(len(sheet))
    if "lat" in columns:
        lat, lon = (values[at] for values, at in coordinates(sheet, columns["lat"], columns["lon"]))
    spot = np.round(lat * 1e4) * 1e7 + np.round(lon * 1e4) % 3.6e6
    if "station" not in columns:
        _, rows, point = np.unique(spot, return_index=True, return_inverse=True)
        return Cells.at(lat[rows], lon[rows]) if "lat" in columns else EVERYWHERE, point
    texts, position = sheet.distinct(columns["station"])
    if "" in texts:
        where = sheet.where(int(np.argmax(position == texts.index(""))), columns["station"])
        raise InputError(f"{where} is empty; name the place in every row.")
    limits.check_name(max(texts, key=len), sheet.label)
    same = np.unique(list(map(folded, texts)), return_inverse=True)[1][position]
    _, rows, point = np.unique(same, return_index=True, return_inverse=True)
    names = np.array(texts)[position[rows]]
    if len(moved := np.flatnonzero(spot != spot[rows][point])):
        raise InputError(
            f"{sheet.where(moved[0])} puts {names[point[moved[0]]]} at other coordinates than an "
            "earlier row does; correct them, or give the places different names."
        )
    return Cells(names, lat[rows], lon[rows]) if "lat" in columns else Cells.named(names), point
