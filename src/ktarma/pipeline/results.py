"""Which results a study's settings call for, and the settings that the outlook's jobs take."""

from collections.abc import Mapping
from typing import Any

from ktarma.core.periods import parse_seasons

_BACKTEST = [
    "backtest_fits",
    "skill_by_season",
    "skill_tests",
    "pit",
    "reliability",
    "roc",
    "skill_by_month",
    "reliability_by_season",
    "roc_by_season",
]
_OPTIONS = ("dry_mm", "exceed_mm", "seasons", "normal", "as_of", "events")
TRIGGERS = ["trigger_years", "triggers", "trigger_choices"]
PAPER_TABLES = ["scores", "comparison", "comparison_median", "parameters", "forecasts", "residuals"]
FIGURES = {
    "outlook": ["outlook_map", "percent_of_normal_map", "skill_map", "fan_charts"],
    "skill": [
        "skill_by_month",
        "skill_by_lead",
        "skill_by_season",
        "reliability",
        "reliability_by_season",
    ],
    "zones": ["zones", "elbow"],
    "paper": ["forecasts", "errors", "ljung_box", "residuals", "acf"],
}


class Results:
    def __init__(self, settings: Mapping[str, Any]) -> None:
        outlook, backtest = settings["outlook"], settings["backtest"]
        self.paper: bool = settings["paper"]
        self.cells: bool | str = outlook["cells"]
        self.kinds = ["outlook", "scenario"] if outlook["scenario"] else ["outlook"]
        self._suffixes = ["", "_3month", "_season_totals"][: 3 if outlook["seasons"] else 2]
        self.years: int | None = None if backtest["years"] == "auto" else backtest["years"]
        self.options = {name: outlook[name] for name in _OPTIONS}
        self.options["train_years"] = backtest["train_years"]
        self.skill_tables = self.tables("skill") if self.years != 0 else []
        self.backtest_tables = self.skill_tables and ["hindcasts", *self.skill_tables, *_BACKTEST]
        self.skill_by_month = ["skill_by_month"] * (self.years != 0)
        periods = ["3month", *(each.name for each in parse_seasons(outlook["seasons"]))]
        self.hindcast_files = ["hindcasts", *(f"hindcasts_{name}" for name in periods)]
        self.traces: int = outlook["traces"]
        self.products = ["drivers.csv", "ocean.nc", "models.csv", *(f"{x}.csv" for x in TRIGGERS)]
        self.products += ["traces.nc"] * bool(self.traces)
        self.cell_products = [
            f"cpt/{name}{suffix}.tsv"
            for suffix in ["", *(f"_{name}" for name in periods[2:])]
            for name in ("terciles", *["hindcasts", "hindcast_terciles"] * (self.years != 0))
        ]
        self.cell_products += ["triggers_cells.nc"] * bool(outlook["events"] and self.years != 0)
        self.cell_products += ["traces_cells.nc"] * bool(self.traces)
        self.record_of_totals = ["track_record_3month", "track_record_season_totals"]
        self.handed_on = ["bulletin.pdf", "bulletin.png", "summary.txt", "gis"]
        self.page_tables = [
            *self.record_of_totals,
            *("zones", "elbow", "data_quality", "reading", "track_record"),
            *("scores", "comparison", "comparison_median", "parameters") * self.paper,
            *(name for kind in self.kinds for name in self.tables(kind)),
            *self.skill_tables,
            *("backtest_fits", "skill_tests", "skill_by_season", "skill_by_month")
            * (self.years != 0),
        ]

    def tables(self, kind: str) -> list[str]:
        """Of months, and of each kind of total."""
        return [kind + suffix for suffix in self._suffixes]
