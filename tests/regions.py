"""SYNTHETIC regions for the outlook: gamma rain with a monsoon, and a planted signal."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy import ndimage, signal, special, stats

from ktarma.data.field import Cells
from ktarma.data.forecasts.points import EVERYWHERE
from ktarma.data.forecasts.runs import Runs
from ktarma.zones.record import Record
from ktarma.zones.series import Covariate

FIRST = 12 * 1980


def region(places=6, years=26, *, index=0.0, model=None, together=0.5, seed=0):
    """`index` and `model` are the shares of the scores' variance that each explains.

    The covariate acts a month later. The model's runs know their own start month and the next.
    """
    rng, months = np.random.default_rng(seed), 12 * years
    driver, weather, common = rng.standard_normal((3, months + 2, 1))
    noise = np.sqrt(together) * common[:months]
    noise = noise + np.sqrt(1 - together) * rng.standard_normal((months, places))
    scores = np.sqrt(index) * driver[:months] + np.sqrt(model or 0) * weather[:months]
    scores = scores + np.sqrt(1 - index - (model or 0)) * noise
    scale = 20 * np.exp(np.cos((np.arange(months) - 6) * np.pi / 6))
    rain = stats.gamma.ppf(special.ndtr(scores), 3) * scale[:, None]
    cells = Cells.at(30.0 + np.arange(places) // 10, 70.0 + np.arange(places) % 10)
    covariates = (Covariate("enso", 1, FIRST, driver[1 : months + 1]),) if index else ()
    record = Record(FIRST, rain, covariates, places=cells)
    if model is None:
        return record
    runs = 100 + 10 * np.stack([weather[: months + 1], weather[1:]], axis=1)
    return record.with_models([("model", 0, Runs(FIRST, EVERYWHERE, runs.astype("f4")))])


def frame(record):
    months = pd.period_range("1980-01", periods=len(record.rain), freq="M")
    return pd.DataFrame(record.rain, months, record.places.name)


def index_of(record):
    return pd.Series(record.covariates[0].values[:, 0], frame(record).index, name="index")


def runs_of(record):
    """As a table with the columns start, month and rain."""
    values = record.models[0].runs.values[:, :, 0]
    starts = pd.period_range("1980-01", periods=len(values), freq="M")
    return pd.concat(
        pd.DataFrame({"start": starts, "month": starts + step, "rain_mm": values[:, step]})
        for step in range(values.shape[1])
    )


def ocean(years=56, seed=0, first="1950-01"):
    """A DataArray of temperatures in °C, and by month the El Niño that swings in it."""
    rng, months = np.random.default_rng(seed), 12 * years
    nino = signal.lfilter([1], [1, -1.85, 0.875], rng.standard_normal(months + 200))[200:]
    nino /= nino.std()
    lat, lon = np.arange(-28, 29, 4.0), np.arange(0, 360, 4.0)
    tongue = np.exp(-((lat[:, None] / 8) ** 2) - ((lon - 215) / 40) ** 2)
    weather = ndimage.gaussian_filter(rng.standard_normal((months, 15, 90)), (1, 2, 4), mode="wrap")
    values = 27 - lat[:, None] ** 2 / 150 + nino[:, None, None] * tongue + 3 * weather
    time = pd.date_range(first, periods=months, freq="MS")
    sst = xr.DataArray(values, {"time": time, "lat": lat, "lon": lon}, name="sst")
    return sst.assign_attrs(units="degC"), pd.Series(nino, time.to_period("M"))


def rain_from(shift, places=6, together=0.5, seed=0):
    """A frame of rain whose normal scores have the mean `shift`, a Series, and variance 1."""
    rng = np.random.default_rng(seed)
    noise = np.sqrt(together) * rng.standard_normal((len(shift), 1))
    noise = noise + np.sqrt(1 - together) * rng.standard_normal((len(shift), places))
    squares = (shift**2).groupby(shift.index.month).transform("mean").to_numpy()[:, None]
    scores = shift.to_numpy()[:, None] + np.sqrt(np.maximum(1 - squares, 0.05)) * noise
    names = [f"p{at}" for at in range(places)]
    return pd.DataFrame(30 * stats.gamma.ppf(special.ndtr(scores), 3), shift.index, names)


def noise(years=30, seed=0, first="1980-01"):
    months = pd.period_range(first, periods=12 * years, freq="M")
    return pd.Series(np.random.default_rng(seed + 100).standard_normal(len(months)), months)


def on_grid(table, columns=3):
    """The frame's places as the cells of a grid at 10°N, 30°E."""
    values = table.to_numpy().reshape(len(table), -1, columns)
    axes = {"lat": 10.0 + np.arange(values.shape[1]), "lon": 30.0 + np.arange(columns)}
    return xr.DataArray(values, {"time": table.index.to_timestamp()} | axes, attrs={"units": "mm"})


def model_field(known, steps=(0,), months=1, seed=0):
    """A model's runs around `on_grid`, which tell `known`, by start, only 8° east of it."""
    rng, lat, lon = np.random.default_rng(seed + 200), np.arange(0, 24, 2.0), np.arange(20, 48, 2.0)
    blob = np.exp(-((lat[:, None] - 11) ** 2 + (lon - 40) ** 2) / 12)
    weather = rng.standard_normal((len(known), len(steps), len(lat), len(lon)))
    values = months * (100 + 8 * weather + 25 * known.to_numpy()[:, None, None, None] * blob)
    axes = {
        "start": known.index.to_timestamp(),
        "forecastMonth": np.add(steps, 1),
        "lat": lat,
        "lon": lon,
    }
    return xr.DataArray(np.maximum(values, 0), axes, name="rain", attrs={"units": "mm"})


def cpt_text(values, starts, months, lat, lon, lead=None):
    """Totals by (year, lat, lon) in CPT's format; with `lead`, as a model's."""
    lines = ["xmlns:cpt=http://iri.columbia.edu/CPT/v10/", "cpt:nfields=1"]
    for start, grid in zip(starts, values, strict=True):
        issued = "" if lead is None else f"cpt:S={start - lead + 1}-01T00:00, "
        lines += [
            f"cpt:field=prcp, {issued}cpt:T={start}/{start + months - 1}, cpt:nrow={len(lat)}, "
            f"cpt:ncol={len(lon)}, cpt:row=Y, cpt:col=X, cpt:units=mm, cpt:missing=-999",
            "\t" + "\t".join(map(str, lon)),
            *("\t".join(map(str, [y, *row.round(2)])) for y, row in zip(lat, grid, strict=True)),
        ]
    return "\n".join(lines) + "\n"


def centre(folder, knows=(0.9,), years=36, share=0.6, months=3, seed=1):
    """A forecast centre's files: June-August totals from 1984, and models from May, a year on.

    Each model's field correlates with the rain's signal as it `knows`.
    """
    rng, starts = (
        np.random.default_rng(seed),
        pd.period_range("1984-06", periods=12 * years + 1, freq="M")[::12],
    )
    truth = pd.Series(rng.standard_normal(years + 1), starts)
    rain = 3 * on_grid(rain_from(share**0.5 * truth, 12, seed=seed + 1))[:-1]
    (folder / "obs.tsv").write_text(
        cpt_text(rain.values, starts[:-1], 3, rain.lat.values, rain.lon.values)
    )
    for at, each in enumerate(knows):
        told = each * truth + (1 - each**2) ** 0.5 * rng.standard_normal(years + 1)
        runs = model_field(told, months=months, seed=seed + at)
        text = cpt_text(runs.values[:, 0], starts, months, runs.lat.values, runs.lon.values, lead=2)
        (folder / f"model{at}.tsv").write_text(text)
    return folder / "obs.tsv", [folder / f"model{at}.tsv" for at in range(len(knows))], truth
