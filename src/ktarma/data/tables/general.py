"""Any table: from its cells to its times, its places, the wanted variable and so to Readings."""

import re
from collections.abc import Collection
from dataclasses import replace
from itertools import product

import numpy as np

from ktarma.core.dates import ADVICE
from ktarma.core.errors import InputError
from ktarma.core.months import format_month
from ktarma.data.field import UNNAMED, Cells, Findings, Floats, Request, folded, listing
from ktarma.data.files import limits
from ktarma.data.numbers import is_gap, is_trace
from ktarma.data.quality import blank_lone_code
from ktarma.data.tables.headings import (
    is_total,
    names_only_rain,
    names_other_weather,
    names_rain,
    role_of,
    split_brackets,
    words,
)
from ktarma.data.tables.loading import note_unread
from ktarma.data.tables.places import name_columns, read_places
from ktarma.data.tables.readings import Places, Readings, as_read, in_millimetres, without_codes
from ktarma.data.tables.sheet import Sheet
from ktarma.data.tables.timing import Timing, find_timing, in_season
from ktarma.data.timesteps import DAY, month_at
from ktarma.data.units import parse_units
from ktarma.data.variables import matching

_NO_PLACE = re.compile(r"(sheet|tabelle|feuil|hoja|planilha|data|year)?[-–_ /\d]*", re.IGNORECASE)

ALSO_PLACES = ("Sum", "Ann", "SUM", "ANN", "Suma", "Soma", "Media", "Rata")  # words for a total
_WEATHER = "other weather"
_FEWEST_VALUES = 12  # to judge a column by


def read_general(sheet: Sheet, request: Request, wanted: Cells | None) -> Readings:
    """`wanted` are the cells that a covariate is read for."""
    found = request.found
    timing = dated(sheet, found, yearly=request.rain)
    if "year" in timing.step:
        timing = in_season(timing, request)
    timing, variable = choose_rows(timing, request)
    timing, places = row_places(timing, found)
    sheet, columns, are_places = timing.sheet, timing.across, False
    is_chosen = bool(variable) or _is_named_for_variable(sheet, request)
    if not columns:
        columns, are_places = choose_columns(
            timing, request, wanted, has_places=places is not None, is_chosen=is_chosen
        )
    if are_places:
        places = _column_places(sheet, columns, found)
        note_unread(sheet, columns + timing.keys, found)
    elif places is None and not _is_named_for_variable(sheet, request):
        places = _sheet_place(sheet)
    _describe(timing, columns, variable, are_places, found)
    return readings_of(timing, places, columns, variable, request)


def dated(sheet: Sheet, found: Findings, *, yearly: bool = False) -> Timing:
    timing = find_timing(sheet, found, yearly=yearly)
    if timing is None:
        headings = listing(heading[:60] for heading in sheet.headings)
        raise OtherTable(
            f"{sheet.label} has no dates (its columns: {headings}); head a column "
            f"'date' and {ADVICE}, or give columns year and month."
        )
    return timing


def readings_of(
    timing: Timing, places: Places | None, columns: list[int], variable: str, request: Request
) -> Readings:
    sheet = timing.sheet
    amount = sheet.numbers(columns, traces=request.rain)
    places = places or (Cells.named([UNNAMED]), np.zeros((1, 1), int))
    readings = as_read(sheet, places, (timing.start, timing.length), amount, columns)
    units = split_brackets(sheet.headings[columns[0]])[1]
    readings = replace(readings, units=units, season=timing.season)
    without_codes(readings, request)
    if request.rain:
        blank_lone_code(amount, request.found, monthly=timing.step in ("monthly", "seasonal"))
    _blank_absent_days(timing, amount, columns)
    if not request.rain:
        return readings
    if (traces := sheet.rows_with(sheet.written(columns), is_trace)).any():
        months = month_at(readings.spread(timing.start)[traces])
        request.found.add("a trace of rain", "read as 0 mm", np.unique(months))
    readings = in_millimetres(readings, sheet, columns, variable, request)
    return _with_accumulations(readings, timing, request.found)


def row_places(timing: Timing, found: Findings) -> tuple[Timing, Places | None]:
    """The table without its rows of totals, and the rows' places if it names any."""
    columns = name_columns(timing.sheet) or _unheaded_names(timing, found)
    # An id that changes with every row numbers the rows, unless each row is a whole series.
    columns = [c for c in columns if not (timing.keys and _counts_rows(timing.sheet, c))]
    sheet = timing.sheet
    names = {" ".join(words(text)) for text in sheet.present(columns)}
    totals = sheet.rows_with(columns, lambda text: is_total(text, names))
    for column, name in product(columns, set(ALSO_PLACES) & set(sheet.present(columns))):
        own, last = sheet.where_true(column, name.__eq__), timing.across or value_columns(timing)
        values = np.nansum(sheet.numbers(last[-1:], traces=True), axis=1)
        if not adds_up(np.array([values[own].sum(), values[~totals].sum()]), 0):
            totals &= ~own
    if totals.any() and not totals.all():
        found.add("rows of totals or means over places", "skipped")
        timing = timing[~totals]
    places = read_places(timing.sheet, columns, found)
    return timing, places and (places[0], places[1][:, None])


def _counts_rows(sheet: Sheet, column: int) -> bool:
    return sheet.headings[column].lower() == "id" and len(sheet.present([column])) == len(sheet) > 1


def _unheaded_names(timing: Timing, found: Findings) -> list[int]:
    """Where most times come more than once, columns of text must be what tells places apart."""
    sheet = timing.sheet
    if sheet.columns("lat", "lon"):
        return []
    unnamed = range(next((c for c, text in enumerate(sheet.headings) if text), 1))
    timed = {*timing.keys, *timing.across}
    columns = [
        c
        for c in [*unnamed, *sheet.columns(None)]
        if c not in timed and not sheet.holds_numbers(c) and sheet.roles[c] != "variable"
    ][::-1]
    repeat = not timing.keys or len(np.unique(timing.start[:, 0])) <= 0.75 * len(sheet)
    if repeat and not columns:  # stations may have only numbers
        free = set(value_columns(timing)) - {*timed, *sheet.parsed, *sheet.told.get("rain", ())}
        return [column for column in sorted(free) if holds_codes(sheet.sample(column))]
    if not repeat and columns:
        names = listing(sheet.headings[column][:60] for column in columns)
        found.add(f"columns of text ({names})", "not taken for names of places")
        return []
    return columns


def _column_places(sheet: Sheet, columns: list[int], found: Findings) -> Places:
    names = []
    for column in columns:
        heading = sheet.owners[column] if any(sheet.owners) else sheet.headings[column]
        limits.check_name(heading, f"{sheet.label}, row {sheet.heading_row}")
        name, bracketed = split_brackets(heading)
        has_unit = parse_units(bracketed) or bracketed.startswith("°")
        names.append(name if has_unit else heading)
    spelt = {folded(name): name for name in names[::-1]}
    position = {name: at for at, name in enumerate(spelt)}
    found.add("no column is named for the variable", "read each as a place", places=names)
    return Cells.named(list(spelt.values())), np.array([[position[folded(name)] for name in names]])


def _is_named_for_variable(sheet: Sheet, request: Request) -> bool:
    if request.variable is not None and matching(request.variable, [sheet.name]):
        return True
    return request.rain and names_only_rain(sheet.name)


def _sheet_place(sheet: Sheet) -> Places | None:
    """A sheet a station. Sheets named for years, or not named at all, are parts of one series."""
    is_code = sheet.name.isdecimal() and len(sheet.name) != 4
    if _NO_PLACE.fullmatch(sheet.name) and not is_code:
        return None
    limits.check_name(sheet.name, sheet.label)
    return Cells.named([sheet.name]), np.zeros((1, 1), int)


def _blank_absent_days(timing: Timing, amount: Floats, columns: list[int]) -> None:
    """Tables with 31 days to every month put a blank or a zero on the 30th of February."""
    if not (absent := timing.length == 0 * DAY).any():
        return
    absent = np.broadcast_to(absent, amount.shape)
    if len(wrong := np.argwhere(absent & (np.abs(amount) > 0))):
        row, at = wrong[0]
        start = np.broadcast_to(timing.start, amount.shape)[row, at]
        raise InputError(
            f"{timing.sheet.where(row, columns[at] if timing.across else None)} does not give a "
            f"day that exists in {format_month(int(month_at(start)))}; correct or remove it."
        )
    amount[absent] = np.nan


def _with_accumulations(readings: Readings, timing: Timing, found: Findings) -> Readings:
    """Where a column counts the days that a reading covers, they end on the reading's day."""
    sheet, counts = timing.sheet, timing.sheet.columns("days")
    if timing.step != "daily" or len(counts) != 1 or len(readings.columns) != 1:
        return readings
    days = np.nan_to_num(sheet.numbers(counts), nan=1).clip(1, 366).astype(int)
    if days.max() == 1 or (days > 1).mean() > 0.5:
        return readings
    found.add("totals over several days", "read as ending on their date")
    start = readings.start - (days - 1) * DAY
    # The days under such a total may be written as zeros.
    day = (readings.start - start.min()) // DAY
    keys = readings.place * (day.max() + 1) + day
    firsts, ends = np.sort((keys - days + 1)[days > 1]), np.sort(keys[days > 1])
    under = np.searchsorted(firsts, keys, "right") > np.searchsorted(ends, keys, "right")
    amount = np.where(under & (readings.amount == 0), np.nan, readings.amount)
    return replace(readings, start=start, length=days * readings.length, amount=amount)


def _describe(
    timing: Timing, columns: list[int], variable: str, are_places: bool, found: Findings
) -> None:
    sheet = timing.sheet
    layout = "a column a place" if are_places else "a row a value"
    found.state("format", f"table with {'times across' if timing.across else layout}")
    found.state("step", timing.step)
    if variable or not (are_places or timing.across):
        found.state("variable", variable or sheet.headings[columns[0]])
    used = {*columns, *timing.keys, *name_columns(sheet)}
    used.update(sheet.columns("lat", "lon", "variable", "units"))
    if others := [text[:60] for c, text in enumerate(sheet.headings) if text and c not in used]:
        found.state("ignored", f"columns {listing(others)}")


class OtherTable(InputError):
    """A table has no dates, or nothing that is named for the variable."""


def _named(names: list[str], request: Request) -> list[int]:
    if request.variable is None:
        rain = [at for at, name in enumerate(names) if names_rain(name)]
        # Beside the rain itself, an average is the normal.
        own = [at for at in rain if not {"average", "avg", "mean"} & set(words(names[at]))]
        return own if len(own) == 1 and names_only_rain(names[own[0]]) else rain
    for spellings in (names, [split_brackets(name)[0] for name in names]):
        if matches := matching(request.variable, spellings):
            return [at for at, name in enumerate(spellings) if name in matches]
    return []


def _not_one(label: str, names: list[str], request: Request, other_way: str = "") -> InputError:
    has = listing((name[:60] for name in names), 20) or "no column of numbers"
    if request.variable is None:
        kind = InputError if any(map(names_rain, names)) else OtherTable
        return kind(f"Set `variable` to the rainfall in {label} (found: {has}){other_way}.")
    return (InputError if _named(names, request) else OtherTable)(
        f"There is no single {request.variable} in {label} (found: {has}); correct `variable`."
    )


def choose_sheets(sheets: list[Sheet], request: Request) -> list[Sheet]:
    """The sheets that are named for the variable, else all but totals and other variables."""
    names = [sheet.name for sheet in sheets]
    chosen = _named(names, request)
    if request.variable is None and not any(names_only_rain(names[at]) for at in chosen):
        chosen = []
    chosen = chosen or [
        at
        for at, name in enumerate(names)
        if role_of(name) != "summary" and not (request.rain and names_other_weather(name))
    ]
    if not chosen:
        raise _not_one(sheets[0].label, names, request)
    if others := [name for at, name in enumerate(names) if at not in chosen]:
        request.found.add(f"other sheets ({listing(others)})", "skipped")
        request.found.state("ignored", f"sheets {listing(others)}")
    return [sheets[at] for at in chosen]


def choose_rows(timing: Timing, request: Request) -> tuple[Timing, str]:
    """Where a column names each row's variable: the rows of the wanted one, and its name."""
    sheet = timing.sheet
    for at in (0, 1, 2) if timing.across and not sheet.columns("variable") else ():
        texts = sheet.present([at]) if sheet.headings[at : at + 1] == [""] else []
        if any(map(names_rain, texts)) and all(
            names_rain(x) or names_other_weather(x) for x in texts
        ):
            timing = replace(timing, sheet=replace(sheet, told=sheet.told | {"variable": [at]}))
    column = timing.sheet.column("variable")
    if column is None:
        return timing, ""
    names = list(dict.fromkeys(timing.sheet.present([column])))
    chosen = _named(names, request)
    if len(chosen) != 1:
        raise _not_one(timing.sheet.label, names, request)
    return timing[timing.sheet.where_true(column, names[chosen[0]].__eq__)], names[chosen[0]]


def value_columns(timing: Timing) -> list[int]:
    sheet = timing.sheet
    columns = [c for c in sheet.columns(None, "summary") if c not in timing.keys]
    return [column for column in columns if sheet.holds_numbers(column)]


def choose_columns(
    timing: Timing, request: Request, wanted: Cells | None, *, has_places: bool, is_chosen: bool
) -> tuple[list[int], bool]:
    """The columns of values, and whether each is a place.

    `wanted` are the cells that a covariate is read for. The variable `is_chosen` if its rows or its
    sheet named it.
    """
    sheet, columns = timing.sheet, value_columns(timing)
    if told := sheet.told.get("rain"):
        if has_places and len(told) > 1:
            raise InputError(f"{sheet.label} has a place in each row, so name one column of rain.")
        return told, len(told) > 1
    names = [sheet.headings[column] for column in columns]
    # Columns of text come second, so that what is wrong in one is reported by row.
    named = [columns[at] for at in _named(names, request)] or _named(sheet.headings, request)
    owners = {sheet.owners[column] for column in named if sheet.owners} - {""}
    if named and len(owners) == len(named) and not has_places:
        return named, True
    if len(named) == 1:
        if request.variable is None and len(columns) > 1:
            if not has_places and _may_be_places(
                sheet, named[0], columns, kinds_of(timing, columns)
            ):
                raise _not_one(sheet.label, names, request, ", or to rain if each is a place")
            request.found.add(
                "`variable` is not set", f"read the column {sheet.headings[named[0]]}"
            )
        return named, False

    kinds = kinds_of(timing, columns) if request.rain else {}
    if labels := [column for column, kind in kinds.items() if kind != _WEATHER]:
        for column in labels:
            request.found.add(
                f"'{sheet.headings[column]:.60}' is {kinds[column]}", "not read as rain"
            )
        columns = [column for column in columns if column not in labels]
    says_rain = request.rain and request.variable is not None and names_rain(request.variable)
    is_chosen |= says_rain or (request.rain and request.variable is None)
    rainy = [c for c in columns if not (request.rain and names_other_weather(sheet.headings[c]))]
    rainy = [column for column in rainy if column not in kinds]
    if (named or len(rainy) < len(columns)) and not (says_rain and not has_places):
        # Beside a temperature, an unknown heading may be a place or more weather.
        other_way = ", or to rain if each column of rain is a place"
        raise _not_one(sheet.label, names, request, "" if has_places or not rainy else other_way)
    if len(rainy) < len(columns):
        rainy = [c for c in rainy if names_rain(sheet.headings[c])] or rainy
    series = [column for column in rainy if not _is_total(sheet, column, rainy)] or rainy
    if len(rainy) == 1 and is_chosen and (has_places or _names_no_place(sheet, rainy[0])):
        return rainy, False
    listed = set() if wanted is None else set(map(folded, wanted.name))
    is_chosen |= any(folded(split_brackets(name)[0]) in listed for name in names)
    if series and is_chosen and not has_places:
        return series, True
    raise _not_one(sheet.label, names, request)


def _is_total(sheet: Sheet, column: int, columns: list[int]) -> bool:
    if sheet.roles[column] is None or sheet.headings[column] not in ALSO_PLACES:
        return sheet.roles[column] is not None
    totals = np.nansum(sheet.numbers(columns, traces=True), axis=0)
    return adds_up(totals, columns.index(column))


def adds_up(totals: Floats, own: int) -> bool:
    """Whether one of several places' totals is the sum of the others."""
    return bool(np.isclose(2 * totals[own], totals.sum(), rtol=0.01))


def kinds_of(timing: Timing, columns: list[int]) -> dict[int, str]:
    """What each column is whose values are unlike rain, if some other column's are like it."""
    kinds = {column: kind_of(timing.sheet.sample(column), timing.step) for column in columns}
    return {column: kind for column, kind in kinds.items() if kind} if "" in kinds.values() else {}


def kind_of(values: Floats, step: str) -> str:
    """Empty if the values could be rain, or are too few to tell."""
    values = values[~np.isnan(values) & (values > -99)]
    if len(values) < _FEWEST_VALUES or not values.any():
        return ""
    changes, is_whole = np.diff(values), (values == values.round()).all()
    distinct = np.unique(values)
    if len(distinct) * _FEWEST_VALUES <= len(values) and not (values == 0).any():
        in_runs = np.count_nonzero(changes) < len(distinct)
        if in_runs or np.ptp(np.unique(values, return_counts=True)[1]) <= 1 < len(distinct):
            return "a constant, a code or a coordinate"
    if is_whole and (changes == 1).any() and (changes[changes > 0] == 1).all() and values.min() > 0:
        return "a counter"
    if is_whole and len(distinct) <= 5 and values.max() <= (1 if np.median(values) == 0 else 9):
        return "a flag"
    if step != "daily" or len(values) < 60 or (values == 0).mean() > 0.05:
        return _WEATHER if (values < 0).mean() > 0.05 and len(distinct) > 9 else ""
    # Daily rain that is never nil, as a region's mean is, still jumps from day to day.
    is_smooth = np.median(np.abs(changes)) < 0.25 * np.median(np.abs(values))
    return _WEATHER if is_smooth or (values < 0).mean() > 0.05 else ""


def holds_codes(values: Floats) -> bool:
    """Whether they could be the numbers of several stations. Single digits could be flags."""
    return "code" in kind_of(values, "") and bool(np.nanmin(values) < np.nanmax(values) > 9)


def _names_no_place(sheet: Sheet, column: int) -> bool:
    heading = sheet.headings[column]
    is_value = sheet.roles[column] == "summary" or heading == "0" or names_only_rain(heading)
    return is_value or bool(sheet.name) or sheet.column("variable") is not None


def _may_be_places(sheet: Sheet, rain: int, columns: list[int], kinds: Collection[int]) -> bool:
    """Beside 'Shimla rain', a column 'Kullu' may well be rain too; and PR may be Paraná."""
    others = [c for c in columns if c != rain and not all(map(is_gap, sheet.present([c])))]
    heading = sheet.headings[rain]
    # Words that it shares with the rain's heading, such as the station, say nothing of a column.
    own = {
        c: " ".join(x for x in words(sheet.headings[c]) if x not in words(heading)) for c in others
    }
    weather = [
        names_other_weather(sheet.headings[c]) or names_other_weather(own[c]) or c in kinds
        for c in others
    ]
    return not (all(weather) or (names_only_rain(heading) and (len(heading) > 4 or any(weather))))
