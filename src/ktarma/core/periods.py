"""What is forecast, and when it is hindcast. A month, three months and a season are all periods."""

import calendar
import re
from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ktarma.core.arrays import Array
from ktarma.core.errors import InputError
from ktarma.core.months import NAMES, parse_month
from ktarma.core.quantiles import LEADS

LEAST_TRAINING_YEARS = 5
FEWEST_YEARS = 5  # of hindcasts, for an interval or a verdict
_INITIALS = "jfmamjjasond" * 2


class Period(NamedTuple):
    """Its lead is that of its first month, so it is 0 or less once a season has begun."""

    length: int
    first: int | None = None  # a season's first calendar month; None begins in any

    @property
    def kind(self) -> str:
        if self.first is not None:
            return "season"
        return "month" if self.length == 1 else f"{self.length}month"

    @property
    def name(self) -> str:
        """month, 3month, or a season like Jun-Sep."""
        if self.first is None:
            return self.kind
        return "-".join(NAMES[(self.first + at) % 12] for at in (0, self.length - 1))

    @property
    def leads(self) -> Array:
        """Each at which the period ends within the next 12 months."""
        leads = LEADS - self.length + 1
        return leads[leads > 0] if self.first is None else leads

    def cases(self, origins: Array) -> tuple[Array, Array]:
        """The origin and lead of each forecast. An origin has one of a season: the next to end."""
        every, leads = (axis.ravel() for axis in np.meshgrid(origins, self.leads, indexing="ij"))
        kept = slice(None) if self.first is None else (every + leads) % 12 == self.first
        return every[kept], leads[kept]


MONTH, THREE_MONTHS = Period(1), Period(3)


def parse_period(text: str) -> Period:
    """From its name, or any other way to write a season."""
    running = {each.name: each for each in (MONTH, THREE_MONTHS)}
    try:
        return running.get(str(text).strip().lower()) or parse_season(text)
    except InputError:
        raise InputError(
            f"'{text}' is not a period; write month, 3month, or a season like Jun-Sep."
        ) from None


def parse_seasons(texts: Iterable[str]) -> list[Period]:
    seasons = [parse_season(text) for text in ([texts] if isinstance(texts, str) else texts)]
    if len(set(seasons)) < len(seasons):
        raise InputError(f"The season {max(seasons, key=seasons.count).name} is given twice.")
    return seasons


def parse_season(text: str) -> Period:
    typed = str(text).strip().lower()
    # Initials such as JJAS. Three or more occur once in the year, and spell no month's name.
    if 3 <= len(typed) <= 12 and (first := _INITIALS.find(typed)) >= 0:
        return Period(len(typed), first)
    words = re.split(r"\s*[-–]\s*|\s+to\s+", typed)
    months = [
        at
        for word in words
        for at, name in enumerate(calendar.month_name[1:])
        if len(word) >= 3 and name.lower().startswith(word)
    ]
    if len(words) != 2 or len(months) != 2:
        raise InputError(f"'{text}' is not a season; write its first and last month, like Jun-Sep.")
    return Period((months[1] - months[0]) % 12 + 1, months[0])


def parse_target(text: str, setting: str) -> tuple[Period, int | None]:
    """A season, a month's name, or a month like 2025-03, which is then the second result too."""
    with suppress(InputError):
        month = parse_month(str(text))
        return Period(1, month % 12), month
    for typed in (text, f"{text}-{text}"):
        with suppress(InputError):
            return parse_season(typed), None
    raise InputError(f"`{setting}` is '{text}'; write a period like Oct-Dec, Mar or 2025-03.")


def backtest_years(first: int, last: int, count: int | None, name: str = "years") -> range:
    """The last `count` calendar years of a record from month `first` to `last`.

    None leaves 15 years to train on, or 10 of a short record.
    """
    whole = last // 12 - (first + 11) // 12 + 1
    if count is None:
        count = max(min(whole - 15, 30), min(whole - 10, FEWEST_YEARS))
        count *= count >= 3
    elif count and whole - count < LEAST_TRAINING_YEARS:
        raise InputError(
            f"`{name}` is {count}, but the rainfall has {whole} years and the first "
            f"{LEAST_TRAINING_YEARS} are needed for training."
        )
    return range(last // 12 - count + 1, last // 12 + 1)
