"""A climate model's runs: its value at the place itself, and its field over a wide domain."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Annotated, ClassVar, Self

import numpy as np

from ktarma.core.arrays import Array, rows_at
from ktarma.core.quantiles import LEADS
from ktarma.outlook.eofs import leading_modes
from ktarma.outlook.predictors.base import LARGEST_ANOMALY, Column, Predictor
from ktarma.outlook.ridge import Prior
from ktarma.zones.record import ClimateModel, Record

FEWEST_HINDCASTS = 5  # years, for a start month and step to have a normal
FIELD_MODES = 6
DECISIVE = 20  # a Bayes factor
_SHARED, _OWN, _FIELD = Prior(0.02, 0.001), Prior(0.002, 0.0005), Prior(0.0005, 0.0002)
_NEWEST = 0.1  # of those variances, for the newest run beside the blend
RUN_WEIGHTS = (0.6, 0.4)  # in a lagged ensemble, from the newest run that may be used
Anomalies = Callable[[Array], Array]  # from starts, to (start, step, any)


@dataclass(frozen=True)
class ModelClimate:
    """A model's own hindcasts of each start month and step, against which a run is an anomaly."""

    months: Annotated[Array, "start_month"]  # the calendar months in which it starts
    normals: Annotated[Array, "era", "start_month", "step", "point"]  # before and after `break_at`
    sd: Annotated[Array, "start_month", "step", "point"]
    break_at: int | None

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, model: ClimateModel, values: Array, training: Record) -> Self:
        first, last = _earliest(model, training), training.last - model.lag
        months, break_at = np.array(model.start_months or [0]), model.runs.break_at
        starts = 12 * np.arange(first // 12, last // 12 + 1)[:, None] + months
        past = rows_at(
            values, np.where((starts < first) | (starts > last), -1, starts - model.runs.first)
        )
        present, normals, squares, freedom = ~np.isnan(past), [], 0, 0
        for era in [starts < break_at, starts >= break_at] if break_at else [starts > 0]:
            own = present & era[..., None, None]
            counts = own.sum(axis=0, dtype="f4")
            normal = np.where(own, past, 0).sum(axis=0) / counts
            squares += (np.where(own, past - normal, 0) ** 2).sum(axis=0)
            freedom += np.maximum(counts - 1, 0)
            normals.append(np.where(counts < FEWEST_HINDCASTS, np.nan, normal))
        sd = np.sqrt(squares / freedom)
        sd[~(sd > 1e-6 * np.fmax.reduce(np.abs(normals)))] = np.nan
        return cls(months, np.array(normals), sd, break_at)

    def anomalies(self, model: ClimateModel, values: Array, known: Record, starts: Array) -> Array:
        """(start, step, point), in standard deviations."""
        at = np.searchsorted(self.months, starts % 12) % len(self.months)
        held = (self.months[at] == starts % 12) & (starts >= _earliest(model, known))
        own = rows_at(values, np.where(held, starts - model.runs.first, -1))
        own -= self.normals[(starts >= self.break_at) * 1 if self.break_at else 0, at]
        return np.clip(own / self.sd[at], -LARGEST_ANOMALY, LARGEST_ANOMALY)


def _earliest(model: ClimateModel, known: Record) -> int:
    """The first start that bears on the record."""
    return known.first - model.lag - (12 if known.season or model.runs.length > 1 else 1)


@dataclass(frozen=True)
class ModelRuns(Predictor):
    name: str
    climate: ModelClimate

    @classmethod
    def fit(cls, training: Record) -> Iterator[Self]:
        for model in training.models:
            yield cls(model.name, ModelClimate.of(model, model.rain, training))

    def _anomalies(self, known: Record) -> Anomalies:
        model = known.model(self.name)
        return lambda starts: self.climate.anomalies(model, model.rain, known, starts)

    def runs_used(self, known: Record, origin: int) -> Iterator[tuple[str, int, Array]]:
        return _used(known.model(self.name), known, origin, self._anomalies(known))

    def columns(self, known: Record, origins: Array) -> list[Column]:
        """Two runs mostly tell more than one, but the newest may show that it knows best."""
        blend, *newest = _laid_out(known.model(self.name), known, origins, self._anomalies(known))
        alone = (x._replace(shared=_SHARED.times(_NEWEST), own=_OWN.times(_NEWEST)) for x in newest)
        return [blend._replace(own=_OWN), *alone]


@dataclass(frozen=True)
class ModelField(Predictor):
    """The field's leading EOFs and telling points. A model's signal may lie far from the place."""

    regional: ClassVar[bool] = True

    name: str
    climate: ModelClimate
    patterns: Annotated[Array, "point", "mode"]  # give components of variance 1
    sizes: Annotated[Array, "eof"]  # their singular values, over the first

    @classmethod
    def fit(cls, training: Record) -> Iterator[Self]:
        for model in (each for each in training.models if each.runs.field):
            climate = ModelClimate.of(model, model.field, training)
            starts = model.runs.starts[model.runs.starts <= training.last - model.lag]
            starts = starts[np.isin(starts % 12, climate.months)]
            past = climate.anomalies(model, model.field, training, starts)
            telling = _telling(model, training, starts, past)
            # Every third step will do, since a run's months are much alike.
            past = past[:, np.flatnonzero(~np.isnan(past).all(axis=(0, 2)))[::3]]
            past = past.reshape(-1, model.field.shape[2])
            past = np.nan_to_num(past[~np.isnan(past).all(axis=1)])
            # The EOFs are of the covariance: where the field hardly varies, it has little to say.
            spread = np.sqrt(np.nan_to_num(climate.sd**2).sum(axis=(0, 1)))[:, None]
            spread /= max(spread.max(), 1e-30)
            modes = np.zeros((len(spread), FIELD_MODES), "f4")
            modes = leading_modes(past * spread.T, FIELD_MODES) if past.any() else modes
            patterns = np.hstack([spread * modes, telling])
            sd = np.sqrt(((past @ patterns) ** 2).sum(axis=0) / max(len(past), 1))
            sizes = np.maximum(sd[:FIELD_MODES] / max(sd[0], 1e-9), 1e-3)
            yield cls(model.name, climate, patterns / np.where(sd > 1e-3, sd, np.inf), sizes)

    def _anomalies(self, known: Record) -> Anomalies:
        model = known.model(self.name)

        def components(starts: Array) -> Array:
            own = self.climate.anomalies(model, model.field, known, starts)
            absent = np.isnan(own)
            own[absent] = 0
            return np.where(absent.all(axis=2, keepdims=True), np.nan, own @ self.patterns)

        return components

    def runs_used(self, known: Record, origin: int) -> Iterator[tuple[str, int, Array]]:
        used = _used(known.model(self.name), known, origin, self._anomalies(known))
        return ((name, start, reached[:1]) for name, start, reached in used)

    def columns(self, known: Record, origins: Array) -> list[Column]:
        given = next(_laid_out(known.model(self.name), known, origins, self._anomalies(known)))
        priors = [_FIELD._replace(group=f"EOFs of {self.name}").times(x) for x in self.sizes]
        priors += [_SHARED._replace(group=f"telling points of {self.name}")]
        return [
            given._replace(
                values=given.values[..., [at]],
                shared=priors[at],
                observed=None if given.observed is None else given.observed[:, [at]],
            )
            for at in range(self.patterns.shape[1])
        ]


@np.errstate(all="ignore")
def _telling(model: ClimateModel, training: Record, starts: Array, past: Array) -> Array:
    """(point, 1 or 0): weights for the points that follow the region's rain beyond doubt, if any.

    A compact signal can hide among larger EOFs. The odds allow for how many points were tried.
    """
    held = np.where(np.isnan(past).all(axis=2), np.inf, np.arange(past.shape[1]))
    ahead = ((training.season.first or 0) - starts) % 12 if training.season else model.lag
    steps = np.abs(held - np.reshape(ahead, (-1, 1))).argmin(axis=1)
    months = starts + (ahead if training.season else steps)
    rain = np.cbrt(training.totals(months, model.runs.length))
    for own in (months % 12 == month for month in np.unique(months % 12)):
        rain[own] -= np.nansum(rain[own], axis=0) / (~np.isnan(rain[own])).sum(axis=0)
    rain = np.nansum(rain, axis=1) / (~np.isnan(rain)).sum(axis=1)
    field = past[np.arange(len(past)), steps]
    both = ~np.isnan(rain) & ~np.isnan(field).all(axis=1)
    rain, field, count = rain[both], np.nan_to_num(field[both]), both.sum()
    close = np.nan_to_num(rain @ field / np.sqrt(rain @ rain * (field**2).sum(axis=0)))
    odds = -((count - 2) * np.log1p(-np.minimum(close**2, 0.99)) + np.log(count)) / 2
    if count < 2 * FEWEST_HINDCASTS or np.logaddexp.reduce(odds) < np.log(DECISIVE * len(odds)):
        return np.zeros((len(odds), 0), "f4")
    return (np.sign(close) * np.exp(4 * (odds / odds.max() - 1)))[:, None].astype("f4")


def _laid_out(
    model: ClimateModel, known: Record, origins: Array, anomalies: Anomalies
) -> Iterator[Column]:
    """Of monthly runs, a blend of the last two and then the newest. Of seasons, the newest."""
    if model.runs.length == 1:
        ages = range(model.lag, model.lag + len(RUN_WEIGHTS))
        runs = np.array([_reaching(model, known, origins, anomalies, age) for age in ages])
        weights = ~np.isnan(runs) * np.array(RUN_WEIGHTS, "f4")[:, None, None, None]
        total = weights.sum(axis=0)
        blend = np.nansum(runs * weights, axis=0) / np.where(total > 0, total, np.nan)
        yield from (Column(model.name, x, _SHARED, None, imputed=True) for x in (blend, runs[0]))
        return

    def newest(origins: Array) -> Array:
        values = _reaching(model, known, origins, anomalies, model.lag)
        for age in range(model.lag + 1, 12):
            if len(at := np.flatnonzero(np.isin((origins + 1 - age) % 12, model.start_months))):
                older = _reaching(model, known, origins[at], anomalies, age)
                values[at] = np.where(np.isnan(values[at]), older, values[at])
        return values

    if known.season or len(model.start_months) != 1:
        yield Column(model.name, newest(origins), _SHARED, None, imputed=True)
    else:  # One run a year is too little to learn from lead by lead.
        values, observed = newest(origins), newest(known.months - 1)[:, 0]
        yield Column(model.name, np.nan_to_num(values), _SHARED, None, observed=observed)


def _reaching(
    model: ClimateModel, known: Record, origins: Array, anomalies: Anomalies, age: int
) -> Array:
    """(origin, lead, any), from the run that is `age` months older than the month of issue.

    A total stands for each of its months. Where the rain is in totals too, the run's nearest one
    stands for the rain's season, whether or not their months are the same.
    """
    starts, months = origins + 1 - age, age + LEADS - 1
    own, length = anomalies(starts), model.runs.length
    if length == 1:
        return rows_at(own.swapaxes(0, 1), months).swapaxes(0, 1)
    steps = np.where(np.isnan(own).all(axis=2), np.inf, np.arange(own.shape[1]))[:, None]
    if known.season:
        begins = ((known.season.first or 0) - starts[:, None]) % 12
        nearest = np.abs(steps - begins[..., None]).argmin(axis=2)
        inside = (months >= begins) & (months < begins + known.season.length)
    else:
        nearest = np.abs(steps + (length - 1) / 2 - months[:, None]).argmin(axis=2)
        inside = (months >= nearest) & (months < nearest + length)
    return np.where(inside[..., None], own[np.arange(len(own))[:, None], nearest], np.nan)


def _used(
    model: ClimateModel, known: Record, origin: int, anomalies: Anomalies
) -> Iterator[tuple[str, int, Array]]:
    served: Array | bool = False
    for age in range(model.lag, model.lag + len(RUN_WEIGHTS) if model.runs.length == 1 else 12):
        reached = ~np.isnan(_reaching(model, known, np.array([origin]), anomalies, age)[0].T)
        yield model.name, origin + 1 - age, reached & ~np.asarray(served)
        served = model.runs.length > 1 and served | reached
