"""Picking the wanted variable out of a workbook's sheets, a table's rows and its columns."""

from ktarma.core.errors import InputError
from ktarma.data.field import Cells, listing
from ktarma.data.tables.headings import (
    names_only_rain,
    names_other_weather,
    names_rain,
    role_of,
    split_brackets,
)
from ktarma.data.tables.places import folded
from ktarma.data.tables.sheet import Sheet
from ktarma.data.tables.timing import Timing
from ktarma.data.values.numbers import is_gap
from ktarma.data.values.request import Request
from ktarma.data.values.variables import matching


def _named(names: list[str], request: Request) -> list[int]:
    if request.variable is None:
        return [at for at, name in enumerate(names) if names_rain(name)]
    for spellings in (names, [split_brackets(name)[0] for name in names]):
        if matches := matching(request.variable, spellings):
            return [at for at, name in enumerate(spellings) if name in matches]
    return []


def _not_one(label: str, names: list[str], request: Request, other_way: str = "") -> InputError:
    has = listing((name[:60] for name in names), 20) or "no column of numbers"
    if request.variable is None:
        return InputError(f"Set `variable` to the rainfall in {label} (found: {has}){other_way}.")
    return InputError(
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
    names = [sheet.headings[column] for column in columns]
    # Columns of text come second, so that what is wrong in one is reported by row.
    named = [columns[at] for at in _named(names, request)] or _named(sheet.headings, request)
    if len(named) == 1:
        if request.variable is None and len(columns) > 1:
            if not has_places and _may_be_places(sheet, named[0], columns):
                raise _not_one(sheet.label, names, request, ", or to rain if each is a place")
            request.found.add(
                "`variable` is not set", f"read the column {sheet.headings[named[0]]}"
            )
        return named, False

    says_rain = request.rain and request.variable is not None and names_rain(request.variable)
    is_chosen |= says_rain or (request.rain and request.variable is None)
    rainy = [c for c in columns if not (request.rain and names_other_weather(sheet.headings[c]))]
    if (named or len(rainy) < len(columns)) and not (says_rain and not has_places):
        # Beside a temperature, an unknown heading may be a place or more weather.
        other_way = ", or to rain if each column of rain is a place"
        raise _not_one(sheet.label, names, request, "" if has_places or not rainy else other_way)
    if len(rainy) < len(columns):
        rainy = [c for c in rainy if names_rain(sheet.headings[c])] or rainy
    series = [column for column in rainy if sheet.roles[column] is None] or rainy
    if len(rainy) == 1 and is_chosen and (has_places or _names_no_place(sheet, rainy[0])):
        return rainy, False
    listed = set() if wanted is None else set(map(folded, wanted.name))
    is_chosen |= any(folded(split_brackets(name)[0]) in listed for name in names)
    if series and is_chosen and not has_places:
        return series, True
    raise _not_one(sheet.label, names, request)


def _names_no_place(sheet: Sheet, column: int) -> bool:
    heading = sheet.headings[column]
    is_value = sheet.roles[column] == "summary" or heading == "0" or names_only_rain(heading)
    return is_value or bool(sheet.name) or sheet.column("variable") is not None


def _may_be_places(sheet: Sheet, rain: int, columns: list[int]) -> bool:
    """Beside 'Shimla rain', a column 'Kullu' may well be rain too; and PR may be Paraná."""
    others = [c for c in columns if c != rain and not all(map(is_gap, sheet.present([c])))]
    weather = [names_other_weather(sheet.headings[column]) for column in others]
    heading = sheet.headings[rain]
    return not (all(weather) or (names_only_rain(heading) and (len(heading) > 4 or any(weather))))
