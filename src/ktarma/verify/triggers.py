"""Triggers: what acting whenever an event's chance reached some threshold would have done.

The relative economic value (Richardson, 2000) is the share of a perfect forecast's saving that a
trigger makes, over the better of always acting and never acting. It depends on the cost of acting
over the loss that this avoids.
"""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ktarma.core.arrays import Array
from ktarma.core.months import NAMES
from ktarma.core.periods import Period
from ktarma.outlook.events import Event
from ktarma.outlook.suffixes import of_period

PROBABILITIES = np.arange(1, 20) / 20
COST_LOSS = np.array([0.05, 0.1, 0.2, 0.3, 0.5, 0.7])
ONCE_IN = (3, 5, 10)
RULES = [*(f"once in {x} years" for x in ONCE_IN), *(f"cost-loss {x:g}" for x in COST_LOSS)]
COUNTS = ("hits", "misses", "false_alarms", "correct_negatives")
_Z = 1.96
_CASE = ("place", "lead")


@np.errstate(all="ignore")
def triggers_of(
    hindcasts: xr.Dataset, outlook: xr.Dataset, period: Period, event: Event
) -> xr.Dataset:
    """`hindcasts` are by target, and `outlook` is this year's, on its axis of periods."""
    own = hindcasts.sel(event=event.name, drop=True).transpose(*_CASE, "time", ...)
    own = own.isel(time=own.observed.notnull().any(_CASE).values)
    chance, happened = own.p_event.values, event.happened(own.observed.values, own.event_mm.values)
    happened = np.where(np.isnan(chance), np.nan, happened)
    chance = np.where(np.isnan(happened), np.nan, chance)
    # Running totals overlap, so they hold fewer independent cases than they seem to.
    overlap = period.length if period.first is None else 1
    fired = chance[:, :, None] >= PROBABILITIES[:, None].astype(chance.dtype)
    counts = _counts(fired, happened[:, :, None])
    hits, misses, false_alarms, _ = counts
    today = of_period(outlook[["p_event"]], period).p_event.sel(event=event.name)
    now = today.reindex(lead=own.lead).transpose(*_CASE).values

    dims = (*_CASE, "probability")
    variables: dict[str, Any] = {name: (dims, x) for name, x in zip(COUNTS, counts, strict=True)}
    variables["firing_rate"] = dims, (hits + false_alarms) / counts.sum(axis=0)
    variables |= _named("hit_rate", dims, _rate(hits, misses, overlap))
    variables |= _named("value", (*dims, "cost_loss"), value(counts[..., None], COST_LOSS, overlap))
    variables["passes"] = dims, now[..., None] >= PROBABILITIES

    thresholds, ruled = _rules(chance, happened, fired, own.time.dt.year.values)
    counts, by_rule = _counts(ruled, happened[:, :, None]), (*_CASE, "rule")
    ratios = np.r_[np.full(len(ONCE_IN), np.nan), COST_LOSS]
    variables["rule_probability"] = by_rule, thresholds
    variables |= {f"rule_{name}": (by_rule, x) for name, x in zip(COUNTS, counts, strict=True)}
    variables |= _named("rule_value", by_rule, value(counts, ratios, overlap))
    variables["rule_passes"] = by_rule, now[..., None] >= thresholds

    by_time = {"p_event": chance, "happened": happened}
    by_time |= {name: own[name].values for name in ("event_mm", "observed")}
    variables |= {name: ((*_CASE, "time"), each) for name, each in by_time.items()}
    variables |= {"fired": ((*dims, "time"), fired), "chance_now": (_CASE, now)}
    axes: dict[Any, Any] = {"probability": PROBABILITIES, "cost_loss": COST_LOSS, "rule": RULES}
    axes |= {name: own[name].variable for name in ("place", "lat", "lon", "lead", "time")}
    if period.first is not None:
        axes["issue"] = "lead", [NAMES[(period.first - x + 1) % 12] for x in own.lead.values]
    return xr.Dataset(variables, axes, {"period": period.name, "event": event.name})


def _named(name: str, dims: tuple[str, ...], limits: tuple[Array, ...]) -> dict[str, Any]:
    ends = ("", "_low", "_high")
    return {name + end: (dims, x.astype("f4")) for end, x in zip(ends, limits, strict=True)}


def _counts(fired: Array, happened: Array) -> Array:
    """The `COUNTS`, on a new first axis, over the last."""
    pairs = ((fired, 1), (~fired, 1), (fired, 0), (~fired, 0))
    return np.array([(acted & (happened == was)).sum(axis=-1, dtype="i4") for acted, was in pairs])


def _rate(yes: Array, no: Array, overlap: int) -> tuple[Array, Array, Array]:
    """With Wilson's 95% interval."""
    rate, count = yes / (yes + no), (yes + no) / overlap
    centre, width = rate * count + _Z**2 / 2, _Z * np.sqrt(count * rate * (1 - rate) + _Z**2 / 4)
    return rate, (centre - width) / (count + _Z**2), (centre + width) / (count + _Z**2)


def value(counts: Array, ratio: Array, overlap: int = 1) -> tuple[Array, Array, Array]:
    """The relative economic value, and its 95% interval for the event's observed frequency.

    It is linear in the rates of hits and of false alarms, whose intervals are joined as by Zou
    and Donner (2008). So three hits of three do not make it certain.
    """
    hits, misses, false_alarms, quiet = counts
    base = (hits + misses) / counts.sum(axis=0)
    perfect = np.minimum(ratio, base) - base * ratio
    gain, cost = base * (1 - ratio) / perfect, ratio * (1 - base) / perfect
    hit, hit_low, hit_high = _rate(hits, misses, overlap)
    alarm, alarm_low, alarm_high = _rate(false_alarms, quiet, overlap)
    mean = (np.minimum(ratio, base) - base) / perfect + gain * hit - cost * alarm
    down = np.hypot(gain * (hit - hit_low), cost * (alarm_high - alarm))
    return mean, mean - down, mean + np.hypot(gain * (hit_high - hit), cost * (alarm - alarm_low))


def _rules(chance: Array, happened: Array, fired: Array, years: Array) -> tuple[Array, Array]:
    """Each rule's threshold by (place, lead, rule), and when it fired.

    A threshold that is picked on the outcomes flatters itself, so each year's comes from the
    others. Of equally good ones, that nearest to the cost-loss ratio is taken.
    """
    ordered, count = -np.sort(-chance, axis=2), (~np.isnan(chance)).sum(axis=2, keepdims=True)
    ranks = np.rint(count / np.array(ONCE_IN)).astype(int)
    padded = np.concatenate([np.full((*chance.shape[:2], 1), np.nan, chance.dtype), ordered], 2)
    thresholds = [np.take_along_axis(padded, ranks, 2)]
    ruled = [chance[:, :, None] >= thresholds[0][..., None]]
    distinct, year = np.unique(years, return_inverse=True)
    sums = (year[:, None] == np.arange(len(distinct))).astype("f4")
    acted, lost = fired @ sums, (~fired & (happened[:, :, None] == 1)) @ sums
    for ratio in COST_LOSS:
        expense = np.float32(ratio) * acted + lost
        total = expense.sum(axis=3, keepdims=True) + 1e-3 * np.abs(PROBABILITIES - ratio)[:, None]
        thresholds.append(np.where(count > 0, PROBABILITIES[total.argmin(axis=2)], np.nan))
        left_out = (total - expense).argmin(axis=2)[..., year]
        ruled.append(np.take_along_axis(fired, left_out[:, :, None], 2))
    return np.concatenate(thresholds, axis=2), np.concatenate(ruled, axis=2)


def trigger_tables(triggers: xr.Dataset) -> dict[str, pd.DataFrame]:
    """Of one season and event: by year, by threshold and by rule."""

    def rows(dataset: xr.Dataset, axis: str) -> pd.DataFrame:
        table = dataset.drop_vars(["lat", "lon"]).to_dataframe([*_CASE, axis]).reset_index()
        if "passes" in table:
            table["passes"] = table.passes.astype(object).where(table.chance_now.notna())
        first = ["place", "period", "event", "lead", "issue"]
        return table.assign(**triggers.attrs)[[*first, *table.columns.drop(first, "ignore")]]

    years = triggers.time.dt.year.values
    by_year = triggers[["p_event", "event_mm", "observed", "happened"]].assign_coords(time=years)
    rates = [name for name in triggers if str(name).endswith(("rate", "rate_low", "rate_high"))]
    main = triggers[[*COUNTS, *rates]]
    fired, happened = triggers.fired.values, triggers.happened.values[:, :, None]
    for name, acted, was in (("hit", fired, 1), ("miss", ~fired, 1), ("false_alarm", fired, 0)):
        flags = (acted & (happened == was)).reshape(-1, len(years))
        texts = np.array([" ".join(map(str, years[each])) for each in flags], object)
        main[f"{name}_years"] = main.hits.dims, texts.reshape(main.hits.shape)
    for ratio in COST_LOSS:
        for end in ("", "_low", "_high"):
            main[f"value_{ratio:g}{end}"] = triggers[f"value{end}"].sel(cost_loss=ratio, drop=True)
    ruled = {x: str(x).removeprefix("rule_") for x in triggers if str(x).startswith("rule_")}
    choices = triggers[[*ruled, "chance_now"]].rename(ruled)
    return {
        "trigger_years": rows(by_year.rename(time="year"), "year").dropna(subset="happened"),
        "triggers": rows(
            main.merge(triggers[["chance_now", "passes"]], compat="override"), "probability"
        ),
        "trigger_choices": rows(choices, "rule"),
    }
