"""ERA5 monthly means: few CDS requests, split into one stored file a field and year."""

import logging
from collections import defaultdict
from collections.abc import Collection, Sequence

from ktarma.core.errors import InputError
from ktarma.data.download.era5_files import (
    Area,
    Field,
    FieldYear,
    field_years,
    is_final,
    is_lacking,
)
from ktarma.data.download.faults import Outage
from ktarma.data.download.options import Options
from ktarma.data.download.store import Download, Holdings, Store
from ktarma.data.variables import SHORT_NAMES

log = logging.getLogger(__name__)

FIRST_YEAR = 1940


def fetch_year(
    year: int,
    *,
    fields: Sequence[Field],
    area: Area,
    first_month: int,
    last_month: int,
    options: Options,
    refresh: bool = False,
    refetch: Collection[int] = (),
) -> list[Download]:
    """The year's files in the order of `fields`, or none until each has a published month.

    If the CDS has to be asked, it is asked for all that the study (`first_month` to
    `last_month`) lacks, so that the calls for other years find their files. `refresh` and
    `refetch` likewise cover the whole study, so one call with them is enough.
    """
    years = sorted({year, *range(first_month // 12, last_month // 12 + 1)})
    if years[0] < FIRST_YEAR:
        raise InputError(
            f"ERA5 begins in {FIRST_YEAR}, so it has no {years[0]}; start the period later, "
            "or remove the era5 entries from `covariates`."
        )

    def wanted(files: list[FieldYear], holdings: Holdings) -> list[FieldYear]:
        return [
            file
            for file in files
            if file.year in refetch
            or is_lacking(file, holdings, last_month)
            or (refresh and not is_final(file, holdings))
        ]

    store = Store(options.folder)
    own, study = field_years([year], fields, area), field_years(years, fields, area)
    concerned = study if refresh or refetch else own
    if wanted(concerned, _look_up(store, concerned)):
        # One workspace for every study and area, because the CDS rejects parallel requests.
        with store.workspace("era5") as scratch:
            before = _look_up(store, study)
            if wanted(concerned, before):
                # cdsapi and xarray take a second to import, and most calls need neither.
                from ktarma.data.download.era5_request import fetch_files

                store.report_lost(before)
                try:
                    for batch in _batches(wanted(study, before)):
                        fetch_files(batch, store, scratch, options, last_month)
                except Outage as outage:
                    last = _whole(field_years([year - 1], fields, area), before)
                    _attach_copy(outage, own, _look_up(store, own), before, last)
                    raise
    records = _whole(own, _look_up(store, own))
    if own and not records:
        log.info("ERA5 had not published %d when it was last asked; an update asks again.", year)
    return records


def _look_up(store: Store, files: list[FieldYear]) -> Holdings:
    return store.look_up(file.name for file in files)


def _whole(files: list[FieldYear], holdings: Holdings) -> list[Download]:
    """All of the files or none: a reader would take one that is late for a wrong variable."""
    if any(file.name not in holdings.good for file in files):
        return []
    return [holdings.good[file.name] for file in files]


def _attach_copy(
    outage: Outage, own: list[FieldYear], holdings: Holdings, study: Holdings, last: list[Download]
) -> None:
    if copy := _whole(own, holdings):
        outage.with_copy(copy, study.good.values())
    elif not own:
        outage.with_copy([], study.good.values())
    elif not holdings.lost:
        outage.with_new_year(own[0].year, [], last)
        if all(file.name in holdings.notes for file in own):  # known to be unpublished
            outage.with_copy([], last)


def _batches(files: list[FieldYear]) -> list[list[FieldYear]]:
    """One request a dataset, and one for each variable whose short name is not known."""
    batches = defaultdict(list)
    for file in files:
        alone = None if file.variable in SHORT_NAMES else file.variable
        batches[file.level is None, alone].append(file)
    return list(batches.values())
