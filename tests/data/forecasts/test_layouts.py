"""Every layout's start and step, on small synthetic files."""

import zipfile
from datetime import date

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from standins.runs_data import (
    LAT,
    LON,
    assert_true,
    block,
    cds_dataset,
    mm_a_day,
    month,
    text,
    write_cpc,
    write_grib,
)

from ktarma.core.errors import InputError
from ktarma.data.field import Cells
from ktarma.data.forecasts.labelled import as_runs
from ktarma.data.forecasts.reading import read_runs
from ktarma.data.forecasts.stored import write_run

CELLS = Cells.at(np.array([30.5]), np.array([78.5]))
DECEMBER = month("2003-12")
STARTS, STEPS = [DECEMBER, DECEMBER + 2], [0, 1, 2]
TARGETS = np.add.outer(STARTS, STEPS)
SINCE_1960 = {"units": "months since 1960-01-01", "calendar": "360"}


def stamps(months, day=1):
    firsts = (np.array(months) - 12 * 1970).astype("datetime64[M]").astype("datetime64[D]")
    return (firsts + day - 1).astype("datetime64[ns]")


def array(first="start", second="lead", steps=STEPS, **coordinates):
    return xr.DataArray(
        block(STARTS, steps),
        {first: stamps(STARTS), "lat": LAT, "lon": LON, **coordinates},
        (first, second, "lat", "lon"),
        "prec",
        {"units": "mm/day"},
    )


def iri(leads=(0.5, 1.5, 2.5), width=1.0):
    start = ("S", np.array(STARTS, "f4") - 12 * 1960, SINCE_1960)
    lead = ("L", np.array(leads), {"units": "months", "pointwidth": width})
    data = array("S", "L", [int(lead) for lead in leads], S=start, L=lead)
    return data.rename(lat="Y", lon="X").expand_dims(M=[1.0, 2.0], axis=2)


def by_target(name="month", day=1):
    """One axis of months for all the starts, which leaves gaps."""
    values = np.full((2, 5, len(LAT), len(LON)), np.nan)
    values[0, :3], values[1, 2:] = block(STARTS, STEPS)
    axes = {"start": stamps(STARTS), name: stamps(DECEMBER + np.arange(5), day)}
    return xr.DataArray(values, axes | {"lat": LAT, "lon": LON}, attrs={"units": "mm/day"})


def bounded(months=1):
    """Stamped at the end of each period, which only the bounds reveal."""
    data = array("forecast_reference_time", time=(("forecast_reference_time", "lead"), TARGETS))
    since = {"units": "days since 1970-01-01", "bounds": "edges"}
    edges = np.stack([stamps(TARGETS), stamps(TARGETS + months)], -1).astype("M8[D]").astype(int)
    data = data.assign_coords(time=(data.time.dims, edges[..., 1], since))
    return data.to_dataset().assign(edges=((*data.time.dims, "side"), edges))


def cfgrib(kind="fcmean"):
    """Lagged members on cfgrib's default axes, which are mostly empty."""
    begun = [
        (start, day) for start in STARTS for day in stamps([start]) - np.array([0, 7], "m8[D]")
    ]
    time = np.array([day for _, day in begun])
    ends = np.array([stamps(start + np.array(STEPS) + 1) - day for start, day in begun])
    step = np.unique(ends)
    values = np.full((len(time), len(step), len(LAT), len(LON)), np.nan)
    for row, (start, _) in enumerate(begun):
        values[row, np.searchsorted(step, ends[row])] = block([start], STEPS)[0] * (0.5 + row % 2)
    axes = {"time": time, "step": step, "latitude": LAT, "longitude": LON}
    data = xr.DataArray(values, axes, name="tprate", attrs={"units": "mm/day"})
    return data.assign_coords(valid_time=data.time + data.step).assign_attrs(GRIB_dataType=kind)


def pycpt(months=1):
    dims = ("S", "L")
    edges = {"Ti": (dims, stamps(TARGETS)), "Tf": (dims, stamps(TARGETS + months))}
    return array(*dims, T=(dims, stamps(TARGETS, 16)), **edges)


LAYOUTS = {
    "cds": cds_dataset(STARTS),
    "cds lagged": cds_dataset(STARTS, axis="indexing_time"),
    "cfgrib by forecastMonth": cds_dataset(STARTS, axis="time"),
    "cfgrib lagged": cfgrib(),
    "iri": iri(),
    "iri unsorted": iri((2.5, 0.5, 1.5, 0.5)),
    "pycpt": pycpt(),
    "lead from 0": array(lead=STEPS).transpose("lon", "lead", "lat", "start"),
    "lead from 1 with months": array(lead=[1, 2, 3], month=(("start", "lead"), stamps(TARGETS))),
    "text": array(start=list(map(text, STARTS)), lead=STEPS),
    "month": by_target(),
    "time": by_target("time"),
    "mid-month time": by_target("time", 15),
    "bounds": bounded(),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_start_and_step_in_memory_and_in_a_file(tmp_path, name):
    assert_true(as_runs(LAYOUTS[name], CELLS), STARTS, STEPS)
    LAYOUTS[name].to_netcdf(tmp_path / "model.nc")
    assert_true(as_runs(tmp_path / "model.nc", CELLS), STARTS, STEPS)


def test_a_later_step_keeps_its_place():
    assert_true(as_runs(iri((3.5, 4.5)).isel(S=0), CELLS), STARTS[:1], [3, 4])
    assert_true(as_runs(cds_dataset(STARTS).sel(forecastMonth=2), CELLS), STARTS, [1])
    periods = array(start=pd.PeriodIndex(map(text, STARTS), freq="M"), lead=STEPS)
    assert_true(as_runs(periods, CELLS), STARTS, STEPS)


def test_stations_points_and_a_lone_series():
    data = array(lead=STEPS)
    places = data.isel(
        lat=xr.DataArray([0, 2], dims="place"), lon=xr.DataArray([1, 2], dims="place")
    )
    assert_true(as_runs(places, CELLS), STARTS, STEPS)
    assert_true(as_runs(data.isel(lat=1, lon=1), CELLS), STARTS, STEPS)
    expected = as_runs(data.isel(lat=0, lon=1), CELLS).values
    stations = places.drop_vars(["lat", "lon"]).assign_coords(place=["Leh", "Goa"])
    np.testing.assert_equal(as_runs(stations, Cells.named(["leh"])).values, expected)
    np.testing.assert_equal(as_runs(data.isel(lat=0, lon=1, drop=True), CELLS).values, expected)


def test_cpc_files_zipped_overlapping_and_opened(tmp_path):
    paths = [write_cpc(tmp_path / f"{start}.nc", start, STEPS) for start in STARTS]
    with zipfile.ZipFile(tmp_path / "runs.zip", "w") as archive:
        for path in paths:
            archive.write(path, path.name)
    assert_true(as_runs([tmp_path / "runs.zip", paths[0]], CELLS), STARTS, STEPS)
    with xr.open_dataset(paths[0], decode_times=False) as opened:
        assert_true(as_runs(opened.fcst[1:], CELLS), STARTS[:1], STEPS[1:])


def test_a_global_file_is_cut_across_its_edge(tmp_path):
    world = {"lat": np.arange(90.0, -91, -1), "lon": np.arange(361.0)}
    path = write_cpc(tmp_path / "world.nc", DECEMBER, STEPS, **world)
    runs = as_runs(path, Cells.at(np.array([51.5]), np.array([-0.5])))
    assert (set(runs.points.lat), set(runs.points.lon)) == ({50, 51, 52, 53}, {-2, -1, 0, 1})
    assert_true(runs, STARTS[:1], STEPS)


def test_grib_with_lagged_members(tmp_path):
    pytest.importorskip("eccodes")
    path = tmp_path / "ukmo.grib"
    begun = [(date(2003, 12, 1), 0.6), (date(2003, 11, 25), 1.1), (date(2003, 11, 9), 1.3)]
    write_grib(path, DECEMBER, STEPS, begun)
    write_grib(path, DECEMBER + 2, STEPS, [(date(2004, 1, 17), 1)])
    write_grib(path, DECEMBER, STEPS, [(date(2003, 12, 1), 9)], "fcmax")
    assert_true(as_runs(path, CELLS), STARTS, STEPS)
    path.write_bytes(path.read_bytes()[:-60])
    with pytest.raises(InputError, match="damaged"):
        as_runs(path, CELLS)
    spread = write_grib(tmp_path / "sd.grib", DECEMBER, STEPS, begun, "fcstdev")
    with pytest.raises(InputError, match="type is fcstdev"):
        as_runs(spread, CELLS)


def test_cpt(tmp_path):
    lines = ["xmlns:cpt=http://iri.columbia.edu/CPT/v10/", "cpt:nfields=1"]
    tags = "cpt:field=prec, cpt:nrow=3, cpt:ncol=4, cpt:row=Y, cpt:col=X, cpt:units=mm/day, "
    for start in STARTS:
        for step in STEPS:
            lines.append(f"{tags}cpt:S={text(start)}-01T00:00, cpt:T={text(start + step)}")
            rows = np.column_stack([LAT, mm_a_day(start, step)])
            lines += ["\t".join(map(str, row)) for row in [["", *LON], *rows]]
            tags = ""
    path = tmp_path / "model.tsv"
    path.write_text("\n".join(lines))
    assert_true(as_runs(path, CELLS), STARTS, STEPS)
    path.write_text("\n".join(lines[:-1]))
    with pytest.raises(InputError, match="no whole grid"):
        as_runs(path, CELLS)
    path.write_text("\n".join(lines).replace("T=2004-01", "T=2004-01/03"))
    with pytest.raises(InputError, match="mixes periods of 1, 3 months"):
        as_runs(path, CELLS)


def one_start(name, dates):
    return array().isel(start=0).assign_coords({name: ("lead", dates)})


REFUSED = [
    (array(lead=[1, 2, 3]), "not known which value is the start month"),
    (array(), "does not say which months"),
    (array(second="month", month=[1, 2, 3]), "does not say which months"),
    (array(second="forecastMonth", forecastMonth=STEPS), "from 1"),
    (array(start=stamps(STARTS, 20), lead=STEPS), "after the 1st"),
    (array(lead=np.array([0, 1, 2], "m8[D]").astype("m8[ns]")), "not monthly"),
    (array(lead=("lead", [0.5, 1.5, 2.5], {"units": "days"})), "not monthly"),
    (iri(width=2.0), "not the middle of 2 whole months"),
    (iri(width=0.5), "not monthly"),
    (pycpt(13), "not monthly"),
    (bounded(0), "not monthly"),
    (cfgrib("fc"), "not monthly"),
    (one_start("time", stamps([DECEMBER] * 3, np.arange(1, 4))), "not monthly"),
    (one_start("time", stamps(TARGETS[0] + 1)), "the beginning or the end"),
    (one_start("month", stamps(TARGETS[0] - 1)), "before its start"),
    (by_target("time").isel(start=0, drop=True), "does not say when its run started"),
    (array(lead=STEPS).rename("spread"), "no forecast of rain"),
    (array(lead=STEPS).assign_attrs(units="K"), "not a unit of rain"),
    (array(lead=STEPS).expand_dims(model=["a", "b"]), "axis `model`"),
    (array(lead=STEPS).assign_coords(lat=LAT * 1e5), "not degrees"),
    (array(lead=STEPS).assign_coords(lat=LAT - 40), "reaches none"),
    (array(lead=[0, 0, 1]), "two different forecasts"),
    (pycpt(13).assign_coords(L=[0.5, 1.5, 2.5]), "bounds of `T`"),
    (cds_dataset(STARTS).tprate.assign_attrs(GRIB_dataType="fcmax"), "type is fcmax"),
]


@pytest.mark.parametrize(("data", "cause"), REFUSED, ids=[cause for _, cause in REFUSED])
def test_refusals_name_the_cause(data, cause):
    with pytest.raises(InputError, match=cause):
        as_runs(data, CELLS)


def test_files_of_two_models_are_not_joined(tmp_path):
    cds_dataset(STARTS[:1]).to_netcdf(tmp_path / "old.nc")
    for newer, cause in [
        (cds_dataset(STARTS[1:], system=5), "ecmf system 51, but .* ecmf system 5;"),
        (cds_dataset(STARTS[1:], lat=LAT + 0.5, lon=LON + 0.5), "another grid"),
    ]:
        newer.to_netcdf(tmp_path / "new.nc")
        with pytest.raises(InputError, match=cause):
            as_runs([tmp_path / "old.nc", tmp_path / "new.nc"], CELLS)
    paths = [write_cpc(tmp_path / f"{s}.nc", s, model=m) for s, m in zip(STARTS, "AB", strict=True)]
    with pytest.raises(InputError, match=r"holds A, but .* holds B"):
        as_runs(paths, CELLS)


def test_a_cut_file_is_refused(tmp_path):
    path = write_cpc(tmp_path / "run.nc", DECEMBER)
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(InputError, match="damaged or incomplete"):
        as_runs(path, CELLS)


def test_a_stored_run_opens_whole_and_has_a_version(tmp_path):
    pacific = Cells.at(np.array([30.5]), np.array([179.5]))
    runs = as_runs(cds_dataset(STARTS, [0, 2], lon=np.arange(178.0, 182)), pacific)
    path, copy = tmp_path / "run.nc", tmp_path / "copy.nc"
    write_run(path, runs, STARTS[1], "A")
    opened = xr.load_dataset(path)
    assert opened.lon.values.tolist() == [178, 179, 180, 181]
    opened.transpose("lon", ...).to_netcdf(copy)
    for given in (path, opened, copy):
        assert_true(as_runs(given, pacific), STARTS[1:], [0, 2])
    opened.assign_attrs(ktarma_runs_version=2).to_netcdf(copy)
    with pytest.raises(InputError, match="later ktarma"):
        as_runs(copy, pacific)


def test_an_attribute_of_the_wrong_type_gets_a_message(tmp_path):
    axes = {"S": ("S", [492.0], {"units": "months since 1960-01-01"})}
    axes["L"] = ("L", [0.5], {"units": "months", "pointwidth": "wide"})
    rain = xr.DataArray([[1.0]], axes, ("S", "L"), "prec", {"units": "mm/day"})
    rain.to_netcdf(path := tmp_path / "runs.nc")
    with pytest.raises(InputError, match=r"runs\.nc is a damaged"):
        read_runs([path], variable=None, units=None, cells=Cells.at(np.zeros(1), np.zeros(1)))
