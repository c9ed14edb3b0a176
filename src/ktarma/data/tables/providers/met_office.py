"""The UK Met Office's text files: historic station data, regional series and HadUKP."""

import csv
import re
from dataclasses import replace

import numpy as np

from ktarma.core.errors import InputError
from ktarma.data.field import Request
from ktarma.data.files.kinds import DataFile
from ktarma.data.tables.amounts import Unit, converted
from ktarma.data.tables.providers import rules
from ktarma.data.tables.readings import Readings
from ktarma.data.tables.sheet import Sheet
from ktarma.data.timesteps import DAY, whole_months

_YEAR = r"\W+".join(("year", *rules.MONTH_HEADINGS))
_STATION = re.compile(r"^\W*yyyy\W+mm\W+tmax\W+tmin\W+af\W+rain\b", re.M)
_REGION = re.compile(rf"^\W*{_YEAR}\W+win\W+spr\W+sum\W+aut\W+ann\W*$", re.M | re.I)
_HADUKP = re.compile(r"\A\W*(Monthly|Daily) (.{3,60}) precipitation \(mm\)(?s:.{0,300})Jones")
_VALUE = re.compile(r"(-?\d+(?:\.\d+)?|-{3,}) ?(\*?)")
_STATION_UNITS = {"tmax": "°C", "tmin": "°C", "af": "days", "rain": "mm", "sun": "hours"}
_MISSING = (-99.9, -99.99)


def recognises(head: str) -> bool:
    region = _REGION.search(head)
    # With separators, these headings may be anyone's.
    is_region = region and (not re.search("[,;\t|]", region[0]) or "Areal" in head)
    return bool(is_region or _STATION.search(head) or _HADUKP.match(head))


def read(file: DataFile, request: Request) -> Readings:
    text = rules.read_text(file)
    if _STATION.search(text):
        return _station(file, text, request)
    if match := _HADUKP.match(text):
        return _hadukp(file, text, match[2], match[1] == "Daily", request)
    return _region(file, text, request)


def _station(file: DataFile, text: str, request: Request) -> Readings:
    table, estimated = _fixed_width(file, text, _STATION)
    column = rules.choose_column(table, ["rain"], request, [0, 1])
    name = re.split(r" /|  |[,;\t]", table.notes.strip().partition("\n")[0])[0].strip('" ')
    axes = (table.stated(rf"\b{axis}[ ,;\t]+(-?\d+\.\d+)") for axis in ("Lat", "Lon"))
    places = rules.one_station(name if "Location" in table.notes else None, *axes)
    months = rules.months_of(table, 0, 1)
    readings = rules.as_read(table, places, whole_months(months), table.values(column))
    marks = estimated[:, column] & ~np.isnan(readings.amount)
    rules.marked(readings, marks, "estimated by the Met Office", "used", request)
    lines = text.split("\n")
    is_provisional = np.array(
        ["provisional" in lines[row - 1].lower() for row in table.row_numbers]
    )
    readings = rules.provisional(rules.lone(readings), is_provisional, request)
    unit = Unit(_STATION_UNITS.get(table.headings[column], ""))
    return converted(readings, "UK Met Office station data", unit, request)


def _region(file: DataFile, text: str, request: Request) -> Readings:
    table = _fixed_width(file, text, _REGION)[0]
    title = table.notes
    other = re.search(r"temperature|sunshine|frost|\bdays of|number of days", title, re.I)
    if other and request.rain:
        raise InputError(
            f"{file.label} holds no rain (its title says '{other[0]}'); "
            "download the Met Office's series Rainfall."
        )
    if not other:
        rules.choose(file.label, ["rainfall"], ["rainfall"], request)
    name = re.search(r'^\W*Monthly.* for ([^,;\t"\n]+)|\A\W*(.+) Rainfall \(mm\)', title, re.M)
    columns, periods = rules.month_columns(table, 0)
    places = rules.one_station(name and (name[1] or name[2]).strip())
    readings = rules.as_read(table, places, periods, table.values(columns, _MISSING))
    unit = Unit("" if other else "mm", fixed="Areal" in title)
    if hint := re.search(r"\binch(es)?\b|\bcm\b|tenths", title, re.I):
        unit = Unit("", f"mentions '{hint[0]}' in its title")
    return converted(rules.lone(readings), "UK Met Office regional series", unit, request)


def _hadukp(file: DataFile, text: str, name: str, is_daily: bool, request: Request) -> Readings:
    if (request.variable or "").lower() != "value":
        rules.choose(file.label, ["precipitation"], ["precipitation"], request)
    places = rules.one_station(name)
    if not is_daily:
        table = _fixed_width(file, text, re.compile(rf"^\W*{_YEAR}", re.M | re.I))[0]
        columns, periods = rules.month_columns(table, 0)
        readings = rules.as_read(table, places, periods, table.values(columns, _MISSING))
    elif "Format=Year" in text[:1000]:
        headings = " ".join(["year", "month", *map(str, range(1, 32))])
        text = re.sub(r"(?m)^.*Format=Year.*", headings, text, count=1)
        table = _fixed_width(file, text, re.compile("^year month", re.M))[0]
        values = table.values(range(2, 33), _MISSING)
        row, start, values = rules.day_columns(table, rules.months_of(table, 0, 1), values)
        readings = rules.as_read(table[row], places, (start, np.asarray(DAY)), values)
    else:
        table = rules.read_table(file, ["date"])
        values = table.values(table.need("value"), _MISSING)
        readings = rules.as_read(
            table, places, rules.read_periods(table, table.need("date")), values
        )
    unit = Unit("mm", "the file's title")
    return converted(rules.lone(readings), "UK Met Office HadUKP", unit, request)


def _fixed_width(file: DataFile, text: str, headed: re.Pattern[str]) -> tuple[Sheet, np.ndarray]:
    """The rows that start with a year, and which of their cells are starred as estimates."""
    lines = text.split("\n")
    top = next((at for at, line in enumerate(lines) if headed.match(line)), None)
    if top is None:
        raise InputError(f"{file.label} has lost its row of headings; download it again.")
    words = list(re.finditer(r"\w+", lines[top]))
    notes, rows = lines[:top], {}
    for number, line in enumerate(lines[top + 1 :], top + 2):
        if re.match(r"\W*\d", line):
            rows[number] = _cells(
                line, [word.end() for word in words], f"{file.label}, row {number}"
            )
        elif len(_VALUE.findall(line)) >= len(words) - 2 and not re.match(r"\W*[A-Za-z]{3}", line):
            raise InputError(f"{file.label}, row {number} does not start with a year; correct it.")
        else:
            notes.append(line)
    bare = {number: [cell.rstrip("*#$| ") for cell in cells] for number, cells in rows.items()}
    table = rules.table_of(file, [word[0] for word in words], bare)
    starred = [
        [cell.endswith("*") for cell in rows[row][: len(words)]] for row in table.row_numbers
    ]
    return replace(table, notes="\n".join(notes)), np.array(starred)


def _cells(line: str, ends: list[int], where: str) -> list[str]:
    """A full row is read in order; in a shorter one, each value must stand under its heading."""
    for separator in ";\t,|":
        if line.rstrip(" |").count(separator) > 4 and not re.search(r"\d +[\d-]", line):
            cells = [cell.strip() for cell in next(csv.reader([line[:9999]], delimiter=separator))]
            rest = "".join(cells[len(ends) :])
            return cells if re.match(r"[\d-]", rest) else (cells + [""] * len(ends))[: len(ends)]
    # Marks and remarks follow the values, sometimes with no space between.
    values = re.sub(r" *(Provisional|Change|all data|Site).*|(?<= )[A-Za-z]{4}.*", "", line)
    found = list(re.finditer(r"(\S*?[^\s*#$|])( ?[*#$|]+)?(?=\s|$)", values))
    if len(found) >= len(ends):
        return [match[0] for match in found]
    cells = [""] * len(ends)
    for match in found:
        under = [at for at, end in enumerate(ends) if abs(end - match.end(1)) <= 1]
        if not under:
            raise InputError(
                f"{where} lacks values, and '{match[1]:.60}' stands under no heading; "
                "use the file as it was downloaded, or write --- for each missing value."
            )
        cells[under[0]] = match[0]
    return cells
