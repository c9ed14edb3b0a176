"""What is forecast: single months, totals of three months, and totals of named seasons."""

import calendar
import re
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from ktarma.core.arrays import Array
from ktarma.core.errors import InputError
from ktarma.core.months import NAMES
from ktarma.core.quantiles import LEADS


class Period(NamedTuple):
    """A span's lead is that of its first month, so it is 0 or less once a season has begun."""

    length: int
    first: int | None = None  # a season's first calendar month

    @property
    def name(self) -> str:
        """Of a season."""
        return "-".join(NAMES[((self.first or 0) + at) % 12] for at in (0, self.length - 1))

    @property
    def suffix(self) -> str:
        """Of its variables in a dataset."""
        if self.first is not None:
            return "_season"
        return "" if self.length == 1 else f"_{self.length}month"

    @property
    def leads(self) -> Array:
        """Each at which the span ends within the next 12 months."""
        leads = LEADS - self.length + 1
        return leads[leads > 0] if self.first is None else leads

    def cases(self, origins: Array) -> tuple[Array, Array]:
        """The origin and lead of each forecast. An origin has one of a season: the next to end."""
        every, leads = (axis.ravel() for axis in np.meshgrid(origins, self.leads, indexing="ij"))
        kept = slice(None) if self.first is None else (every + leads) % 12 == self.first
        return every[kept], leads[kept]


MONTH, THREE_MONTHS = Period(1), Period(3)
_INITIALS = "jfmamjjasond" * 2


def lengths_of(outlook: Any, suffix: str) -> Array:
    """The months in each step of an outlook's time axis with this suffix."""
    if suffix == "_season":
        return np.array([parse_season(name).length for name in outlook.season.values])
    return np.array((THREE_MONTHS if suffix else MONTH).length)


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
