"""Some series of normal scores, regressed on their own past and the predictors, lead by lead."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated, NamedTuple

import numpy as np

from ktarma.core.arrays import Array, rows_at
from ktarma.core.quantiles import LEADS
from ktarma.core.season import by_year
from ktarma.outlook.predictors.base import Column
from ktarma.outlook.predictors.past_rain import PastRain
from ktarma.outlook.ridge import SEASON, Prior, ridge, slopes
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
    concurrent: Annotated[Array, "series", "concurrent_column", "term"]  # by the month forecast
    effects: Annotated[Array, "series", "lead", "column", "term"]  # by the month of issue
    covariance: Annotated[Array, "series", "lead", "imputed_column", "other_column"]

    @classmethod
    def fit(
        cls, training: Record, outside: Sequence[Column], shared: bool
    ) -> tuple["Regression", Fitted]:
        """`outside` are at the `training_origins`. `shared` chooses between their priors."""
        origins, series = training_origins(training), training.rain.shape[1]
        trained = (origins >= training.first) & (origins < training.last)
        first, lagged = _split(outside)
        concurrent, optimism = _fit_concurrent(training, first, shared)
        rest, signal = _less(training, first, concurrent), np.zeros((), "f4")
        if first:
            signal = _signal(_by_issue_month(concurrent), _design([x.values for x in first]))
            # Its forecasts vary less than what they forecast, and so does the error of its effects.
            kept = sum((x.values[trained] ** 2).mean(axis=(0, 2)) for x in first)
            optimism = (
                optimism
                * kept
                / max((_observed(training, first) ** 2).mean(axis=(0, 1)).sum(), 1e-9)
            )

        (past_rain,) = PastRain.fit(rest)
        own = past_rain.columns(rest, origins)
        covariance = _covariance(lagged, trained, series)
        columns, unknown = _completed([*own, *lagged], covariance)
        scales = [np.ones((1, 1))] * len(own) + [_scale(x.values[trained]) for x in lagged]
        design = _design([x.values / scale for x, scale in zip(columns, scales, strict=True)])
        effects, more = ridge(design, targets(rest), _priors(columns, shared))
        signal = signal + _signal(slopes(effects), design)
        for at, scale in enumerate(scales):
            effects[:, :, at] /= scale.T[..., None]

        fit, doubt = cls(past_rain, concurrent, effects, covariance), np.zeros((series, 12, 12))
        columns += first
        if unknown or any(np.any(x.variance * trained[:, None, None]) for x in columns):
            by_origin = _doubt(fit._slopes, origins, columns, unknown) * trained[:, None]
            sums = by_origin.reshape(series, len(origins) // 12, 12, 12).sum(axis=1)
            doubt = sums.swapaxes(1, 2) / np.maximum(trained.reshape(-1, 12).sum(axis=0), 1)
        return fit, Fitted(signal, doubt, optimism + more)

    @property
    def _slopes(self) -> Array:
        """(series, lead, month of issue, column), with the concurrent columns last."""
        return np.concatenate([slopes(self.effects), _by_issue_month(self.concurrent)], axis=3)

    def predict(self, known: Record, outside: Sequence[Column], origins: Array) -> Predicted:
        first, lagged = _split(outside)
        own = self.past_rain.columns(_less(known, first, self.concurrent), origins)
        columns, unknown = _completed([*own, *lagged], self.covariance)
        columns += first
        by_month, shifts = self._slopes, dict[str, Array]()
        for column, slope in zip(columns, by_month.transpose(3, 0, 2, 1), strict=True):
            shift = slope[:, (origins + 1) % 12] * np.moveaxis(column.values, 2, 0)
            shifts[column.driver] = shifts.get(column.driver, 0) + shift
        return Predicted(shifts, _doubt(by_month, origins, columns, unknown))


def _split(columns: Sequence[Column]) -> tuple[list[Column], list[Column]]:
    """The concurrent ones, and the others."""
    concurrent = [each for each in columns if each.observed is not None]
    return concurrent, [each for each in columns if each.observed is None]


def _priors(columns: Sequence[Column], shared: bool) -> list[Prior]:
    return [each.shared if shared or each.own is None else each.own for each in columns]


def _design(columns: Sequence[Array]) -> Array:
    """(series or 1, lead, month of issue, column, year)."""
    series = np.broadcast_shapes(*(each.shape[2:] for each in columns))
    design = np.empty((*series, 12, 12, len(columns), len(columns[0]) // 12), "f4")
    for at, values in enumerate(columns):
        design[:, :, :, at] = np.ascontiguousarray(folded(values), "f4")
    return design


def _signal(by_month: Array, design: Array) -> Array:
    if len(design) == 1:
        return np.ascontiguousarray(np.moveaxis(np.moveaxis(by_month, 0, 2) @ design[0], 2, 0))
    return np.einsum("slmc,slmcy->slmy", by_month, design)


def _by_issue_month(concurrent: Array) -> Array:
    return slopes(concurrent).take((np.arange(12) + LEADS[:, None] - 1) % 12, axis=1)


def _observed(record: Record, columns: Sequence[Column]) -> Array:
    """(month, series or 1, column), for the record's months, with which the columns' end."""
    months = np.arange(-len(record.rain), 0)
    each = (
        rows_at(x.observed, months + len(x.observed)) for x in columns if x.observed is not None
    )
    return np.nan_to_num(np.stack(np.broadcast_arrays(*each), axis=2)).astype("f4")


def _fit_concurrent(
    training: Record, columns: Sequence[Column], shared: bool
) -> tuple[Array, Array]:
    series = training.rain.shape[1]
    if not columns:
        return np.zeros((series, 0, SEASON.shape[1])), np.zeros((series, 1))
    design = np.nan_to_num(by_year(training.first, _observed(training, columns)))
    design = np.ascontiguousarray(design.transpose(1, 3, 2, 0)[:, None])
    target = by_year(training.first, training.rain.astype("f4")).transpose(1, 2, 0)[:, None]
    effects, optimism = ridge(design, target, _priors(columns, shared))
    return effects[:, 0], optimism


def _less(record: Record, columns: Sequence[Column], concurrent: Array) -> Record:
    """With what the concurrent columns explain taken from its scores."""
    if not columns:
        return record
    by_month, observed = slopes(concurrent).swapaxes(0, 1), _observed(record, columns)
    explained = np.einsum("msc,msc->ms", by_month[record.months % 12], observed)
    return with_scores(record, record.rain - explained)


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
