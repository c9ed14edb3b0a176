"""Checks of the outlook that no single run gives: null cases, a climate model, and El Niño.

The argument is the folder of real data; without it, only SYNTHETIC rain is tried.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ktarma import Outlook, read_rain
from ktarma.data.field import Cells
from ktarma.data.ocean import read_ocean
from ktarma.outlook.predictors.ocean import TropicalOcean
from ktarma.zones.record import Record

SHUFFLES = 4
FIGURE = Path(__file__).parents[1] / "docs" / "nino34.png"


def without_signal() -> None:
    for years in (3, 5, 10, 20):
        months = pd.period_range("1990-01", periods=12 * (years + 10), freq="M")
        scale = 30 * np.exp(np.cos(np.arange(len(months)) * np.pi / 6))
        rain = np.random.default_rng(years).gamma(2, scale[:, None], (len(months), 200))
        model = Outlook(pd.DataFrame(rain, months), train_years=years)
        own = model.backtest(10 - max(5 - years, 0), pooled=True, totals=True)
        claims = model.backtest(10 - max(5 - years, 0), by_month=True).skill.str.startswith(
            "better"
        )
        figures = (
            own.coverage90[0],
            own.coverage90_3month[0],
            own.crpss_seasonal[0],
            claims.mean(),
        )
        form = "{} years: ranges hold {:.3f}, of totals {:.3f}; gain {:.3f}; claims {:.4f}"
        print(form.format(years, *map(float, figures)))


def shuffled(runs: pd.DataFrame, seed: int) -> pd.DataFrame:
    years = runs.start.str[:4].astype(int)
    order = dict(
        zip(years.unique(), np.random.default_rng(seed).permutation(years.unique()), strict=True)
    )
    moved = years.map(order) - years
    dated = {
        x: (runs[x].str[:4].astype(int) + moved).astype(str) + runs[x].str[4:]
        for x in ("start", "month")
    }
    return runs.assign(**dated)


def with_a_model(data: Path) -> None:
    rain = read_rain(data / "rain/sri_lanka.csv").sel(time=slice("1991-01", "2020-11"))
    runs = pd.read_csv(data / "forecasts/sri_lanka_canesm5.csv")
    given = {
        "CanESM5": [runs],
        "no model": [None],
        "shuffled": [shuffled(runs, x) for x in range(SHUFFLES)],
    }
    for name, each in given.items():
        skill = [Outlook(rain, forecasts=x).backtest(15, pooled=True).crpss[:3] for x in each]
        print(
            f"Sri Lanka's cells, {name}: CRPS skill at leads 1 to 3",
            np.mean(skill, axis=0).round(3),
        )


def el_nino(data: Path, years: range = range(1991, 2022)) -> None:
    """Each year's model, and its damping by calendar month, come from the earlier years alone."""
    ocean, errors = read_ocean(data / "ocean/ersst_v5.nc"), []
    months, nowhere = np.arange(ocean.first, ocean.last + 1), Cells.at(np.zeros(1), np.zeros(1))
    for year in years:
        training = Record(
            ocean.first, np.zeros((12 * year - ocean.first, 1)), places=nowhere, ocean=ocean
        )
        (model,) = TropicalOcean.fit(training)
        indices, origins = model.indices(ocean, months), np.arange(12 * year - 1, 12 * year + 11)
        nino, at, leads = indices[:, 0], origins - ocean.first, np.arange(1, 13)
        past = (np.arange(each % 12, at[0] - 12, 12) for each in at)
        damping = np.array([nino[x] @ nino[x[:, None] + leads] / (nino[x] @ nino[x]) for x in past])
        made = model.forecast(ocean.first, indices, origins).mean[..., 0]
        errors.append(
            np.array([made, damping * nino[at, None], 0 * made]) - nino[at[:, None] + leads]
        )
    rmse = np.sqrt(np.mean(np.square(errors), axis=(0, 2)))
    table = pd.DataFrame(rmse.T, leads, ["ktarma", "damped persistence", "climatology"])
    print("RMSE of relative Niño3.4 in °C", table.loc[[3, 6, 9]].round(2), sep="\n")
    figure = Figure((5.5, 3), layout="constrained")
    axes = table.plot(ax=figure.subplots(), style=["o-", "s--", ":"], ylim=(0, None), xticks=leads)
    axes.set(xlabel="Months ahead", ylabel="Error (RMSE), °C")
    axes.set_title(f"Forecasts of relative Niño3.4, {years[0]}–{years[-1]}")
    figure.savefig(FIGURE, dpi=110)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="?", type=Path)
    warnings.simplefilter("ignore")
    if folder := parser.parse_args().data:
        el_nino(folder)
        with_a_model(folder)
    without_signal()
