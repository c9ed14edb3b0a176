"""What a backtest allows to be said of each row, and the outlook with that beside it.

Smoothing the seasons beats a rough climatology even for shuffled years, so only a gain over the
seasonal fit counts as prediction. Among hundreds of rows some would pass any test by chance, so
the share of false claims is held by the Benjamini–Hochberg rule.
"""

from collections.abc import Mapping

import numpy as np
import xarray as xr
from scipy import special

from ktarma.core.arrays import Array
from ktarma.core.periods import Period
from ktarma.outlook.variables import SKILL, SUFFIXES, described

FALSE_SHARE = 0.025  # on one side, as for a 95% interval
BETTER = "better than climatology and the seasonal fit"
NO_BACKTEST = "not measured: no backtest"
_NO_HINDCAST = "not measured: no hindcast at this lead"


def verdicts(skill: xr.Dataset) -> xr.DataArray:
    """For rows that are judged together: every place and lead of one model."""
    # Skill fades with the lead, so the nearest leads get most of the allowance.
    weights = (1 / np.maximum(skill.lead, 1) ** 2).broadcast_like(skill.crpss)
    weights = weights.transpose(*skill.crpss.dims).values
    better = _discoveries(1 - _chance_of_less(skill, "crpss_seasonal"), weights)
    conditions = {
        _NO_HINDCAST: ~(skill.n.values > 0),
        "not measured: the backtest is too short": np.isnan(skill.crpss_low.values),
        "none: worse than climatology": _discoveries(_chance_of_less(skill, "crpss"), weights),
        "none: no better than climatology": skill.crpss.values <= 0,
        BETTER: better,
    }
    words = np.select(
        list(conditions.values()), list(conditions), "none: no better than the seasonal fit"
    )
    return skill.crpss.copy(data=words.astype(object))


@np.errstate(all="ignore")
def _chance_of_less(skill: xr.Dataset, name: str) -> Array:
    """Of a lower score than the measured one, were the true skill zero."""
    freedom, value = skill.years.values - 1, skill[name].values
    error = (skill[f"{name}_high"].values - value) / special.stdtrit(freedom, 0.975)
    return special.stdtr(freedom, value / error)


def _discoveries(p_values: Array, weights: Array) -> Array:
    if not (tested := ~np.isnan(p_values)).any():
        return tested
    weighted = p_values * weights[tested].mean() / weights
    ordered = np.sort(weighted[tested])
    passing = ordered[ordered <= FALSE_SHARE * np.arange(1, len(ordered) + 1) / len(ordered)]
    return (weighted <= passing.max(initial=-1)) & (p_values <= FALSE_SHARE)


def judged(skills: Mapping[Period, xr.Dataset], *, with_all: bool = False) -> dict[str, xr.Dataset]:
    """With their verdicts, by suffix. The seasons lie side by side on the dimension `season`.

    With `with_all`, the last place pools the others, and is judged apart from them.
    """

    def words(skill: xr.Dataset) -> xr.DataArray:
        if not with_all:
            return verdicts(skill)
        parts = (skill.isel(place=part) for part in (slice(-1), slice(-1, None)))
        return xr.concat(list(map(verdicts, parts)), "place")

    result = {span.suffix: each for span, each in skills.items() if span.first is None}
    seasons = [
        each.expand_dims(season=[span.name])
        for span, each in skills.items()
        if span.first is not None
    ]
    if seasons:
        counts = {"n": 0, "years": 0}
        result["_season"] = xr.concat(seasons, "season", join="outer", fill_value=counts)
    return {suffix: each.assign(skill=words(each)) for suffix, each in result.items()}


def with_skill(
    outlook: xr.Dataset, skills: Mapping[str, xr.Dataset], otherwise: str = NO_BACKTEST
) -> xr.Dataset:
    """Each forecast with the skill of its place at its true lead. `skills` are by suffix."""
    added = {}
    for suffix in (each for each in SUFFIXES if f"time{each}" in outlook.dims):
        ahead = outlook[f"months_ahead{suffix}"].variable
        if suffix not in skills:
            blank = dict.fromkeys(SKILL, np.nan) | {"skill": otherwise}
            for name, value in blank.items():
                added[name + suffix] = ahead.copy(
                    data=np.full(ahead.shape, value, object if name == "skill" else float)
                )
            continue
        leads = range(min(ahead.values.min(), skills[suffix].lead.values.min()), 14)
        axes = {"lead": leads, "place": outlook.place.values}
        axes |= {"season": outlook.season.values} if suffix == "_season" else {}
        skill = skills[suffix][[*SKILL, "skill"]].reindex(axes)
        skill["skill"] = skill.skill.fillna(_NO_HINDCAST)
        at = {"place": outlook.place.variable, "lead": ahead.clip(max=13)}
        at |= {"season": outlook.season.variable} if "season" in skill.dims else {}
        for key, values in skill.sel(at).data_vars.items():
            added[f"{key}{suffix}"] = values.variable.transpose(*ahead.dims)
    return described(
        outlook.assign({name: (each.dims, each.values) for name, each in added.items()})
    )
