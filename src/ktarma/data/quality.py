"""The rules for suspect values: fills, impossible rain, years of zeros, and cells left out."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ktarma.core.errors import InputError
from ktarma.core.months import format_month, format_months
from ktarma.core.periods import Period
from ktarma.data.field import Field, Findings, Floats, Note
from ktarma.data.units import ADVICE

_FILLS = (-99, -99.9, -99.99, -999, -999.9, -999.99, -9999, -9999.9, -99999, -32767, -32768)
# These could be a real temperature, height or pressure, but not rain.
_RAIN_FILLS = (*_FILLS, -9.99, 9999, 9999.9, 32767, 99999)
_HIGH_CODES = (888, 888.8, 999, 999.9, 999.99)
_HUGE = 1e19
_ROUNDING_MM = 0.05  # packing into 16 bits leaves dry cells slightly below zero
# By hours, a little above the world's records: 401 mm in an hour, 1,144 in 12 hours, 1,825 in a
# day, 3,930 in three days, 4,936 in four, 6,083 in fifteen, 9,300 in a month, 16,369 in
# three and 22,454 in six.
_MOST_MM = {1: 450, 3: 800, 12: 1500, 24: 1900, 72: 4100, 96: 5100, 360: 6500, 672: 10_000}
_MOST_MM |= {744: 10_000, 2208: 17_000, 4416: 23_000, 8784: 26_500}
_WETTEST_YEAR_MM = 26_500  # Cherrapunji, 1860-61
_WETTEST_MEAN_YEAR_MM = 14_000  # Mawsynram has 11,900, and Colombia's Pacific coast about 13,000

LEAST_COVERAGE = 0.7  # of the training months, for a cell to be used

# A year of zeros is incredible if the other years give it less than this chance. The months of a
# desert's year are dry together, which that chance ignores, so there it must be far smaller.
_LEAST_CHANCE, _LEAST_CHANCE_IN_A_DESERT = 1e-2, 1e-8
_DESERT_MM = 100  # in the median year
_DRY_SEASON_MM = 100  # a season of zero is incredible where nine in ten of the others have more


def _suspect(values: Floats, rain: bool) -> NDArray[np.bool_]:
    return (values < (-9 if rain else -98)) | (values > (9998 if rain else _HUGE))


def may_hold_fills(values: Floats, *, rain: bool) -> bool:
    return bool(_suspect(values, rain).any())


def blank_fills(
    values: Floats, months: NDArray[np.integer] | None, found: Findings, *, rain: bool
) -> None:
    """Set fill values to NaN in place; `months` labels the first axis, or each value."""
    suspect = np.nonzero(_suspect(values, rain))
    for value in _fills_among(np.unique(values[suspect]), rain):
        where = tuple(axis[values[suspect] == value] for axis in suspect)
        values[where] = np.nan
        found.add(
            f"undeclared fill value {value:g}",
            "treated as missing",
            () if months is None else np.unique(months[where[: months.ndim]]),
        )


def blank_lone_code(values: Floats, found: Findings, *, monthly: bool) -> None:
    """999.9 and its like could be rain, but not at over twice any other value."""
    if not np.fmax.reduce(values, axis=None) >= _HIGH_CODES[0]:
        return
    is_code = np.isin(values, _HIGH_CODES + (8888, 8888.8) * monthly)
    highest = np.fmax.reduce(values[~is_code], initial=0)
    for code in np.unique(values[is_code & (values > 2 * highest)]) if highest else ():
        values[values == code] = np.nan
        found.add(f"undeclared fill value {code:g}", "treated as missing")


def _fills_among(values: Floats, rain: bool) -> Floats:
    # Single precision turns -99.9 into -99.90000153.
    known = np.isin(
        values.clip(-_HUGE, _HUGE).astype("f4"), np.array(_RAIN_FILLS if rain else _FILLS, "f4")
    )
    return values[known | (np.abs(values) >= _HUGE)]


def check_rain(
    mm: Floats,
    where: Callable[..., str],
    found: Findings,
    *,
    packed: bool,
    hours: float | Floats = 744,
) -> None:
    """Refuse impossible totals over periods of `hours`, which broadcasts to `mm`.

    `where` names the place and date of an index into `mm`.
    """
    if not mm.size:
        return
    lowest, highest = np.fmin.reduce(mm, axis=None), np.fmax.reduce(mm, axis=None)

    def refuse_any(wrong: NDArray[np.bool_], advice: str) -> None:
        if wrong.any():
            index = np.unravel_index(wrong.argmax(), wrong.shape)
            raise InputError(f"{where(*index)}: rain of {mm[index]:g} mm {advice}.")

    if lowest < 0:
        floor = -_ROUNDING_MM if packed else 0
        refuse_any(mm < floor, "is negative; correct it or mark it as missing")
        mm[mm < 0] = 0
        found.add(f"rain less than {_ROUNDING_MM} mm below zero, from rounding", "set to zero")
    if highest > most_in(np.min(hours)):
        advice = f"is above any on record; mark it as missing, or {ADVICE}"
        refuse_any(mm > most_in(hours), advice)


def hours_in(season: Period | None) -> int:
    """At most, in a season or else in a month."""
    return 744 * (season.length if season else 1)


def most_in(hours: float | Floats) -> Floats:
    return np.asarray(np.interp(hours, list(_MOST_MM), list(_MOST_MM.values())))


def check_mean_year(
    mm: Floats, first: int, names: Sequence[str] | np.ndarray, label: str, *, unit_is_sure: bool
) -> None:
    """Ask for the unit if a place's mean year is above any on record.

    `mm` is (month, place) from the month `first`. Once the unit is sure, as when the user has set
    it, a short record may be as wet as the wettest single year.
    """
    year = np.zeros(mm.shape[1])
    for month in range(12):
        same = mm[(month - first) % 12 :: 12]
        year += np.nansum(same, axis=0) / np.maximum((~np.isnan(same)).sum(axis=0), 1)
    if year.max(initial=0) > (_WETTEST_YEAR_MM if unit_is_sure else _WETTEST_MEAN_YEAR_MM):
        raise InputError(
            f"{label}: a mean year of {year.max():,.0f} mm at {names[int(year.argmax())]} is above "
            f"any on record, so the unit is in doubt; {ADVICE}."
        )


def coalesce(old: Floats, new: Floats, labels: tuple[str, str], when: str) -> Floats:
    """Fill the gaps in `old` from `new`; where both have a value it must be the same."""
    if (np.abs(old - new) > 1e-9 + 1e-6 * np.abs(old)).any():
        givers = f"{labels[0]} gives" if labels[0] == labels[1] else f"{' and '.join(labels)} give"
        raise InputError(f"{givers} two different sets of values for {when}; keep only one.")
    return np.where(np.isnan(old), new, old)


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
