"""Seasons, fields and several models in one pattern, on SYNTHETIC files."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from standins.runs_data import cds_dataset, month, text, write_cpc

from ktarma.core.errors import InputError
from ktarma.data.field import Cells, Field
from ktarma.data.forecasts import arrays
from ktarma.data.forecasts.labelled import as_runs, named_runs
from ktarma.pipeline.config.settings import load_settings
from ktarma.pipeline.jobs.runs import store_runs
from ktarma.pipeline.pieces import load_runs, save_fields
from ktarma.pipeline.plan import Plan

CELLS = Cells.at(np.array([10.5]), np.array([1.5]))
YEARS = range(1991, 2011)


def total(year, lat, lon):
    return 600 + 9.0 * (year % 7) + 2 * lat + (lon + 180) % 360 - 180


def iri(years=YEARS, lat=None, lon=None, name="prec", units="mm", members=(1, 2)):
    """June to August from May, with two members around `total`."""
    lat, lon = (
        np.arange(*ends) if x is None else x for x, ends in ((lat, (6, 15)), (lon, (-3, 6)))
    )
    years = np.array(years)
    values = total(years[:, None, None], lat[:, None], lon)[:, None, None] + np.reshape(
        [-5, 5], (2, 1, 1)
    )
    axes = {
        "S": ("S", 12.0 * (years - 1960) + 4, {"units": "months since 1960-01-01"}),
        "L": ("L", [2.5], {"units": "months", "pointwidth": 3.0}),
        "M": list(members),
        "Y": lat,
        "X": lon,
    }
    return xr.DataArray(values, axes, tuple(axes), name, {"units": units})


def write_cpt(path, years, factor=1.0, start="cpt:S={year}-05-01T00:00, "):
    lat, lon = np.arange(14, 5, -1), np.arange(-3, 6)
    lines = ["xmlns:cpt=http://iri.columbia.edu/CPT/v10/", "cpt:nfields=1"]
    for year in years:
        lines.append(
            f"cpt:field=prec, {start.format(year=year)}cpt:T={year}-06/08, cpt:nrow=9, "
            "cpt:ncol=9, cpt:row=lat, cpt:col=lon, cpt:units=mm/day"
        )
        rows = np.column_stack([lat, factor * total(year, lat[:, None], lon)])
        lines += ["\t".join(map(str, row)) for row in [["", *lon], *rows]]
    path.write_text("\n".join(lines))
    return path


def assert_totals(runs, years, factor=1.0):
    assert (runs.first, runs.length) == (12 * years[0] + 4, 3)
    expected = np.full((12 * (len(years) - 1) + 1, 2, len(runs.points)), np.nan)
    expected[::12, 1] = factor * total(np.array(years)[:, None], runs.points.lat, runs.points.lon)
    np.testing.assert_allclose(runs.values, expected, rtol=1e-5)


def without_width():
    data = iri().assign_coords(L=[2.5])
    return data.assign_attrs(history="Averaged over L[1.0 months, 4.0 months]")


def by_middle():
    data = iri().isel(L=0, drop=True)
    return data.assign_coords(T=("S", data.S.values + 2.5, data.S.attrs | {"pointwidth": 3}))


def by_bounds():
    first, last = (pd.to_datetime([f"{y}-{day}" for y in YEARS]) for day in ("06-01", "08-31"))
    return by_middle().assign_coords(Ti=("S", first), Tf=("S", last))


@pytest.mark.parametrize(
    "data",
    [
        iri(),
        iri().mean("M", keep_attrs=True),
        iri(units="mm/day"),
        (iri() / 92).assign_attrs(units="mm/day"),
        (iri() / 3).assign_attrs(units="mm/month"),
        without_width(),
        by_middle(),
        by_bounds(),
    ],
    ids=["iri", "mean", "mislabelled", "rate", "monthly", "history", "middle", "bounds"],
)
def test_a_season_is_a_total_from_its_first_month(tmp_path, data):
    data.to_netcdf(tmp_path / "a.nc")
    for runs in (as_runs(data, CELLS), as_runs(tmp_path / "a.nc", CELLS)):
        assert_totals(runs, YEARS)
        assert_totals(runs.field, YEARS)
        assert (len(runs.points), len(runs.field.points), runs.break_at) == (16, 81, None)


def test_a_models_files_share_one_reading_of_mm_a_day(tmp_path):
    """Alone, the dry forecast would pass for a rate."""
    write_cpt(tmp_path / "old.tsv", YEARS, 0.08, start="cpt:L=2.5 months, ")
    new = write_cpt(tmp_path / "new.tsv", [2011], 0.02)
    runs = as_runs(tmp_path, CELLS)
    assert runs.values[-1, 1] == pytest.approx(0.02 * total(2011, runs.points.lat, runs.points.lon))
    assert any("can only be totals" in note.finding for note in runs.notes)
    write_cpt(new, [2011], 0.08 / 92)
    with pytest.raises(InputError, match="one is in totals"):
        as_runs(tmp_path, CELLS)


def test_a_doubtful_unit_is_noted_and_can_be_set(tmp_path):
    path = write_cpt(tmp_path / "a.tsv", YEARS, 0.04)
    assert any("set `units`" in note.action for note in as_runs(path, CELLS).notes)
    assert_totals(as_runs(path, CELLS, units="mm"), YEARS, 0.04)


WORLD = {"lat": np.arange(-60.0, 61), "lon": np.arange(360.0)}


def test_a_rain_field_is_coarse_and_lies_around_the_places(monkeypatch):
    monkeypatch.setattr(arrays, "_BLOCK", 100_000)
    field = as_runs(iri(YEARS[:5], **WORLD), CELLS).field
    assert_totals(field, YEARS[:5])
    assert len(field.points) == 400
    assert (field.points.lat.min(), field.points.lat.max()) == (-8.5, 29.5)
    assert (field.points.lon.min(), field.points.lon.max()) == (-17.5, 20.5)


def test_a_field_keeps_the_blocks_that_every_file_has(tmp_path):
    iri(YEARS[:5], **WORLD).to_netcdf(tmp_path / "a.nc")
    iri(YEARS[5:6]).to_netcdf(tmp_path / "b.nc")
    field = as_runs(tmp_path, CELLS).field
    assert_totals(field, YEARS[:6])
    assert len(field.points) == 16
    assert as_runs(iri().isel(Y=4, X=4), CELLS).field is None


@pytest.mark.parametrize(("name", "variable"), [("tos", "sst"), ("zg", "zg"), ("fcst", "fcst")])
def test_another_variable_need_not_reach_the_places(name, variable):
    pacific = iri(YEARS[:2], np.arange(-60.0, 61, 2), np.arange(182.0, 280), name, "K")
    runs = as_runs(pacific, CELLS)
    assert runs.variable == runs.field.variable == variable
    assert np.isnan(runs.mean_over(runs.weights(CELLS))).all()
    assert_totals(runs.field, YEARS[:2])
    assert 300 < len(runs.field.points) <= 600 and 37 < np.abs(runs.field.points.lat).max() <= 40
    assert_totals(as_runs(iri(name=name, units="K"), CELLS), YEARS)


def test_systems_are_not_mixed(tmp_path):
    cells, starts = Cells.at([30.5], [78.5]), [month("2003-12"), month("2004-12")]
    data = cds_dataset(starts).assign_coords(system=("forecast_reference_time", [5, 51]))
    table = pd.DataFrame({"start": map(text, starts), "month": map(text, starts), "rain": 9})
    table["system"] = [5, 51]
    for at in (0, 1):
        data.isel(forecast_reference_time=[at]).to_netcdf(tmp_path / f"s{at}.nc")
        table[at : at + 1].to_csv(tmp_path / f"s{at}.csv")
    for mixed in (data, table, tmp_path / "*.nc", tmp_path / "*.csv"):
        with pytest.raises(InputError, match=r"system.*5\b.*51"):
            named_runs(mixed, cells)
    assert as_runs(table.assign(system=51), cells).values[0].item() == 9


def test_cfsv2_is_known_by_its_files_name_or_title(tmp_path):
    named = write_cpt(tmp_path / "NCEP-CFSv2_x.tsv", YEARS)
    titled = write_cpc(tmp_path / "a.nc", month("2003-12"))
    for runs in (as_runs(named, CELLS), as_runs(titled, Cells.at([30.5], [78.5]))):
        assert runs.break_at == runs.field.break_at == month("1999-01")


@pytest.mark.parametrize(
    ("hindcast", "forecast"),
    [
        ("{}_PRCP_Jun-Aug_iniMay.tsv", "{}fcst_PRCP_Jun-Aug_iniMay2011.tsv"),
        ("{}.PRCP.tsv", "{}.PRCP_f2011.tsv"),
        ("hindcast_{}_1991-2010_JJA.tsv", "forecast_{}_201105_JJA.tsv"),
        ("{}/hindcast.tsv", "{}/latest.tsv"),
    ],
)
def test_models_are_paired_and_named(tmp_path, hindcast, forecast):
    factors = {"CanCM4": 1, "CanCM4i": 2, "GEM5.2": 3, "m1": 4, "m2": 5}
    for name, factor in factors.items():
        for form, years in ((hindcast, YEARS[factor:]), (forecast, [2011])):
            (path := tmp_path / form.format(name)).parent.mkdir(exist_ok=True)
            write_cpt(path, years, factor)
    models = dict(named_runs(tmp_path / "**" / "*.tsv", CELLS))
    assert set(models) == set(factors)
    for name, factor in factors.items():
        assert_totals(models[name], range(1991 + factor, 2012), factor)


SPLITS = {
    "years": [iri(YEARS[:11]), iri(YEARS[10:])],
    "members": [iri(), iri(members=(3, 4))],
    "tiles": [iri()[..., :4], iri()[..., 4:]],
    "a copy of the last": [iri(), iri(YEARS[-1:])],
}


@pytest.mark.parametrize("split", SPLITS)
def test_one_models_files_stay_one_model(tmp_path, split):
    for name, part in zip(("red", "blue"), SPLITS[split], strict=True):
        part.to_netcdf(tmp_path / f"{name}.nc")
    ((name, runs),) = named_runs(tmp_path, CELLS)
    assert name is None
    assert_totals(runs, YEARS)


def test_an_entry_becomes_a_model_each_without_the_observations(tmp_path):
    (folder := tmp_path / "in").mkdir()
    for factor, name in enumerate(("CFSv2", "SPEAR"), 1):
        write_cpt(folder / f"{name}.tsv", YEARS, factor)
    rain = write_cpt(folder / "obs.tsv", YEARS, start="")
    with pytest.raises(InputError, match=r"obs\.tsv .* leave out observations"):
        named_runs(folder, CELLS)
    given = {"name": "x", "paper": False, "rainfall": {"source": "file", "path": str(rain)}}
    entry = {"source": "file", "path": str(folder), "lag": 1}
    models = Plan(load_settings(given | {"forecasts": [entry]})).models
    assert [(x.request["name"], x.request["lag"]) for x in models] == [("CFSv2", 1), ("SPEAR", 1)]
    training, stored = tmp_path / "rain.npz", tmp_path / "runs.npz"
    save_fields(training, {"rain": Field(0, CELLS, np.ones((1, 1)), "mm")})
    store_runs(raw=models[0].files, training_rain=training, request=models[0].request, runs=stored)
    runs = load_runs(stored)
    assert_totals(runs, YEARS)
    assert_totals(runs.field, YEARS)
    assert runs.break_at == runs.field.break_at == month("1999-01")
    assert "obs.tsv is the study's rain" in runs.notes[-1].finding
