"""Picking the wanted variable out of a workbook's sheets, a table's rows and its columns."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from ktarma.core.errors import InputError
from ktarma.data.field import Cells, Floats, Request, folded, listing
from ktarma.data.numbers import is_gap
from ktarma.data.tables.headings import (
    names_only_rain,
    names_other_weather,
    names_rain,
    role_of,
    split_brackets,
    words,
)
from ktarma.data.tables.sheet import Sheet
from ktarma.data.tables.timing import Timing
from ktarma.data.variables import matching

ALSO_PLACES = ("Sum", "Ann", "SUM", "ANN", "Suma", "Soma", "Media", "Rata")  # words for a total
_WEATHER = "other weather"
_FEWEST_VALUES = 12  # to judge a column by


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
