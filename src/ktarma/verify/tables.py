"""The backtest of the zones as tables, with every model scored on the same cases."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ktarma.core.arrays import Array
from ktarma.core.months import format_month
from ktarma.core.periods import MONTH, THREE_MONTHS
from ktarma.outlook.forecaster import anchors_of, blocks
from ktarma.outlook.options import Options
from ktarma.paper.hindcasts import Hindcast
from ktarma.verify import calibration
from ktarma.verify.backtest import Backtest, Judge, labelled
from ktarma.verify.skill import crps_difference, skill_of, with_all, yearly_sums
from ktarma.verify.verdicts import judged
from ktarma.zones.record import Record
from ktarma.zones.series import MODES

Key = tuple[str, str]  # a model, and the covariates that it saw
ISSUED: Key = ("outlook", "issue_time")
KEYS = ["model", "covariates"]
_REFERENCES = ("seasonal", "climatology")
_SHOWN = ["observed", "q05", "q50", "q95", "p_below", "p_above", "p_dry", "crps"]
_SKILL = [
    "zone",
    *KEYS,
    "lead",
    "n",
    "years",
    "crpss",
    "crpss_seasonal",
    "rpss",
    "coverage90",
    "skill",
]
# What each table is sure to have when the record is too short for a backtest.
COLUMNS = {
    "hindcasts": ["zone", *KEYS, "month", "lead", *_SHOWN, "converged", "on_boundary"],
    "backtest_fits": ["zone", *KEYS, "year", "converged", "boundary", "terms", "problem"],
    **dict.fromkeys(("skill", "skill_3month"), _SKILL),
    **dict.fromkeys(("skill_by_season", "skill_season_totals"), (*_SKILL, "season")),
    "skill_tests": ["zone", "covariates", "lead", "model", "against", "crps_difference"],
    "pit": ["zone", *KEYS, "lead", "n"],
    "reliability": [*KEYS, "lead", "event", "n", "forecast", "observed"],
    "roc": [*KEYS, "lead", "event", "threshold", "false_alarm_rate", "hit_rate"],
}


class ZoneBacktest:
    """`paper` holds the hindcasts of the paper's models, which bring the mode `observed`."""

    def __init__(
        self, zones: Record, years: Sequence[int], options: Options, paper: Sequence[Hindcast] = ()
    ) -> None:
        numbers = np.arange(1, len(zones.places) + 1).astype(str)
        chosen = np.isin(zones.places.name, anchors_of(zones).places.name)
        self._zones = replace(zones, places=replace(zones.places, name=numbers))
        self._anchors = self._zones.take(np.flatnonzero(chosen))
        self._years, self._options, self._paper = years, options, paper
        self._parts: dict[tuple[str, Any], list[xr.Dataset]] = defaultdict(list)
        self._fits = [each.fit for each in paper]

    def hindcasts(self) -> Iterator[pd.DataFrame]:
        """The rows of hindcasts.csv, in parts. `tables` needs them all to have been taken."""
        zones, anchors, years, options = self._zones, self._anchors, self._years, self._options
        backtests = {ISSUED: Backtest(anchors, years, options)}
        if zones.models:
            backtests["statistical", "issue_time"] = Backtest(
                replace(anchors, models=()), years, options
            )
        if self._paper:
            backtests["outlook", "observed"] = Backtest(
                anchors, years, options, zones.foresight("observed")
            )
        for block in blocks(zones):
            cases = self._outlook_cases(block, backtests) | self._paper_cases(block)
            self._summarise(cases)
            rows = pd.concat(
                _rows(each).assign(model=m, covariates=c) for (m, c), each in cases.items()
            )
            yield _by_zone(rows)[COLUMNS["hindcasts"]]

    def _outlook_cases(
        self, block: Record, backtests: Mapping[Key, Backtest]
    ) -> dict[Key, xr.Dataset]:
        cases = {}
        for key, backtest in backtests.items():
            own = block if key[0] == "outlook" else replace(block, models=())
            made = backtest.hindcasts(own, self._options.spans if key == ISSUED else [MONTH])
            cases[key] = made.cases[MONTH]["outlook"]
            self._note_fits(own, key, made.problems)
            for name in _REFERENCES if key[0] == "outlook" else ():
                cases[name, key[1]] = made.cases[MONTH][name]
                self._note_fits(own, (name, key[1]), made.problems)
            for span, models in made.cases.items():
                if span != MONTH:
                    self._parts["totals", span].append(yearly_sums(models["outlook"], models))
        return cases

    def _note_fits(self, block: Record, key: Key, problems: Array) -> None:
        name, mode = key
        usable = [each.label for each in block.covariates if each.lag or MODES[mode]]
        terms = ["season", "rain", *usable, *(model.name for model in block.models)]
        terms = {"seasonal": terms[:1], "climatology": []}.get(name, terms)
        for year, by_place in zip(self._years, problems, strict=True):
            for zone, problem in zip(block.places.name, by_place, strict=True):
                if name == "climatology" and problem.startswith("climatology"):
                    problem = ""
                row = {"zone": int(zone), "model": name, "covariates": mode, "year": year}
                row |= {
                    "converged": not problem,
                    "boundary": "",
                    "terms": " ".join(terms) * (not problem),
                }
                self._fits.append(row | {"problem": problem})

    def _paper_cases(self, block: Record) -> dict[Key, xr.Dataset]:
        made = {
            tuple(each.fit[name] for name in (*KEYS, "year", "zone")): each for each in self._paper
        }
        judges = {year: Judge(block, year, MONTH, self._options) for year in self._years if made}
        cases = {}
        for key in dict.fromkeys(each[:2] for each in made):
            own = [[made[*key, year, int(zone)] for zone in block.places.name] for year in judges]
            scores = {
                year: judge.scores(_from_table(np.array([each.quantiles for each in row])))
                for (year, judge), row in zip(judges.items(), own, strict=True)
            }
            states = (
                np.array([[bool(each.fit[name]) for each in row] for row in own])
                for name in ("converged", "boundary")
            )
            cases[key] = labelled(scores, block.places.name, MONTH, *states)
        return cases

    def _summarise(self, cases: Mapping[Key, xr.Dataset]) -> None:
        references = {name: cases[name, "issue_time"] for name in _REFERENCES}
        for key, each in cases.items():
            self._parts["sums", key].append(yearly_sums(each, references))
            self._parts["by_season", key].append(yearly_sums(each, references, by_season=True))
            self._parts["pit", key].append(calibration.pit_counts(each))
            self._parts["tenths", key].append(calibration.binned(each, 10))
            self._parts["steps", key].append(calibration.binned(each, calibration.ROC_STEPS))
        order = ["outlook", "statistical", *_REFERENCES, "ktarma", "karma", "barma"]
        for first, second in combinations(sorted(cases, key=lambda key: order.index(key[0])), 2):
            if first[1] == second[1]:
                paired = cases[first].crps - cases[second].crps
                sums = xr.Dataset({"total": paired, "n": paired.notnull()}).astype(float)
                self._parts["paired", (first[1], first[0], second[0])].append(sums.sum("origin"))

    def _gathered(self, kind: str) -> dict[Any, xr.Dataset]:
        return {
            key: with_all(xr.concat(parts, "place"))
            for (each, key), parts in self._parts.items()
            if each == kind
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        steps, totals = self._gathered("steps"), self._gathered("totals")
        skill = {
            key: judged(
                {MONTH: skill_of(sums).assign(calibration.roc_areas(steps[key]))}, with_all=True
            )[""]
            for key, sums in self._gathered("sums").items()
        }
        of_totals = judged({span: skill_of(sums) for span, sums in totals.items()}, with_all=True)
        pooled: dict[str, Any] = {"place": "all", "drop": True}
        tables = {
            "skill": _stacked(skill),
            "skill_by_season": _stacked(self._gathered("by_season"), skill_of),
            "skill_3month": _stacked({ISSUED: of_totals[THREE_MONTHS.suffix]}),
            "pit": _stacked(self._gathered("pit"), lambda x: (x / x.n).assign(n=x.n.astype(int))),
            "backtest_fits": pd.DataFrame(self._fits).sort_values(["zone", "year"], kind="stable"),
        }
        if "_season" in of_totals:
            tables["skill_season_totals"] = _stacked({ISSUED: of_totals["_season"]})
        tests = _stacked(
            self._gathered("paired"), crps_difference, ["covariates", "model", "against"]
        )
        first = COLUMNS["skill_tests"][:5]
        tables["skill_tests"] = tests[[*first, *tests.columns.drop(first)]].query("years > 0")
        tenths = {key: each.sel(**pooled) for key, each in self._gathered("tenths").items()}
        reliability = _stacked(tenths, lambda x: (x / x.n).assign(n=x.n.astype(int)))
        curves = {
            key: calibration.roc_curves(each.sel(**pooled)).assign(n=each.n.sel(**pooled))
            for key, each in steps.items()
        }
        roc = _stacked(curves).dropna().assign(threshold=lambda x: x.bin / calibration.ROC_STEPS)
        return tables | {
            "reliability": reliability[COLUMNS["reliability"]],
            "roc": roc[COLUMNS["roc"]],
        }


def _from_table(quantiles: Array) -> Callable[[Array, Array], Array]:
    return lambda origins, leads: quantiles[:, (origins + 1) % 12, leads - 1]


def _rows(cases: xr.Dataset) -> pd.DataFrame:
    rows = (
        cases[[*_SHOWN, "converged", "on_boundary"]]
        .to_dataframe()
        .dropna(subset="crps")
        .reset_index()
    )
    target = 12 * rows.year + rows.origin + rows.lead - 1
    return rows.assign(month=target.map({month: format_month(month) for month in target.unique()}))


def _by_zone(table: pd.DataFrame) -> pd.DataFrame:
    table = table.rename(columns={"place": "zone"})
    return table.sort_values(
        "zone", key=lambda zones: pd.to_numeric(zones, "coerce"), kind="stable"
    )


def _stacked(
    datasets: Mapping[Any, xr.Dataset],
    convert: Callable[[xr.Dataset], xr.Dataset] = lambda each: each,
    keys: list[str] = KEYS,
) -> pd.DataFrame:
    """A row for each key and each point of its dataset that had a case."""
    frames = {}
    for key, dataset in datasets.items():
        converted = convert(dataset)
        dims = [dim for dim in ("place", "event", "lead", "season", "bin") if dim in converted.dims]
        frames[key] = converted.to_dataframe(dims)
    table = pd.concat(frames, names=keys).reset_index()
    table = table[table.n > 0] if "n" in table else table
    return _by_zone(table[["place", *table.columns.drop("place")]]) if "place" in table else table


def skill_in(table: pd.DataFrame, zones: Mapping[int, str]) -> xr.Dataset:
    """The issued outlook's rows of a skill table, by these zones' names and the lead."""
    rows = table[(table.model == ISSUED[0]) & (table.covariates == ISSUED[1])]
    rows = rows.assign(
        place=rows.zone.astype(str).map({str(at): name for at, name in zones.items()})
    )
    dims = [dim for dim in ("place", "lead", "season") if dim in rows]
    return rows.dropna(subset="place").astype({"skill": object}).set_index(dims).to_xarray()
