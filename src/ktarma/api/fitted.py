"""A fitted outlook: forecasts from it, saving it, and advancing it to later data."""

import warnings
from collections.abc import Iterator
from typing import Any

import xarray as xr

from ktarma.api.backtests import Backtests
from ktarma.api.inputs import advanced, check_count
from ktarma.core.errors import InputError
from ktarma.core.files import PathLike
from ktarma.core.months import format_month
from ktarma.data.field import listing
from ktarma.outlook.availability import as_fitted
from ktarma.outlook.fit import Fit, anchors_of
from ktarma.outlook.forecasts import Forecasts
from ktarma.outlook.issue import outlook_of
from ktarma.outlook.lattice import on_lattice
from ktarma.outlook.options import Options
from ktarma.outlook.products.drivers import drivers_of
from ktarma.outlook.products.traces import traces_of
from ktarma.outlook.suffixes import with_suffixes
from ktarma.verify.verdicts import with_skill
from ktarma.zones.record import Record


class FittedOutlook:
    """Coefficients, with the data that they are applied to. `Outlook.fit` makes one."""

    def __init__(self, fit: Fit, record: Record, options: Options, backtests: Backtests) -> None:
        self._fit, self._record, self._options, self._backtests = fit, record, options, backtests

    def __repr__(self) -> str:
        trained = format_month(self._fit.region.last)
        return f"<Outlook of {summary(self._record)}, fitted up to {trained}>"

    def forecast(self, skill: xr.Dataset | None = None, *, grid: bool = False) -> xr.Dataset:
        """By place and time; with `grid`, on latitude and longitude in place of `place`.

        Given `skill`, a result of this outlook's `backtest`, each forecast carries that of its own
        place, time of year and lead.
        """
        skills = {} if skill is None else self._backtests.behind(skill, self._record)
        outlook = outlook_of(self._forecasts(), self._fit.region.last, self._options)
        outlook = with_suffixes(with_skill(outlook, skills))
        if grid and "place" in (outlook := on_lattice(outlook, self._record.places)).dims:
            raise InputError("`grid` needs rain on a grid, and these places are not its cells.")
        return outlook

    def drivers(self) -> xr.DataArray:
        """By place, time and driver: how far each predictor shifts the forecast's normal score."""
        return drivers_of(self._forecasts(), self._options.periods[0])

    def simulate(self, members: int = 100, seed: int = 0) -> xr.DataArray:
        """Traces of the rain in mm, by member, time and place.

        Each month and place has its forecast's distribution, and they go together as the errors in
        training did.
        """
        check_count("members", members, 1)
        check_count("seed", seed, 0)
        return traces_of(self._fit, self._forecasts(), members, seed)

    def update(
        self, rain: Any, covariates: Any = None, forecasts: Any = None, sst: Any = None
    ) -> "FittedOutlook":
        """A new fitted outlook: the same coefficients, advanced to later data.

        Each input may hold all months, or only the new and the revised ones.
        """
        record = advanced(self._record, rain, covariates, forecasts, sst)
        options = self._options._replace(as_of=None)
        return FittedOutlook(self._fit, record, options, self._backtests)

    def save(self, path: PathLike) -> None:
        """As versioned NetCDF, with its data, for `load_outlook`."""
        from ktarma.outlook.storage import save_parts

        save_parts(path, {"fit": self._fit, "data": self._record, "options": self._options.written})

    def _forecasts(self) -> Iterator[Forecasts]:
        known = as_fitted(self._record, anchors_of(self._record), self._fit.late)
        for note in known.notes:
            warnings.warn(f"The outlook is weaker than usual, since {note}.", stacklevel=4)
        return self._fit.forecasts(known, anchors_of(known))


def load_outlook(path: PathLike) -> FittedOutlook:
    """A fitted outlook that was saved by this release or an earlier one."""
    from ktarma.outlook.storage import load_parts

    parts = load_parts(path)
    options = Options.of(**parts["options"]).for_rain(parts["data"].season)
    return FittedOutlook(parts["fit"], parts["data"], options, Backtests(options))


def summary(record: Record) -> str:
    inputs = [*(each.name for each in record.covariates), *record.model_names]
    used = [*["the ocean"] * bool(record.ocean), *inputs]
    period = f"{format_month(record.first)} to {format_month(record.last)}"
    period = f"{record.season.name} totals, {period}" if record.season else period
    return f"{len(record.places)} places, {period}" + f", with {listing(used)}" * bool(used)
