"""Monthly climate indices, as NOAA's CPC and PSL lay them out. Light enough for the Snakefile."""

import math
import re
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from ktarma.core.errors import InputError
from ktarma.core.files import PathLike
from ktarma.core.months import NAMES, format_month, month_of
from ktarma.data.files.encodings import text_encoding

_AO = "monthly.ao.index.b50.current.ascii"
_NAO = "norm.nao.monthly.b5001.current.ascii"
CPC_NAMES = {
    "AO": (_AO, f"{_AO}.table"),
    "NAO": (_NAO, f"{_NAO}.table"),
    "SOI": ("soi",),
    **dict.fromkeys(("NINO1+2", "NINO3", "NINO4", "NINO3.4"), ("sstoi.indices",)),
    "ONI": ("oni.ascii", "oni.data"),
    "RONI": ("roni.ascii",),
}
# Running means that are dated on their middle month, and by how many months they are known later.
_CENTRED = {"ONI": 1, "RONI": 1, "TNI": 2}
_SEASONS = ["DJF", "JFM", "FMA", "MAM", "AMJ", "MJJ", "JJA", "JAS", "ASO", "SON", "OND", "NDJ"]
_MISSING_BELOW = -90
_LARGEST_INDEX = 15
_MAX_BYTES = 5_000_000
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(E[-+]?\d+)?")
_BLANK = ("", "NA", "NAN", "N/A")

Line = tuple[int, list[str]]
Noting = Callable[[str, str], object]  # takes a finding, and what was done about it
Entry = tuple[int, int, str]  # line number, month, value as written


def find_index_file(path: PathLike, index: str) -> Path:
    """`path` itself, or the file under CPC's name in that folder (the longest, if several)."""
    if (path := Path(path)).is_file():
        return path
    names = _cpc_names(index)
    if not path.is_dir():
        raise InputError(f"{path} does not exist; set the path of the {index} file or its folder.")
    found = [file for file in sorted(path.iterdir()) if file.is_file() and _saved_as(file) in names]
    if not found:
        raise InputError(f"{path} has no {index} file; save it there as {' or '.join(names)}.")
    return max(found, key=lambda file: max(read_index(file, index)))


def read_index(path: PathLike, index: str, note: Noting | None = None) -> dict[int, float]:
    """The index by the month in which it is known; missing months are absent.

    A file in PSL's layout may hold any index. A centred mean is delayed, and `note` is told.
    """
    path = find_index_file(path, index)
    lines = _lines(path)
    if index not in CPC_NAMES or _is_psl(lines) or _is_seasons(lines):
        return read_any_index(path, index, note)
    words = {word for _, fields in lines for word in fields}
    _check_identity(path, index, words)
    if index == "SOI":
        entries = _table(path, _standardized(path, lines))
    elif index.startswith("NINO"):
        entries = _nino(path, lines, index)
    elif all(len(fields) <= 3 for _, fields in _data(path, lines)):
        entries = _list(path, _data(path, lines), width=3, column=2)
    else:
        entries = _table(path, lines)
    return _delayed(_values(path, index, entries), index, note)


def is_index_file(head: str) -> bool:
    """Whether a file's first lines are in PSL's layout, or in that of CPC's ONI."""
    lines = _numbered(head[:2000].upper())
    return _is_psl(lines) or _is_seasons(lines)


def read_any_index(path: Path, name: str, note: Noting | None) -> dict[int, float]:
    """From a file that `is_index_file`, whatever its index is called."""
    lines = _lines(path)
    if _is_seasons(lines):
        (_, headings), *rows = lines
        for number, row in rows:
            if len(row) != len(headings) or row[0] not in _SEASONS or not _is_data(row[1:]):
                raise InputError(f"{path}, line {number} is not a season, a year and its values.")
        entries = [(at, month_of(int(x[1]), _SEASONS.index(x[0]) + 1), x[-1]) for at, x in rows]
        name = "ONI" if "TOTAL" in headings else "RONI"
        return _delayed(_values(path, name, entries), name, note)
    if not _is_psl(lines):
        _cpc_names(name)
    # After the years comes the code for a missing value, and then notes.
    end = next((at for at, (_, x) in enumerate(lines) if at and len(x) < 3), len(lines))
    code = [float(x) for _, row in lines[end : end + 1] for x in row[:1] if _NUMBER.fullmatch(x)]
    entries = _table(path, lines[1:end])
    entries = [
        x
        for x in entries
        if not (_NUMBER.fullmatch(x[2]) and any(abs(float(x[2]) - y) < 0.011 for y in code))
    ]
    titles = [row[0] for _, row in lines[end + 1 : end + 2]]
    known = next(filter(centred_by, [name, path.name, *titles]), name)
    return _delayed(_values(path, name, entries, math.inf), known, note)


def _is_psl(lines: list[Line]) -> bool:
    span, row = ([fields for _, fields in lines[:2]] + [[], []])[:2]
    return len(span) == 2 and len(row) == 13 and span[0] == row[0] and _is_data(span[1:])


def _is_seasons(lines: list[Line]) -> bool:
    return bool(lines) and lines[0][1][:2] == ["SEAS", "YR"] and lines[0][1][-1] == "ANOM"


def centred_by(name: str) -> int:
    """The months of the future that an index of this name holds."""
    return max((_CENTRED.get(word, 0) for word in re.findall("[A-Z]+", name.upper())), default=0)


def delay_of(name: str, values: Sequence[float] | Any, note: Noting | None) -> int:
    """The months by which a series is known later than it is dated. `note` is told of any doubt."""
    if (months := centred_by(name)) and note:
        note(
            f"{name} is a centred mean of {2 * months + 1} months, so it holds the future",
            f"delayed by {months} month{'s' * (months > 1)}",
        )
    elif note and looks_centred(values):
        note(
            f"{name} looks like a running mean, which holds the future if it is centred",
            "used as dated; if it is centred, add half its width to its lag",
        )
    return months


def warn(finding: str, action: str) -> None:
    warnings.warn(f"{finding}: {action}.", stacklevel=2)


def _delayed(values: dict[int, float], name: str, note: Noting | None) -> dict[int, float]:
    delay = delay_of(name, (), note)
    return {month + delay: value for month, value in values.items()}


def looks_centred(values: Sequence[float] | Any) -> bool:
    """Whether consecutive months look like a running mean over 3, 5 or 7 of them.

    Such a mean gives the second differences a correlation of −0.5 at the lag of its width. Values
    cannot show whether it is centred or trails, so this is a reason to warn, not to delay.
    """
    import numpy as np

    curvature = np.diff(np.asarray(values, float), 2)
    count = np.count_nonzero(~np.isnan(curvature))
    if count < 120:
        return False
    for month in range(12):  # the seasonal cycle is smooth too
        same = curvature[month::12]
        same -= np.nansum(same) / max(np.count_nonzero(~np.isnan(same)), 1)
    limit = -max(0.2, 5.5 / math.sqrt(count)) * np.nansum(curvature**2)
    is_rough = np.nansum(curvature**2) > 1e-12 * np.nansum(np.square(values))
    return bool(
        is_rough and any(np.nansum(curvature[lag:] * curvature[:-lag]) < limit for lag in (3, 5, 7))
    )


def _cpc_names(index: str) -> tuple[str, ...]:
    if index not in CPC_NAMES:
        raise InputError(f"'{index}' is not a NOAA index; use one of {', '.join(CPC_NAMES)}.")
    return CPC_NAMES[index]


def _saved_as(path: Path) -> str:
    return path.name.lower().removesuffix(".txt")  # browsers add .txt


def _lines(path: Path) -> list[Line]:
    try:
        if path.stat().st_size > _MAX_BYTES:
            raise InputError(f"{path} is too large to be a monthly index; check the path.")
        text = path.read_text(encoding=text_encoding(path), errors="replace").upper()
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}).") from error
    if re.search(r"<(!DOCTYPE|HTML|HEAD|BODY)", text):
        raise InputError(f"{path} is a web page, not an index file; download it again as text.")
    return _numbered(text)


def _numbered(text: str) -> list[Line]:
    text = text.replace("−", "-").replace("\x1a", "").replace("\ufeff", "")
    lines = [(number, _fields(line)) for number, line in enumerate(text.splitlines(), 1)]
    return [(number, fields) for number, fields in lines if fields and fields[0][:1] != "#"]


def _fields(line: str) -> list[str]:
    if ";" in line:
        fields = line.replace(",", ".").split(";")
    elif re.match(r'\s*"?\w+"?\s*,', line):
        fields = line.split(",")
    elif re.fullmatch(r"[^\t ]+(\t[^\t ]*)+\s*", line):
        fields = line.replace(",", ".").split("\t")
    else:
        # In the fixed-width files -999.9 touches its neighbours.
        fields = re.sub(r"(?<=\d)-", " -", line).split()
    fields = [field.strip().strip('"') for field in fields]
    while fields and not fields[-1]:
        fields.pop()
    return fields


def _check_identity(path: Path, index: str, words: set[str]) -> None:
    """AO and NAO files look alike, so only their names can tell them apart."""
    if words & {"TAHITI", "STANDARDIZED"}:
        holds = ["SOI"]
    elif any(word in CPC_NAMES and word.startswith("NINO") for word in words):
        holds = [name for name in CPC_NAMES if name.startswith("NINO")]
    else:
        holds = [name for name, files in CPC_NAMES.items() if _saved_as(path) in files]
    if holds and index not in holds:
        raise InputError(
            f"{path} holds {', '.join(holds)}, not {index}; use CPC's {CPC_NAMES[index][0]}."
        )


def _is_data(fields: list[str]) -> bool:
    return bool(re.fullmatch(r"(18|19|20|21)\d\d", fields[0]))


def _data(path: Path, lines: list[Line]) -> list[Line]:
    """The lines that start with a year; any other line of numbers is damage."""
    for number, fields in lines:
        if not _is_data(fields) and 2 * sum(map(bool, map(_NUMBER.fullmatch, fields))) > len(
            fields
        ):
            raise InputError(f"{path}, line {number} does not start with a year; fetch it again.")
    return [line for line in lines if _is_data(line[1])]


def _standardized(path: Path, lines: list[Line]) -> list[Line]:
    starts = [at for at, (_, fields) in enumerate(lines) if "STANDARDIZED" in fields]
    if not starts:
        raise InputError(
            f"{path} has no table headed STANDARDIZED (the ANOMALY table is on another scale); "
            "use the whole of CPC's soi file."
        )
    rest = lines[starts[0] + 1 :]
    ends = [at for at, (_, fields) in enumerate(rest) if "ANOMALY" in fields]
    return rest[: ends[0]] if ends else rest


def _table(path: Path, lines: list[Line]) -> list[Entry]:
    calendar = [name.upper() for name in NAMES]
    for number, fields in lines:
        named = [field[:3] for field in fields if field[:3] in calendar]
        if len(named) == 12 and named != calendar:
            raise InputError(f"{path}, line {number}: put the months in order, from January.")
    rows = _data(path, lines)
    last_year = max((fields[0] for _, fields in rows), default="")
    entries = []
    for number, (year, *values) in rows:
        if len(values) > 12 or (len(values) < 12 and year != last_year):
            raise InputError(
                f"{path}, line {number} has {len(values)} values for {year}, not 12; "
                "use CPC's monthly file as it is served."
            )
        entries += [(number, month_of(int(year), at), text) for at, text in enumerate(values, 1)]
    return entries


def _list(path: Path, rows: list[Line], width: int, column: int) -> list[Entry]:
    for number, fields in rows:
        if len(fields) != width or not re.fullmatch(r"0?[1-9]|1[0-2]", fields[1]):
            raise InputError(
                f"{path}, line {number} is not {width} fields that start with a year and a month; "
                "use CPC's monthly file as it is served."
            )
    return [(number, month_of(int(row[0]), int(row[1])), row[column]) for number, row in rows]


def _nino(path: Path, lines: list[Line], index: str) -> list[Entry]:
    for _, header in lines:
        if index in header[:-1] and header[header.index(index) + 1].startswith("ANOM"):
            return _list(path, _data(path, lines), len(header), header.index(index) + 1)
    raise InputError(f"{path} has no {index} column followed by ANOM; use CPC's sstoi.indices.")


def _values(
    path: Path, index: str, entries: list[Entry], largest: float = _LARGEST_INDEX
) -> dict[int, float]:
    values: dict[int, float] = {}
    for number, month, text in entries:
        if text in _BLANK or (_NUMBER.fullmatch(text) and float(text) < _MISSING_BELOW):
            continue
        if not _NUMBER.fullmatch(text) or abs(float(text)) > largest:
            raise InputError(
                f"{path}, line {number}: '{text}' cannot be a value of {index}; "
                "use CPC's monthly file as it is served."
            )
        if values.setdefault(month, float(text)) != float(text):
            raise InputError(
                f"{path}, line {number} gives {format_month(month)} a second value; keep one."
            )
    if not values:
        raise InputError(f"{path} holds no {index} values; download it again.")
    return dict(sorted(values.items()))
