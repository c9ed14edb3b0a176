"""The rain and predictors of many places: what the outlook is made from."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from ktarma.core.arrays import Array, rows_at
from ktarma.core.errors import InputError
from ktarma.core.months import format_month
from ktarma.core.periods import Period
from ktarma.data.field import Cells, Field
from ktarma.data.forecasts.runs import Runs, weights_of
from ktarma.data.ocean import Ocean
from ktarma.data.outliers import doubted_runs
from ktarma.zones.series import Covariate, Series

# The share of a group's places that a month needs. Covariates need more: a temperature mean
# moves by degrees when a high cell drops out.
RAIN_QUORUM, COVARIATE_QUORUM = 2 / 3, 0.9
OCEAN, LEAST_OCEAN = "ocean", 120  # its name, and the months that it needs


@dataclass(frozen=True)
class ClimateModel:
    """A model's runs on its own points, and the weights that carry them to the places."""

    name: str
    lag: int  # how many months older than the issue month its newest usable run is
    runs: Runs
    weights: Array  # (place, point)
    doubted: tuple[int, ...] = ()  # the starts of the runs that are not believed

    @classmethod
    def of(cls, name: str, lag: int, runs: Runs, weights: Array) -> "ClimateModel":
        return cls(name, lag, runs, weights, doubted_runs(runs))

    @cached_property
    def rain(self) -> Array:
        """(start, step, place)."""
        return self.believed(self.runs.mean_over(self.weights))

    @cached_property
    def start_months(self) -> list[int]:
        """The calendar months in which it starts."""
        return np.unique(self.runs.held_starts % 12).tolist()

    @cached_property
    def field(self) -> Array:
        """(start, step, point of the wide domain)."""
        assert self.runs.field
        return self.believed(self.runs.field.values)

    def believed(self, values: Array) -> Array:
        """Of values by start, with NaN for the `doubted` ones."""
        return np.where(np.isin(self.runs.starts, self.doubted)[:, None, None], np.nan, values)


@dataclass(frozen=True, kw_only=True)
class Record(Series):
    """A series with a last axis of places. A covariate has one column if all places share it."""

    places: Cells
    models: tuple[ClimateModel, ...] = ()
    # Set for rain in seasonal totals. Each stands in its season's first month, amid NaN, and
    # the record runs on from where they `ended` to the origin. Forecasts are made at these `leads`.
    season: Period | None = None
    ended: int | None = None
    leads: tuple[int, ...] = ()
    ocean: Ocean | None = None
    # The next three are set by `availability.as_known`.
    late: Mapping[str, int] = field(default_factory=dict)  # in months, by input
    absent_models: tuple[str, ...] = ()  # which were given, but have no run for this outlook
    notes: tuple[str, ...] = ()  # on inputs that are late, or not believed

    @classmethod
    def of(cls, rain: Field, covariates: Iterable[tuple[str, int, Field]] = ()) -> Self:
        """A covariate comes with its name and lag, and is on the rain's cells or on one."""
        lagged = tuple(
            Covariate(name, lag, each.first, each.values) for name, lag, each in covariates
        )
        record = cls(rain.first, rain.values, lagged, places=rain.cells, season=rain.season)
        return record._until(record.last + rain.season.length - 1) if rain.season else record

    def with_models(self, models: Iterable[tuple[str, int, Runs]]) -> Self:
        """Each comes with its name and lag. A place out of a model's reach goes without it."""
        weighted = (
            ClimateModel.of(name, lag, runs, weights_of(runs.points, self.places))
            for name, lag, runs in models
        )
        return replace(self, models=tuple(weighted))

    def model(self, name: str) -> ClimateModel:
        return next(each for each in self.models if each.name == name)

    @property
    def model_names(self) -> list[str]:
        return [*(each.name for each in self.models), *self.absent_models]

    @property
    def terms(self) -> list[str]:
        """What an outlook is made from."""
        covariates = (each.label for each in self.usable_covariates)
        own = ["season", *["rain"] * (not self.season), *[OCEAN] * bool(self.ocean)]
        return [*own, *covariates, *(each.name for each in self.models)]

    @property
    def season_starts(self) -> Array:
        """Of a record in totals: the first month of each season that it has."""
        assert self.season
        ended = self.last if self.ended is None else min(self.ended, self.last)
        months = np.arange(self.first, ended - self.season.length + 2)
        return months[months % 12 == self.season.first]

    def totals(self, months: Array, length: int) -> Array:
        return self.rain_at(months) if self.season else super().totals(months, length)

    def known_at(self, month: int) -> Self:
        known = replace(super().known_at(month), ocean=self.ocean and self.ocean.until(month))
        if not self.season or month >= self.last:
            return known
        return known._until(month - self.season.length + 1)._until(month)

    def _until(self, month: int) -> Self:
        """With the rain cut there, or blank up to there."""
        return replace(self, rain=self.rain_at(np.arange(self.first, month + 1)))

    def issued(self, as_of: int | None) -> Self:
        """Ending at the outlook's origin.

        With `as_of`, nothing later is in it, nor runs that start after the month that follows.
        """
        record = self
        if as_of is not None:
            models = tuple(replace(x, runs=_until(x.runs, as_of + 1)) for x in self.models)
            record = replace(self.known_at(as_of), models=models)
        if self.season:
            record = record._before_season(self.season, as_of)
        record.check_ocean()
        return record

    def _before_season(self, season: Period, as_of: int | None) -> Self:
        """The season to come is that of the newest run, or else the one after the last total."""
        ended = int(self.season_starts.max(initial=self.first - 12)) + season.length - 1
        runs = np.concatenate([[], *(x.runs.held_starts + x.lag - 1 for x in self.models)])
        origin = int(runs.max(initial=ended)) if as_of is None else as_of
        start = origin + int(season.cases(np.array([origin]))[1][0])
        usual = {int(start - each) % 12 or 12 for each in runs} & set(season.leads.tolist())
        if as_of is None:
            ends = [
                each.first + int(np.flatnonzero(~np.isnan(each.values).all(axis=1)).max(initial=0))
                for each in self.covariates
            ]
            ends += [self.ocean.last] if self.ocean else []
            origin = max([origin, *ends, *[start - min(usual, default=12)] * (origin == ended)])
        origin = min(origin, start - 1)
        monthly = self.ocean or self.covariates
        leads = set(season.leads[season.leads > 0].tolist()) if monthly else usual
        return replace(
            self._until(origin), ended=ended, leads=tuple(sorted(leads | {start - origin}))
        )

    def check_ocean(self) -> None:
        if self.ocean and (held := len(self.ocean.until(self.last).values)) < LEAST_OCEAN:
            raise InputError(
                f"`sst` has {held} months up to {format_month(self.last)}, and its forecast is "
                f"learnt from {LEAST_OCEAN} or more; give a longer record, or ersst."
            )

    def check_covariates(self) -> None:
        for each in self.covariates:
            values = each.at(self.months - each.lag)
            if np.isnan(values).all():
                raise InputError(
                    f"The covariate {each.name} has no value in the rainfall's months."
                )
            if not (np.fmax.reduce(values) > np.fmin.reduce(values)).any():
                raise InputError(
                    f"The covariate {each.name} is constant over the training months; "
                    "remove it from `covariates`."
                )

    def take(self, which: Array | slice) -> Self:
        covariates = tuple(
            replace(each, values=each.values[:, which]) if each.values.shape[1] > 1 else each
            for each in self.covariates
        )
        return replace(
            self,
            rain=self.rain[:, which],
            covariates=covariates,
            places=self.places[which],
            models=tuple(replace(each, weights=each.weights[which]) for each in self.models),
        )

    def months_behind(self, origins: Array) -> Array:
        """(origin, place): how many of the months up to each origin have no rain, in a row."""
        steps = np.arange(len(self.rain))[:, None]
        if self.season or not np.isnan(self.rain_at(origins)).any():
            return np.zeros((len(origins), len(self.places)), int)
        latest = np.maximum.accumulate(np.where(np.isnan(self.rain), -1, steps), axis=0)
        return (steps - latest)[origins - self.first]

    def series(self, place: int) -> Series:
        one = self.take(slice(place, place + 1))
        covariates = tuple(replace(each, values=each.values[:, 0]) for each in one.covariates)
        return Series(self.first, one.rain[:, 0], covariates)

    def means(self, groups: Mapping[str, Array]) -> Self:
        """A place for each named group of positions, without the models."""
        members = list(groups.values())
        covariates = tuple(
            replace(each, values=group_means(each.values, members, COVARIATE_QUORUM))
            if each.values.shape[1] > 1
            else each
            for each in self.covariates
        )
        nowhere = np.full(len(groups), np.nan)
        return replace(
            self,
            rain=group_means(self.rain, members, RAIN_QUORUM),
            covariates=covariates,
            places=Cells(np.array(list(groups), str), nowhere, nowhere),
            models=(),
        )


def _until(runs: Runs, start: int) -> Runs:
    values = rows_at(runs.values, np.arange(min(max(start - runs.first + 1, 0), len(runs.values))))
    return replace(runs, values=values, field=runs.field and _until(runs.field, start))


def group_means(values: Array, groups: Iterable[Array], quorum: float) -> Array:
    def mean(members: Array) -> Array:
        count = (~np.isnan(members)).sum(axis=1)
        enough = count >= quorum * members.shape[1] - 1e-9
        return np.where(enough, np.nansum(members, axis=1) / np.maximum(count, 1), np.nan)

    return np.column_stack([mean(values[:, group]) for group in groups])
