"""The jobs of every cell's outlook: one for each chunk of cells, and one that gathers them."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ktarma.core.arrays import Array, load_header
from ktarma.core.files import atomic
from ktarma.core.periods import Period, parse_period
from ktarma.core.tables import read_table, write_table
from ktarma.outlook.availability import as_known
from ktarma.outlook.files import write_cells
from ktarma.outlook.fit import Fit
from ktarma.outlook.issue import by_place, outlook_of
from ktarma.outlook.options import CLIMATOLOGY_ONLY, NO_FORECAST, Options
from ktarma.outlook.products.traces import traces_of
from ktarma.pipeline.records import ANCHORS, Models, load_record, with_predictors
from ktarma.verify.backtest import Backtest, folds_of
from ktarma.verify.hindcasts import Keeping
from ktarma.verify.skill import Measured, measure, skill_of
from ktarma.verify.verdicts import by_time_of_year, judged_with_all, with_skill
from ktarma.zones.membership import cells_of

log = logging.getLogger(__name__)

_SKILL = ["n", "crpss", "crpss_seasonal", "rpss", "coverage90"]
_MORE_SKILL = ["crpss_low", "crpss_high", "crpss_smoothing", "skill"]
_LEFT_OUT = f"{NO_FORECAST}. It has too little rain for the study; see data_quality.csv."


def forecast_chunk(
    *,
    places: str,
    runs: Sequence[str] = (),
    ocean: Sequence[str] = (),
    chunk: str,
    models: Models,
    years: int | None,
    options: Mapping[str, Any],
    traces: int,
    seed: int,
    result: str,
) -> None:
    chosen = Options.of(**options)
    record, anchors = (
        with_predictors(load_record(places, key), runs, models, ocean, chosen.as_of)
        for key in (chunk, ANCHORS)
    )
    record, anchors = as_known(record, anchors), as_known(anchors, anchors)
    chosen, fit = chosen.for_rain(record.season), Fit.of(record, anchors, chosen.train_years)
    made = list(fit.forecasts(record, anchors))
    groups = {"outlook": outlook_of(made, record.last, chosen)}
    if traces:
        groups["traces"] = traces_of(fit, made, traces, seed).to_dataset()
    del fit, made
    if folds := folds_of(record, years, "backtest.years"):
        backtest = Keeping(
            Backtest.of_outlook(anchors, folds, chosen), chosen.deciding(record.last)
        )
        for period, each in measure(backtest, record, chosen.periods, brief=True).items():
            groups |= {f"skill/{period.name}/{x}": part for x, part in each._asdict().items()}
        groups |= {f"hindcasts/{x.name}": each for x, each in backtest.kept(record).items()}
    for variable in groups["outlook"].data_vars.variables.values():
        variable.encoding = {"dtype": "f4"} if variable.dtype == float else {}
    with atomic(result) as partial:
        xr.DataTree.from_dict(groups).to_netcdf(partial, engine="netcdf4")


def _measured(trees: Sequence[xr.DataTree]) -> dict[Period, Measured]:
    def part(node: Any) -> Measured:
        return Measured(*(node[name].to_dataset().compute() for name in Measured._fields))

    names = trees[0]["skill"].children if "skill" in trees[0] else ()
    return {parse_period(x): Measured.joined([part(y[f"skill/{x}"]) for y in trees]) for x in names}


def gather_outlook(
    *,
    results: Sequence[str],
    places: str,
    zones: str,
    synthetic: bool,
    netcdf: str,
    skill: str,
    failed: str,
) -> None:
    zone_of = cells_of(read_table(zones)).zone.to_numpy("int32")
    with ExitStack() as stack:
        opened = (xr.open_datatree(path, engine="netcdf4", cache=False) for path in results)
        trees = list(map(stack.enter_context, opened))
        measured, chunks = _measured(trees), [tree["outlook"].to_dataset() for tree in trees]
        reasons = pd.concat(chunk.basis.to_series().astype(str) for chunk in chunks)
        write_cells(netcdf, _by_variable(chunks, by_time_of_year(measured), zone_of), synthetic)

    table = pd.DataFrame(columns=["place", "lead", *_SKILL, *_MORE_SKILL])
    if own := next(iter(measured.values()), None):
        by_lead = judged_with_all(own.skill, skill_of(own.sums))
        table = by_lead[_SKILL + _MORE_SKILL].to_dataframe(["place", "lead"]).reset_index()
    write_table(skill, table.rename(columns={"place": "cell"}), synthetic)

    reasons = reasons[reasons.str.startswith((CLIMATOLOGY_ONLY, NO_FORECAST))].to_dict()
    reasons |= dict.fromkeys(load_header(places)["left_out"], _LEFT_OUT)
    if reasons:
        log.warning("%d of the places cannot be fitted; see %s.", len(reasons), failed)
    write_table(failed, pd.DataFrame(reasons.items(), columns=["cell", "reason"]), synthetic)


def _by_variable(
    chunks: Sequence[xr.Dataset], skills: Mapping[Period, xr.Dataset], zone_of: Array
) -> Iterator[xr.Dataset]:
    """The whole outlook a few variables at a time, and the fewer the more chunks there are."""
    stored = list(map(str, chunks[0]))
    others = set(stored) - {"months_ahead", "basis"}
    measured = by_place([chunk.drop_vars(others).compute() for chunk in chunks])
    measured = with_skill(measured, skills).assign_coords(zone=("place", zone_of))
    names = list(dict.fromkeys([*stored, *map(str, measured)]))
    for some in np.array_split(names, min(len(chunks), len(names))):
        part = measured.drop_vars(set(measured) - set(some))
        for name in (name for name in some.tolist() if name not in part):
            part[name] = xr.Variable.concat([chunk.variables[name] for chunk in chunks], "place")
        yield part
