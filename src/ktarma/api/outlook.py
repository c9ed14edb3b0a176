"""`Outlook`: the outlook and its backtest from Python, with xarray in and out."""

from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from ktarma.api.inputs import check_count, named_covariates, named_models, on_places, rain_field
from ktarma.core.errors import InputError
from ktarma.core.months import format_month
from ktarma.core.periods import MONTH
from ktarma.data.field import listing
from ktarma.outlook.forecaster import anchors_of
from ktarma.outlook.issue import issue
from ktarma.outlook.options import Options
from ktarma.outlook.variables import SUFFIXES
from ktarma.verify.backtest import Backtest, backtest_years
from ktarma.verify.skill import skill_of
from ktarma.verify.verdicts import judged, with_skill
from ktarma.zones.record import Record

_LEAST_TRAINING_YEARS = 3


class Outlook:
    """The next 12 months' rain at every place, and how well such outlooks did in the past.

    rain: mm a month, as `read_rain` gives it, or a gridded DataArray, a Series, or a DataFrame
        with a column for each place.
    covariates: a Series, a DataFrame with a column for each index, a DataArray on the rain's
        places, or a Dataset or dict of those. Give each by its own dates: a forecast sees it up
        to the last month of rain, which is `lag: 1` in the workflow.
    forecasts: a climate model's runs as a path, DataFrame or DataArray, or as a dict with `path`
        or `data`, and `name`, `variable`, `units` or `lag`. For several, a list or a dict by name.
    train_years: how many of the latest years a fit sees. None is all, with old ones counting less.
    dry_mm, exceed_mm, seasons: as the settings under `outlook`.
    """

    def __init__(
        self,
        rain: Any,
        covariates: Any = None,
        forecasts: Any = None,
        train_years: int | None = None,
        *,
        dry_mm: float = 1.0,
        exceed_mm: Iterable[float] | float = (),
        seasons: Iterable[str] = (),
    ) -> None:
        amounts = list(exceed_mm) if isinstance(exceed_mm, Iterable) else [exceed_mm]
        for name, amount in [("dry_mm", dry_mm), *(("exceed_mm", each) for each in amounts)]:
            if not isinstance(amount, Real) or not 0 <= float(amount) < np.inf:
                raise InputError(f"`{name}` has {amount!r}, which is no amount of rain.")
        check_count("train_years", train_years, _LEAST_TRAINING_YEARS)
        self._options = Options.of(train_years, dry_mm, amounts, seasons)
        field = rain_field(rain)
        fields = [
            (name, 1, on_places(field.cells, each, name))
            for name, each in named_covariates(covariates)
        ]
        if len(names := [name for name, *_ in fields]) > len(set(names)):
            raise InputError(f"Two covariates are called {max(names, key=names.count)}.")
        self._record = Record.of(field, fields).with_models(named_models(forecasts, field.cells))
        self._record.check_covariates()
        self._anchors = anchors_of(self._record)

    def __repr__(self) -> str:
        record = self._record
        used = [each.name for each in record.covariates] + [each.name for each in record.models]
        period = f"{format_month(record.first)} to {format_month(record.last)}"
        predictors = f", with {listing(used)}" if used else ""
        return f"<Outlook of {len(record.places)} places, {period}{predictors}>"

    def forecast(self, skill: xr.Dataset | None = None) -> xr.Dataset:
        """By place and time. With `skill`, from `backtest`, each forecast carries its own."""
        skills = {}
        if skill is not None:
            if not isinstance(skill, xr.Dataset) or not {"crpss", "place"} <= set(skill.variables):
                raise InputError("`skill` must be a result of `backtest`.")
            for suffix in (each for each in SUFFIXES if f"crpss{each}" in skill):
                own = skill[[name for name in skill if f"lead{suffix}" in skill[name].dims]]
                names = [name for name in map(str, own.variables) if name.endswith(suffix)]
                skills[suffix] = own.rename({name: name.removesuffix(suffix) for name in names})
        return with_skill(issue(self._record, self._anchors, self._options), skills)

    def backtest(
        self, years: int | None = None, *, pooled: bool = False, totals: bool = False
    ) -> xr.Dataset:
        """By place and lead, the skill of hindcasts issued in each month of the last `years`.

        `pooled` gives the skill of all places together, by lead. `totals` adds that of three-month
        totals and seasons, in variables that end in _3month and _season.
        """
        check_count("years", years, 1)
        if not (hindcast := backtest_years(self._record, years)):
            raise InputError(
                "The rain is too short to choose `years`, which takes 13; give a number."
            )
        backtest = Backtest(self._anchors, hindcast, self._options)
        measured = backtest.measure(self._record, self._options.spans if totals else [MONTH])
        skills = {
            span: skill_of(each.sums) if pooled else each.skill for span, each in measured.items()
        }
        parts = [
            each.rename({name: f"{name}{suffix}" for name in ("lead", *each)})
            for suffix, each in judged(skills).items()
        ]
        result = xr.merge(parts, compat="equals", join="exact")
        if not pooled:
            places = self._record.places
            result = result.assign_coords(lat=("place", places.lat), lon=("place", places.lon))
        return result.assign_attrs(years=f"{hindcast[0]} to {hindcast[-1]}")
