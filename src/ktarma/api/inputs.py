"""From the many things that a user may hand to `Outlook`, to a record."""

import os
import warnings
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from functools import partial
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ktarma.core.arrays import Array, rows_at
from ktarma.core.errors import InputError
from ktarma.core.months import format_month
from ktarma.data.covariate_files import covariate_entries, read_entry
from ktarma.data.field import Cells, Field, listing
from ktarma.data.forecasts.runs import Runs
from ktarma.data.labelled import to_field
from ktarma.data.ocean import POINTER, Ocean, looks_like_ocean, read_ocean
from ktarma.data.quality import without_blank_end, without_zero_years
from ktarma.data.seasons import in_totals_if_rainy, totals_of, within
from ktarma.outlook.cautions import beyond_belief, other_seasons
from ktarma.outlook.climatology import check_normal
from ktarma.outlook.options import Options
from ktarma.zones.record import Record

_MODEL_KEYS = {"source", "path", "data", "name", "variable", "units", "lag"}


def check_count(name: str, value: Any, least: int) -> None:
    if value is not None and (not isinstance(value, Integral) or int(value) < least):
        raise InputError(f"`{name}` is {value!r}, but must be a whole number of {least} or more.")


def record_of(rain: Any, covariates: Any, forecasts: Any, sst: Any, options: Options) -> Record:
    field, as_of = in_totals_if_rainy(to_field(rain, "rain", rain=True)), options.as_of
    if as_of is not None:
        # An outlook in totals is issued between the seasons, or years after the last.
        if as_of < field.first + (field.season.length if field.season else 1) - 1 or (
            as_of > field.months[-1] and not field.season
        ):
            held = " to ".join(map(format_month, field.months[[0, -1]]))
            raise InputError(f"`as_of` is {format_month(as_of)}, but the rain is of {held}.")
        check_normal(field, options)
        field = replace(field, values=field.values[: as_of - field.first + 1])
        field = within(field, None, min(as_of, field.months[-1] + 11)) if field.season else field
    field = _screened(field)
    check_normal(field, options)
    record = Record.of(field, _covariates(covariates, field.cells))
    record = record.with_models(named_models(forecasts, field.cells))
    record = replace(record, ocean=_ocean(sst, as_of))
    record.check_covariates()
    for note in (*beyond_belief(record), *other_seasons(record, options.seasons)):
        warnings.warn(f"{note}.", stacklevel=3)
    return record.issued(as_of)


def advanced(record: Record, rain: Any, covariates: Any, forecasts: Any, sst: Any) -> Record:
    """With newer data laid over the record's."""
    cells, field = record.places, to_field(rain, "rain", rain=True)
    if len(field.cells) > 1 or len(cells) > 1:
        field = _on_places(cells, field, "rain")
    if record.season and not field.season:
        field = totals_of(field, record.season)
    if field.season != record.season:
        kinds = (each.season.name if each.season else "months" for each in (field, record))
        raise InputError("The rain is of {}, and the fit's of {}.".format(*kinds))
    end = int(record.season_starts[-1]) if record.season else record.last
    if (last := int(field.months[-1])) < end:
        raise InputError(
            f"The rain ends in {format_month(last)}, and the fit's in {format_month(end)}; "
            "for an earlier outlook, use `as_of`."
        )
    values = _overlaid(record.first, record.rain, field.first, field.values)
    field = replace(
        field, first=record.first, cells=cells, values=values[: last - record.first + 1]
    )
    field = _screened(field, since=end + 1)
    held = {each.name: each for each in record.covariates}
    for name, _, new in _covariates(covariates, cells):
        old = held[_known_name(name, held, "covariate")]
        if old.values.shape[1] != new.values.shape[1]:
            raise InputError(f"The covariate {name} is on other places than it was in the fit.")
        held[old.name] = replace(
            old, values=_overlaid(old.first, old.values, new.first, new.values)
        )
    models = {each.name: (each.name, each.lag, each.runs) for each in record.models}
    for name, _, runs in named_models(forecasts, cells):
        name, lag, earlier = models[_known_name(name, models, "model")]
        models[name] = name, lag, _later_runs(name, earlier, runs)
    record = replace(
        record, rain=Record.of(field).rain, ended=None, covariates=tuple(held.values())
    )
    if ocean := _ocean(sst, None):
        record = replace(record, ocean=_later_ocean(record.ocean, ocean))
    return record.with_models(models.values()).issued(None)


def _ocean(sst: Any, last_month: int | None) -> Ocean | None:
    if isinstance(sst, str) and sst.lower() == "ersst":
        from ktarma.data.download.ersst import ersst

        return ersst(last_month=last_month)
    return None if sst is None else read_ocean(sst)


def _later_ocean(old: Ocean | None, new: Ocean) -> Ocean:
    if old is None:
        raise InputError("The fit was made without `sst`, so it cannot use one; fit anew.")
    if len(kinds := {each.facts.get("values") for each in (old, new)}) > 1:
        raise InputError(f"`sst` and the fit's ocean mix {' and '.join(sorted(map(str, kinds)))}.")
    return replace(old, values=_overlaid(old.first, old.values, new.first, new.values))


def _known_name(name: str, held: Collection[str], kind: str) -> str:
    """A fit's only model may come in a file of another name."""
    if name in held:
        return name
    if len(held) == 1 and (kind == "model" or name == "covariate"):
        return next(iter(held))
    raise InputError(
        f"The fit has no {kind} {name} (it has {listing(held) or 'none'}); name it as in the fit, "
        "or fit anew."
    )


def _overlaid(first: int, old: Array, new_first: int, new: Array) -> Array:
    steps = np.arange(max(len(old), new_first + len(new) - first))
    later = rows_at(new, steps + first - new_first)
    return np.where(np.isnan(later), rows_at(old, steps), later)


def _later_runs(name: str, old: Runs, new: Runs) -> Runs:
    form = [(each.length, each.variable, each.points.name.tolist()) for each in (old, new)]
    if form[0] != form[1] or (old.field is None) != (new.field is None):
        raise InputError(
            f"The runs of {name} are not on the points or months that they were fitted on."
        )
    steps = rows_at(new.values.swapaxes(0, 1), np.arange(old.values.shape[1])).swapaxes(0, 1)
    field = _later_runs(name, old.field, new.field) if old.field and new.field else None
    return replace(old, values=_overlaid(old.first, old.values, new.first, steps), field=field)


def _covariates(given: Any, cells: Cells) -> list[tuple[str, int, Field]]:
    fields = []
    for name, each in named_covariates(given):
        if isinstance(each, xr.DataArray) and looks_like_ocean(each):
            raise InputError(f"The covariate {name} {POINTER}.")
        field = each(cells) if callable(each) else to_field(each, f"The covariate {name}")
        if len(field.cells) > 1:  # one place stands for all
            field = _on_places(cells, field, f"The covariate {name}")
        fields.append((name, 1, field))
    if len(names := [name for name, *_ in fields]) > len(set(names)):
        raise InputError(f"Two covariates are called {max(names, key=names.count)}.")
    return fields


def _screened(field: Field, since: int = 0) -> Field:
    if not (observed := ~np.isnan(field.values).all(axis=1)).any():
        raise InputError("rain has no values.")
    skipped = int(observed.argmax())
    field = replace(field, first=field.first + skipped, values=field.values[skipped:])
    field, blank = without_blank_end(without_zero_years(field, since))
    if blank and not field.season:
        warnings.warn(f"rain is blank for {blank.months}, so {blank.action}.", stacklevel=4)
    if years := [
        note for note in field.notes if note.finding.startswith("zero") and "missing" in note.action
    ]:
        where = listing(f"{note.months} at {listing(note.place.split('; '), 2)}" for note in years)
        warnings.warn(f"A whole year of zeros is treated as missing: {where}.", stacklevel=4)
    return field


def named_covariates(given: Any, name: str | None = None) -> Iterator[tuple[str, Any]]:
    if isinstance(given, xr.Dataset | Mapping) or (
        isinstance(given, pd.DataFrame) and name is None
    ):
        for key in given:
            yield from named_covariates(given[key], str(key))
    elif isinstance(given, list | tuple):
        for at, each in enumerate(given, 1):
            unnamed = isinstance(each, pd.Series | xr.DataArray) and each.name is None
            yield from named_covariates(each, f"covariate{at}" if unnamed else None)
    elif isinstance(given, str | os.PathLike):
        entries = list(covariate_entries(os.fspath(given)))
        for entry in entries:
            own = entry.get("index") or entry["variable"]
            yield name if name and len(entries) == 1 else own, partial(read_entry, entry)
    elif given is not None:
        yield name or str(getattr(given, "name", None) or "covariate"), given


def _on_places(cells: Cells, field: Field, label: str) -> Field:
    """By the places' names."""
    positions = pd.Index(field.cells.name).get_indexer(cells.name)
    if absent := listing(cells.name[positions < 0], 3):
        raise InputError(
            f"{label} lacks the {'fit' if label == 'rain' else 'rain'}'s places {absent}"
            + (
                "."
                if label == "rain"
                else "; interpolate it to them, or average it into one series."
            )
        )
    return replace(field, cells=cells, values=field.values[:, positions])


def named_models(given: Any, cells: Cells) -> Iterator[tuple[str, int, Runs]]:
    if given is None:
        return
    from ktarma.data.forecasts.labelled import named_runs

    def is_entry(each: Any) -> bool:
        return isinstance(each, dict) and bool({"path", "data", "source"} & set(each))

    if isinstance(given, dict) and not is_entry(given):
        named = list(given.items())
    else:
        named = [(None, each) for each in (given if isinstance(given, list | tuple) else [given])]
    taken = set()
    for at, (name, each) in enumerate(named, 1):
        entry = each if is_entry(each) else {"data": each}
        if stray := sorted(set(entry) - _MODEL_KEYS):
            raise InputError(
                f"`forecasts` has the key {stray[0]}; use {listing(sorted(_MODEL_KEYS))}."
            )
        if (data := entry.get("data", entry.get("path"))) is None:
            raise InputError("`forecasts` needs a `path` or `data`; only the workflow downloads.")
        stem = Path(data).stem if isinstance(data, str | os.PathLike) else ""
        check_count("lag", lag := entry.get("lag", 0), 0)
        found = named_runs(data, cells, entry.get("variable"), entry.get("units"))
        for own, runs in found:
            chosen = own if len(found) > 1 else entry.get("name") or name
            chosen = str(chosen or own or stem.strip("*?._- ") or f"model{at}")
            chosen = f"{chosen}_{at}" if chosen in taken else chosen
            taken.add(chosen)
            runs.weights(cells)  # refuses a model of rain that reaches no place
            yield chosen, lag, runs.known_as(chosen)
