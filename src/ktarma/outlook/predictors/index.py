"""A covariate, such as an index of ENSO, or a field's value at each place."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np

from ktarma.core.arrays import Array, rows_at
from ktarma.core.quantiles import LEADS
from ktarma.core.season import by_year
from ktarma.data.outliers import doubted, usual_range
from ktarma.outlook.predictors.base import (
    LARGEST_ANOMALY,
    Column,
    Predictor,
    faded,
    persistence_of,
)
from ktarma.outlook.ridge import Prior
from ktarma.zones.record import Record
from ktarma.zones.series import Covariate

_PRIOR = Prior(0.002, 0.002)
_FEW = 2


@dataclass(frozen=True)
class Index(Predictor):
    """Its latest known anomaly, in standard deviations."""

    label: str
    median: Annotated[Array, "place", "calendar_month"]  # these two tell what is believed
    deviation: Annotated[Array, "place", "calendar_month"]
    normals: Annotated[Array, "place", "calendar_month"]
    sd: Annotated[Array, "place"]
    persistence: Annotated[Array, "place"]

    @classmethod
    def fit(cls, training: Record) -> Iterator[Self]:
        for each in training.usable_covariates:
            months = np.arange(training.first - each.lag, training.last - max(each.lag - 1, 0) + 1)
            usual = usual_range(months[0], each.at(months))
            values = _believed(each, months, usual)
            past = by_year(months[0], values)
            counts = (~np.isnan(past)).sum(axis=0)
            normals = np.nansum(past, axis=0) / np.where(counts > 1, counts, np.nan)
            anomalies = values - normals.T[months % 12]
            sd = np.sqrt(np.nansum(anomalies**2, axis=0) / np.maximum(counts.sum(axis=1) - 12, 1))
            sd[~(sd > 1e-9 * np.abs(np.nan_to_num(normals)).max(axis=1))] = np.inf
            scaled = np.clip(anomalies / sd, -LARGEST_ANOMALY, LARGEST_ANOMALY)
            yield cls(each.label, *usual, normals, sd, persistence_of(scaled))

    def columns(self, known: Record, origins: Array) -> list[Column]:
        own = next(each for each in known.covariates if each.label == self.label)
        unseen = LEADS - known.foresight.get(own.name, -known.delay(own.name))
        back = np.maximum(own.lag, unseen) - LEADS  # from the origin
        back = back[:1] if (back == back[0]).all() else back
        months = np.arange(known.first - own.lag, origins[-1] + 13)
        anomalies = (
            _believed(own, months, (self.median, self.deviation)) - self.normals.T[months % 12]
        ) / self.sd
        filled = faded(np.clip(anomalies, -LARGEST_ANOMALY, LARGEST_ANOMALY), self.persistence)
        # A same-month field is used only where it is given.
        used = 1.0 if own.lag else (unseen <= 0)[:, None]
        values, variance = (
            rows_at(each, origins[:, None] - back - months[0], 0.0) * used for each in filled
        )
        # Of many covariates, few are expected to matter.
        crowd = max(len(known.usable_covariates) / _FEW, 1)
        prior = _PRIOR.times(crowd**-1.25)
        return [Column(own.name, values, prior, prior.times(0.5), variance)]


def _believed(covariate: Covariate, months: Array, usual: tuple[Array, Array]) -> Array:
    values = covariate.at(months)
    return np.where(doubted(months, values, *usual), np.nan, values)
