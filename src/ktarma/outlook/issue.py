"""The outlook for the 12 months after its origin, as a dataset by place and period."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

from ktarma.core.arrays import Array
from ktarma.core.months import format_month
from ktarma.core.netcdf import dates
from ktarma.core.periods import Period
from ktarma.core.quantiles import TERCILES, at_level
from ktarma.outlook.availability import as_known
from ktarma.outlook.climatology import Climatology, Normal
from ktarma.outlook.fit import Fit
from ktarma.outlook.forecasts import Forecasts
from ktarma.outlook.options import Options
from ktarma.outlook.variables import QUANTILES, described
from ktarma.zones.record import Record

_DENSITY = 10  # an issued total is drawn ten times as finely as a hindcast one
DIMS = ("place", "period")


def issue(record: Record, anchors: Record, options: Options) -> xr.Dataset:
    """`anchors` are those of the whole region, of which `record` may be a part."""
    record, anchors = as_known(record, anchors), as_known(anchors, anchors)
    fit = Fit.of(record, anchors, options.train_years)
    return outlook_of(fit.forecasts(record, anchors), fit.region.last, options)


def outlook_of(blocks: Iterable[Forecasts], last_trained: int, options: Options) -> xr.Dataset:
    """Along `period` lie the months, the three-month totals and the seasons."""
    parts = []
    for made in blocks:
        normal = Normal.of(made.known, last_trained, options)
        parts.append(_of_block(made, normal, options))
    facts = {"normal_period": normal.name, "dry_mm": options.dry_mm}
    facts |= {} if options.as_of is None else {"as_of": format_month(options.as_of)}
    return described(by_place(parts)).assign_attrs(facts)


def by_place(parts: list[xr.Dataset]) -> xr.Dataset:
    """Datasets of different places as one."""
    if len(parts) == 1:
        return parts[0]
    return xr.concat(parts, "place", "minimal", "minimal", "override", join="override")


def place_axes(record: Record) -> dict[str, Any]:
    places = record.places
    return {"place": places.name, "lat": ("place", places.lat), "lon": ("place", places.lon)}


def chances(
    quantiles: Array,
    climatology: Climatology,
    normal: Normal,
    options: Options,
    months: Array,
    length: int,
) -> dict[str, Array]:
    """Of forecasts by (place, case, level), with what they are set against."""
    terciles = climatology.terciles
    below = terciles.chances(quantiles)
    columns = {
        "p_below": below[..., 0],
        "p_normal": below[..., 1] - below[..., 0],
        "p_above": 1 - below[..., 1],
        "p_dry": normal.chance_of_at_most(quantiles, options.dry_mm),
        "normal_mm": climatology.mean,
        "lower_tercile_mm": terciles.limits[..., 0],
        "upper_tercile_mm": terciles.limits[..., 1],
    }
    if options.exceed_mm:
        at_most = [normal.chance_of_at_most(quantiles, each) for each in options.exceed_mm]
        columns["p_exceed"] = 1 - np.array(at_most)
    if options.events:
        calendar, at = np.unique(months % 12, return_inverse=True)
        samples = normal.samples(calendar, length)
        amounts = np.array([each.amounts(samples)[:, at] for each in options.events])
        under = (normal.chance_of_at_most(quantiles, each) + 0 * each for each in amounts)
        own = [x if each.below else 1 - x for each, x in zip(options.events, under, strict=True)]
        columns |= {"p_event": np.array(own), "event_mm": amounts}
    return columns


def labelled(columns: dict[str, Array], dims: tuple[str, ...], options: Options) -> xr.Dataset:
    """The last axes of each column are `dims`."""
    leading = {
        "p_exceed": ("threshold",),
        **dict.fromkeys(("p_event", "event_mm"), ("event",)),
        **dict.fromkeys(("rain", "climatology", "seasonal"), ("quantile",)),
    }
    variables = {name: ((*leading.get(name, ()), *dims), each) for name, each in columns.items()}
    axes = {"threshold": list(options.exceed_mm), "event": [each.name for each in options.events]}
    return xr.Dataset(variables, {name: each for name, each in axes.items() if each})


def in_order(options: Options, origin: int) -> list[Period]:
    """The periods, with the seasons as they come."""
    seasons = sorted(options.seasons, key=lambda x: (x.cases(np.array([origin]))[1][0], x.length))
    return [*(each for each in options.periods if each not in seasons), *seasons]


def _of_block(made: Forecasts, normal: Normal, options: Options) -> xr.Dataset:
    known, origin = made.known, int(made.origins[0])
    periods = in_order(options, origin)
    parts = [_of_period(made, period, normal, options) for period in periods]
    columns = {name: np.concatenate([each[name] for each in parts], -1) for name in parts[0]}
    cases = [(period, lead) for period in periods for lead in period.cases(made.origins)[1]]
    leads = np.array([lead for _, lead in cases], "i4")
    # The last 12 months, or of rain in totals the last 12 seasons.
    recent = origin + (leads[0] + np.arange(-144, 0, 12) if known.season else np.arange(-11, 1))
    variables = {
        "recent_mm": (("place", "time_recent"), known.rain_at(recent).T),
        "basis": ("place", np.where(made.problems == "", " ".join(known.terms), made.problems)),
        "stale": ("place", _stale(known.known_at(origin))),
    }
    axes = place_axes(known) | {
        "quantile": QUANTILES,
        "start": ("period", dates(origin + leads.astype(int))),
        "lead": ("period", leads),
        "length": ("period", np.array([period.length for period, _ in cases], "i4")),
        "kind": ("period", np.array([period.kind for period, _ in cases], object)),
        "time_recent": dates(recent),
    }
    return labelled(columns, DIMS, options).assign(variables).assign_coords(axes)


@np.errstate(all="ignore")
def _of_period(
    made: Forecasts, period: Period, normal: Normal, options: Options
) -> dict[str, Array]:
    known, (origins, leads) = made.known, period.cases(made.origins)
    quantiles, without_signal = (
        each.quantiles(origins, leads, period.length, _DENSITY)
        for each in (made, made.without_signal())
    )
    months = origins + leads
    climatology = normal.climatology(months, period.length)
    usual, mean = (
        climatology.terciles.chances(without_signal),
        made.expected(origins, leads, period.length),
    )
    dry_season = climatology.terciles.usually_dry > TERCILES[0]
    fallen = known.known_at(int(origins[0])).rain_at(months[:, None] + np.arange(period.length))
    quantiles = quantiles.astype(float)
    columns = chances(quantiles, climatology, normal, options, months, period.length) | {
        "p_below_usual": usual[..., 0],
        "p_above_usual": 1 - usual[..., 1],
        "mean_mm": mean,
        # A percentage of next to nothing would mislead.
        "percent_of_normal": 100 * mean / np.where(dry_season, np.nan, climatology.mean),
        "rain": np.array([at_level(quantiles, each) for each in QUANTILES]),
    }
    columns = {name: each.astype(float) for name, each in columns.items()} | {
        "dry_season": dry_season,
        "months_ahead": (leads + known.months_behind(made.origins).T).astype("i4"),
        "months_observed": (~np.isnan(fallen)).sum(axis=1, dtype="i4").T,
    }
    if made.runs:
        columns["runs"] = _runs_used(made, leads, period.length)
    return columns


def _runs_used(made: Forecasts, leads: Array, length: int) -> Array:
    """(place, case): each model with the start months of its runs that reach the period."""
    covered = np.maximum(leads[:, None] + np.arange(length) - 1, 0)
    words = np.full((len(made.problems), len(leads)), "", object)
    for name, runs in made.runs.items():
        own = np.full(words.shape, "", object)
        for start, reached in runs.items():
            used = reached[:, covered].any(axis=2) & (made.problems == "")[:, None]
            own[used] += f" {format_month(start)}"
        words += f"; {name}" + np.where(own == "", " none", own)
    return np.vectorize(lambda text: text[2:], [object])(words)


def _stale(known: Record) -> Array:
    """By place: the inputs that end sooner than they should, or that are not believed."""
    due = {} if known.season else {"rain": (known.rain, known.first, known.last)}
    due |= {
        each.name: (
            each.values,
            each.first,
            known.last + known.foresight.get(each.name, -known.delay(each.name)),
        )
        for each in known.lagged_only().covariates
        if known.foresight.get(each.name, 0) <= 0
    }
    words = [list(known.notes) for _ in known.places.name]
    for name, (values, first, last) in due.items():
        latest = np.where(np.isnan(values), -1, np.arange(len(values))[:, None]).max(0, initial=-1)
        latest = np.broadcast_to(latest, len(words))
        for place in np.flatnonzero((latest >= 0) & (first + latest < last)):
            words[place].append(f"{name} ends in {format_month(first + latest[place])}")
    return np.array([", ".join(dict.fromkeys(each)) for each in words], object)
