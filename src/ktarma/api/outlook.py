"""`Outlook` and `score`: the outlook, its hindcasts and their scores, with xarray in and out."""

from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from ktarma.api.backtests import Backtests, skill_dataset
from ktarma.api.fitted import FittedOutlook, summary
from ktarma.api.inputs import check_count, record_of
from ktarma.core.errors import InputError
from ktarma.core.periods import MONTH, Period, parse_period
from ktarma.outlook.availability import as_known
from ktarma.outlook.events import parse_event
from ktarma.outlook.fit import Fit, anchors_of, blocks
from ktarma.outlook.issue import by_place, issue
from ktarma.outlook.options import Options
from ktarma.verify.backtest import Backtest, Fold, folds_of
from ktarma.verify.hindcasts import Keeping, cases_in, hindcasts_of
from ktarma.verify.skill import Measured
from ktarma.verify.triggers import triggers_of

_LEAST_TRAINING_YEARS = 3
_MOST_BYTES = 6 * 2**30  # of hindcasts


class Outlook:
    """The next 12 months' rain at every place, and how well such outlooks did in the past.

    rain: mm a month, as `read_rain` gives it, or a gridded DataArray, a Series, or a DataFrame
        with a column for each place. With `attrs["season"]`, it holds that season's totals.
    covariates: a Series, a DataFrame with a column for each index, a DataArray on the rain's
        places, a path, or a Dataset, list or dict of those. Give each by its own dates: a forecast
        sees it up to the last month of rain, which is `lag: 1` in the workflow.
    forecasts: a climate model's runs as a path, DataFrame or DataArray, or as a dict with `path`
        or `data`, and `name`, `variable`, `units` or `lag`. For several, a list or a dict by name.
    train_years: how many of the latest years a fit sees. None is all, with old ones counting less.
    sst: the ocean: "ersst" to download it, or a monthly grid of sea-surface temperature, as a path
        or a DataArray (time, lat, lon).
    normal: the first and last year of the normal period. None is the training window.
    as_of: the last month that is known, such as "2019-08". Nothing later is seen.
    events: such as "spi<-1", "percentile<20" or "mm>300". Each gets its amount and its chance.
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
        sst: Any = None,
        normal: tuple[int, int] | str | None = None,
        as_of: Any = None,
        events: Iterable[str] = (),
    ) -> None:
        amounts = list(exceed_mm) if isinstance(exceed_mm, Iterable) else [exceed_mm]
        for name, amount in [("dry_mm", dry_mm), *(("exceed_mm", each) for each in amounts)]:
            if not isinstance(amount, Real) or not 0 <= float(amount) < np.inf:
                raise InputError(f"`{name}` has {amount!r}, which is no amount of rain.")
        check_count("train_years", train_years, _LEAST_TRAINING_YEARS)
        options = Options.of(train_years, dry_mm, amounts, seasons, normal, as_of, events)
        self._record = record_of(rain, covariates, forecasts, sst, options)
        self._options = options.for_rain(self._record.season)
        self._backtests = Backtests(self._options)

    def __repr__(self) -> str:
        return f"<Outlook of {summary(self._record)}>"

    def fit(self) -> FittedOutlook:
        """Train on the whole record."""
        known = as_known(self._record, anchors_of(self._record))
        fit = Fit.of(known, anchors_of(known), self._options.train_years)
        return FittedOutlook(fit, self._record, self._options, self._backtests)

    def forecast(self, skill: xr.Dataset | None = None, *, grid: bool = False) -> xr.Dataset:
        """The same as `fit().forecast(skill)`."""
        return self.fit().forecast(skill, grid=grid)

    def hindcasts(self, years: int | None = None, period: str | None = None) -> xr.Dataset:
        """What would have been issued in each month of the last `years`, by place, origin and lead.

        `period` is month (the default), 3month, or a season such as "Oct-Dec"; rain in totals has
        its own. `rain` holds the percentiles, and `climatology` and `seasonal` the references'.
        """
        wanted, folds, record = self._period(period), self._folds(years), self._record
        origins = sum(len(fold.origins) for fold in folds)
        if (
            size := 1200 * len(record.places) * origins * len(record.leads or wanted.leads)
        ) > _MOST_BYTES:
            raise InputError(
                f"These hindcasts would take {size / 2**30:.0f} GB; choose fewer places or years, "
                "or use `backtest`, which holds only a few at a time."
            )
        backtest = Backtest.of_outlook(anchors_of(record), folds, self._options)
        batches = (backtest.batches(block, [wanted]) for block in blocks(record))
        return by_place([hindcasts_of(each, self._options) for each in batches])

    def backtest(
        self,
        years: int | None = None,
        *,
        pooled: bool = False,
        totals: bool = False,
        by_month: bool = False,
    ) -> xr.Dataset:
        """By place and lead, the skill of hindcasts issued in each month of the last `years`.

        `pooled` gives the skill of all places together, by lead. `totals` adds that of three-month
        totals and seasons, in variables that end in _3month and _season. `by_month` gives the skill
        that forecasts carry, by the calendar `month` in which their period begins.
        """
        count = len(self._folds(years))
        return self._backtests.run(self._record, count, totals, pooled, by_month)

    def triggers(self, period: str, event: str, years: int | None = None) -> xr.Dataset:
        """What acting at each `probability` of the event would have done, by place and lead.

        A trigger fires when the chance is at least `probability`. `hits`, `misses`, `false_alarms`
        and `correct_negatives` count the last `years`, and `fired` and `happened` say which.
        `value` is the relative economic value by `cost_loss` (Richardson, 2000). The `rule_`
        variables give a threshold for each `rule`, and its record on years left out of the choice.
        `chance_now` and `passes` are of this year's forecast.
        """
        wanted, folds, own = self._period(period), self._folds(years), parse_event(event)
        known = as_known(self._record, anchors_of(self._record))
        seasons = (wanted,) if wanted.first is not None else ()
        options = self._options._replace(events=(own,), seasons=seasons)
        backtest = Keeping(Backtest.of_outlook(anchors_of(known), folds, options), [wanted])
        outlook = issue(self._record, anchors_of(self._record), options)
        return triggers_of(backtest.kept(known)[wanted], outlook, wanted, own)

    def _period(self, name: str | None) -> Period:
        period, season = (
            parse_period(name) if name else self._options.periods[0],
            self._record.season,
        )
        if season and period != season:
            raise InputError(f"The rain is in totals of {season.name}, so `period` must be that.")
        return period

    def _folds(self, years: int | None) -> list[Fold]:
        check_count("years", years, 1)
        if not (folds := folds_of(self._record, years)):
            raise InputError(
                "The rain is too short to choose `years`, which takes 13; give a number."
            )
        return folds


def score(hindcasts: xr.Dataset, *, pooled: bool = False) -> xr.Dataset:
    """The variables of `Outlook.backtest`, by place and lead, for anyone's hindcasts.

    They need the quantiles `rain` and `climatology`, and `observed`, by place, origin and lead.
    Without `seasonal`, climatology stands for it. The scores are those of Wilks (2019), chapter 9.
    """
    measured = Measured.joined([Measured.of(models, MONTH) for models in cases_in(hindcasts)])
    skill = skill_dataset({MONTH: measured}, pooled, by_month=False)
    located = [x for x in ("lat", "lon") if x in hindcasts.coords and hindcasts[x].ndim == 1]
    return skill if pooled else skill.assign_coords({x: hindcasts[x].variable for x in located})
