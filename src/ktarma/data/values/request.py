"""What a caller wants from a set of files."""

from dataclasses import dataclass, field

from ktarma.core.periods import Period
from ktarma.data.field import Findings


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
