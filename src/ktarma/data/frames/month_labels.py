"""The months that an index of pandas or xarray stands for."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ktarma.core.dates import monthly_dates
from ktarma.core.errors import InputError
from ktarma.core.months import format_month


def months_of(index: pd.Index, name: str, *, yearly: bool = False) -> NDArray[np.int64]:
    """A month for each label, in the index's order. No month may come twice."""
    if not len(index):
        raise InputError(f"{name} has no months.")
    dates = _dates(index, name)
    months = np.array([12 * date.year + date.month - 1 for date in dates], np.int64)
    distinct, counts = np.unique(months, return_counts=True)
    if counts.max() > 1:
        month = distinct[counts.argmax()]
        if len({dates[at] for at in np.flatnonzero(months == month)}) > 2:
            raise InputError(
                f"{name} has {counts.max()} values in {format_month(month)}, so it is daily or "
                "finer; make it monthly with resample, or read its file with read_rain."
            )
        raise InputError(
            f"{name} has {format_month(month)} more than once; keep one value a month."
        )
    if yearly and (np.diff(distinct) % 12).any():
        raise InputError(
            f"{name} has attrs['season'], so it needs one row a year; drop one or the other."
        )
    if not yearly and len(distinct) > 2 and (step := np.diff(distinct).min()) > 1:
        other = ", or name the season in attrs['season'], like Jun-Sep" * bool(step == 12)
        raise InputError(
            f"{name} has a value only every {step} months; give monthly values{other}."
        )
    return months


def _dates(index: pd.Index, name: str) -> list[Any]:
    """Anything with a year and a month: timestamps, periods, dates or cftime's."""
    labels = list(index)
    if isinstance(index, pd.MultiIndex):
        labels = ["-".join(map(str, label)) for label in labels]  # by year and month
    elif index.hasnans:
        raise InputError(f"{name} has a row without a date; drop it or date it.")
    if isinstance(index, pd.PeriodIndex) and (index.asfreq("M", "S") != index.asfreq("M")).any():
        raise InputError(f"{name} has periods longer than a month; give monthly values.")
    if all(hasattr(label, "year") and hasattr(label, "month") for label in labels):
        return labels
    if all(isinstance(label, str) for label in labels) and (dates := monthly_dates(labels)):
        return dates
    raise InputError(
        f"{name} is not indexed by dates (its first label is {labels[0]}); "
        "give it an index of months, as with set_index('date')."
    )
