"""A table's rain in millimetres."""

import re

import numpy as np

from ktarma.core.errors import InputError
from ktarma.data import seasons
from ktarma.data.field import Findings, listing
from ktarma.data.places.geometry import Floats
from ktarma.data.tables.headings import names_rain, spaced, split_brackets
from ktarma.data.tables.periods import DAY, month_at
from ktarma.data.tables.sheet import Sheet
from ktarma.data.tables.timing import Timing
from ktarma.data.values.numbers import is_number, is_trace, split_unit
from ktarma.data.values.request import Request
from ktarma.data.values.screening import blank_fills, blank_lone_code, may_hold_fills
from ktarma.data.values.units import ADVICE, RainUnits, UnitInDoubt, parse_setting, parse_units

_MILLIMETRES = RainUnits(1, None)
_TENTHS = re.compile(
    r"tenths?|hundredths?|(?<![\d.,])0[.,]0?1 ?(mm|in)|1/10+(?![\d/])|mm ?[*x×/] ?10+\b",
    re.IGNORECASE,
)
_SCALED = re.compile(f"{_TENTHS.pattern}|%", re.IGNORECASE)
# A note on traces, or on what a wet day is, names an amount and not the table's unit.
_ABOUT_VALUES = re.compile(
    r"^(?!.*(trace|than|below|above|[<>≤≥]))"
    r".*\b(unit|unidad|einheit|value|figure|data|amount|total|measured|rain|precip)",
    re.IGNORECASE,
)
_OTHER_UNITS = re.compile(
    r"\b(inch(es)?|pulgadas|polegadas|cms?|centimet\w+|mm ?(/|per) ?(day|d|hr?|hour))\b|\(in\)",
    re.IGNORECASE,
)
_CHOICES = "set `units` to mm, 0.1 mm, cm, inches, m or mm/day"


def read_amounts(timing: Timing, columns: list[int], variable: str, request: Request) -> Floats:
    """Rain in mm over each period, or else the numbers as written; NaN where missing."""
    sheet, found = timing.sheet, request.found
    values = sheet.numbers(columns, traces=request.rain)
    if request.rain and (traces := sheet.rows_with(sheet.written(columns), is_trace)).any():
        starts = np.broadcast_to(timing.start, (len(sheet), timing.start.shape[1]))[traces]
        found.add("a trace of rain", "read as 0 mm", np.unique(month_at(starts)))
    if may_hold_fills(values, rain=request.rain):
        flat = (values := np.ascontiguousarray(values)).reshape(-1)
        months = np.broadcast_to(month_at(timing.start), values.shape).ravel()
        blank_fills(flat, months, found, rain=request.rain)
    if not request.rain:
        return values
    blank_lone_code(values, found, monthly=timing.step in ("monthly", "seasonal"))
    days = np.where(timing.length > 0 * DAY, timing.length, timing.length.max()) / DAY
    if timing.season:
        days = seasons.days_in(month_at(timing.start), timing.season)
    units = _units(sheet, columns, variable, request)
    if units is None:
        # A season's total is the least that its year can have.
        _check_millimetres(sheet, values, 365 if timing.season else float(days.mean()))
        found.add("the file gives no units", "read as mm")
        _state(found, "mm", "nothing in the file, so assumed")
    elif units != _MILLIMETRES:
        values *= units.over(days, sheet.label)
    return values


def _state(found: Findings, unit: str, source: str) -> None:
    found.state("unit", unit)
    found.state("unit known from", source)


def _units(sheet: Sheet, columns: list[int], variable: str, request: Request) -> RainUnits | None:
    """None if neither the user nor the file gives any."""
    said, found = _stated(sheet, columns, variable, request), request.found
    stated = {parse_units(text): (text, source) for text, source in said}
    if len(stated) > 1:
        texts = listing(text for text, _ in stated.values())
        raise InputError(f"{sheet.label} mixes units ({texts}); convert to one.")
    if request.units is not None:
        setting = parse_setting(request.units)
        for text in (text for units, (text, _) in stated.items() if units != setting):
            found.add(
                f"the file gives units of '{text}'", f"read as {request.units}, as `units` says"
            )
        _state(found, request.units, "the setting `units`")
        return setting
    for units, (text, source) in stated.items():
        if units is None:
            raise InputError(f"{sheet.label} gives rain in '{text}'; convert it, or {ADVICE}.")
        text = "inches" if text.lower() in ("in", '"') else text
        if units != _MILLIMETRES:
            found.add(f"rain in {text}", "converted to mm a month")
        _state(found, text, source)
        return units
    return None


def _stated(
    sheet: Sheet, columns: list[int], variable: str, request: Request
) -> list[tuple[str, str]]:
    """Each unit that the table gives, and where. Beside a unit, a value without one is in mm."""
    headed = [units_in(sheet.headings[column]) for column in columns]
    if any(headed) and request.units is None:
        headed = [text or "mm" for text in headed]
    said = [(text, "the heading") for text in headed]
    said += [(units_in(name), "the variable's name") for name in (variable, sheet.name)]
    if (column := sheet.column("units")) is not None:
        said += [(text, "the column of units") for text in sheet.present([column])]
    cells = [split_unit(text) for text in sheet.present(sheet.written(columns))]
    if typed := {unit for _, unit in cells if unit}:
        is_bare = any(not unit and is_number(x) and x.strip("0.,") for x, unit in cells)
        if is_bare and request.units is None and not any(text for text, _ in said):
            typed.add("mm")
        said += [(text, "the cells") for text in sorted(typed)]
    return [(text, source) for text, source in said if text]


def units_in(heading: str) -> str:
    """From 'Shimla (in)' or 'rain_mm_day'; brackets after a place may hold anything."""
    name, bracketed = split_brackets(heading[:200])
    name = spaced(name).lower() if names_rain(name) else name
    bracketed = re.sub("^(in|en|em) (?=.)", "", bracketed)
    if parse_units(bracketed) and not _SCALED.search(name):
        return bracketed
    parts = re.findall(r"\d[\d.,/]*\d|[^\W_]+|[*/]", name)
    if names_rain(name):
        ends = range(len(parts), 0, -1)
        runs = [parts[start:stop] for start in range(len(parts)) for stop in ends if stop > start]
    else:  # only an ending that is no part of a place's name
        runs = [parts[start:] for start in range(len(parts))]
        runs = [run for run in runs if re.search(r"\b(mm|cm|inch(es)?)\b", " ".join(run))]
        runs += [["in"]] * name.endswith("_in")
    # In 'rain in mm', 'in' is no unit; in 'rain 24 mm' and 'rain_2_in', a number is no factor.
    texts = [" ".join(run) for run in runs if run != ["in"] or parts[-1] == "in"]
    texts = [text for text in texts if not re.match(r"[1-9](?!/10|0+ths)", text)]
    text = next((text for text in texts if parse_units(text)), "")
    if _SCALED.search(heading) and not _SCALED.search(text):
        return heading
    return bracketed if bracketed and names_rain(name) and not text else text


def _check_millimetres(sheet: Sheet, values: Floats, days: float) -> None:
    """Ask for the unit where the title or the values speak against millimetres."""
    if hint := _OTHER_UNITS.search(sheet.title) or _SCALED.search(sheet.title):
        raise InputError(f"The title of {sheet.label} mentions '{hint[0]}'; {ADVICE}.")
    # The texts of footers and notes are still there, though their rows and columns have gone.
    worded = (text for text in (*sheet.notes.split("\n"), *sheet.texts) if " " in text)
    for text in filter(_ABOUT_VALUES.search, worded):
        if hint := _OTHER_UNITS.search(text) or _TENTHS.search(text):
            raise InputError(f"A note in {sheet.label} mentions '{hint[0]}'; {ADVICE}.")
    doubt = ""
    if 0 < np.fmax.reduce(values, axis=None) < 1:
        doubt = "all its rain is below 1"
    given = values[:: (values.size // 200_000) | 1]
    given = given[given >= 0]
    if not doubt and len(given) * days >= 360:
        year, wet = 365 * given.mean() / days, (given > 0).mean()
        # A desert has as little rain, but not so often; gauges in mm are not read to hundredths.
        often = wet > (0.9 if days > 27 else 0.6 if days > 1 else 0.15)
        if year < 90 and days < 365 and often and not np.allclose(given, given.round(1)):
            doubt = f"as mm it rains often, but only {year:.0f} mm a year"
        elif year > 5000 and (given == given.round()).all():
            doubt = f"its whole numbers, as mm, make {year:,.0f} mm a year"
    if doubt:
        raise UnitInDoubt(f"{sheet.label} gives no units, and {doubt}; {_CHOICES}.")
