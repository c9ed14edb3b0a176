"""Tables that no reader knows: judged by their values, or read as `columns` says. All invented."""

import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from babel import Locale
from numpy.testing import assert_allclose

from ktarma import Outlook, read_rain
from ktarma.commands.cli import main
from ktarma.commands.fit import read_series
from ktarma.core.errors import InputError
from ktarma.data.catalog import years_held
from ktarma.data.labelled import to_field

RNG = np.random.default_rng(3)
MONTHS = pd.date_range("2001-01", periods=36, freq="MS", name="date")
RAIN = pd.DataFrame(RNG.gamma(2, 40, (36, 3)).round(1), MONTHS, ["Alder", "Birch", "Cedar"])
DAYS = pd.date_range("2001-01-01", "2003-12-31")
DAILY = pd.Series((RNG.gamma(1, 9, len(DAYS)) * (RNG.random(len(DAYS)) < 0.4)).round(1), DAYS)
SUMS = DAILY.resample("MS").sum()
TENTHS = list((10 * DAILY).items())
INCHES = (RAIN.Alder[:24] / 25.4).round(2).to_numpy()
WARMTH = (20 + 8 * np.sin(np.arange(len(DAYS)) / 58) + RNG.normal(size=len(DAYS))).round(1)


@pytest.fixture
def save(tmp_path):
    def write(*rows, name="table.csv", encoding="utf-8"):
        text = "\n".join(x if isinstance(x, str) else ",".join(map(str, x)) for x in rows)
        (tmp_path / name).write_text(text + "\n", encoding=encoding)
        return tmp_path / name

    return write


def monthly(line):
    return [line.format(d=date, a=a, b=b, c=c) for date, a, b, c in RAIN.itertuples()]


def daily(line):
    return [line.format(d=d, v=v, t=t) for (d, v), t in zip(DAILY.items(), WARMTH, strict=True)]


def by_year():
    return [[2001 + at, *row] for at, row in enumerate(RAIN.Alder.to_numpy().reshape(3, 12))]


def offered(path):
    with pytest.raises(InputError) as refusal:
        read_rain(path)
    return re.fullmatch(r".*\. Or say .* --columns '([^']+)'", str(refusal.value))[1]


@pytest.mark.parametrize(
    "columns",
    [
        "year=vuosi, month=kk, rain=sade, missing=77777+x",
        "year=2 month=1 rain=4 skip=1 missing=77777 x",
        {"year": "Vuosi", "month": 1, "rain": ["sade (mm)"], "missing": [77777, "x"]},
    ],
)
def test_columns_by_heading_or_position(save, columns):
    rows = monthly("{d.month},{d.year},{b},{a}")
    path = save("Asema 5", "kk,vuosi,rain,sade (mm)", "1,2001,5,77777.0", "2,2001,5,x", *rows[2:])
    assert_allclose(read_rain(path, columns=columns)[:, 0], [np.nan, np.nan, *RAIN.Alder[2:]])
    assert years_held(path, columns) == {2001, 2002, 2003}


def test_the_commands_take_columns(save, capsys):
    path, columns = save(*monthly("{b},{d:%Y-%m},{a}")), "date=2, rain=3, headings=0"
    assert main(["check", str(path), "--columns", columns, "--season", "JJAS"]) == 0
    assert "2001-06 to 2003-09 (3 seasons)" in capsys.readouterr().out
    assert_allclose(read_series(str(path), None, None, columns).series, RAIN.Alder)


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ("rain", "write it like"),
        ("snow=2", "cannot have 'snow=2'"),
        ("rain=9", "has no column '9'"),
        ("date=1, rain=1", "twice"),
        ("year=1, months=2", "needs 12"),
        ("skip=many", "number of rows"),
        ("start=2001-01", "goes with a step"),
    ],
)
def test_a_wrong_line_is_refused(save, columns, cause):
    with pytest.raises(InputError, match=cause):
        read_rain(save("date,rain", *monthly("{d:%Y-%m},{a}")), columns=columns)


def days_across():
    months = DAILY.groupby([DAYS.year, DAYS.month])
    return [[*when, *days, *[""] * (31 - len(days))] for when, days in months]


REFUSED = {
    "no headings": (monthly("{d.year},{d.month},{a},{b},{c}"), RAIN),
    "months across": (by_year(), RAIN[["Alder"]]),
    "days across": (days_across(), SUMS),
    "long": (monthly("Alder,{d:%Y-%m},{a}") + monthly("Birch,{d:%Y-%m},{b}"), RAIN.iloc[:, :2]),
    "unknown words": (["pvm,lämpö,sade", *daily("{d:%d.%m.%Y},{t},{v}")], SUMS),
    "unknown parts": (["sade,pv,kk,vuosi", *daily("{v},{d.day},{d.month},{d.year}")], SUMS),
    "no dates": (["From 2001-01-01 to 2003-12-31", *daily("{v}")], SUMS),
    "a word": (["date,rain", *monthly("{d:%Y-%m},{a}"), "2004-01,broken"], [*RAIN.Alder, np.nan]),
    "a code": (["date,rain", *monthly("{d:%Y-%m},{a}"), "2004-01,-7"], [*RAIN.Alder, np.nan]),
    "a high code": (["date,rain", *daily("{d:%F},{v}"), "2004-01-01,7777"], [*SUMS, np.nan]),
    "years across": (
        ["month,2001,2002,2003,2004", *([at + 1, *RAIN.Alder[at::12], -7] for at in range(12))],
        [*RAIN.Alder, *[np.nan] * 12],
    ),
    "water years": (
        [["year", *MONTHS[9:21].strftime("%b")], ["2001-02", *RAIN.Alder[9:20], "lost"]],
        [*RAIN.Alder[9:20], np.nan],
    ),
    "water years in inches": (
        [["year", *MONTHS[6:18].strftime("%b")], [2001, *INCHES[:12]], [2002, *INCHES[12:]]],
        25.4 * INCHES,
    ),
    "swapped coordinates": (
        ["lat,lon,date,rain", *monthly("116.5,-8.5,{d:%F},{a}")],
        RAIN.Alder,
    ),
    "a known format's tenths": (
        ["STN,YYYYMMDD,RD", *(f"7,{d:%Y%m%d},{x:.0f}" for d, x in TENTHS), "7,20040101,x"],
        [*SUMS, np.nan],
    ),
    "tenths": (["date,rain", *(f"{d:%F},{10 * v:.0f}" for d, v in DAILY.items())], SUMS),
}


@pytest.mark.parametrize("name", REFUSED)
def test_a_refusal_offers_a_line_that_reads_the_table(save, name):
    rows, right = REFUSED[name]
    path = save(*rows)
    assert_allclose(read_rain(path, columns=offered(path)).squeeze(), np.squeeze(right))


def test_a_table_without_headings_is_read_where_its_values_leave_no_doubt(save):
    rain = read_rain(save(*daily("{d.day} {d.month} {d.year} {t} {v}")))
    assert_allclose(rain[:, 0], SUMS)
    assert "year=3, month=2, day=1, rain=5" in rain.attrs["notes"]


@pytest.mark.parametrize(
    "other",
    [[357] * 36, range(1, 37), [31.25] * 36, MONTHS.month, [8, 8, 5, 8] * 9, [0, 0, 1] * 12],
)
def test_a_constant_a_counter_a_coordinate_or_a_flag_is_no_place(save, other):
    rain = read_rain(save(RAIN.assign(xyz=list(other)).to_csv()))
    assert list(rain.place) == list(RAIN)
    assert "'xyz' is a" in rain.attrs["notes"]


def test_stations_that_have_only_numbers(save):
    rain = read_rain(save("nr,date,sade", *monthly("357,{d:%F},{a}"), *monthly("412,{d:%F},{b}")))
    assert list(rain.place) == ["357", "412"]
    assert_allclose(rain, RAIN.iloc[:, :2])


@pytest.mark.parametrize(
    "headings",
    [
        [",Alder,Alder,Birch,Birch", "date,rain,tmax,rain,tmax"],
        ["date,Alder,,Birch,", ",rain,tmax,rain,tmax", ",mm,°C,mm,°C"],
        [",Alder,Alder,Birch,Birch", "date,rain,rain,rain,rain", ",,quality,,quality"],
    ],
)
def test_several_rows_of_headings(save, headings):
    rain = read_rain(save(*headings, *monthly("{d:%Y-%m},{a},8,{b},8")))
    assert list(rain.place) == ["Alder", "Birch"]
    assert_allclose(rain, RAIN.iloc[:, :2])


@pytest.mark.parametrize("language", ["ca", "hr", "lt", "th", "am", "bn", "eu", "fa", "ar_SY"])
def test_months_in_any_language(save, language):
    names = list(Locale.parse(language).months["stand-alone"]["wide"].values())
    across = save(["?", *(f"P_{name}" for name in names)], *by_year())
    assert_allclose(read_rain(across)[:, 0], RAIN.Alder)
    down = save(
        "year,month,rain", *([d.year, names[d.month - 1], v] for d, v in RAIN.Alder.items())
    )
    assert_allclose(read_rain(down)[:, 0], RAIN.Alder)


@pytest.mark.parametrize(
    "label", ["Sum", "All stations", "Total Alder", "Среднее", "State average"]
)
def test_rows_of_totals_are_skipped(save, label):
    table = RAIN.assign(**{label: RAIN.sum(axis=1)}).melt(ignore_index=False, var_name="station")
    assert list(read_rain(save(table.to_csv())).place) == list(RAIN)


def test_a_station_called_sum_is_kept(save):
    table = RAIN.rename(columns={"Cedar": "Sum"})
    for text in (table.to_csv(), table.melt(ignore_index=False, var_name="station").to_csv()):
        assert_allclose(read_rain(save(text)).sel(place="Sum"), RAIN.Cedar)


def test_subtotals_among_the_months_are_skipped(save):
    rows = monthly("{d:%Y-%m},{a}")
    path = save("date,rain", *rows[:12], "2001 Total,900", *rows[12:], "Yearly average,910")
    assert_allclose(read_rain(path)[:, 0], RAIN.Alder)


def test_a_side_sheet_is_skipped_and_a_sheet_can_be_named(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "book.xlsx") as book:
        RAIN.Alder.rename("rain").to_frame().to_excel(book, sheet_name="Sheet1")
        pd.DataFrame({"year": [2001, 2002], "rain": [900, 800]}).to_excel(book, sheet_name="Years")
    assert_allclose(read_rain(path)[:, 0], RAIN.Alder)
    assert_allclose(read_rain(path, season="JJAS", columns="sheet=years")[:, 0], [900, 800])


def test_an_old_workbook(tmp_path):
    import xlwt

    book, style = xlwt.Workbook(), xlwt.easyxf(num_format_str="MMM-YY")
    sheet = book.add_sheet("Sheet1")
    for row, cells in enumerate([("date", *RAIN), *RAIN.itertuples()]):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell, *[style] * (column == 0))
    book.save(path := tmp_path / "book.xls")
    assert_allclose(read_rain(path), RAIN)
    path.write_bytes(path.read_bytes()[:700])
    with pytest.raises(InputError, match="damaged"):
        read_rain(path)


@pytest.mark.parametrize("table", [RAIN, RAIN.to_period("M"), RAIN.astype("f4").reset_index()])
def test_parquet(tmp_path, table):
    pytest.importorskip("pyarrow")
    table.to_parquet(tmp_path / "rain.parquet")
    assert_allclose(read_rain(tmp_path / "rain.parquet"), RAIN)


@pytest.mark.filterwarnings("ignore")
def test_netcdf_with_a_variable_for_each_place(tmp_path):
    data = xr.Dataset(RAIN.rename_axis("time"))
    data.map(lambda x: x.assign_attrs(units="mm"), keep_attrs=False).to_netcdf(tmp_path / "a.nc")
    rain = read_rain(tmp_path / "a.nc", units="mm")
    assert list(rain.place) == list(RAIN)
    assert_allclose(rain, RAIN)
    data.rename(Birch="runoff").to_netcdf(tmp_path / "b.nc")
    with pytest.raises(InputError, match="Set `variable`"):
        read_rain(tmp_path / "b.nc")


@pytest.mark.parametrize("labels", [("Lon", "Lat", "Altitude"), ("Est", "Nord", "Hauteur")])
def test_cdt_s_rows_whatever_their_labels(save, labels):
    rows = zip(labels, ("22.5,23.5", "11.5,12.5", "100,200"), strict=True)
    rain = read_rain(save("ID,Alder,Birch", *rows, *monthly("{d:%Y%m},{a},{b}")))
    assert (list(rain.lon), list(rain.lat)) == ([22.5, 23.5], [11.5, 12.5])
    assert_allclose(rain, RAIN.iloc[:, :2])


def test_two_quoted_columns_as_r_writes_them(save):
    path = save('"date","TotalPrecipitation"', *monthly('"{d:%F}",{a}'))
    assert_allclose(read_rain(path)[:, 0], RAIN.Alder)


def test_a_variable_with_its_parameter(save):
    rows = monthly("7,PRECIPITACION,Total mensual,{d:%F},{a}")
    rain = read_rain(save("Codigo,Variable,Parametro,Fecha,Valor", *rows))
    assert_allclose(rain[:, 0], RAIN.Alder)


def test_a_flag_that_tells_two_versions_apart_is_no_place(save):
    with pytest.raises(InputError, match="both give 2001-01"):
        read_rain(save("lvl,date,rain", *monthly("1,{d:%F},{a}"), *monthly("2,{d:%F},{b}")))


def test_an_index_of_short_dates_is_read_as_a_table_s_dates_are():
    months = pd.date_range("1990-01", periods=180, freq="MS")
    series = pd.Series(RNG.gamma(2, 40, 180), months.strftime("%b-%y"))
    field = to_field(series, "rain", rain=True)
    assert field.first == 12 * 1990
    assert_allclose(field.values[:, 0], series)
    assert Outlook(series).forecast().time[0] == np.datetime64("2005-01")


def test_a_file_a_year_with_a_row_a_place(save):
    for year, table in RAIN.groupby(MONTHS.year):
        rows = ([name, *table[name]] for name in table)
        path = save(["station", *MONTHS[:12].strftime("%B")], *rows, name=f"rain_{year}.csv")
    assert_allclose(read_rain(path.parent), RAIN)


def test_the_days_of_one_month_a_year(save):
    june = DAILY[DAYS.month == 6]
    rain = read_rain(save(june.rename_axis("date").rename("rain").to_csv()))
    assert_allclose(rain.dropna("time")[:, 0], SUMS[5::12])


def test_dekads_with_their_word(save):
    rows = (f"2001,{month},Dasarian {part},{part}" for month in (1, 2) for part in (1, 2, 3))
    assert_allclose(read_rain(save("tahun,bulan,dasarian,hujan", *rows))[:, 0], [6, 6])


def test_an_outlook_takes_columns_for_a_folder_of_tables(save, tmp_path):
    months = pd.date_range("1991-01", "2010-12", freq="MS")
    rain = pd.Series(np.random.default_rng(0).gamma(2, 40, len(months)).round(1), months)
    for decade in (slice("1991", "2000"), slice("2001", "2010")):
        rows = (f"9,{v},{d.month},{d.year}" for d, v in rain[decade].items())
        save(*rows, name=f"part{decade.start}.txt")
    flags = ["--columns", "year=4, month=3, rain=2, headings=0", "--years", "0", "--cores", "1"]
    assert main(["outlook", str(tmp_path / "*.txt"), *flags, "-o", str(tmp_path / "out")]) == 0
    (series,) = tmp_path.glob("out/results/*/series.csv")
    assert_allclose(pd.read_csv(series, comment="#").rain_mm[: len(rain)], rain, atol=0.01)
