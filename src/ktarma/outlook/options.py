"""What a user may choose about an outlook."""

from collections.abc import Iterable
from typing import NamedTuple

from ktarma.core.periods import MONTH, THREE_MONTHS, Period, parse_seasons


class Options(NamedTuple):
    train_years: int | None
    dry_mm: float
    exceed_mm: tuple[float, ...]
    seasons: tuple[Period, ...]

    @classmethod
    def of(
        cls,
        train_years: int | None = None,
        dry_mm: float = 1.0,
        exceed_mm: Iterable[float] = (),
        seasons: Iterable[str] = (),
    ) -> "Options":
        amounts = tuple(sorted(set(map(float, exceed_mm))))
        return cls(train_years, float(dry_mm), amounts, tuple(parse_seasons(seasons)))

    @property
    def spans(self) -> tuple[Period, ...]:
        return (MONTH, THREE_MONTHS, *self.seasons)
