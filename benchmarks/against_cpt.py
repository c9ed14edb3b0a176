"""RPS skill beside IRI's CPT, from the ocean on ten regions and from models' fields on two.

The argument is the folder that holds `data/` and `reference/`, with CPT's scores and `rpss.py`.
"""

import argparse
import json
import runpy
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ktarma import Outlook, read_rain
from ktarma.core.periods import parse_season

LEVELS = np.arange(1, 100) / 100


class Cases:
    def __init__(self, folder: Path) -> None:
        self.data, self._reference = folder / "data", folder / "reference"
        self._score = runpy.run_path(str(self._reference / "rpss.py"))
        self.ocean = xr.load_dataset(self.data / "ocean/ersst_v5.nc").sst

    def scored(self, totals: xr.DataArray, hindcasts: xr.Dataset, least: float) -> dict[str, Any]:
        """`hindcasts` are of one lead, and of the last years of `totals`."""
        kept = totals.notnull().all("time") & (totals.median("time") >= least)
        hindcasts = hindcasts.sel(place=totals.place[kept]).dropna(
            "origin", how="all", subset=["observed"]
        )
        fell, made = totals[:, kept].values, hindcasts.rain.transpose("origin", "place", ...).values
        assert np.nanmax(np.abs(hindcasts.observed.T - fell[-len(made) :])) < 0.01
        chances = [
            self._score["chances"](each, LEVELS, self._score["terciles"](fell[:year]))
            for year, each in enumerate(made, len(fell) - len(made))
        ]
        inside = (made[..., 4] <= fell[-len(made) :]) & (fell[-len(made) :] <= made[..., 94])
        rpss = self._score["rpss"](chances, fell)
        return {"places": int(kept.sum()), "ktarma": rpss, "coverage90": inside.mean()}

    def from_ocean(self, sst: Any) -> Iterator[dict[str, Any]]:
        table = pd.read_json(self._reference / "cpt_ocean.json")
        for region, cases in table.groupby("region", sort=False):
            rain, (first, last) = read_rain(self.data / f"regions/{region}.nc"), cases.years.iloc[0]
            years = int(rain.time.dt.year[-1]) - first + 2
            hindcasts = Outlook(rain, sst=sst).hindcasts(years, "3month")
            for case in cases.itertuples():
                start, (first, last) = parse_season(case.season).first + 1, case.years
                totals = rain.rolling(time=3).sum().shift(time=-2).sel(time=slice(str(last)))
                totals = totals[totals.time.dt.month == start]
                origins = totals.indexes["time"][first - last - 1 :].shift(-case.lead, "MS")
                own = self.scored(totals, hindcasts.sel(lead=case.lead, origin=origins), 30)
                assert own["places"] == case.places
                yield {x: getattr(case, x) for x in ("region", "season", "lead", "cpt")} | own

    def of_months(self, sst: Any) -> xr.Dataset:
        """Each region's CRPS skill for single months, over the last 15 years, by lead."""
        paths = sorted(self.data.glob("regions/*.nc"))
        skills = [Outlook(read_rain(x), sst=sst).backtest(15, pooled=True) for x in paths]
        return xr.concat(skills, "region")

    def from_models(self) -> Iterator[dict[str, Any]]:
        files = {
            "bangladesh_djf": ("obs*", "*_iniNov*", 0.125),
            "india_jjas": ("IMD*", "[CS]*", 1),
        }
        for case in json.loads((self._reference / "cpt_models.json").read_text()):
            folder, (first, last) = self.data / "seasonal" / case["case"], case["years"]
            observed, models, every = files[case["case"]]
            rain = read_rain(next(folder.glob(observed)))
            rain = rain.sel(time=slice(str(first), str(last)))
            rain = rain[:, (rain.lat % every == 0) & (rain.lon % every == 0)]
            model = Outlook(rain, forecasts=str(folder / models))
            hindcasts = model.hindcasts(last - first + 1 - 15, rain.season).isel(lead=0)
            own = self.scored(rain, hindcasts, 10)
            yield {"case": case["case"], "cpt": case["cpt"], "cpt_places": case["places"]} | own


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    cases = Cases(parser.parse_args().folder)
    warnings.simplefilter("ignore")
    table = pd.DataFrame(cases.from_ocean(cases.ocean))
    table["rain_alone"] = [each["ktarma"] for each in cases.from_ocean(None)]
    wrong = cases.ocean.roll(time=12 * 17)
    table["wrong_ocean"] = [each["ktarma"] for each in cases.from_ocean(wrong)]
    scores = ["cpt", "ktarma", "rain_alone", "wrong_ocean", "coverage90"]
    print(table.round(3).to_string(index=False), end="\n\n")
    print(
        table.groupby(["region", "lead"], sort=False)[scores].mean().unstack().round(3).to_string()
    )
    print(table.groupby("lead")[scores].mean().round(4))
    print(f"Ahead of CPT in {(table.ktarma > table.cpt).sum()} of {len(table)} cases.\n")
    for name, sst in (("no", None), ("the", cases.ocean), ("the wrong", wrong)):
        skill = cases.of_months(sst)
        first, every = float(skill.crpss[:, 0].mean()), float(skill.crpss.mean())
        claims = int(skill.skill.str.startswith("better").sum())
        print(
            f"Months with {name} ocean: {first:.4f} at lead 1, {every:.4f} at all; {claims} claims"
        )
    print(pd.DataFrame(cases.from_models()).round(4).to_string(index=False))


if __name__ == "__main__":
    main()
