"""The short names that ERA5's variables go by inside a CDS reply.

A variable that is not listed is requested on its own, so that its reply is unambiguous.
"""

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
    "2m_dewpoint_temperature": "d2m",
    "2m_temperature": "t2m",
    "mean_sea_level_pressure": "msl",
    "sea_surface_temperature": "sst",
    "skin_temperature": "skt",
    "surface_pressure": "sp",
    "total_cloud_cover": "tcc",
    "total_column_water_vapour": "tcwv",
    "total_precipitation": "tp",
}
