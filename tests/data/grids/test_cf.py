"""NetCDF as the CF conventions and common tools write it. All numbers are invented."""

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from ktarma.core.errors import InputError
from ktarma.data.catalog import years_held
from ktarma.data.field import Cells
from ktarma.data.labelled import read_rain, to_field
from ktarma.data.reading import read_covariate

DAYS = np.array([31, 28, 31])
EDGES = np.array([0, 31, 59, 90])
MONTHS = np.c_[EDGES[:-1], EDGES[1:]]
FIRST_AND_LAST_DAYS = MONTHS - [0, 1]
TOTALS = np.array([62.0, 140, 620])
HOURLY = np.random.default_rng(0).gamma(0.1, 2, 24 * 90)
HOURLY_TOTALS = np.add.reduceat(HOURLY, 24 * EDGES[:-1])


def write(path, values=TOTALS, time=EDGES[:-1], bounds=None, *, name="pr", dtype="f8", **more):
    """One series on a 2 by 2 grid, stored as given. Other keywords are its attributes."""
    since, history = more.pop("since", "days since 2001-01-01"), more.pop("history", "")
    step, clock = more.pop("degrees", 1), more.pop("clock", {})
    with netCDF4.Dataset(path, "w") as file:
        file.history = history
        for dim, axis in {"time": time, "lat": [30, 30 + step], "lon": [75, 75 + step]}.items():
            file.createDimension(dim, len(axis))
            file.createVariable(dim, "f8", (dim,))[:] = axis
        file["time"].setncatts({"units": since, **clock})
        if bounds is not None:
            file.createDimension("nv", 2)
            file.createVariable("edges", "f8", ("time", "nv"))[:] = bounds
            file["time"].bounds = "edges"
        variable = file.createVariable(name, dtype, ("time", "lat", "lon"))
        variable[:] = np.multiply.outer(values, np.ones((2, 2)))
        variable.setncatts({"units": "mm", **more})
    return path


def series(path, **settings):
    """January to March 2001 at the first place."""
    rain = read_rain(path, **settings).isel(place=0).to_series()
    return rain.reindex(pd.date_range("2001-01", periods=3, freq="MS")).to_numpy()


def covariate(path, cells=None):
    cells = cells or Cells.at(np.array([30.0]), np.array([75.0]))
    where = {"cells": cells, "first": 12 * 2001, "last": 12 * 2001 + 2}
    return read_covariate([path], variable="pr", level=None, **where).values[:, 0]


@pytest.mark.parametrize(
    ("bounds", "whole"),
    [
        (MONTHS, [1, 1, 1]),
        (MONTHS[:, ::-1], [1, 1, 1]),
        (MONTHS + 9 / 24, [1, 1, 1]),
        (MONTHS - [0, 1 / 86400], [1, 1, 1]),
        (FIRST_AND_LAST_DAYS + 0.5, [1, 1, 1]),
        ([[1, 31], [31, 59], [59, 89]], [0, 1, 0]),
        ([[0, 30], [31, 58], [59, 59]], [1, 1, 0]),
        (MONTHS - np.array([[0, 1], [0, 1], [0, 12]]) / 24, [1, 1, 0]),
    ],
)
def test_bounds_outrank_stamps_and_a_part_is_not_a_month(tmp_path, bounds, whole):
    path = write(tmp_path / "a.nc", time=EDGES[1:], bounds=bounds)
    assert_array_equal(series(path), np.where(whole, TOTALS, np.nan))
    assert_array_equal(covariate(path), np.where(whole, TOTALS, np.nan))


def test_bounds_guessed_from_the_stamps_are_not_believed(tmp_path):
    halfway = [[-15.5, 15.5], [15.5, 45], [45, 73]]
    assert_array_equal(series(write(tmp_path / "a.nc", bounds=halfway)), TOTALS)


@pytest.mark.parametrize(
    ("values", "bounds", "attributes"),
    [
        (TOTALS, None, {"units": "mm/day", "cell_methods": "area: mean time: sum"}),
        (TOTALS / DAYS, MONTHS, {"units": "mm/day", "cell_methods": "time: sum time: mean"}),
        (TOTALS / DAYS, None, {"units": "mm/day", "cell_methods": "area: sum (time: sum)"}),
        (
            TOTALS / 86400,
            FIRST_AND_LAST_DAYS,
            {"units": "kg m-2 s-1", "cell_methods": "time: mean", "history": "cdo monsum a b"},
        ),
        (TOTALS, MONTHS - [0, 1 / 24], {"units": "mm/hr", "history": "cdo -monsum a b"}),
        (TOTALS, MONTHS, {"units": "mm/day", "history": "cdo muldpm b c\ncdo monmean a b"}),
        (TOTALS / 1000, MONTHS, {"name": "tp", "units": "m", "cell_methods": "time: sum"}),
        (
            TOTALS / DAYS / 24000,
            MONTHS - [0, 1 / 24],
            {"name": "tp", "units": "m", "history": "cdo monmean a b"},
        ),
    ],
)
def test_a_sum_is_not_a_rate(tmp_path, values, bounds, attributes):
    assert_allclose(series(write(tmp_path / "a.nc", values, bounds=bounds, **attributes)), TOTALS)


def test_a_doubtful_mean_is_asked_about_and_units_settle_it(tmp_path):
    path = write(tmp_path / "a.nc", TOTALS / DAYS, cell_methods="time: mean")
    with pytest.raises(InputError, match="set `units` to mm/day, or to mm"):
        series(path)
    assert_allclose(series(path, units="mm/day"), TOTALS)
    assert_allclose(series(path, units="mm"), TOTALS / DAYS)


def test_an_opened_sum_is_not_a_rate_either(tmp_path):
    path = write(tmp_path / "a.nc", units="mm/day", cell_methods="time: sum")
    assert_array_equal(to_field(xr.load_dataarray(path), "rain", rain=True).values[:, 0], TOTALS)


@pytest.mark.parametrize(
    ("since", "time"),
    [
        ("hours since 2001-01-01T00:00:00+09:00", 24 * EDGES[:-1]),
        ("days since 2001-1-1 23:00 -6", EDGES[:-1] + DAYS - 1),
        ("Days since 2001-01-01T00:00:00Z", EDGES[:-1]),
        ("hours since 1-1-1 00:00:0.0", 17531688 + 24 * EDGES[:-1]),
        ("years since 2001-01-01", np.arange(3) / 12),
        ("months since 2000-12", [1, 2, 3]),
        ("day as %Y%m%d.%f", [20010116.5, 20010215, 20010316.5]),
    ],
)
def test_ways_to_write_time(tmp_path, since, time):
    assert_array_equal(series(write(tmp_path / "a.nc", time=time, since=since)), TOTALS)


@pytest.mark.parametrize("hours", [1, 3, 6, 24])
@pytest.mark.parametrize("stamp", ["start", "middle", "end", "bounds"])
def test_hours_add_up(tmp_path, hours, stamp):
    values = HOURLY.reshape(-1, hours).sum(axis=1)
    starts = np.arange(len(values)) * hours / 24
    bounded = stamp == "bounds" or (stamp, hours) == ("end", 24)
    time = starts + {"start": 0, "middle": 0.5}.get(stamp, 1) * hours / 24
    bounds = np.c_[starts, time] if bounded else None
    path = write(tmp_path / "a.nc", values / hours, time, bounds, units="mm/hr")
    assert_allclose(series(path), HOURLY_TOTALS)
    assert_allclose(covariate(path), HOURLY_TOTALS / DAYS / 24)
    assert read_rain(path).sizes["time"] == 3


def test_a_missing_hour_makes_a_missing_month(tmp_path):
    kept = np.delete(np.arange(24 * 90), 800)
    path = write(tmp_path / "a.nc", HOURLY[kept], kept / 24)
    assert_allclose(series(path), HOURLY_TOTALS * [1, np.nan, 1])


@pytest.mark.parametrize("size", [5, 10])
@pytest.mark.parametrize("stamp", ["first day", "last day", "bounds", "a file each"])
def test_pentads_and_dekads_add_up(tmp_path, size, stamp):
    starts = (EDGES[:-1, None] + np.arange(0, 30, size)).ravel()
    ends = np.append(starts[1:], 90)
    rates = np.add.reduceat(HOURLY, 24 * starts) / (ends - starts)
    if stamp == "a file each":
        for at, start in enumerate(starts):
            write(tmp_path / f"{at}.nc", [rates[at]], [start], units="mm/day")
    else:
        time = ends - 1 if stamp == "last day" else starts
        bounds = np.c_[starts, ends] if stamp == "bounds" else None
        path = write(tmp_path / "a.nc", rates, time, bounds, units="mm/day")
        assert_allclose(covariate(path), HOURLY_TOTALS / DAYS)
    assert_allclose(series(tmp_path), HOURLY_TOTALS)


ERA5 = {"name": "tp", "units": "m", "GRIB_stepType": "accum"}


@pytest.mark.parametrize("running", [False, True], ids=["ERA5", "ERA5-Land"])
def test_hourly_accumulations_end_at_their_stamps(tmp_path, running):
    values = HOURLY.reshape(-1, 24).cumsum(axis=1).ravel() if running else HOURLY
    values, time = np.append(9, values) / 1000, np.arange(24 * 90 + 1) / 24
    write(tmp_path / "a.nc", values[:744], time[:744], **ERA5)
    write(tmp_path / "b.nc", values[744:], time[744:], **ERA5)
    assert_allclose(read_rain(tmp_path)[:, 0], HOURLY_TOTALS)
    assert years_held(tmp_path / "a.nc") == {2000, 2001}


def test_era5_land_at_midnight_is_the_day_before_but_daily_statistics_are_not(tmp_path):
    days = HOURLY.reshape(-1, 24).sum(axis=1) / 1000
    land = write(tmp_path / "a.nc", days, np.arange(1, 91), degrees=0.1, **ERA5)
    assert_allclose(series(land), HOURLY_TOTALS)
    for more in ({"degrees": 0.25}, {"degrees": 0.1, "clock": {"time_shift": "0 days"}}):
        summed = write(tmp_path / "b.nc", days, np.arange(90), **more, **ERA5)
        assert_allclose(series(summed, units="m"), HOURLY_TOTALS)


def test_a_mean_from_cfgrib_belongs_to_its_period(tmp_path):
    path = write(tmp_path / "a.nc", TOTALS / DAYS, units="mm/day", GRIB_stepType="avg")
    with netCDF4.Dataset(path, "a") as file:
        file.createVariable("valid_time", "f8", ("time",))[:] = EDGES[1:]
        file["valid_time"].units = "days since 2001-01-01"
    assert_allclose(series(path), TOTALS)


TENTHS = {"dtype": "i2", "scale_factor": 0.1}


@pytest.mark.parametrize(
    ("stored", "attributes"),
    [
        ([620, -1, 6200], {**TENTHS, "valid_range": np.array([0, 700], "f4")}),
        ([620, -1, 6200], {**TENTHS, "valid_range": np.array([0, 700], "i2")}),
        ([620, 32766, 6200], {**TENTHS, "valid_max": np.int16(30000)}),
        ([620, -3, 6200], {**TENTHS, "missing_value": np.array([-2, -3], "i2")}),
        ([620, -35, 6200], {**TENTHS, "missing_value": -3.5}),
        ([62, 999, 620], {"valid_max": 300.0}),
        ([62, -7, 620], {"missing_value": "-7.f"}),
        ([62, -7.7, 620], {"dtype": "f4", "missing_value": -7.7}),
        (
            [6200, -1, 62000 - 65536],
            {"dtype": "i2", "scale_factor": 0.01, "_Unsigned": "true", "missing_value": -1},
        ),
    ],
)
def test_flags_go_and_the_wettest_month_stays(tmp_path, stored, attributes):
    assert_allclose(series(write(tmp_path / "a.nc", stored, **attributes)), [62, np.nan, 620])


def test_a_covariate_keeps_to_its_range_unless_that_is_stale(tmp_path):
    kelvin = {"valid_range": [150.0, 350]}
    assert_array_equal(
        covariate(write(tmp_path / "a.nc", [280, 0, 290], **kelvin)), [280, np.nan, 290]
    )
    assert_array_equal(covariate(write(tmp_path / "a.nc", [7, 0, 17], **kelvin)), [7, 0, 17])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"bounds": np.c_[EDGES[:-1], EDGES[:-1] + 90]}, "time step of 90 days"),
        ({"bounds": MONTHS + 14}, "does not add up to calendar months"),
        ({"values": np.ones(18), "time": np.arange(18) * 5}, "time step of 5 days"),
        ({"since": "months since 2001-01", "clock": {"pointwidth": 3}}, "time step of 92 days"),
        ({"cell_methods": "time: sum within years time: mean over years"}, "a climatology"),
        ({"cell_methods": "time: maximum"}, "a maximum over time"),
        ({"cell_methods": "time: sum", "units": "kg m-2 s-1"}, "'86400 mm' if days were summed"),
        ({"values": np.ones(360) / 1e3, "time": np.arange(1, 361) / 4, **ERA5}, "an hour's"),
        ({"values": [2500] + [1] * 30, "time": np.arange(31)}, "2001-01-01, 30N_75E.* record"),
        ({"values": [400] * 31, "time": np.arange(31)}, "2001-01, 30N_75E: rain of 12400"),
    ],
)
def test_refusals(tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        read_rain(write(tmp_path / "a.nc", **change))


def dataset(dims, values, **coordinates):
    time = pd.date_range("2001-01", periods=3, freq="MS")
    return xr.Dataset({"pr": (dims, values, {"units": "mm"})}, {"time": time, **coordinates})


def test_two_dimensional_coordinates_must_be_a_plain_grid(tmp_path):
    lon, lat = np.meshgrid([75.0, 76, 77], [31.0, 30])
    values = TOTALS[:, None, None] + lat
    grid = dataset(("time", "y", "x"), values, lat=(("y", "x"), lat), lon=(("y", "x"), lon))
    grid.to_netcdf(tmp_path / "a.nc")
    assert_array_equal(read_rain(tmp_path / "a.nc").sel(place="31N_77E"), TOTALS + 31)
    grid.assign_coords(lat=grid.lat + grid.lon / 100).to_netcdf(tmp_path / "b.nc")
    with pytest.raises(InputError, match="rotated, projected or curved"):
        read_rain(tmp_path / "b.nc")


def test_a_rotated_pole_is_refused_whatever_its_axes_are_called(tmp_path):
    with netCDF4.Dataset(path := write(tmp_path / "a.nc", grid_mapping="pole"), "a") as file:
        file.createVariable("pole", "i4").grid_mapping_name = "rotated_latitude_longitude"
    with pytest.raises(InputError, match="no latitude axis in degrees"):
        read_rain(path)


def test_rain_is_told_from_its_ancillaries_in_a_group(tmp_path):
    data = dataset(("time",), TOTALS, lat=30.0, lon=75.0)
    data = data.assign(precip_n=data.pr * 0, precip_error=data.pr / 9)
    data.pr.attrs["ancillary_variables"] = "precip_n"
    data.to_netcdf(tmp_path / "a.nc", group="Grid")
    rain = read_rain(tmp_path / "a.nc")
    assert_array_equal(rain.sel(place="30N_75E"), TOTALS)
    assert rain.attrs["source_ignored"] == "precip_n, precip_error"


WHERE = {"lat": ("site", [30.0, 40]), "lon": ("site", [75.0, 350])}
NAMES = {"station_name": ("site", ["Ålder", "Birch"])}
BOTH = np.c_[TOTALS, 2 * TOTALS]


def stations(layout):
    if layout == "shared times":
        return dataset(("site", "time"), BOTH.T, **WHERE, **NAMES)
    since = {"units": "days since 2001-01-01"}
    if layout == "own times":
        time = (("site", "obs"), [[0, 31, 59, np.nan], [-31, 0, 31, 59]], since)
        return dataset(
            ("site", "obs"), [[*TOTALS, 0], [1, *2 * TOTALS]], time=time, **WHERE, **NAMES
        )
    order = "F" if layout == "contiguous" else "C"
    time = ("obs", np.c_[EDGES[:-1], EDGES[:-1]].ravel(order), since)
    data = dataset(("obs",), BOTH.ravel(order), time=time, **WHERE, **NAMES)
    if layout == "contiguous":
        return data.assign(row_size=("site", [3, 3], {"sample_dimension": "obs"}))
    return data.assign(index=("obs", [0, 1] * 3, {"instance_dimension": "site"}))


@pytest.mark.parametrize("layout", ["shared times", "own times", "contiguous", "indexed"])
@pytest.mark.parametrize("kind", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_stations(tmp_path, layout, kind):
    stations(layout).to_netcdf(path := tmp_path / "a.nc", format=kind)
    rain = read_rain(path).sel(time="2001")
    assert_array_equal(rain.sel(place=["Ålder", "Birch"]), BOTH)
    assert_array_equal(rain.lon, [75, -10])
    box = {"north": 45, "south": 35, "west": -20, "east": 0}
    assert list(read_rain(path, region=box).place.values) == ["Birch"]
    birch = Cells(np.array(["Birch"]), np.array([np.nan]), np.array([np.nan]))
    assert_array_equal(covariate(path, birch), 2 * TOTALS)


def test_a_file_a_station(tmp_path):
    for at in (0, 1):
        stations("shared times").isel(site=[at]).to_netcdf(tmp_path / f"{at}.nc")
    assert_array_equal(read_rain(tmp_path).sel(place=["Ålder", "Birch"]), BOTH)


def test_members_are_not_places(tmp_path):
    dataset(("time", "member"), BOTH).to_netcdf(tmp_path / "a.nc")
    with pytest.raises(InputError, match="no latitude axis"):
        read_rain(tmp_path / "a.nc")
