"""Whether hindcast chances meant what they said: PIT, reliability and ROC."""

from itertools import pairwise
from typing import Any

import numpy as np
import xarray as xr

from ktarma.core.quantiles import share_below

EVENTS = ("below", "above", "dry")
_EDGES = np.linspace(0, 1, 11).round(1)
ROC_STEPS = 50


def pit_counts(cases: xr.Dataset) -> xr.Dataset:
    """For each tenth of the PIT. A dry month is spread evenly over [0, F(dry)]."""
    ranks: Any = cases.pit_low, cases.pit_high
    seen = cases.pit_high.notnull()
    below: list[Any] = [0.0, *(share_below(ranks, edge) for edge in _EDGES[1:-1]), 1.0]
    shares = {f"tenth{at}": high - low for at, (low, high) in enumerate(pairwise(below), 1)}
    return xr.Dataset({"n": seen, **shares}).astype(float).sum(["year", "origin"])


def binned(cases: xr.Dataset, bins: int) -> xr.Dataset:
    """By event, place, lead and bin of the chance: cases, their chances, and what followed."""
    places, leads = cases.sizes["place"], cases.sizes["lead"]
    seen = cases.crps.notnull().values
    groups = np.arange(places * leads).reshape(places, 1, 1, leads)
    starts, counts = np.broadcast_to(groups * bins, seen.shape)[seen], []
    for event in EVENTS:
        chance, followed = (cases[f"{kind}_{event}"].values[seen] for kind in ("p", "was"))
        at = starts + np.clip(chance * bins, 0, bins - 1).astype(int)
        counts.append(
            [np.bincount(at, each, groups.size * bins) for each in (None, chance, followed)]
        )
    laid = np.reshape(counts, (len(EVENTS), 3, places, leads, bins)).swapaxes(0, 1)
    dims = ("event", "place", "lead", "bin")
    variables = {
        name: (dims, each) for name, each in zip(("n", "forecast", "observed"), laid, strict=True)
    }
    axes = {"event": list(EVENTS), "bin": range(bins)}
    return xr.Dataset(variables, axes | {"place": cases.place.values, "lead": cases.lead.values})


def tenths(steps: xr.Dataset) -> xr.Dataset:
    """From `ROC_STEPS` bins to the ten of a reliability diagram."""
    return steps.drop_vars("bin").coarsen(bin=ROC_STEPS // 10).reduce(np.sum)


def roc_curves(bins: xr.Dataset) -> xr.Dataset:
    """The rates when the event is foretold from each bin upwards."""
    counts = xr.Dataset({"false_alarm_rate": bins.n - bins.observed, "hit_rate": bins.observed})
    totals = counts.sum("bin")
    return (totals - counts.cumsum("bin") + counts) / totals.where(totals > 1e-9)


@np.errstate(all="ignore")
def roc_areas(bins: xr.Dataset) -> xr.Dataset:
    """The chance that an event had a higher forecast than a non-event (Mason and Graham, 2002)."""
    hits = bins.observed.transpose("event", ..., "bin")
    others = bins.n.transpose(*hits.dims).values - hits.values
    pairs = hits.values.sum(axis=-1) * others.sum(axis=-1)
    ordered = (hits.values * (others.cumsum(axis=-1) - others / 2)).sum(axis=-1)
    areas = hits.isel(bin=0, drop=True).copy(data=ordered / np.where(pairs > 1e-9, pairs, np.nan))
    return areas.to_dataset("event").rename({event: f"roc_{event}" for event in EVENTS})
