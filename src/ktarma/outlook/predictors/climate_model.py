"""A climate model's monthly runs, at the place itself."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np

from ktarma.core.arrays import Array, rows_at
from ktarma.core.season import by_year
from ktarma.outlook.predictors.base import LARGEST_ANOMALY, Column, Predictor
from ktarma.outlook.ridge import Prior
from ktarma.zones.record import Record

FEWEST_HINDCASTS = 5  # years, for a start month and step to have a normal
_SHARED, _OWN = Prior(0.01, 0.001), Prior(0.002, 0.0005)
_SHARES = (0.7, 0.4)  # of those variances: for the newest run that may be used, and the one before


@dataclass(frozen=True)
class ModelRuns(Predictor):
    """Each run against the model's own hindcasts of that start month and step."""

    name: str
    normals: Annotated[Array, "start_month", "step", "place"]
    sd: Annotated[Array, "start_month", "step", "place"]

    @classmethod
    def fit(cls, training: Record) -> Iterator[Self]:
        for model in training.models:
            first = training.first - model.lag - 1
            starts = np.arange(first, training.last - model.lag + 1)
            past = by_year(first, rows_at(model.rain, starts - model.runs.first), month_axis=1)
            present = ~np.isnan(past)
            counts = present.sum(axis=0, dtype="f4")
            with np.errstate(all="ignore"):
                normals = np.where(present, past, 0).sum(axis=0) / counts
                sd = np.sqrt((np.where(present, past - normals, 0) ** 2).sum(axis=0) / (counts - 1))
            sd[(counts < FEWEST_HINDCASTS) | ~(sd > 1e-6 * np.abs(normals))] = np.nan
            yield cls(model.name, normals, sd)

    def anomalies(self, known: Record, origins: Array) -> Array:
        """(run, origin, lead, place), from the newest run. NaN where one does not reach."""
        model = known.model(self.name)
        result = np.full((len(_SHARES), len(origins), 12, self.sd.shape[2]), np.nan, "f4")
        for older, run in enumerate(result):
            age = model.lag + older
            starts, steps = origins + 1 - age, slice(age, age + 12)
            own = rows_at(model.rain[:, steps], starts - model.runs.first)
            own[starts < known.first - model.lag - 1] = np.nan
            at = starts % 12, steps
            run[:, : own.shape[1]] = (own - self.normals[at]) / self.sd[at]
        return np.clip(result, -LARGEST_ANOMALY, LARGEST_ANOMALY)

    def runs_used(self, known: Record, origin: int) -> Iterator[tuple[str, int, Array]]:
        newest = origin + 1 - known.model(self.name).lag
        for older, run in enumerate(self.anomalies(known, np.array([origin]))):
            yield self.name, newest - older, ~np.isnan(run[0].T)

    def columns(self, known: Record, origins: Array) -> list[Column]:
        return [
            Column(self.name, run, _SHARED.times(share), _OWN.times(share), imputed=True)
            for run, share in zip(self.anomalies(known, origins), _SHARES, strict=True)
        ]
