"""Records on disk. A file holds several, and a job loads only those that it needs."""

import json
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ktarma.core.arrays import Array, load_header, save_arrays
from ktarma.core.files import PathLike
from ktarma.core.periods import parse_season
from ktarma.data.field import Cells
from ktarma.pipeline.pieces import load_ocean, load_runs
from ktarma.zones.record import ClimateModel, Record
from ktarma.zones.series import Covariate, Series

CHUNK = 512  # the most places in one job
MOST_BY_DEFAULT = 10_000
ANCHORS = "anchors"
Models = Sequence[Mapping[str, Any]]  # each climate model's name and lag


def wants_cells(setting: bool | str, places: int) -> bool:
    """What `outlook.cells` means for so many places."""
    return places <= MOST_BY_DEFAULT if setting == "auto" else bool(setting)


def chunks_of(places: int) -> list[Array]:
    return np.array_split(np.arange(places), math.ceil(places / CHUNK))


def save_records(path: PathLike, records: Mapping[str, Record], **extra: Any) -> None:
    """They share their months and covariates."""
    arrays: dict[str, Array] = {}
    for key, record in records.items():
        columns = {f"covariate{at}": each.values for at, each in enumerate(record.covariates)}
        columns |= {"rain": record.rain, **vars(record.places)}
        arrays |= {f"{key}_{name}": values for name, values in columns.items()}
    covariates = [(each.name, each.lag, int(each.first)) for each in record.covariates]
    header = {"keys": list(records), "first": int(record.first), "covariates": covariates}
    header["season"] = record.season and record.season.name
    save_arrays(path, header | extra, arrays)


def load_record(path: PathLike, key: str = "zones") -> Record:
    with np.load(path) as archive:
        header = json.loads(archive["header"].item())
        covariates = tuple(
            Covariate(name, lag, first, archive[f"{key}_covariate{at}"])
            for at, (name, lag, first) in enumerate(header["covariates"])
        )
        places = Cells(*(archive[f"{key}_{name}"] for name in ("name", "lat", "lon")))
        season = parse_season(header["season"]) if header.get("season") else None
        rain = archive[f"{key}_rain"]
        return Record(header["first"], rain, covariates, places=places, season=season)


def load_chunks(path: PathLike) -> Iterator[Record]:
    return (load_record(path, key) for key in load_header(path)["keys"] if key != ANCHORS)


def load_zones(path: PathLike) -> dict[int, Series]:
    """Each zone's series, by its number."""
    record = load_record(path)
    return {at + 1: record.series(at) for at in range(len(record.places))}


def with_predictors(
    record: Record,
    runs: Sequence[str],
    models: Models,
    ocean: Sequence[str],
    as_of: int | None,
    zones: tuple[Cells, Iterable[Array]] | None = None,
) -> Record:
    """`zones` are the cells and each zone's members, if the record's places are zones.

    A model's forecast for a zone is the mean of those for its cells.
    """
    named = [(x["name"], x["lag"], load_runs(path)) for path, x in zip(runs, models, strict=True)]
    record = replace(record, ocean=load_ocean(ocean[0]) if ocean else None)
    if zones is None:
        record = record.with_models(named)
    else:
        cells, groups, weighted = zones[0], list(zones[1]), []
        for name, lag, own in named:
            weights = own.weights(cells)
            means = np.array([weights[group].mean(axis=0) for group in groups])
            weighted.append(ClimateModel.of(name, lag, own, means))
        record = replace(record, models=tuple(weighted))
    return record.issued(as_of)
