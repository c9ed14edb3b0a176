import numpy as np
import pandas as pd
import pytest
from standins.runs_data import LAT, LON, assert_true, days, month, text, true_mm

from ktarma.core.errors import InputError
from ktarma.data.field import Cells
from ktarma.data.forecasts.labelled import as_runs
from ktarma.data.forecasts.reading import read_runs

CELLS = Cells.at(np.array([30.5]), np.array([78.5]))
STARTS = [month("2003-12"), month("2004-02")]
FRAME = pd.DataFrame(
    [
        (text(start), text(start + step), y, x, true_mm(start, step, y, x) / days(start + step))
        for start in STARTS
        for step in range(3)
        for y in LAT
        for x in LON
    ],
    columns=["start", "month", "lat", "lon", "rain (mm/day)"],
)


@pytest.fixture
def read(tmp_path):
    def read(*tables, cells=CELLS, variable=None, units=None):
        paths = [tmp_path / f"{number}.csv" for number in range(len(tables))]
        for path, table in zip(paths, tables, strict=True):
            path.write_text(table.replace(" | ", "\n") + "\n")
        return read_runs(paths, variable=variable, units=units, cells=cells)

    return read


def dated(form, frame=FRAME, shift=0):
    return frame.assign(
        **{
            name: (pd.to_datetime(frame[name]) + shift * pd.offsets.MonthEnd()).dt.strftime(form)
            for name in ("start", "month")
        }
    )


@pytest.mark.parametrize(
    "table",
    [
        FRAME.to_csv(index=False),
        FRAME.sample(frac=1, random_state=1).to_csv(),
        "A model\n\n" + FRAME.to_csv(index=False, sep=";", decimal=","),
        FRAME.set_axis(["Init", "Target", "Latitude", "Longitude", "pr_mm_day"], axis=1).to_csv(),
        FRAME.assign(lead=1, obs_rain=3.0, model="A").to_csv(index=False),
        FRAME.rename(columns={"rain (mm/day)": "rain（mm/day）"}).to_csv(),
        dated("%d/%m/%Y").to_csv(index=False),
        dated("%b %Y").to_csv(index=False),
        dated("%Y-%m-15").to_csv(index=False),
        dated("%d/%m/%Y", shift=1).to_csv(index=False),
    ],
    ids=range(10),
)
def test_tables_as_people_save_them(read, table):
    runs = read(table)
    assert_true(runs, STARTS, range(3))
    assert runs.values.dtype == np.float32
    assert [note.months for note in runs.notes if "no run" in note.finding] == ["2004-01"]


def test_month_end_stamps_are_not_late_starts(read):
    later = dated("%Y-%m-%d", FRAME[FRAME.start != FRAME.month], shift=1)
    assert_true(read(later.to_csv()), STARTS, [1, 2])


def test_frames_paths_and_patterns(tmp_path):
    periods = FRAME.assign(start=pd.PeriodIndex(FRAME.start, freq="M"))
    periods["month"] = pd.to_datetime(FRAME.month)
    FRAME[:40].to_csv(tmp_path / "a.csv")
    FRAME[30:].to_excel(tmp_path / "b.xlsx", index=False)
    series = FRAME.set_index(["start", "month", "lat", "lon"]).iloc[:, 0]
    files = [tmp_path / "a.csv", str(tmp_path / "b.xlsx")]
    for given in (FRAME, periods, series, tmp_path, str(tmp_path / "*"), files):
        assert_true(as_runs(given, CELLS), STARTS, range(3))
    for given, cause in [(3, "this int"), (tmp_path / "*.nc", "No file matches"), ([], "is empty")]:
        with pytest.raises(InputError, match=cause):
            as_runs(given, CELLS)


def test_members_are_averaged_without_the_missing_ones(read):
    head = "start,month,member,rain (mm) | "
    first = head + "2001-01,2001-01,1,10 | 2001-01,2001-01,2,NA | 2001-01,2001-01,3,20"
    assert read(first).values.item() == 15
    assert read(first + " | 2001-01,2001-01,4,-999").values.item() == 15
    pooled = read(first, head + "2001-01,2001-01,4,60", first)
    assert (pooled.values.item(), pooled.facts["members"]) == (30, "3")


def test_members_begun_late_in_a_month_join_the_next_run(read):
    runs = read("start,month,rain | 2001-01-25,2001-02,10 | 2001-02-01,2001-02,20")
    assert (runs.first, runs.values.tolist()) == (month("2001-02"), [[[15]]])
    issued = read("start,month,rain | 2001-01-08,2001-01,10 | 2001-01-08,2001-02,20")
    assert (issued.first, issued.values.tolist()) == (month("2001-01"), [[[10], [20]]])


def test_anomalies_and_an_unknown_unit(read):
    runs = read("start,month,CFSv2 | 2004-02,2004-02,-99 | 2004-02,2004-03,-12.5")
    assert runs.values.ravel().tolist() == [-99, -12.5]
    assert runs.facts["values"] == "anomalies"
    assert "assumed" in runs.facts["unit known from"]
    chosen = read("start,month,a,b | 2004-02,2004-02,1,2", variable="B", units="mm/day")
    assert chosen.values.item() == 58


def test_stations_and_the_cut_to_the_area(read):
    table = "start,month,station,rain | 2001-01,2001-01,Leh,5 | 2001-01,2001-01,Goa,9"
    runs = read(table, cells=Cells.named(["LEH.", "Kullu"]))
    assert (runs.points.name.tolist(), runs.values.item()) == (["Leh"], 5)
    assert [note.place for note in runs.notes if "beyond" in note.finding] == ["Kullu"]
    rows = [f"2001-01,2001-01,{y},{x},1" for y in range(20, 40) for x in range(70, 90)]
    points = read(" | ".join(["start,month,lat,lon,rain", *rows])).points
    assert (set(points.lat), set(points.lon)) == ({29, 30, 31, 32}, {77, 78, 79, 80})


def test_runs_are_cut_to_thirteen_months(read):
    rows = [f"2001-01,{text(month('2001-01') + step)},{step}" for step in range(20)]
    assert read(" | ".join(["start,month,rain", *rows])).values.ravel().tolist() == [*range(13)]


ONE = "start,month,rain | 2001-01,2001-01,5"


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        (["start,month,rain | 2001-01,1,5 | 2001-01,2,5"], "row 2.*bare number"),
        (["start,lead,rain | 2001-01,1,5"], "no column `month`"),
        (["month,rain | 2001-01,5"], "no column `start`"),
        ([ONE + " | 2001-03,2001-02,5"], "row 3.*before its start"),
        (["start,month,rain | 2001-01,2001-01-13,5 | 2001-01,2001-01-14,5"], "not monthly"),
        (["start,month,rain | 2001-05,2001-06/09,5"], "not monthly"),
        ([ONE + " | 2001-01,2001-01,6"], "row 2 and row 3 give different"),
        (["start,month,t2m,sst | 2001-01,2001-01,5,6"], "no forecast of rain"),
        ([ONE, ONE.replace("rain", "value (K)")], "holds rain, but .* holds value"),
        ([ONE.replace("rain", "rain probability")], "no forecast of rain"),
        (["start,month,rain,precip | 2001-01,2001-01,5,6"], "set `variable`"),
        (["start,month,model,rain | 2001-01,2001-01,A,5 | 2001-02,2001-02,B,5"], "own file"),
        (["start,month,lat,rain | 2001-01,2001-01,30,5"], "only one of"),
        (["start,month,lat,lon,rain | 2001-01,2001-01,130,78,5"], "in degrees"),
        (["start,month,lat,lon,rain | 2001-01,2001-01,10,20,5"], "reaches none"),
        ([ONE.replace("rain", "rain (m/s)")], "above any on record"),
        ([ONE.replace(",5", ",NA")], "only missing"),
        ([ONE, ONE.replace(",5", ",6")], "0.csv and .*1.csv give different"),
        ([ONE, ONE.replace("rain", "rain anomaly")], "amounts, but .* anomalies"),
        ([ONE, ONE.replace("rain", "rain (mm/day)")], "an unknown unit, but"),
        ([ONE, "start,month,station,rain | 2001-02,2001-02,Leh,5"], "place both alike"),
    ],
)
def test_refusals_name_the_cause(read, tables, cause):
    with pytest.raises(InputError, match=cause):
        read(*tables)


def test_unmarked_anomalies_do_not_join_amounts(read):
    rows = [f"{text(start)},{text(start)},50" for start in range(24_000, 24_120)]
    with pytest.raises(InputError, match=r"1\.csv holds anomalies"):
        read(" | ".join(["start,month,rain", *rows]), "start,month,rain | 2020-01,2020-01,-7")
