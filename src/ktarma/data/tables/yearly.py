"""A table with a value a year, as the totals of a season."""

import re
from dataclasses import replace
from pathlib import Path

from ktarma.core.errors import InputError
from ktarma.core.periods import Period
from ktarma.data import seasons
from ktarma.data.field import listing
from ktarma.data.tables.headings import names_only_rain
from ktarma.data.tables.timing import Timing
from ktarma.data.timesteps import month_at, whole_months
from ktarma.data.values.request import Request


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
