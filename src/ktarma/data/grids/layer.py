"""What every grid format is reduced to before any values are read."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from ktarma.data.field import Cells, Floats, Ints
from ktarma.data.grids.calendars import months_at


@dataclass(frozen=True)
class Times:
    """What one file says about time, in seconds since 1970 by its own clock and calendar."""

    stamps: Ints
    calendar: str = "standard"
    bounds: Ints | None = None  # (step, 2)
    exact: bool = False  # the bounds are a period's edges, never its first and last stamps
    # The step, where it is stated. A 'part' is stamped on the day of its number in the month.
    step: Literal["day", "pentad", "dekad", "part", "month", "year", None] = None

    @cached_property
    def months(self) -> Ints:
        middles = self.stamps if self.bounds is None else self.bounds.sum(axis=1) // 2
        return months_at(middles, self.calendar)


@dataclass(frozen=True)
class Meaning:
    """What one file says about how a value relates to its period."""

    units: str
    units_from: str = "the file"
    method: str = ""  # as in CF's cell_methods: sum, mean, maximum
    by_cdo: bool = False  # CDO applied the method, so the bounds show the step that it worked on
    step_type: str = ""  # GRIB's word: instant, accum, avg, and ECMWF's avgad and the like
    land: bool = False  # it has the marks of ERA5-Land
    by_day: bool = False  # it has the marks of daily statistics, made from ERA5's hours
    season: str = ""  # as an attribute names it
    from_iri: bool = False  # it has the axes of IRI's Data Library, and so of PyCPT
    valid_range: tuple[float, float] | None = None


@dataclass(frozen=True)
class Layer:
    """One variable at one level in one file. Stations are a grid of one row."""

    label: str
    format: str
    lat: Floats
    lon: Floats
    times: Times
    meaning: Meaning
    # (steps, rows, columns) -> those values as (step, row, column), with NaN where masked
    read: Callable[[Ints, slice, slice], NDArray]
    provisional: NDArray[np.bool_] | bool = False  # for each step
    stations: Cells | None = None


@dataclass(frozen=True)
class Offer:
    """A variable that a file holds. It is checked only if chosen, since others may be odd."""

    name: str
    level: float | None
    load: Callable[[], list[Layer]]
    is_rain: bool = False  # by its name or its attributes
    dated: bool = True
    is_series: bool = False  # it has no dimension but time

    def __str__(self) -> str:
        return self.name + ("" if self.level is None else f" at {self.level:g} hPa")
