"""Finding the row of headings below any titles."""

from collections.abc import Sequence
from functools import lru_cache

from ktarma.core.dates import YEARS, is_date
from ktarma.core.month_names import month_named
from ktarma.data.tables.headings import role_of
from ktarma.data.values.numbers import is_gap, is_number, split_unit
from ktarma.data.values.units import parse_units

ROWS_SEARCHED = 100
CELLS_SEARCHED = 60
_LONGEST_DATUM = 50


@lru_cache(4096)
def is_datum(text: str) -> bool:
    return len(text) <= _LONGEST_DATUM and (is_number(split_unit(text)[0]) or is_date(text))


def heads_dates(cells: Sequence[str]) -> bool:
    """Whether the row heads dated data: it names a time column, or is itself a run of dates."""
    cells = cells[:CELLS_SEARCHED]
    filled = [cell for cell in cells if cell]
    dates = [cell for cell in filled if len(cell) > 4 and is_datum(cell) and is_date(cell)]
    years = [int(cell) for cell in filled if cell.isdecimal() and _is_key(cell) and len(cell) == 4]
    years *= len(years) == sum(map(is_datum, filled))
    return len(filled) > 1 and (
        any(role_of(cell) in ("date", "year", "water_year", "month") for cell in filled)
        or sum(month_named(cell) is not None for cell in filled) >= 12
        or (len(years) >= 3 and years == list(range(years[0], years[0] + len(years))))
        or (len(dates) >= 3 and sum(map(is_datum, filled)) == len(dates))
    )


def _above_unnamed_dates(rows: Sequence[Sequence[str]]) -> int | None:
    """pandas leaves the heading of dates or years empty, and its other headings may be numbers."""
    for at, row in enumerate(rows[:20]):
        cells = row[:CELLS_SEARCHED]
        key = next((c for c, cell in enumerate(cells) if is_datum(cell) and _is_key(cell)), None)
        if key is None or at == 0:
            continue
        last = [cell for c, cell in enumerate(cells) if c != key][-1:]
        if not last or not (is_datum(last[0]) or is_gap(last[0])):
            continue  # a line such as 'Exported, 2021-03-04'
        top = at
        while top and len(rows[top - 1]) > key and not rows[top - 1][key]:
            top -= 1
        # Titles may stand above the headings, and a row of units below.
        named = [sum(bool(c) and not parse_units(c.strip("()[]")) for c in r) for r in rows[:at]]
        return max(reversed(range(top, at)), key=named.__getitem__, default=None)
    return None


def _is_key(text: str) -> bool:
    return is_date(text) or (len(text) == 4 and text.isdecimal() and int(text) in YEARS)


def find_header(rows: Sequence[Sequence[str]]) -> int | None:
    """The position of the headings among a table's first rows."""
    filled = [sum(map(bool, cells)) for cells in rows]
    words = [sum(bool(c) and not is_datum(c) for c in cells[:CELLS_SEARCHED]) for cells in rows]
    usual = sorted(filled[len(rows) // 2 :])[len(rows) // 4] if rows else 0
    wide = [at for at in range(len(rows)) if 2 * filled[at] > usual]
    data = [at for at in wide if any(map(is_datum, rows[at][:CELLS_SEARCHED]))]
    # A row of data may run on into the headings of a table beside it.
    keyed = {at for at in data if at and is_date(rows[at][0]) and is_date(rows[at - 1][0])}
    if dated := [at for at in wide if at not in keyed and heads_dates(rows[at])]:
        # A sentence split at its spaces may hold the word 'month', but is not as wide as the data.
        widths = {len(rows[at]) for at in data if at not in dated}
        return max(dated, key=lambda at: (len(rows[at]) in widths, filled[at], words[at]))
    if (header := _above_unnamed_dates(rows)) is not None:
        return header
    wordy = [at for at in wide if at not in data and not all(map(is_gap, rows[at]))]
    if not data:
        return next((at for at in wordy if any(map(role_of, filter(None, rows[at])))), None)
    # Lines like "Elevation,2200" above the headings hold numbers, but are unlike the body.
    shapes = [(filled[at], is_datum(rows[at][0])) for at in data]
    start = data[shapes.index(shapes[len(data) // 2])]
    above = [at for at in wordy if at < start]
    return max(
        above,
        key=lambda at: (filled[at], sum(role_of(c) is not None for c in rows[at] if c), at),
        # Tables at the side make the rows of data wider than their headings.
        default=next((at - 2 for at in sorted(keyed)[:1] if at > 1 and words[at - 2] > 1), None),
    )
