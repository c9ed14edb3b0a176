"""Results of earlier settings, which would mislead beside the current ones."""

import csv
import re
from collections.abc import Collection, Iterator
from pathlib import Path

from ktarma.pipeline.results import FIGURES, PAPER_TABLES, Results

FOLDER = "superseded"
_BACKTEST = (
    *("hindcasts.csv", "backtest_fits.csv", "pit.csv", "reliability*.csv", "roc*.csv"),
    *("skill.csv", "skill_[3bst]*.csv", "figures/skill_by_*", "figures/reliability*"),
)
_PAPER = (
    *(f"{name}.csv" for name in PAPER_TABLES),
    *(f"figures/{name}.*" for name in FIGURES["paper"]),
    *("fits/*", "selected/*"),
)
_SCENARIO = ("scenario.csv", "scenario_3month.csv", "scenario_season_totals.csv", "scenario.nc")
_PAPER_CELLS = ("cells.csv", "cells_failed.csv", "cells.nc", "figures/cells.*")
_CELLS = ("outlook_cells.nc", "skill_cells.csv", "outlook_failed.csv")


def _leftovers(out: Path, levels: Collection[str], wanted: Results) -> Iterator[Path]:
    chunks = out / "work" / "chunk_count.txt"
    too_many = chunks.is_file() and not int(chunks.read_text(encoding="utf-8"))
    for patterns, kept in (
        (_BACKTEST, wanted.backtest_tables),
        (_PAPER, wanted.paper),
        (_SCENARIO, "scenario" in wanted.kinds),
        (["[os]*_season_totals.csv"], wanted.options["seasons"]),
        (_CELLS, wanted.cells and not too_many),
    ):
        yield from (path for pattern in patterns if not kept for path in out.glob(pattern))
    raw = wanted.hindcast_files * bool(wanted.backtest_tables)
    yield from (path for path in out.glob("hindcasts*.nc") if path.stem not in raw)
    made = {*wanted.products, *wanted.cell_products * bool(wanted.cells and not too_many)}
    for pattern in ("cpt/*.tsv", "traces.nc", "traces_cells.nc", "triggers_cells.nc"):
        yield from (x for x in out.glob(pattern) if x.relative_to(out).as_posix() not in made)
    zones = out / "zones.csv"
    if not zones.is_file():
        return
    with zones.open(encoding="utf-8", newline="") as file:
        numbers = {row["zone"] for row in csv.DictReader(file)}
    for path in [*out.glob("fits/*"), *out.glob("selected/*")]:
        match = re.fullmatch(r"zone(\d+)_(?:rho([\d.]+)|[a-z]+)\.json", path.name)
        if match and (match[1] not in numbers or (match[2] and match[2] not in levels)):
            yield path
    for path in (path for pattern in _PAPER_CELLS for path in out.glob(pattern)):
        if path.stat().st_mtime < zones.stat().st_mtime:
            yield path


def set_aside_leftovers(out: str, levels: Collection[str], wanted: Results) -> int:
    """Move them into a folder of their own, and say how many there were."""
    paths = set(_leftovers(Path(out), levels, wanted))
    for path in paths:
        target = Path(out, FOLDER, path.relative_to(out))
        target.parent.mkdir(parents=True, exist_ok=True)
        path.replace(target)
    return len(paths)
