"""The jobs that file an outlook, and that verify those filed before."""

import hashlib
import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ktarma.core.arrays import Array
from ktarma.core.errors import InputError
from ktarma.core.files import read_json, write_json
from ktarma.core.months import format_month, parse_month
from ktarma.core.tables import read_table, write_table
from ktarma.data.field import Cells
from ktarma.outlook.filing import file_outlook, filed_outlooks
from ktarma.outlook.suffixes import TABLE_SUFFIXES
from ktarma.pipeline.records import load_chunks
from ktarma.verify.track_record import COLUMNS, OF_TOTALS, verified, zone_rain
from ktarma.zones.record import Record

log = logging.getLogger(__name__)


def file_issue(
    *,
    kind: str,
    files: Sequence[str],
    options: Mapping[str, Any],
    synthetic: bool,
    archive: str,
    receipt: str,
) -> None:
    """The first of `files` is the table of months. An outlook that is reissued is not filed."""
    if options["as_of"]:
        write_json(receipt, {"folder": None})
        return
    month = read_table(files[0]).month.iloc[0]
    facts = {"issue_month": month, "synthetic": synthetic}
    facts |= {name: options[name] for name in ("dry_mm", "train_years")}
    name = month + ("" if kind == "outlook" else f".{kind}")
    folder = file_outlook(Path(archive), name, list(map(Path, files)), facts)
    write_json(receipt, {"folder": folder.name})


class _Observed:
    """The rain that filed outlooks were checked against, kept for when a station is removed."""

    def __init__(self, path: Path, cells: Record) -> None:
        self._path, self._cells = path, cells
        stored: Any = read_json(path) if path.is_file() else {"format_version": 1, "rain_mm": {}}
        if stored["format_version"] > 1:
            raise InputError(f"{path} was written by a later ktarma; upgrade.")
        self._kept: dict[str, dict[str, float]] = stored["rain_mm"]  # by a zone's cells, and month

    def of(self, rows: pd.DataFrame, zones: pd.DataFrame) -> Array:
        first, last = _months(rows)
        months = np.arange(first.min(), last.max() + 1)
        texts, totals = list(map(format_month, months)), np.full(len(rows), np.nan)
        for zone, rain in zone_rain(zones, self._cells, months).items():
            names = "\n".join(sorted(zones.cell[zones.zone == zone]))
            kept = self._kept.setdefault(hashlib.sha256(names.encode()).hexdigest()[:16], {})
            kept |= {text: float(mm) for text, mm in zip(texts, rain, strict=True) if mm >= 0}
            known = np.array([kept.get(text, np.nan) for text in texts])
            for row in np.flatnonzero(rows.zone == zone):
                own = known[first[row] - months[0] : last[row] - months[0] + 1]
                totals[row] = own[0] if self._cells.season else own.sum()
        return totals

    def save(self) -> None:
        if kept := {key: each for key, each in self._kept.items() if each}:
            write_json(self._path, {"format_version": 1, "rain_mm": kept})


def _months(rows: pd.DataFrame) -> tuple[Array, Array]:
    """The first and the last of each row's period."""
    first, last = (x.map(parse_month) for x in (rows.month, rows.get("last_month", rows.month)))
    return first.to_numpy(int), last.to_numpy(int)


def track_record(
    *, places: str, synthetic: bool, archive: str, table: str, totals: Sequence[str] = ()
) -> None:
    """`totals` are the tables of three months and of seasons."""
    chunks = list(load_chunks(places))
    columns = zip(*(vars(each.places).values() for each in chunks), strict=True)
    rain, names = np.hstack([each.rain for each in chunks]), Cells(*map(np.concatenate, columns))
    cells = replace(chunks[0], rain=rain, covariates=(), places=names)
    observed = _Observed(Path(archive).with_name("observed.json"), cells)
    parts: dict[str, list[pd.DataFrame]] = {path: [] for path in (table, *totals)}
    for month, revision, folder in filed_outlooks(Path(archive)):
        try:
            zones = read_table(folder / "zones.csv")
            for (kind, suffix), own in zip(TABLE_SUFFIXES.items(), parts.values(), strict=False):
                if kind != "month" and not (folder / f"outlook{suffix}.csv").is_file():
                    continue
                rows = read_table(folder / f"outlook{suffix}.csv")
                rows = rows[_months(rows)[1] <= cells.last].reset_index(drop=True)
                if len(rows) and (rows.synthetic == synthetic).all():
                    checked = verified(rows, observed.of(rows, zones))
                    own.append(checked.assign(issue=month, revision=revision))
        except (OSError, ValueError, KeyError, AttributeError) as error:
            log.warning("%s is damaged, and is not in the track record: %s", folder, error)
    observed.save()
    for at, (path, own) in enumerate(parts.items()):
        rows = pd.concat(own) if own else pd.DataFrame()
        write_table(path, rows.reindex(columns=COLUMNS + OF_TOTALS[:at]), synthetic)
