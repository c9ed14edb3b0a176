"""Receipts: a study's record of which stored files it uses.

Snakemake deletes a job's outputs before the job runs, so a download job's output is a
receipt and never the download itself. An order holds `source`, `options` and the arguments of
that source's client.

Beside each receipt, a second file says whether an outage left it on an earlier copy. It is kept
apart because an outage changes the report, but none of the data.
"""

import logging
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from ktarma.core.errors import InputError
from ktarma.core.files import PathLike, read_json, write_json
from ktarma.data.download.faults import Outage
from ktarma.data.download.options import Options
from ktarma.data.download.store import Download, Store, saving

if TYPE_CHECKING:
    from ktarma.data.field import Note

log = logging.getLogger(__name__)
Order = dict[str, Any]

# The function to call, in the module that is named after the source.
CLIENTS = {
    "imd": "fetch_year",
    "chirps": "fetch_year",
    "era5": "fetch_year",
    "noaa": "fetch_index",
    "nmme": "fetch_runs",
    "c3s": "fetch_runs",
    "ersst": "fetch_ocean",
}
BY_YEAR = ("imd", "chirps", "era5")


def download(receipt: PathLike, order: Order) -> list[str]:
    """Fetch what the store lacks. Returns a sentence if an earlier copy has to do."""
    update = _Update([order])
    _write(receipt, update.fetch(receipt, order))
    return update.finish()


def refresh(orders: Sequence[tuple[str, Order]], refetch: Collection[int] = ()) -> list[str]:
    """Fetch what is new, and the years of `refetch` even if they are final.

    Only changed receipts are rewritten, so only their years are redone. Returns a sentence for
    each service that failed and whose earlier copy is used.
    """
    years = {order["year"] for _, order in orders if order["source"] in BY_YEAR}
    if unknown := sorted(set(refetch) - years):
        held = f"only {min(years)} to {max(years)}" if years else "nothing by the year"
        raise InputError(f"{unknown[0]} cannot be fetched again, as the study downloads {held}.")
    update = _Update([order for _, order in orders])
    try:
        for receipt, order in orders:
            records = update.refresh(receipt, order, refetch)
            if _content(receipt) != [(one.path, one.sha256, one.provisional) for one in records]:
                _write(receipt, records)
    finally:
        sentences = update.finish()
    return sentences


def stale_file(receipt: PathLike) -> str:
    return str(Path(receipt).with_suffix(".stale"))


def stale_sentences(files: Iterable[PathLike]) -> list[str]:
    """One for each service whose earlier copy is used, with its age."""
    return list({k: text for file in files for k, text in read_json(file).items()}.values())


class _Update:
    """One pass over some orders, which remembers the services that have failed."""

    def __init__(self, orders: Iterable[Order]) -> None:
        self._attempts: dict[str, int] = {}  # by source, once it has failed
        self._outages: dict[str, Outage] = {}  # by service
        self._era5_studies: list[Order] = []
        self._served: dict[PathLike, Outage | None] = {}  # by receipt
        for folder in {order["options"]["folder"] for order in orders}:
            Store(folder).tidy()

    def refresh(self, receipt: PathLike, order: Order, refetch: Collection[int]) -> list[Download]:
        if order["source"] == "era5":  # One request refreshes all of a study's years.
            study = order | {"year": None}
            if study in self._era5_studies:
                return self.fetch(receipt, order)
            self._era5_studies.append(study)
        more = {"refetch": refetch} if order["source"] in BY_YEAR else {}
        return self.fetch(receipt, order, refresh=True, **more)

    def fetch(
        self, receipt: PathLike, order: Order, refresh: bool = False, **more: Any
    ) -> list[Download]:
        source, options = order["source"], Options(**order["options"])
        options = replace(options, attempts=self._attempts.get(source, options.attempts))
        client = getattr(import_module(f"{__package__}.{source}"), CLIENTS[source])
        arguments = {key: value for key, value in order.items() if key != "source"}
        try:
            records = list(client(**arguments | {"options": options, "refresh": refresh}, **more))
        except Outage as outage:
            first = self._outages.setdefault(outage.service, outage)
            if outage.copy is None:
                raise (outage if options.attempts else first) from None
            first.copy_date = max(first.copy_date, outage.copy_date)
            self._attempts[source] = 0 if outage.leave_alone else min(options.attempts, 1)
            self._served[receipt] = first
            return outage.copy
        self._served[receipt] = None
        return records

    def finish(self) -> list[str]:
        """Record and log the outages that an earlier copy has bridged."""
        bridged: dict[str, str] = {}
        for receipt, outage in self._served.items():
            stale = {outage.service: outage.sentence()} if outage else {}
            bridged |= stale
            with suppress(OSError, ValueError):
                if read_json(stale_file(receipt)) == stale:
                    continue
            with saving(Path(stale_file(receipt))):
                write_json(stale_file(receipt), stale)
        sentences = list(bridged.values())
        for sentence in sentences:
            log.warning("%s", sentence)
        return sentences


def _write(receipt: PathLike, records: list[Download]) -> None:
    with saving(Path(receipt)):
        write_json(receipt, [asdict(record) for record in records])


def _content(receipt: PathLike) -> list[tuple[str, str, bool]] | None:
    """What a receipt says of the data, leaving out when and where they were fetched."""
    try:
        return [(each["path"], each["sha256"], each["provisional"]) for each in read_json(receipt)]
    except (OSError, ValueError, KeyError, TypeError):
        return None


def files_on_receipts(receipts: Iterable[PathLike]) -> list[Path]:
    paths = _paths(receipts)
    for path in paths:
        if not path.is_file():
            raise InputError(f"The download {path} is gone; `ktarma update` fetches it again.")
    return paths


def _paths(receipts: Iterable[PathLike]) -> list[Path]:
    return [Path(record["path"]) for receipt in receipts for record in read_json(receipt)]


class Marks(NamedTuple):
    provisional: frozenset[int]
    notes: list["Note"]


def marks(receipts: Iterable[PathLike], first: int = 0, last: int | None = None) -> Marks:
    """What the user should know of the downloaded rain from month `first` to `last`."""
    from ktarma.core.months import format_month, format_months
    from ktarma.data.download import chirps, imd
    from ktarma.data.field import Note

    def wanted(month: int) -> bool:
        return first <= month and (last is None or month <= last)

    paths = _paths(receipts)
    early = set(filter(wanted, filter(None, map(chirps.preliminary_month, paths))))
    notes = []
    if early:
        action = "used until an update finds the final month"
        notes.append(Note("rainfall", "all", format_months(early), "preliminary CHIRPS", action))
    filled = {month: days for month, days in imd.filled_days(paths).items() if wanted(month)}
    for month, days in filled.items():
        finding = f"IMD has no file for {' or '.join(map(str, days))}"
        action = "filled with the mean of the month's other days"
        notes.append(Note("rainfall", "all", format_month(month), finding, action))
    return Marks(frozenset({*early, *filled}), notes)
