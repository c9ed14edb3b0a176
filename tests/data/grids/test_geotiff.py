"""GeoTIFF stacks and folders of invented numbers."""

import datetime
import gzip
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from ktarma.core.errors import InputError
from ktarma.data.catalog import years_held
from ktarma.data.field import Cells
from ktarma.data.labelled import read_rain
from ktarma.data.reading import read_covariate
from ktarma.pipeline.config.settings import load_settings
from ktarma.pipeline.jobs.grid import read_piece
from ktarma.pipeline.pieces import RAIN
from ktarma.pipeline.plan import Plan

rasterio = pytest.importorskip("rasterio")

MONTHS = pd.date_range("2001-01", periods=12, freq="MS")
DAYS = pd.date_range("2001-01-01", "2001-02-28")
PATTERN = np.array([[1, 2, 3], [4, 5, 0]])


def write(path, values, descriptions=(), crs="EPSG:4326", units="mm", scale=1, dtype="float32"):
    """Each value times PATTERN, whose last pixel is masked."""
    cube = np.where(PATTERN, np.multiply.outer(values, PATTERN) / scale, -1).astype(dtype)
    shape = {"count": len(cube), "height": 2, "width": 3, "dtype": dtype, "nodata": -1}
    corner = rasterio.Affine(0.5, 0, 75, 0, -0.5, 31)
    with rasterio.open(path, "w", "GTiff", crs=crs, transform=corner, **shape) as image:
        image.write(cube)
        image.units, image.scales = [units] * len(cube), [scale] * len(cube)
        if len(descriptions):
            image.descriptions = list(descriptions)
    return path


def assert_rain(rain, expected):
    assert_array_equal(rain.time, MONTHS[: len(expected)])
    assert rain.sizes["place"] == 5
    assert_allclose(rain.sel(place="30.75N_75.25E"), expected)
    assert_allclose(rain.sel(place="30.25N_75.75E"), 5 * np.array(expected))


@pytest.mark.parametrize("writing", ["X%Y.%m.%d", "%Y%m_precipitation", "%b %Y", "pr_%Y_%-m"])
def test_dates_in_band_descriptions(tmp_path, writing):
    names = MONTHS.strftime(writing)[::-1]
    path = write(tmp_path / "a.tif", MONTHS.month[::-1], names, scale=0.5, dtype="int16")
    assert_rain(read_rain(path), MONTHS.month)


@pytest.mark.parametrize(
    "writing",
    [
        "chirps-v3.0.%Y.%m.cog",
        "3B-MO.MS.MRG.3IMERG.%Y%m%d-S000000-E235959.%m.V07B.tif",
        "CHELSA_pr_%m_%Y_V.2.1.tif",
        "wc2.1_2.5m_prec_%Y-%m.tif",
        "%B_%Y.tif",
    ],
)
def test_a_file_a_month(tmp_path, writing):
    for month in MONTHS[:5]:
        path = write(tmp_path / month.strftime(writing), [month.month])
        path.with_name(path.name + ".aux.xml").write_text("<PAMDataset/>")
    assert_rain(read_rain(tmp_path), range(1, 6))
    assert years_held(path) == {2001}


@pytest.mark.parametrize("writing", ["rain.%Y.%m.%d.tif", "A%Y%j.tif", "rain_%Y_%-m_%-d.tif"])
def test_a_file_a_day(tmp_path, writing):
    for day in DAYS:
        write(tmp_path / day.strftime(writing), [day.month])
    assert_rain(read_rain(tmp_path), [31, 56])


@pytest.mark.parametrize("parts", [3, 6])
def test_gzipped_dekads_and_pentads_of_chirps(tmp_path, parts):
    for month, part in [(m, p + 1) for m in (1, 2, 3) for p in range(parts)][:-1]:
        path = write(tmp_path / f"chirps-v2.0.2001.{month:02d}.{part}.tif", [month], units="")
        path.with_suffix(".tif.gz").write_bytes(gzip.compress(path.read_bytes()))
        path.unlink()
    assert_rain(read_rain(tmp_path), [parts, 2 * parts, np.nan])


def test_a_stack_is_dated_by_its_name_or_by_start(tmp_path):
    assert_rain(read_rain(write(tmp_path / "rain_2001.tif", MONTHS.month)), MONTHS.month)
    path = write(tmp_path / "since_2001.tif", DAYS.month)
    with pytest.raises(InputError, match=r"59 bands .* have no dates; set `start`"):
        read_rain(path)
    assert_rain(read_rain(path, start="2001-01-01"), [31, 56])
    assert_rain(read_rain(path, start="2001-01")[:12], [1] * 12)
    with pytest.raises(InputError, match="`start` is '2001-13'"):
        read_rain(path, start="2001-13")


def test_bands_of_two_variables(tmp_path):
    names = [f"{month:%Y%m}_{name}" for month in MONTHS for name in ("pr", "tmmx")]
    path = write(tmp_path / "a.tif", np.c_[MONTHS.month, 20 + MONTHS.month].ravel(), names)
    assert_rain(read_rain(path), MONTHS.month)
    between = Cells.at(np.array([30.75]), np.array([75.5]))
    heat = read_covariate([path], variable="tmmx", level=None, cells=between, first=None, last=None)
    assert_allclose(heat.values[:, 0], 1.5 * (20 + MONTHS.month))


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("rain_2001-01.tif", {"crs": "EPSG:32643"}, "not on a latitude–longitude grid"),
        ("rain_2001-01.tif", {"units": ""}, "no units.*set `units`"),
        ("rain_2001.tif", {}, "gives no month or day"),
        ("rain_05-01-2001.tif", {}, "gives no month or day"),
        ("rain_20010101_20011231.tif", {}, "time step of 364 days"),
    ],
)
def test_refusals(tmp_path, name, change, message):
    with pytest.raises(InputError, match=message):
        read_rain(write(tmp_path / name, [1], **change))


def test_the_missing_extra_is_named(tmp_path, monkeypatch):
    path = write(tmp_path / "rain_2001-01.tif", [1])
    monkeypatch.setitem(sys.modules, "rasterio", None)
    with pytest.raises(InputError, match=r"is a GeoTIFF.*extra `gis`"):
        read_rain(path)


@pytest.mark.parametrize(("start", "january"), [("2001-01", 1), (datetime.date(2001, 1, 1), 31)])
def test_the_setting_start_keeps_its_day(tmp_path, start, january):
    path = str(write(tmp_path / "rain.tif", np.ones(len(DAYS))))
    rainfall = {"source": "file", "path": path, "start": start}
    plan = Plan(load_settings({"name": "x", "rainfall": rainfall}))
    rain = read_piece(plan.pieces[RAIN, "train"].request, [path], [])[RAIN]
    assert rain.values[0, rain.cells.name == "30.75N_75.25E"] == january


def test_start_cannot_date_several_files(tmp_path):
    paths = [write(tmp_path / f"rain_{part}.tif", MONTHS.month) for part in "ab"]
    with pytest.raises(InputError, match="dates one stack"):
        read_rain(paths, start="2001-01")
