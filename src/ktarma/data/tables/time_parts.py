"""The parts of a time, such as a year or a day, and the columns or headings that give them."""

import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import pairwise, product

import numpy as np

from ktarma.core.dates import ADVICE, YEARS, is_date, may_be_date, split_clock
from ktarma.core.errors import InputError
from ktarma.core.month_names import month_named, translated
from ktarma.core.months import NAMES
from ktarma.data.field import Findings, listing
from ktarma.data.files.layout import TIMES
from ktarma.data.numbers import is_number
from ktarma.data.tables.headings import heads_dates, names_rain, role_of, split_brackets, words
from ktarma.data.tables.sheet import Sheet

Columns = dict[str, int]  # for each part, the column that gives it
Headings = tuple[str, dict[int, int]]  # a part, and its value for each column

_TWO_YEARS = re.compile(r"(?:[FW]Y ?)?(\d{4}) ?[-–/_] ?(\d\d|\d{4})")
_ROMAN = {text: at for at, text in enumerate(("I", "II", "III", "IV", "V", "VI"), 1)}
_PART_OF_MONTH = re.compile(r"([^\W\d_]{3,}?)[-_. ]*(?:(?i:d|dek|p)[-_ ]?)??([1-6]|I+|I?V|VI)")
_STARTS, _ENDS = {"start", "from", "begin", "inicio", "von"}, {"end", "to", "until", "fin", "bis"}


def _whole(text: str, allowed: range) -> int | None:
    match = re.fullmatch(r"([0-9]{1,4})([.,]0+)?", text)
    return int(match[1]) if match and int(match[1]) in allowed else None


def spans_two_years(text: str) -> bool:
    """As 2001-02 and 2001/2002 do."""
    match = _TWO_YEARS.fullmatch(text)
    return bool(match and str(int(match[1]) + 1).endswith(match[2]))


def _year(text: str) -> int | None:
    text = re.sub("^X|^WY ?|^FY ?(?=.{7})|年$", "", text)
    return _whole(text[:4] if spans_two_years(text) else text, YEARS)


def _month_among(text: str) -> tuple[int | None, str]:
    """The month of 'Jan', 'Jan Average' or '01 Jan', and the other words."""
    if month := month_named(text):
        return month, ""
    named = {word: month for word in words(text) if len(word) > 2 and (month := month_named(word))}
    month = min(named.values(), default=0)
    rest = " ".join(w for w in words(text) if w not in named and _whole(w, range(13)) != month)
    return (month, rest) if len(named) == 1 and not re.search(r"\d", rest) else (None, "")


def _month(text: str) -> int | None:
    return _whole(text, range(1, 13)) or _month_among(text)[0]


def _hour(text: str) -> int | None:
    """In the form hhmm, or as the hour alone."""
    date, minute, _ = split_clock(text)
    if text and not date:
        return 100 * (minute // 60) + minute % 60
    return _whole(re.sub(r" ?(UTC|[hZ])$", "", text), range(2401))


def _part(text: str, most: int) -> int | None:
    """A dekad or a pentad: 3, III or 'Dekad 3'."""
    name, _, number = text.rpartition(" ")
    text = number if role_of(name) in ("dekad", "pentad") else text
    return _ROMAN.get(text) or _whole(text, range(1, most + 1))


READERS: dict[str, Callable[[str], int | None]] = {
    "year": _year,
    "month": _month,
    "day": partial(_whole, allowed=range(1, 32)),
    "day_of_year": partial(_whole, allowed=range(1, 367)),
    "dekad": partial(_part, most=36),
    "pentad": partial(_part, most=73),
    "hour": _hour,
    "minute": partial(_whole, allowed=range(60)),
}
_WITHIN_MONTH = ("day", "dekad", "pentad")


def _giving(sheet: Sheet, part: str, columns: list[int]) -> Columns:
    fits = (c for c in columns if sheet.mostly(c, lambda text: READERS[part](text) is not None))
    return {} if (column := next(fits, None)) is None else {part: column}


def find_parts(sheet: Sheet) -> tuple[Columns, Headings | None]:
    """What gives the time down the rows, and what gives it across the columns."""
    told = {
        key.replace("doy", "day_of_year"): x[0] for key, x in sheet.told.items() if key in TIMES
    }
    for name in sheet.told.keys() & {"months", "days"}:
        told = told or find_parts(replace(sheet, told={}))[0]
        # In the file's order, which shows where a water year starts.
        given = sheet.told[name]
        return told, (name[:-1], {column: given.index(column) + 1 for column in sorted(given)})
    if "date" in told or ("year" in told and (len(told) > 1 or "rain" in sheet.told)):
        return told, None
    down: Columns = {}
    # Some tables call the day of the month 'date', and the hour 'time'.
    roles = {"year": ["year", "water_year"], "day": ["day", "date"], "hour": ["hour", "date"]}
    for part in READERS:
        columns = [c for role in roles.get(part, [part]) for c in sheet.columns(role)]  # type: ignore[arg-type]
        down |= _giving(sheet, part, [c for c in columns if c not in down.values()])
    clock = {part: down.pop(part) for part in ("hour", "minute") if part in down}
    dates = _date_columns(sheet, list(down.values()))
    if "year" not in down and not dates:
        down |= _giving(sheet, "year", sheet.columns(None, "date", "aside")[:1])
    if "year" in down and (across := _parts_of_months_across(sheet)):
        return {"year": down["year"]}, across
    if "month" not in down and (months := _months_across(sheet, down, dated=bool(dates))):
        return _with_years(sheet, down, months), ("month", months)
    if "year" in down and not dates:
        down = _by_content(sheet, down)
    within = {part: down[part] for part in _WITHIN_MONTH if part in down}
    within = dict(list(within.items())[:1])
    if {"year", "month"} <= set(down) and not _dates_say_more(sheet, dates, down):
        return {"year": down["year"], "month": down["month"]} | within | clock, None
    if "month" in down and "year" not in down and (years := years_across(sheet)):
        return {"month": down["month"]} | within, ("year", years)
    if dates:
        return dates | within | {k: c for k, c in clock.items() if c != dates["date"]}, None
    if "year" in down:
        counted = _giving(sheet, "day_of_year", sheet.columns("day_of_year", "day")) or within
        return {"year": down["year"]} | counted | (clock if counted else {}), None
    return {}, _dates_across(sheet)


def _by_content(sheet: Sheet, down: Columns) -> Columns:
    """Under unknown headings, a month and a day are told by counting up beside the year."""
    down = dict(down)
    rows_each = len(sheet) / len(sheet.present([down["year"]]))
    for part, after, least in (("month", "year", 2), ("day", "month", 28)):
        if part in down or after not in down or "day_of_year" in down:
            continue
        beside = [c for c in sheet.columns(None, "aside") if abs(c - down[after]) == 1]
        beside = [c for c in beside if sheet.roles[c] is None or not sheet.headings[c]]
        for column in _giving(sheet, part, beside[::-1]).values():
            values = sorted({READERS[part](text) or 0 for text in sheet.present([column])} - {0})
            if rows_each >= least and len(values) >= min(len(sheet), 12 if part == "month" else 28):
                down[part] = column
    return down


def _dates_say_more(sheet: Sheet, dates: Columns, down: Columns) -> bool:
    if not dates:
        return False
    if sheet.roles[down["year"]] == "water_year":
        return True
    if "day" in down:
        return False
    many = len(sheet.present([dates["date"]])) > 12 * len(sheet.present([down["year"]]))
    return many or (sheet.roles[dates["date"]] == "date" and sheet.mostly(dates["date"], is_date))


def _date_columns(sheet: Sheet, taken: list[int]) -> Columns:
    """The dated column with the most distinct values, since 'last updated' has few."""

    def says(column: int, these: set[str]) -> bool:
        heading = re.sub("(?<=[a-z])(?=[A-Z])|(?i:date)", " ", sheet.headings[column])
        return bool(these.intersection(words(heading)))

    headed = [c for c in sheet.columns("date", "month", "day", "dekad", "pentad") if c not in taken]
    others = [c for c in sheet.columns(None, "aside", "year")[:10] if c not in taken]
    others = [c for c in others if sheet.mostly(c, _is_unheaded_date)]
    columns = [c for c in headed if sheet.mostly(c, may_be_date)]
    columns = columns or [c for c in others if not says(c, _ENDS)]
    if not columns:
        return {}
    _refuse_side_by_side(sheet, columns)
    date = max(columns, key=lambda column: len(sheet.present([column])))
    ends = [c for c in others if says(c, _ENDS)] if says(date, _STARTS) else []
    return {"date": date} | ({"end": ends[0]} if ends else {})


def _refuse_side_by_side(sheet: Sheet, dates: list[int]) -> None:
    """Series pasted beside each other, each with its own dates, would all get the first's."""
    for one, other in pairwise(dates):
        alike = len({re.sub(r"[\W\d_]", "", sheet.headings[c]).lower() for c in (one, other)}) == 1
        both = sheet.where_true(one, bool) & sheet.where_true(other, bool)
        if alike and other > one + 1 and len(rows := np.flatnonzero(both)):
            differs = sheet.codes[rows, one] != sheet.codes[rows, other]
            if differs.any():
                raise InputError(
                    f"{sheet.where(rows[differs.argmax()])} has different dates in columns "
                    f"{one + 1} and {other + 1}; give all the series one column of dates."
                )


def _is_unheaded_date(text: str) -> bool:
    packed = len(text) in (6, 8, 10, 12) and text.isdecimal()
    return (packed or not is_number(text)) and is_date(text)


def _headed(sheet: Sheet, read: Callable[[str], int | None]) -> dict[int, int]:
    numbers = (read(split_brackets(heading)[0]) for heading in sheet.headings)
    return {column: number for column, number in enumerate(numbers) if number}


def years_across(sheet: Sheet) -> dict[int, int]:
    return _headed(sheet, _year)


def _months_across(sheet: Sheet, down: Columns, *, dated: bool) -> dict[int, int]:
    runs: dict[str, dict[int, int]] = defaultdict(dict)
    for column, heading in enumerate(sheet.headings):
        month, rest = _month_among(split_brackets(heading)[0])
        if month:
            runs[rest][column] = month
    initials = "".join(text.upper() if len(text) == 1 else " " for text in sheet.headings)
    if (at := initials.find("JFMAMJJASOND")) >= 0:
        return {at + month: month + 1 for month in range(12)}
    # Beside dates, Mar, Lis and Set are places.
    least = 13 if dated and "year" not in down else 12 if dated else 3
    months = _one_run(sheet, {rest: run for rest, run in runs.items() if len(run) >= least})
    if not months and "year" in down and not dated:
        return numbered(sheet, (12,), r"|m|mon|month|mes|p|r|t|v|x")
    if months and sorted(order := list(months.values())) != list(range(1, 13)):
        unknown = [c for c in sheet.columns(None) if c > min(months) - 2 and sheet.holds_numbers(c)]
        if len({*months, *unknown}) < 11 and (np.diff(order) % 12 == 1).all():
            return months  # only the rainy ones
        wrong = listing(name for at, name in enumerate(NAMES, 1) if order.count(at) != 1)
        raise InputError(f"{sheet.label} needs exactly one column for each month; check {wrong}.")
    return months


def _parts_of_months_across(sheet: Sheet) -> Headings | None:
    """A year's dekads or pentads, headed like Jan1, Jan2 and Jan3."""
    parts = {
        column: (month_named(match[1]), _ROMAN.get(match[2]) or _whole(match[2], range(7)))
        for column, heading in enumerate(sheet.headings[:100])
        if (match := _PART_OF_MONTH.fullmatch(heading[:30])) and month_named(match[1])
    }
    for name, each in (("dekad", 3), ("pentad", 6)):
        if list(parts.values()) == list(product(range(1, 13), range(1, each + 1))):
            return name, {column: number for number, column in enumerate(parts, 1)}
    return None


def numbered(sheet: Sheet, lengths: tuple[int, ...], names: str) -> dict[int, int]:
    """Columns that are numbered throughout, like D1 to D31; `names` is a pattern for the D."""
    runs: dict[str, dict[int, int]] = defaultdict(dict)
    for column, heading in enumerate(sheet.headings):
        match = re.fullmatch(r"(\D*)(\d{1,3})(\D*|:00)", split_brackets(heading)[0])
        if match and sheet.holds_numbers(column):
            name = " ".join(words(match[1] + " " + match[3].replace(":00", "h")))
            runs[name][column] = int(match[2])
    whole = {
        name: run
        for name, run in runs.items()
        if len(run) in lengths
        and sorted(run.values()) == list(range(low := min(run.values()), low + len(run)))
        and (low == 1 or (low, len(run)) == (0, 24))
        and (re.fullmatch(names, name) or (names.startswith("|") and names_rain(name)))
    }
    return _one_run(sheet, whole)


def _one_run(sheet: Sheet, runs: dict[str, dict[int, int]]) -> dict[int, int]:
    runs = {name: run for name, run in runs.items() if not name or role_of(name) != "aside"}
    if len(runs) > 1:
        raise InputError(
            f"{sheet.label} has several sets of columns by time "
            f"({listing(sheet.headings[min(run)] for run in runs.values())}); keep one."
        )
    return next(iter(runs.values()), {})


def _with_years(sheet: Sheet, down: Columns, months: dict[int, int]) -> Columns:
    """The columns that go with a column for each month: the year, and perhaps the day."""
    before = [c for c in range(min(months)) if sheet.roles[c] != "code"]
    year = {"year": down["year"]} if "year" in down else _giving(sheet, "year", before)
    within = [(part, down[part]) for part in _WITHIN_MONTH if part in down]
    return year | dict(within[:1])


def _dates_across(sheet: Sheet) -> Headings | None:
    columns = list(_headed(sheet, is_date))
    if not columns or not heads_dates(sheet.headings):
        return None
    for column in sorted(set(range(columns[0], columns[-1])) - set(columns)):
        if sheet.roles[column] is None:
            raise InputError(f"{sheet.label}: '{sheet.headings[column]}' is not a date; {ADVICE}.")
    return "date", dict.fromkeys(columns, 0)


def in_english(sheet: Sheet, found: Findings) -> Sheet | None:
    """With the months' names translated, if the headings or a column have them in any language."""
    if renamed := translated(sheet.headings[:200]):
        sheet = replace(sheet, headings=[renamed[1].get(x, x) for x in sheet.headings])
    else:
        worded = [c for c in range(min(len(sheet.headings), 10)) if not sheet.holds_numbers(c)]
        if not (
            renamed := next(filter(None, (translated(sheet.present([c])) for c in worded)), None)
        ):
            return None
        sheet = replace(sheet, texts=[renamed[1].get(text, text) for text in sheet.texts])
    found.add(f"months are named in {renamed[0]}", "translated")
    return sheet
