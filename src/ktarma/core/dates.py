"""A column of dates in any usual spelling. The whole column settles what one date cannot."""

import calendar
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import date, datetime, timedelta
from itertools import chain, pairwise
from typing import NamedTuple, Protocol

import numpy as np

from ktarma.core.arrays import Array
from ktarma.core.errors import InputError
from ktarma.core.month_names import month_named

_CLOCK = re.compile(
    r"(?:^|(?<=\d)(?:t|_|,? +))(?P<hour>\d\d?)[:h](?P<minute>\d\d)(?::\d\d(?:[.,]\d+)?)?"
    r" ?(?P<half>[ap]m)? ?(?:z|utc|gmt|ist|(?P<offset>[-+]\d\d)(?::?(?P<rest>\d\d))?)?$"
)
_PACKED_CLOCK = re.compile(r"(\d{8})[t:_ ]?([01]\d|2[0-4])([0-5]\d)?(?:00)?z?")
_SERIAL = re.compile(r"(\d{3,5})(?:[.,]0+)?|(\d{5})[.,](\d+)")
_ISO = re.compile(  # every day but the 29th of February
    r"(1[6-9]|2[0-3])\d\d-(?!02-(29|30)|(0[2469]|11)-31)(0[1-9]|1[0-2])-(0[1-9]|[12]\d|3[01])"
)
# Midnight in India is written 18:30Z, under the date before.
_UTC_EVENING = re.compile(r"[T ](1[3-9]|2[0-3]):[03]0(:00(\.0+)?)? ?(Z|UTC|\+00:?00)$")
_FILLER = re.compile(
    r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th|er|º|m(?=\d))"
    r"|\b(of|del?|г|года|ngày|tháng|năm)\b"
)
_YEAR = r"(1[6-9]\d\d|2[0-3]\d\d)[-_/. ]?"
_DAY_OF_YEAR = re.compile(rf"{_YEAR}(?!000)([0-2]\d\d|3[0-5]\d|36[0-6])")
_OF_MONTH = re.compile(rf"{_YEAR}(0[1-9]|1[0-2])[-_/. ]?(d(?:ek)?|p|)([1-6])", re.IGNORECASE)
_LONGEST = 60
_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_EXCEL_DAY_ZERO = date(1899, 12, 30)
_YEARS_AHEAD = 5  # a table of future covariates may run this far
YEARS = range(1600, 2400)
ADVICE = "write dates like 2001-01 or 2001-01-31"


class Notes(Protocol):
    def add(self, finding: str, action: str) -> None: ...


class Day(NamedTuple):
    year: int
    month: int
    day: int  # 0 where only the month is given


Days = tuple[Day, ...]


def split_clock(text: str) -> tuple[str, int, int]:
    """The date, the minute of its day, and the minutes by which that clock is ahead of UTC."""
    plain = text[:_LONGEST].lower()
    if len(plain) == 10 and plain[4] == plain[7] == "-":
        return plain, 0, 0
    if match := _PACKED_CLOCK.fullmatch(plain):
        return match[1], 60 * int(match[2]) + int(match[3] or 0), 0
    if (match := _SERIAL.fullmatch(plain)) and match[2]:
        return match[2], round(1440 * float(f".{match[3]}")), 0
    match = _CLOCK.search(plain) if ":" in plain or "h" in plain else None
    if not match or int(match["hour"]) > 24:
        return plain, 0, 0
    hour, offset = int(match["hour"]), match["offset"] or "0"
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"] == "pm")
    ahead = 60 * int(offset) + int(match["rest"] or 0) * (-1 if "-" in offset else 1)
    return plain[: match.start()], 60 * hour + int(match["minute"]), ahead


def _parts(text: str) -> list[str]:
    plain = _FILLER.sub(" ", split_clock(text)[0])
    if re.match(r"[ivx]+\d", plain):
        # V10 is a name, and X2001.01.31 is how R heads a date.
        plain = plain[1:] if re.match(r"x\d{4}\D", plain) else ""
    if re.fullmatch(r"[-/.\d]+[,;|\t][-/.,;|\t\d]+", plain):
        return []  # several cells, split at the wrong separator
    if compact := re.fullmatch(r"(\d{4})(\d\d)(\d\d)?(?:\.0)?", plain):
        return [part for part in compact.groups() if part]
    return re.findall(r"[0-9]+|(?:[^\W\d_年月日년월일]|[\u0900-\u0963])+", plain)


def _read(parts: list[str], order: str) -> Day | None:
    """The date if its parts run in `order`, which a four-digit year or a month's name outranks."""
    if len(parts) not in (2, 3):
        return None
    named = [at for at, part in enumerate(parts) if not part.isdecimal()]
    if len(parts[0]) == 4 and parts[0].isdecimal():
        order = "ymd"
    elif named == [0]:
        order = "mdy"
    elif named and len(parts) == 2:
        order = "ymd"
    elif named and len(parts[-1]) == 4:
        order = "dmy"
    given = dict(zip(order if len(parts) == 3 else order.replace("d", ""), parts, strict=True))
    year, day = given["y"], given.get("d", "0")
    month = int(given["m"]) if given["m"].isdecimal() else month_named(given["m"])
    if not (year + day).isdecimal() or month is None or not 1 <= month <= 12:
        return None
    if len(year) != 2 and int(year) not in YEARS:
        return None
    if "d" in given and not 1 <= int(day) <= calendar.monthrange(int(year) or 2000, month)[1]:
        return None
    return Day(int(year), month, int(day))


def _from_excel(text: str) -> Day | None:
    """A date whose cell has lost its format shows as a count of days."""
    if not (match := _SERIAL.fullmatch(text)):
        return None
    return Day(*(_EXCEL_DAY_ZERO + timedelta(int(match[1] or match[2]))).timetuple()[:3])


def is_date(text: str) -> bool:
    """Whether the text can be a date; 12.05 and 7 are taken for numbers."""
    if _ISO.match(text) and len(text) == 10:
        return True
    if re.fullmatch(r"[-+].*|\d*[.,]\d+", text) and not re.fullmatch(r"\d\d\.\d{4}", text):
        return False
    parts = _parts(text)
    return any(_read(parts, order) for order in _ORDERS)


def has_day(text: str) -> bool:
    return len(_parts(text)) == 3


def may_be_date(text: str) -> bool:
    """The same, for a cell under a heading that promises dates."""
    if _ISO.match(text) or is_counted(text):
        return True
    parts = [] if text.startswith("#") else _parts(text)
    return bool(_from_excel(text)) or any(_read(parts, order) for order in _ORDERS)


def read_dates(
    texts: Sequence[str], where: Callable[[int], str], found: Notes, usual: str | None = None
) -> tuple[Array, Array, Array]:
    """Each text's month, day (0 if it gives none) and minute; `where` names the place of one.

    A known format gives its `usual` order, such as dmy, or else an empty one.
    """
    dates, minutes, offsets = zip(*map(split_clock, texts), strict=True)
    first: dict[str, int] = {}
    examples = [first.setdefault(text, at) for at, text in enumerate(dates)]
    ats, position = np.unique(examples, return_inverse=True)
    if usual is None and len(ats) == len(texts) and all(map(_UTC_EVENING.search, texts)):
        raise InputError(f"{where(0)}: '{texts[0]}' may be the next day in local time; {ADVICE}.")
    days = _days([texts[at] for at in ats], lambda at: where(int(ats[at])), found, usual)
    year, month, day = np.fromiter(chain(*days), np.int32).reshape(-1, 3)[position].T
    # Summer time would skip one hour and repeat another.
    minute = np.array(minutes, np.int32) - (np.array(offsets, np.int32) - min(offsets))
    return 12 * year + month - 1, day, minute


def monthly_dates(texts: Sequence[str]) -> list[datetime] | None:
    """A series' labels; 01/02/2001 is read the way that tells most months apart, or as a 1st."""
    readings = _readings([_parts(text) for text in texts])[1]
    if not readings:
        return None
    days = max(readings, key=lambda x: (len({day[:2] for day in x}), sum(d.day == 1 for d in x)))
    return [
        datetime(year, month, day or 1) + timedelta(minutes=split_clock(text)[1])
        for (year, month, day), text in zip(days, texts, strict=True)
    ]


def _readings(parts: list[list[str]]) -> tuple[dict[str, list[Day | None]], dict[Days, str]]:
    """What each order makes of each date, and the distinct readings in which all exist."""
    orders = ["ymd"] if all(each and len(each[0]) == 4 for each in parts) else _ORDERS
    tried = {order: [_read(each, order) for each in parts] for order in orders}
    readings: dict[Days, str] = {}
    for order, days in tried.items():
        if all(days):
            readings.setdefault(tuple(_with_century([day for day in days if day])), order)
    return tried, readings


def _days(
    texts: Sequence[str], where: Callable[[int], str], found: Notes, usual: str | None
) -> list[Day]:
    dates = [split_clock(text)[0] for text in texts] if len(texts[0]) > 10 else texts
    if all(text[4:8:3] == "--" or (len(text) == 8 and text.isdecimal()) for text in dates):
        with suppress(ValueError):  # the long way below says which is wrong
            plain = [Day(d.year, d.month, d.day) for d in map(date.fromisoformat, dates)]
            if min(plain).year in YEARS and max(plain).year in YEARS:
                return plain
    if all(serials := [_from_excel(text) for text in texts]):
        if not any(float(text.replace(",", ".")) >= 10_000 for text in texts):
            raise InputError(
                f"{where(0)}: '{texts[0]}' is not a date, as it gives no month; {ADVICE}."
            )
        found.add("dates are counts of days", "read as Excel's, from 1900")
        return [day for day in serials if day]
    tried, readings = _readings([_parts(text) for text in texts])
    if not readings:
        at = min(tried.values(), key=lambda days: days.count(None)).index(None)
        raise InputError(f"{where(at)}: '{texts[at]:.60}' is not a date like the others; {ADVICE}.")
    if len(readings) > 1:
        # In a monthly table it is the day that stays the same.
        steady = {x: order for x, order in readings.items() if len({d.day for d in x}) == 1}
        likely = steady or {x: order for x, order in readings.items() if order == usual}
        if usual is not None and len(likely) != 1:
            raise InputError(f"{where(0)}: dates could start with the day or the month; {ADVICE}.")
        readings = _settle(readings, texts, where, found) if usual is None else likely
    ((chosen, order),) = readings.items()
    if short := [at for at, day in enumerate(tried[order]) if day and day.year < 100]:
        _check_short_years([chosen[at] for at in short], f"{where(short[0])}: '{texts[short[0]]}'")
        span = f"{min(chosen).year} to {max(chosen).year}"
        found.add("years have two digits", f"read as {span}")
    return list(chosen)


def _with_century(days: list[Day]) -> list[Day]:
    """Two-digit years as the shortest run that does not end far in the future."""
    short = sorted({day.year for day in days if day.year < 100})
    if not short:
        return days
    end = max(pairwise([*short, short[0] + 100]), key=lambda pair: pair[1] - pair[0])[0]
    latest = date.today().year + _YEARS_AHEAD
    end = latest - (latest - end) % 100
    return [d._replace(year=end - (end - d.year) % 100) if d.year < 100 else d for d in days]


def _check_short_years(days: list[Day], example: str) -> None:
    if len({day.year for day in days}) == 100:
        raise InputError(f"{example} could be in either of two centuries; {ADVICE}.")
    # Jan-01, Jan-02, ... are more likely days than Januaries.
    same_month = sum(a.month == b.month and not a.day for a, b in pairwise(days))
    if 2 * same_month > len(days) and all(1 <= day.year % 100 <= 31 for day in days):
        raise InputError(f"{example} could be a day or a month of some year; {ADVICE}.")


def _settle(
    readings: dict[Days, str],
    texts: Sequence[str],
    where: Callable[[int], str],
    found: Notes,
) -> dict[Days, str]:
    """The one reading that makes a nearly unbroken run of months or of days."""
    regular = {days: order for days, order in readings.items() if _is_regular(days)}
    if len(regular) == 1:
        order = _ORDERS[next(iter(regular.values()))]
        found.add("dates could be read in several orders", f"read {order}, which leaves no gaps")
        return regular
    (one, first), (other, second), *_ = (regular or readings).items()
    at = next(at for at in range(len(texts)) if one[at] != other[at])
    raise InputError(
        f"{where(at)}: '{texts[at]}' could be {_ORDERS[first]} or {_ORDERS[second]}; {ADVICE}."
    )


def _is_regular(days: Sequence[Day]) -> bool:
    steps = {12 * day.year + day.month for day in days}
    if len(steps) < len(set(days)):
        steps = {date(d.year, d.month, 1).toordinal() + d.day for d in days}
    return len(steps) > 0.75 * (max(steps) - min(steps) + 1)


def is_counted(text: str) -> bool:
    """Whether it counts within a year or a month, as 2001-032 and 2001-02-D1 do."""
    return bool(_DAY_OF_YEAR.fullmatch(text) or _OF_MONTH.fullmatch(text))


def read_counted(texts: Sequence[str], role: str | None) -> dict[str, Array] | None:
    """The parts of each date, or None for other dates. `role` is that of the column's heading."""
    if not is_counted(texts[0]):
        return None
    matches = [match for text in texts if (match := _OF_MONTH.fullmatch(text))]
    if len(matches) == len(texts):
        year, month, number = np.array([match.group(1, 2, 4) for match in matches]).astype(int).T
        part = {"d": "dekad", "p": "pentad"}.get(matches[0][3][:1].lower(), role)
        if part not in ("dekad", "pentad") and all(map(str.isdecimal, texts)):
            part = {3: "dekad", 6: "pentad"}.get(len(set(number)))
        if part == "pentad" or (part == "dekad" and number.max() <= 3):
            return {"year": year, "month": month, part: number}
    matches = [match for text in texts if (match := _DAY_OF_YEAR.fullmatch(text))]
    if len(matches) < len(texts):
        return None
    year, day = np.array([match.groups() for match in matches]).astype(int).T
    return {"year": year, "day_of_year": day}
