"""The jobs that explain an outlook and carry it to a decision, for the zones and for the cells."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ktarma.core.files import write_text
from ktarma.core.months import format_month
from ktarma.core.netcdf import months_of, write_labelled
from ktarma.core.periods import Period
from ktarma.core.tables import read_table, write_table
from ktarma.data.field import Cells
from ktarma.outlook.availability import as_known
from ktarma.outlook.fit import Fit, anchors_of
from ktarma.outlook.forecasts import Forecasts
from ktarma.outlook.issue import by_place, in_order, issue, outlook_of
from ktarma.outlook.lattice import on_lattice
from ktarma.outlook.options import Options
from ktarma.outlook.products.cpt_files import amounts_text, terciles_text
from ktarma.outlook.products.drivers import drivers_of, ocean_state
from ktarma.outlook.products.traces import traces_of
from ktarma.outlook.suffixes import of_period, periods_of
from ktarma.pipeline.jobs.outlook import zone_record
from ktarma.pipeline.records import Models
from ktarma.pipeline.results import TRIGGERS
from ktarma.verify.backtest import Backtest, Fold, folds_of
from ktarma.verify.hindcasts import Keeping
from ktarma.verify.skill import measure
from ktarma.verify.tables import skills_in
from ktarma.verify.triggers import trigger_tables, triggers_of
from ktarma.verify.verdicts import by_time_of_year, with_skill
from ktarma.zones.record import Record

_OF_MODELS = [
    "p_below",
    "p_normal",
    "p_above",
    "q50",
    "percent_of_normal",
    "crpss",
    "rpss",
    "skill",
]
_WHEN = ["period", "month", "lead"]
_COLUMNS = {
    "drivers": [*_WHEN, "driver", "shift", "share"],
    "models": ["model", *_WHEN, *_OF_MODELS],
    **{name: ["period", "event", "lead", "issue"] for name in TRIGGERS},
}


def of_zones(
    *,
    series: str,
    zones: str,
    runs: Sequence[str] = (),
    ocean: Sequence[str] = (),
    skill: Sequence[str] = (),
    models: Models,
    options: Mapping[str, Any],
    years: int | None,
    traces: int,
    seed: int,
    synthetic: bool,
    files: Sequence[str],
) -> None:
    record, chosen = zone_record(series, zones, runs, models, ocean, options)
    known, paths = as_known(record, anchors_of(record)), {Path(x).stem: x for x in files}
    fit, folds = Fit.of(known, anchors_of(known), chosen.train_years), folds_of(record, years)
    made = list(fit.forecasts(known, anchors_of(known)))
    outlook = outlook_of(made, known.last, chosen)
    write_labelled(paths["ocean"], ocean_state(fit, known), "The ocean", synthetic)
    if traces:
        drawn = traces_of(fit, made, traces, seed).drop_vars(["lat", "lon"])
        write_labelled(paths["traces"], drawn.to_dataset(), "Traces", synthetic)

    tables: dict[str, list[pd.DataFrame]] = {name: [] for name in _COLUMNS}
    tables["drivers"] += _drivers(made, chosen)
    names = dict(enumerate(record.places.name, 1))
    if record.models:
        skills = skills_in(table, names) if skill and len(table := read_table(skill[0])) else {}
        tables["models"] += [_rows(with_skill(outlook, skills), "outlook")]
        tables["models"] += _each_model(record, folds, chosen)
    if chosen.events and folds:
        backtest = Backtest.of_outlook(anchors_of(known), folds, chosen)
        for period, own in Keeping(backtest, chosen.deciding(known.last)).kept(known).items():
            for event in chosen.events:
                for name, rows in trigger_tables(triggers_of(own, outlook, period, event)).items():
                    tables[name].append(rows)
    for name, parts in tables.items():
        rows = pd.concat(parts or [pd.DataFrame(columns=["place", *_COLUMNS[name]])])
        rows.insert(0, "zone", rows.place.map({place: at for at, place in names.items()}))
        rows = rows.rename(columns={"place": "name"}).sort_values("zone", kind="stable")
        write_table(paths[name], rows, synthetic)


def _drivers(made: Sequence[Forecasts], options: Options) -> Iterator[pd.DataFrame]:
    for period in in_order(options, int(made[0].origins[0])):
        shift = drivers_of(made, period)
        size = abs(shift).sum("driver")
        both = xr.Dataset({"shift": shift, "share": abs(shift) / size.where(size > 0)})
        rows = both.to_dataframe().reset_index()
        months = list(map(format_month, months_of(rows.time.to_numpy("M8[ns]"))))
        yield rows.assign(period=period.name, month=months)[["place", *_COLUMNS["drivers"]]]


def _each_model(record: Record, folds: Sequence[Fold], options: Options) -> Iterator[pd.DataFrame]:
    """One with no run for this outlook has only the skill that it had."""
    for model in record.models:
        alone = replace(record, models=(model,), covariates=(), ocean=None)
        known = as_known(alone, anchors_of(alone))
        outlook = issue(alone, anchors_of(alone), options)
        if not known.models:
            known = alone
            outlook = outlook.assign(
                {x: outlook[x] * np.nan for x in (*_OF_MODELS[:3], "rain", "percent_of_normal")}
            )
        backtest = Backtest.of_outlook(anchors_of(known), folds, options)
        measured = measure(backtest, known, options.periods, brief=True) if folds else {}
        yield _rows(with_skill(outlook, by_time_of_year(measured)), model.name)


def _rows(outlook: xr.Dataset, model: str) -> pd.DataFrame:
    own = outlook.assign(q50=outlook.rain.sel(quantile=0.5, drop=True))[_OF_MODELS].assign_coords(
        month=("period", list(map(format_month, months_of(outlook.start.values)))),
        label=("period", [each.name for each in periods_of(outlook)]),
    )
    rows = own.to_dataframe(["place", "period"]).reset_index()
    return rows.assign(model=model, period=rows.label)[["place", *_COLUMNS["models"]]]


def of_cells(
    *, results: Sequence[str], options: Mapping[str, Any], synthetic: bool, files: Sequence[str]
) -> None:
    """`results` are the chunks'. CPT's files of the first period have no suffix."""
    paths, chosen = {Path(path).stem: path for path in files}, Options.of(**options)
    with ExitStack() as stack:
        opened = (xr.open_datatree(path, engine="netcdf4", cache=False) for path in results)
        trees = list(map(stack.enter_context, opened))

        def gathered(group: str, *names: str, **where: Any) -> xr.Dataset:
            parts = (tree[group].to_dataset() for tree in trees)
            return by_place([x[list(names or x)].sel(where).compute() for x in parts])

        chances = ["p_below", "p_normal", "p_above"]
        outlook = gathered("outlook", *chances, *["p_event"] * bool(chosen.events))
        first, origin = (
            periods_of(outlook)[0],
            months_of(outlook.start.values)[0] - outlook.lead.values[0],
        )
        periods = chosen.for_rain(first if first.kind == "season" else None).deciding(int(origin))
        tested = "hindcasts" in trees[0]
        for at, period in enumerate(periods):
            suffix, now = f"_{period.name}" * bool(at), of_period(outlook, period)
            lead = int(now.lead[0])
            now = now.swap_dims(lead="start").rename(start="time")
            texts = {"terciles": terciles_text(now, period, lead, synthetic)}
            if tested:
                past = gathered(f"hindcasts/{period.name}", *chances, "rain", lead=lead)
                past = past.sel(quantile=0.5).dropna("time", how="all")
                texts["hindcasts"] = amounts_text(past.rain, period, lead, synthetic)
                texts["hindcast_terciles"] = terciles_text(past, period, lead, synthetic)
            for name in ("terciles", "hindcasts", "hindcast_terciles"):
                if name + suffix in paths:
                    write_text(paths[name + suffix], texts.get(name, ""))
        if "triggers_cells" in paths:
            triggers = _cell_triggers(trees, periods, chosen) if tested else xr.Dataset()
            write_labelled(paths["triggers_cells"], _mapped(triggers), "Triggers", synthetic)
        if "traces_cells" in paths:
            write_labelled(paths["traces_cells"], _mapped(gathered("traces")), "Traces", synthetic)


def _cell_triggers(trees: Sequence[Any], periods: Sequence[Period], options: Options) -> xr.Dataset:
    """Without the years of each case, which the zones' tables have."""

    def of_chunk(tree: Any, period: Period) -> xr.Dataset:
        outlook, past = (tree[x].to_dataset() for x in ("outlook", f"hindcasts/{period.name}"))
        parts = [triggers_of(past, outlook, period, x).drop_dims("time") for x in options.events]
        return xr.concat(parts, pd.Index([x.name for x in options.events], name="event"))

    parts = [by_place([of_chunk(tree, period) for tree in trees]) for period in periods]
    names = pd.Index([each.name for each in periods], name="season")
    blank = {x: 0 for x, each in parts[0].items() if each.dtype.kind in "ib"}
    parts = [each.drop_vars("issue").drop_attrs() for each in parts]
    return xr.concat(parts, names, join="outer", fill_value=blank)


def _mapped(results: xr.Dataset) -> xr.Dataset:
    if "place" not in results.coords:
        return results
    return on_lattice(results, Cells(*(results[name].values for name in ("place", "lat", "lon"))))
