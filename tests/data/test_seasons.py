"""Rain as seasonal totals. All but the two shared files are invented."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from shared_data import shared

from ktarma import read_rain
from ktarma.commands.check import check
from ktarma.core.errors import InputError
from ktarma.core.periods import Period
from ktarma.data.field import Cells, Field, Findings
from ktarma.data.labelled import to_field
from ktarma.data.places.regions import Region
from ktarma.data.quality import usable_cells, without_blank_end
from ktarma.data.reading import read_rain_field
from ktarma.data.seasons import rainy_season, totals_of
from ktarma.data.units import true_units

JJAS, DJF = Period(4, 5), Period(3, 11)
TOTALS = [812.5, 640.1, 11_000.2]
CPT = (
    "xmlns:cpt=http://iri.columbia.edu/CPT/v10/\ncpt:field=prcp, cpt:nrow=3, cpt:ncol=1, "
    "cpt:row=T, cpt:col=station, cpt:units=mm, cpt:missing=-999\n\tAlder\n"
)


def rows(line):
    return "".join(line.format(y=y, n=y + 1, v=v) + "\n" for y, v in enumerate(TOTALS, 2001))


def assert_totals(rain, season, first):
    assert rain.attrs["season"] == season
    assert list(rain.indexes["time"]) == list(pd.date_range(first, periods=3, freq="12MS"))
    np.testing.assert_allclose(rain.values[:, 0], TOTALS)


@pytest.mark.parametrize(
    ("name", "text", "setting", "season", "first"),
    [
        ("a.tsv", CPT + rows("{y}-06/09\t{v}"), None, "Jun-Sep", "2001-06"),
        ("a.tsv", CPT + rows("{y}-12/{n}-02\t{v}"), None, "Dec-Feb", "2001-12"),
        ("a.tsv", CPT + rows("{y}\t{v}"), "OND", "Oct-Dec", "2001-10"),
        ("a.csv", "year,rain\n" + rows("{y},{v}"), "Dec-Feb", "Dec-Feb", "2001-12"),
        ("a.csv", "year ending,rain\n" + rows("{y},{v}"), "DJF", "Dec-Feb", "2000-12"),
        ("a.csv", "season,rain\n" + rows("{y}/{n},{v}"), "DJF", "Dec-Feb", "2001-12"),
        ("a_MAM.csv", "year,Alder\n" + rows("{y},{v}"), None, "Mar-May", "2001-03"),
        ("a.csv", "year,JJAS (mm)\n" + rows("{y},{v}"), None, "Jun-Sep", "2001-06"),
        ("a.csv", "year,MAM,Jun-Sep,annual\n" + rows("{y},1,{v},2"), "JJAS", "Jun-Sep", "2001-06"),
        (
            "a.csv",
            "year,season,rain\n" + rows("{y},MAM,1\n{y},OND,{v}"),
            "OND",
            "Oct-Dec",
            "2001-10",
        ),
        ("a.csv", "date,rain\n" + rows("{n}-01-15,{v}"), "DJF", "Dec-Feb", "2001-12"),
        ("a.csv", "name,2001,2002,2003\nAlder,812.5,640.1,11000.2", "JJAS", "Jun-Sep", "2001-06"),
    ],
)
def test_tables_of_totals(tmp_path, name, text, setting, season, first):
    (tmp_path / name).write_text(text)
    assert_totals(read_rain(tmp_path / name, season=setting), season, first)


@pytest.mark.parametrize(
    ("text", "setting", "cause"),
    [
        ("year,rain\n" + rows("{y},{v}"), None, "set `season`"),
        ("year,MAM,OND\n" + rows("{y},1,{v}"), None, "several seasons"),
        (CPT + rows("{y}-06/09\t{v}"), "OND", "holds Jun-Sep"),
    ],
)
def test_a_season_in_doubt_is_refused(tmp_path, text, setting, cause):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_rain(tmp_path / "a.csv", season=setting)


def yearly(start):
    return pd.date_range(start, periods=3, freq=pd.DateOffset(years=1))


def grid(time, name="time", **attrs):
    coords = {name: time, "lat": [1.0], "lon": [2.0]}
    values = np.reshape(TOTALS, (3, 1, 1))
    return xr.DataArray(values, coords, name="rain", attrs={"units": "mm"} | attrs).to_dataset()


def bounded(low, high):
    return grid(yearly(low)).assign(time_bnds=(("time", "nv"), np.c_[yearly(low), yearly(high)]))


IRI = {"units": "months since 1960-01-01", "calendar": "360", "pointwidth": 3.0}
NETCDF = {
    "attribute": grid(yearly("2002-01-15"), season="DJF"),
    "bounds": bounded("2001-12-01", "2002-03-01"),
    "last day": bounded("2001-12-01", "2002-02-28"),
    "pycpt": grid(yearly("2002-01-15"), "T", units="mm/day").assign_coords(
        Ti=("T", yearly("2001-12-01")), Tf=("T", yearly("2002-03-01"))
    ),
    "iri": grid(xr.Variable("T", [504.5, 516.5, 528.5], IRI), "T"),
    "years_Dec-Feb": grid([2001, 2002, 2003], "year"),
}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", NETCDF)
def test_netcdf_of_totals(tmp_path, name):
    NETCDF[name].to_netcdf(tmp_path / f"{name}.nc")
    assert_totals(read_rain(tmp_path / f"{name}.nc"), "Dec-Feb", "2001-12")


def test_a_season_s_mean_rate_is_multiplied_by_its_days(tmp_path):
    (tmp_path / "a.tsv").write_text(
        CPT.replace("=mm", "=mm/day") + "2002-12/2003-02\t2\n2003-12/2004-02\t3\n"
    )
    assert read_rain(tmp_path / "a.tsv").values.ravel().tolist() == [180, 273]


def test_totals_go_back_into_a_field_and_only_whole_seasons_are_known(tmp_path):
    (path := tmp_path / "a.tsv").write_text(CPT + rows("{y}-12/{n}-02\t{v}"))
    field = to_field(read_rain(path), "rain", rain=True)
    assert (field.season, field.first, len(field.values)) == (DJF, 12 * 2001 + 11, 25)
    assert field.values[::12, 0].tolist() == TOTALS
    assert np.isnan(field.values).sum() == 22
    known = read_rain_field([path], region=Region("all"), last=12 * 2004)
    assert known.values[::12, 0].tolist() == TOTALS[:2]
    assert "2001-12 to 2004-02 (3 seasons)" in check(path)
    with pytest.raises(InputError, match=r"attrs\['season'\]"):
        to_field(read_rain(path).drop_attrs(), "rain", rain=True)


def test_a_record_of_the_rainy_months(tmp_path):
    (path := tmp_path / "a.csv").write_text("year,Jun,Jul,Aug,Sep\n2001,1,2,3,4\n2002,5,6,7,8\n")
    field = read_rain_field([path], region=Region("all"))
    assert rainy_season(field) == JJAS
    assert totals_of(field, JJAS).values[::12, 0].tolist() == [10, 26]
    assert read_rain(path, season="Jul-Aug").values.ravel().tolist() == [5, 13]
    assert rainy_season(Field(0, field.cells, np.ones((30, 1)), "mm")) is None


def test_the_screens_count_seasons():
    values = np.full((12 * 11 + 1, 3), np.nan)
    values[:-1:12] = [500, 20, 500]
    values[12, :2], values[:60, 2] = 0, np.nan
    field = Field(5, Cells.at(np.arange(3), np.arange(3)), values, "mm", season=JJAS)
    field, note = without_blank_end(field)
    assert (len(field.values), note.months) == (121, "0011-06")
    kept = usable_cells(field)
    assert (kept.season, len(kept.cells)) == (JJAS, 2)
    np.testing.assert_array_equal(kept.values[12], [np.nan, 0])


@pytest.mark.parametrize(
    ("mean", "shape", "places", "unit"),
    [
        (28, 1, 60, "mm"),
        (150, 9, 1, "mm"),
        (9, 9, 99, "mm/day"),
        (1, 1, 1, "mm/day"),
        (28, 9, 1, ""),
    ],
)
def test_mm_a_day_over_monthly_totals(mean, shape, places, unit):
    values = np.random.default_rng(1).gamma(shape, mean / shape, (360, places))
    arguments = "mm/day", values, np.arange(360), 1, "a.tsv", Findings()
    if unit:
        assert true_units(*arguments) == unit
    else:
        with pytest.raises(InputError, match="set `units`"):
            true_units(*arguments)


def test_pycpt_s_own_files():
    rain = read_rain(shared("data/seasonal/bangladesh_djf/obs_PRCP_Dec-Feb.tsv"))
    assert (rain.attrs["season"], rain.sizes["time"]) == ("Dec-Feb", 36)
    assert 25 < rain.mean() < 40
    assert "can only be totals" in rain.attrs["notes"]
    path = shared("data/seasonal/india_jjas/IMD-PR-JJAS-1982-2018.nc")
    rain = read_rain(path)
    assert (rain.attrs["season"], str(rain.time.values[0])[:7]) == ("Jun-Sep", "1982-06")
    assert rain.sum() == pytest.approx(float(xr.load_dataset(path).rf.astype(float).sum()))
