"""An outlook's backtests, and the check that a forecast is given its own."""

import hashlib
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from ktarma.core.arrays import rows_at
from ktarma.core.errors import InputError
from ktarma.core.months import format_month, parse_month
from ktarma.core.periods import Period
from ktarma.outlook.availability import as_known
from ktarma.outlook.fit import anchors_of
from ktarma.outlook.issue import place_axes
from ktarma.outlook.options import Options
from ktarma.outlook.suffixes import kinds_in, skill_by_kind, skill_with_suffixes
from ktarma.verify.backtest import Backtest, folds_of
from ktarma.verify.skill import Measured, measure, skill_of
from ktarma.verify.verdicts import by_time_of_year, judged
from ktarma.zones.record import Record

_REVISED = 12  # the last months of any input may be revised, and it is still the same


class Backtests:
    """Each is run once. A result by lead is the key to its table by time of year."""

    def __init__(self, options: Options) -> None:
        self._options = options
        self._done: dict[Any, dict[Period, Measured]] = {}

    def run(
        self, record: Record, years: int, totals: bool, pooled: bool, by_month: bool
    ) -> xr.Dataset:
        known = as_known(record, anchors_of(record)) if by_month else record
        skill = skill_dataset(self._measured(known, years, totals), pooled, by_month)
        folds = folds_of(record, years)
        return (skill if pooled else skill.assign_coords(place_axes(record))).assign_attrs(
            years=f"{folds[0].year} to {folds[-1].year}",
            last_month=format_month(record.last),
            inputs=self._digest(record, record.last),
        )

    def behind(self, skill: Any, record: Record) -> dict[Period, xr.Dataset]:
        """The skill by time of year of the backtest that gave `skill`."""
        if not isinstance(skill, xr.Dataset) or not kinds_in(skill) or "place" not in skill.coords:
            raise InputError("`skill` must be a result of `backtest`.")
        if "inputs" in skill.attrs:
            last = parse_month(skill.attrs["last_month"])
            if last > record.last or skill.attrs["inputs"] != self._digest(record, last):
                raise InputError(
                    "`skill` is the backtest of another outlook, with other rain, predictors or "
                    "training years; run this one's own `backtest`."
                )
            first_year, last_year = map(int, skill.attrs["years"].split(" to "))
            years = last_year - first_year + 1
        else:
            warnings.warn("`skill` does not say whose it is, so it is measured anew.", stacklevel=3)
            last, years = record.last, int(max(skill[x].max() for x in skill if "years" in str(x)))
        # An input that is late today is as late in every year.
        known = as_known(record, anchors_of(record)).known_at(last)
        return by_time_of_year(self._measured(known, years, kinds_in(skill) != ["month"]))

    def _measured(self, known: Record, years: int, totals: bool) -> dict[Period, Measured]:
        periods = self._options.periods[: None if totals else 1]
        key = known.last, years, *known.late.items()
        if not set(periods) <= set(self._done.get(key, ())):
            backtest = Backtest.of_outlook(anchors_of(known), folds_of(known, years), self._options)
            self._done[key] = measure(backtest, known, periods)
        return {period: self._done[key][period] for period in periods}

    def _digest(self, record: Record, last: int) -> str:
        months = np.arange(record.first, last - _REVISED)
        inputs = [record.rain_at(months), *(each.at(months) for each in record.covariates)]
        inputs += [rows_at(each.runs.values, months - each.runs.first) for each in record.models]
        if ocean := record.ocean:
            inputs.append(rows_at(ocean.values, months[::7] - ocean.first))
        names = record.places.name.tolist(), [each.lag for each in record.models]
        digest = hashlib.sha256(repr((names, self._options.train_years)).encode())
        for each in inputs:
            digest.update(np.nan_to_num(each.astype("f4"), nan=-1).tobytes())
        return digest.hexdigest()[:16]


def skill_dataset(measured: Mapping[Period, Measured], pooled: bool, by_month: bool) -> xr.Dataset:
    if by_month:
        places: Any = -1 if pooled else slice(-1)
        skills = {x: y.isel(place=places, drop=True) for x, y in by_time_of_year(measured).items()}
        return skill_with_suffixes(skill_by_kind(skills))
    regions = skill_by_kind({period: skill_of(each.sums) for period, each in measured.items()})
    if pooled:
        return skill_with_suffixes({kind: judged(each) for kind, each in regions.items()})
    own = skill_by_kind({period: each.skill for period, each in measured.items()})
    return skill_with_suffixes({kind: judged(each, regions[kind]) for kind, each in own.items()})
