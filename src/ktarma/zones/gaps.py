"""What is missing from a series: noted for the data-quality table, or refused."""

import numpy as np

from ktarma.core.arrays import Array
from ktarma.core.errors import InputError
from ktarma.core.months import format_months
from ktarma.data.field import Note
from ktarma.zones.series import Series

LONGEST_GAP = 3


def covariate_gaps(series: Series, last: int | None, place: str) -> list[Note]:
    """A note for each covariate with gaps.

    The paper's models run up to the month `last`, and a long gap until then is refused.
    """
    notes = []
    for covariate in series.covariates:
        # A lagged covariate also serves the outlook's first month.
        needed = np.arange(series.first, series.last + 1 + bool(covariate.lag)) - covariate.lag
        gaps = needed[np.isnan(covariate.at(needed))]
        early = gaps[:0] if last is None else gaps[gaps + covariate.lag <= last]
        if (early[LONGEST_GAP:] - early[:-LONGEST_GAP] == LONGEST_GAP).any():
            raise InputError(
                f"The covariate {covariate.name} is missing in {place} for {format_months(gaps)}, "
                f"and only gaps of up to {LONGEST_GAP} months are filled; shorten `period` or "
                "remove it from `covariates`."
            )
        trailing = gaps > (covariate.latest(series.last) or 0)
        for months, action in (
            (gaps[~trailing], "filled with the calendar month's mean over the training months"),
            (gaps[trailing], "filled with the last anomaly, fading to the calendar month's mean"),
        ):
            if len(months):
                notes.append(Note(covariate.name, place, format_months(months), "missing", action))
    return notes


def rain_gaps(members: Array, mean: Array, months: Array, place: str) -> list[Note]:
    """`members` is the rain of a zone's cells in these months."""
    lost = np.isnan(mean)
    partial = np.isnan(members).any(axis=1) & ~lost
    return [
        Note("rainfall", place, format_months(months[flags]), finding, action)
        for flags, finding, action in (
            (partial, "some cells missing", "mean of the other cells"),
            (lost, "over a third of the cells missing", "month skipped in fits and scores"),
        )
        if flags.any()
    ]
