"""The monthly rain and covariates of one zone, and what of them was known when."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from ktarma.core.arrays import Array, rows_at

# How many months after an origin each mode of the backtest may see the covariates.
MODES = {"issue_time": 0, "observed": 12}


@dataclass(frozen=True)
class Covariate:
    """A covariate by its own dates; month t is modelled with the value of month t − lag."""

    name: str
    lag: int
    first: int
    values: Array

    @property
    def label(self) -> str:
        return f"{self.name}_lag{self.lag}" if self.lag else self.name

    def at(self, months: Array) -> Array:
        """The values in these months; NaN where there is none."""
        return rows_at(self.values, months - self.first)

    def until(self, month: int) -> "Covariate":
        return replace(self, values=self.values[: max(month - self.first + 1, 0)])

    def latest(self, month: int) -> int | None:
        """The last month up to `month` that has a value."""
        present = np.flatnonzero(~np.isnan(self.until(month).values))
        return self.first + int(present[-1]) if len(present) else None


@dataclass(frozen=True)
class Series:
    """Rain in mm from month `first`, with NaN in gaps. No gap in a covariate is filled yet."""

    first: int
    rain: Array
    covariates: tuple[Covariate, ...] = ()
    # By name, for how many months after an origin a covariate is given, as in a scenario.
    # It is negative for one that is late.
    foresight: Mapping[str, int] = field(default_factory=dict)

    @property
    def last(self) -> int:
        return self.first + len(self.rain) - 1

    @property
    def months(self) -> Array:
        return np.arange(self.first, self.last + 1)

    def rain_at(self, months: Array) -> Array:
        return rows_at(self.rain, months - self.first)

    def since(self, month: int) -> Self:
        first = max(month, self.first)
        return replace(self, first=first, rain=self.rain[first - self.first :])

    def delay(self, name: str) -> int:
        """How many months later than the rain a covariate is published, as its least lag says."""
        return max(min(each.lag for each in self.covariates if each.name == name) - 1, 0)

    def known_at(self, month: int) -> Self:
        """All that a forecast issued after `month` may see."""
        covariates = tuple(
            each.until(month + self.foresight.get(each.name, -self.delay(each.name)))
            for each in self.covariates
        )
        return replace(
            self, rain=self.rain[: max(month - self.first + 1, 0)], covariates=covariates
        )

    def window(self, last: int, years: int | None) -> Self:
        """What a fit may see: the `years` up to the month `last`, or all months up to it."""
        return self.known_at(last).since(self.first if years is None else last + 1 - 12 * years)

    def origins_in(self, year: int) -> Array:
        """The last month known to each hindcast that is issued in `year`."""
        return np.arange(12 * year - 1, min(12 * year + 11, self.last))

    def in_mode(self, mode: str) -> Self:
        given = {each.name: MODES[mode] for each in self.covariates if MODES[mode]}
        return replace(self, foresight=given)

    @property
    def usable_covariates(self) -> list[Covariate]:
        """Those that an outlook can have when it is issued."""
        return [
            each for each in self.covariates if each.lag or self.foresight.get(each.name, 0) > 0
        ]

    def totals(self, months: Array, length: int) -> Array:
        """The rain of `length` months from each of these; NaN unless all are known."""
        return sum((self.rain_at(months + at) for at in range(1, length)), self.rain_at(months))

    def lagged_only(self) -> Self:
        """Without the same-month covariates, which nobody has when a forecast is issued."""
        return replace(self, covariates=tuple(each for each in self.covariates if each.lag))
