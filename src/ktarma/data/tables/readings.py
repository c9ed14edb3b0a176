"""The form that every table reader ends in: its unit, its reduction to months, and joining."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from ktarma.core.errors import InputError
from ktarma.core.months import format_month
from ktarma.core.periods import Period
from ktarma.data.field import UNNAMED, Cells, Findings, Floats, Ints, Request, listing
from ktarma.data.files import limits
from ktarma.data.numbers import is_number, split_unit
from ktarma.data.quality import blank_fills, check_rain, coalesce, hours_in, may_hold_fills
from ktarma.data.tables.headings import names_rain, spaced, split_brackets
from ktarma.data.tables.places import SAME_PLACE
from ktarma.data.tables.sheet import Sheet
from ktarma.data.timesteps import (
    DAY,
    HOUR,
    MINUTE,
    Lengths,
    Times,
    days_in,
    month_at,
    month_start,
    step_name,
    whole_months,
)
from ktarma.data.units import ADVICE, UnitInDoubt, parse_setting, parse_units

Places = tuple[Cells, Ints]  # and the position in them of each row, or of each column
Periods = tuple[Times, Lengths]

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


@dataclass(frozen=True)
class Readings:
    """Values with their places and periods. The other arrays broadcast to the shape of `amount`."""

    label: str  # the file's
    cells: Cells
    place: Ints  # positions in `cells`
    start: Times
    length: Lengths
    amount: Floats  # rain in mm over the period, or a covariate's mean; NaN if missing
    row: Ints  # as an editor numbers it
    columns: Mapping[int, str] = field(default_factory=dict)  # the last axis: numbers and headings
    units: str = ""  # of a covariate
    provisional: frozenset[int] = frozenset()  # months
    lone_is_unnamed: bool = False  # whether a place that is alone in all the files is UNNAMED
    season: Period | None = None  # of totals, whose periods are then its first months

    def spread(self, part: np.ndarray) -> np.ndarray:
        return np.broadcast_to(part, self.amount.shape)

    @property
    def days(self) -> Floats:
        """Over which each amount fell."""
        if self.season:
            return days_in(month_at(self.start), self.season.length).astype(float)
        return np.where(self.length > 0 * DAY, self.length, self.length.max()) / DAY

    def where(self, *index: int) -> str:
        """The file, date, place and cell of a value."""
        heading = list(self.columns.values())[index[-1]] if self.columns else ""
        cell = f"row {self.spread(self.row)[index]}" + (heading and f", column '{heading}'")
        return f"{self.label}, {self.when(*index)}, {cell}"

    def when(self, *index: int) -> str:
        length, name = self.spread(self.length)[index], self.name(*index)
        unit = "M" if length >= 28 * DAY else "D" if length >= DAY else "m"
        date = str(self.spread(self.start)[index].astype(f"M8[{unit}]")).replace("T", " ")
        return date if name == UNNAMED else f"{date} for {name}"

    def name(self, *index: int) -> str:
        return str(self.cells.name[self.spread(self.place)[index]])


def as_read(
    table: Sheet, places: Places, periods: Periods, values: Floats, headed: Any = ()
) -> Readings:
    """The numbers as written: one for each row, or one for each row and column.

    Messages name the columns that are `headed`.
    """
    (cells, place), row = places, table.row_numbers
    if values.ndim == 2:
        place, row = (place[:, None] if place.ndim == 1 else place), row[:, None]
    start = periods[0] if periods[0].ndim == values.ndim else periods[0][:, None]
    length = periods[1].reshape(start.shape) if periods[1].ndim == 1 else periods[1]
    columns = {at + 1: table.headings[at] for at in headed}
    return Readings(table.label, cells, place, start, length, values, row, columns)


class Sums(NamedTuple):
    """Readings added up as (month, place), from the month `first`."""

    label: str
    cells: Cells
    first: int
    total: Floats  # of the values times their weights
    weight: Floats  # of a covariate's values
    covered: Floats  # minutes
    span: tuple[np.datetime64, np.datetime64]  # from the first period's start to the last's end
    step: str  # 'hours' or 'days', to say what is missing
    season: Period | None = None


def add_up(readings: Readings, request: Request) -> Sums:
    """Screen the readings in the wanted months, in place, and add them up."""
    if not readings.amount.size:
        raise InputError(f"{readings.label} has no rows of data.")
    start, length = np.asarray(readings.start, "M8[m]"), np.asarray(readings.length, "m8[m]")
    month, room = _month_and_room(start)
    months = request.months(int(month.max()), int(month.min()))
    limits.check_size(readings.label, len(readings.cells), len(months))
    amount, wanted = readings.amount, (month >= months.start) & (month < months.stop)
    if not wanted.all():
        amount = np.where(wanted, amount, np.nan)
    if request.rain:
        hours = hours_in(readings.season) if readings.season else length / HOUR
        check_rain(amount, readings.where, request.found, packed=False, hours=hours)
    _drop_repeats(readings, start, length, amount, request.found)

    shape = len(months), len(readings.cells)
    total, weight, covered = np.zeros((3, *shape))
    end = start.max() + length.max() if length.size == 1 else (start + length).max()
    place, span = readings.place, (start.min(), end)
    step = "hours" if ((length > 0 * DAY) & (length < DAY)).any() else "days"
    while total.size:
        # A period that runs into the next month cannot be shared out, unless it was dry.
        if (over := length > room).any():
            amount = np.where(over & (amount != 0), np.nan, amount)
        minutes = (np.minimum(length, room) if over.any() else length) / MINUTE
        missing = np.isnan(amount)
        row = (month - months.start).clip(0, shape[0] - 1)
        terms = [(covered, minutes), (total, amount)]
        if not request.rain:
            # Weights of 1 for a day and for a whole month keep those values exact.
            days = np.where(minutes == whole_months(month)[1] / MINUTE, 1, minutes / (DAY / MINUTE))
            terms[1:] = [(total, amount * days), (weight, days)]
        given = np.empty_like(amount)
        for sums, part in terms:
            given[...] = part
            np.copyto(given, 0, where=missing)
            sums += _binned(given, row, place, shape)
        if not (going := over & ~missing & (month + 1 < months.stop)).any():
            break
        month, length, place, amount = (
            np.broadcast_to(part, going.shape)[going]
            for part in (month + 1, length - room, place, amount)
        )
        room = whole_months(month)[1]
    label, cells = readings.label, readings.cells
    return Sums(label, cells, months.start, total, weight, covered, span, step, readings.season)


def _binned(values: Floats, row: Ints, place: Ints, shape: tuple[int, int]) -> Floats:
    if values.ndim == 2 and row.shape == (len(values), 1) and place.shape == (1, values.shape[1]):
        # With a column a place, whole rows can be added first.
        starts = np.flatnonzero(np.diff(row[:, 0], prepend=-1))
        values, row = np.add.reduceat(values, starts), row[starts]
    slot = np.broadcast_to(row * shape[1] + place, values.shape)
    sums = np.bincount(slot.ravel(), values.ravel(), shape[0] * shape[1])
    return sums.astype(float, copy=False).reshape(shape)


def _month_and_room(start: Times) -> tuple[Ints, Lengths]:
    """Each time's month, and the time left in it. A table of days is quicker than the calendar."""
    # As plain integers, which NumPy handles several times faster than times.
    day = start.view(np.int64) // (DAY // MINUTE)
    months = month_at(np.arange(day.min(), day.max() + 1).view("M8[D]")).astype(np.int32)
    day -= day.min()
    room = month_start(months + 1).view(np.int64)[day]
    room -= start.view(np.int64)
    return months[day], room.view("m8[m]")


def whole_months_of(sums: Sums, request: Request) -> Floats:
    """A month has a value only if its periods cover it exactly."""
    total, covered, names = sums.total, sums.covered, sums.cells.name
    when = sums.first + np.arange(len(total))
    needed = whole_months(when)[1][:, None] / MINUTE
    if (gappy := (covered > 0) & (covered < needed)).any():
        months, places = when[gappy.any(axis=1)], names[gappy.any(axis=0)]
        request.found.add(f"{sums.step} are missing", "the month is missing", months, places)
    values = np.where(covered == needed, total, np.nan)
    if not request.rain:
        return values / np.where(sums.weight > 0, sums.weight, 1)

    def where(month: int, place: int) -> str:
        return f"{sums.label}, the total of {format_month(when[month])} for {names[place]}"

    check_rain(values, where, request.found, packed=False, hours=hours_in(sums.season))
    return values


def _drop_repeats(
    readings: Readings, start: Times, length: Lengths, amount: Floats, found: Findings
) -> None:
    """Blank all but the first of equal values for one period; refuse other overlaps."""
    begins, minutes = start.view(np.int64) - start.view(np.int64).min(), length.view(np.int64)
    span = int(begins.max() + minutes.max()) + 1
    place = np.asarray(readings.place, np.int64)
    # With a column a place, the rows alone tell.
    crossed = place.size * np.broadcast(begins, minutes).size == amount.size
    crossed &= np.broadcast(place, begins, minutes).size == amount.size
    if crossed and len(np.unique(place)) == place.size:
        if not _overlap(np.broadcast_arrays(begins, minutes)[0], minutes):
            return
    elif not _overlap(readings.spread(place * span + begins), minutes):
        return
    given = np.flatnonzero(~np.isnan(amount))
    keys = readings.spread(place * span + begins).ravel()[given]
    order = np.argsort(keys, kind="stable")
    given, keys = given[order], keys[order]
    minutes, values = readings.spread(minutes).ravel()[given], amount.ravel()[given]
    clash = np.diff(keys) < minutes[:-1]
    same = (np.diff(keys) == 0) & (np.diff(minutes) == 0) & np.isclose(values[1:], values[:-1])
    if len(wrong := np.flatnonzero(clash & ~same)):
        at = wrong[given[wrong + 1].argmin()]
        raise _clash(readings, *(np.unravel_index(i, amount.shape) for i in given[at : at + 2]))
    if same.any():
        amount[np.unravel_index(given[1:][same], amount.shape)] = np.nan
        found.add("the same value is given twice", "counted once")


def _overlap(begins: Ints, minutes: Ints) -> bool:
    if minutes.size == 1:
        gaps = np.diff(begins.ravel())
        if (gaps < 0).any():
            gaps = np.diff(np.sort(begins, axis=None))
        return bool((gaps < minutes.item()).any())
    begins, minutes = begins.ravel(), np.broadcast_to(minutes, begins.shape).ravel()
    # Periods are apart just if, with starts and ends each sorted, none starts before an end.
    return bool((np.sort(begins)[1:] < np.sort(begins + minutes)[:-1]).any())


def _clash(readings: Readings, one: tuple, other: tuple) -> InputError:
    rows = [readings.spread(readings.row)[index] for index in (one, other)]
    both = f"rows {rows[0]} and {rows[1]}"
    if rows[0] == rows[1] and readings.columns:
        numbers = list(readings.columns)
        both = f"columns {numbers[one[-1]]} and {numbers[other[-1]]}"
    advice = "keep one"
    if readings.name(*other) == UNNAMED:
        advice += ", or tell places apart in a column headed 'station'"
    return InputError(f"{readings.label}, {both} both give {readings.when(*other)}; {advice}.")


def join(parts: list[Sums], request: Request) -> tuple[int, Cells, Floats]:
    """The first month, the places and their values. Parts that overlap must agree."""
    first, cells = min(part.first for part in parts), Cells.union(part.cells for part in parts)
    months = max(part.first + len(part.total) for part in parts) - first
    limits.check_size(parts[0].label, len(cells), months)
    total, weight, covered = np.zeros((3, months, len(cells)))
    until = np.full(len(cells), min(part.span[0] for part in parts))
    overlapping = []
    # A month may be split between parts, so those that follow one another are added up first.
    for part in sorted(parts, key=lambda part: part.span[0]):
        at = cells.positions_of(part.cells, part.label, SAME_PLACE)
        rows = slice(part.first - first, part.first - first + len(part.total))
        if (until[at] > part.span[0]).any():
            overlapping.append((part, at))
            continue
        total[rows, at] += part.total
        weight[rows, at] += part.weight
        covered[rows, at] += part.covered
        until[at] = part.span[1]
    others = [part for part in parts if all(part is not each for each, _ in overlapping)]
    label = listing((part.label for part in others), most=2)
    pooled = Sums(label, cells, first, total, weight, covered, *parts[0][-3:])
    values = whole_months_of(pooled, request)
    for part, at in overlapping:
        labels = (label if len(parts) == 2 else "another file", part.label)
        for row, new in enumerate(whole_months_of(part, request), part.first - first):
            values[row, at] = coalesce(values[row, at], new, labels, format_month(first + row))
    return first, cells, values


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


def unstated(readings: Readings) -> Unit:
    """Millimetres, as in any table, unless the values are too small for that."""
    floor = 3 if np.min(readings.length) >= 28 * DAY else 1
    if 0 < np.nanmax(readings.amount, initial=0) < floor:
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
            period = "season" if readings.season else "month"
            found.add(f"rain in {unit.text}", f"converted to mm a {period}")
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
