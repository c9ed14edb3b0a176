"""A window on CHIRPS's grid: read from a global GeoTIFF in few range requests, and stored."""

import io
import logging
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import IO, Any, cast

import numpy as np
from numpy.typing import NDArray

from ktarma.core.errors import InputError
from ktarma.core.months import format_month
from ktarma.data.download.faults import Fault
from ktarma.data.download.store import saving
from ktarma.data.download.transfer import Part
from ktarma.data.files.limits import MAX_WINDOW_POINTS, check_count

FORMAT_VERSION = 1
NORTH, WEST, PER_DEGREE = 60, -180, 20
ROWS, COLUMNS = 2400, 7200
FILL = -9999

# Holds the directory of a tiled file, and of one with a strip for each row.
HEADER_BYTES = 1 << 16
# Fetching this much that is not needed takes less time than the pause before another request.
BRIDGED_BYTES = 1 << 18
# A wrong directory must not be able to ask for request after request.
MOST_REQUESTS = 24
# Twice the wettest month ever measured.
IMPOSSIBLE_MM = 20_000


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
        count, what = len(window.rows) * width, "of CHIRPS's 0.05° cells"
        advice = "set a smaller `region`"
        check_count("The box around the region", count, MAX_WINDOW_POINTS, what, advice)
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


class RemoteFile(io.RawIOBase):
    """A file on a server. `get` saves a range of it in `buffer`."""

    def __init__(self, get: Callable[[range], Part], buffer: Path) -> None:
        self._get, self._buffer = get, buffer
        self._pieces: list[tuple[int, bytes]] = []
        self._position = 0
        self._first = self._fetch(range(HEADER_BYTES))
        self.size = self._first.total
        self.failure: Exception | None = None  # tifffile may swallow it

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = 0) -> int:
        self._position = offset + (0, self._position, self.size)[whence]
        return self._position

    def readinto(self, buffer: Any) -> int:
        start, stop = self._position, min(self._position + memoryview(buffer).nbytes, self.size)
        if start >= stop:
            return 0
        self.load(range(start, stop), ahead=HEADER_BYTES)
        memoryview(buffer).cast("B")[: stop - start] = self.held(range(start, stop))
        self._position = stop
        return stop - start

    def held(self, span: range) -> bytes:
        for start, content in self._pieces:
            if start <= span.start and span.stop <= start + len(content):
                return content[span.start - start : span.stop - start]
        return b""

    def load(self, span: range, ahead: int = 0) -> None:
        if self.failure:
            raise self.failure
        if self.held(span):
            return
        try:
            if span.stop > self.size:
                raise Fault("the file was cut off")
            if len(self._pieces) >= MOST_REQUESTS:
                raise Fault("the file's parts were too scattered to read", passing=False)
            part = self._fetch(range(span.start, min(span.stop + ahead, self.size)))
            if (part.total, part.version) != (self.size, self._first.version):
                raise Fault("the file changed while it was read")
        except (Fault, InputError) as error:
            self.failure = error
            raise

    def _fetch(self, span: range) -> Part:
        part = self._get(span)
        self._pieces.append((part.start, self._buffer.read_bytes()))
        return part


def read_window(remote: RemoteFile, window: Window) -> NDArray[np.float32]:
    """Mm, with NaN at sea."""
    import tifffile  # It and its codecs are slow to import, and most calls need neither.

    rows, columns = np.array(window.rows), np.array(window.columns) % COLUMNS
    rain = np.full((len(rows), len(columns)), np.nan, "f4")
    with _reading(remote), tifffile.TiffFile(cast(IO[bytes], remote), name="chirps.tif") as tiff:
        page = tiff.pages.first
        _check_grid(page)
        # A strip is a tile as wide as the file.
        height, width = page.chunks
        across = page.chunked[1]
        spans = {}
        for row in np.unique(rows // height):
            for column in np.unique(columns // width):
                index = int(row * across + column)
                start, size = page.dataoffsets[index], page.databytecounts[index]
                if size:  # A sparse file leaves out tiles with no data.
                    spans[index] = range(start, start + size)
        for span in _joined([span for span in spans.values() if not remote.held(span)]):
            remote.load(span)
        for index, span in spans.items():
            tile: Any = page.decode(remote.held(span), index)[0]
            down, along = rows // height == index // across, columns // width == index % across
            inside = np.ix_(rows[down] % height, columns[along] % width)
            rain[np.ix_(down, along)] = tile[0, :, :, 0][inside]
        nodata = page.tags.valueof("GDAL_NODATA")
        fills = [FILL] if nodata is None or float(nodata) == 0 else [FILL, float(nodata)]
    rain[np.isin(rain, np.array(fills, "f4"))] = np.nan
    # Smoothing leaves a dry cell a hair below zero.
    if (rain < -1).any() or (rain > IMPOSSIBLE_MM).any():
        raise Fault("the file held values that cannot be a month's rain")
    return np.maximum(rain, 0)


@contextmanager
def _reading(remote: RemoteFile) -> Iterator[None]:
    """tifffile and its codecs answer damage with many kinds of error, and with log lines."""
    logger = logging.getLogger("tifffile")
    was_disabled, logger.disabled = logger.disabled, True
    try:
        yield
    except Exception as error:
        plain = error if isinstance(error, Fault) else Fault("the reply was not a readable GeoTIFF")
        raise remote.failure or plain from None
    finally:
        logger.disabled = was_disabled
    if remote.failure:
        raise remote.failure


def _check_grid(page: Any) -> None:
    step = np.array(page.tags.valueof("ModelPixelScaleTag", (0, 0))[:2])
    column, row, _, x, y, _ = page.tags.valueof("ModelTiepointTag", (0,) * 6)[:6]
    if (page.geotiff_tags or {}).get("GTRasterTypeGeoKey") == 2:  # tied at a pixel's centre
        column, row = column + 0.5, row + 0.5
    corner = x - column * step[0], y + row * step[1]
    edges = [*corner, *(step * PER_DEGREE * (COLUMNS, ROWS))]
    if (
        page.shape != (ROWS, COLUMNS)
        or page.dtype.kind != "f"
        or not np.allclose(edges, [WEST, NORTH, COLUMNS, ROWS], rtol=0, atol=0.005)
    ):
        raise Fault("the file was not on CHIRPS's global 0.05° grid", passing=False)


def _joined(spans: list[range]) -> list[range]:
    joined: list[range] = []
    for span in sorted(spans, key=lambda span: span.start):
        if joined and span.start - joined[-1].stop <= BRIDGED_BYTES:
            joined[-1] = range(joined[-1].start, max(joined[-1].stop, span.stop))
        else:
            joined.append(span)
    return joined
