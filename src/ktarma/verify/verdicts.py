"""What a backtest allows to be said of each forecast. Every verdict is made by `judged`.

Smoothing the seasons beats a rough climatology even for shuffled years, so only a gain over the
seasonal fit counts as prediction. Among hundreds of rows some would pass any test by chance, so
the false discovery rate is controlled (Benjamini and Hochberg, 1995), and the interval that is
given is the one at the level which that leaves (Benjamini and Yekutieli, 2005).
"""

from collections.abc import Mapping

import numpy as np
import xarray as xr
from scipy import special

from ktarma.core.arrays import Array
from ktarma.core.netcdf import months_of
from ktarma.core.periods import Period
from ktarma.outlook.options import CLIMATOLOGY_ONLY, NO_FORECAST
from ktarma.outlook.suffixes import periods_of
from ktarma.outlook.variables import BETTER, HOLD, NARROW, SKILL, UNKNOWN, described
from ktarma.verify.skill import Measured, beside_all, skill_of, t_quantile

FALSE_DISCOVERIES = 0.025  # on one side, as for a 95% interval
# A region's 144 months and leads are much alike, so that rate would hide even El Niño's skill.
FALSE_OVER_THE_YEAR = 0.1
# Among the places of a region that has shown skill, and the weakest evidence that counts there.
FALSE_WITHIN_REGION, LOOSEST_LEVEL = 0.05, 0.2
LEAST_COVERAGE = 0.8  # of 90% ranges that can be trusted
NO_BACKTEST = "not measured: no backtest"
_NO_HINDCAST = "not measured: no hindcast at this lead"


@np.errstate(all="ignore")
def judged(skill: xr.Dataset, region: xr.Dataset | None = None) -> xr.Dataset:
    """With the verdicts `skill` and `ranges`, and the interval `gain_low` to `gain_high`.

    The rows are judged together. `region` pools their places: where it has skill, a place of it
    needs less evidence of its own.
    """
    skill = skill.transpose("place", ..., "lead", missing_dims="ignore")
    error = _standard_error(skill, "crpss_seasonal")
    gain, years = skill.crpss_seasonal.values, skill.years.values
    # Skill fades with the lead, so the nearest leads get most of the allowance.
    weights = 1 / np.maximum(skill.lead.values, 1) ** 2
    p_values = special.stdtr(years - 1, -gain / error)
    by_month = region is None and skill.sizes.get("month", 1) > 1
    level = _levels(p_values, weights, FALSE_OVER_THE_YEAR if by_month else FALSE_DISCOVERIES)
    if region is not None:
        shown = judged(region).skill.transpose(*skill.crpss.dims[1:]).values == BETTER
        level = np.where(shown, np.maximum(level, _level_within(p_values)), level)
    width = error * t_quantile(years, 1 - level)
    p_worse = special.stdtr(years - 1, skill.crpss.values / _standard_error(skill, "crpss"))
    conditions = {
        _NO_HINDCAST: ~(skill.n.values > 0),
        "not measured: the backtest is too short": np.isnan(skill.crpss_low.values),
        "none: worse than climatology": p_worse <= _levels(p_worse, weights),
        "none: no better than climatology": skill.crpss.values <= 0,
        BETTER: gain - width > 0,
        "none: no better than the seasonal fit": np.ones(gain.shape, bool),
    }
    first = np.argmax(list(conditions.values()), axis=0)
    ranges = np.where(first < 2, 0, 1 + (skill.coverage90.values < LEAST_COVERAGE))
    columns = {
        "gain_low": gain - width,
        "gain_high": gain + width,
        "ranges": np.array([UNKNOWN, HOLD, NARROW], object)[ranges],
        "skill": np.array(list(conditions), object)[first],
    }
    return skill.assign({name: (skill.crpss.dims, each) for name, each in columns.items()})


def _standard_error(skill: xr.Dataset, name: str) -> Array:
    width = skill[f"{name}_high"].values - skill[name].values
    return width / t_quantile(skill.years.values, 0.975)


def _levels(p_values: Array, weights: Array, rate: float = FALSE_DISCOVERIES) -> Array:
    """By lead, the level that the weighted rule leaves (Genovese, Roeder and Wasserman, 2006)."""
    if not (tested := ~np.isnan(p_values)).any():
        return np.full(len(weights), FALSE_DISCOVERIES)
    weights = weights / np.broadcast_to(weights, tested.shape)[tested].mean()
    ordered = np.sort((p_values / weights)[tested])
    steps = rate * np.arange(1, len(ordered) + 1) / len(ordered)
    return np.minimum(steps[ordered <= steps].max(initial=steps[0]) * weights, FALSE_DISCOVERIES)


def _level_within(p_values: Array) -> Array:
    """Over the places, the first axis, allowing for how few of them lack skill (Storey, 2002)."""
    tested = np.maximum((~np.isnan(p_values)).sum(axis=0), 1)
    nulls = np.minimum(2 * (1 + (p_values > 0.5).sum(axis=0)), tested)
    ranks = np.arange(1, len(p_values) + 1).reshape(-1, *[1] * (p_values.ndim - 1))
    steps = np.minimum(FALSE_WITHIN_REGION * ranks / nulls, LOOSEST_LEVEL)
    return np.where(np.sort(p_values, axis=0) <= steps, steps, 0).max(axis=0)


def judged_with_all(skill: xr.Dataset, region: xr.Dataset) -> xr.Dataset:
    """With `region` as a last place."""
    return beside_all(judged(skill, region), judged(region))


def by_time_of_year(measured: Mapping[Period, Measured]) -> dict[Period, xr.Dataset]:
    """The skill that forecasts carry: by place, target month and lead, and then of all places."""
    skills = {
        x: judged_with_all(each.monthly, skill_of(each.monthly_sums))
        for x, each in measured.items()
    }
    for period, own in skills.items():
        # October to December is the same forecast as a season and as three months.
        if period.first is not None and (same := skills.get(Period(period.length))) is not None:
            begun = own.sel(lead=own.lead <= 0)
            skills[period] = xr.concat([begun, same.sel(month=own.month)], "lead")
    return skills


def with_skill(
    outlook: xr.Dataset, skills: Mapping[Period, xr.Dataset], otherwise: str = NO_BACKTEST
) -> xr.Dataset:
    """Each forecast with the skill of its place, its time of year and its true lead."""
    ahead = outlook.months_ahead.transpose("place", "period").values
    blanks = dict.fromkeys(SKILL, np.nan) | {"ranges": UNKNOWN, "skill": otherwise}
    added = {x: np.full(ahead.shape, y, float if x in SKILL else object) for x, y in blanks.items()}
    periods, months = periods_of(outlook), months_of(outlook.start.values) % 12 + 1
    for period in set(periods) & set(skills):
        own, skill = np.flatnonzero([each == period for each in periods]), skills[period]
        wanted = {
            "place": outlook.place.values[:, None],
            "month": months[own],
            "lead": ahead[:, own],
        }
        at = np.broadcast_arrays(
            *(skill.indexes[x].get_indexer(y.ravel()).reshape(y.shape) for x, y in wanted.items())
        )
        found = np.min(at, axis=0) >= 0
        for name, blank in (blanks | {"skill": _NO_HINDCAST}).items():
            values = skill[name].transpose(*wanted).values[tuple(at)]
            added[name][:, own] = np.where(found & (values == values), values, blank)
    # The backtest measured the fitted outlook, which such a place did not get this time.
    basis = outlook.basis.values.astype(str)
    unfitted = np.char.startswith(basis, CLIMATOLOGY_ONLY) | np.char.startswith(basis, NO_FORECAST)
    for name, blank in blanks.items():
        added[name][unfitted] = blank
    added["skill"][unfitted] = np.char.add("not measured: ", basis[unfitted])[:, None]
    return described(outlook.assign({x: (("place", "period"), y) for x, y in added.items()}))
