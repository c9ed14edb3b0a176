"""`ktarma outlook`, on SYNTHETIC files."""

import json
from pathlib import Path

import pandas as pd
import pytest
import shapely
import xarray as xr
import yaml
from numpy.testing import assert_allclose
from regions import centre, frame, index_of, ocean, region, runs_of
from studies import KTARMA, call

from ktarma import Outlook, read_rain
from ktarma.commands.cli import main
from ktarma.data.formats.cpt import parse_cpt

RECORD = region(4, years=18, index=0.3, model=0.3)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write_stations(path):
    table = frame(RECORD).set_axis(list("ABCD"), axis=1).rename_axis("month")
    rows = table.melt(var_name="station", value_name="rain_mm", ignore_index=False)
    rows.assign(lat=30.0, lon=70.0 + pd.factorize(rows.station)[0]).to_csv(path)
    return table


@pytest.mark.workflow
def test_every_flag_reaches_the_outlook_and_the_workflow_goes_on_with_the_same(tmp_path):
    rain = write_stations("rain.csv")
    index_of(RECORD).rename("index").rename_axis("month").to_csv("enso.csv")
    runs_of(RECORD).to_csv("cfs.csv", index=False)
    west = shapely.geometry.mapping(shapely.box(69.5, 29, 71.5, 31))
    feature = {"type": "Feature", "properties": {"name": "West"}, "geometry": west}
    (tmp_path / "areas.geojson").write_text(json.dumps(feature))
    flags = "--covariates enso.csv --forecasts cfs.csv --outlines areas.geojson --seasons Jun-Sep"
    flags += " --exceed-mm 50 --years 5 --region north=31,south=29,west=69,east=72.5 --out mine"
    said = call([*KTARMA, "outlook", "rain.csv", *flags.split()], ".")
    assert "Mean annual total" in said and "January 1998: " in said
    assert "Add --sst ersst" in said
    assert "Covariates: index\nClimate models: cfs\n" in said
    assert "Past forecasts this far ahead showed" in " ".join(said.split())
    assert said.endswith("The report is mine/results/rain/report.html\n")

    results = tmp_path / "mine" / "results" / "rain"
    model = Outlook(rain[list("ABC")], index_of(RECORD), runs_of(RECORD), seasons=["Jun-Sep"])
    wanted = model.forecast(model.backtest(5, totals=True))
    with xr.open_dataset(results / "outlook_cells.nc") as cells:
        for name in ("p_above", "crpss", "mean_mm_season"):
            stored = cells[name].transpose(..., wanted[name].dims[-1]).to_numpy()
            assert_allclose(stored.reshape(wanted[name].shape), wanted[name], 1e-3, 1e-4)
    zones = pd.read_csv(results / "outlook.csv")
    assert set(zones["name"]) == {"West"} and zones.runs[0] == "cfs 1998-01 1997-12"
    assert_allclose(zones.normal_mm[0], rain[["A", "B"]][::12].to_numpy().mean())
    assert "statistical" in set(pd.read_csv(results / "skill.csv").model)

    assert "jobs done" in call([*KTARMA, "run", "--cores", "1"], "mine")
    assert [path.name for path in (results / "outlooks").iterdir()] == ["1998-01"]


@pytest.mark.workflow
def test_a_short_record_with_blank_last_rows_gets_an_unverified_outlook(tmp_path):
    rain = frame(RECORD).iloc[:60, 0].rename("rain_mm").rename_axis("month")
    rain.mask(rain.index >= "1984-11").to_csv("short.csv")
    said = call([*KTARMA, "outlook", "short.csv"], ".")
    assert "blank for 1984-11 to 1984-12, so the outlook starts in 1984-11" in said
    assert "unverified" in said
    outlook = pd.read_csv("short_outlook/results/short/outlook.csv")
    assert outlook.q50.notna().all() and set(outlook.skill) == {"not measured: no backtest"}
    settings = yaml.safe_load((tmp_path / "short_outlook" / "config.yaml").read_text())
    assert settings["paper"] is False and settings["zones"]["count"] == "each"


def test_a_run_beside_a_study_says_that_it_is_the_example(tmp_path):
    (tmp_path / "rain_outlook").mkdir()
    (tmp_path / "rain_outlook" / "config.yaml").touch()
    assert "your own study, run it in rain_outlook" in call([*KTARMA, "run", "--version"], ".")


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ("", "Give a file of rain, or a --region"),
        ("no.csv", "no.csv"),
        ("rain.csv --region 1,2,3,4", "write a box like north="),
        ("rain.csv --seasons monsoon", "monsoon"),
        ("rain.csv --covariates no.csv", "there is no file no.csv"),
        ("--covariates SOI rain.csv", "Put the file before the flags"),
        ("rain.csv --train-years 1", "--train-years is 1, but"),
        ("rain.csv --exceed-mm -4", "--exceed-mm is -4"),
        ("rain.csv --units cubits", "set --units to"),
        ("rain.csv --events spi=-1", "like spi<-1"),
        ("rain.csv --normal 1961-1990", "1980-1997 would do"),
        ("rain.csv --sst no.nc", "no.nc"),
        ("rain.csv --out .", "config.yaml belongs to another study"),
    ],
)
def test_a_mistake_gets_one_sentence_and_writes_nothing(arguments, said, capsys, tmp_path):
    write_stations("rain.csv")
    (tmp_path / "config.yaml").write_text("name: mine")
    assert main(["outlook", *arguments.split()]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert said in line
    assert {path.name for path in tmp_path.iterdir()} == {"rain.csv", "config.yaml"}


def test_the_ocean_as_a_covariate_is_pointed_to_its_flag(capsys):
    write_stations("rain.csv")
    ocean(2)[0].to_netcdf("sst.nc")
    assert main(["outlook", "rain.csv", "--covariates", "sst.nc"]) == 1
    assert "--sst" in capsys.readouterr().err


@pytest.mark.workflow
def test_a_forecast_centres_files_reissued_and_written_in_cpts_format(tmp_path):
    observed, models, _ = centre(tmp_path, knows=(0.9, 0))
    flags = "--forecasts model*.tsv --as-of 2018-04 --years 8 --events spi<-1 --traces 9 --out ."
    call([*KTARMA, "outlook", "obs.tsv", *flags.split()], tmp_path)
    results = tmp_path / "results" / "obs"
    assert not (results / "outlooks").exists()
    model = Outlook(read_rain(observed), forecasts=models, as_of="2018-04")
    made, text = model.forecast(grid=True), (results / "cpt" / "terciles.tsv").read_text()
    assert text.splitlines()[1:4] == [
        "cpt:ncats=3",
        "cpt:field=prcp, cpt:C=1, cpt:clim_prob=0.333333333333, cpt:S=2018-05-01, "
        "cpt:T=2018-06/08, cpt:nrow=4, cpt:ncol=3, cpt:row=Y, cpt:col=X, cpt:units=%, "
        "cpt:missing=-999",
        "\t30\t31\t32",
    ]
    north = list(map(float, text.splitlines()[4].split()))
    assert_allclose(north, [13, *(100 * made.p_below_season.sel(lat=13).values.ravel())], atol=0.06)
    medians = parse_cpt((results / "cpt" / "hindcasts.tsv").read_text(), "hindcasts")["prcp"]
    wanted = model.hindcasts(8).rain.sel(quantile=0.5, lead=2)
    assert_allclose(medians.values, wanted.sortby([-wanted.lat, wanted.lon]).T, atol=0.06)

    each = pd.read_csv(results / "models.csv").groupby("model").crpss.mean()
    assert each.model0 > 0.1 > each.model1 and each.outlook > 0.1
    triggers = model.triggers("Jun-Aug", "spi<-1", 8).hits.sel(probability=0.3)
    with xr.open_dataset(results / "triggers_cells.nc") as cells:
        assert cells.hits.sel(probability=0.3).sum() == triggers.sum() > 0
    with xr.open_dataset(results / "traces_cells.nc") as cells:
        assert dict(cells.rain.sizes) == {"member": 9, "time": 1, "lat": 4, "lon": 3}


def test_covariates_leave_few_stations_their_own_zones_and_the_file_described(capsys, monkeypatch):
    write_stations("rain.csv")
    index_of(RECORD).rename_axis("month").to_csv("enso.csv")
    monkeypatch.setattr("ktarma.commands.run.update", lambda *_, **__: 3)
    assert main(["outlook", "rain.csv", "--covariates", "enso.csv", "SOI", "--out", "."]) == 3
    assert "Mean annual total" in capsys.readouterr().out
    assert yaml.safe_load(Path("config.yaml").read_text())["zones"]["count"] == "each"
