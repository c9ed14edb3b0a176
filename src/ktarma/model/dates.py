"""Row labels read as dates, however they are held. pandas is imported only once there are some."""

import re
from typing import Any

import numpy as np

from ktarma.core.arrays import Array
from ktarma.core.errors import InputError

_YEAR = re.compile(r"(?<!\d)(1[5-9]|2[0-4])\d\d(?!\d)")
_DIGITS_ONLY = re.compile(r"^((?:1[5-9]|2[0-4])\d\d)(0[1-9]|1[0-2])([0-3]\d)?$")
_QUARTER = re.compile(r"(?<![a-z])q([1-4])")
_SHORTEST_MONTH = np.timedelta64(28, "D")


def is_pandas_dates(index: Any) -> bool:
    return hasattr(index, "freqstr") and hasattr(index, "month")


def dates_of(index: Any) -> Any:
    """`index` as a DatetimeIndex or a PeriodIndex; None unless every label is a date."""
    if index is None or is_pandas_dates(index):
        return index
    levels = [index.get_level_values(level) for level in range(index.nlevels)]
    if dated := [level for level in levels if is_pandas_dates(level)]:
        return dated[0]
    numbered = index.dtype.kind in "iu"
    if not len(index) or index.dtype.kind in "fm":
        return None
    if numbered and not all(_DIGITS_ONLY.match(str(label)) for label in index):
        return None
    import pandas as pd

    from ktarma.core.dates import has_day, monthly_dates

    texts = [_text(label) for label in index]
    if (dates := monthly_dates(texts)) is None:
        return None
    return pd.DatetimeIndex(dates) if has_day(texts[0]) else pd.PeriodIndex(dates, freq="M")


def read_dates(index: Any, argument: str) -> Any:
    """`dates_of`, but labels that are meant as dates and cannot be read are refused."""
    dates = dates_of(index)
    if dates is not None and dates.hasnans:
        raise InputError(f"{argument} has no date at position {int(dates.isna().argmax())}.")
    if dates is not None or index is None or index.dtype.kind in "iufm":
        return dates
    with_year = [bool(_YEAR.search(_text(label))) for label in index]
    if 2 * sum(with_year) > len(index):
        odd = index[with_year.index(False) if False in with_year else 0]
        raise InputError(
            f"The labels of {argument}, such as '{odd}', cannot all be read as dates in one "
            "format; write them like 2025-01, or give an array."
        )
    return None


def _text(label: Any) -> str:
    if hasattr(label, "calendar") and label.month == 2:  # cftime's February may have 30 days
        label = label.replace(day=min(label.day, 28))
    text = " ".join(map(str, label)) if isinstance(label, tuple) else str(label)
    text = _QUARTER.sub(lambda quarter: f" {3 * int(quarter[1])} ", text.strip().lower())
    return f"{text}-01" if _YEAR.fullmatch(text) else text


def month_numbers(dates: Any) -> Array:
    return np.asarray(dates.year * 12 + dates.month)


def instants(dates: Any) -> Array:
    stamps = dates.to_timestamp() if hasattr(dates, "to_timestamp") else dates
    return stamps.to_numpy("datetime64[us]")


def is_monthly(dates: Any) -> bool:
    """Whether a month has at most one row, so that the day of a date means nothing."""
    return len(np.unique(month_numbers(dates))) == len(dates)


def _frequency(dates: Any) -> Any:
    """The rule that a DatetimeIndex follows without a break, if it has one."""
    import pandas as pd

    if not isinstance(dates, pd.DatetimeIndex):
        return None
    return dates.freq or pd.DatetimeIndex(dates, freq="infer").freq


def check_consecutive(dates: Any, argument: str) -> None:
    """A row out of place or left out would shift every lag."""
    if dates is None or len(dates) < 2:
        return
    steps = np.diff(instants(dates))
    if (backward := steps <= np.timedelta64(0, "us")).any():
        at = int(backward.argmax())
        raise InputError(
            f"The dates of {argument} must rise, oldest first and with none repeated, "
            f"but {dates[at + 1]} follows {dates[at]}."
        )
    if steps.min() == steps.max() or _frequency(dates):
        return
    if np.median(steps) < _SHORTEST_MONTH:  # pentads and dekads differ a little in length
        unit, gaps = "step", steps > 1.5 * steps.min()
    else:
        months = np.diff(month_numbers(dates))
        if not months.all():
            raise InputError(f"{argument} has two rows for the month of {dates[months.argmin()]}.")
        unit, gaps = "month" if months.min() == 1 else "step", months > months.min()
    if gaps.any():
        raise InputError(
            f"{argument} has no row for the {unit} after {dates[int(gaps.argmax())]}; "
            f"give every {unit} a row, with NaN where y is missing."
        )


def dates_after(dates: Any, count: int) -> Any:
    """The next `count` dates; None if their spacing cannot be told."""
    if dates is None:
        return None
    import pandas as pd

    if isinstance(dates, pd.PeriodIndex):
        step = int(np.diff(dates.asi8).min()) // dates.freq.n if len(dates) > 1 else 1
        return pd.period_range(dates[-1], periods=count * step + 1, name=dates.name)[step::step]
    if freq := _frequency(dates):
        options = {"freq": freq, "unit": dates.unit, "name": dates.name}
        return pd.date_range(dates[-1], periods=count + 1, **options)[1:]
    steps = set(np.diff(month_numbers(dates)).tolist()) or {1}
    if len(steps) > 1 or not (step := steps.pop()):
        return None
    later = [dates[-1] + pd.DateOffset(months=step * ahead) for ahead in range(1, count + 1)]
    return pd.DatetimeIndex(later, name=dates.name)
