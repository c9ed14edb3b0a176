"""Version 10 of the text format of IRI's Climate Predictability Tool (CPT).

A file is a run of blocks, each under a line of tags. A block is a grid at one time, or a table of
stations or indices with a row a time. A tag holds until a later line gives it again.
"""

import re
from dataclasses import dataclass, replace
from typing import NamedTuple
from unicodedata import normalize

import numpy as np

from ktarma.core.arrays import Array
from ktarma.core.errors import InputError
from ktarma.data.files.encodings import text_lines
from ktarma.data.files.kinds import DataFile
from ktarma.data.numbers import decimal_marks, is_gap, is_trace, read_number

_TAG = re.compile(r'cpt[:.](\w+) *= *([^,;\t"]*)')
_AXES = {"lat": "y", "latitude": "y", "lon": "x", "longitude": "x"}


@dataclass(frozen=True)
class CptField:
    """One variable of a file, with a step for each time, start and member."""

    name: str
    units: str
    values: Array  # (step, point), NaN where missing; a grid's points run along its rows
    lat: Array  # a grid's axis, or each station's; NaN where it is not given
    lon: Array
    stations: list[str]  # or the names of indices; none for a grid
    tags: list[dict[str, str]]  # of each step, in lower case: t, s, l, m, c and the rest
    row: Array  # of each step, as an editor numbers it

    def tagged(self, tag: str) -> list[str]:
        """A tag's text at each step, such as 'm' for the member; empty where there is none."""
        return [tags.get(tag, "") for tags in self.tags]


class _Block(NamedTuple):
    line: int
    tags: dict[str, str]
    rows: dict[int, list[str]]


def is_cpt(head: str) -> bool:
    """Whether a file's first lines are CPT's."""
    return bool(re.search(r"^\W*(xmlns:cpt=|cpt:field=)", head, re.M))


def read_cpt(file: DataFile) -> dict[str, CptField]:
    """A text file's fields by name."""
    return parse_cpt("".join(text_lines(file)), file.label)


def parse_cpt(text: str, label: str) -> dict[str, CptField]:
    """The fields by name. A spreadsheet may have changed the tabs to commas or semicolons."""
    fields: dict[str, list[CptField]] = {}
    for block in _blocks(text):
        fields.setdefault(block.tags.get("field", ""), []).append(_field(block, label))
    if not fields:
        raise InputError(f"{label} has no line of CPT tags such as cpt:field=prcp; add it.")
    return {name: _joined(parts, label) for name, parts in fields.items()}


def days_spanned(texts: list[str], label: str) -> tuple[Array, Array]:
    """The first day of each time, such as 2001-01 or 1983-12/1984-02, and the day after its last.

    The end of a range leaves out what it shares with the start, as in 2001-01-11/20.
    """

    def date(parts: list[str]) -> np.datetime64:
        if len(parts) not in (2, 3) or len(parts[0]) != 4:
            raise ValueError
        return np.datetime64("-".join(part.zfill(2) for part in parts))

    edges = np.empty((2, len(texts)), "M8[D]")
    for at, text in enumerate(texts):
        start, _, end = (re.sub("T.*", "", x).strip().split("-") for x in text.partition("/"))
        try:
            first = date(start)
            last = (
                first
                if end == [""]
                else date(end if len(end[0]) == 4 else start[: -len(end)] + end)
            )
            # A season such as 1983-12/02 ends in the next year.
            edges[:, at] = first, last + (13 if last < first and len(start + end) == 3 else 1)
            if edges[1, at] <= edges[0, at]:
                raise ValueError
        except ValueError:
            raise InputError(
                f"{label}: '{text:.60}' is not a time like 2001-01 or 2001-06/09; correct it."
            ) from None
    return edges[0], edges[1]


def months_spanned(texts: list[str], label: str) -> tuple[Array, Array]:
    """The first month of each time, and its number of months: 0 unless they are whole."""
    first, after = days_spanned(texts, label)
    month, next_month = first.astype("M8[M]"), after.astype("M8[M]")
    whole = (month == first) & (next_month == after)
    return month.astype(int) + 12 * 1970, (next_month - month).astype(int) * whole


def _blocks(text: str) -> list[_Block]:
    blocks: list[_Block] = []
    for number, line in enumerate(text.split("\n"), 1):
        tags = {name.lower(): value.strip() for name, value in _TAG.findall(line)}
        if tags.keys() & {"field", "nrow", "t", "s", "m", "c"}:
            blocks.append(_Block(number, (blocks[-1].tags if blocks else {}) | tags, {}))
        elif blocks and not tags and line.strip(' \t,;"\x1a') and not re.match("#|.?xmlns:", line):
            mark = next((mark for mark in "\t;," if mark in line), None)
            blocks[-1].rows[number] = [x.strip() for x in line.replace('"', "").split(mark)]
    return [block for block in blocks if block.rows or block is blocks[-1]]


def _field(block: _Block, label: str) -> CptField:
    tags, (names, rows) = block.tags, _table(block, label)
    layout = [_AXES.get(tags.get(x, "").lower(), tags.get(x, "").lower()) for x in ("row", "col")]
    name, units = tags.get("field", ""), tags.get("units", "")
    steps = {number: cells for number, cells in rows.items() if not cells[0].startswith("cpt:")}
    if not steps:
        raise InputError(f"{label} has headings but no rows of data.")
    values = _numbers({number: cells[1:] for number, cells in steps.items()}, label)
    if (missing := read_number(tags.get("missing", ""), ".")) is not None:
        values[np.isclose(values, missing, rtol=1e-6)] = np.nan
    if layout in (["t", "station"], ["t", "index"]):
        given = {cells[0]: {number: cells[1:]} for number, cells in rows.items()}
        lat, lon = (
            _numbers(given.get(x, {0: [""] * len(names)}), label)[0] for x in ("cpt:Y", "cpt:X")
        )
        times = [tags | {"t": cells[0]} for cells in steps.values()]
        return CptField(name, units, values, lat, lon, names, times, np.array(list(steps)))
    if sorted(layout) != ["x", "y"]:
        raise InputError(
            f"{label} is not a CPT table of stations or indices by date, nor grids by date; "
            "save it from CPT as one of these."
        )
    if tags.get("nrow", str(len(steps))) != str(len(steps)):
        raise _no_whole_grid(label, block.line)
    lat = _numbers({number: cells[:1] for number, cells in steps.items()}, label)[:, 0]
    lon = _numbers({block.line + 1: names}, label)[0]
    if layout == ["x", "y"]:
        lat, lon, values = lon, lat, values.T
    if not ((np.abs(lat) <= 90).all() and (np.abs(lon) <= 360).all()):
        raise InputError(f"The grid of {label} is not in degrees of latitude and longitude.")
    return CptField(
        name, units, values.reshape(1, -1), lat, lon, [], [tags], np.array([block.line])
    )


def _table(block: _Block, label: str) -> tuple[list[str], dict[int, list[str]]]:
    """The columns' names, and the rows. The corner above the rows' labels may be left out."""
    (number, names), *rows = block.rows.items() or [(block.line, [])]
    names = [name for name in names if name]
    count = block.tags.get("ncol", str(len(names)))
    names = names[1:] if count == str(len(names) - 1) else names
    if count != str(len(names)) or not names:
        raise InputError(
            f"{label}, row {number} names {len(names)} columns, but cpt:ncol is {count}; "
            "correct one of them."
        )
    width = len(names) + 1
    rows = [row for row in rows if not re.match(r"cpt:(?![XY]\b)", row[1][0])]
    for number, cells in rows:
        if len(cells) < width or any(cells[width:]):
            raise InputError(
                f"{label}, row {number} has {len(cells)} cells under {width} headings; "
                "give each row a cell for each heading."
            )
    return names, {number: cells[:width] for number, cells in rows}


def _numbers(rows: dict[int, list[str]], label: str) -> Array:
    try:
        return np.array(list(rows.values()), float)
    except ValueError:
        mark = max(decimal_marks(text for cells in rows.values() for text in cells), default=".")

    def number(row: int, text: str) -> float:
        if is_gap(text) or is_trace(text):
            return np.nan if is_gap(text) else 0
        if (value := read_number(normalize("NFKC", text), mark)) is None:
            raise InputError(f"{label}, row {row}: '{text:.60}' is not a number; correct it.")
        return value

    return np.array([[number(row, text) for text in cells] for row, cells in rows.items()], float)


def _joined(parts: list[CptField], label: str) -> CptField:
    first = parts[0]
    for part in parts:
        same = part.stations == first.stations and all(
            np.array_equal(one, other, equal_nan=True)
            for one, other in ((part.lat, first.lat), (part.lon, first.lon))
        )
        if not same:
            raise _no_whole_grid(label, part.row[0])
        for tag in ("units", "z"):
            if part.tags[0].get(tag) != first.tags[0].get(tag):
                raise InputError(
                    f"{label} gives {first.name} with several cpt:{tag}; keep one in a file."
                )
    return replace(
        first,
        values=np.vstack([part.values for part in parts]),
        tags=[tags for part in parts for tags in part.tags],
        row=np.concatenate([part.row for part in parts]),
    )


def _no_whole_grid(label: str, row: int) -> InputError:
    return InputError(
        f"{label}, row {row} has no whole grid: it is cut short or differs from the first; "
        "download the file again."
    )
