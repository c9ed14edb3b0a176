"""The scores of single forecasts. Every model goes through `score`."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from ktarma.core.arrays import Array
from ktarma.core.periods import Period
from ktarma.core.quantiles import LEVELS, Terciles, at_level, rank_interval, share_below
from ktarma.verify.backtest import CLIMATOLOGY, OWN, Batch

LOSSES = ("mae", "mse", "pinball", "crps", "rps")
INTERVALS = {"coverage50": 0.5, "coverage80": 0.8, "coverage90": 0.9}
DIMS = ("place", "year", "origin", "lead")  # `origin` is the month of issue, from 0 for January
_PAPER_LEVELS = (np.arange(1, 100) % 5 == 0) / 19


def losses(quantiles: Array, observed: Array, terciles: Terciles) -> dict[str, Array]:
    """The `LOSSES`, with the tercile chances and outcomes behind the RPS (Epstein, 1969).

    The CRPS is twice the mean pinball loss (Gneiting and Ranjan, 2011).
    """
    from ktarma.core.kernels import mean_losses

    kind = quantiles.dtype
    rows, observed = np.ascontiguousarray(quantiles).reshape(-1, len(LEVELS)), observed.astype(kind)
    means = mean_losses(rows, observed.ravel(), LEVELS.astype(kind), _PAPER_LEVELS.astype(kind))
    error, every, paper = means.reshape(3, *observed.shape)
    chances, outcomes = terciles.chances(quantiles), terciles.outcomes(observed)
    # Where a tie is shared, this is the mean over the ways in which it could fall.
    squares = (chances - outcomes) ** 2 + outcomes * (1 - outcomes)
    return {
        "mae": np.abs(at_level(quantiles, 0.5) - observed),
        "mse": error**2,
        "pinball": paper,
        "crps": 2 * every,
        "rps": squares[..., 0] + squares[..., 1],
        "p_below": chances[..., 0],
        "p_above": 1 - chances[..., 1],
        "was_below": outcomes[..., 0],
        "was_above": 1 - outcomes[..., 1],
    }


def score(
    quantiles: Array, observed: Array, terciles: Terciles, p_dry: Array, dry_mm: float
) -> dict[str, Array]:
    """NaN where the forecast, the observation or the terciles are missing."""
    return _blanked(_every_score(quantiles, observed, terciles, p_dry, dry_mm), terciles)


def _every_score(
    quantiles: Array, observed: Array, terciles: Terciles, p_dry: Array, dry_mm: float
) -> dict[str, Array]:
    ranks = rank_interval(quantiles, observed.astype(quantiles.dtype))
    scores = losses(quantiles, observed, terciles) | {
        "observed": observed,
        **{f"q{level:02}": at_level(quantiles, level / 100) for level in (5, 50, 95)},
        "pit_low": ranks[0],
        "pit_high": ranks[1],
        "p_dry": p_dry,
        "was_dry": observed <= dry_mm,
    }
    for name, width in INTERVALS.items():
        scores[name] = share_below(ranks, (1 + width) / 2) - share_below(ranks, (1 - width) / 2)
    return scores


def _blanked(scores: Mapping[str, Array], terciles: Terciles) -> dict[str, Array]:
    blank = 0 * (scores["crps"] + terciles.usually_dry).astype(np.float32)
    return {name: np.add(values, blank, dtype=np.float32) for name, values in scores.items()}


class Scored(NamedTuple):
    """The hindcasts of some places, by `DIMS`."""

    cases: dict[Period, dict[str, xr.Dataset]]  # by period, and then by model
    problems: Array  # (year, place): why a place had no fit, or ""


def scored(
    batches: Iterable[Batch], dry_mm: float, kept: Mapping[str, Collection[str]] | None = None
) -> Scored:
    """`kept` names the scores that are wanted of each model, if not all are."""
    periods: dict[Period, dict[str, dict[int, _Year]]] = {}
    problems, leads = {}, {}
    for batch in batches:
        problems[batch.fold.year], target = batch.problems, batch.target
        models, leads[batch.period] = periods.setdefault(batch.period, {}), batch.lead_axis
        for model, rain in ({OWN: batch.rain} | batch.references).items():
            at = target if model == OWN else slice(None)
            terciles, observed = batch.climatology.terciles.take(at), batch.observed[:, at]
            names = None if kept is None else kept[model]
            if names is not None and set(names) <= set(LOSSES):
                scores = losses(rain, observed, terciles)
            else:
                p_dry = batch.normal.chance_of_at_most(rain, dry_mm)
                scores = _every_score(rain, observed, terciles, p_dry, dry_mm)
            scores = _blanked({name: scores[name] for name in names or scores}, terciles)
            picks = np.arange(len(target)) if model == OWN else target
            year = _Year(scores, picks, batch.origins, batch.leads)
            models.setdefault(model, {})[batch.fold.year] = year
    places, states = batch.normal.known.places.name, np.array(list(problems.values()))
    cases = {
        period: {
            model: _laid_out(years, places, leads[period]).assign(
                converged=(DIMS[:2], (states == "").T | (model == CLIMATOLOGY)),
                on_boundary=(DIMS[:2], np.zeros(states.T.shape, bool)),
            )
            for model, years in models.items()
        }
        for period, models in periods.items()
    }
    return Scored(cases, states)


class _Year(NamedTuple):
    scores: Mapping[str, Array]  # by (place, any)
    picks: Array  # for each case, its position in the scores
    origins: Array
    leads: Array


def _laid_out(
    years: Mapping[int, _Year], places: Sequence[str] | Array, leads: Array
) -> xr.Dataset:
    every = list(years.values())
    widths = [each.scores["crps"].shape[1] for each in every]
    at = np.full((len(every), 12, len(leads)), -1)  # the last column is blank
    for row, each, start in zip(at, every, np.cumsum([0, *widths]), strict=False):
        row[(each.origins + 1) % 12, np.searchsorted(leads, each.leads)] = start + each.picks
    blank = np.full((len(places), 1), np.nan, np.float32)
    variables = {
        name: (DIMS, np.hstack([*(each.scores[name] for each in every), blank]).take(at, axis=1))
        for name in every[0].scores
    }
    axes = {"place": places, "year": list(years), "origin": np.arange(12), "lead": leads}
    return xr.Dataset(variables, axes)
