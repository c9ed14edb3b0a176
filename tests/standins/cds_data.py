"""Generated ERA5 fields, written in the layouts that the CDS has used."""

import io
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import xarray as xr

from standins.climate import anomaly, generator

# Short name, units, mean, seasonal amplitude, and spread between years.
VARIABLES = {
    "2m_temperature": ("t2m", "K", 280, 11, 1.2),
    "total_precipitation": ("tp", "m", 0.004, 0.0015, 0.0003),
    "mean_sea_level_pressure": ("msl", "Pa", 101200, -600, 120),
    "boundary_layer_height": ("blh", "m", 600, 200, 40),
    "temperature": ("t", "K", 270, 9, 1.1),
    "specific_humidity": ("q", "kg kg**-1", 0.007, 0.003, 0.0005),
    "geopotential": ("z", "m**2 s**-2", 0, 600, 160),
    "u_component_of_wind": ("u", "m s**-1", 6, -4, 1.5),
    "v_component_of_wind": ("v", "m s**-1", 1, 1.5, 1),
}


def field(variable, level, months, latitude, longitude):
    """Final values as (month, latitude, longitude); a point's values do not depend on the area."""
    _, _, mean, amplitude, spread = VARIABLES[variable]
    name = f"{variable} {level}"
    peak, tilt = generator(name).uniform(-1, 1, 2)
    if variable == "geopotential":
        mean = 9.80665 * 44330 * (1 - ((level or 1000) / 1013.25) ** 0.19)
    season = amplitude * np.cos(2 * np.pi * (np.asarray(months) - 6 - peak) / 12)
    whole, local = (np.array([anomaly(name + part, m) for m in months]) for part in ("", " local"))
    pattern = np.sin(np.asarray(latitude)[:, None] / 3 + tilt) * np.cos(np.asarray(longitude) / 4)
    values = (mean + season + spread * whole)[:, None, None]
    values = values + spread * (1 + 0.4 * local)[:, None, None] * pattern
    if variable == "specific_humidity":
        values = np.maximum(values, 1e-4) * ((level or 1000) / 850) ** 3
    return values


def reply_bytes(dataset, layout, zipped):
    """`tp` has another step type: it is stamped 06:00, and in company makes the reply a zip."""
    parts = {}
    if others := [name for name in dataset.data_vars if name != "tp"]:
        parts["avgua"] = dataset[others]
    if "tp" in dataset:
        six_hours_on = dataset["valid_time"].values + np.timedelta64(6, "h")
        parts["avgad"] = dataset[["tp"]].assign_coords(valid_time=six_hours_on)
    files = {step: _netcdf(LAYOUTS[layout](part)) for step, part in parts.items()}
    if len(files) == 1 and not zipped:
        return files.popitem()[1]
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for step, content in files.items():
            archive.writestr(f"data_stream-moda_stepType-{step}.nc", content)
    return buffer.getvalue()


def _netcdf(dataset):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "reply.nc"
        dataset.to_netcdf(path, engine="netcdf4")
        return path.read_bytes()


def _date_layout(dataset):
    dates = dataset["valid_time"].dt.strftime("%Y%m%d").astype(int).values
    return dataset.assign_coords(valid_time=dates).rename(valid_time="date")


def _legacy_layout(dataset):
    """Packed int16, ascending levels, and an expver axis if the reply mixes ERA5 and ERA5T."""
    is_early = dataset["expver"].values == "0005"
    dataset = dataset.drop_vars(["expver", "number"]).rename(valid_time="time")
    if "pressure_level" in dataset.dims:
        dataset = dataset.rename(pressure_level="level").sortby("level")
        dataset = dataset.assign_coords(level=dataset["level"].astype("int32"))
        if dataset.sizes["level"] == 1:
            dataset = dataset.isel(level=0, drop=True)
    if is_early.any() and not is_early.all():
        # The last final month is in both slices.
        in_second = xr.DataArray(is_early | np.roll(is_early, -1), dims="time")
        slices = [dataset.where(xr.DataArray(~is_early, dims="time")), dataset.where(in_second)]
        dataset = xr.concat(slices, "expver").assign_coords(expver=[1, 5]).transpose("time", ...)
    for grid in dataset.data_vars.values():
        low, high = float(grid.min()), float(grid.max())
        grid.encoding = {
            "dtype": "int16",
            "_FillValue": -32767,
            "add_offset": (high + low) / 2,
            "scale_factor": (high - low) / 65000,
        }
    return dataset


LAYOUTS = {"valid_time": lambda dataset: dataset, "date": _date_layout, "legacy": _legacy_layout}
