"""How wet the last month and the last year were."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np

from ktarma.core.arrays import Array
from ktarma.core.quantiles import LEADS
from ktarma.outlook.predictors.base import Column, Predictor, faded, persistence_of
from ktarma.outlook.ridge import Prior
from ktarma.zones.record import Record

PAST_RAIN = "past rain"
_MONTH, _YEAR = Prior(0.002, 0.0007), Prior(0.0002, 0.00002)
_FADING = (1 / LEADS[:, None]).astype("f4")  # the last month is expected to tell most of the next


@dataclass(frozen=True)
class PastRain(Predictor):
    """Its record holds, in place of rain, the normal scores of the series that is regressed."""

    persistence: Annotated[Array, "series"]

    @classmethod
    def fit(cls, training: Record) -> Iterator[Self]:
        yield cls(persistence_of(training.rain))

    def columns(self, known: Record, origins: Array) -> list[Column]:
        filled, _ = faded(known.rain, self.persistence)
        sums = np.cumsum(np.pad(filled, ((24, 12), (0, 0))), axis=0, dtype="f4")
        at = origins - known.first + 24
        month, year = ((sums[at] - sums[at - n])[:, None] / n**0.5 for n in (1, 12))
        return [
            Column(PAST_RAIN, values, prior, prior.times(0.5))
            for values, prior in ((month * _FADING, _MONTH), (year, _YEAR))
        ]
