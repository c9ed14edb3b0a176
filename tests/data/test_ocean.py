import numpy as np
import pandas as pd
import pytest
import xarray as xr
from shared_data import shared

from ktarma.core.errors import InputError
from ktarma.data.example import example_covariate, example_ocean, example_rain
from ktarma.data.field import Cells, Field
from ktarma.data.ocean import LAT, LON, looks_like_ocean, read_ocean
from ktarma.data.places.regions import nwh_region
from ktarma.pipeline.jobs.grid import read_piece
from ktarma.pipeline.pieces import save_fields


def truth(month, lat, lon):
    return 25 + 0.1 * month + 0.05 * lat + np.cos(np.radians(lon - 200))


def grid(step=2.0, reach=40, start="2000-01", months=6):
    """SYNTHETIC, and so smooth that a box's mean is its centre's value."""
    lat, lon = np.arange(-reach, reach + 0.01, step), np.arange(0, 360, step)
    values = truth(np.arange(months)[:, None, None], lat[:, None], lon)
    axes = {"time": pd.date_range(start, periods=months, freq="MS"), "lat": lat, "lon": lon}
    return xr.DataArray(values, axes, name="sst", attrs={"units": "degC"})


def on_land(data, fill):
    return data.where((data.lon < 12) | (data.lon > 40), fill)


FORMS = {
    "plain": grid,
    "fine": lambda: grid(0.5),
    "coarse": lambda: grid(5),
    "band": lambda: grid(1, 20),
    "kelvin": lambda: (grid() + 273.15).assign_attrs(units="K").rename("tos"),
    "west": lambda: grid().assign_coords(lon=lambda x: (x.lon + 180) % 360 - 180).sortby("lon"),
    "cyclic": lambda: xr.concat([grid(), grid()[..., :1].assign_coords(lon=[360])], "lon"),
    "turned": lambda: grid()[::-1, ::-1].T.rename(lat="latitude", lon="longitude"),
    "lev": lambda: grid().expand_dims(lev=[0.0], axis=1),
    "-999": lambda: on_land(grid(), -999),
    "zeros": lambda: on_land(grid(), 0),
}


@pytest.mark.parametrize("as_file", [False, True])
@pytest.mark.parametrize("form", FORMS)
def test_any_grid_gives_the_same_boxes(tmp_path, form, as_file):
    source = FORMS[form]()
    if as_file:
        source.to_netcdf(source := tmp_path / "a.nc")
    ocean = read_ocean(source)
    expected = truth(np.arange(6)[:, None, None], LAT[:, None], LON)
    inner = np.abs(LAT) <= 20
    sea = ~np.isnan(ocean.values[:, inner])
    assert (ocean.first, ocean.values.dtype) == (12 * 2000, np.float32)
    assert sea.mean() == (82 / 90 if form in ("-999", "zeros") else 1)
    tolerance = 0.07 if form == "coarse" else 0.05
    assert ocean.values[:, inner][sea] == pytest.approx(expected[:, inner][sea], abs=tolerance)
    assert looks_like_ocean(source)


def test_anomalies_in_kelvin_stay_anomalies_and_early_months_are_dropped():
    ocean = read_ocean((grid(start="1947-11") - 25).assign_attrs(units="K"))
    assert (ocean.first, ocean.last, ocean.facts["values"]) == (23376, 23379, "anomalies")
    assert ocean.values[0, 7, 50] == pytest.approx(1.2, abs=0.01)


def test_days_are_averaged_into_whole_months(tmp_path):
    daily = grid(4, months=70).assign_coords(time=pd.date_range("2001-01-01", periods=70))
    daily.to_netcdf(tmp_path / "a.nc")
    assert read_ocean(tmp_path).values[:, 7, 50] == pytest.approx([27.5, 30.45], abs=1e-3)


@pytest.mark.parametrize(
    ("files", "said"),
    [
        ({"a": grid().sel(lon=slice(120, 280))}, "needs a grid of the tropics"),
        ({"a": grid().sel(lat=slice(0, 40))}, "needs a grid of the tropics"),
        ({"a": grid().assign_attrs(units="mm")}, "is in 'mm'"),
        ({"a": (grid() * 100).drop_attrs()}, "no month with temperatures"),
        ({"a": grid(start="1900-01")}, "ends before 1948"),
        ({"a.v5": grid()[:3], "a.v6": grid()[3:]}, "different versions"),
        ({"a": grid()[:3], "b": grid(1)[3:]}, "different grids"),
        ({"a": grid()[:3], "b": grid()[3:] - 25}, "but anomalies for 2000-04"),
        ({"a": grid(), "b": grid()[3:] + 1}, "two different oceans for 2000-04"),
    ],
)
def test_what_is_no_ocean_is_refused(tmp_path, files, said):
    for name, data in files.items():
        data.to_netcdf(tmp_path / f"{name}.nc")
    with pytest.raises(InputError, match=said):
        read_ocean(tmp_path)


def test_an_ocean_as_a_covariate_points_to_sst(tmp_path):
    on_land(grid(), np.nan).to_netcdf(tmp_path / "a.nc")
    request = {"source": "file", "downloaded": False, "first": None, "last": None}
    request["variables"] = [{"name": "sst", "variable": "sst"}]

    def read(lon):
        rain = Field(0, Cells.at([0.0], [lon]), np.ones((1, 1)), "mm")
        save_fields(tmp_path / "rain.npz", {"rain": rain})
        return read_piece(request, [tmp_path / "a.nc"], [tmp_path / "rain.npz"])["sst"]

    with pytest.raises(InputError, match="--sst"):
        read(26.0)
    assert "--sst" in read(100.0).notes[-1].finding
    assert not looks_like_ocean(grid().rename("t2m")) and not looks_like_ocean(pd.Series([1]))


def test_nceis_months_agree_with_the_joined_record():
    whole = read_ocean(shared("data/ocean/ersst_v5.nc"))
    months = read_ocean(shared("data/ocean/ncei"))
    assert (whole.first, whole.last, months.first) == (12 * 1948, 12 * 2022 + 11, 12 * 2007 + 11)
    for month in (months.first, months.first + 1, months.last):
        ours, theirs = (each.values[month - each.first] for each in (months, whole))
        np.testing.assert_allclose(ours, theirs, atol=0.01)
    # NOAA gives 29.3°C for Niño3.4 in December 2015.
    box = whole.values[12 * 2015 + 11 - whole.first][np.abs(LAT) < 5][:, np.abs(LON - 215) < 25]
    assert box.mean() == pytest.approx(29.3, abs=0.2)


def test_the_examples_el_nino_lasts_and_dries_its_monsoon():
    ocean, region = example_ocean(), nwh_region()
    nino = ocean.values[:, 7, 54].reshape(-1, 12)
    nino = (nino - nino.mean(axis=0)).ravel()
    soi = example_covariate("SOI", region.cells[:1], 12 * 2000, None).values[:, 0]
    rain = example_rain(region, 12 * 2000, None).values.mean(axis=1).reshape(-1, 12)
    assert np.corrcoef(nino[:-4], nino[4:])[0, 1] > 0.6
    assert np.corrcoef(nino[-len(soi) :], soi)[0, 1] < -0.6
    assert np.corrcoef(nino[6 - len(soi) :: 12], rain[:, 5:9].sum(axis=1))[0, 1] < -0.2
