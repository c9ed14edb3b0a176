"""NOAA's ERSST v6: the whole record from PSL, and then each new month from NCEI.

The store keeps one small file of box means, in the user's cache, so that all studies share it.
"""

import logging
import os
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np

from ktarma.core.errors import InputError
from ktarma.core.months import format_month
from ktarma.data.download import clock
from ktarma.data.download.faults import Fault, Outage
from ktarma.data.download.options import Options
from ktarma.data.download.store import CannotSave, Download, Holdings, Store, saving
from ktarma.data.field import Note
from ktarma.data.ocean import FIRST, LAT, LON, Ocean, read_ocean

log = logging.getLogger(__name__)

SERVICE = "ERSST v6"
WHOLE_URL = "https://downloads.psl.noaa.gov/Datasets/noaa.ersst.v6"
MONTHS_URL = (
    "https://www.ncei.noaa.gov/data/sea-surface-temperature-extended-reconstructed/v6/access"
)
NAME = "ersst/v6_boxes_1.nc"  # the last number is the version of this file's format
LARGEST_WHOLE, LARGEST_MONTH = 500_000_000, 5_000_000
DUE_DAY = 3  # on which last month appears
REVISED = 2  # so many of the newest months are rewritten
REWRITTEN = 0.02  # °C; a greater change in an older month means that years have been rewritten
LONGEST_DELAY = 12  # months; a first copy that ends earlier was cut off
# To connect, and between bytes: someone without a network must not be kept waiting.
PATIENCE_SECONDS = (3, 10)

_DEFAULTS = Options(
    **dict.fromkeys(("folder", "imd_url", "noaa_url", "cds_url", "chirps_url", "nmme_url"), ""),
    attempts=4,
    backoff_seconds=15,
    deadline_seconds=900,
    cds_deadline_hours=0,
)


def ersst(options: Options | None = None, last_month: int | None = None) -> Ocean:
    """The stored ERSST, after fetching what is due. Months after `last_month` are never due.

    If NOAA cannot be reached, a note says how old the ocean is. With no store either, an
    InputError follows within seconds.
    """
    try:
        (record,) = fetch_ocean(options=options or _DEFAULTS, last_month=last_month)
    except Outage as outage:
        if not outage.copy:
            raise
        ocean = read_stored(outage.copy[0].path)
        ends = f"The ocean ends in {format_month(ocean.last)}."
        log.warning("%s %s", outage.sentence(), ends)
        return replace(
            ocean, notes=(*ocean.notes, Note("sst", "all", "all", outage.sentence(), ends))
        )
    return read_stored(record.path)


def read_stored(path: str | Path) -> Ocean:
    """The store's file, under the product's name."""
    ocean = read_ocean(path)
    return replace(ocean, facts={**ocean.facts, "source": SERVICE, "format": "downloaded"})


def cache_folder(options: Options) -> Path:
    """The store that a user's studies share."""
    if options.cache_folder:
        return Path(options.cache_folder).expanduser()
    cache = Path(os.environ.get("XDG_CACHE_HOME", ""))
    return (cache if cache.is_absolute() else Path.home() / ".cache") / "ktarma"


def fetch_ocean(
    *,
    options: Options,
    last_month: int | None = None,
    optional: bool = False,
    refresh: bool = False,
) -> list[Download]:
    """The store's file. If the ocean is `optional`, a study may go on without any."""
    store = Store(cache_folder(options))
    holdings = store.look_up([NAME])
    if not refresh and _is_current(holdings, last_month):
        return [holdings.good[NAME]]
    try:
        with store.workspace("ersst") as scratch:
            holdings = store.look_up([NAME])
            if not refresh and _is_current(holdings, last_month):
                return [holdings.good[NAME]]
            store.report_lost(holdings)
            stored = holdings.good.get(NAME)
            ocean = _Visit(scratch, options).updated(read_ocean(stored.path) if stored else None)
            with saving(scratch / "boxes.nc"):
                _write(scratch / "boxes.nc", ocean)
            source = " and ".join(_urls(options))
            record = store.add(NAME, scratch / "boxes.nc", source=source, provisional=False)
            store.note({NAME: {"last": ocean.last, "asked": str(clock.today())}})
            return [record]
    except (Outage, CannotSave) as error:
        outage = error
        if not isinstance(outage, Outage):  # The cache may be read-only, as in a container.
            cause = f"the folder {store.folder} cannot be written"
            advice = "check its space and permissions, or set downloads.cache_folder"
            outage = Outage(SERVICE, _urls(options)[1], cause, advice)
        outage.with_copy(holdings.good.values())
        raise outage.or_without() if optional else outage from None


def _is_current(holdings: Holdings, last_month: int | None) -> bool:
    """Whether the store has the newest month that is due, or NOAA was asked for it today."""
    if NAME not in holdings.good or not (noted := holdings.notes.get(NAME)):
        return False
    due = clock.this_month() - (1 if clock.today().day >= DUE_DAY else 2)
    asked_today = date.fromisoformat(noted["asked"]) == clock.today()
    return asked_today or noted["last"] >= min(due, last_month or due)


def _urls(options: Options) -> tuple[str, str]:
    whole = options.ersst_url or os.environ.get("KTARMA_ERSST_URL") or WHOLE_URL
    months = options.ersst_months_url or os.environ.get("KTARMA_ERSST_MONTHS_URL") or MONTHS_URL
    return whole.rstrip("/"), months.rstrip("/")


class _Visit:
    """One pass over the two servers. Either alone is enough for a first copy."""

    def __init__(self, scratch: Path, options: Options) -> None:
        self.scratch, self.options, self.answered = scratch, options, False
        self.whole_url, self.months_url = _urls(options)

    def updated(self, stored: Ocean | None) -> Ocean:
        recent = clock.this_month() - LONGEST_DELAY
        ocean, whole = stored, None
        if stored is None or stored.last < recent:
            ocean = (whole := self._whole(recent)) or stored
        first = FIRST if ocean is None else ocean.last - REVISED
        try:
            months = self._months(first, recent if ocean is None else ocean.last)
        except Fault as fault:
            if whole is not None:
                return whole
            advice = "try again later, or fetch sst.mnmean.nc by hand and give its path as `sst`"
            raise Outage(SERVICE, self.months_url, fault, advice) from None
        if ocean is None:
            return Ocean(FIRST, months)
        if whole is None and (np.abs(months[0] - ocean.values[first - FIRST]) > REWRITTEN).any():
            ocean = self._whole(first)
            if ocean is None:  # The change stays unmended, so that the next update sees it too.
                ocean, first, months = stored, first + 1, months[1:]
        assert ocean is not None
        return Ocean(FIRST, np.concatenate([ocean.values[: first - FIRST], months]))

    def _whole(self, through: int) -> Ocean | None:
        log.info("Fetching %s, up to 90 MB, once for all your studies.", SERVICE)
        try:
            return self._fetch(f"{self.whole_url}/sst.mnmean.nc", LARGEST_WHOLE, FIRST, through)
        except Fault as fault:
            log.info("%s could not be fetched from %s because %s.", SERVICE, self.whole_url, fault)
            return None

    def _months(self, first: int, through: int) -> np.ndarray:
        """From `first` to the newest, which is `through` or later."""
        from ktarma.data.download.transfer import Progress

        progress, months = Progress(), []
        for month in range(first, max(clock.this_month(), through + 1)):
            progress.count(f"{SERVICE}: {format_month(month)}", month - first, through - month)
            url = f"{self.months_url}/ersst.v6.{format_month(month).replace('-', '')}.nc"
            try:
                months.append(self._fetch(url, LARGEST_MONTH, month, month).values[0])
            except Fault as fault:
                if fault.status == 404 and month > through:
                    break
                raise
        return np.array(months)

    def _fetch(self, url: str, largest: int, first: int, through: int) -> Ocean:
        from ktarma.data.download.transfer import Fetcher

        path, options = self.scratch / url.rpartition("/")[2], self.options
        if not self.answered:
            pause = min(options.backoff_seconds, 0.5)
            options = replace(options, attempts=min(options.attempts, 2), backoff_seconds=pause)
        fetcher = Fetcher(SERVICE, options, largest, PATIENCE_SECONDS)

        def attempt() -> Ocean:
            fetcher.whole(url, path)
            try:
                ocean = read_ocean(path)
            except InputError:
                raise Fault("the reply was not a grid of sea-surface temperature") from None
            finally:
                path.unlink()
            if ocean.first != first or ocean.last < through or ocean.notes:
                raise Fault(f"the reply lacked some months up to {format_month(through)}")
            return ocean

        ocean = fetcher.retry(attempt)
        self.answered = True
        return ocean


def _write(path: Path, ocean: Ocean) -> None:
    from ktarma.data.formats.netcdf import new_grid

    time = np.arange(len(ocean.values)), f"months since {format_month(ocean.first)}-01"
    with new_grid(path, {"time": time}, LAT, LON) as file:
        file.title = f"NOAA's {SERVICE}, as means of 4-degree boxes"
        sst = file.createVariable("sst", "f4", ("time", "lat", "lon"))
        sst.units = "degC"
        sst[:] = np.where(np.isnan(ocean.values), np.nan, ocean.values.round(3))
