import json
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from browsing import chromium
from studies import KTARMA, call

LAT, LON = np.arange(7.25, 9.5, 0.5), np.arange(79.75, 82.5, 0.5)
DISTRICTS = {"पश्चिम </script><b>": (79.5, 81.0), "Côte الشرق": (81.0, 82.5)}
CELLS = SimpleNamespace(
    wet=(8.25, 80.25),
    unskilled=(8.25, 81.75),
    dry=(7.25, 82.25),
    failed=(9.25, 82.25),
    late=(9.25, 79.75),
)


def write_grid(folder):
    """SYNTHETIC. Last month's `signal` drives the western half, and it ends high."""
    rng, months = np.random.default_rng(0), pd.date_range("1990-01", "2019-12", freq="MS")
    signal = np.append(rng.standard_normal(len(months)), 2.0)
    season = 80 * np.exp(0.7 * np.cos((months.month.to_numpy() - 7) * np.pi / 6))
    mean = season[:, None, None] * np.exp(0.6 * signal[:-1, None, None] * (LON < 81))
    values = mean * rng.gamma(6, 1 / 6, (len(months), len(LAT), len(LON)))
    rain = xr.DataArray(values, {"time": months, "lat": LAT, "lon": LON}, attrs={"units": "mm"})
    rain.loc[months[months.month <= 2], *CELLS.dry] = 0
    rain.loc[months[3:], *CELLS.failed] = np.nan
    rain.loc[months[-1], *CELLS.late] = np.nan
    rain.to_dataset(name="rain").to_netcdf(folder / "rain.nc")
    table = pd.DataFrame({"month": months.strftime("%Y-%m"), "signal": signal[1:]})
    table.to_csv(folder / "signal.csv", index=False)


def write_districts(folder):
    features = [
        {
            "type": "Feature",
            "properties": {"name": name},
            "geometry": {
                "type": "Polygon",
                "coordinates": [[[west, 7], [east, 7], [east, 9.5], [west, 9.5], [west, 7]]],
            },
        }
        for name, (west, east) in DISTRICTS.items()
    ]
    content = {"type": "FeatureCollection", "features": features}
    (folder / "districts.geojson").write_text(json.dumps(content))


@pytest.fixture(scope="session")
def grid(tmp_path_factory):
    """A finished outlook of 30 cells in two districts."""
    folder = tmp_path_factory.mktemp("grid")
    write_grid(folder)
    write_districts(folder)
    flags = "--covariates signal.csv --outlines districts.geojson --years 10 --exceed-mm 60"
    flags += " --events spi<-1 --seasons Dec-Mar Apr-Jun --name synthetic --out . --cores 1"
    call([*KTARMA, "outlook", "rain.nc", *flags.split()], folder)
    results = folder / "results" / "synthetic"
    return SimpleNamespace(
        folder=folder,
        results=results,
        report=results / "report.html",
        file=xr.load_dataset(results / "outlook_cells.nc"),
        districts=list(DISTRICTS),
        **vars(CELLS),
    )


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started
