"""What a user may choose about an outlook."""

import re
from collections.abc import Iterable
from numbers import Integral
from typing import Any, NamedTuple

from ktarma.core.errors import InputError
from ktarma.core.months import format_month, parse_month
from ktarma.core.periods import MONTH, THREE_MONTHS, Period, parse_seasons
from ktarma.outlook.events import Event, parse_events

# How a place's `basis` begins if it has no fit.
CLIMATOLOGY_ONLY, NO_FORECAST = "climatology only", "no forecast"
FEWEST_NORMAL_YEARS = 10


class Options(NamedTuple):
    train_years: int | None
    dry_mm: float
    exceed_mm: tuple[float, ...]
    seasons: tuple[Period, ...]
    normal: tuple[int, int] | None  # the first and the last year
    as_of: int | None
    events: tuple[Event, ...] = ()
    in_totals: bool = False  # whether the rain is known only as the totals of the one season

    @classmethod
    def of(
        cls,
        train_years: int | None = None,
        dry_mm: float = 1.0,
        exceed_mm: Iterable[float] = (),
        seasons: Iterable[str] = (),
        normal: Any = None,
        as_of: Any = None,
        events: Iterable[str] = (),
    ) -> "Options":
        """From arguments or settings, as `written` gives them back."""
        return cls(
            train_years and int(train_years),
            float(dry_mm),
            tuple(sorted(set(map(float, exceed_mm)))),
            tuple(parse_seasons(seasons)),
            None if normal is None else _years(normal),
            None if as_of is None else _month(as_of),
            parse_events(events),
        )

    @property
    def written(self) -> dict[str, Any]:
        as_of = None if self.as_of is None else format_month(self.as_of)
        written = {name: each for name, each in self._asdict().items() if name != "in_totals"}
        names = {"seasons": [x.name for x in self.seasons], "events": [x.name for x in self.events]}
        return written | names | {"as_of": as_of}

    @property
    def periods(self) -> tuple[Period, ...]:
        return self.seasons if self.in_totals else (MONTH, THREE_MONTHS, *self.seasons)

    def for_rain(self, season: Period | None) -> "Options":
        """`season` is that of rain in totals, which is then all that can be forecast."""
        if season is None:
            return self
        if others := [each.name for each in self.seasons if each != season]:
            raise InputError(
                f"The rain is in totals of {season.name}, so {others[0]} cannot be forecast; "
                "remove it from `seasons`."
            )
        return self._replace(seasons=(season,), in_totals=True)

    def deciding(self, origin: int) -> tuple[Period, ...]:
        """The seasons, or else the coming three months as one."""
        return self.seasons or (Period(3, (origin + 1) % 12),)


def _month(given: Any) -> int:
    if hasattr(given, "year") and hasattr(given, "month"):
        return 12 * given.year + given.month - 1
    try:
        return parse_month(re.sub(r"^(\d{4}-\d\d)-\d\d(T.*)?$", r"\1", str(given).strip()))
    except InputError as error:
        raise InputError(f"`as_of`: {error}") from None


def _years(given: Any) -> tuple[int, int]:
    if isinstance(given, str) and (found := re.fullmatch(r"(\d{4}) ?[-–] ?(\d{4})", given.strip())):
        years = list(map(int, found.groups()))
    else:
        years = list(given) if isinstance(given, Iterable) else []
    if len(years) != 2 or not all(isinstance(year, Integral) for year in years):
        raise InputError(f"`normal` is {given!r}; give its first and last year, like 1991-2020.")
    first, last = map(int, years)
    if last - first + 1 < FEWEST_NORMAL_YEARS:
        raise InputError(
            f"`normal` is {first}-{last}, but terciles need {FEWEST_NORMAL_YEARS} years or more, "
            f"like {last - 29}-{last}."
        )
    return first, last
