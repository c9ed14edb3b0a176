"""IMD's 0.25° rainfall: a final file a year, or provisional daily files until that exists.

A day or two that a month lacks are filled with the mean of its other days, in files of their own.
"""

import calendar
import logging
import re
from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from ktarma.core.errors import InputError
from ktarma.core.months import month_of
from ktarma.data.download import clock
from ktarma.data.download.faults import Fault, Outage
from ktarma.data.download.options import Options
from ktarma.data.download.store import Download, Store, saving
from ktarma.data.download.transfer import Progress, retry, transfer

log = logging.getLogger(__name__)

YEAR_PATH = "/cmpg/Griddata/rainfall.php"
DAY_PATH = "/cmpg/Realtimedata/Rainfall/rain.php"
FIRST_YEAR = 1901
CELLS = 129 * 135
# Over twice the wettest day ever measured.
IMPOSSIBLE_MM = 5000
ADVICE = "try again later, or fetch the files by hand and set rainfall.path to their folder"

MOST_FILLED = 2
# For so long IMD may still publish a day, or revise it.
WEEK = timedelta(days=7)
SEA = -999


class _Empty(Fault):
    """IMD's way of saying that it has no such file, and sometimes a passing fault."""


def fetch_year(
    year: int,
    *,
    options: Options,
    last_month: int,
    refresh: bool = False,
    refetch: Collection[int] = (),
) -> list[Download]:
    """The year's final file, or else its daily files up to the end of `last_month`."""
    today = clock.today()
    if not FIRST_YEAR <= year <= today.year:
        raise InputError(
            f"IMD's rainfall runs from {FIRST_YEAR} to {today.year}, so it has no {year}; "
            "change the study's period."
        )
    store, again = Store(options.folder), year in refetch
    stored = _Year(store, year, last_month)
    if again or stored.needs_imd(refresh):
        with store.workspace(f"imd-{year}") as scratch:
            # Another study may have fetched it while this one waited.
            stored = _Year(store, year, last_month)
            if again or stored.needs_imd(refresh):
                try:
                    _fetch(stored, scratch, options, refresh, again)
                except Fault as fault:
                    outage = Outage("IMD's rainfall", options.imd_url, fault, ADVICE, part=year)
                    raise _Year(store, year, last_month).attach_copy(outage) from None
        stored = _Year(store, year, last_month)
    return stored.records()


class _Year:
    """What the store holds of one year."""

    def __init__(self, store: Store, year: int, last_month: int) -> None:
        self.store, self.year = store, year
        self.name, self.note_key = f"imd/ind{year}_rfp25.grd", f"imd/daily/{year}"
        self.yearly = store.look_up([self.name])
        self.final = self.yearly.good.get(self.name)
        days = (date(year, 1, 1) + timedelta(n) for n in range(365 + calendar.isleap(year)))
        today = clock.today()
        self.days = [day for day in days if day < today and month_of(year, day.month) <= last_month]
        self.daily = store.look_up([] if self.final else map(day_name, self.days))
        good = self.daily.good
        self.held = {day: good[day_name(day)] for day in self.days if day_name(day) in good}
        note = self.yearly.notes.get(self.note_key, {})
        self.asked_through = date.fromisoformat(note.get("asked_through", "1900-01-01"))
        self.unchecked = set(map(date.fromisoformat, note.get("unchecked", [])))
        self.was_fetched = bool(note)

    def needs_imd(self, refresh: bool) -> bool:
        if self.final:
            return False
        is_behind = bool(self.days) and self.asked_through < self.days[-1]
        return bool(refresh or is_behind or self.yearly.lost or self.daily.lost)

    def may_be_revised(self, day: date) -> bool:
        """Whether a stored day was in the last week of what was fetched with it."""
        if day > self.asked_through:  # left by a run that stopped
            return self.held[day].fetched_on < min(day + WEEK, clock.today())
        return day > self.asked_through - WEEK or day in self.unchecked

    def records(self) -> list[Download]:
        if self.final:
            return [self.final]
        return with_filled_days(self.store, self.held, self.asked_through)

    def attach_copy(self, outage: Outage) -> Outage:
        """A first download that broke off is no copy to go on with."""
        if self.yearly.lost:
            return outage
        if self.final:
            return outage.with_copy([self.final])
        last = _Year(self.store, self.year - 1, month_of(self.year, 1))
        before = [last.final] if last.final else list(last.held.values())
        if self.was_fetched:
            return outage.with_copy(self.records(), dated_by=self.held.values() or before)
        return outage.with_new_year(self.year, self.records(), before)


def _fetch(stored: _Year, scratch: Path, options: Options, refresh: bool, again: bool) -> None:
    year, this_year = stored.year, clock.today().year
    stored.store.report_lost(stored.yearly)
    if year < this_year:
        try:
            return _fetch_final(stored, scratch, options)
        except Fault as fault:
            if stored.final or year < this_year - 1 or fault.wait:
                raise
            if not isinstance(fault, _Empty):
                if stored.was_fetched:  # The daily files may be there while the archive is not.
                    _fetch_days(stored, scratch, replace(options, attempts=1), refresh, again)
                raise
            log.info("IMD's archive does not have %d yet, so its daily files are used.", year)
    _fetch_days(stored, scratch, options, refresh, again)


def _fetch_final(stored: _Year, scratch: Path, options: Options) -> None:
    year = stored.year
    what, url = f"IMD's rainfall for {year}", options.imd_url.rstrip("/") + YEAR_PATH
    partial = scratch / Path(stored.name).name

    def attempt() -> None:
        if not _receive(url, str(year), partial, 365 + calendar.isleap(year), what, options):
            raise _Empty("the reply was empty")

    log.info("Fetching %s.", what)
    # An empty reply is retried even for last year: mistaking it costs 365 requests.
    retry(attempt, what=what, options=options)
    stored.store.add(stored.name, partial, source=f"{url} rain={year}", provisional=False)


def _fetch_days(stored: _Year, scratch: Path, options: Options, refresh: bool, again: bool) -> None:
    """A day that fails is passed over, as long as IMD still answers for another."""
    store, held = stored.store, dict(stored.held)
    store.report_lost(stored.daily)
    lacking = [day for day in stored.days if day not in held]
    lost = [day for day in lacking if day_name(day) in stored.daily.lost]
    new = [day for day in lacking if day > stored.asked_through]
    revised = [day for day in held if again or ((refresh or new) and stored.may_be_revised(day))]
    wanted = sorted({*(lacking if refresh else new + lost), *revised})

    fault, got, progress = None, set[date](), Progress()
    for done, day in enumerate(wanted):
        progress.count(f"IMD's daily rainfall: at {day}", done, len(wanted) - done)
        # A gap that was there last time has had its retries.
        is_old_gap = day not in (*new, *lost, *revised)
        tries = replace(options, attempts=1) if is_old_gap and got else options
        try:
            if record := _fetch_day(day, store, scratch, tries):
                held[day] = record
                got.add(day)
            elif day in lost:
                store.give_up(day_name(day))
        except Fault as error:
            other = max({*held} - {day} or {*stored.days} - {day}, default=None)
            if error.wait or other is None or not _answers(other, scratch, options):
                raise
            log.warning("IMD's rainfall for %s is passed over because %s.", day, error)
            if not is_old_gap:
                fault = Fault(f"for {day} {error}")
    if new and len(revised) > 1 and not got and not fault:
        raise Fault("every reply was empty, even for days that it had served")
    if absent := [day for day in stored.days if day not in held]:
        log.warning("IMD has no daily file for these days; updates ask again: %s.", _spans(absent))
    if stored.days:
        unchecked = sorted(map(str, (stored.unchecked | {*revised}) - got))
        through = max(stored.asked_through, stored.days[-1])
        store.note({stored.note_key: {"asked_through": str(through), "unchecked": unchecked}})
    if fault:
        raise fault


def _fetch_day(day: date, store: Store, scratch: Path, options: Options) -> Download | None:
    what, key = f"IMD's rainfall for {day}", f"{day:%d%m%Y}"
    url, partial = options.imd_url.rstrip("/") + DAY_PATH, scratch / Path(day_name(day)).name
    if retry(lambda: _receive(url, key, partial, 1, what, options), what=what, options=options):
        return store.add(day_name(day), partial, source=f"{url} rain={key}", provisional=True)
    return None


def _answers(day: date, scratch: Path, options: Options) -> bool:
    url = options.imd_url.rstrip("/") + DAY_PATH
    try:
        _receive(url, f"{day:%d%m%Y}", scratch / "probe", 1, "IMD's rainfall", options)
    except Fault:
        return False
    return True


def _receive(
    url: str, key: str, partial: Path, day_count: int, what: str, options: Options
) -> bool:
    """Transfer and check a grid; False if the reply holds no rainfall at all."""
    expected = 4 * CELLS * day_count
    size = transfer(url, partial, what=what, largest=expected, options=options, form={"rain": key})
    if size == 0:
        return False
    if size != expected:
        raise Fault(f"the reply had {size:,} bytes instead of {expected:,}")
    rain = np.fromfile(partial, "<f4").reshape(day_count, CELLS)
    measured = rain >= 0
    # Every day has sea in it; a stray wild value is left for the reader to report.
    wild = np.count_nonzero(np.abs(rain) > IMPOSSIBLE_MM)
    if measured.all(axis=1).any() or wild > rain.size / 1000:
        raise Fault("the reply had the right size but was not a rainfall grid")
    return bool(measured.any())


def _spans(days: list[date]) -> str:
    members, step = set(days), timedelta(1)
    starts = [day for day in days if day - step not in members]
    ends = [day for day in days if day + step not in members]
    return ", ".join(f"{a}" if a == b else f"{a} to {b}" for a, b in zip(starts, ends, strict=True))


def day_name(day: date) -> str:
    return f"imd/daily/rain_ind0.25_{day:%y_%m_%d}.grd"


def _filled_name(day: date) -> str:
    return f"imd/filled/rain_ind0.25_{day:%y_%m_%d}_filled.grd"


def filled_days(paths: Iterable[Path]) -> dict[int, list[date]]:
    """The filled days among some stored files, by month."""
    days = defaultdict(list)
    for path in sorted(set(paths)):
        if found := re.fullmatch(r"rain_ind0\.25_(\d\d)_(\d\d)_(\d\d)_filled\.grd", path.name):
            day = date(2000 + int(found[1]), int(found[2]), int(found[3]))
            days[month_of(day.year, day.month)].append(day)
    return dict(days)


def with_filled_days(store: Store, held: dict[date, Download], asked: date) -> list[Download]:
    """The `held` days in order, and the filled ones. IMD was asked for all days up to `asked`."""
    records = dict(held)
    for year, month in {(day.year, day.month) for day in held}:
        days = [date(year, month, n + 1) for n in range(calendar.monthrange(year, month)[1])]
        gaps = [day for day in days if day not in held]
        if 0 < len(gaps) <= MOST_FILLED and gaps[-1] <= asked and gaps[-1] + WEEK < clock.today():
            mean = _mean([held[day] for day in days if day in held])
            records |= {day: _keep(store, day, mean) for day in gaps}
    return [records[day] for day in sorted(records)]


def _mean(days: list[Download]) -> bytes:
    rain = np.array([np.fromfile(day.path, "<f4") for day in days], float)
    return np.where((rain >= 0).all(axis=0), rain.mean(axis=0), SEA).astype("<f4").tobytes()


def _keep(store: Store, day: date, content: bytes) -> Download:
    name = _filled_name(day)
    stored = store.look_up([name]).good.get(name)
    if stored and Path(stored.path).read_bytes() == content:
        return stored
    with store.workspace("imd-filled") as scratch:
        partial = scratch / Path(name).name
        with saving(partial):
            partial.write_bytes(content)
        source = f"the mean of IMD's other days of {day:%Y-%m}"
        return store.add(name, partial, source=source, provisional=True)
