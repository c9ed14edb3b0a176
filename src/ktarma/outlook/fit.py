"""The outlook's fit, which is the same for every region, for zones and for cells.

1. Fit each place's marginals, and turn its rain into normal scores.
2. Split the scores into the region's principal components, and each place's remainder.
3. Regress each on what is known at the origin.

A fit holds coefficients and no data. It forecasts from any origin at or after its training.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any, NamedTuple

import numpy as np

from ktarma.core.arrays import Array
from ktarma.core.quantiles import LEADS
from ktarma.core.season import nearness
from ktarma.outlook import eofs
from ktarma.outlook.combination import Combination, season_origins
from ktarma.outlook.forecasts import Forecasts
from ktarma.outlook.marginals import Marginals, fit_marginals, fit_totals
from ktarma.outlook.predictors.base import Column, Predictor
from ktarma.outlook.predictors.climate_model import ModelField, ModelRuns
from ktarma.outlook.predictors.index import Index
from ktarma.outlook.predictors.ocean import TropicalOcean
from ktarma.outlook.regression import (
    Fitted,
    Predicted,
    Regression,
    targets,
    training_origins,
    with_scores,
)
from ktarma.zones.record import Record

KINDS: tuple[type[Predictor], ...] = (TropicalOcean, Index, ModelRuns, ModelField)
BLOCK = 128  # places fitted at once
# A shift of the climate moves all the coming months together, and no training error shows it.
DRIFT = 0.1
NEARBY = nearness(2).astype("f4")  # how much each month of issue tells of another's errors
UNSHARED = 0.1  # is added to the errors' sums of squares, for places that have none
TRACED_YEARS = 40


def blocks(record: Record) -> Iterator[Record]:
    for start in range(0, len(record.places), BLOCK):
        yield record.take(slice(start, start + BLOCK))


def anchors_of(record: Record) -> Record:
    return record.take(eofs.anchors(record.places))


def _predictors(training: Record, regional: bool) -> tuple[Predictor, ...]:
    return tuple(each for kind in KINDS if kind.regional == regional for each in kind.fit(training))


def _columns(predictors: Sequence[Predictor], known: Record, origins: Array) -> list[Column]:
    return [column for each in predictors for column in each.columns(known, origins)]


def _recent_scores(marginals: Marginals, known: Record) -> Record:
    months = np.arange(12 * marginals.first_year, known.last + 1)
    return with_scores(known, marginals.scores(known.rain_at(months)), int(months[0]))


@dataclass(frozen=True)
class RegionFit:
    """What all places share, from the region's anchors."""

    first: int  # the training months
    last: int
    marginals: Marginals
    modes: eofs.EOFs
    regional: tuple[Predictor, ...]
    local: tuple[Predictor, ...]
    regression: Regression | Combination

    def advance(self, anchors: Record, origins: Array) -> "Shared":
        known = anchors.since(self.first).known_at(int(origins[-1]))
        scores = _recent_scores(self.marginals, known)
        components = with_scores(scores, self.modes.components(scores.rain))
        regional = _columns(self.regional, known, origins)
        columns = regional + _projected(self.modes, _columns(self.local, known, origins))
        predicted = self.regression.predict(components, columns, origins)
        return Shared(self.first, origins, components.rain, regional, predicted)


class Shared(NamedTuple):
    """The region's part in the forecasts from some origins."""

    first: int
    origins: Array
    components: Array  # (recent month, mode)
    regional: list[Column]
    predicted: Predicted


def _projected(modes: eofs.EOFs, columns: list[Column]) -> list[Column]:
    """Columns at the anchors, as columns of the principal components."""
    return [
        each._replace(
            values=modes.project(each.values),
            variance=modes.average(each.variance),
            observed=None if each.observed is None else modes.project(each.observed),
        )
        for each in columns
    ]


@dataclass(frozen=True)
class PlacesFit:
    """For one block of places."""

    marginals: Marginals
    local: tuple[Predictor, ...]
    regression: Regression | Combination  # of the remainders, scaled to variance 1
    loadings: Annotated[Array, "place", "mode"]
    size: Annotated[Array, "place"]  # of the remainder
    # Of the errors, with all inputs known.
    variance: Annotated[Array, "place", "lead", "issue_month"]
    correlation: Annotated[Array, "place", "issue_month", "lead", "other_lead"]
    usual_correlation: Annotated[Array, "place", "issue_month", "lead", "other_lead"]
    errors: Annotated[Array, "place", "lead", "issue_month", "year"]  # 0 where there is none

    def forecast(self, record: Record, shared: Shared) -> Forecasts:
        origins = shared.origins
        known = record.since(shared.first).known_at(int(origins[-1]))
        scores = _recent_scores(self.marginals, known)
        remainder = (scores.rain - np.nan_to_num(shared.components) @ self.loadings.T) / self.size
        columns = _own(shared.regional + _columns(self.local, known, origins), self.loadings)
        own = self.regression.predict(with_scores(scores, remainder), columns, origins)
        size, common = self.size[:, None, None], shared.predicted
        shifts = {
            driver: (size * own.shifts.get(driver, 0) + np.tensordot(self.loadings, shift, 1))
            for driver, shift in common.shifts.items()
        }
        doubt = size**2 * own.doubt + np.tensordot(self.loadings**2, common.doubt, 1)
        variance = self.variance[:, :, (origins + 1) % 12].swapaxes(1, 2) + doubt
        sd = np.sqrt(np.clip(variance, 0.2, 1.5)).astype("f4")
        if (behind := known.months_behind(origins).T).any():
            # A place whose last months are missing gets the wider spread of its true distance.
            farther = np.minimum(LEADS - 1 + behind[..., None], 11)
            sd = np.maximum(sd, np.take_along_axis(sd, farther, axis=2))
        mean = np.sum([np.zeros_like(sd), *shifts.values()], axis=0, dtype="f4")
        table, problems = self.marginals.table, self.marginals.problems
        correlations = self.correlation, self.usual_correlation
        return Forecasts(record, origins, table, problems, mean, sd, *correlations, shifts)


def _own(columns: list[Column], loadings: Array) -> list[Column]:
    """Those for the remainders. Where the places share nothing, those are their whole scores."""
    return [each for each in columns if each.own or not loadings.shape[1]]


class Training:
    """A region's fit on the months up to `last`, with what its places' fits need from it.

    `earlier` fits, of the year before, only save time.
    """

    def __init__(
        self, anchors: Record, last: int, train_years: int | None, earlier: "Training | None" = None
    ) -> None:
        training = anchors.window(last, train_years)
        marginals, self._scores = _marginals(training, earlier.region if earlier else None)
        modes = (eofs.EOFs.of_totals if training.season else eofs.EOFs.of)(self._scores)
        self._anchors, self._components = anchors.places.name, modes.components(self._scores)
        regional, local = (_predictors(training, each) for each in (True, False))
        self._method: Any = Combination if training.season else Regression
        self._origins = origins = (season_origins if training.season else training_origins)(
            training
        )
        self._regional = _columns(regional, training, origins)
        columns = self._regional + _projected(modes, _columns(local, training, origins))
        components = with_scores(training, self._components)
        regression, self._fitted = self._method.fit(components, columns, shared=True)
        self.region: RegionFit = RegionFit(
            training.first, last, marginals, modes, regional, local, regression
        )

    def places(self, record: Record, earlier: PlacesFit | None = None) -> PlacesFit:
        """For one block of the region's places."""
        region = self.region
        training = record.known_at(region.last).since(region.first)
        marginals, scores = region.marginals, self._scores
        if not np.array_equal(record.places.name, self._anchors):
            marginals, scores = _marginals(training, earlier)
        loadings = eofs.loadings(scores, self._components)
        remainder = scores - np.nan_to_num(self._components) @ loadings.T
        counts = np.maximum((~np.isnan(remainder)).sum(axis=0), 1)
        size = np.sqrt(np.nansum(remainder**2, axis=0) / counts + 1e-9)
        local = _predictors(training, regional=False)
        columns = self._regional + _columns(local, training, self._origins)
        regression, own = self._method.fit(
            with_scores(training, remainder / size), _own(columns, loadings), not loadings.shape[1]
        )
        common = self._fitted
        own.signal[...] *= size[:, None, None, None].astype("f4")
        own.signal[...] += np.tensordot(loadings.astype("f4"), common.signal, 1)
        fitted = Fitted(
            own.signal,
            own.doubt * size[:, None, None] ** 2 + np.tensordot(loadings**2, common.doubt, 1),
            own.optimism * size[:, None] ** 2 + loadings**2 @ common.optimism,
        )
        if training.season:
            errors = _errors_of_totals(scores[training.season_starts - training.first], fitted)
        else:
            errors = _errors(targets(with_scores(training, scores)), fitted)
        return PlacesFit(marginals, local, regression, loadings, size, *errors)


def _marginals(training: Record, earlier: RegionFit | PlacesFit | None) -> tuple[Marginals, Array]:
    if training.season:
        return fit_totals(training.first, training.rain, training.season_starts)
    return fit_marginals(training.first, training.rain, earlier.marginals if earlier else None)


def _errors_of_totals(scores: Array, fitted: Fitted) -> tuple[Array, ...]:
    """A `Combination` gives its own variance, and has one value to correlate."""
    errors = np.nan_to_num(scores.T[:, None, None] - fitted.signal).astype("f4")
    ones = np.ones((len(errors), 1, 12, 1, 1), "f4")
    return ones[..., 0, 0], ones[:, 0], ones[:, 0], errors.repeat(12, axis=2)


def _errors(target: Array, fitted: Fitted) -> tuple[Array, ...]:
    """Their variance and correlation, the correlation with no signal, and the errors."""
    present = ~np.isnan(target)
    observed, signal = np.where(present, target, 0), fitted.signal * present
    counts = present.sum(axis=3)
    count = np.maximum(counts.sum(axis=2), 1)
    squares = np.einsum("plmy,plmy->plm", signal, signal)
    # The mean gain, less the mean signal. What the signal explains in its own season is added.
    rest = 2 * (np.einsum("plmy,plmy->pl", signal, observed) - squares.sum(axis=2)) / count
    explained = squares / np.maximum(counts, 1) + fitted.doubt
    variance = 1 - (rest - fitted.optimism)[..., None] - explained
    errors = observed - signal
    return variance, _correlation(errors), _correlation(observed), errors[..., -TRACED_YEARS:]


def _correlation(errors: Array) -> Array:
    """By (place, month of issue, lead, lead). Nearby months of the year count most."""
    by_month = errors.swapaxes(1, 2)
    products = by_month @ by_month.swapaxes(2, 3)
    pooled = (NEARBY @ products.reshape(len(errors), 12, -1)).reshape(products.shape)
    pooled += np.eye(12, dtype="f4") * UNSHARED
    inverse = np.einsum("pmll->pml", pooled) ** -0.5
    return (pooled * inverse[..., None] * inverse[..., None, :] + DRIFT) / (1 + DRIFT)


@dataclass(frozen=True)
class Fit:
    """Of a whole record, or of a part of the region that has these anchors."""

    region: RegionFit
    places: tuple[PlacesFit, ...]  # by block
    late: dict[str, int]  # by how many months each input was

    @classmethod
    def of(cls, record: Record, anchors: Record, train_years: int | None) -> "Fit":
        training = Training(anchors, record.last, train_years)
        return cls(training.region, tuple(map(training.places, blocks(record))), dict(record.late))

    def forecasts(self, record: Record, anchors: Record) -> Iterator[Forecasts]:
        """From the record's last month, a block at a time."""
        shared = self.region.advance(anchors, np.array([record.last]))
        for fit, block in zip(self.places, blocks(record), strict=True):
            runs = {name: dict[int, Array]() for name in block.model_names}
            for each in (*self.region.regional, *fit.local):
                for name, start, reached in each.runs_used(block, record.last):
                    runs[name][start] = reached | runs[name].get(start, False)
            yield replace(fit.forecast(block, shared), runs=runs)
