"""NOAA CPC's monthly AO, NAO and SOI files. Light to import: the Snakefile does."""

import logging
from pathlib import Path

from ktarma.core.errors import InputError
from ktarma.core.months import format_month
from ktarma.data.download import clock
from ktarma.data.download.faults import Fault, Outage
from ktarma.data.download.options import Options
from ktarma.data.download.store import Download, Store
from ktarma.data.indices import read_index

log = logging.getLogger(__name__)

PATHS = {
    "AO": "/products/precip/CWlink/daily_ao_index/monthly.ao.index.b50.current.ascii",
    "NAO": "/products/precip/CWlink/pna/norm.nao.monthly.b5001.current.ascii",
    "SOI": "/data/indices/soi",
}
# The files are about 20 kB.
LARGEST_BYTES = 1_000_000
# A first copy that ends more months ago than this was cut off.
LONGEST_DELAY = 24


def fetch_index(index: str, *, options: Options, refresh: bool = False) -> list[Download]:
    if index not in PATHS:
        raise InputError(
            f"'{index}' is not one of the NOAA indices that can be fetched ({', '.join(PATHS)}); "
            "fetch its file by hand and set the covariate's path."
        )
    store, name = Store(options.folder), f"noaa/{Path(PATHS[index]).name}"
    stored = store.look_up([name]).good.get(name)
    if stored and not refresh:
        return [stored]
    with store.workspace(f"noaa-{index}") as scratch:
        holdings = store.look_up([name])
        store.report_lost(holdings)
        stored = holdings.good.get(name)
        if stored and not refresh:
            return [stored]
        from ktarma.data.download.transfer import Fetcher

        url, partial = options.noaa_url.rstrip("/") + PATHS[index], scratch / Path(name).name
        fetcher = Fetcher(f"NOAA's {index} index", options, LARGEST_BYTES)
        held = read_index(Path(stored.path), index) if stored else {}
        log.info("Fetching %s.", fetcher.what)
        try:
            fetcher.retry(lambda: _check(fetcher.whole(url, partial), index, held))
        except Fault as fault:
            advice = "try again later, or fetch the file by hand and set the covariate's path"
            outage = Outage(fetcher.what, url, fault, advice)
            raise outage.with_copy(holdings.good.values()) from None
        return [store.add(name, partial, source=url, provisional=False)]


def _check(partial: Path, index: str, held: dict[int, float]) -> None:
    try:
        values = read_index(partial, index)
    except InputError:
        raise Fault("the reply was not a table of that index") from None
    # Lines have one width, and -1.2 cut from -1.2345 would read as a number.
    *_, before_last, unended = [b"", *partial.read_bytes().split(b"\n")]
    if unended.strip() and len(unended.rstrip()) < len(before_last.rstrip()):
        raise Fault("the reply was cut off within a line")
    if len(values) < len(held):
        raise Fault(f"the reply had {len(values)} months, fewer than the {len(held)} stored")
    if max(values) < max(held, default=clock.this_month() - LONGEST_DELAY):
        raise Fault(f"the reply was cut off after {format_month(max(values))}")
