"""Any table: from its cells to its times, its places, its values and so to Readings."""

import re
from dataclasses import replace
from itertools import product

import numpy as np

from ktarma.core.dates import ADVICE
from ktarma.core.errors import InputError
from ktarma.core.months import format_month
from ktarma.data.field import UNNAMED, Cells, Findings, Floats, Ints, Request, folded, listing
from ktarma.data.files import limits
from ktarma.data.numbers import is_trace
from ktarma.data.quality import blank_lone_code
from ktarma.data.tables.amounts import in_millimetres, without_codes
from ktarma.data.tables.choosing import (
    ALSO_PLACES,
    OtherTable,
    adds_up,
    choose_columns,
    choose_rows,
    holds_codes,
    value_columns,
)
from ktarma.data.tables.headings import is_total, names_only_rain, split_brackets, words
from ktarma.data.tables.places import name_columns, read_places
from ktarma.data.tables.readings import Readings
from ktarma.data.tables.remarks import note_unread
from ktarma.data.tables.sheet import Sheet
from ktarma.data.tables.timing import Timing, find_timing, in_season
from ktarma.data.timesteps import DAY, month_at
from ktarma.data.units import parse_units
from ktarma.data.variables import matching

Places = tuple[Cells, Ints]  # and the position in them of each row, or of each column

_NO_PLACE = re.compile(r"(sheet|tabelle|feuil|hoja|planilha|data|year)?[-–_ /\d]*", re.IGNORECASE)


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
    cells, place = places or (Cells.named([UNNAMED]), np.zeros((1, 1), int))
    readings = Readings(
        sheet.label,
        cells,
        place,
        timing.start,
        timing.length,
        amount,
        sheet.row_numbers[:, None],
        {column + 1: sheet.headings[column] for column in columns},
        split_brackets(sheet.headings[columns[0]])[1],
        season=timing.season,
    )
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
        own, first = (
            sheet.where_true(column, name.__eq__),
            (timing.across or value_columns(timing))[-1:],
        )
        values = np.nansum(sheet.numbers(first, traces=True), axis=1)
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
