"""Units of rain, and their conversion to millimetres."""

import re
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ktarma.core.errors import InputError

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
