"""C3S's seasonal forecasts from the CDS: few requests, kept as one ensemble mean for each start."""

import logging
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ktarma.core.errors import InputError
from ktarma.core.months import format_month, format_months, month_of
from ktarma.data.download import clock
from ktarma.data.download.options import Options
from ktarma.data.download.run_files import Area, Shelf, start_of
from ktarma.data.download.store import Download, Store

log = logging.getLogger(__name__)

DATASET = "seasonal-monthly-single-levels"
# Earlier runs are hindcasts, which have fewer members. A newer system's hindcasts go on to 2024.
FIRST_FORECAST = month_of(2017, 1)
LEADS = 6
MARGIN = 2  # degrees, so that every cell has points on all sides
MOST_VALUES = 50_000_000  # of members in one reply
# Months after which a start that the CDS lacks is no longer asked for.
SETTLED = 3
NO_DATA = re.compile(r"no ?data|valid combination|available yet", re.IGNORECASE)


class Centre(NamedTuple):
    system: str  # the default
    members: int = 64  # at most
    first_year: int = 1993
    day: int = 10  # of the month, on which its run is published


CENTRES = {
    "ecmwf": Centre("51", 51, 1981, 6),
    "bom": Centre("2", 121),
    "cmcc": Centre("4"),
    "dwd": Centre("22"),
    "eccc": Centre("5"),
    "jma": Centre("4", 155),
    "meteo_france": Centre("9"),
    "ncep": Centre("2", 124),
    "ukmo": Centre("610"),
}


def fetch_runs(
    *,
    model: str,
    system: str | int | None = None,
    area: Area,
    first_month: int,
    last_month: int | None,
    options: Options,
    refresh: bool = False,
) -> list[Download]:
    """A file for each start from `first_month` to `last_month` that this one system has."""
    centre = re.sub(r"[ -]", "_", model.lower())
    if centre not in CENTRES:
        raise InputError(f"C3S has no centre '{model}'; set `model` to {', '.join(CENTRES)}.")
    system = CENTRES[centre].system if system is None else str(system)
    if not system.isdecimal():
        raise InputError(f"A C3S `system` is a number, such as 51, and not '{system}'.")
    store = Store(options.folder)
    shelf = Shelf(store, "c3s", f"{centre}_{system}", area, first_month, last_month)
    if refresh or not shelf.is_filled(shelf.holdings()):
        # ERA5's workspace, because the CDS rejects an account's parallel requests.
        with shelf.filling("era5") as scratch:
            _Visit(shelf, centre, system, scratch, options).fill()
    return shelf.records(shelf.holdings())


class _Visit:
    """One pass of requests, for the runs that the shelf lacks."""

    def __init__(
        self, shelf: Shelf, centre: str, system: str, scratch: Path, options: Options
    ) -> None:
        self.shelf, self.scratch, self.options = shelf, scratch, options
        self.centre, self.system = centre, system
        self.service = f"C3S's {centre} system {system}"
        holdings = shelf.holdings()
        shelf.store.report_lost(holdings)
        self.stored = set(map(start_of, holdings.good))
        # The starts that the CDS lacked, each with the month in which it was asked.
        self.absent: dict[str, int] = shelf.noted(holdings).get("absent", {})

    def fill(self) -> None:
        *_, first_year, day = CENTRES[self.centre]
        published = clock.this_month() - (clock.today().day < day)
        # Whole years, since a request is for every pair of its years and months.
        first = 12 * max(self.shelf.first // 12, first_year)
        starts = range(first, min(12 * (self.shelf.last // 12) + 11, published) + 1)
        self._ask(start for start in starts if format_month(start) not in self.absent)
        if starts and not self.stored:
            self.shelf.note(absent={})
            raise InputError(
                f"The CDS has no runs of {self.service} from {format_months(starts)}; "
                "check `system` against the dataset's download form."
            )
        # A young system's hindcasts appear month by month, just ahead of its forecasts, and
        # whatever year they end in.
        newest = {start % 12: start for start in sorted(self.stored)}
        had = {start % 12 for start in self.stored if start < FIRST_FORECAST}
        self._ask(
            start
            for start in starts
            if start % 12 not in had
            and self.absent.get(format_month(start), published) < newest.get(start % 12, 0)
        )
        if published in starts and max(self.stored) <= published - SETTLED:
            log.warning(
                "%s has no run after %s; if the centre has replaced it, set `system`.",
                self.service,
                format_month(max(self.stored)),
            )

    def _ask(self, starts: Iterable[int]) -> None:
        blocks = _blocks(start for start in starts if start not in self.stored)
        north, west, south, east = self._area()
        most = MOST_VALUES // (
            LEADS * CENTRES[self.centre].members * (north - south + 1) * (east - west + 1)
        )
        most = most - most % 12 or 1  # whole years, or single starts
        for block in blocks:
            # cdsapi takes a second to import, and most calls need no request.
            from ktarma.data.download.cds import in_parts

            for at in range(0, len(block), most):
                in_parts(block[at : at + most], self._fetch)

    def _area(self) -> list[int]:
        north, west, south, east = self.shelf.area
        west, east = (west - MARGIN, east + MARGIN) if east - west < 355 else (-180, 180)
        return [min(north + MARGIN, 90), west, max(south - MARGIN, -90), east]

    def _request(self, starts: Sequence[int]) -> dict[str, Any]:
        return {
            "originating_centre": self.centre,
            "system": self.system,
            "variable": ["total_precipitation"],
            "product_type": ["monthly_mean"],
            "year": sorted({str(start // 12) for start in starts}),
            "month": sorted({f"{start % 12 + 1:02d}" for start in starts}),
            "leadtime_month": [str(lead + 1) for lead in range(LEADS)],
            "area": self._area(),
            "data_format": "netcdf",
        }

    def _fetch(self, starts: Sequence[int]) -> None:
        from ktarma.data.download.cds import CdsJob, InvalidRequest, JobFailed

        request, reply = self._request(starts), self.scratch / "reply"
        job = CdsJob(
            DATASET,
            request,
            self.shelf.store,
            self.options,
            service=self.service,
            setting="forecasts",
        )
        log.info("Asking for the runs of %s from %s.", self.service, format_months(starts))
        try:
            job.download(reply)
        except (JobFailed, InvalidRequest) as error:
            if not NO_DATA.search(str(error)):
                raise
        else:
            try:
                runs = self.shelf.read(reply)
            except InputError as error:
                job.forget()
                cause = str(error).replace(str(reply), "the reply").partition(";")[0]
                raise job.outage(cause) from None
            for start in runs.held_starts.tolist():
                if start not in self.stored:
                    self.shelf.add(runs, start, self.scratch, job.source)
                    self.stored.add(start)
            job.forget()
        if lacking := [start for start in starts if start not in self.stored]:
            log.info("%s has no runs from %s.", self.service, format_months(lacking))
            now = clock.this_month()
            self.absent |= {format_month(start): now for start in lacking if start <= now - SETTLED}
            self.shelf.note(absent=self.absent)


def _blocks(starts: Iterable[int]) -> list[list[int]]:
    """The starts in groups that are each some years by some months, the hindcasts first."""
    by_year = defaultdict(list)
    for start in starts:
        by_year[start // 12].append(start)
    blocks: dict[object, list[int]] = defaultdict(list)
    for year in by_year.values():
        blocks[year[0] < FIRST_FORECAST, tuple(start % 12 for start in year)] += year
    return list(blocks.values())
