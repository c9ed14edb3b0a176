"""Whether the chances of drought and the traces can be acted on, in ten regions with the ocean."""

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from ktarma import Outlook, read_rain
from ktarma.data.ocean import Ocean, read_ocean

YEARS, EVENT, USUAL = 20, "spi<-1", special.ndtr(-1)


def droughts(rain: xr.DataArray, ocean: Ocean) -> pd.DataFrame:
    """Of three-month totals at lead 2."""
    made = (
        Outlook(rain, sst=ocean, events=EVENT).hindcasts(YEARS, "3month").sel(lead=2, event=EVENT)
    )
    cases = (
        made[["p_event", "event_mm", "observed"]]
        .to_dataframe()
        .dropna(subset=["p_event", "observed"])
    )
    return pd.DataFrame({"chance": cases.p_event, "came": cases.observed < cases.event_mm})


def brier_skill(cases: pd.DataFrame) -> float:
    return 1 - ((cases.chance - cases.came) ** 2).mean() / ((USUAL - cases.came) ** 2).mean()


def basin_coverage(rain: xr.DataArray, ocean: Ocean) -> list[bool]:
    """All the region's places as a basin, over the six months from each January and July."""
    rain, inside = rain.dropna("time", how="all").dropna("place"), []
    for origin in range(rain.sizes["time"] - 12 * YEARS - 1, rain.sizes["time"] - 6, 6):
        traces = Outlook(rain[: origin + 1], sst=ocean).fit().simulate(500, seed=origin)
        low, high = np.quantile(traces[:, :6].sum(["time", "place"]), [0.05, 0.95])
        inside.append(bool(low <= rain[origin + 1 : origin + 7].sum() <= high))
    return inside


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with regions/ and ocean/")
    data = parser.parse_args().data
    warnings.simplefilter("ignore")
    ocean = read_ocean(data / "ocean/ersst_v5.nc")
    regions = {path.stem: read_rain(path) for path in sorted(data.glob("regions/*.nc"))}
    cases = {name: droughts(rain, ocean) for name, rain in regions.items()}
    every = pd.concat(cases.values())
    print({name: round(float(brier_skill(each)), 3) for name, each in cases.items()})
    print(f"Brier skill of {EVENT} over all: {brier_skill(every):.3f}")
    bins = every.groupby(
        pd.cut(every.chance, [-1, 0.05, 0.1, 0.2, 0.3, 0.4, 0.6, 1]), observed=True
    )
    print(bins.mean().assign(cases=bins.size()).round(3))
    inside = {name: basin_coverage(rain, ocean) for name, rain in regions.items()}
    print({name: round(float(np.mean(each)), 2) for name, each in inside.items()})
    print(
        f"Basins' totals inside their 90% range: {np.concatenate(list(inside.values())).mean():.3f}"
    )


if __name__ == "__main__":
    main()
