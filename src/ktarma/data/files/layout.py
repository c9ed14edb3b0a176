"""The setting `columns`: what is where in a table, as its owner says."""

import codecs
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ktarma.core.errors import InputError

TIMES = ("date", "year", "month", "day", "doy", "dekad", "pentad", "hour")
_SINGLE = (*TIMES, "lat", "lon", "variable")
_COLUMNS = (*_SINGLE, "place", "rain", "months", "days")
_OTHERS = ("sheet", "skip", "headings", "missing", "units", "encoding", "start", "step", "years")
_SPELLINGS = {"value": "rain", "station": "place", "time": "date", "name": "place"}
_KEY = re.compile(r"(?:^|[,;]\s*|\s+)([a-z_]+) *[=:]", re.IGNORECASE)
STEPS = {"hour": "h", "day": "D", "month": "M"}  # and NumPy's letters for them
_EXAMPLE = "year=1, month=2, rain=4, missing=999"


@dataclass(frozen=True)
class Layout:
    """Empty, it leaves everything to be found out."""

    columns: Mapping[str, Sequence[str | int]] = field(default_factory=dict, hash=False)
    sheet: str | None = None
    skip: int | None = None  # rows above the headings, blank ones too
    headings: int | None = None  # how many rows of them
    missing: tuple[str, ...] = ()
    units: str | None = None
    encoding: str | None = None
    start: str | None = None  # of a table without dates, with its step
    step: str | None = None
    years: str | None = None  # whether a water year is named for its start or its end

    @property
    def overrules_format(self) -> bool:
        return bool(self.columns or self.sheet) or (self.skip, self.headings) != (None, None)

    def positions(self, headings: Sequence[str], label: str) -> dict[str, list[int]]:
        """Each role's columns, from 0."""
        found = {
            role: [at for item in items for at in _positions(item, headings, label)]
            for role, items in self.columns.items()
        }
        every = [at for columns in found.values() for at in columns]
        if twice := [at for at in every if every.count(at) > 1]:
            raise InputError(f"`columns` names column {twice[0] + 1} of {label} twice.")
        for role, columns in found.items():
            needed = {"months": 12, "days": 31}.get(role, 1 if role in _SINGLE else len(columns))
            if len(columns) != needed:
                raise InputError(f"`columns` needs {needed} for {role}, not {len(columns)}.")
        return found


def parse_layout(given: str | Mapping[str, Any] | None) -> Layout:
    """From text such as 'year=1, month=2, rain=Chuva', or from a mapping of the same."""
    if isinstance(given, str):
        known = (*_COLUMNS, *_OTHERS, *_SPELLINGS)
        text = re.sub(r"^(--columns[ =]+)?(['\"])(.*)\2\.?$", r"\3", given.strip())
        keys = [m for m in _KEY.finditer(text) if m[1].lower() in known or m[0][-1] == "="]
        if text and (not keys or keys[0].start()):
            raise InputError(f"`columns` is '{given}'; write it like {_EXAMPLE}.")
        ends = [match.start() for match in keys[1:]] + [len(text)]
        given = {m[1]: text[m.end() : end].strip(" ,;") for m, end in zip(keys, ends, strict=False)}
    told = {_SPELLINGS.get(str(k).lower(), str(k).lower()): v for k, v in (given or {}).items()}
    for key, value in told.items():
        if key not in _COLUMNS + _OTHERS or value is None or value in ("", []):
            raise InputError(
                f"`columns` cannot have '{key}={value}'; write it like {_EXAMPLE}, with any of "
                f"{', '.join(_COLUMNS + _OTHERS)}."
            )
    lists = {
        key: list(x) if isinstance(x, list | tuple | range) else [x] for key, x in told.items()
    }
    others: dict[str, Any] = {key: str(told[key]) for key in _OTHERS if key in told}
    for key in others.keys() & {"skip", "headings"}:
        if not others[key].isdecimal():
            raise InputError(f"In `columns`, {key} is a number of rows, not '{others[key]}'.")
        others[key] = int(others[key])
    if ("start" in told) != ("step" in told) or others.get("step", "day") not in STEPS:
        raise InputError(f"In `columns`, start goes with a step of {' or '.join(STEPS)}.")
    if others.get("years", "starting") not in ("starting", "ending"):
        raise InputError(f"In `columns`, years are starting or ending, not '{others['years']}'.")
    try:
        codecs.lookup(others.get("encoding", "ascii"))
    except LookupError:
        raise InputError(f"In `columns`, '{told['encoding']}' is not an encoding.") from None
    codes = (re.split(r"\s*\+\s*|,\s+", str(x)) for x in lists.get("missing", ()))
    others["missing"] = tuple(y for x in codes for code in x for y in (code, *code.split()))
    return Layout({key: lists[key] for key in _COLUMNS if key in told}, **others)


def _positions(item: str | int, headings: Sequence[str], label: str) -> list[int]:
    """A number is a position if the table is that wide, and otherwise a heading."""
    text, names = str(item).strip().strip("\"'"), [heading.casefold() for heading in headings]
    span = re.fullmatch(r"(\d+)(?: ?- ?(\d+))?", text)
    if span and 1 <= int(span[1]) <= int(span[2] or span[1]) <= len(headings):
        return list(range(int(span[1]) - 1, int(span[2] or span[1])))
    for spellings in (names, [re.sub(r" *[(\[].*", "", name) for name in names]):
        if text.casefold() in spellings:
            return [spellings.index(text.casefold())]
    if len(parts := re.split(r"[+,]", text)) > 1:
        return [at for part in parts for at in _positions(part, headings, label)]
    has = ", ".join(heading[:40] for heading in headings[:20] if heading) or "no headings"
    raise InputError(
        f"{label} has no column '{text}', of its {len(headings)} ({has}); correct `columns`."
    )
