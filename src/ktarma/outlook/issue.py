"""The outlook for the 12 months after a record's last, as a labelled dataset.

A variable of totals has its span's suffix, and so has its time axis.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from ktarma.core.arrays import Array
from ktarma.core.months import format_month
from ktarma.core.netcdf import dates
from ktarma.core.periods import Period
from ktarma.core.quantiles import TERCILES, at_level, chance_up_to
from ktarma.outlook.climatology import Climatology, chance_of_at_most
from ktarma.outlook.forecaster import Forecaster, Forecasts, blocks
from ktarma.outlook.options import Options
from ktarma.outlook.variables import QUANTILES, described
from ktarma.zones.record import Record

_DENSITY = 10  # an issued total is drawn ten times as finely as a hindcast one


def issue(
    record: Record, anchors: Record, options: Options, foresight: Mapping[str, int] | None = None
) -> xr.Dataset:
    """`anchors` are those of the whole region, of which `record` may be a part."""
    origin = np.array([record.last])
    forecaster = Forecaster(anchors, record.last, origin, options.train_years, foresight)
    parts = [
        _of_block(forecaster.forecast(each), options, foresight or {}) for each in blocks(record)
    ]
    period = f"{format_month(forecaster.timeline.first)} to {format_month(record.last)}"
    return described(by_place(parts)).assign_attrs(normal_period=period, dry_mm=options.dry_mm)


def by_place(parts: list[xr.Dataset]) -> xr.Dataset:
    """Datasets of different places as one."""
    return xr.concat(parts, "place", "minimal", "minimal", "override", join="override")


def _of_block(made: Forecasts, options: Options, foresight: Mapping[str, int]) -> xr.Dataset:
    known, by_suffix = made.known, dict[str, list[xr.Dataset]]()
    for span in sorted(options.spans, key=lambda span: span.cases(made.origins)[1][0]):
        by_suffix.setdefault(span.suffix, []).append(_of_span(made, span, options))
    spans = [
        _suffixed(xr.concat(each, "time"), suffix) for suffix, each in sorted(by_suffix.items())
    ]
    recent, problems = known.last + np.arange(-11, 1), made.seasonal.problems
    variables = {
        "recent_mm": (("place", "time_recent"), known.rain_at(recent).T),
        "basis": ("place", np.where(problems == "", _terms(known, foresight), problems)),
        "stale": ("place", _stale(known.known_at(known.last))),
    }
    axes = {
        "place": known.places.name,
        "lat": ("place", known.places.lat),
        "lon": ("place", known.places.lon),
        "time_recent": dates(recent),
    }
    return xr.merge([*spans, xr.Dataset(variables, axes)], compat="equals", join="exact")


def _suffixed(span: xr.Dataset, suffix: str) -> xr.Dataset:
    names = set(span.variables) - {"quantile", "threshold", "season"}
    return span.rename({name: f"{name}{suffix}" for name in names}) if suffix else span


@np.errstate(all="ignore")
def _of_span(made: Forecasts, span: Period, options: Options) -> xr.Dataset:
    known, (origins, leads) = made.known, span.cases(made.origins)
    quantiles, without_signal = (
        each.quantiles(origins, leads, span.length, _DENSITY).astype(float)
        for each in (made, made.seasonal_only())
    )
    months, climatology = origins + leads, Climatology.of(known, span.length)
    terciles, normal = climatology.terciles(months), climatology.mean[:, months % 12]
    chances, usual = terciles.chances(quantiles), terciles.chances(without_signal)
    mean, dry_season = quantiles.mean(axis=-1), terciles.usually_dry > TERCILES[0]
    columns = {
        "p_below": chances[..., 0],
        "p_normal": chances[..., 1] - chances[..., 0],
        "p_above": 1 - chances[..., 1],
        "p_below_usual": usual[..., 0],
        "p_above_usual": 1 - usual[..., 1],
        "p_dry": chance_of_at_most(quantiles, options.dry_mm, known),
        "mean_mm": mean,
        "normal_mm": normal,
        # A percentage of next to nothing would mislead.
        "percent_of_normal": 100 * mean / np.where(dry_season, np.nan, normal),
        "lower_tercile_mm": terciles.limits[..., 0],
        "upper_tercile_mm": terciles.limits[..., 1],
        "dry_season": dry_season,
        "months_ahead": (leads + known.months_behind(made.origins).T).astype("i4"),
    }
    if span.first is not None:
        fallen = known.rain_at(months[:, None] + np.arange(span.length))
        columns["months_observed"] = (~np.isnan(fallen)).sum(axis=1, dtype="i4").T
    if known.models:
        columns["runs"] = _runs_used(made, leads, span.length)
    dims = ("place", "time")
    variables: dict[str, Any] = {name: (dims, values) for name, values in columns.items()}
    variables["rain"] = ("quantile", *dims), [at_level(quantiles, each) for each in QUANTILES]
    axes: dict[str, Any] = {"time": dates(months), "quantile": QUANTILES}
    axes |= {"lead": ("time", leads.astype("i4"))}
    if options.exceed_mm:
        exceeds = [1 - chance_up_to(quantiles, amount) for amount in options.exceed_mm]
        variables["p_exceed"] = ("threshold", *dims), exceeds
        axes["threshold"] = list(options.exceed_mm)
    if span.first is not None:
        axes["season"] = "time", np.array([span.name], object)
    return xr.Dataset(variables, axes)


def _terms(known: Record, foresight: Mapping[str, int]) -> str:
    covariates = (each.label for each in known.covariates if each.lag or each.name in foresight)
    return " ".join(["season", "rain", *covariates, *(model.name for model in known.models)])


def _runs_used(made: Forecasts, leads: Array, length: int) -> Array:
    """(place, case): each model with the start months of its runs that reach the span."""
    covered = np.maximum(leads[:, None] + np.arange(length) - 1, 0)
    used = np.transpose(made.runs[:, :, 0, covered].any(axis=3), (3, 2, 0, 1))
    used &= (made.seasonal.problems == "")[:, None, None, None]
    kinds, which = np.unique(used.reshape(-1, *used.shape[2:]), axis=0, return_inverse=True)

    def words(by_model: Array) -> str:
        issued = made.known.last + 1
        return "; ".join(
            " ".join(
                [
                    model.name,
                    *map(format_month, (issued - model.lag - np.flatnonzero(runs)).tolist()),
                ]
            )
            + " none" * (not runs.any())
            for model, runs in zip(made.known.models, by_model, strict=True)
        )

    return np.array(list(map(words, kinds)), object)[which.reshape(used.shape[:2])]


def _stale(known: Record) -> Array:
    """By place: the rain and the lagged covariates that end sooner than they should."""
    due = {"rain": (known.rain, known.first, known.last)} | {
        each.name: (each.values, each.first, known.last - known.delay(each.name))
        for each in known.lagged_only().covariates
    }
    words: list[list[str]] = [[] for _ in known.places.name]
    for name, (values, first, last) in due.items():
        latest = np.where(np.isnan(values), -1, np.arange(len(values))[:, None]).max(0, initial=-1)
        latest = np.broadcast_to(latest, len(words))
        for place in np.flatnonzero((latest >= 0) & (first + latest < last)):
            words[place].append(f"{name} ends in {format_month(first + latest[place])}")
    return np.array(list(map(", ".join, words)), object)
