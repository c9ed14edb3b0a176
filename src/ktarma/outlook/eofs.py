"""What places that move together share: the leading EOFs of their normal scores.

A principal component is less noisy than any one place's rain, so it is both easier to predict and
a better predictor. The EOFs come from a bounded sample of the places, the anchors. So their
cost does not grow with the region, and a place's forecast does not depend on its job.
"""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from ktarma.core.arrays import Array
from ktarma.data.field import Cells

MOST_ANCHORS = 96
MOST_MODES, MODES_OF_TOTALS = 6, 4
LEAST_SHARE = 0.06  # of the anchors' variance


def anchors(places: Cells) -> Array:
    """Positions spread evenly over the map, or else over the names, whatever the order."""
    order = np.lexsort((places.name, places.lon, places.lat))
    if len(order) <= MOST_ANCHORS:
        return np.sort(order)
    # Uneven steps, since even ones could all land in one column of a grid.
    slots = np.arange(MOST_ANCHORS)
    within = slots * (np.sqrt(5) - 1) / 2 % 1
    return np.unique(order[((slots + within) * len(order) / MOST_ANCHORS).astype(int)])


@dataclass(frozen=True)
class EOFs:
    weights: Annotated[Array, "anchor", "mode"]  # a principal component has variance 1

    @classmethod
    def of(cls, scores: Array) -> "EOFs":
        """From training scores by (month, anchor). Modes within the Marchenko–Pastur bound go."""
        present = ~np.isnan(scores)
        filled, counts = np.nan_to_num(scores), np.sqrt(np.maximum(present.sum(axis=0), 1))
        variances, vectors = np.linalg.eigh(filled.T @ filled / np.outer(counts, counts))
        used = max(int(present.any(axis=0).sum()), 1)
        by_chance = variances.sum() / used * (1 + np.sqrt(used / len(scores))) ** 2
        strong = np.flatnonzero(variances > max(by_chance, LEAST_SHARE * variances.sum()))
        kept = strong[::-1][:MOST_MODES]
        return cls(vectors[:, kept] / np.sqrt(variances[kept]))

    @classmethod
    def of_totals(cls, scores: Array) -> "EOFs":
        """With one value a year, few modes pass that bound, so the first few are kept."""
        scores = np.nan_to_num(scores[~np.isnan(scores).all(axis=1)])
        _, sizes, vectors = np.linalg.svd(scores / np.sqrt(max(len(scores), 1)), False)
        kept = np.flatnonzero(sizes[:MODES_OF_TOTALS] > 0.1)
        return cls(vectors[kept].T / sizes[kept])

    def components(self, scores: Array) -> Array:
        """(month, mode); NaN where too few of a mode's anchors have a value."""
        squares = self.weights**2
        seen = ~np.isnan(scores) @ squares / squares.sum(axis=0)
        return np.nan_to_num(scores) @ self.weights / np.where(seen > 0.25, seen, np.nan)

    def project(self, predictor: Array) -> Array:
        """A predictor by mode. One that is the same everywhere stays as it is."""
        if predictor.shape[-1] == 1:
            return predictor
        projected = np.nan_to_num(predictor) @ self.weights.astype("f4")
        return np.where(np.isnan(predictor).all(axis=-1, keepdims=True), np.nan, projected)

    def average(self, values: Array | float) -> Array | float:
        """Over the anchors, each by its weight in a mode."""
        if not isinstance(values, np.ndarray) or values.shape[-1] == 1:
            return values
        return values @ (self.weights**2 / (self.weights**2).sum(axis=0))


def loadings(scores: Array, components: Array) -> Array:
    """(place, mode), by least squares over the months that have both."""
    both = ~np.isnan(scores) & ~np.isnan(components).any(axis=1, keepdims=True)
    components, count = np.nan_to_num(components), components.shape[1]
    pairs = (components[:, :, None] * components[:, None]).reshape(len(components), -1)
    gram = (both.T @ pairs).reshape(scores.shape[1], count, count) + np.eye(count)
    return np.linalg.solve(gram, (np.where(both, scores, 0).T @ components)[..., None])[..., 0]


def leading_modes(anomalies: Array, count: int) -> Array:
    """(point, mode), of length 1, from anomalies by (time, point).

    By subspace iteration from fixed random vectors (Halko, Martinsson and Tropp, 2011).
    """
    size = min(count + 10, *anomalies.shape)
    basis = np.random.default_rng(0).standard_normal((anomalies.shape[1], size)).astype("f4")
    for _ in range(4):
        basis = np.linalg.qr(anomalies.T @ (anomalies @ basis))[0]
    projected = (anomalies @ basis).astype(float)
    modes = (basis @ np.linalg.eigh(projected.T @ projected)[1])[:, : -count - 1 : -1]
    return np.pad(modes, ((0, 0), (0, count - modes.shape[1]))).astype("f4")
