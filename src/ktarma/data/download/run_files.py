"""A model's runs in the store: one small file for each start, which is never replaced."""

import math
from abc import ABC, abstractmethod
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ktarma.core.errors import InputError
from ktarma.core.months import format_month, parse_month
from ktarma.data.download import clock
from ktarma.data.download.era5_files import Area, area_name
from ktarma.data.download.faults import Outage
from ktarma.data.download.options import Options
from ktarma.data.download.store import Download, Holdings, Store, saving

if TYPE_CHECKING:
    from ktarma.data.forecasts.runs import Runs


class Shelf(ABC):
    """The stored runs of one model over one area. Each service says how to `fill` it."""

    def __init__(
        self, source: str, model: str, area: Area, first: int, last: int | None, options: Options
    ) -> None:
        north, west, south, east = area
        east += 360 * (east < west)
        # Whole degrees, so that studies of nearly the same area share their files.
        self.area = math.ceil(north), math.floor(west), math.floor(south), math.ceil(east)
        self.store, self.model, self.options = Store(options.folder), model, options
        self.first, self.last = first, clock.this_month() if last is None else last
        self._folder = f"{source}/{model}/{area_name(self.area)}"

    @abstractmethod
    def fill(self) -> None:
        """One pass over the server, for the runs that are not `stored`."""

    def fetch(self, topic: str, refresh: bool) -> list[Download]:
        """The runs within the study's bounds, after fetching any that may be lacking."""
        self._look()
        spans = self.noted.get("filled", [])
        if refresh or self._lost or not any(a <= self.first and self.last <= b for a, b in spans):
            with self.store.workspace(topic) as self.scratch:
                self.store.report_lost(self._look())
                spans = self.noted.get("filled", [])
                try:
                    self.fill()
                except Outage as outage:  # A study may go on, unless it has half its hindcasts.
                    if any(first <= self.first for first, _ in spans):
                        outage.with_copy(self._records())
                    raise
                self._look()
                for name in self._lost:
                    self.store.give_up(name)
                others = [span for span in spans if not all(map(self.within, span))]
                self.note(filled=[*others, [self.first, self.last]])
        return self._records()

    def _look(self) -> Holdings:
        """At all the starts, also those beyond the bounds."""
        names = (name for name in self.store.recorded() if name.startswith(f"{self._folder}/"))
        holdings = self.store.look_up(sorted(names))
        self.stored = {_start_of(name): record for name, record in holdings.good.items()}
        self._lost = [name for name in holdings.lost if self.within(_start_of(name))]
        self.noted: dict[str, Any] = holdings.notes.get(self._folder, {})
        return holdings

    def _records(self) -> list[Download]:
        return [self.stored[start] for start in sorted(filter(self.within, self.stored))]

    def within(self, start: int) -> bool:
        return self.first <= start <= self.last

    def note(self, **facts: Any) -> None:
        self.noted |= facts
        self.store.note({self._folder: self.noted})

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

    def add(self, runs: "Runs", start: int, source: str) -> None:
        from ktarma.data.forecasts.stored import write_run

        partial, name = self.scratch / "run.nc", f"{self._folder}/{format_month(start)}.nc"
        with saving(partial):
            write_run(partial, runs, start, self.model)
        self.stored[start] = self.store.add(name, partial, source=source, provisional=False)


def _start_of(name: str) -> int:
    return parse_month(Path(name).stem)
