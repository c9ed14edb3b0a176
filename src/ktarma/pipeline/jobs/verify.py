"""The job that backtests the zones' outlook, and scores it beside the paper's models."""

import logging
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from ktarma.core import netcdf as cf
from ktarma.core.arrays import load_arrays
from ktarma.core.errors import InputError
from ktarma.core.periods import Period
from ktarma.core.tables import write_parts, write_table
from ktarma.outlook.fit import anchors_of, blocks
from ktarma.outlook.issue import by_place
from ktarma.outlook.options import Options
from ktarma.outlook.variables import QUANTILES
from ktarma.paper.hindcasts import Hindcast
from ktarma.pipeline.jobs.outlook import zone_record
from ktarma.pipeline.records import Models
from ktarma.verify.backtest import Backtest, Fold, folds_of
from ktarma.verify.hindcasts import hindcasts_of
from ktarma.verify.tables import COLUMNS, ZoneBacktest
from ktarma.zones.record import Record

log = logging.getLogger(__name__)


def verify(
    *,
    series: str,
    zones: str,
    runs: Sequence[str] = (),
    ocean: Sequence[str] = (),
    chunks: Sequence[str] = (),
    models: Models,
    years: int | None,
    options: Mapping[str, Any],
    synthetic: bool,
    tables: Sequence[str],
    raw: Sequence[str],
) -> None:
    """`raw` are the files of the hindcasts, one for each period."""
    record, chosen = zone_record(series, zones, runs, models, ocean, options)
    paths = {Path(path).stem: path for path in tables}
    folds = folds_of(record, years, "backtest.years")
    _write_raw(record, folds, chosen, raw, synthetic)
    if not folds:
        log.warning("The record is too short for a backtest, so the outlook is unverified.")
        for name, path in paths.items():
            write_table(path, pd.DataFrame(columns=COLUMNS[name]), synthetic)
        return
    paper = [
        Hindcast(quantiles, fit)
        for fits, arrays in map(load_arrays, chunks)
        for quantiles, fit in zip(arrays["quantiles"], fits, strict=True)
    ]
    backtest = ZoneBacktest(record, folds, chosen, paper)
    write_parts(paths.pop("hindcasts"), backtest.hindcasts(), synthetic)
    made = backtest.tables()
    problems = made["backtest_fits"].problem
    if made["skill"].empty and years:
        reason = next(filter(None, problems), "They have no rainfall.")
        raise InputError(f"None of the `backtest.years` can be hindcast. {reason}")
    if failed := int((problems != "").sum()):
        log.warning("%d fits of the backtest failed; see %s.", failed, paths["backtest_fits"])
    for name, path in paths.items():
        write_table(path, made.get(name, pd.DataFrame(columns=COLUMNS[name])), synthetic)


def _write_raw(
    record: Record, folds: Sequence[Fold], options: Options, paths: Sequence[str], synthetic: bool
) -> None:
    """As `Outlook.hindcasts` gives them, but at the 19 levels of an outlook."""
    parts: dict[Period, list[xr.Dataset]] = {period: [] for period in options.periods}
    backtest = Backtest.of_outlook(anchors_of(record), folds, options)
    for block in blocks(record) if folds else ():
        batches = list(backtest.batches(block, options.periods))
        for period, own in parts.items():
            own.append(hindcasts_of((x for x in batches if x.period == period), options, QUANTILES))
    named = {f"hindcasts_{period.name}": own for period, own in parts.items()}
    for path in paths:
        own = (named | {"hindcasts": parts[options.periods[0]]}).get(Path(path).stem, [])
        cf.write_labelled(path, by_place(own) if own else xr.Dataset(), "Hindcasts", synthetic)
