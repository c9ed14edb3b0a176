"""CHIRPS v3 monthly rainfall for a region: final months, and preliminary ones until then."""

import logging
import re
from collections.abc import Collection
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ktarma.core.errors import InputError
from ktarma.core.months import format_month, format_months, month_of
from ktarma.data.download import clock
from ktarma.data.download.chirps_files import NORTH, Window, read_month, stem, write_month
from ktarma.data.download.faults import Fault, Outage
from ktarma.data.download.options import Options
from ktarma.data.download.store import Download, Store
from ktarma.data.download.transfer import PAUSE_SECONDS, Pace, Part, Progress, retry, transfer_part

log = logging.getLogger(__name__)

FIRST_YEAR = 1981
FINAL_PATH = "/monthly/global/cogs/{}.cog"
PRELIMINARY_PATH = "/prelim/monthly/global/tifs/{}.tif"
# An uncompressed file has 69 MB, and 92 MB with overviews.
LARGEST_BYTES = 150_000_000
# A month is due days after it ends. One that is still absent after this many is a fault.
LONGEST_DELAY = 3
ADVICE = "try again later, or fetch the files by hand and set rainfall.path to their folder"


def fetch_year(
    year: int,
    *,
    area: tuple[float, ...],
    first_month: int,
    last_month: int,
    options: Options,
    refresh: bool = False,
    refetch: Collection[int] = (),
) -> list[Download]:
    """A file for each published month of the year within `first_month` to `last_month`."""
    if min(year, first_month // 12) < FIRST_YEAR:
        raise InputError(
            f"CHIRPS begins in {FIRST_YEAR}, so it has no {min(year, first_month // 12)}; "
            "start the period later."
        )
    store, window, again = Store(options.folder), Window.around(area), year in refetch
    study = range(first_month, min(last_month + 1, clock.this_month()))
    stored = _Year(store, window, year, study)
    if stored.wanted(refresh, again):
        if max(area[0], -area[2]) > NORTH:
            log.warning("CHIRPS ends at 60°, so the region's cells beyond that have no rain.")
        with store.workspace(f"chirps-{year}") as scratch:
            # Another study may have fetched it while this one waited.
            stored = _Year(store, window, year, study)
            try:
                _fetch(stored, stored.wanted(refresh, again), scratch, options, again)
            except Fault as fault:
                outage = Outage("CHIRPS", options.chirps_url, fault, ADVICE, part=year)
                raise _Year(store, window, year, study).attach_copy(outage) from None
        stored = _Year(store, window, year, study)
    return list(stored.held.values())


def preliminary_month(path: Path) -> int | None:
    found = re.fullmatch(r"chirps-v3\.0\.(\d{4})\.(\d\d)\.prelim\.nc", path.name)
    return month_of(int(found[1]), int(found[2])) if found else None


class _Year:
    """What the store holds of one year of a study."""

    def __init__(self, store: Store, window: Window, year: int, study: range) -> None:
        self.store, self.window, self.year, self.study = store, window, year, study
        self.months = [month for month in study if month // 12 == year]
        self.holdings = store.look_up(
            window.name(month, final) for month in self.months for final in (True, False)
        )
        self.held: dict[int, Download] = {}
        self.lost = set()
        for month in self.months:
            # A lost final month is fetched again, and its preliminary file does not stand in.
            for name in (window.name(month, True), window.name(month, False)):
                if name in self.holdings.lost:
                    self.lost.add(month)
                    break
                if name in self.holdings.good:
                    self.held[month] = self.holdings.good[name]
                    break
        self.note_key = f"{window.folder}/{year}"
        self.note = self.holdings.notes.get(self.note_key, {})
        self.absent = set(self.note.get("absent", []))

    def wanted(self, refresh: bool, again: bool) -> list[int]:
        def is_wanted(month: int) -> bool:
            if month in self.held:
                return again or (refresh and self.held[month].provisional)
            return refresh or month in self.lost or month not in self.absent

        return list(filter(is_wanted, self.months))

    def attach_copy(self, outage: Outage) -> Outage:
        """A first download that broke off is no copy to go on with."""
        if self.lost:
            return outage
        last = _Year(self.store, self.window, self.year - 1, self.study).held.values()
        unasked = self.wanted(refresh=False, again=False)
        recent = self.year >= clock.today().year - 1
        if not unasked or (recent and self.note and unasked[0] > self.note["asked_through"]):
            return outage.with_copy(self.held.values(), dated_by=last if recent else ())
        return outage.with_new_year(self.year, self.held.values(), last)


def _fetch(stored: _Year, wanted: list[int], scratch: Path, options: Options, again: bool) -> None:
    store, window = stored.store, stored.window
    if not wanted:
        return
    store.report_lost(stored.holdings)
    recorded = store.recorded()
    others = [m for m in stored.study if m // 12 != stored.year]
    left = len(wanted) + sum(window.name(month, True) not in recorded for month in others)
    log.info("Fetching CHIRPS for %s.", format_months(wanted))
    absent, progress = stored.absent - set(wanted), Progress()
    for done, month in enumerate(wanted):
        progress.count(f"CHIRPS: at {format_month(month)}", done, left - done)
        held = stored.held.get(month)
        if _fetch_month(stored, month, True, scratch, options):
            continue
        if window.name(month, True) in recorded:
            raise Fault(f"its final file for {format_month(month)} is gone", passing=False)
        if held and not again:
            continue
        if not _fetch_month(stored, month, False, scratch, options) and not held:
            absent.add(month)
            if month in stored.lost:
                store.give_up(window.name(month, False))
    overdue = [m for m in absent & set(wanted) if m < clock.this_month() - LONGEST_DELAY]
    # A wrong address has no month at all, and must not be remembered as a gap in the record.
    if not overdue or set(stored.months) - absent:
        through = max(stored.note.get("asked_through", 0), *stored.months)
        store.note({stored.note_key: {"asked_through": through, "absent": sorted(absent)}})
    if overdue:
        raise Fault(f"it has no file for {format_months(overdue)}", passing=False)
    if absent:
        log.info("CHIRPS has not published %s yet.", format_months(absent))


def _fetch_month(stored: _Year, month: int, final: bool, scratch: Path, options: Options) -> bool:
    """False if the server has no such file."""
    store, window = stored.store, stored.window
    path = (FINAL_PATH if final else PRELIMINARY_PATH).format(stem(month))
    url, name = options.chirps_url.rstrip("/") + path, window.name(month, final)
    what = f"CHIRPS for {format_month(month)}"
    try:
        rain = retry(lambda: _read(url, stored, scratch, what, options), what=what, options=options)
    except Fault as fault:
        if fault.status == 404:
            return False
        raise
    if held := stored.held.get(month):
        before = read_month(Path(held.path))
        if held.provisional != final and np.array_equal(before, rain, equal_nan=True):
            return True
        if np.isnan(rain).all() and not np.isnan(before).all():
            raise Fault(f"its file for {format_month(month)} had no value in the region")
    partial = scratch / Path(name).name
    write_month(partial, rain, window, month, final)
    store.add(name, partial, source=url, provisional=not final)
    return True


def _read(url: str, stored: _Year, scratch: Path, what: str, options: Options) -> NDArray:
    # tifffile and its codecs are slow to import, and most calls need neither.
    from ktarma.data.download.chirps_tiff import RemoteFile, read_window

    pace, buffer = Pace(stored.store, url), scratch / "range"

    def get(span: range) -> Part:
        with pace.turn():
            return transfer_part(
                url,
                buffer,
                span,
                what=what,
                largest=LARGEST_BYTES,
                options=options,
                redirect_pause=PAUSE_SECONDS,
            )

    return read_window(RemoteFile(get, buffer), stored.window)
