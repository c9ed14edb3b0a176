"""Providers' own files, against values read with the bare libraries."""

import netCDF4
import numpy as np
import pandas as pd
import pytest
from shared_data import shared
from standins.runs_data import days, month

from ktarma.core.errors import InputError
from ktarma.data.field import Cells
from ktarma.data.forecasts.labelled import named_runs
from ktarma.data.forecasts.reading import read_runs


def layout(name):
    return shared(f"data/forecasts/layouts/{name}")


def read(path, lat, lon, temperature=False):
    """The first start, and the values at one point. A temperature is passed off as millimetres."""
    cells = Cells.at(np.array([lat]), np.array([lon]))
    variable, units = ("t2m", "mm") if temperature else (None, None)
    runs = read_runs([path], variable=variable, units=units, cells=cells)
    assert len(runs.points) <= 25
    return runs.first, runs.mean_over(runs.weights(cells))[:, :, 0]


def stored(name, variable):
    with netCDF4.Dataset(layout(name)) as file:
        return file[variable][:].filled(np.nan)


@pytest.mark.parametrize("model", ["CFSv2", "CanESM5"])
def test_cpc(model):
    name = f"{model}.prate.202407.ENSMEAN.fcst.nc"
    first, values = read(layout(name), 7, -75)
    july_to_march = np.array([31, 31, 30, 31, 30, 31, 31, 28, 31])
    assert first == month("2024-07")
    expected = stored(name, "fcst")[:, 90 - 7, 285] * 86400 * july_to_march
    np.testing.assert_allclose(values[0], expected, rtol=1e-5)


def test_iri():
    name = "iridl_CanSIPSv2_java_scalarS.nc"
    first, values = read(layout(name), -7, 110)
    april_to_october = stored(name, "prec")[:, 2, 5] * [30, 31, 30, 31, 31, 30, 31]
    assert first == month("1982-01")
    np.testing.assert_allclose(values[0], [*[np.nan] * 3, *april_to_october], rtol=1e-5)

    name = "iridl_prec_GFDL-SPEAR_199101.nc"
    first, values = read(layout(name), 7, 80)
    march, january, april, _, may = stored(name, "prec")[0, :, 0, 97, 80]
    assert first == month("1991-01")
    expected = [31 * january, np.nan, 31 * march, 30 * april, 31 * may]
    np.testing.assert_allclose(values[0], expected, rtol=1e-5)


def test_cds():
    first, values = read(layout("cds_2025_seas5_t2m.nc"), 10, -75, temperature=True)
    assert first == month("1981-01")
    expected = stored("cds_2025_seas5_t2m.nc", "t2m")[:, :, :, 1, 2].mean(axis=0)
    np.testing.assert_allclose(values, expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("name", "start"),
    [("forecast_monthly_ukmo.grib", "2016-01"), ("ncep-seasonal-monthly.grib", "2021-09")],
)
def test_lagged_grib(name, start):
    """The reader goes by verifyingMonth; this goes by MARS's forecastMonth."""
    eccodes = pytest.importorskip("eccodes")
    members = {}
    with layout(name).open("rb") as file:
        while message := eccodes.codes_grib_new_from_file(file):
            key = [eccodes.codes_get(message, key) for key in ("indexingDate", "forecastMonth")]
            lat, lon, value = (
                eccodes.codes_get_array(message, key)[14]
                for key in ("latitudes", "longitudes", "values")
            )
            members.setdefault(tuple(key), []).append(value)
            eccodes.codes_release(message)
    first, values = read(layout(name), lat, lon, temperature=True)
    assert first == month(start)
    assert np.isfinite(values).sum() == len(members)
    for (date, lead), each in members.items():
        row = 12 * (date // 10000) + date // 100 % 100 - 1 - first
        assert values[row, lead - 1] == pytest.approx(np.mean(each), rel=1e-6)


def test_the_cds_older_netcdf_is_refused():
    with pytest.raises(InputError, match="does not say when its run started"):
        read(layout("cds_legacy_seas5_tprate.nc"), 55, 0)


def test_a_true_rate_over_a_season():
    first, values = read(layout("iridl_cfsv2_one_season.nc"), 11.5, 77.5)
    assert first == month("1982-09")
    expected = stored("iridl_cfsv2_one_season.nc", "prec")[:, 0, 20, 20] * 92
    np.testing.assert_allclose(values[::12, 1], expected, rtol=1e-5)


def test_pycpts_seven_models():
    folder, cells = shared("data/seasonal/bangladesh_djf"), Cells.at([24.0], [90.0])
    models = dict(named_runs(folder / "*_iniNov*.tsv", cells))
    hindcasts = sorted(folder.glob("*_iniNov.tsv"))
    assert sorted(models) == [path.name.partition("_")[0] for path in hindcasts]
    for name, runs in models.items():
        (forecast,) = folder.glob(f"{name}fcst*")
        written = pd.read_csv(forecast, sep="\t", skiprows=5, index_col=0).rename(columns=float)
        if name == "NASA-GEOSS2S":  # Its forecast holds only the code for missing.
            assert ((written == -999).all(axis=None), runs.starts[-1]) == (True, month("2019-11"))
        else:
            assert runs.mean_over(runs.weights(cells))[-1, 1] == pytest.approx(written.loc[24, 90])
            assert (runs.starts[-1], runs.length) == (month("2020-11"), 3)
        assert (runs.break_at is not None) == (name == "NCEP-CFSv2")


def test_three_models_of_india():
    folder, cells = shared("data/seasonal/india_jjas"), Cells.at([20.0], [80.0])
    models = dict(named_runs([folder / "*.PRCP.nc", folder / "*.tsv"], cells))
    assert {name: x.length for name, x in models.items()} == {
        "CCSM4": 3,
        "CanSIPSIC3": 3,
        "CANCM4I": 4,
    }
    with netCDF4.Dataset(folder / "CCSM4.PRCP.nc") as file:
        expected = file["prec"][:, 0, :, 20, 20].mean(axis=1)
    runs = models["CCSM4"]
    np.testing.assert_allclose(runs.mean_over(runs.weights(cells))[::12, 1, 0], expected, rtol=1e-5)


def test_the_sri_lanka_table():
    path = shared("data/forecasts/sri_lanka_canesm5.csv")
    first, values = read(path, 7, 81)
    expected = np.full((360, 12), np.nan)
    for start, target, _, _, rate in pd.read_csv(path).query("lat == 7 and lon == 81").values:
        expected[month(start) - month("1991-01"), month(target) - month(start)] = rate * days(
            month(target)
        )
    assert first == month("1991-01")
    np.testing.assert_allclose(values, expected, rtol=1e-5)
