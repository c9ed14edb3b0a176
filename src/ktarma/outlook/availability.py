"""What is really known when an outlook is issued.

An input that is late is fitted, and backtested, as if it were always so late. So the forecast
leans on what is there, and its spread and its skill are those of the true distance.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from ktarma.core.arrays import Array, rows_at
from ktarma.core.months import format_month, format_months
from ktarma.core.periods import Period
from ktarma.data.field import listing
from ktarma.data.outliers import doubted, usual_range
from ktarma.zones.record import OCEAN, ClimateModel, Record
from ktarma.zones.series import Covariate

ABSENT = 13  # months late, from which an input is left out
_COVARIATE, _MODEL = "covariate ", "model "  # the two may share a name


def as_known(record: Record, anchors: Record) -> Record:
    """The region's `anchors` decide, so that all its parts agree."""
    return as_fitted(record, anchors, None)


def as_fitted(record: Record, anchors: Record, late: Mapping[str, int] | None) -> Record:
    """With the inputs as `late` as they were in a fit."""
    found = {key: (months, note) for key, months, note in _lateness(anchors) if months > 0}
    notes = [*_not_believed(record), *(note for _, note in found.values())]
    if late is None:
        late = {key: months for key, (months, _) in found.items()}
    notes += [
        f"{key.split(maxsplit=1)[-1]} was behind in the fit, and counts as if it still were"
        for key, months in late.items()
        if key not in found or found[key][0] < months
    ]
    covariates, foresight = [], dict(record.foresight)
    for each in record.covariates:
        if (months := late.get(_COVARIATE + each.name, 0)) < ABSENT:
            covariates.append(each)
            foresight |= {each.name: -record.delay(each.name) - months} if months else {}
    models = [(each, late.get(_MODEL + each.name, 0)) for each in record.models]
    return replace(
        record,
        covariates=tuple(covariates),
        foresight=foresight,
        models=tuple(replace(x, lag=x.lag + months) for x, months in models if months < ABSENT),
        absent_models=tuple(each.name for each, months in models if months >= ABSENT),
        ocean=record.ocean if late.get(OCEAN, 0) < ABSENT else None,
        late=dict(late),
        notes=tuple(notes),
    )


def _lateness(anchors: Record) -> Iterator[tuple[str, int, str]]:
    """Each input, by how many months it is late, and a note for if it is."""
    origin = anchors.last
    for each in anchors.usable_covariates:
        if each.name not in anchors.foresight:
            due = origin - anchors.delay(each.name)
            months, values, flags = _screened(each, anchors, due)
            held = months[(~np.isnan(values) & ~flags).mean(axis=1) >= 0.5]
            latest = int(held.max(initial=0))
            if len(held):
                yield _COVARIATE + each.name, due - latest, _ends(each.name, latest, due - latest)
    for model in anchors.models:
        late, latest = _model_lateness(model, origin, anchors.season)
        note = f"the newest run of {model.name} is of {format_month(latest)}"
        unused = f"{model.name} has no run for this outlook, and is left out"
        yield _MODEL + model.name, late, note if late < ABSENT else unused
    if anchors.ocean:
        late = origin - anchors.ocean.last
        yield OCEAN, late, _ends("the ocean", anchors.ocean.last, late)


def _ends(name: str, latest: int, late: int) -> str:
    return f"{name} ends in {format_month(latest)}" + " and is left out" * (late >= ABSENT)


def _model_lateness(model: ClimateModel, origin: int, season: Period | None) -> tuple[int, int]:
    """And the start of its newest run that reaches past the origin.

    A model that starts in only some months of the year is not late in the others.
    """
    runs, missed = model.runs, False
    held = np.asarray(~np.isnan(runs.values).all(axis=2))
    usual = {month: held[runs.starts % 12 == month].any(axis=0) for month in range(12)}

    def reaches(start: int, steps: Array) -> bool:
        if season and runs.length > 1:
            return bool(steps.any()) and start + ((season.first or 0) - start) % 12 > origin
        return bool(steps[max(origin + 2 - start - runs.length, 0) :].any())

    for late in range(ABSENT):
        start = origin + 1 - model.lag - late
        steps = rows_at(held, np.array([start - runs.first]), 0)[0]
        if start not in model.doubted and reaches(start, steps):
            return late * missed, start
        missed |= reaches(start, usual[start % 12])
    return ABSENT * (missed or not held.any()), 0


def _screened(covariate: Covariate, record: Record, last: int) -> tuple[Array, Array, Array]:
    months = np.arange(record.first - covariate.lag, last + 1)
    values = covariate.at(months)
    return months, values, doubted(months, values, *usual_range(months[0], values))


def _not_believed(record: Record) -> Iterator[str]:
    for each in record.usable_covariates:
        months, values, flags = _screened(each, record, record.last - record.delay(each.name))
        if flags.any():
            when, value = _some(months[flags.any(axis=1)]), values[flags][-1]
            yield f"{each.name} in {when} ({value:g}) is far outside its history, and is not used"
    for model in record.models:
        if starts := [each for each in model.doubted if each <= record.last + 1]:
            yield (
                f"the runs of {model.name} from {_some(starts)} are far outside its history "
                "(in another unit?) and are not used"
            )


def _some(months: Array | list[int]) -> str:
    return listing(format_months(months).split(", ")[::-1], most=3)
