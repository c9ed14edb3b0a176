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
from ktarma.data.forecasts.points import weights_of
from ktarma.data.forecasts.runs import Runs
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

    def believed(self, values: Array) -> Array:
        """Of values by start, with NaN for the `doubted` ones."""
        return np.where(np.isin(self.runs.starts, self.doubted)[:, None, None], np.nan, values)


@dataclass(frozen=True, kw_only=True)
class Record(Series):
    """A series with a last axis of places. A covariate has one column if all places share it."""

    places: Cells
    models: tuple[ClimateModel, ...] = ()
    # Set for rain in seasonal totals. Each stands in its season's first month, amid NaN.
    season: Period | None = None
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
        return cls(rain.first, rain.values, lagged, places=rain.cells)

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
        return [
            "season",
            "rain",
            *[OCEAN] * bool(self.ocean),
            *covariates,
            *(x.name for x in self.models),
        ]

    @property
    def last_fallen(self) -> int:
        """The last month that the rain tells of."""
        return self.last + (self.season.length - 1 if self.season else 0)

    @property
    def origin(self) -> int:
        """The last month that is known to the next outlook."""
        return self.last

    def known_at(self, month: int) -> Self:
        return replace(super().known_at(month), ocean=self.ocean and self.ocean.until(month))

    def as_of(self, month: int) -> Self:
        """With nothing later in it, nor runs that start after the month that follows."""
        models = tuple(replace(each, runs=_until(each.runs, month + 1)) for each in self.models)
        return replace(self.known_at(month), models=models)

    def check_ocean(self) -> None:
        if self.ocean and (held := len(self.ocean.until(self.origin).values)) < LEAST_OCEAN:
            raise InputError(
                f"`sst` has {held} months up to {format_month(self.origin)}, and its forecast is "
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
        if not np.isnan(self.rain_at(origins)).any():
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
