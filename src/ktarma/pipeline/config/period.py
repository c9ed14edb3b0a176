"""A study's months, and what they imply for the backtest."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from ktarma.core.errors import InputError
from ktarma.core.months import format_month, parse_month
from ktarma.core.periods import backtest_years
from ktarma.data.download import clock
from ktarma.data.example import FIRST as EXAMPLE_FIRST
from ktarma.data.example import LAST as EXAMPLE_LAST

LEAST_TRAINING_MONTHS = 36
_FIRST_YEARS = {"imd": 1901, "chirps": 1981}


class StudyMonths(NamedTuple):
    """`start` and `train_end` are None only with `paper: false`."""

    start: int | None  # None: where the data begin
    train_end: int | None  # None: every month trains
    end: int | None  # or `outlook.as_of`, if that is earlier. None: as far as the data go

    @classmethod
    def of(cls, settings: Mapping[str, Any]) -> "StudyMonths":
        texts = (settings["period"][key] for key in cls._fields)
        start, train_end, end = (None if x in (None, "latest") else parse_month(x) for x in texts)
        if as_of := settings["outlook"]["as_of"]:
            end = min(parse_month(as_of), end or parse_month(as_of))
        return cls(start, train_end, end)

    @property
    def test_end(self) -> int | None:
        return self.train_end + 12 if self.end is None and self.train_end is not None else self.end

    @property
    def last_possible(self) -> int:
        return clock.this_month() - 1 if self.end is None else self.end


def check_period(settings: Mapping[str, Any]) -> None:
    period, text, paper = StudyMonths.of(settings), settings["period"], settings["paper"]
    for key in ("start", "train_end"):
        if paper and text[key] is None:
            raise InputError(
                f"`period.{key}` is empty, but must be a month written like 2001-01, "
                "unless `paper` is false."
            )
    start, train_end, end = period.start, period.train_end, period.last_possible
    as_of = settings["outlook"]["as_of"]
    by_as_of = as_of == format_month(end) and as_of != text["end"]
    ends = f"`outlook.as_of` ({as_of})" if by_as_of else f"`period.end` ({text['end']})"
    trains = f"`period.train_end` ({text['train_end']})"
    named, last = (ends, end) if train_end is None else (trains, train_end)
    if start is not None and last - start + 1 < LEAST_TRAINING_MONTHS:
        raise InputError(
            f"{named} must leave at least "
            f"{LEAST_TRAINING_MONTHS} training months from `period.start` ({text['start']})."
        )
    if train_end is not None and end < train_end + paper:
        advice = "; set an earlier `period.train_end`" * by_as_of
        raise InputError(
            f"{ends} must come after {trains}{', to leave months to test on' * paper}{advice}."
        )
    _check_covered(period, settings["rainfall"], paper, by_as_of)
    if end >= clock.this_month():
        raise InputError(f"{ends} is not over yet; use {'null' if by_as_of else 'latest'}.")


def _check_covered(
    period: StudyMonths, rainfall: Mapping[str, Any], paper: bool, by_as_of: bool
) -> None:
    source, setting = rainfall["source"], "`period`" + " with `outlook.as_of`" * by_as_of
    months = {*period, period.test_end if paper else None}
    named = [month for month in months if month is not None]
    if source == "example" and not all(EXAMPLE_FIRST <= month <= EXAMPLE_LAST for month in named):
        span = f"{format_month(EXAMPLE_FIRST)} to {format_month(EXAMPLE_LAST)}"
        raise InputError(f"{setting} must lie within {span}, which the example covers.")
    year = _FIRST_YEARS.get(source, 0) if rainfall["path"] is None else 0
    if any(month < 12 * year for month in named):
        raise InputError(
            f"{setting} reaches back to {format_month(min(named))}, but {source.upper()} begins "
            f"in {year}."
        )


def complete_backtest(settings: dict[str, Any]) -> None:
    """The paper's models have a job for every few years. Without them, the data decide."""
    period, backtest = StudyMonths.of(settings), settings["backtest"]
    if period.start is None or period.test_end is None:
        return
    if backtest["years"] == "auto" and not settings["paper"]:
        return
    # With `latest`, the test year is the last that is sure to exist.
    count = None if backtest["years"] == "auto" else backtest["years"]
    backtest["years"] = len(backtest_years(period.start, period.test_end, count, "backtest.years"))
