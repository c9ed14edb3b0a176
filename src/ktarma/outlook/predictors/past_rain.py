"""How wet the last month and the last year were."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np

from ktarma.core.arrays import Array
from ktarma.outlook.predictors.base import Column, Predictor, faded, persistence_of
from ktarma.outlook.ridge import Prior
from ktarma.zones.record import Record

PAST_RAIN = "past rain"
_PRIORS = {1: Prior(0.002, 0.002), 12: Prior(0.0002, 0.0002)}  # by the months up to the origin


@dataclass(frozen=True)
class PastRain(Predictor):
    """Its record holds, in place of rain, the normal scores of the series that is regressed."""

    persistence: Annotated[Array, "series"]

    @classmethod
    def fit(cls, training: Record) -> Iterator[Self]:
        yield cls(persistence_of(training.rain))

    def columns(self, known: Record, origins: Array) -> list[Column]:
        before = max(_PRIORS) + 12
        filled, _ = faded(known.rain, self.persistence)
        sums = np.cumsum(np.pad(filled, ((before, 12), (0, 0))), axis=0)
        at = origins - known.first + before
        return [
            Column(PAST_RAIN, (sums[at] - sums[at - n])[:, None] / n**0.5, prior, prior.times(0.5))
            for n, prior in _PRIORS.items()
        ]
