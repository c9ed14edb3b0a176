"""Events that a decision hangs on, such as a drought, as amounts of rain."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import special

from ktarma.core.arrays import Array
from ktarma.core.errors import InputError
from ktarma.core.quantiles import DRY_MM, empirical

_WRITTEN = re.compile(r"(spi|percentile|mm) *([<>]) *([-+]?(?:\d+\.?\d*|\.\d+))")
_LIMITS = {"spi": (-3, 3), "percentile": (1, 99), "mm": (0, 100_000)}
_FEWEST_WET_YEARS = 5


class Event(NamedTuple):
    name: str  # as it was written
    kind: str
    below: bool
    number: float

    def amounts(self, samples: Array) -> Array:
        """In mm, from the normal period's totals on a last axis. NaN where those are too dry."""
        if self.kind == "mm":
            return np.full(samples.shape[:-1], self.number)
        if self.kind == "spi":
            amounts = spi_amounts(samples, self.number)
        else:
            amounts = empirical(samples, np.array([self.number / 100]))[..., 0]
        return np.where(amounts > DRY_MM, amounts, np.nan)

    def happened(self, observed: Array, amounts: Array) -> Array:
        """1 or 0, and NaN where either is missing."""
        return (observed < amounts if self.below else observed > amounts) + 0 * (observed + amounts)


@np.errstate(all="ignore")
def spi_amounts(samples: Array, index: float) -> Array:
    """The rain that has this standardised precipitation index (McKee, Doesken and Kleist, 1993).

    The law is a gamma, fitted by maximum likelihood, with a mass at zero. Where over a third of
    the years are dry, the index is far from normal and is not given (Wu et al., 2007).
    """
    samples = samples.astype(float)
    wet, years = samples > 0, (~np.isnan(samples)).sum(axis=-1)
    count = wet.sum(axis=-1)
    mean = np.where(wet, samples, 0).sum(axis=-1) / count
    gap = np.log(mean) - np.log(np.where(wet, samples, 1)).sum(axis=-1) / count
    defined = (count >= _FEWEST_WET_YEARS) & (3 * (samples <= DRY_MM).sum(axis=-1) <= years)
    defined &= gap > 1e-6
    gap = np.where(defined, gap, 1)  # SciPy's zeta never ends at a large negative number
    shape = (1 + np.sqrt(1 + 4 * gap / 3)) / (4 * gap)  # Thom's estimate, then Newton's method
    for _ in range(2):
        slope = 1 - shape * special.zeta(2, shape)
        shape *= np.exp((gap - np.log(shape) + special.digamma(shape)) / slope)
    level = 1 - special.ndtr(-index) * years / count
    return np.where(defined, special.gammaincinv(shape, level) * mean / shape, np.nan)


def parse_events(texts: Iterable[str]) -> tuple[Event, ...]:
    events = tuple(map(parse_event, [texts] if isinstance(texts, str) else texts))
    meanings = [each[1:] for each in events]
    if twice := [each.name for each in events if meanings.count(each[1:]) > 1]:
        raise InputError(f"`events` has {twice[0]} twice.")
    return events


def parse_event(text: str) -> Event:
    name = str(text).strip()
    if not (found := _WRITTEN.fullmatch(name.lower().replace("−", "-"))):
        raise InputError(
            f"'{text}' is not an event; write spi, percentile or mm, then < or >, then a number, "
            "like spi<-1, percentile<20 or mm>300 (in quotes, in a shell)."
        )
    event, (low, high) = Event(name, found[1], found[2] == "<", float(found[3])), _LIMITS[found[1]]
    if not low <= event.number <= high or (event.kind, event.below, event.number) == (
        "mm",
        True,
        0,
    ):
        example = {"spi": "spi<-1", "percentile": "percentile<20", "mm": "mm<300"}[event.kind]
        raise InputError(
            f"The event {name} needs a number between {low} and {high}, like {example}."
        )
    return event
