"""The one backtest: any forecaster, refitted on the past alone, issues from each later origin."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from ktarma.core.arrays import Array
from ktarma.core.periods import Period, backtest_years
from ktarma.outlook.climatology import Climatology, Normal
from ktarma.outlook.fit import Training
from ktarma.outlook.forecasts import Forecasts
from ktarma.outlook.options import Options
from ktarma.zones.record import Record

OWN, SEASONAL, CLIMATOLOGY = "outlook", "seasonal", "climatology"


class Fold(NamedTuple):
    """One fit, and the origins that it serves."""

    year: int
    last_trained: int
    origins: Array


def folds_of(record: Record, count: int | None, name: str = "years") -> list[Fold]:
    """A fit each January of the last `count` years, advanced month by month.

    Rain in totals has a fit after each season, which serves the next.
    """
    if not record.season:
        years = backtest_years(record.first, record.last, count, name)
        return [Fold(year, 12 * year - 1, record.origins_in(year)) for year in years]
    first, last = record.season_starts[[0, -1]].tolist()
    years = backtest_years(first - first % 12, last - last % 12 + 11, count, name)
    starts, leads = (12 * year + first % 12 for year in years), np.array(record.leads[::-1])
    return [Fold(x // 12, x - 13 + record.season.length, x - leads) for x in starts]


class Issued(Protocol):
    """A forecaster's forecasts in one fold."""

    @property
    def problems(self) -> Array:
        """By place: why it had no fit, or ""."""

    def quantiles(self, origins: Array, leads: Array, length: int) -> Array:
        """(place, case, level), in mm."""

    def without_signal(self) -> "Issued | None":
        """The seasonal fit, if the forecaster has one."""


Forecaster = Callable[[Record], Iterable[Issued]]  # from a block of places to each fold's forecasts


class Refitted:
    """The outlook as a forecaster, for any part of the region that has these anchors."""

    def __init__(self, anchors: Record, folds: Sequence[Fold], train_years: int | None) -> None:
        training, self._folds = None, []
        for fold in folds:
            training = Training(anchors, fold.last_trained, train_years, training)
            self._folds.append((training, training.region.advance(anchors, fold.origins)))

    def __call__(self, block: Record) -> Iterator[Forecasts]:
        fit = None
        for training, shared in self._folds:
            fit = training.places(block, fit)
            yield fit.forecast(block, shared)


class Batch(NamedTuple):
    """One fold's hindcasts of one period. A reference says the same of a target from any origin."""

    fold: Fold
    period: Period
    origins: Array  # by case
    leads: Array
    target: Array  # each case's position among the distinct targets
    observed: Array  # (place, target)
    normal: Normal
    climatology: Climatology  # by target
    rain: Array  # (place, case, level)
    references: dict[str, Array]  # (place, target, level)
    problems: Array

    @property
    def lead_axis(self) -> Array:
        known = self.normal.known
        return np.array(known.leads) if known.season else self.period.leads


class Backtest(NamedTuple):
    forecaster: Forecaster
    folds: Sequence[Fold]
    options: Options

    @classmethod
    def of_outlook(cls, anchors: Record, folds: Sequence[Fold], options: Options) -> "Backtest":
        return cls(Refitted(anchors, folds, options.train_years), folds, options)

    def batches(self, block: Record, periods: Sequence[Period]) -> Iterator[Batch]:
        for fold, issued in zip(self.folds, self.forecaster(block), strict=True):
            normal, usual = (
                Normal.of(block, fold.last_trained, self.options),
                issued.without_signal(),
            )
            for period in periods:
                origins, leads = period.cases(fold.origins)
                months, length = origins + leads, period.length
                targets = 16 * months + np.minimum(leads, 1)  # a season under way is a new one
                _, distinct, target = np.unique(targets, return_index=True, return_inverse=True)
                climatology = normal.climatology(months[distinct], length)
                cases = origins[distinct], leads[distinct], length
                references = {CLIMATOLOGY: _still_to_come(block, normal, climatology, *cases)}
                if usual is not None:
                    references[SEASONAL] = usual.quantiles(*cases)
                observed = block.totals(months[distinct], length).T
                rain = issued.quantiles(origins, leads, length)
                yield Batch(
                    *(fold, period, origins, leads, target, observed, normal, climatology),
                    *(rain, references, issued.problems),
                )


def _still_to_come(
    block: Record, normal: Normal, whole: Climatology, origins: Array, leads: Array, length: int
) -> Array:
    """Climatology's forecast. In a season under way, it too knows what has fallen."""
    if (leads > 0).all():
        return whole.quantiles
    quantiles = whole.quantiles.copy()
    for case in np.flatnonzero(leads <= 0):
        origin, fallen = origins[[case]], int(1 - leads[case])
        rest = normal.climatology(origin + 1, length - fallen).quantiles[:, 0]
        quantiles[:, case] = rest + block.totals(origin + 1 - fallen, fallen).T
    return quantiles
