"""The backtest of the zones as tables, with every model scored on the same cases."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from ktarma.core.arrays import Array
from ktarma.core.months import SEASONS, format_month, season_of
from ktarma.core.periods import Period, parse_period
from ktarma.outlook.availability import as_known
from ktarma.outlook.fit import anchors_of, blocks
from ktarma.outlook.options import Options
from ktarma.outlook.suffixes import TABLE_SUFFIXES, skill_by_kind
from ktarma.paper.hindcasts import Hindcast
from ktarma.verify import calibration
from ktarma.verify.backtest import CLIMATOLOGY, OWN, SEASONAL, Backtest, Fold
from ktarma.verify.scores import DIMS, scored
from ktarma.verify.skill import ALL, Measured, crps_difference, skill_of, with_all, yearly_sums
from ktarma.verify.verdicts import by_time_of_year, judged_with_all
from ktarma.zones.record import Record

Key = tuple[str, str]  # a model, and the covariates that it saw
ISSUED: Key = (OWN, "issue_time")
NO_MODELS, NO_OCEAN = "statistical", "without_ocean"  # the outlook without them
KEYS = ["model", "covariates"]
_REFERENCES = (SEASONAL, CLIMATOLOGY)
_ORDER = [OWN, NO_MODELS, NO_OCEAN, *_REFERENCES, "ktarma", "karma", "barma"]
_SHOWN = ["observed", "q05", "q50", "q95", "p_below", "p_above", "p_dry", "crps"]
_SCORES = ["lead", "n", "years", "crpss", "crpss_seasonal", "rpss", "coverage90", "skill"]
_SKILL = ["zone", *KEYS, *_SCORES]
_RELIABILITY = ["lead", "event", "n", "forecast", "observed"]
_ROC = ["lead", "event", "threshold", "false_alarm_rate", "hit_rate"]
# What each table is sure to have, even with no rows.
COLUMNS = {
    "hindcasts": ["zone", *KEYS, "month", "lead", *_SHOWN, "converged", "on_boundary"],
    "backtest_fits": ["zone", *KEYS, "year", "converged", "boundary", "terms", "problem"],
    **dict.fromkeys(("skill", "skill_3month"), _SKILL),
    **dict.fromkeys(("skill_by_season", "skill_season_totals"), (*_SKILL, "season")),
    "skill_by_month": ["zone", "period", "month", *_SCORES],
    "skill_tests": ["zone", "covariates", "lead", "model", "against", "crps_difference"],
    "pit": ["zone", *KEYS, "lead", "n"],
    "reliability": [*KEYS, *_RELIABILITY],
    "roc": [*KEYS, *_ROC],
    "reliability_by_season": ["period", "season", *_RELIABILITY],
    "roc_by_season": ["period", "season", *_ROC],
}


class _Stored(NamedTuple):
    """A year's forecasts by one of the paper's models, which have jobs of their own."""

    table: Array  # (place, month of issue, lead, level)
    problems: Array

    def quantiles(self, origins: Array, leads: Array, length: int) -> Array:
        return self.table[:, (origins + 1) % 12, leads - 1]

    def without_signal(self) -> None:
        return None


class ZoneBacktest:
    """`paper` holds the hindcasts of the paper's models, which bring the mode `observed`."""

    def __init__(
        self, zones: Record, folds: Sequence[Fold], options: Options, paper: Sequence[Hindcast] = ()
    ) -> None:
        numbers = np.arange(1, len(zones.places) + 1).astype(str)
        self._anchors = np.flatnonzero(np.isin(zones.places.name, anchors_of(zones).places.name))
        self._zones = replace(zones, places=replace(zones.places, name=numbers))
        self._folds, self._options, self._paper = folds, options, paper
        self._main = options.periods[0]
        self._parts: dict[tuple[str, Any], list[Any]] = defaultdict(list)
        self._fits = [each.fit for each in paper]

    def hindcasts(self) -> Iterator[pd.DataFrame]:
        """The rows of hindcasts.csv, in parts. `tables` needs them all to have been taken."""
        known = as_known(self._zones, self._zones.take(self._anchors))
        records = {ISSUED: known}
        if known.models:
            records[NO_MODELS, ISSUED[1]] = replace(known, models=())
        if known.ocean:
            records[NO_OCEAN, ISSUED[1]] = replace(known, ocean=None)
        if self._paper:
            hindsight = replace(known, covariates=self._zones.covariates)
            records[OWN, "observed"] = hindsight.in_mode("observed")
        backtests = [
            Backtest.of_outlook(each.take(self._anchors), self._folds, self._options)
            for each in records.values()
        ]
        for variants in zip(*map(blocks, records.values()), strict=True):
            cases: dict[Key, xr.Dataset] = {}
            for key, backtest, block in zip(records, backtests, variants, strict=True):
                cases |= self._outlook_cases(key, backtest, block)
            cases |= self._paper_cases(block)
            self._summarise(cases)
            rows = pd.concat(
                _rows(each).assign(model=m, covariates=c) for (m, c), each in cases.items()
            )
            yield _by_zone(rows)[COLUMNS["hindcasts"]]

    def _outlook_cases(self, key: Key, backtest: Backtest, block: Record) -> dict[Key, xr.Dataset]:
        periods = self._options.periods if key == ISSUED or key[0] == NO_OCEAN else [self._main]
        made = scored(backtest.batches(block, periods), self._options.dry_mm)
        for period, models in made.cases.items():
            self._parts["totals", (key, period)].append(yearly_sums(models[OWN], models))
            if key == ISSUED:
                self._parts["measured", period].append(Measured.of(models, period, brief=True))
                self._bin_by_season(models[OWN], period)
        models = made.cases[self._main]
        cases = {key: models[OWN]}
        cases |= {(name, key[1]): models[name] for name in _REFERENCES if key[0] == OWN}
        for each in cases:
            self._note_fits(block, each, made.problems)
        return cases

    def _bin_by_season(self, cases: xr.Dataset, period: Period) -> None:
        seasons = season_of(cases.origin + cases.lead - 1)
        for at, season in enumerate((ALL, *SEASONS) if period.first is None else (ALL,), -1):
            own = cases if season == ALL else cases.assign(crps=cases.crps.where(seasons == at))
            steps = calibration.binned(own, calibration.ROC_STEPS).sum("place")
            self._parts["season_steps", (period.name, season)].append(steps)

    def _note_fits(self, block: Record, key: Key, problems: Array) -> None:
        name, mode = key
        terms = {SEASONAL: block.terms[:1], CLIMATOLOGY: []}.get(name, block.terms)
        for fold, by_place in zip(self._folds, problems, strict=True):
            for zone, problem in zip(block.places.name, by_place, strict=True):
                if name == CLIMATOLOGY and problem.startswith("climatology"):
                    problem = ""
                row = {"zone": int(zone), "model": name, "covariates": mode, "year": fold.year}
                row |= {"converged": not problem, "boundary": ""}
                self._fits.append(
                    row | {"terms": " ".join(terms) * (not problem), "problem": problem}
                )

    def _paper_cases(self, block: Record) -> dict[Key, xr.Dataset]:
        made = {tuple(x.fit[name] for name in (*KEYS, "year", "zone")): x for x in self._paper}
        cases = {}
        for key in dict.fromkeys(each[:2] for each in made):
            years = [
                [made[*key, x.year, int(zone)] for zone in block.places.name] for x in self._folds
            ]
            stored = [
                _Stored(
                    np.array([x.quantiles for x in year]),
                    np.array([x.fit["problem"] for x in year]),
                )
                for year in years
            ]
            backtest = Backtest(lambda _, stored=stored: stored, self._folds, self._options)  # type: ignore[misc]
            own = scored(backtest.batches(block, [self._main]), self._options.dry_mm)
            states = {
                name: (DIMS[1::-1], [[bool(each.fit[state]) for each in year] for year in years])
                for name, state in (("converged", "converged"), ("on_boundary", "boundary"))
            }
            cases[key] = own.cases[self._main][OWN].assign(states).transpose(*DIMS)
        return cases

    def _summarise(self, cases: Mapping[Key, xr.Dataset]) -> None:
        references = {name: cases[name, "issue_time"] for name in _REFERENCES}
        for key, each in cases.items():
            self._parts["sums", key].append(yearly_sums(each, references))
            self._parts["by_season", key].append(yearly_sums(each, references, by_season=True))
            self._parts["pit", key].append(calibration.pit_counts(each))
            self._parts["steps", key].append(calibration.binned(each, calibration.ROC_STEPS))
        for first, second in combinations(sorted(cases, key=lambda key: _ORDER.index(key[0])), 2):
            if first[1] == second[1]:
                paired = cases[first].crps - cases[second].crps
                sums = xr.Dataset({"total": paired, "n": paired.notnull()}).astype(float)
                self._parts["paired", (first[1], first[0], second[0])].append(sums.sum("origin"))

    def _kept(self, kind: str) -> dict[Any, list[Any]]:
        return {key: parts for (each, key), parts in self._parts.items() if each == kind}

    def _gathered(self, kind: str) -> dict[Any, xr.Dataset]:
        return {key: with_all(xr.concat(parts, "place")) for key, parts in self._kept(kind).items()}

    def tables(self) -> dict[str, pd.DataFrame]:
        steps, monthly = self._gathered("steps"), self._kept("measured")
        skill = {
            key: _judged(skill_of(sums).assign(calibration.roc_areas(steps[key])))
            for key, sums in self._gathered("sums").items()
        }
        monthly = by_time_of_year({x: Measured.joined(parts) for x, parts in monthly.items()})  # type: ignore[assignment]
        tests = _stacked(
            self._gathered("paired"), crps_difference, ["covariates", "model", "against"]
        )
        first = COLUMNS["skill_tests"][:5]
        tables = {
            "skill": _stacked(skill),
            "skill_by_season": _stacked(self._gathered("by_season"), skill_of),
            "skill_by_month": _stacked({(x.name,): y for x, y in monthly.items()}, keys=["period"]),
            "skill_tests": tests[[*first, *tests.columns.drop(first)]].query("years > 0"),
            "pit": _stacked(self._gathered("pit"), _shares),
            "backtest_fits": pd.DataFrame(self._fits).sort_values(["zone", "year"], kind="stable"),
        }
        pooled = {key: each.isel(place=-1, drop=True) for key, each in steps.items()}
        by_season = {key: sum(parts) for key, parts in self._kept("season_steps").items()}
        tables |= _curves(pooled, KEYS, "") | _curves(by_season, ["period", "season"], "_by_season")
        return tables | self._of_totals()

    def _of_totals(self) -> dict[str, pd.DataFrame]:
        by_key: dict[Key, dict[Period, xr.Dataset]] = defaultdict(dict)
        for (key, period), sums in self._gathered("totals").items():
            if period.kind != "month":
                by_key[key][period] = skill_of(sums)
        by_kind: dict[str, dict[Key, xr.Dataset]] = defaultdict(dict)
        for key, skills in by_key.items():
            for kind, each in skill_by_kind(skills).items():
                by_kind[kind][key] = _judged(each)
        return {f"skill{TABLE_SUFFIXES[kind]}": _stacked(each) for kind, each in by_kind.items()}


def _judged(skill: xr.Dataset) -> xr.Dataset:
    """Its last place pools the others."""
    return judged_with_all(skill.isel(place=slice(-1)), skill.isel(place=-1, drop=True))


def _shares(counts: xr.Dataset) -> xr.Dataset:
    return (counts / counts.n).assign(n=counts.n.astype(int))


def _curves(steps: Mapping[Any, Any], keys: list[str], suffix: str) -> dict[str, pd.DataFrame]:
    reliability = _stacked(steps, lambda each: _shares(calibration.tenths(each)), keys)
    roc = _stacked(steps, lambda each: calibration.roc_curves(each).assign(n=each.n), keys).dropna()
    curves = {
        "reliability": reliability,
        "roc": roc.assign(threshold=roc.bin / calibration.ROC_STEPS),
    }
    return {name + suffix: each[COLUMNS[name + suffix]] for name, each in curves.items()}


def _rows(cases: xr.Dataset) -> pd.DataFrame:
    shown = cases[[*_SHOWN, "converged", "on_boundary"]]
    rows = shown.to_dataframe(DIMS).dropna(subset="crps").reset_index()
    target = 12 * rows.year + rows.origin + rows.lead - 1
    return rows.assign(month=target.map({month: format_month(month) for month in target.unique()}))


def _by_zone(table: pd.DataFrame) -> pd.DataFrame:
    table = table.rename(columns={"place": "zone"})
    return table.sort_values(
        "zone", key=lambda zones: pd.to_numeric(zones, "coerce"), kind="stable"
    )


def _stacked(
    datasets: Mapping[Any, Any],
    convert: Callable[[xr.Dataset], xr.Dataset] = lambda each: each,
    keys: list[str] = KEYS,
) -> pd.DataFrame:
    """A row for each key and each point of its dataset that had a case."""
    frames = {}
    for key, dataset in datasets.items():
        converted = convert(dataset)
        dims = ("place", "event", "month", "lead", "season", "bin")
        frames[key] = converted.to_dataframe([dim for dim in dims if dim in converted.dims])
    table = pd.concat(frames, names=keys).reset_index()
    table = table[table.n > 0] if "n" in table else table
    return _by_zone(table[["place", *table.columns.drop("place")]]) if "place" in table else table


def skills_in(table: pd.DataFrame, zones: Mapping[int, str]) -> dict[Period, xr.Dataset]:
    """From skill_by_month.csv: by period, and then by these zones' names, month and lead."""
    names = table.zone.astype(str).map({str(at): name for at, name in zones.items()})
    rows = table.assign(place=names).dropna(subset="place")
    rows = rows.astype({"month": int, "skill": object, "ranges": object})
    return {
        parse_period(name): own.set_index(["place", "month", "lead"]).to_xarray()
        for name, own in rows.groupby("period")
    }
