"""GDAL opens each export, and finds the values of the NetCDF files at their place."""

import shutil

import numpy as np
import pandas as pd
import pytest
import shapely

from ktarma.core.tables import read_table, write_table
from ktarma.report.exports import export

rasterio, pyogrio = pytest.importorskip("rasterio"), pytest.importorskip("pyogrio")
pytestmark = pytest.mark.xdist_group("report")


def bands_at(path, lat, lon):
    with rasterio.open(path) as raster:
        assert raster.crs.to_epsg() == 4326
        return dict(zip(raster.descriptions, next(raster.sample([(lon, lat)])), strict=True))


def features(path):
    meta, _, shapes, fields = pyogrio.raw.read(path)
    assert meta["crs"] == "EPSG:4326"
    table = pd.DataFrame(dict(zip(meta["fields"], fields, strict=True)))
    return table.assign(geometry=shapely.from_wkb(shapes)).set_index("place")


def exported_again(out):
    files = {"outlook": out / "outlook.nc", "cells": [out / "outlook_cells.nc"]}
    export(tables=[out / "zones.csv"], **files, settings={"zones": {}}, folder=out / "gis")
    return out / "gis"


@pytest.mark.parametrize(("period", "suffix"), [("2020-01", ""), ("2019-12_2020-03", "_season")])
def test_a_geotiff_has_each_cell_at_its_place(grid, period, suffix):
    path = grid.results / "gis" / f"cells_{period}.tif"
    for lat, lon in (grid.wet, grid.unskilled, grid.late):
        cell = grid.file.sel(lat=lat, lon=lon).isel({f"time{suffix}": 0})
        for corner in (-0.24, 0.24):
            bands = bands_at(path, lat + corner, lon + corner)
            assert bands["p_above"] == pytest.approx(cell[f"p_above{suffix}"].item(), abs=1e-4)
            assert bands["q95"] == pytest.approx(cell[f"rain{suffix}"][-1].item(), abs=0.051)
            assert bands["p_exceed_60"] == pytest.approx(
                cell[f"p_exceed{suffix}"][0].item(), abs=1e-4
            )
            assert bands["has_skill"] == cell[f"skill{suffix}"].item().startswith("better")
    assert np.isnan(bands_at(path, *grid.failed)["q50"])
    with rasterio.open(path) as raster:
        assert raster.bounds == (79.5, 7, 82.5, 9.5)


def test_gdal_places_the_netcdf_file(grid):
    with rasterio.open(f"netcdf:{grid.results / 'outlook_cells.nc'}:mean_mm") as raster:
        assert raster.crs.to_epsg() == 4326 and raster.bounds == (79.5, 7, 82.5, 9.5)
        values = next(raster.sample([grid.late[::-1]]))
    np.testing.assert_array_equal(values, grid.file.mean_mm.sel(lat=9.25, lon=79.75))


def test_districts_keep_their_outlines_and_names(grid):
    districts = features(grid.results / "gis" / "zones_2020-02.geojson")
    rows = read_table(grid.results / "outlook.csv").query("month == '2020-02'").set_index("name")
    assert list(districts.index) == grid.districts
    assert districts.geometry.iloc[1].bounds == (81, 7, 82.5, 9.5)
    np.testing.assert_allclose(districts.q50, rows.q50, atol=0.051)
    assert list(districts.skill) == list(rows.skill)


def test_the_table_has_every_cell_and_period(grid):
    path = grid.results / "gis" / "outlook_cells.csv"
    table = pd.read_csv(path).query("month == last_month").set_index(["month", "lat", "lon"])
    np.testing.assert_allclose(table.p_below.to_xarray(), grid.file.p_below, atol=1e-4)
    options = {"X_POSSIBLE_NAMES": "lon", "Y_POSSIBLE_NAMES": "lat"}
    shapes = pyogrio.raw.read(path, **options)[2]
    assert len(shapes) == 30 * 23 and shapely.from_wkb(shapes[0]) == shapely.Point(79.75, 7.25)


def test_stations_are_points_and_events_come_along(grid, tmp_path):
    out = shutil.copytree(grid.results, tmp_path / "results")
    zones, rng = read_table(out / "zones.csv"), np.random.default_rng(0)
    zones["lon"] += 100 + rng.uniform(0, 0.2, len(zones))  # across the date line
    write_table(out / "zones.csv", zones, True)
    gis = exported_again(out)
    station = features(gis / "places_2020-01.geojson").loc["8.25N_81.75E"]
    lon = zones.set_index("cell").lon["8.25N_81.75E"] - 360
    assert (station.geometry.x, station.geometry.y) == pytest.approx((lon, 8.25))
    assert station["p_spi<-1"] == pytest.approx(
        grid.file.p_event.sel(lat=8.25, lon=81.75)[0, 0].item(), abs=1e-4
    )
    assert len(features(gis / "zones_2020-01.geojson").geometry.iloc[0].geoms) == 15
    assert station.synthetic and not list(gis.glob("*.tif"))

    write_table(out / "zones.csv", read_table(grid.results / "zones.csv"), True)
    assert "mm_spi<-1" in bands_at(exported_again(out) / "cells_2020-01.tif", *grid.wet)
    with rasterio.open(gis / "cells_2020-01.tif") as raster:
        assert raster.tags()["synthetic"] == "true"
    assert features(gis / "zones_2020-01.geojson").geometry.iloc[0].bounds == (79.5, 7, 81, 9.5)
