"""What is wanted from a source, and the form that each ends in: monthly values by cell."""

import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ktarma.core.errors import InputError
from ktarma.core.months import format_months
from ktarma.core.periods import Period

Floats = NDArray[np.float64]
Ints = NDArray[np.integer]
UNNAMED = "series"  # the place of a file that names none
Topic = Literal["format", "variable", "step", "unit", "unit known from", "ignored"]


class Note(NamedTuple):
    """A row of the data-quality table: what was found, where, and what was done about it."""

    variable: str
    place: str
    months: str
    finding: str
    action: str


@dataclass(frozen=True)
class Cells:
    """Grid cells or places. Names are unique; coordinates are NaN where there are none."""

    name: NDArray[np.str_]
    lat: NDArray[np.float64]
    lon: NDArray[np.float64]

    @classmethod
    def at(cls, lat: NDArray[np.float64], lon: NDArray[np.float64]) -> "Cells":
        """Cells named after their centres, like 29.25N_79.5E, with longitudes in [-180, 180)."""
        lat = np.round(np.asarray(lat, float), 4)
        lon = np.round((np.asarray(lon, float) + 180) % 360 - 180, 4)
        names = [
            f"{abs(y):.7g}{'S' if y < 0 else 'N'}_{abs(x):.7g}{'W' if x < 0 else 'E'}"
            for y, x in zip(lat, lon, strict=True)
        ]
        return cls(np.array(names, dtype=str), lat, lon)

    @classmethod
    def named(cls, names: Sequence[str] | np.ndarray) -> "Cells":
        nowhere = np.full(len(names), np.nan)
        return cls(np.array(names, dtype=str), nowhere, nowhere)

    @classmethod
    def union(cls, sets: Iterable["Cells"]) -> "Cells":
        """From south-west to north-east and by name, with one spelling of each."""
        every = cls(*map(np.concatenate, zip(*((x.name, x.lat, x.lon) for x in sets), strict=True)))
        every = every[np.lexsort((np.char.lower(every.name), every.lon, every.lat))]
        return every[np.sort(np.unique(list(map(folded, every.name)), return_index=True)[1])]

    def positions_of(self, some: "Cells", label: str, tolerance: float) -> Ints:
        """By name, for places that are all here. `label` is their file's."""
        position = {folded(name): at for at, name in enumerate(self.name)}
        at = np.array([position[folded(name)] for name in some.name])
        east = (self.lon[at] - some.lon + 180) % 360 - 180
        if (moved := np.hypot(self.lat[at] - some.lat, east) > tolerance).any():
            raise InputError(
                f"{label} puts {some.name[moved][0]} at other coordinates than another file does; "
                "correct them, or give the places different names."
            )
        return at

    def __len__(self) -> int:
        return len(self.name)

    def __getitem__(self, which: NDArray | slice) -> "Cells":
        return Cells(self.name[which], self.lat[which], self.lon[which])


@dataclass(frozen=True)
class Field:
    """One variable over consecutive months from `first`; NaN marks a missing value."""

    first: int
    cells: Cells
    values: NDArray[np.float64]
    units: str
    provisional: frozenset[int] = frozenset()
    notes: tuple[Note, ...] = ()
    facts: Mapping[str, str] = field(default_factory=dict)  # how it was read; see `Findings.state`
    # Set for rain in seasonal totals. Each stands in its season's first month, amid NaN.
    season: Period | None = None

    @property
    def months(self) -> NDArray[np.int64]:
        return np.arange(self.first, self.first + len(self.values))

    @property
    def steps(self) -> slice:
        """The rows that can hold a value: all, or each season's first month."""
        if self.season is None:
            return slice(None)
        return slice(((self.season.first or 0) - self.first) % 12, None, 12)


def folded(name: str) -> str:
    """What the spellings of one name have in common."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".")


def listing(items: Iterable[object], most: int = 8) -> str:
    words = [str(item) for item in items]
    more = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + more


class Findings:
    """One note for each kind of finding, however many cells and months it touches."""

    def __init__(self) -> None:
        self._found: dict[tuple[str, str], tuple[set[int], set[str]]] = {}
        self._stated: dict[str, dict[str, None]] = {}

    def state(self, topic: Topic, fact: str) -> None:
        """Record how a file was read. Several files may each give their own answer."""
        self._stated.setdefault(topic, {})[fact] = None

    def facts(self) -> dict[str, str]:
        return {topic: listing(facts, most=3) for topic, facts in self._stated.items()}

    def add(
        self,
        finding: str,
        action: str,
        months: Iterable[int] = (),
        places: Sequence[str] | np.ndarray = (),
    ) -> None:
        all_months, all_places = self._found.setdefault((finding, action), (set(), set()))
        all_months.update(map(int, months))
        all_places.update(map(str, places))

    def notes(self, variable: str) -> tuple[Note, ...]:
        return tuple(
            Note(
                variable,
                listing(sorted(places), most=3) or "all",
                format_months(months) or "all",
                finding,
                action,
            )
            for (finding, action), (months, places) in self._found.items()
        )


@dataclass(frozen=True)
class Request:
    rain: bool  # rain is summed over a month's days and converted to mm; the rest is averaged
    variable: str | None
    first: int | None  # None for the first month that the files hold
    last: int | None  # None for the last
    units: str | None = None
    level: int | None = None
    season: Period | None = None
    found: Findings = field(default_factory=Findings)

    def months(self, last_held: int, first_held: int = 0) -> range:
        """The months wanted from files that hold `first_held` to `last_held`."""
        first = first_held if self.first is None else self.first
        return range(first, (last_held if self.last is None else self.last) + 1)

    @property
    def name(self) -> str:
        if self.rain:
            return "rainfall"
        return f"{self.variable}" + ("" if self.level is None else f" at {self.level} hPa")
