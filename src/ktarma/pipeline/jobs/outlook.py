"""The job that issues the zones' outlook, or their outlook under a scenario."""

import logging
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ktarma.core.arrays import load_header
from ktarma.core.errors import InputError
from ktarma.core.tables import read_table, write_table
from ktarma.data.field import Cells, listing
from ktarma.outlook.cautions import other_seasons
from ktarma.outlook.files import write_zones
from ktarma.outlook.fit import anchors_of
from ktarma.outlook.issue import issue
from ktarma.outlook.options import Options
from ktarma.outlook.tables import outlook_table
from ktarma.pipeline.records import Models, load_record, with_predictors
from ktarma.verify.tables import skills_in
from ktarma.verify.verdicts import NO_BACKTEST, with_skill
from ktarma.zones.membership import cells_of, members_of
from ktarma.zones.record import Record

log = logging.getLogger(__name__)

_MOST_WARNINGS = 3


def zone_record(
    series: str,
    zones: str,
    runs: Sequence[str],
    models: Models,
    ocean: Sequence[str],
    options: Mapping[str, Any],
) -> tuple[Record, Options]:
    table, chosen = read_table(zones), Options.of(**options)
    own = cells_of(table)
    cells = Cells(own.cell.to_numpy(str), own.lat.to_numpy(float), own.lon.to_numpy(float))
    members = cells, members_of(table).values()
    record = with_predictors(load_record(series), runs, models, ocean, chosen.as_of, members)
    return record, chosen.for_rain(record.season)


def issue_zones(
    *,
    series: str,
    zones: str,
    runs: Sequence[str] = (),
    ocean: Sequence[str] = (),
    skill: Sequence[str] = (),
    scenario: Sequence[str] = (),
    models: Models,
    options: Mapping[str, Any],
    synthetic: bool,
    tables: Sequence[str],
    netcdf: str,
) -> None:
    """`tables` are of months, of three months and perhaps of seasons.

    With rain in totals, the season stands in the first too.
    """
    record, chosen = zone_record(series, zones, runs, models, ocean, options)
    for caution in other_seasons(record, chosen.seasons):
        log.warning("%s.", caution)
    if scenario and record.season:
        raise InputError("A scenario needs monthly rain; remove `outlook.scenario`.")
    if scenario:
        from ktarma.outlook.scenario import read_scenario, scenario_outlook

        outlook = scenario_outlook(record, read_scenario(scenario[0], record), chosen)
    else:
        outlook = issue(record, anchors_of(record), chosen)
    names = dict(enumerate(record.places.name, 1))
    skills = skills_in(table, names) if skill and len(table := read_table(skill[0])) else {}
    unmeasured = "not measured: it depends on the scenario" if scenario else NO_BACKTEST
    outlook = with_skill(outlook, skills, unmeasured)
    outlook = outlook.assign_coords(zone=("place", np.array(list(names), "i4")))
    for reason in sorted(set(outlook.stale.values) - {""})[:_MOST_WARNINGS]:
        behind = outlook.place.values[outlook.stale.values == reason].tolist()
        where = f" for {listing(behind, 3)}" * (len(behind) < len(names))
        log.warning("The outlook is weaker than usual%s, since %s.", where, reason)

    labels = {
        "covariates": "scenario" if scenario else "issue_time",
        "provisional": record.last in load_header(series)["provisional"],
    }
    for path, kind in zip(tables, [chosen.periods[0].kind, "3month", "season"], strict=False):
        write_table(path, outlook_table(outlook, kind, **labels), synthetic)
    write_zones(netcdf, outlook, read_table(zones), synthetic)
