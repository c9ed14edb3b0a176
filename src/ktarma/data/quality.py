"""The rules for suspect rain: which values are set aside, and which cells are left out."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ktarma.core.errors import InputError
from ktarma.core.months import format_month, format_months
from ktarma.data.field import Field, Note

LEAST_COVERAGE = 0.7  # of the training months, for a cell to be used

# A year of zeros is incredible if the other years give it less than this chance. The months of a
# desert's year are dry together, which that chance ignores, so there it must be far smaller.
_LEAST_CHANCE, _LEAST_CHANCE_IN_A_DESERT = 1e-2, 1e-8
_DESERT_MM = 100  # in the median year
_DRY_SEASON_MM = 100  # a season of zero is incredible where nine in ten of the others have more


def without_zero_years(rain: Field, since: int = 0) -> Field:
    """Make a calendar year of zeros missing where the place's other years make it incredible.

    IMD's grid fills some gaps with zeros, but a desert can have a year without rain. Years that
    end before the month `since` are left as they are.
    """
    if rain.season is not None:
        return _without_zero_seasons(rain, since - rain.season.length + 1)
    before, after = rain.first % 12, -(rain.first + len(rain.values)) % 12
    padded = np.pad(rain.values, ((before, after), (0, 0)), constant_values=np.nan)
    years = padded.reshape(len(padded) // 12, 12, len(rain.cells))
    januaries = rain.first - before + 12 * np.arange(len(years))
    whole = (januaries >= rain.first) & (januaries + 12 <= rain.first + len(rain.values))
    zero, settled = (years == 0).all(axis=1), januaries + 11 < since
    # Where such a year was believed before, so is the next.
    doubted = zero.any(axis=0) & ~zero[settled].any(axis=0)
    doubted[doubted] = _never_so_dry(np.where(zero[:, None, doubted], np.nan, years[..., doubted]))
    notes = list(rain.notes)
    for at in np.flatnonzero(whole & ~settled):
        span = format_months(januaries[at] + np.arange(12))
        for flags, finding, action in (
            (zero[at] & doubted, "zero for a whole year", "treated as missing"),
            (zero[at] & ~doubted, "zero for a whole year", "kept, since the place is so dry"),
            (np.isnan(years[at]).all(axis=0), "empty for a whole year", "treated as missing"),
        ):
            if flags.any():
                places = _names(rain.cells.name[flags])
                notes.append(Note("rainfall", places, span, finding, action))
        years[at][:, zero[at] & doubted] = np.nan
    return replace(rain, values=padded[before : len(padded) - after], notes=tuple(notes))


def _without_zero_seasons(rain: Field, since: int) -> Field:
    totals, starts = rain.values[rain.steps].copy(), rain.months[rain.steps]
    zero, settled = totals == 0, starts < since
    doubted = zero.any(axis=0) & ~zero[settled].any(axis=0) & ((totals > 0).sum(axis=0) > 4)
    if doubted.any():
        wet = np.where(zero, np.nan, totals)[:, doubted]
        doubted[doubted] = np.nanquantile(wet, 0.1, axis=0) > _DRY_SEASON_MM
    if not (zero := zero & doubted).any():
        return rain
    values = rain.values.copy()
    values[rain.steps] = np.where(zero, np.nan, totals)
    places, span = _names(rain.cells.name[doubted]), format_months(starts[zero.any(axis=1)])
    note = Note("rainfall", places, span, "zero for a whole season", "treated as missing")
    return replace(rain, values=values, notes=(*rain.notes, note))


def _never_so_dry(others: np.ndarray) -> np.ndarray:
    """For each place, whether its (year, month, place) values make a year of zeros incredible."""
    known = ~np.isnan(others)
    # Half a dry month is added to each count, so that no chance is nil.
    chance = (((others == 0).sum(axis=0) + 0.5) / (known.sum(axis=0) + 1)).prod(axis=0)
    totals = np.ma.masked_array(np.nansum(others, axis=1), known.sum(axis=1) < 9)
    desert = np.ma.filled(np.ma.median(totals, axis=0), 0) < _DESERT_MM
    return chance < np.where(desert, _LEAST_CHANCE_IN_A_DESERT, _LEAST_CHANCE)


def _names(names: Sequence[str] | np.ndarray, most: int = 600) -> str:
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return "; ".join(names[:most]) + rest


def usable_cells(rain: Field, *, strict: bool = True) -> Field:
    """The training rain, on the cells that have enough of it, or else on all that have any."""
    covered = rain.months[~np.isnan(rain.values).all(axis=1)]
    span = format_months(rain.months)
    if not len(covered):
        raise InputError(
            f"The rainfall has no values in the training months ({span}); check `period`."
        )
    if covered[0] > rain.months[rain.steps][0]:
        raise InputError(
            f"`period.start` is {format_month(rain.first)}, but the rainfall begins in "
            f"{format_month(covered[0])}."
        )
    had_data = np.isfinite(rain.values).sum(axis=0) > 0
    had_rain = (rain.values > 0).sum(axis=0) > 0
    if not had_rain.any():
        raise InputError(f"The rainfall is zero in all the training months ({span}); check it.")
    notes = _left_out(rain, ~had_data, "no data")
    if not strict:
        cells, values = rain.cells[had_data], rain.values[:, had_data]
        return without_zero_years(
            replace(rain, cells=cells, values=values, notes=rain.notes + notes)
        )
    notes += _left_out(rain, had_data & ~had_rain, "never any rain")
    rain = without_zero_years(
        replace(
            rain,
            cells=rain.cells[had_rain],
            values=rain.values[:, had_rain],
            notes=rain.notes + notes,
        )
    )
    kept = (~np.isnan(rain.values[rain.steps])).mean(axis=0) >= LEAST_COVERAGE
    steps = "seasons" if rain.season else "months"
    finding = f"rain for under {LEAST_COVERAGE:.0%} of the training {steps}"
    if not kept.any():
        raise InputError(
            f"Every cell has {finding} ({span}); the rainfall ends in "
            f"{format_month(covered[-1])}, so check `period`."
        )
    notes = rain.notes + _left_out(rain, ~kept, finding)
    return replace(rain, cells=rain.cells[kept], values=rain.values[:, kept], notes=notes)


def _left_out(rain: Field, flags: np.ndarray, finding: str) -> tuple[Note, ...]:
    if not flags.any():
        return ()
    action = f"{flags.sum()} of {len(flags)} cells left out"
    places = _names(rain.cells.name[flags])
    return (Note("rainfall", places, format_months(rain.months), finding, action),)


def without_blank_end(rain: Field) -> tuple[Field, Note | None]:
    """The rain to its last month with a value, and a note if later months were blank."""
    count = np.flatnonzero(~np.isnan(rain.values).all(axis=1))[-1] + 1
    steps = rain.months[rain.steps]
    if not len(blank := steps[steps >= rain.first + count]):
        return replace(rain, values=rain.values[:count]), None
    action = f"the outlook starts in {format_month(blank[0])}"
    note = Note("rainfall", "all", format_months(blank), "blank at the end", action)
    return replace(rain, values=rain.values[:count]), note
