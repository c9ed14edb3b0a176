"""The jobs that join the pieces into the records of the cells and the zones."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ktarma.core.arrays import Array, load_header
from ktarma.core.errors import InputError
from ktarma.core.months import format_month, format_months
from ktarma.core.tables import read_table, write_table
from ktarma.data.description import describe
from ktarma.data.field import Field, Note
from ktarma.data.quality import without_blank_end, without_zero_years
from ktarma.outlook import eofs
from ktarma.outlook.cautions import beyond_belief
from ktarma.outlook.climatology import check_normal
from ktarma.outlook.options import Options
from ktarma.pipeline.pieces import RAIN, join, load_fields, load_joined
from ktarma.pipeline.records import ANCHORS, chunks_of, save_records
from ktarma.zones.gaps import covariate_gaps, rain_gaps
from ktarma.zones.membership import members_of
from ktarma.zones.record import Record

log = logging.getLogger(__name__)

Wanted = Sequence[Mapping[str, Any]]  # each covariate's name and lag


def _record(rain: Field, fields: Mapping[str, Field], wanted: Wanted) -> Record:
    return Record.of(rain, [(each["name"], each["lag"], fields[each["name"]]) for each in wanted])


def training_series(
    *, training_rain: str, zones: str, pieces: Sequence[str] = (), wanted: Wanted, training: str
) -> None:
    cells = _record(load_fields(training_rain)[RAIN], load_joined(pieces), wanted)
    means = cells.means(members_of(read_table(zones)))
    for at in range(len(means.places)):
        covariate_gaps(means.series(at), means.last, f"zone {at + 1}")
    save_records(training, {"zones": means})


def whole_series(
    *,
    training_rain: str,
    zones: str,
    pieces: Sequence[str] = (),
    wanted: Wanted,
    paper: Mapping[str, Any] | None,
    end: int | None,
    from_file: bool,
    options: Mapping[str, Any],
    synthetic: bool,
    series: str,
    places: str,
    table: str,
    quality: str,
    reading: str,
) -> None:
    """`paper` has the `train_end`, `test_end` and `trace_mm` of the paper's study, if it runs."""
    training = load_fields(training_rain)[RAIN]
    fields = load_joined(pieces, training.cells)
    rain = training
    if RAIN in fields:
        later = fields.pop(RAIN)
        if training.season and not later.season:
            raise InputError(
                "Rain of only the rainy months is read whole; remove `period.train_end`."
            )
        rain = join([training, later], training.cells)
        rain = without_zero_years(rain, since=int(training.months[-1]) + 1)
    # A download by the year is blank in the months to come, which is no news.
    rain, blank = without_blank_end(rain)
    chosen, last = Options.of(**options), int(rain.months[-1])
    setting = "outlook.as_of" if end == chosen.as_of else "period.end"
    if not rain.season:
        _check_end(last, paper["train_end"] if paper else None, end, setting)
    check_normal(rain, chosen)
    if blank and from_file and not rain.season:
        log.warning("The rainfall is blank for %s, so %s.", blank.months, blank.action)
        rain = replace(rain, notes=(*rain.notes, blank))

    cells, members = _record(rain, fields, wanted), members_of(read_table(zones))
    cells.check_covariates()
    means = cells.means(members)
    named = {"rainfall": rain} | {each["name"]: fields[each["name"]] for each in wanted}
    notes = dict.fromkeys([*_source_notes(named), *_zone_notes(cells, means, members, paper)])
    for caution in beyond_belief(cells):
        log.warning("%s.", caution)
        notes[Note("covariates", "all", "all", caution, "used")] = None
    chunks = {str(at): chunk for at, chunk in enumerate(chunks_of(len(cells.places)))}
    chunks[ANCHORS] = eofs.anchors(cells.places)
    left_out = load_header(training_rain)["left_out"]
    save_records(series, {"zones": means}, provisional=sorted(map(int, rain.provisional)))
    save_records(places, {key: cells.take(at) for key, at in chunks.items()}, left_out=left_out)
    write_table(table, _long(means), synthetic)
    write_table(quality, pd.DataFrame(list(notes), columns=Note._fields), synthetic)
    write_table(reading, pd.DataFrame(describe(rain), columns=["item", "text"]), synthetic)


def _check_end(last: int, train_end: int | None, end: int | None, setting: str) -> None:
    if train_end is not None and last <= train_end:
        raise InputError(
            f"`period.train_end` is {format_month(train_end)}, but the rainfall ends in "
            f"{format_month(last)}, which leaves no month to test on; set it a year earlier."
        )
    if end is not None and last < end:
        otherwise = "latest" if setting == "period.end" else "null"
        raise InputError(
            f"`{setting}` is {format_month(end)}, but the last whole month of rainfall is "
            f"{format_month(last)}; set it to that, or to {otherwise}."
        )


def _source_notes(fields: Mapping[str, Field]) -> Iterator[Note]:
    yield from (note for field in fields.values() for note in field.notes)
    for name, field in fields.items():
        if field.provisional:
            action = "used; `ktarma update` replaces them when final"
            yield Note(name, "all", format_months(field.provisional), "provisional", action)


def _zone_notes(
    cells: Record, means: Record, members: Mapping[str, Array], paper: Mapping[str, Any] | None
) -> Iterator[Note]:
    for at, group in enumerate(members.values()):
        each, place = means.series(at), f"zone {at + 1}"
        held = np.isin(cells.months, cells.season_starts if cells.season else cells.months)
        yield from rain_gaps(cells.rain[held][:, group], each.rain[held], cells.months[held], place)
        yield from covariate_gaps(each, min(paper["test_end"], each.last) if paper else None, place)
        if not paper:
            continue
        dry = each.months[(each.rain < paper["trace_mm"]) & (each.months <= paper["train_end"])]
        if len(dry):
            finding = f"{len(dry)} training months below {paper['trace_mm']:g} mm"
            action = "raised to that trace in the paper's form; censored in the outlook"
            yield Note("rainfall", place, format_months(dry), finding, action)


def _long(means: Record) -> pd.DataFrame:
    months = list(map(format_month, means.months))
    return pd.concat(
        pd.DataFrame(
            {"zone": at + 1, "month": months, "rain_mm": each.rain}
            | {covariate.name: covariate.at(each.months) for covariate in each.covariates}
        )
        for at, each in enumerate(map(means.series, range(len(means.places))))
    )
