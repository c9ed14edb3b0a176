"""A table's rain in millimetres."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ktarma.core.errors import InputError
from ktarma.data.field import Floats, Request, listing
from ktarma.data.files import limits
from ktarma.data.numbers import is_number, split_unit
from ktarma.data.quality import blank_fills, may_hold_fills
from ktarma.data.tables.headings import names_rain, spaced, split_brackets
from ktarma.data.tables.readings import Readings
from ktarma.data.tables.sheet import Sheet
from ktarma.data.timesteps import DAY, Lengths, month_at, step_name
from ktarma.data.units import ADVICE, UnitInDoubt, parse_setting, parse_units

_ASSUMED = "nothing in the file, so assumed"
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


class Unit(NamedTuple):
    """A file's unit. Where it has no `text`, `reason` says why, and `units` is asked for."""

    text: str
    reason: str = "the format"
    fixed: bool = True  # by the format, so that `units` cannot overrule it
    choices: str = "mm, 0.1 mm or inches"


def tenths(values: Floats, unit: str = "mm") -> Unit:
    if (values % 1 > 0).any():
        return Unit("", f"has decimals where its format has whole tenths of {unit}")
    return Unit(f"0.1 {unit}")


def unstated(values: Floats, length: Lengths) -> Unit:
    """Millimetres, as in any table, unless the values are too small for that."""
    floor = 3 if np.min(length) >= 28 * DAY else 1
    if 0 < np.nanmax(values, initial=0) < floor:
        reason = f"gives no units, and all its rain is below {floor}"
        return Unit("", reason, choices="m, m/day, mm/hour, mm/day, kg m-2 s-1 or mm")
    return Unit("mm", _ASSUMED, fixed=False)


def converted(readings: Readings, name: str, unit: Unit, request: Request) -> Readings:
    """Rain in mm, or a covariate in whole units, with the facts of a file in the format `name`."""
    values, found = readings.amount, request.found
    limits.check_name(str(readings.cells.name[0]), readings.label)  # as a title may give it
    without_codes(readings, request)
    found.state("format", name)
    found.state("step", "seasonal" if readings.season else step_name(np.max(readings.length) / DAY))
    if not request.rain:
        whole = unit.text.removeprefix("0.1 ")
        return replace(readings, amount=values if whole == unit.text else values / 10, units=whole)
    return _scaled(readings, unit, request)


def _scaled(readings: Readings, unit: Unit, request: Request) -> Readings:
    label, days, found = readings.label, readings.days, request.found
    stated = parse_units(unit.text)
    if request.units is not None:
        factor = parse_setting(request.units).over(days, label)
        differs = not stated or not np.allclose(factor, stated.over(days, label))
        if differs and unit.text and unit.reason != _ASSUMED:
            if unit.fixed and stated:
                raise InputError(
                    f"{label} gives rain in {unit.text}, by {unit.reason}, but `units` says "
                    f"{request.units}; remove `units`."
                )
            action = f"read as {request.units}, as `units` says"
            found.add(f"the file gives units of '{unit.text}'", action)
        unit = Unit(request.units, "the setting `units`")
    elif stated is None:
        cause = f"gives rain in '{unit.text}'" if unit.text else unit.reason
        raise InputError(f"{label} {cause}; set `units` to {unit.choices}.")
    else:
        factor = stated.over(days, label)
        if unit.reason == _ASSUMED:
            found.add("the file gives no units", "read as mm")
        elif (factor != 1).any():
            found.add(
                f"rain in {unit.text}",
                f"converted to mm a {'season' if readings.season else 'month'}",
            )
    found.state("unit", unit.text)
    found.state("unit known from", unit.reason)
    return readings if (factor == 1).all() else replace(readings, amount=readings.amount * factor)


def without_codes(readings: Readings, request: Request) -> None:
    """Blank the fill values, in place."""
    if may_hold_fills(readings.amount, rain=request.rain):
        months = month_at(readings.spread(readings.start))
        blank_fills(readings.amount, months, request.found, rain=request.rain)


def in_millimetres(
    readings: Readings, sheet: Sheet, columns: list[int], variable: str, request: Request
) -> Readings:
    """Any table's rain, by the unit that its headings or its cells give."""
    said = {parse_units(x): (x, source) for x, source in _stated(sheet, columns, variable, request)}
    if len(said) > 1:
        texts = listing(text for text, _ in said.values())
        raise InputError(f"{sheet.label} mixes units ({texts}); convert to one.")
    text, source = next(iter(said.values()), ("mm", _ASSUMED))
    if not said and request.units is None:
        # A season's total is the least that its year can have.
        days = 365 if readings.season else float(readings.days.mean())
        _check_millimetres(sheet, readings.amount, days)
    unit = Unit("inches" if text.lower() in ("in", '"') else text, source, fixed=False)
    return _scaled(readings, unit, request)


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
        raise UnitInDoubt(f"The title of {sheet.label} mentions '{hint[0]}'; {ADVICE}.")
    # The texts of footers and notes are still there, though their rows and columns have gone.
    worded = (text for text in (*sheet.notes.split("\n"), *sheet.texts) if " " in text)
    for text in filter(_ABOUT_VALUES.search, worded):
        if hint := _OTHER_UNITS.search(text) or _TENTHS.search(text):
            raise UnitInDoubt(f"A note in {sheet.label} mentions '{hint[0]}'; {ADVICE}.")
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


def likely_unit(sheet: Sheet, values: Floats) -> str:
    """For values that are unlike millimetres."""
    if hint := _OTHER_UNITS.search(sheet.notes):
        return hint[0].strip("()") if parse_units(hint[0].strip("()")) else "inches"
    values = values[values >= 0]
    if (values == values.round()).all():
        return "0.1 mm"
    return "inches" if np.allclose(values, values.round(2)) else "m"
