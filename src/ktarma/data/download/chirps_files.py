"""CHIRPS's grid, a region's window on it, and the file that holds a month of that window."""

import math
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ktarma.core.errors import InputError
from ktarma.core.months import format_month
from ktarma.data.download.store import saving
from ktarma.data.files.limits import MAX_WINDOW_POINTS

FORMAT_VERSION = 1
NORTH, WEST, PER_DEGREE = 60, -180, 20
ROWS, COLUMNS = 2400, 7200
FILL = -9999


@dataclass(frozen=True)
class Window:
    """Rows from the north and columns from 180°W; columns run past 7200 across the date line."""

    rows: range
    columns: range

    @classmethod
    def around(cls, area: tuple[float, ...]) -> "Window":
        """The pixels that north, west, south, east touch, and one more on each side."""

        def pixels(low: float, high: float) -> tuple[int, int]:
            low, high = round(low * PER_DEGREE, 6), round(high * PER_DEGREE, 6)
            return math.floor(low) - 1, math.ceil(high) + 1

        north, west, south, east = area
        if south >= NORTH or north <= -NORTH:
            raise InputError(
                f"CHIRPS covers 60°S to 60°N, and the region lies from {south:g}° to {north:g}°; "
                "set rainfall.path to other data, such as ERA5's."
            )
        top, bottom = pixels(NORTH - north, NORTH - south)
        left, right = pixels(west - WEST, east - WEST + 360 * (east < west))
        left, width = (left % COLUMNS, right - left) if right - left < COLUMNS else (0, COLUMNS)
        window = cls(range(max(top, 0), min(bottom, ROWS)), range(left, left + width))
        if (count := len(window.rows) * width) > MAX_WINDOW_POINTS:
            raise InputError(
                f"The box around the region has {count:,} of CHIRPS's 0.05° cells, above the "
                f"limit of {MAX_WINDOW_POINTS:,}; set a smaller `region`."
            )
        return window

    @property
    def folder(self) -> str:
        north, south = (NORTH - row / PER_DEGREE for row in (self.rows.start, self.rows.stop))
        west, east = (WEST + at / PER_DEGREE for at in (self.columns.start, self.columns.stop))
        return f"chirps/N{north:g}_W{west:g}_S{south:g}_E{east:g}"

    def name(self, month: int, final: bool) -> str:
        return f"{self.folder}/{stem(month)}{'' if final else '.prelim'}.nc"


def stem(month: int) -> str:
    return f"chirps-v3.0.{format_month(month).replace('-', '.')}"


def write_month(path: Path, rain: NDArray, window: Window, month: int, final: bool) -> None:
    from ktarma.data.formats.netcdf import new_grid

    days = [(date(m // 12, m % 12 + 1, 1) - date(1970, 1, 1)).days for m in (month, month + 1)]
    # From the nominal step: the files' own, 0.05000000074, drifts by 5e-6° around the globe.
    lat = NORTH - (np.array(window.rows) + 0.5) / PER_DEGREE
    lon = WEST + (np.array(window.columns) + 0.5) / PER_DEGREE
    time = {"time": (days[:1], "days since 1970-01-01")}
    with saving(path), new_grid(path, time, lat.round(3), lon.round(3), "NETCDF4") as file:
        file.Conventions = "CF-1.8"
        file.title = f"CHIRPS v3.0 monthly rainfall, {'final' if final else 'preliminary'}"
        file.format_version = np.int32(FORMAT_VERSION)
        for name, standard_name in {"time": "time", "lat": "latitude", "lon": "longitude"}.items():
            file[name].standard_name = standard_name
        file["time"].setncatts({"calendar": "standard", "bounds": "time_bounds"})
        file.createDimension("bounds", 2)
        file.createVariable("time_bounds", "f8", ("time", "bounds"))[:] = [days]
        precip = file.createVariable(
            "precip", "f4", ("time", "lat", "lon"), compression="zlib", fill_value=FILL
        )
        precip.standard_name = "lwe_thickness_of_precipitation_amount"
        precip.setncatts({"units": "mm", "cell_methods": "time: sum"})
        precip[0] = np.ma.masked_invalid(rain)


def read_month(path: Path) -> NDArray:
    import netCDF4

    with netCDF4.Dataset(path) as file:
        return np.ma.filled(file["precip"][0], np.nan)
