"""Checks of the outlook's skill that no single run gives: null cases, and peers.

With no argument, on synthetic rain. Otherwise on a finished study with a backtest.
"""

import argparse
import json
import warnings
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from ktarma.outlook.climatology import Climatology
from ktarma.outlook.forecaster import anchors_of
from scipy import stats

from ktarma.core.arrays import rows_at
from ktarma.core.periods import MONTH, THREE_MONTHS
from ktarma.core.quantiles import LEVELS
from ktarma.data.field import Cells
from ktarma.outlook.options import Options
from ktarma.pipeline.jobs.outlook import load_zone_record
from ktarma.pipeline.records import ANCHORS, load_record
from ktarma.verify.backtest import Backtest, Judge, backtest_years
from ktarma.verify.skill import skill_of
from ktarma.verify.verdicts import BETTER, verdicts
from ktarma.zones.record import Record

SHOWN = ["crpss", "crpss_seasonal", "rpss", "coverage90"]
SHUFFLES = 4


def pooled(record: Record, years: range, options: Options) -> xr.Dataset:
    measured = Backtest(anchors_of(record), years, options).measure(record, [MONTH, THREE_MONTHS])
    months, totals = (skill_of(each.sums) for each in measured.values())
    claims = (verdicts(measured[MONTH].skill) == BETTER).mean()
    return months[SHOWN].assign(coverage90_3month=totals.coverage90, claims_skill=claims)


def show(label: str, skill: xr.Dataset) -> None:
    print(f"{label:34}", *(f"{name} {x.item():.3f}" for name, x in skill.sel(lead=1).items()))


def without_signal() -> None:
    for years in (3, 5, 10, 20):
        months = np.arange(12 * (years + 10))
        scale = 30 * np.exp(np.cos(months * np.pi / 6))
        rain = np.random.default_rng(years).gamma(2, scale[:, None], (len(months), 200))
        record = Record(24000, rain, places=Cells.at(np.zeros(200), np.arange(200) / 2))
        last = range(2000 + years, 2010 + years)
        show(f"Synthetic, {years} training years", pooled(record, last, Options.of(years)))


def shuffled(values: np.ndarray, seed: int) -> np.ndarray:
    """Each calendar month's years on their own, so that no persistence is left."""
    rng, result = np.random.default_rng(seed), values.copy()
    for month in range(12):
        result[month::12] = rng.permutation(values[month::12])
    return result


def predictors(record: Record, origins: np.ndarray, lead: int) -> np.ndarray:
    """(origin, place, predictor): the newest run of each model, or else rain and covariates."""
    columns = [
        rows_at(model.rain, origins + 1 - model.lag - model.runs.first)[:, lead - 1 + model.lag]
        for model in record.models
    ] or [record.rain_at(origins), *(x.at(origins) for x in record.lagged_only().covariates)]
    return np.stack(np.broadcast_arrays(*columns), axis=-1)


def samples(record: Record, training: Record, origin: int, lead: int) -> Iterator[Any]:
    """For each place: the training predictors and rain of this calendar month, and today's."""
    past = np.arange(origin - 12, training.first - 1, -12)
    x, y = predictors(record, past, lead), training.rain_at(past + lead)
    now = predictors(record, np.array([origin]), lead)[0]
    for place in range(y.shape[1]):
        known = ~np.isnan(x[:, place].sum(axis=1) + y[:, place])
        yield x[known, place], y[known, place], now[place]


def regression(
    record: Record, training: Record, origins: np.ndarray, leads: np.ndarray
) -> np.ndarray:
    """Least squares for each calendar month and lead, with Student's t errors, as in CPT."""
    result = np.full((len(record.places), len(origins), len(LEVELS)), np.nan)
    for case in np.flatnonzero(leads <= 3):
        for place, (x, y, now) in enumerate(samples(record, training, origins[case], leads[case])):
            design, point = np.column_stack([np.ones(len(y)), x]), np.r_[1, now]
            inverse, freedom = np.linalg.pinv(design), len(y) - len(point)
            variance = ((y - design @ inverse @ y) ** 2).sum() / freedom
            sd = np.sqrt(variance * (1 + ((point @ inverse) ** 2).sum()))
            result[place, case] = point @ inverse @ y + sd * stats.t.ppf(LEVELS, freedom)
    return np.maximum(result, 0)


def xcast_rps(record: Record, training: Record, year: int) -> np.ndarray:
    """At lead 1, by place and origin, against the same terciles."""
    from xcast import extended_logistic_regression

    origins, scores = record.origins_in(year), np.full((len(record.places), 12), np.nan)
    terciles = Climatology.of(training, 1).terciles(origins + 1)
    outcomes = terciles.outcomes(record.rain_at(origins + 1).T)
    for at, origin in enumerate(origins):
        for place, (x, y, now) in enumerate(samples(record, training, origin, 1)):
            model, seen = extended_logistic_regression(), outcomes[place, at]
            model.fit(x, y[:, None])
            chances = model.predict_proba(now[None])[0].cumsum()[:2]
            scores[place, at] = ((chances - seen) ** 2 + seen * (1 - seen)).sum()
    return scores


def beside_peers(record: Record, years: range, options: Options) -> None:
    made = Backtest(anchors_of(record), years, options).hindcasts(record, [MONTH]).cases[MONTH]
    windows = {year: record.window(12 * year - 1, options.train_years) for year in years}
    peer = [
        Judge(record, year, MONTH, options).scores(partial(regression, record, training))
        for year, training in windows.items()
    ]
    scores = {
        name: {x: made[name][x].values for x in peer[0]} for name in ("outlook", "climatology")
    }
    scores["regression"] = {x: np.stack([each[x] for each in peer], axis=1) for x in peer[0]}
    for lead in (1, 2, 3):
        at = {name: {x: v[..., lead - 1] for x, v in each.items()} for name, each in scores.items()}
        if lead == 1 and find_spec("xcast"):
            rps = [xcast_rps(record, training, year) for year, training in windows.items()]
            at["XCast's ELR"] = {"rps": np.stack(rps, axis=1)}
        common = ~np.isnan(sum(each["rps"] for each in at.values()))
        usual = at.pop("climatology")
        for name, each in at.items():
            skills = {
                x: 1 - each[x][common].sum() / usual[x][common].sum()
                for x in ("crps", "rps")
                if x in each
            }
            held = f"coverage90 {each['coverage90'][common].mean():.3f}" if "crps" in each else ""
            print(f"Lead {lead}, {name:26}", *(f"{x}s {v:.3f}" for x, v in skills.items()), held)


def on_study(results: Path) -> None:
    settings = json.loads((results / "provenance.json").read_text())["settings"]
    runs = [f"{results}/work/runs/{at}.npz" for at in range(len(settings["forecasts"]))]
    series, table = f"{results}/work/series.npz", f"{results}/zones.csv"
    zones = load_zone_record(series, table, runs, settings["forecasts"])
    years = backtest_years(zones, settings["backtest"]["years"])
    options = Options.of(settings["backtest"]["train_years"])
    beside_peers(zones, years, options)

    if options.train_years:
        made = (
            Backtest(anchors_of(zones), years, Options.of()).hindcasts(zones, [MONTH]).cases[MONTH]
        )
        usual = Backtest(anchors_of(zones), years, options).hindcasts(zones, [MONTH]).cases[MONTH]
        crpss = 1 - made["outlook"].crps[..., 0].sum() / usual["climatology"].crps[..., 0].sum()
        print(f"All years, against the window's climatology: crpss {crpss.item():.3f}")
    cells = load_record(results / "work" / "places.npz", ANCHORS)
    for seed in range(SHUFFLES):
        mixed = replace(cells, rain=shuffled(cells.rain, seed))
        show("Cells, their years shuffled", pooled(mixed, years, options))
    if zones.models:
        show("Zones, without models", pooled(replace(zones, models=()), years, options))
        for seed in range(SHUFFLES):
            models = tuple(
                replace(x, runs=replace(x.runs, values=shuffled(x.runs.values, seed)))
                for x in zones.models
            )
            show(
                "Zones, the models' years shuffled",
                pooled(replace(zones, models=models), years, options),
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", nargs="?", type=Path, help="results/NAME")
    warnings.simplefilter("ignore")
    folder = parser.parse_args().results
    on_study(folder) if folder else without_signal()
