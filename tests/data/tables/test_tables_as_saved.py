"""One small table, saved in the ways people save it, must read the same or be refused."""

import calendar
import subprocess
import sys
from datetime import date, datetime, timedelta

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from ktarma.core.errors import InputError
from ktarma.data.catalog import years_held
from ktarma.data.field import Cells
from ktarma.data.reading import read_covariate, read_rain_field
from ktarma.data.region_setting import load_region
from ktarma.data.tables.columns import read_columns

FIRST = 12 * 2001
PLACES = ["Kullu", "Léh"]
DATES = [date(2001 + at // 12, at % 12 + 1, 1) for at in range(24)]
RAIN = np.random.default_rng(1).gamma(2, 60, (24, 2)).round(1)
RAIN[6, 0] = 1234.5
MONTHS = [name.upper() for name in calendar.month_abbr[1:]]


def long_rows(spell=str, number=str):
    body = [
        [p, spell(d), number(RAIN[t, at])]
        for at, p in enumerate(PLACES)
        for t, d in enumerate(DATES)
    ]
    return [["station", "date", "rain_mm"], *body]


def yearly_rows():
    years = [(p, y, RAIN[12 * y :][:12, at]) for at, p in enumerate(PLACES) for y in (0, 1)]
    body = [[place, 2001 + y, *rain, rain.sum(), rain[:2].sum()] for place, y, rain in years]
    return [["SUBDIVISION", "YEAR", *MONTHS, "ANNUAL", "Jan-Feb"], *body]


def as_text(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


@pytest.fixture
def save(tmp_path):
    def write(content, name="table.csv", encoding="utf-8"):
        text = content if isinstance(content, str) else as_text(content)
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return write


def rain(*paths, variable=None, units=None, region="all", first=FIRST, last=None):
    region = load_region(region)
    return read_rain_field(
        paths, variable=variable, units=units, region=region, first=first, last=last
    )


def assert_clean(field):
    assert list(field.cells.name) == PLACES
    assert_array_equal(field.values, RAIN)


def findings(field):
    return " | ".join(f"{note.finding}: {note.action}" for note in field.notes)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_encodings_and_line_endings(save, encoding, ending):
    assert_clean(rain(save(as_text(long_rows()).replace("\n", ending), encoding=encoding)))


@pytest.mark.parametrize(
    ("separator", "number"),
    [
        (";", lambda x: str(x).replace(".", ",")),
        ("\t", lambda x: str(x).replace(".", ",")),
        (",", lambda x: f'"{x}"'.replace(".", ",")),
        (",", lambda x: f'"{x:,}"'),
        (";", lambda x: f"{x:,}".translate(str.maketrans(",.", ".,"))),
        (";", lambda x: f"{x:,}".replace(",", "\xa0")),
        ("|", str),
        ("   ", str),
        (" , ", "{:.6E}".format),
    ],
)
def test_separators_and_number_formats(save, separator, number):
    assert_clean(rain(save(as_text(long_rows(number=number), separator))))


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m", "%Y/%m/15", "%b %Y", "%B %Y", "%b-%y", "%y-%b", "%m/%Y", "%m.%Y", "%Y%m", "%Y%m%d",
        "%YM%m", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%b-%Y", '"%b 1, %Y"',
        "%Y-%m-%dT00:00:00Z", "%m/%d/%Y 12:00 AM",
    ],
)  # fmt: skip
def test_date_spellings(save, form):
    assert_clean(rain(save(long_rows(lambda day: day.strftime(form)))))


@pytest.mark.parametrize(
    "spell",
    [
        lambda day: day.replace(day=calendar.monthrange(day.year, day.month)[1]),
        lambda day: 36892 + (day - DATES[0]).days,  # Excel's number for 2001-01-01
    ],
)
def test_month_ends_and_excel_numbers(save, spell):
    assert_clean(rain(save(long_rows(spell))))


LAYOUTS = {
    "year and month": [["Station", "YEAR", "Month", "Rainfall (mm)"]]
    + [[p, d.year, f"{d:%B}", x] for p, d, x in long_rows(lambda day: day)[1:]],
    "a column a place": [["date", *PLACES, "Total"]]
    + [[d, *row, row.sum()] for d, row in zip(DATES, RAIN, strict=True)],
    "unheaded dates": [["", *PLACES]] + [[d, *row] for d, row in zip(DATES, RAIN, strict=True)],
    "a column a date": [["name", *DATES]] + [[p, *RAIN[:, at]] for at, p in enumerate(PLACES)],
    "a column a month": yearly_rows(),
    "a column a year": [["place", "month", 2001, 2002]]
    + [[p, MONTHS[m], *RAIN[m::12, at]] for at, p in enumerate(PLACES) for m in range(12)],
    "a row a variable": [["station", "date", "value", "variable"]]
    + [[p, d, x, v] for p, d, mm in long_rows()[1:] for v, x in (("rain", mm), ("tmax", -3))],
    "reversed rows": long_rows()[:1] + long_rows()[:0:-1],
    "other heading": [["Ort", "Datum", "Niederschlag"], *long_rows()[1:]],
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(save, layout):
    path = save(LAYOUTS[layout])
    assert_clean(rain(path))
    assert years_held(path) == {2001, 2002}


@pytest.mark.parametrize("rows", [long_rows(), yearly_rows()])
def test_titles_blank_rows_and_footers(save, rows):
    top = [["Monthly rainfall"], ["Source: IMD", " Pune"], [], rows[0]]
    bottom = [
        ["", "", ""],
        ["Total", "", 9000],
        ["Source: IMD", " 2020"],
        ["Checked by the office"],
    ]
    field = rain(save([*top, *rows[1:3], [], rows[0], *rows[3:], *bottom]))
    assert_clean(field)
    assert "text or totals" in findings(field)


def save_workbook(path, sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_workbook_with_notes_and_date_cells(tmp_path):
    rows = long_rows(lambda day: datetime(day.year, day.month, 1), float)
    sheets = {"About": [["Gauge data"], ["Checked"]], "Data": [["Rain"], [], *rows]}
    assert_clean(rain(save_workbook(tmp_path / "rain.xlsx", sheets)))


def test_workbook_with_two_tables_is_refused(tmp_path):
    path = save_workbook(tmp_path / "rain.xlsx", {"Old": long_rows(), "New": long_rows()})
    with pytest.raises(InputError, match=r"several sheets \(Old, New\)"):
        rain(path)


@pytest.mark.parametrize("gap", ["", "NA", "n/a", "NaN", "-", "#N/A", "-999", "-99.9", "-9999.0"])
def test_gaps_and_fill_values(save, gap):
    rows, expected = long_rows(), RAIN.copy()
    rows[3][2], expected[2, 0] = gap, np.nan
    assert_array_equal(rain(save(rows)).values, expected)


def test_place_names_stay_text(save):
    names = ["007", "7", "=1+1", "NA", "Rainawari"]
    long = [["station", "month", "rain"], *([name, "2001-01", at] for at, name in enumerate(names))]
    wide = [["month", *names], ["2001-01", *range(5)]]
    for rows in (long, wide):
        field = rain(save(rows))
        assert dict(zip(field.cells.name, field.values[0], strict=True)) == {
            name: at for at, name in enumerate(names)
        }


def test_spellings_of_one_name_are_one_place(save):
    rows = long_rows()
    rows[2][0], rows[30][0] = " KULLU.", "Le\u0301h"
    assert_clean(rain(save(rows)))


@pytest.mark.parametrize("form", ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%Y,%m,%d"])
def test_days_are_summed_and_a_month_needs_them_all(save, form):
    days = [DATES[0] + timedelta(at) for at in range(120)]
    rows = [
        [f"{d:{form}}", "NA" if d == date(2001, 4, 2) else 2] for d in days if d != date(2001, 3, 9)
    ]
    path = save([["year,month,day" if "," in form else "date", "rain"], *rows])
    field = rain(path)
    assert_array_equal(field.values[:, 0], [62, 56, np.nan, np.nan])
    assert [note.months for note in field.notes if "days" in note.finding] == ["2001-03 to 2001-04"]
    mean = read_covariate(
        [path], variable="rain", level=None, cells=field.cells, first=FIRST, last=None
    )
    assert_array_equal(mean.values[:, 0], [2, 2, np.nan, np.nan])


@pytest.mark.parametrize(
    ("heading", "units", "january"),
    [
        ("Rain (in)", None, 50.8),
        ("rain in mm", None, 2),
        ("precip_mm_day", None, 62),
        ("Rainfall [cm]", None, 20),
        ("rain", "mm/day", 62),
        ("rain_mm", "m", 2000),
        ("rain (0.1 mm)", None, 0.2),
        ("prcp_0.1mm", None, 0.2),
        ("Rain in tenths of mm", None, 0.2),
        ("rain_mm_x10", None, 0.2),
        ("Rain (1/100 in)", None, 0.508),
        ("Kullu_in", None, 50.8),
        ("rain 24h mm", None, 2),
        ("Pluie (en cm)", None, 20),
        ("rain", "0.1 mm", 0.2),
    ],
)
def test_units(save, heading, units, january):
    field = rain(save([["month", heading], ["2001-01", 2]]), units=units)
    assert_allclose(field.values, [[january]])


def test_a_trace_is_no_rain(save):
    field = rain(save("month,A,B\n2001-01,T,2\n2001-02,trace,3\n2001-03,4,5\n"))
    assert field.values.T.tolist() == [[0, 0, 4], [2, 3, 5]]
    assert "trace" in findings(field)


def test_a_period_is_dated_by_its_start(save):
    assert rain(save("end,start,rain\n2001-02-01,2001-01-01,5\n")).values.tolist() == [[5]]


def test_row_of_units(save):
    assert_allclose(rain(save("month,rain\n,inches\n2001-01,2\n")).values, [[50.8]])


def test_two_digit_years_form_one_run(save):
    rows = [[f"{name}-{year % 100:02d}", 5] for year in range(1958, 2016) for name in MONTHS]
    assert years_held(save([["month", "rain"], *rows])) == set(range(1958, 2016))


def test_exactly_the_months_asked_for(save):
    field = rain(save(long_rows()), first=FIRST + 20, last=FIRST + 25)
    assert_array_equal(field.values, np.vstack([RAIN[20:], np.full((2, 2), np.nan)]))


def test_several_files_are_joined_and_must_agree(save):
    rows = long_rows()
    parts = save(rows[:30], "a.csv"), save(rows[:1] + rows[20:], "b.csv")
    assert_clean(rain(*parts))
    with pytest.raises(InputError, match="two different sets of values for 2001-01"):
        rain(parts[0], save([rows[0], ["Kullu", "2001-01", 0.25]], "c.csv"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,rain\n2001-01,1\n\n2001-02,2\n2001-01-15,3", "rows 2 and 5 both give 2001-01"),
        ("date,rain\n2001-01,1\n2001-02,-2", "row 3, column 'rain': rain of -2 mm is negative"),
        ("date,rain\n2001-01,1\n2001-02,1O", "row 3, column 'rain': '1O' is not a number"),
        ("date,rain\n2001-01,1\n2001-13,2\n2001-03,2", "row 3, column 'date': '2001-13'"),
        ("date,rain\n2001-01,1\n2001-02,2\n,2", "row 4, column 'date'"),
        ("date,rain\n01/02/2001,1\n01/03/2001,2", "could be day first or month first"),
        ("date,rain\nJan-01,1\nJan-02,2\nJan-03,2", "could be a day"),
        ("date;rain\n2001-01;1,234\n2001-02;12", "decimals or thousands"),
        ("date;rain\n2001-01;1.234\n2001-02;12", "decimals or thousands"),
        ("date,rain\n2001-01,1,5\n2001-02,2,5", "row 2 has 3 cells under 2 headings"),
        ("date,a,b\n2001-01,1,5\n2001-02,2\n2001-03,2,1", "row 3 has 2 cells under 3 headings"),
        ("date,A,a\n2001-01,1,5", "columns 2 and 3 both give 2001-01"),
        ("date,rain\n2001-01,5\n2002-01,6\n2003-01,7", "every 12 months"),
        ("date,rain\n2001-01-01 00:00,5\n2001-01-01 01:00,6", "no month has all its days"),
        ("year,rain\n2001,900\n2002,800", "set `season`"),
        ("year,month,day,rain\n2001,2,28,1\n2001,2,30,1", "row 3 does not give a day"),
        ("year," + ",".join(MONTHS[5:] + MONTHS[:5]) + "\n2001" + ",1" * 12, "start in Jun"),
        ("year," + ",".join(MONTHS[:11]) + "\n2001" + ",1" * 11, "check Dec"),
        ("date,tmax,tmin\n2001-01,20,5", "Set `variable`.*tmax, tmin"),
        ("date,Shimla rain,Kullu\n2001-01,20,5", "Set `variable`"),
        ("date,Shimla,Kullu (in)\n2001-01,20,5", "mixes units"),
        ("date,tp\n2001-01,0.002", "all its rain is below 1"),
        ("date,rain\n2000-12-31T18:30:00Z,20", "next day in local time"),
        ("date,rain (points)\n2001-01,20", "set `units`"),
        ("Rainfall in inches\ndate,rain\n2001-01,2", "mentions 'inches'"),
        ("station,date,rain\nA,2001-01,2\n,2001-02,3", "row 3, column 'station' is empty"),
        ("lat,lon,date,rain\n120,30,2001-01,2", "'120' is not a latitude"),
        ('date,rain\n2001-01,"2\n' + "2001-02,3\n" * 9, "row 2 opens a quote"),
        ("2001-01,2\n2001-02,3", "no row of headings"),
        ("date,rain\n", "no rows of data"),
        ("a,b\n1,2\n", "has no dates"),
    ],
)
def test_refusals_name_the_file_and_the_cause(save, text, message):
    with pytest.raises(InputError, match=message) as refusal:
        rain(save(text))
    assert "table.csv" in str(refusal.value)


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1251", "Москва Уфа"), ("koi8_r", "Москва Казань"), ("cp1253", "Αθήνα"),
        ("cp1256", "القاهرة"), ("gbk", "北京 上海"), ("cp932", "東京 札幌"), ("cp949", "서울 부산"),
        ("cp1250", "Łódź Kraków"), ("cp1250", "Plzeň Třeboň"), ("cp1254", "Muğla İzmir"),
        ("cp1252", "Höfn Ísafjörður"), ("cp1252", "Goiânia Zürich Århus"), ("cp850", "München"),
    ],
)  # fmt: skip
def test_code_pages(save, encoding, names):
    rows = [["station", "date", "rain"], *([name, "2001-01", 2] for name in names.split())]
    field = rain(save(rows, encoding=encoding))
    assert set(field.cells.name) == set(names.split())
    assert "not UTF-8" in findings(field)


def test_mixed_encodings_are_refused(tmp_path):
    path = tmp_path / "table.csv"
    path.write_bytes("station,date,rain\nLéh,2001-01,2\n".encode() + b"L\xe9h,2001-02,3\n")
    with pytest.raises(InputError, match=r"row 3 is in an unknown or mixed encoding"):
        rain(path)


def covariate(path, cells, variable="tmax"):
    return read_covariate(
        [path], variable=variable, level=None, cells=cells, first=FIRST, last=FIRST
    )


def test_covariates_are_matched_by_name_or_shared(save):
    cells = rain(save(long_rows())).cells
    assert covariate(save("date,LÉH,Kullu\n2001-01,-5,9"), cells).values.tolist() == [[9, -5]]
    assert covariate(save("date,tmax\n2001-01,7"), cells).values.tolist() == [[7, 7]]
    with pytest.raises(InputError, match="no values for Léh"):
        covariate(save("date,Kullu,Mandi\n2001-01,9,12"), cells)
    with pytest.raises(InputError, match="no single tmax"):
        covariate(save("date,tmin\n2001-01,7"), cells)


def test_gridded_table_is_interpolated(save):
    rows = [[y, x, "2001-01", 2 * y + x] for y in (30, 31, 32) for x in (76, 77)]
    cells = Cells.at(np.array([30.25]), np.array([76.5]))
    assert_allclose(covariate(save([["lat", "lon", "date", "tmax"], *rows]), cells).values, [[137]])


def test_regions_select_places(save):
    path = save("name,lat,lon,date,rain\nA,31,77,2001-01,1\nB,20,73,2001-01,2")
    box = {"north": 33, "south": 30, "west": 75, "east": 79}
    assert rain(path, region=box).values.tolist() == [[1]]
    listed = rain(path, region=save("name\nb\nC\n", "names.csv"))
    assert listed.values.tolist() == [[2]]
    assert [note.place for note in listed.notes if "listed" in note.finding] == ["C"]
    assert rain(path, region=save("lat,lon\n20,73\n", "points.csv")).values.tolist() == [[2]]
    with pytest.raises(InputError, match="no coordinates"):
        rain(save(long_rows()), region=box)


def test_columns_by_month_with_absent_months_as_nan(save):
    frame = read_columns(save("Month;y;x;note\nJan 2001;0,5;-1;ok\nMar 2001;0,25;-999;\n"))
    assert (frame.index.name, list(frame.index)) == ("month", [FIRST, FIRST + 1, FIRST + 2])
    assert list(frame) == ["y", "x"]
    assert_array_equal(frame, [[0.5, -1], [np.nan, np.nan], [0.25, np.nan]])


@pytest.mark.parametrize("layout", ["a column a month", "year and month", "unheaded dates"])
def test_columns_are_places(save, layout):
    frame = read_columns(save(LAYOUTS[layout]))
    assert list(frame) == PLACES
    assert_array_equal(frame, RAIN)


@pytest.mark.parametrize("text", ["y\n0.5\nNA\n0.25\n", "y\n0,5\nNA\n0,25\nSource: ONS\n"])
def test_columns_without_dates(save, text):
    frame = read_columns(save(text))
    assert list(frame.index) == [0, 1, 2]
    assert_array_equal(frame["y"], [0.5, np.nan, 0.25])


@pytest.mark.parametrize("middle", ["", "oops"])
def test_undated_rows_are_never_dropped(save, middle):
    with pytest.raises(InputError, match="row 3"):
        read_columns(save(f"y\n0.5\n{middle}\n0.25\n0.3\n"))


@pytest.mark.parametrize(
    ("module", "unwanted"),
    [("tables.columns", "xarray scipy netCDF4"), ("download.noaa", "numpy"), ("catalog", "numpy")],
)
def test_light_imports(module, unwanted):
    code = f"import sys, ktarma.data.{module}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not set(unwanted.split()) & set(loaded)
