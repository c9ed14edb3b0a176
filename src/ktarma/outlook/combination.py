"""The regression for rain in seasonal totals: each source is calibrated alone, and then weighed.

With one value a year, a joint regression on several models would fit noise. So a model's field,
its value at the place, the ocean and each covariate get a Bayesian regression of their own, whose
share of explained variance is averaged over its posterior. Their forecasts are then averaged,
each by its evidence, as in Bayesian model averaging (Raftery et al., 2005).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from ktarma.core.arrays import Array, rows_at
from ktarma.outlook.predictors.base import Column
from ktarma.outlook.regression import Fitted, Predicted
from ktarma.zones.record import Record

SHARES = np.array([0.005, 0.02, 0.05, 0.1, 0.2, 0.3, 0.45, 0.6, 0.75, 0.9])  # of variance explained
TEMPER = 0.5  # of the evidence. No source is the true model, so the luckiest must not take all


def season_origins(training: Record) -> Array:
    """For each of its seasons, at each of its leads."""
    return (training.season_starts[:, None] - np.array(training.leads[::-1])).ravel()


@dataclass(frozen=True)
class Combination:
    """It takes and gives what a `Regression` does."""

    leads: Annotated[Array, "lead"]
    slopes: Annotated[Array, "lead", "series", "column"]
    evidence: Annotated[Array, "lead", "series", "source"]  # log Bayes factors; -inf if untrained
    # The mean products of the sources' forecasts in training.
    products: Annotated[Array, "lead", "series", "source", "other_source"]

    @classmethod
    def fit(
        cls, training: Record, columns: Sequence[Column], shared: bool
    ) -> tuple["Combination", Fitted]:
        """`columns` are at the `season_origins`."""
        assert training.season
        starts, leads, sources = training.season_starts, training.leads, _sources(columns)
        target, length = training.rain_at(starts).T, training.season.length
        slopes = np.zeros((len(leads), len(target), len(columns)), "f4")
        evidence = np.full((len(leads), len(target), len(sources)), -np.inf, "f4")
        signals = np.full((*evidence.shape, len(starts)), np.nan, "f4")
        # The prior of a share falls with this power. An average of many shrinks by itself.
        tail = max(0.5 - np.log2(max(len(sources), 1)) / 4, -0.5) if shared else 1
        for source, own in enumerate(sources):
            chosen = [columns[at] for at in own]
            prior = np.array([each.shared.steady for each in chosen])
            seen = [
                _observed(x, training, starts, length) for x in chosen if x.observed is not None
            ]
            for at, lead in enumerate(leads):
                rows = slice(len(leads) - 1 - at, None, len(leads))
                given = _stacked([_of_season(x.values[rows], lead, length) for x in chosen])
                learnt = _stacked(seen) if seen else given
                slopes[at][:, own], odds = _calibrated(learnt, target, prior, tail)
                signal = (np.nan_to_num(given) @ slopes[at][:, own, None])[..., 0]
                if seen:  # The evidence is for what was observed, of which a part is foreseen.
                    whole = (np.nan_to_num(learnt) @ slopes[at][:, own, None])[..., 0]
                    odds *= np.clip((signal**2).sum(1) / ((whole**2).sum(1) + 1e-9), 1e-3, 1)
                signals[at, :, source] = np.where(np.isnan(given).all(axis=2), np.nan, signal)
                evidence[at, :, source] = odds
        there, signals = (~np.isnan(signals)).astype("f4"), np.nan_to_num(signals)
        products = signals @ signals.swapaxes(2, 3) / np.maximum(there @ there.swapaxes(2, 3), 1)
        weights = _weights(evidence[0, :, None], there[0].swapaxes(1, 2) > 0)
        signal = np.einsum("pys,psy->py", weights, signals[0])[:, None, None]
        none = np.zeros((len(target), 1, 1))
        return cls(np.array(leads), slopes, evidence, products), Fitted(signal, none, none[:, 0])

    def predict(self, known: Record, columns: Sequence[Column], origins: Array) -> Predicted:
        """Its `doubt` is negative: less the variance that the forecast explains."""
        assert known.season
        shape, sources = (self.slopes.shape[1], len(origins), 12), _sources(columns)
        shifts, doubt = {x.driver: np.zeros(shape, "f4") for x in columns}, np.zeros(shape, "f4")
        for row, lead in enumerate(known.season.cases(origins)[1] if columns else ()):
            at, months = self.leads.tolist().index(lead), (lead, known.season.length)
            given = _stacked([_of_season(x.values[[row]], *months) for x in columns])[:, 0]
            there = np.stack([~np.isnan(given[:, own]).all(axis=1) for own in sources], axis=1)
            weights = _weights(self.evidence[at], there)
            doubt[:, row, lead - 1] = -np.einsum(
                "ps,pst,pt->p", weights, self.products[at], weights
            )
            for weight, own in zip(weights.T, sources, strict=True):
                for position in own:
                    column, slope = columns[position], weight * self.slopes[at, :, position]
                    shifts[column.driver][:, row, lead - 1] += slope * np.nan_to_num(
                        given[:, position]
                    )
        return Predicted(shifts, doubt)


def _sources(columns: Sequence[Column]) -> list[list[int]]:
    """The positions of each one's columns. A model's field is apart from its value at the place."""
    sources: dict[tuple[str, str], list[int]] = {}
    for at, each in enumerate(columns):
        sources.setdefault(
            (each.driver.partition(": ")[0], each.shared.group * (each.own is None)), []
        ).append(at)
    return list(sources.values())


def _of_season(values: Array, lead: int, length: int) -> Array:
    """(origin, series): the mean over those of the season's months that have a value."""
    own = values if values.shape[1] == 1 else values[:, lead - 1 : lead - 1 + length]
    counts = (~np.isnan(own)).sum(axis=1, dtype="f4")
    return np.nansum(own, axis=1) / np.where(counts, counts, np.nan)


def _observed(column: Column, training: Record, starts: Array, length: int) -> Array:
    assert column.observed is not None
    months = starts[:, None] + np.arange(length) - training.first
    return _of_season(rows_at(column.observed, months), 1, length)


def _stacked(columns: Sequence[Array]) -> Array:
    """(series or 1, year, column)."""
    return np.stack(np.broadcast_arrays(*columns), axis=2).swapaxes(0, 1)


def _weights(evidence: Array, there: Array) -> Array:
    odds = np.where(there, TEMPER * evidence, -np.inf)
    odds = np.exp(odds - np.maximum(odds.max(axis=-1, keepdims=True, initial=-99), -99))
    return odds / np.maximum(odds.sum(axis=-1, keepdims=True), 1e-30)


def _calibrated(given: Array, target: Array, prior: Array, tail: float) -> tuple[Array, Array]:
    """The posterior mean slopes by (series, column), and the log Bayes factor against no effect.

    `prior` tells only how the columns share the explained variance.
    """
    used = np.asarray(~np.isnan(given).all(axis=2) & ~np.isnan(target).all(axis=0))
    x, known = np.nan_to_num(given) * used[..., None], used & ~np.isnan(target)
    y, years = np.where(known, target, 0), known.sum(axis=1, keepdims=True)
    spread = np.sqrt((y**2).sum(axis=1, keepdims=True) / np.maximum(years, 1)) + 1e-9
    power = (x**2).sum(axis=1) @ prior / np.maximum(used.sum(axis=1), 1)
    scale = np.sqrt(prior / np.maximum(power, 1e-12)[:, None])
    x = x * scale[:, None]
    sizes, vectors = np.linalg.eigh(x.swapaxes(1, 2) @ x)
    moments = ((y / spread)[:, None] @ x @ vectors)[:, 0]
    gain = (SHARES / (1 - SHARES))[:, None, None]
    ratio = 1 + gain * np.maximum(sizes, 0)
    rest = np.maximum(years.T - (gain * moments**2 / ratio).sum(axis=2), 0) / (1 - SHARES[:, None])
    odds = (years.T * (1 - np.log1p(-SHARES[:, None])) - np.log(ratio).sum(axis=2) - rest) / 2
    odds += np.log(SHARES**-tail / (SHARES**-tail).sum())[:, None]
    weights = np.exp(odds - odds.max(axis=0))
    shrunk = (weights[..., None] * gain / ratio).sum(axis=0) / weights.sum(axis=0)[:, None]
    slopes = (vectors @ (shrunk * moments)[..., None])[..., 0] * scale * spread
    evidence = odds.max(axis=0) + np.log(weights.sum(axis=0))
    return slopes, np.where(years[:, 0] > 0, evidence, -np.inf)
