"""Some series of normal scores, regressed on their own past and the predictors, lead by lead."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated, NamedTuple

import numpy as np

from ktarma.core.arrays import Array, rows_at
from ktarma.core.quantiles import LEADS
from ktarma.outlook.predictors.base import Column
from ktarma.outlook.predictors.past_rain import PastRain
from ktarma.outlook.ridge import ridge, slopes
from ktarma.zones.record import Record


def training_origins(training: Record) -> Array:
    """Whole years of them, from a December."""
    return np.arange(training.first // 12 * 12 - 1, (training.last + 12) // 12 * 12 - 1)


def folded(values: Array) -> Array:
    """From (training origin, lead[, series]) to (series, lead, month of issue, year)."""
    shape = len(values) // 12, 12, values.shape[1], values.shape[2] if values.ndim > 2 else 1
    return values.reshape(shape).transpose(3, 2, 1, 0)


def targets(training: Record) -> Array:
    """The record's values, folded beside the origins that they follow."""
    padded = rows_at(training.rain, np.arange(-13, len(training.rain) + 24)).astype("f4")
    months = folded(training_origins(training)[:, None] + LEADS)[0]
    return np.ascontiguousarray(padded.T).take(months - training.first + 13, axis=1)


class Fitted(NamedTuple):
    """What a regression gives at its training origins."""

    signal: Array  # folded
    doubt: Array  # (series, lead, month of issue): the mean of `Predicted.doubt`
    optimism: Array  # (series, lead)


class Predicted(NamedTuple):
    shifts: dict[str, Array]  # by driver: (series, origin, lead)
    doubt: Array  # the variance that is added by what is not known of the predictors


@dataclass(frozen=True)
class Regression:
    """The records that it is given hold the series' scores in place of rain."""

    past_rain: PastRain
    effects: Annotated[Array, "series", "lead", "column", "term"]
    covariance: Annotated[Array, "series", "lead", "imputed_column", "other_column"]

    @classmethod
    def fit(
        cls, training: Record, outside: Sequence[Column], shared: bool
    ) -> tuple["Regression", Fitted]:
        """`outside` are at the `training_origins`. `shared` chooses between their priors."""
        origins, series = training_origins(training), training.rain.shape[1]
        (past_rain,) = PastRain.fit(training)
        own = past_rain.columns(training, origins)
        trained = (origins >= training.first) & (origins < training.last)
        covariance = _covariance(outside, trained, series)
        columns, errors = _completed([*own, *outside], covariance)
        scales = [np.ones((1, 1))] * len(own) + [_scale(x.values[trained]) for x in outside]
        design = np.empty((series, 12, 12, len(columns), len(origins) // 12), "f4")
        for at, (column, scale) in enumerate(zip(columns, scales, strict=True)):
            design[:, :, :, at] = folded((column.values / scale).astype("f4"))
        priors = [each.shared if shared or each.own is None else each.own for each in columns]
        effects, optimism = ridge(design, targets(training), priors)
        signal = (slopes(effects)[..., None, :] @ design)[..., 0, :]
        for at, scale in enumerate(scales):
            effects[:, :, at] /= scale.T[..., None]
        doubt = np.zeros((series, 12, 12))
        if errors or any(np.any(each.variance) for each in columns):
            each_origin = _doubt(slopes(effects), origins, columns, errors) * trained[:, None]
            years = np.maximum(trained.reshape(-1, 12).sum(axis=0), 1)
            doubt = each_origin.reshape(series, -1, 12, 12).sum(axis=1).swapaxes(1, 2) / years
        return cls(past_rain, effects, covariance), Fitted(signal, doubt, optimism)

    def predict(self, known: Record, outside: Sequence[Column], origins: Array) -> Predicted:
        own = self.past_rain.columns(known, origins)
        columns, errors = _completed([*own, *outside], self.covariance)
        by_month, shifts = slopes(self.effects), dict[str, Array]()
        for at, column in enumerate(columns):
            slope = by_month[:, :, (origins + 1) % 12, at].swapaxes(1, 2)
            shift = slope * np.moveaxis(column.values, 2, 0)
            shifts[column.driver] = shifts.get(column.driver, 0) + shift
        return Predicted(shifts, _doubt(by_month, origins, columns, errors))


def with_scores(record: Record, scores: Array, first: int | None = None) -> Record:
    return replace(record, first=record.first if first is None else first, rain=scores)


def _scale(values: Array) -> Array:
    """(lead, series): the root mean square over the origins at which a column is known."""
    past = np.nan_to_num(values)
    variance = np.einsum("olp,olp->lp", past, past) / np.maximum((past != 0).sum(axis=0), 1)
    return np.sqrt(np.where(variance > 1e-8, variance, np.inf))


class _Unknown(NamedTuple):
    """Columns that are missing together at some origins of one lead."""

    origins: Array
    lead: int
    columns: Array
    covariance: Array  # of their errors, by series


def _stacked(columns: Sequence[Column], series: int) -> Array:
    """(lead, series, column, origin)."""
    shape = len(columns[0].values), 12, series
    return np.stack([np.broadcast_to(x.values, shape).transpose(1, 2, 0) for x in columns], axis=2)


def _covariance(columns: Sequence[Column], trained: Array, series: int) -> Array:
    """Of the columns that may be imputed, from the origins that have both of a pair."""
    if not (columns := [each for each in columns if each.imputed]) or not series:
        return np.zeros((series, 12, len(columns), len(columns)), "f4")
    values = _stacked(columns, series)[..., trained].astype("f4")
    there, values = (~np.isnan(values)).astype("f4"), np.nan_to_num(values)
    counts = there @ there.swapaxes(2, 3)
    covariance = values @ values.swapaxes(2, 3) / np.maximum(counts, 1)
    # Pairs from different years need not make a valid matrix.
    variances, vectors = np.linalg.eigh(covariance)
    return ((vectors * np.maximum(variances, 0)[..., None, :]) @ vectors.swapaxes(2, 3)).swapaxes(
        0, 1
    )


def _completed(columns: list[Column], covariance: Array) -> tuple[list[Column], list[_Unknown]]:
    """With each missing value replaced by its Gaussian conditional mean, given the others.

    So a model that is late does not mute one that is there, whose effect it had shared.
    """
    positions = np.flatnonzero([each.imputed for each in columns])
    if not len(positions):
        return columns, []
    values, unknown = _stacked([columns[at] for at in positions], len(covariance)), []
    absent, values = np.asarray(np.isnan(values).all(axis=1)), np.nan_to_num(values)
    for lead, own in enumerate(covariance.swapaxes(0, 1)):
        ever = np.einsum("scc->c", own) > 1e-6
        patterns, which = np.unique(absent[lead].T & ever, axis=0, return_inverse=True)
        for number, pattern in enumerate(patterns):
            if not pattern.any():
                continue
            origins, gone, there = map(np.flatnonzero, (which == number, pattern, ever & ~pattern))
            inner, cross = own[:, there[:, None], there], own[:, there[:, None], gone]
            penalised = inner * (1 + 0.02 * np.eye(len(there))) + 1e-6 * np.eye(len(there))
            weights = np.linalg.solve(penalised, cross).swapaxes(1, 2)
            values[lead][:, gone[:, None], origins] = (
                weights @ values[lead][:, there[:, None], origins]
            )
            rest = own[:, gone[:, None], gone] - weights @ cross
            unknown.append(_Unknown(origins, lead, positions[gone], rest))
    filled = dict(zip(positions, values.transpose(2, 3, 0, 1), strict=True))
    return [x._replace(values=filled.get(at, x.values)) for at, x in enumerate(columns)], unknown


def _doubt(
    by_month: Array, origins: Array, columns: list[Column], unknown: list[_Unknown]
) -> Array:
    """(series, origin, lead)."""
    months, doubt = (origins + 1) % 12, np.zeros((len(by_month), len(origins), 12), "f4")
    for at, column in enumerate(columns):
        if np.any(column.variance):
            doubt += by_month[:, :, months, at].swapaxes(1, 2) ** 2 * np.transpose(
                column.variance, (2, 0, 1)
            )
    for each in unknown:
        slope = by_month[:, each.lead][..., each.columns]
        variance = ((slope @ each.covariance) * slope).sum(axis=2)
        doubt[:, each.origins, each.lead] += variance[:, months[each.origins]]
    return doubt
