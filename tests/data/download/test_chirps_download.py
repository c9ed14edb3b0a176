import logging
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from standins import Busy, ChirpsServer
from standins.chirps_data import STEP, global_file

from ktarma.core.errors import InputError
from ktarma.core.months import parse_month
from ktarma.data.download.chirps import fetch_year
from ktarma.data.download.store import Store
from ktarma.data.download.transfer import Pace
from ktarma.data.places.regions import box_region
from ktarma.data.reading import read_rain_field

AREA = (0.5, 36.5, 0.2, 37)
DECEMBER = parse_month("2025-12")
COG = "/monthly/global/cogs/chirps-v3.0.2025.12.cog"


def fetch(options, first="2025-12", last=None, area=AREA, **more):
    months = {"first_month": parse_month(first), "last_month": parse_month(last or first)}
    return fetch_year(int(first[:4]), area=area, options=options, **months, **more)


def read(records, area, first):
    region = box_region(dict(zip(("north", "west", "south", "east"), area, strict=True)))
    paths = [Path(record.path) for record in records]
    return read_rain_field(paths, variable=None, units=None, region=region, first=first, last=None)


def served(chirps, month, cells, final=True):
    return np.diag(chirps.values(month, cells.lat, cells.lon, final))


@pytest.mark.parametrize(
    ("area", "cells", "requests"),
    [
        (AREA, 6 * 10, 2),
        ((8.9, 24.6, 8.7, 25), 4 * 8, 2),  # four tiles meet at 8.8°N, 24.8°E
        ((-16.5, 179.8, -16.7, -179.9), 4 * 6, 2),
        ((-16.5, 179.8, -16.7, 180.1), 4 * 6, 2),
        ((-8.8, 320, -9, 320.2), 4 * 4, 2),
        ((61, -180, 59.9, -179.9), 2 * 2, 2),
        ((-59.9, 179.9, -60.5, 180), 2 * 2, 2),  # the corner tile, which is padded
    ],
)
@pytest.mark.parametrize("final", [True, False])
def test_a_region_reaches_the_reader_cell_for_cell(
    chirps, options, pauses, area, cells, requests, final
):
    north, west, south, east = area
    chirps.land = ((north + 1, west - 1, south - 1, east + 1 + 360 * (east < west)),)
    chirps.last_final -= not final
    [record] = fetch(options, area=area)
    field = read([record], area, DECEMBER)
    assert (field.values.shape, field.units, record.provisional) == ((1, cells), "mm", not final)
    np.testing.assert_allclose(
        field.values[0], served(chirps, DECEMBER, field.cells, final), rtol=0, atol=0.011
    )
    assert len(chirps.requests) <= requests + (not final)


def test_only_the_region_is_read_and_sea_is_missing(chirps, options, pauses):
    [record] = fetch(options, area=(1.2, 37.9, 0.9, 38.2))
    assert all(request.range for request in chirps.requests)
    assert chirps.bytes_sent < len(global_file(DECEMBER, 1, chirps.land, tiled=True)) / 4
    stored = xr.load_dataset(record.path)
    land = stored["precip"][0].notnull()
    assert (land == (stored["lat"] < 1) & (stored["lon"] < 38)).all()
    assert stored.attrs["format_version"] == 1
    assert list(stored["time_bounds"][0].dt.strftime("%F")) == ["2025-12-01", "2026-01-01"]
    assert record.path.endswith("chirps/N1.25_W37.85_S0.85_E38.25/chirps-v3.0.2025.12.nc")


@pytest.mark.parametrize(
    "layout",
    [
        {"driver": "COG", "compress": "LZW", "blocksize": 512, "overview_count": 1},
        {"driver": "GTiff", "compress": "DEFLATE", "predictor": 3, "nodata": -9999},
    ],
)
def test_gdal_reads_the_stand_in_and_gdal_s_files_are_read(chirps, options, pauses, layout):
    rasterio = pytest.importorskip("rasterio")
    content = global_file(DECEMBER, 1, chirps.land, tiled=True)
    with rasterio.MemoryFile(content) as memory, memory.open() as ours:
        assert (ours.block_shapes, ours.res, ours.nodata) == ([(512, 512)], (STEP, STEP), None)
        rain, where = ours.read(), {"crs": ours.crs, "transform": ours.transform}
        row, column = ours.index(36.525, 0.475)
    with rasterio.MemoryFile() as memory:
        shape = {"width": 7200, "height": 2400, "count": 1, "dtype": "float32"}
        with memory.open(**shape, **where, **layout) as theirs:
            theirs.write(rain)
        chirps.files[COG] = memory.read()
    stored = xr.load_dataset(fetch(options)[0].path)["precip"]
    inner = stored.sel(lat=slice(0.5, 0.2), lon=slice(36.5, 37))
    np.testing.assert_array_equal(inner, rain[:, row : row + 6, column : column + 10])
    assert len(chirps.requests) == 2


def test_a_server_that_ignores_ranges_is_asked_once(chirps, options, pauses):
    chirps.serves_ranges = False
    field = read(fetch(options), AREA, DECEMBER)
    np.testing.assert_allclose(field.values[0], served(chirps, DECEMBER, field.cells), atol=0.011)
    assert len(chirps.requests) == 1


def test_final_replaces_preliminary_and_an_unpublished_month_is_no_failure(chirps, options, pauses):
    [early] = fetch(options, "2026-01", "2026-12")
    assert early.provisional
    chirps.requests.clear()
    assert fetch(options, "2026-01", "2026-12") == [early]
    assert chirps.requests == []
    chirps.last_final, chirps.last_preliminary = DECEMBER + 1, DECEMBER + 2
    records = fetch(options, "2026-01", "2026-12", refresh=True)
    assert [record.provisional for record in records] == [False, True]
    field = read(records, AREA, DECEMBER + 1)
    expected = served(chirps, DECEMBER + 1, field.cells)
    np.testing.assert_allclose(field.values[0], expected, atol=0.011)
    assert Path(early.path).exists()  # Another study's receipt may name it.


@pytest.mark.parametrize("fault", ["empty", "html", "garbage", "zeros", "short", "cut", "long"])
@pytest.mark.parametrize("in_header", [True, False])
def test_a_bad_reply_is_retried_and_never_stored(chirps, options, pauses, fault, in_header):
    script = [fault] if in_header else [None, fault]
    chirps.fail(*script, times=3)
    with pytest.raises(InputError, match=r"^CHIRPS for 2025 could not be fetched.*rainfall\.path"):
        fetch(options)
    assert not list(Path(options.folder).rglob("*.nc"))
    chirps.fail(*script)
    assert len(fetch(options)) == 1


def test_a_file_on_another_grid_is_refused(chirps, options, pauses):
    whole = global_file(DECEMBER, 1, chirps.land, tiled=True)
    chirps.files[COG] = whole.replace(np.float64(60).tobytes(), np.float64(50).tobytes(), 1)
    with pytest.raises(InputError, match="not on CHIRPS's global"):
        fetch(options)


def test_a_file_that_changes_between_two_ranges_is_read_again(chirps, options, pauses):
    notice = chirps.notice
    chirps.notice = lambda request: (
        notice(request),
        len(chirps.times) == 2 and chirps.revise(2025),
    )
    field = read(fetch(options), AREA, DECEMBER)
    np.testing.assert_allclose(field.values[0], served(chirps, DECEMBER, field.cells), atol=0.011)
    assert len(chirps.requests) == 4


def test_a_broken_download_resumes_and_tells_the_time_left(chirps, options, pauses, caplog):
    caplog.set_level(logging.INFO)
    chirps.fail(503, when="2024.09", times=3)
    with pytest.raises(InputError, match="HTTP 503") as caught:
        fetch(options, "2024-01", "2025-12")
    assert caught.value.copy is None
    assert any(
        line.startswith("CHIRPS: at 2024-0") and "s left" in line for line in caplog.messages
    )
    chirps.requests.clear()
    assert len(fetch(options, "2024-01", "2025-12")) == 12
    assert len(chirps.requests) == 2 * 4


def test_a_ban_stops_every_request_for_a_while(chirps, options, pauses):
    chirps.fail(403)
    for _ in range(2):
        with pytest.raises(InputError, match=r"HTTP 403.*bans"):
            fetch(options)
    assert len(chirps.requests) == 1
    pauses.append(900)
    assert fetch(options)


def test_a_pause_that_the_server_asks_for_binds_the_next_run_too(chirps, options, pauses):
    chirps.fail(Busy("40"))
    with pytest.raises(InputError, match="HTTP 429"):
        fetch(replace(options, attempts=1))
    assert fetch(options)
    assert chirps.times[1] - chirps.times[0] >= 40


def test_a_wrong_address_is_an_error_each_time(options, pauses):
    for _ in range(2):
        with pytest.raises(InputError, match="no file for 2001-01 to 2001-02") as caught:
            fetch(replace(options, chirps_url=options.chirps_url + "/v2"), "2001-01", "2001-02")
        assert caught.value.copy is None


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"area": (70, 20, 61, 30)}, "covers 60°S to 60°N"),
        ({"area": (60, -180, -60, 180)}, "17,280,000.*smaller `region`"),
        ({"first": "1980-01"}, "begins in 1981"),
    ],
)
def test_what_chirps_lacks_is_refused_without_a_request(chirps, options, more, message):
    with pytest.raises(InputError, match=message):
        fetch(options, **more)
    assert chirps.requests == []


def test_two_processes_together_stay_under_one_request_a_second(options, start):
    with ChirpsServer() as chirps:  # which checks the gaps, by the real clock
        code = (
            "from dataclasses import replace\nfrom ktarma.data.download.chirps import fetch_year\n"
            f"fetch_year({{0}} // 12, area={AREA}, first_month={{0}}, last_month={{0}}, "
            f"options=replace(options, chirps_url='{chirps.url}'))"
        )
        jobs = [start(code.format(month)) for month in (DECEMBER, DECEMBER - 12)]
        assert [job.wait() for job in jobs] == [0, 0]
        assert len(chirps.times) == 4


def test_the_stand_in_fails_a_client_that_is_too_fast(options, monkeypatch):
    monkeypatch.setenv("KTARMA_UNPACED_LOOPBACK", "1")
    with pytest.raises(AssertionError, match="twice within"), ChirpsServer(clock=lambda: 0) as fast:
        fetch(replace(options, chirps_url=fast.url))


@pytest.mark.parametrize(
    ("url", "paced"),
    [
        ("http://127.0.0.1:8000", False),
        ("https://chirps.invalid/v3.0", True),
        ("https://127.0.0.1.invalid", True),
        ("https://127.0.0.1@chirps.invalid", True),
    ],
)
def test_only_a_loopback_address_can_be_unpaced(folder, monkeypatch, url, paced):
    # No request is made: the address is only parsed.
    assert Pace(Store(folder), url).seconds > 1
    monkeypatch.setenv("KTARMA_UNPACED_LOOPBACK", "1")
    assert (Pace(Store(folder), url).seconds > 1) == paced
