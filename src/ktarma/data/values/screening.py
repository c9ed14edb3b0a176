"""Values that cannot be measurements: undeclared fill values, and impossible rain."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from ktarma.core.errors import InputError
from ktarma.core.periods import Period
from ktarma.data.field import Findings, Floats
from ktarma.data.values.units import ADVICE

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
