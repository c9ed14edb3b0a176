"""Units of rain, their conversion to millimetres, and totals that are labelled as rates."""

import re
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ktarma.core.arrays import Array
from ktarma.core.errors import InputError
from ktarma.data.field import Findings

_MILLIMETRES = {
    r"mm(?:s|h2o)?|mill?[ií]m[eè]t(?:er|re|ro)s?|мм|毫米|kg/?m-?2|l/?m-?2": 1.0,
    r"cms?|cent[ií]m[eè]t(?:er|re|ro)s?|см": 10.0,
    r"m|met(?:er|re)s?|mofwater(?:equivalent)?": 1000.0,
    r"in|ins|inch(?:es)?|pulg(?:adas?)?|pol(?:egadas?)?|pouces?|zoll|\"": 25.4,
}
_PERIODS = {
    r"s|secs?|seconds?": "second",
    r"mins?|minutes?": "minute",
    r"h|hrs?|hours?|hora|heure": "hour",
    r"d|days?|d[ií]a|jour|j|tag|hari": "day",
    r"pentads?": "pentad",
    r"weeks?": "week",
    r"de[ck]ad(?:s|es?)?": "dekad",
    r"seasons?": None,
    r"mo|mon|mth|month|m[eê]s|mois|monat|bulan": "month",
}
_IN_A_DAY = {"second": 86400, "minute": 1440, "hour": 24, "day": 1}
_IN_A_DAY_ROUGHLY = {"pentad": 1 / 5, "week": 1 / 7, "dekad": 1 / 10}
# The days that such a period can have. A value for one of them is its total.
_UNEVEN = {"pentad": (3, 6), "dekad": (8, 11), "month": (28, 31)}
_FRACTIONS = {"tenth": 0.1, "10th": 0.1, "hundredth": 0.01, "100th": 0.01, "thousandth": 0.001}
_FACTOR = re.compile(
    rf"(?:(?P<word>{'|'.join(_FRACTIONS)})s?(?: of)?(?: an?\b)?|1 ?/ ?(?P<over>10+)(?:ths?)?"
    r"(?: of)?(?: an?\b)?|10(?:\^|\*\*)?(?P<power>-\d)"
    r"|(?P<number>\d{0,4}[.,]?\d{1,6}(?:e-?\d)?))[ *x×]*"
)
# Both 'mm*10' and 'mm/10' are written for tenths: one describes the number, the other the unit.
_SCALED = re.compile(r"(.+?) ?[*x×/] ?(10{1,3}|0[.,]0{0,2}1)")
ADVICE = "set `units` to the file's unit, such as mm, 0.1 mm, inches, mm/day or kg m-2 s-1"

# In mm a day. The wettest gauges average 36 over the year and about 100 in their wettest month.
# The wettest regions, such as Meghalaya and the Konkan, have 20 to 30 in the monsoon.
_WETTEST_YEAR, _WETTEST_MONTH, _WETTEST_REGION, _VERY_WET = 40, 110, 35, 20
_REGION = 50  # places
# The variance of a period's total from year to year, over its mean, in mm. It is 10 to 100 in most
# climates, and 300 to 500 at Cherrapunji. Totals that are read as rates have it times the days.
_MOST_DISPERSION, _HIGH_DISPERSION = 600, 250
_FEWEST_YEARS, _SAMPLE = 8, 200


class UnitInDoubt(InputError):
    """A table gives no unit, and its values are unlike rain in millimetres."""


class RainUnits(NamedTuple):
    millimetres: float  # for a rate, in one `per`
    per: str | None  # None for a total over the time step

    def over(self, days: ArrayLike, label: str) -> NDArray[np.float64]:
        """What turns the value for a period of so many days into the period's total in mm."""
        days = np.asarray(days, float)
        if self.per is None:
            return np.full(days.shape, self.millimetres)
        if self.per in _IN_A_DAY:
            return self.millimetres * (_IN_A_DAY[self.per] * days)
        shortest, longest = _UNEVEN.get(self.per, (7, 7))
        is_total = (days >= shortest) & (days <= longest)
        if self.per == "month" and days.min() > 50:  # a season's mean month
            return self.millimetres * np.round(days / 30.4)
        if self.per == "month" and not is_total.all():
            step = "is daily" if days.min() == 1 else "is not monthly"
            raise InputError(f"{label} {step}, but its units are per month; {ADVICE}.")
        return self.millimetres * np.where(is_total, 1, _IN_A_DAY_ROUGHLY.get(self.per, 0) * days)

    def factor(self, daily: bool, month_days: NDArray, label: str) -> NDArray[np.float64]:
        """The same, for steps that are all days or all months."""
        return self.over(np.ones(len(month_days)) if daily else month_days, label)


@lru_cache(1024)
def parse_units(text: str) -> RainUnits | None:
    plain = " ".join(text.lower().translate(str.maketrans("⁻−¹²_", "--12 ")).split())
    if len(plain) > 60:
        return None
    scale = 1.0
    if match := _FACTOR.match(plain):
        scale, plain = _factor(match), plain[match.end() :]
    elif match := _SCALED.fullmatch(plain):
        number = float(match[2].replace(",", "."))
        scale, plain = min(number, 1 / number), match[1]
    plain = re.sub(r"[\s*^.·(){}]", "", re.sub(r" (per|a|por|par|pro) ", "/", plain))
    for depth, millimetres in _MILLIMETRES.items():
        if scale and re.fullmatch(depth, plain):
            return RainUnits(scale * millimetres, None)
        for period, per in _PERIODS.items():
            rate = rf"(?:{depth})/?(?:([1-9]\d?)-?)?(?:{period})(?:-1)?"
            if scale and (match := re.fullmatch(rate, plain)):
                return _rate(scale * millimetres, int(match[1] or 1), per)
    return None


def _factor(match: re.Match[str]) -> float:
    if match["word"]:
        return _FRACTIONS[match["word"]]
    if match["over"]:
        return 1 / int(match["over"])
    return (
        10.0 ** int(match["power"]) if match["power"] else float(match["number"].replace(",", "."))
    )


def _rate(millimetres: float, count: int, per: str | None) -> RainUnits | None:
    if per is None:
        return RainUnits(millimetres, None)
    if named := {(5, "day"): "pentad", (10, "day"): "dekad", (24, "hour"): "day"}.get((count, per)):
        return RainUnits(millimetres, named)
    return RainUnits(millimetres / count, per) if count == 1 or per in _IN_A_DAY else None


def parse_setting(text: str) -> RainUnits:
    units = parse_units(text)
    if units is None:
        raise InputError(f"'{text}' is not a unit of rain; {ADVICE}.")
    return units


def true_units(
    stated: str, values: Array, months: Array, length: int, label: str, found: Findings
) -> str:
    """The unit to read rain in: as `stated`, or mm where mm/day or nothing stands over totals.

    `values` are (step, point) as written, and each step covers `length` months from its entry in
    `months`. Values that could be either are refused, so do not call this once `units` is set.
    """
    if stated and parse_units(stated) != RainUnits(1, "day"):
        return stated
    values = np.where((values >= 0) & (values < 1e5), values, np.nan)
    if not len(held := np.flatnonzero(~np.isnan(values).all(axis=0))):
        return stated
    values = values[:, held[:: len(held) // _SAMPLE + 1]]
    # Without the highest, which may be an undeclared code.
    mean = float(np.nanmean(np.minimum(values, np.nanquantile(values, 0.95))))
    wettest = _WETTEST_YEAR if len(set(months % 12)) == 12 or length > 9 else _WETTEST_MONTH
    dispersion = 30.4 * length * _dispersion(values, months % 12)
    period = "month" if length == 1 else "season"
    signs = int(mean > _VERY_WET) + int(dispersion > _HIGH_DISPERSION)
    in_region = len(held) >= _REGION and (mean > _WETTEST_REGION or signs == 2)
    if in_region or mean > wettest or dispersion > _MOST_DISPERSION:
        says = f"says {stated}" if stated else "gives no units"
        found.add(f"the file {says}, but its values can only be totals", f"read as mm a {period}")
        return "mm"
    if stated and signs:
        raise InputError(
            f"{label} says {stated}, but its values, {mean:.0f} on average, could be each "
            f"{period}'s total, as in PyCPT's files; set `units` to mm or mm/day, as is true."
        )
    return stated


def _dispersion(values: Array, calendar_months: Array) -> float:
    """The median over places and calendar months; 0 for too short a record."""
    ratios: list[float] = []
    for month in np.unique(calendar_months):
        same = values[calendar_months == month]
        same = same[:, ((~np.isnan(same)).sum(axis=0) >= _FEWEST_YEARS) & (same > 0).any(axis=0)]
        if same.size:
            same = np.minimum(same, np.nanquantile(same, 0.95, axis=0, method="lower"))
            ratios.extend(np.nanvar(same, axis=0) / np.maximum(np.nanmean(same, axis=0), 1e-9))
    return float(np.median(ratios)) if ratios else 0
