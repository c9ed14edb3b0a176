"""A model's runs in the store: one small file for each start, which is never replaced."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ktarma.core.errors import InputError
from ktarma.core.months import format_month, parse_month
from ktarma.data.download import clock
from ktarma.data.download.faults import Outage
from ktarma.data.download.store import Download, Holdings, Store, saving

if TYPE_CHECKING:
    from ktarma.data.forecasts.runs import Runs

Area = tuple[float, float, float, float]  # north, west, south, east


class Shelf:
    """The runs of one model over one area, and a study's bounds on their starts."""

    def __init__(
        self, store: Store, service: str, model: str, area: Area, first: int, last: int | None
    ) -> None:
        north, west, south, east = area
        east += 360 * (east < west)
        # Whole degrees, so that studies of nearly the same area share their files.
        self.area = math.ceil(north), math.floor(west), math.floor(south), math.ceil(east)
        self.store, self.model = store, model
        self.first, self.last = first, clock.this_month() if last is None else last
        corners = "N{}_W{}_S{}_E{}".format(*self.area)
        self._folder = f"{service}/{model}/{corners}"

    def name(self, start: int) -> str:
        return f"{self._folder}/{format_month(start)}.nc"

    def holdings(self) -> Holdings:
        """Of all the starts, also those beyond the bounds."""
        names = (name for name in self.store.recorded() if name.startswith(f"{self._folder}/"))
        return self.store.look_up(sorted(names))

    def within(self, start: int) -> bool:
        return self.first <= start <= self.last

    def lost(self, holdings: Holdings) -> set[int]:
        return set(filter(self.within, map(start_of, holdings.lost)))

    def records(self, holdings: Holdings) -> list[Download]:
        return [record for name, record in holdings.good.items() if self.within(start_of(name))]

    def noted(self, holdings: Holdings) -> dict[str, Any]:
        return dict(holdings.notes.get(self._folder, {}))

    def note(self, **facts: Any) -> None:
        self.store.note({self._folder: self.noted(self.store.look_up([])) | facts})

    def is_filled(self, holdings: Holdings) -> bool:
        """Whether a finished fetch has covered the bounds, and nothing has been lost since."""
        spans = self.noted(holdings).get("filled", [])
        covered = any(first <= self.first and self.last <= last for first, last in spans)
        return covered and not self.lost(holdings)

    @contextmanager
    def filling(self, topic: str) -> Iterator[Path]:
        """A workspace. After an outage a study may go on, unless it has half its hindcasts."""
        with self.store.workspace(topic) as scratch:
            spans = self.noted(self.store.look_up([])).get("filled", [])
            try:
                yield scratch
            except Outage as outage:
                if any(first <= self.first for first, _ in spans):
                    outage.with_copy(self.records(self.holdings()))
                raise
            for start in self.lost(self.holdings()):
                self.store.give_up(self.name(start))
            others = [span for span in spans if not all(map(self.within, span))]
            self.note(filled=[*others, [self.first, self.last]])

    def read(self, path: Path, margin: float = 0) -> "Runs":
        """The area's part of a file from the service, and so many degrees around it."""
        # The readers take a second to import, and most calls need none.
        import numpy as np

        from ktarma.data.field import Cells
        from ktarma.data.forecasts.reading import read_runs

        north, west, south, east = map(float, self.area)
        north, south = min(north + margin, 90), max(south - margin, -90)
        west, east = (west - margin, east + margin) if east - west + 2 * margin < 360 else (0, 360)
        # Along the diagonal: two corners alone would not say which way round the globe.
        cells = Cells.at(np.linspace(south, north, 721), np.linspace(west, east, 721))
        runs = read_runs([path], variable=None, units=None, cells=cells)
        if (runs.variable, runs.length) != ("rain", 1):
            raise InputError(f"{path} holds no forecast of each month's rain; fetch it again.")
        return runs

    def add(self, runs: "Runs", start: int, scratch: Path, source: str) -> None:
        from ktarma.data.forecasts.stored import write_run

        partial = scratch / "run.nc"
        with saving(partial):
            write_run(partial, runs, start, self.model)
        self.store.add(self.name(start), partial, source=source, provisional=False)


def start_of(name: str) -> int:
    return parse_month(Path(name).stem)
