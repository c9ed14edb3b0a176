"""The normal: past years of the same period, which give the terciles and the reference forecast."""

from typing import NamedTuple

import numpy as np

from ktarma.core.arrays import Array
from ktarma.core.errors import InputError
from ktarma.core.months import format_month
from ktarma.core.quantiles import DRY_MM, Terciles, chance_up_to, empirical
from ktarma.data.field import Field
from ktarma.outlook.options import FEWEST_NORMAL_YEARS, Options
from ktarma.zones.record import Record


class Climatology(NamedTuple):
    """By place and case; NaN where no year has the whole period."""

    quantiles: Array
    mean: Array
    terciles: Terciles

    def take(self, cases: Array) -> "Climatology":
        quantiles = self.quantiles.take(cases, axis=1)
        return Climatology(quantiles, self.mean[:, cases], self.terciles.take(cases))


class Normal(NamedTuple):
    known: Record
    first: int  # the months in which a normal period may begin
    last: int

    @classmethod
    def of(cls, record: Record, last_trained: int, options: Options) -> "Normal":
        """Of a fixed normal, only what had passed counts, and if that is too little, none of it."""
        known = record.known_at(last_trained)
        if options.normal:
            first, last = 12 * options.normal[0], min(12 * options.normal[1] + 11, known.last)
            if last - first + 1 >= 12 * FEWEST_NORMAL_YEARS:
                return cls(known, first, last)
        return cls(known, known.window(last_trained, options.train_years).first, known.last)

    @property
    def name(self) -> str:
        first, last = self.first, self.last
        if season := self.known.season:
            starts = self.known.season_starts
            first, last = starts[(starts >= first) & (starts <= last)][[0, -1]]
            last += season.length - 1
        return f"{format_month(first)} to {format_month(last)}"

    def samples(self, calendar: Array, length: int) -> Array:
        """(place, calendar month, year): the totals that begin in these calendar months."""
        starts = calendar[:, None] + 12 * np.arange(self.first // 12, self.last // 12 + 1)
        totals = self.known.totals(starts.ravel(), length).T.reshape(-1, *starts.shape)
        return np.where((starts < self.first) | (starts > self.last), np.nan, totals)

    def climatology(self, months: Array, length: int) -> Climatology:
        """For periods that begin in these months."""
        calendar, at = np.unique(months % 12, return_inverse=True)
        samples = self.samples(calendar, length)
        counts = (~np.isnan(samples)).sum(axis=-1)
        mean = np.nansum(samples, axis=-1) / np.where(counts, counts, np.nan)
        quantiles = empirical(samples.astype(np.float32)).astype(np.float32, copy=False)
        return Climatology(quantiles, mean, Terciles.of(quantiles)).take(at)

    def chance_of_at_most(self, quantiles: Array, amount: Array | float) -> Array:
        """For quantiles by (place, case, level).

        A forecast does not tell dry months apart, so under `DRY_MM` the place's past ones do.
        """
        chance = chance_up_to(quantiles, np.maximum(amount, DRY_MM))
        if not np.any(np.less(amount, DRY_MM)):
            return chance
        rain = self.known.rain_at(np.arange(self.first, self.last + 1))[..., None]
        below, dry = ((rain <= limit).sum(axis=0) for limit in (amount, DRY_MM))
        share = (below + np.maximum(amount, 0) / DRY_MM) / (dry + 1)
        return chance * np.where(np.less(amount, DRY_MM), share, 1)


def check_normal(rain: Field, options: Options) -> None:
    """With `as_of`, its later years may be still to come. A season's year is its first month's."""
    if not options.normal:
        return
    first, last = rain.months[[0, -1]].tolist()
    start, end = (first + 11) // 12, (last + 1) // 12 - 1
    if rain.season:
        start, end = first // 12, last // 12
    low, high = options.normal
    if low < start or (high > end and options.as_of is None):
        wanted = min(high - low, end - start)
        high = min(max(high, start + wanted), end)
        advice = f"{high - wanted}-{high} would do" if wanted >= 9 else "leave it out"
        raise InputError(
            f"`normal` is {low}-{options.normal[1]}, but the rain's whole years are "
            f"{start}-{end}; {advice}."
        )
