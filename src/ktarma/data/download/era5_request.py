"""Asking the CDS for some files of one dataset, and cutting each out of whatever it sends."""

import errno
import logging
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ktarma.core.errors import InputError
from ktarma.core.months import month_of
from ktarma.data.download import clock
from ktarma.data.download.cds import CdsJob, InvalidRequest, JobFailed, in_parts
from ktarma.data.download.era5_files import STEP, FieldYear
from ktarma.data.download.faults import Fault
from ktarma.data.download.options import Options
from ktarma.data.download.store import CannotSave, Download, Store, saving
from ktarma.data.download.transfer import Progress
from ktarma.data.files.kinds import identify, members
from ktarma.data.grids import netcdf
from ktarma.data.grids.layer import Layer, Offer, OpenFile
from ktarma.data.timesteps import month_start
from ktarma.data.variables import SHORT_NAMES

log = logging.getLogger(__name__)

SINGLE_LEVELS = "reanalysis-era5-single-levels-monthly-means"
PRESSURE_LEVELS = "reanalysis-era5-pressure-levels-monthly-means"
# A year that began longer ago than this cannot be wholly unpublished.
LONGEST_DELAY = timedelta(days=365)
# Until then, a refusal of a year that has just begun means that January is late.
LATE_JANUARY = timedelta(days=120)

FINAL, EARLY = "0001", "0005"
# ERA5T is replaced about two months after it appears.
EARLY_MONTHS = 3


def fetch_files(
    files: Sequence[FieldYear], store: Store, scratch: Path, options: Options, last_month: int
) -> None:
    def fetch(part: Sequence[FieldYear]) -> None:
        dataset = SINGLE_LEVELS if part[0].level is None else PRESSURE_LEVELS
        job = CdsJob(dataset, _request(part), store, options)
        try:
            job.download(scratch / "reply")
        except (JobFailed, InvalidRequest) as error:
            if not _may_be_unpublished(part, store):
                raise
            log.info("ERA5 has not published %d yet, it seems: %s", part[0].year, error)
            store.note({file.name: {"asked_through": last_month} for file in part})
            return
        try:
            _store_reply(scratch / "reply", part, store, job.source, last_month)
        except Fault as fault:
            job.forget()
            raise job.outage(f"the reply for {dataset} cannot be used: {fault}") from None
        job.forget()

    # Oldest first, so that a wrong variable is refused in a year that is surely published.
    in_parts(sorted(files, key=lambda file: file.year), fetch)


def _may_be_unpublished(files: Sequence[FieldYear], store: Store) -> bool:
    """Whether these are the first files of a young year, for fields that the CDS has served."""
    recorded = store.recorded()
    return all(
        date(file.year, 1, 1) >= clock.today() - LATE_JANUARY
        and file.name not in recorded
        and FieldYear(file.variable, file.level, file.year - 1, file.area).name in recorded
        for file in files
    )


def _store_reply(
    reply: Path, files: Sequence[FieldYear], store: Store, source: str, last_month: int
) -> None:
    holdings = store.look_up(file.name for file in files)
    only_level = len({file.level for file in files}) == 1
    notes: dict[str, Any] = {}
    progress, long_ago = Progress(), clock.today() - LONGEST_DELAY
    with open_reply(reply) as variables:
        for count, file in enumerate(files):
            progress.report(f"ERA5: {count} of {len(files)} files stored.")
            try:
                content = extract(variables, file, only_level=only_level)
            except Fault:
                if not _may_be_unpublished([file], store):
                    raise
                content = None
            stored = holdings.good.get(file.name)
            asked_through = last_month
            if content is not None:
                stored = _keep(content, file.name, stored, store, reply.parent, source)
                asked_through = max(last_month, *_months(content))
            elif file.name in holdings.lost or date(file.year, 1, 1) < long_ago:
                raise Fault(f"it has no month of {file.label} for {file.year}")
            final = stored is not None and not stored.provisional
            notes[file.name] = None if final else {"asked_through": asked_through}
    store.note(notes)


def _request(files: Sequence[FieldYear]) -> dict[str, Any]:
    """Whole years, so that a stored file does not depend on the study that asked for it."""
    request = {
        "product_type": ["monthly_averaged_reanalysis"],
        "variable": sorted({file.variable for file in files}),
        "year": sorted({str(file.year) for file in files}),
        "month": [f"{month:02d}" for month in range(1, 13)],
        "time": ["00:00"],
        "area": list(files[0].area),
        "data_format": "netcdf",
        "download_format": "unarchived",
    }
    if levels := sorted({file.level for file in files if file.level is not None}):
        request["pressure_level"] = [f"{level:g}" for level in levels]
    return request


def _keep(
    content: xr.Dataset,
    name: str,
    stored: Download | None,
    store: Store,
    scratch: Path,
    source: str,
) -> Download:
    """Store `content`, unless the stored file says the same or more."""
    final = list(content["expver"].values) == [FINAL] * 12
    if stored:
        old = xr.load_dataset(stored.path, engine="netcdf4")
        if old.equals(content):
            return stored
        if not _months(old) <= _months(content) or not (final or stored.provisional):
            log.warning("The CDS reply lacks months that %s has, so that file is kept.", name)
            return stored
    partial = scratch / "field.nc"
    time_encoding = {"units": "seconds since 1970-01-01", "dtype": "int64"}
    with saving(partial):
        content.to_netcdf(partial, engine="netcdf4", encoding={"valid_time": time_encoding})
    return store.add(name, partial, source=source, provisional=not final)


def _months(content: xr.Dataset) -> set[int]:
    return {month_of(time.year, time.month) for time in content.indexes["valid_time"]}


@contextmanager
def open_reply(path: Path) -> Iterator[list[Offer]]:
    """The reply's gridded variables, unread."""
    with closing(OpenFile()) as opened:
        offers = []
        try:
            files = members(identify(path), path.with_name("members"))
            offers = [x for f in files if f.kind == "netcdf" for x in netcdf.offers(f, opened)]
        except InputError as error:
            if getattr(error.__cause__, "errno", None) in (errno.ENOSPC, errno.EDQUOT):
                raise CannotSave(path.parent, error.__cause__) from None
        if not offers:
            raise Fault("it is not readable NetCDF with a time axis")
        yield [offer for offer in offers if not offer.is_series]


def extract(variables: list[Offer], file: FieldYear, *, only_level: bool) -> xr.Dataset | None:
    """The file's content in today's CDS layout, or None if no month of it is in the reply."""
    matches = [x for x in variables if SHORT_NAMES.get(file.variable) in (None, x.name)]
    if len({offer.name for offer in matches}) != 1:
        raise Fault(f"{file.variable} cannot be found in it")
    # Older replies leave out the level when only one was asked for.
    levels = (file.level, None) if only_level else (file.level,)
    if not (matches := [x for x in matches if file.level is None or x.level in levels]):
        raise Fault(f"{file.variable} at {file.level} hPa cannot be found in it")
    try:
        # A zip may hold ERA5 and ERA5T months of one variable in separate members.
        layers = [layer for offer in matches for layer in offer.load()]
        maps = [found for layer in layers for found in _maps(layer, file.year)]
    except InputError:
        raise Fault(f"{file.label} for {file.year} cannot be read from it") from None
    if not maps:
        return None
    _check_area(layers[0], file)
    return _assemble(maps, layers[0], file.level).to_dataset(name=matches[0].name)


def _maps(layer: Layer, year: int) -> Iterator[tuple[int, str, np.ndarray]]:
    """Month, expver and values of each map of the year that is not empty."""
    months, early = layer.times.months, layer.provisional
    if len(set(months)) < len(months):
        raise Fault("it has several times in a month, so it is not monthly means")
    if early is None:  # Older replies name the version only when they mix two.
        early = months >= clock.this_month() - EARLY_MONTHS
    versions = np.where(np.broadcast_to(early, months.shape), EARLY, FINAL)
    for step in np.flatnonzero(months // 12 == year):
        (one_map,) = layer.read(np.array([step]), slice(None), slice(None))
        if np.isfinite(one_map).any():
            yield int(months[step]), str(versions[step]), one_map


def _check_area(grid: Layer, file: FieldYear) -> None:
    north, west, south, east = file.area
    east_of_west = (grid.lon - west + STEP) % 360 - STEP
    edges = [grid.lat.max(), grid.lat.min(), east_of_west.min(), east_of_west.max()]
    if not np.allclose(edges, [north, south, 0, (east - west) % 360], rtol=0, atol=STEP * 1.01):
        raise Fault("it covers another area than the one asked for")


def _assemble(
    maps: list[tuple[int, str, np.ndarray]], like: Layer, level: int | None
) -> xr.DataArray:
    values: dict[int, np.ndarray] = {}
    versions: dict[int, str] = {}
    # FINAL sorts first, so ERA5T only fills what it leaves empty.
    for month, version, one_map in sorted(maps, key=lambda found: found[:2]):
        known = values.get(month, np.full(one_map.shape, np.nan))
        gaps = np.isnan(known) & np.isfinite(one_map)
        if gaps.any():
            values[month], versions[month] = np.where(gaps, one_map, known), version
    described = {"units": like.meaning.units, "long_name": like.meaning.title}
    grid = xr.DataArray(
        np.array(list(values.values()), dtype="float32"),
        dims=("valid_time", "latitude", "longitude"),
        coords={
            "valid_time": month_start(list(values)).astype("M8[ns]"),
            "latitude": ("latitude", like.lat, {"units": "degrees_north"}),
            "longitude": ("longitude", like.lon, {"units": "degrees_east"}),
            "expver": ("valid_time", list(versions.values())),
        },
        attrs={key: text for key, text in described.items() if text},
    )
    if level is not None:
        grid = grid.expand_dims(pressure_level=[float(level)], axis=1)
        grid["pressure_level"].attrs["units"] = "hPa"
    return grid
