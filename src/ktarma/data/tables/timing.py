"""The period of each value, from the times down a table's rows and across its columns."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ktarma.core.dates import ADVICE, may_be_date, read_counted, read_dates
from ktarma.core.errors import InputError
from ktarma.core.periods import Period
from ktarma.data import seasons
from ktarma.data.field import Findings, Ints, Request, listing
from ktarma.data.numbers import is_number
from ktarma.data.tables.headings import names_only_rain, split_brackets
from ktarma.data.tables.remarks import filled_down, without_remarks
from ktarma.data.tables.sheet import Flags, Sheet
from ktarma.data.tables.steps import Parts, calendar_years, periods_of
from ktarma.data.tables.time_parts import (
    READERS,
    Columns,
    Headings,
    find_parts,
    in_english,
    numbered,
    years_across,
)
from ktarma.data.timesteps import Lengths, Times, days_in, month_at, whole_months

_CLOCK = ("hour", "minute")
_DAY_NAMES = r"d|day|dy|dia|jour|tag|tgl|日"
_DEKAD_NAMES, _PENTAD_NAMES = r"de[ck](ad[ae]?)?|das(arian)?", r"pen(t|tad[ae]?)?"


@dataclass(frozen=True)
class Timing:
    """`start` and `length` broadcast to (row, column). A day that does not exist has no length."""

    sheet: Sheet  # without its remarks
    start: Times
    length: Lengths
    step: str
    keys: list[int]  # the columns that give a row's time
    across: list[int]  # the columns whose heading gives a time
    season: Period | None = None  # of totals, whose periods are then its first months

    def __getitem__(self, rows: Flags) -> "Timing":
        start = self.start[rows] if len(self.start) == len(rows) else self.start
        length = self.length[rows] if len(self.length) == len(rows) else self.length
        return replace(self, sheet=self.sheet[rows], start=start, length=length)


def find_timing(sheet: Sheet, found: Findings, *, yearly: bool = False) -> Timing | None:
    """None for a table with no dates. Only if `yearly` may it have a value a year."""
    sheet, timing = filled_down(sheet, found), None
    try:
        timing = _timing(sheet, found, yearly)
    except InputError:
        if not (english := in_english(sheet, found)):
            raise
        return _timing(english, found, yearly)
    if (timing is None or timing.step == "years") and (english := in_english(sheet, found)):
        return _timing(english, found, yearly)
    return timing


def _timing(sheet: Sheet, found: Findings, yearly: bool) -> Timing | None:
    down, across = find_parts(sheet)
    if not across and list(down) == ["year"] and "rain" not in sheet.told:
        across = _parts_of_year(sheet)
    if yearly and (timing := _yearly(sheet, down, across, found)):
        return timing
    if not across and "date" not in down and len(down) < 2:
        _refuse_half_dates(sheet)
        return None
    sheet = _without_remarks(sheet, down, across, found)
    parts = _read_down(sheet, down, found)
    across = across or (None if "rain" in sheet.told else _parts_of_month(sheet, parts))
    if across:
        parts |= _read_across(sheet, across, found)
    sheet.check_widths(may_end_early=_running_rows(sheet, parts, across))
    if "year" in parts and "month" in parts and "date" not in down:
        columns = [down["year"]] if "year" in down else list(across[1] if across else [])
        heading = sheet.layout.years or sheet.headings[columns[0]]
        written = sheet.present(columns) if "year" in down else [sheet.headings[columns[0]]]
        parts["year"] = calendar_years(
            parts["year"], parts["month"], heading, written, sheet.label, found
        )
    if "year" not in parts:
        parts["year"] = _year_in_title(sheet, found)
    months = (
        np.unique(12 * parts["year"] + parts.get("month", 1) - 1)
        if yearly and "month" in parts
        else ()
    )
    if len(months) > 2 and not (np.diff(months) % 12).any() and np.ptp(parts.get("day", 0)) < 3:
        start, length, step = (
            *whole_months(12 * parts["year"] + parts["month"] - 1),
            "dates a year apart",
        )
    else:
        start, length, step = periods_of(parts, sheet.label, found)
    keys = list(dict.fromkeys(down.values()))
    return Timing(sheet, start, length, step, keys, list(across[1]) if across else [])


def _yearly(sheet: Sheet, down: Columns, across: Headings | None, found: Findings) -> Timing | None:
    """A row a year, or a column a year, with nothing that divides it."""
    if not down and not across and len(years := years_across(sheet)) > 2:
        across = "year", years
    elif (
        across
        or list(down) != ["year"]
        or (
            len(sheet) > 2 * len(sheet.present([down["year"]]))
            and not (
                sheet.columns("place", "code", "area", "lat")
                or len(sheet.columns("year", "water_year")) > 1
            )
        )
    ):
        return None
    sheet = _without_remarks(sheet, down, across, found)
    sheet.check_widths()
    parts = _read_across(sheet, across, found) if across else _read_down(sheet, down, found)
    columns = list(across[1]) if across else []
    return Timing(sheet, *whole_months(12 * parts["year"]), "years", list(down.values()), columns)


def _refuse_half_dates(sheet: Sheet) -> None:
    if timed := sheet.columns("date", "year", "month"):
        raise InputError(
            f"{sheet.where(0, timed[0])}: '{sheet.text(0, timed[0])[:60]}' does not give a year "
            f"and a month; {ADVICE}, or give columns year and month."
        )


def _without_remarks(
    sheet: Sheet, down: Columns, across: Headings | None, found: Findings
) -> Sheet:
    if not down and across:
        return without_remarks(sheet, sheet.rows_with(list(across[1]), is_number), [0], found)
    tests: dict[int, Callable[[str], object]] = (
        {down["date"]: may_be_date}
        if "date" in down
        else {column: READERS[part] for part, column in down.items() if part not in _CLOCK}
    )
    keyed = np.all([sheet.where_true(column, test) for column, test in tests.items()], axis=0)
    return without_remarks(sheet, keyed, list(tests), found)


def _dated(dates: tuple[Ints, Ints, Ints]) -> Parts:
    months, day, minute = dates
    parts = {"year": months // 12, "month": months % 12 + 1, "day": day}
    return parts | ({"minute": minute} if minute.any() else {})


def _read_down(sheet: Sheet, down: Columns, found: Findings) -> Parts:
    parts: Parts = {}
    for part, column in down.items():
        texts, position = sheet.distinct(column)
        where = sheet.where_text(column)
        if part == "date" and (counted := read_counted(texts, sheet.roles[column])):
            read = counted
        elif part in ("date", "end"):
            read = _dated(read_dates(texts, where, found))
            read = {f"end {k}": v for k, v in read.items()} if part == "end" else read
        elif "date" in down and part not in _CLOCK and np.max(parts.get("day", 2)) > 1:
            continue  # the date has said it
        elif None not in (numbers := [READERS[part](text) for text in texts]):
            read = {part: np.array(numbers, np.int32)}
        elif part in _CLOCK:
            continue  # a time of reading, noted on some days; hours without one would clash
        else:
            at, name = numbers.index(None), part.replace("year", "four-digit year", part == "year")
            raise InputError(f"{where(at)}: '{texts[at][:60]}' is not a {name.replace('_', ' ')}.")
        parts |= {name: values[position, None] for name, values in read.items()}
    return parts


def _read_across(sheet: Sheet, across: Headings, found: Findings) -> Parts:
    part, numbers = across
    if part != "date":
        return {part: np.array([list(numbers.values())], np.int32)}
    texts = [split_brackets(sheet.headings[column])[0] for column in numbers]
    dates = read_dates(texts, lambda _: f"{sheet.label}, headings", found)
    return {name: values[None] for name, values in _dated(dates).items()}


def _parts_of_year(sheet: Sheet) -> Headings | None:
    return _first_run(
        sheet,
        ("day_of_year", (365, 366), f"|doy|x|{_DAY_NAMES}"),
        ("dekad", (36,), f"|d|x|{_DEKAD_NAMES}"),
        ("pentad", (72, 73), f"|p|x|{_PENTAD_NAMES}"),
    )


def _parts_of_month(sheet: Sheet, parts: Parts) -> Headings | None:
    """Columns that divide each row's month, or its day."""
    if "month" not in parts or {"dekad", "pentad"} & set(parts):
        return None
    if "day" in parts and parts["day"].max() > 1:
        return _first_run(sheet, ("hour", (24,), r"h|hr|hour|hora"))
    if named := _first_run(
        sheet,
        ("day", (31,), _DAY_NAMES),
        ("dekad", (3,), _DEKAD_NAMES),
        ("pentad", (6,), _PENTAD_NAMES),
    ):
        return named
    # Any 31 numbered columns may be places; days have no rain on the 30th of February.
    if days := numbered(sheet, (31,), ".*"):
        beyond = np.array([list(days.values())]) > days_in(12 * parts["year"] + parts["month"] - 1)
        values = sheet.numbers(list(days), traces=True)[beyond]
        is_bare = sheet.headings[min(days)].isdecimal()
        if (beyond.any() or is_bare) and not ((values > 0) & (values < 888)).any():
            return "day", days
    return None


def _first_run(sheet: Sheet, *kinds: tuple[str, tuple[int, ...], str]) -> Headings | None:
    runs = ((part, numbered(sheet, lengths, names)) for part, lengths, names in kinds)
    return next(((part, run) for part, run in runs if run), None)


def _running_rows(sheet: Sheet, parts: Parts, across: Headings | None) -> Flags | None:
    """The rows that may stop short: a month at its last day, or the year that is running."""
    if not across or across[0] not in ("month", "day") or "year" not in parts:
        return None
    first, last = min(across[1]), max(across[1])
    if last + 1 < len(sheet.headings) and not sheet.separator.strip(" "):
        return None  # a total could have slid into a blank
    latest = parts["year"][:, 0]
    if across[0] == "month":
        return (latest == latest.max()) & (sheet.widths <= last) & ("day" not in parts)
    latest = 12 * latest + parts["month"][:, 0] - 1
    return (sheet.widths == first + days_in(latest)) | (latest == latest.max())


def _year_in_title(sheet: Sheet, found: Findings) -> Ints:
    """A yearbook's page has a column a month, under its year. Or the file is named for it."""
    for text in (f"{sheet.name} {sheet.title}", Path(sheet.label).stem):
        years = set(re.findall(r"(?<![\d.])(?:1[89]|20)\d\d(?![\d.])", text))
        if len(years) == 1 and not sheet.columns("year", "water_year"):
            found.add("no column gives the year", "read from the title or the file's name")
            return np.array([[int(years.pop())]])
        if years:
            break
    raise InputError(f"{sheet.label} has a column for each month; head its years 'year'.")


def in_season(timing: Timing, request: Request) -> Timing:
    """Each value moved to its season's first month, without other seasons' rows and columns."""
    timing, stated = _of_one_season(timing, request)
    sheet, months = timing.sheet, month_at(timing.start)
    names = [sheet.name, sheet.title, Path(sheet.label).name]
    season = seasons.decided(stated, names, sheet.label, request)
    if timing.step == "years":
        ending = any(re.search(r"(?<!cal)end", sheet.headings[c], re.I) for c in timing.keys)
        first = seasons.of_years(months // 12, season, request.found, ending=ending)
    else:
        first = seasons.of_stamps(months, season, request.found)
    start, length = whole_months(first)
    return replace(timing, start=start, length=length, step="seasonal", season=season)


def _of_one_season(timing: Timing, request: Request) -> tuple[Timing, Period | None]:
    sheet = timing.sheet
    for column in sheet.columns("water_year", "date", None):
        texts = [] if sheet.holds_numbers(column) else sheet.present([column])
        named = {text: seasons.split_season(text) for text in texts}
        if any(season and not rest for season, rest in named.values()):
            season = _one([each[0] for each in named.values()], sheet.label, request)
            rows = sheet.where_true(
                column, {t for t in texts if named[t][0] == season}.__contains__
            )
            return replace(timing[rows], keys=[*timing.keys, column]), season
    headed = {c: seasons.split_season(sheet.headings[c]) for c in sheet.columns(None, "summary")}
    alone = [
        not rest or rest[0] in "([" or names_only_rain(rest) for s, rest in headed.values() if s
    ]
    if not any(alone) and len(alone) < max(len(headed), 1):
        return timing, None  # as for a station called SON LA
    season, headings = (
        _one([s for s, _ in headed.values()], sheet.label, request),
        [*sheet.headings],
    )
    for column, (own, rest) in headed.items():
        if own == season:
            headings[column] = rest if rest and rest[0] not in "([" else f"rain {rest}".strip()
        elif own or sheet.holds_numbers(column):
            headings[column] = ""
    return replace(timing, sheet=replace(sheet, headings=headings)), season


def _one(named: list[Period | None], label: str, request: Request) -> Period:
    held = [season for season in dict.fromkeys(named) if season]
    if request.season in held:
        return held[held.index(request.season)]
    if len(held) > 1:
        names = listing(season.name for season in held)
        raise InputError(f"{label} holds several seasons ({names}); set `season` to one.")
    return held[0]
