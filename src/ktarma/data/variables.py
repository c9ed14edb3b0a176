"""Matching the `variable` setting to the names in a file."""

import re
from collections.abc import Iterable

# CDS request names, and what the files call them.
SHORT_NAMES = {
    "divergence": "d",
    "geopotential": "z",
    "potential_vorticity": "pv",
    "relative_humidity": "r",
    "specific_humidity": "q",
    "temperature": "t",
    "u_component_of_wind": "u",
    "v_component_of_wind": "v",
    "vertical_velocity": "w",
    "vorticity": "vo",
    "10m_u_component_of_wind": "u10",
    "10m_v_component_of_wind": "v10",
    "10m_wind_speed": "si10",
    "2m_dewpoint_temperature": "d2m",
    "2m_temperature": "t2m",
    "mean_sea_level_pressure": "msl",
    "sea_surface_temperature": "sst",
    "skin_temperature": "skt",
    "surface_pressure": "sp",
    "total_cloud_cover": "tcc",
    "total_column_water_vapour": "tcwv",
    "total_precipitation": "tp",
    "volumetric_soil_water_layer_1": "swvl1",
}
_IN_GRIB = {"t2m": "2t", "d2m": "2d", "u10": "10u", "v10": "10v"}
_RAIN = re.compile(r"rain.*|precip.*|totalprecip.*|rf|tp|pr|pre|prcp|ppt|prate|rr")


def key(name: str) -> str:
    """A name without its letter case, spaces and punctuation."""
    return re.sub(r"[\s!-/:-@\[-`{-~]+", "", name.casefold())


def is_rain_name(name: str) -> bool:
    return bool(_RAIN.fullmatch(key(name)))


def matching(variable: str, names: Iterable[str]) -> list[str]:
    """The names that `variable` means: itself, else another spelling or ERA5's short name."""
    names = list(names)
    if variable in names:
        return [variable]
    short = SHORT_NAMES.get(variable.lower())
    keys = {key(variable), short, _IN_GRIB.get(short or "")}
    return [name for name in names if key(name) in keys]
