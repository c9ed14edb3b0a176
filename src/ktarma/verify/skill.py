"""Mean scores and skill from hindcasts, with intervals from leaving out one year at a time.

Forecasts issued in one year share a fit and a climate, in every place, so they stay together.
Everything is first summed by year. Sums can be added over places, whichever job made them.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from ktarma.core.arrays import Array
from ktarma.core.months import SEASONS, season_of
from ktarma.core.periods import FEWEST_YEARS, MONTH, Period
from ktarma.outlook.fit import blocks
from ktarma.outlook.issue import by_place
from ktarma.verify import calibration
from ktarma.verify.backtest import CLIMATOLOGY, OWN, SEASONAL, Backtest
from ktarma.verify.hindcasts import Keeping
from ktarma.verify.scores import DIMS, INTERVALS, LOSSES, scored
from ktarma.zones.record import Record

ALL = "all"
NEIGHBOUR = 0.5  # how much the months on either side count towards a month's skill
_MEANS = (*LOSSES, *INTERVALS, "share_not_converged", "share_on_boundary")
_SKILLS = {  # a skill score's name: its loss, and its reference's
    "crpss": ("crps", "climatology_crps"),
    "rpss": ("rps", "climatology_rps"),
    "maess": ("mae", "climatology_mae"),
    "msess": ("mse", "climatology_mse"),
    "pinball_skill": ("pinball", "climatology_pinball"),
    "crpss_seasonal": ("crps_beside_seasonal", "seasonal_crps"),
    "crpss_smoothing": ("seasonal_crps", "climatology_beside_seasonal"),
}
_BRIEF = ("crpss", "rpss", "crpss_seasonal", "crpss_smoothing")
_BRIEF_TERMS = ["n", "coverage90", *dict.fromkeys(x for name in _BRIEF for x in _SKILLS[name])]


def _terms(
    cases: xr.Dataset, references: Mapping[str, xr.Dataset], brief: bool = False
) -> dict[str, Array]:
    """What is summed, by `DIMS`. A reference counts only where the model has a forecast too."""
    crps, climatology, seasonal = cases.crps.values, references[CLIMATOLOGY], references[SEASONAL]
    seen = ~np.isnan(crps + climatology.crps.values)
    both = seen & ~np.isnan(seasonal.crps.values)
    sources = {
        **{name: (cases, name, seen) for name in (*LOSSES, *INTERVALS)},
        **{f"climatology_{name}": (climatology, name, seen) for name in LOSSES},
        "crps_beside_seasonal": (cases, "crps", both),
        "seasonal_crps": (seasonal, "crps", both),
        "climatology_beside_seasonal": (climatology, "crps", both),
    }
    terms = {"n": seen.astype("f4")} | {
        name: np.where(counted, model.variables[score].values, 0)
        for name, (model, score, counted) in sources.items()
        if name in _BRIEF_TERMS or not brief
    }
    if not brief:
        terms["share_not_converged"] = terms["n"] * ~cases.converged.variable.set_dims(DIMS).values
        terms["share_on_boundary"] = terms["n"] * cases.on_boundary.variable.set_dims(DIMS).values
    return terms


def _sums(terms: Mapping[str, Array], cases: xr.Dataset, **more: Any) -> xr.Dataset:
    """The terms are by place, year, each of `more`, and lead."""
    axes = {name: cases[name].values for name in DIMS[:2]} | more | {"lead": cases.lead.values}
    return xr.Dataset({name: (tuple(axes), each) for name, each in terms.items()}, axes)


def yearly_sums(
    cases: xr.Dataset, references: Mapping[str, xr.Dataset], *, by_season: bool = False
) -> xr.Dataset:
    """By place, year and lead, and perhaps by the season of the period's first month."""
    terms = _terms(cases, references)
    if not by_season:
        return _sums(_over_origins(terms), cases)
    seasons = season_of(cases.origin.values[:, None] + cases.lead.values - 1)
    chosen = seasons == np.arange(len(SEASONS))[:, None, None]
    terms = {
        name: np.einsum("pyol,sol->pysl", x, chosen.astype(float)) for name, x in terms.items()
    }
    return _sums(terms, cases, season=list(SEASONS))


def _over_origins(terms: Mapping[str, Array]) -> dict[str, Array]:
    return {name: np.einsum("pyol->pyl", each).astype(float) for name, each in terms.items()}


def _by_target_month(terms: Mapping[str, Array], cases: xr.Dataset, period: Period) -> xr.Dataset:
    """By the calendar `month` in which the period begins, from 1.

    A single month has one case a year, so its neighbours help. Totals overlap theirs already.
    """
    months = np.arange(12) if period.first is None else np.array([period.first])
    leads = cases.lead.values
    at = (months[:, None] - leads + 1) % 12 * len(leads) + np.arange(len(leads))

    def pooled(values: Array) -> Array:
        places, years = values.shape[:2]
        if period == MONTH:
            own = values.reshape(places, years * 12, -1)
            side, values = NEIGHBOUR * own, own.copy()
            values[:, 1:] += side[:, :-1]
            values[:, :-1] += side[:, 1:]
        return values.reshape(places, years, -1).take(at, axis=2)

    return _sums({name: pooled(terms[name]) for name in _BRIEF_TERMS}, cases, month=months + 1)


class Measured(NamedTuple):
    """Skill in one period: by place, and as yearly sums over the places."""

    skill: xr.Dataset  # by lead, over the whole year
    sums: xr.Dataset
    monthly: xr.Dataset  # by target month and lead
    monthly_sums: xr.Dataset

    @classmethod
    def of(
        cls, models: Mapping[str, xr.Dataset], period: Period, brief: bool = False
    ) -> "Measured":
        """`brief` gives only what a forecast carries."""
        cases = models[OWN]
        terms = _terms(cases, models, brief)
        sums, monthly = _sums(_over_origins(terms), cases), _by_target_month(terms, cases, period)
        skill = skill_of(sums)
        if not brief:
            bins = calibration.binned(cases, calibration.ROC_STEPS)
            skill = skill.assign(calibration.roc_areas(bins))
        totals = (each.reduce(np.sum, "place", dtype=float) for each in (sums, monthly))
        return cls(skill, next(totals), skill_of(monthly), next(totals))

    @classmethod
    def joined(cls, parts: Sequence["Measured"]) -> "Measured":
        skill, sums, monthly, monthly_sums = map(list, zip(*parts, strict=True))
        totals = (xr.concat(each, "part").sum("part") for each in (sums, monthly_sums))
        return cls(by_place(skill), next(totals), by_place(monthly), next(totals))


def measure(
    backtest: Backtest | Keeping, record: Record, periods: Sequence[Period], brief: bool = False
) -> dict[Period, Measured]:
    """One block at a time, so that the hindcasts of many places are never held at once."""
    parts: dict[Period, list[Measured]] = {period: [] for period in periods}
    chances = (f"{kind}_{event}" for kind in ("p", "was") for event in calibration.EVENTS)
    kept = {OWN: (*LOSSES, *INTERVALS, *chances), CLIMATOLOGY: LOSSES, SEASONAL: ("crps",)}
    if brief:
        kept |= {OWN: ("crps", "rps", "coverage90"), CLIMATOLOGY: ("crps", "rps")}
    for block in blocks(record):
        made = scored(backtest.batches(block, periods), backtest.options.dry_mm, kept)
        for period, models in made.cases.items():
            parts[period].append(Measured.of(models, period, brief))
    return {period: Measured.joined(each) for period, each in parts.items()}


def with_all(sums: xr.Dataset) -> xr.Dataset:
    """With a last place that pools the others."""
    return beside_all(sums, sums.sum("place"))


def beside_all(places: xr.Dataset, pooled: xr.Dataset) -> xr.Dataset:
    name = ALL + " places" * (ALL in places.place.values)
    pooled = pooled[list(places)].expand_dims(place=[name])
    with pd.option_context("future.infer_string", False):  # or each verdict is converted twice
        return xr.concat([places, pooled], "place")


def t_quantile(years: Array, level: Array | float) -> Array:
    """Student's, for a mean of so many years. It is slow, and few of the counts differ."""
    result = np.full(years.shape, np.nan)
    for count in np.flatnonzero(np.bincount(years.ravel())):
        np.copyto(result, special.stdtrit(count - 1, level), where=years == count)
    return result


class Ratio(NamedTuple):
    """Σ top / Σ bottom over the years, and the limits of its 95% interval."""

    value: Array
    low: Array
    high: Array

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, top: Array, bottom: Array, counts: Array) -> "Ratio":
        """The years are the first axis. The interval is Student's t on the jackknife's error."""
        total, years = bottom.sum(axis=0), (counts > 0).sum(axis=0)
        value = np.where(total > 0, top.sum(axis=0) / total, np.nan)
        left = (counts > 0) & (total > bottom)
        without = np.where(left, (top.sum(axis=0) - top) / (total - bottom), 0)
        squares = (left * (without - without.sum(axis=0) / years) ** 2).sum(axis=0)
        width = np.sqrt(squares * (years - 1) / years) * t_quantile(years, 0.975)
        width = np.where(years >= FEWEST_YEARS, width, np.nan)
        return cls(value, value - width, value + width)


def _by_year(sums: xr.Dataset) -> dict[Any, Array]:
    axis = sums.n.dims.index("year")
    return {
        name: np.moveaxis(each.values, axis, 0) for name, each in sums.data_vars.variables.items()
    }


def _labelled(columns: Mapping[str, Array], sums: xr.Dataset) -> xr.Dataset:
    like = sums.n.isel(year=0, drop=True)
    return xr.Dataset({name: (like.dims, each) for name, each in columns.items()}, like.coords)


@np.errstate(all="ignore")
def skill_of(sums: xr.Dataset) -> xr.Dataset:
    """The variables of skill.csv that the sums allow, without the ROC areas and the verdict."""
    yearly, brief = _by_year(sums), "mae" not in sums
    n, count = yearly["n"], yearly["n"].sum(axis=0)
    skill = {"n": count.round().astype(int), "years": (n > 0).sum(axis=0)}
    skill |= {name: yearly[name].sum(axis=0) / count for name in _MEANS if name in yearly}
    if not brief:
        _, low, high = Ratio.of(yearly["coverage90"], n, n)
        skill |= {"coverage90_low": low.clip(0, 1), "coverage90_high": high.clip(0, 1)}
    for name in _BRIEF if brief else _SKILLS:
        loss, reference = (yearly[each] for each in _SKILLS[name])
        if brief and name not in ("crpss", "crpss_seasonal"):
            total = reference.sum(axis=0)
            skill[name] = 1 - loss.sum(axis=0) / np.where(total > 0, total, np.nan)
            continue
        gain = Ratio.of(reference - loss, reference, n)
        skill |= {name: gain.value, f"{name}_low": gain.low, f"{name}_high": gain.high}
    return _labelled(skill, sums)


@np.errstate(all="ignore")
def crps_difference(sums: xr.Dataset) -> xr.Dataset:
    """From the yearly `total` of `n` paired differences: their mean, its interval, and a t-test."""
    total, n = map(_by_year(sums).__getitem__, ("total", "n"))
    (mean, low, high), years = Ratio.of(total, n, n), (n > 0).sum(axis=0)
    spread = ((total - mean * n) ** 2).sum(axis=0) * years / (years - 1)
    p_value = 2 * special.stdtr(years - 1, -np.abs(total.sum(axis=0)) / np.sqrt(spread))
    columns = {"years": years, "crps_difference": mean, "low": low, "high": high}
    return _labelled(columns | {"p_value": p_value}, sums)
