"""Each place's distribution of rain in each calendar month, and rain as normal scores.

The KT distribution's spread is measured on years left out of its fit, and its quantiles are drawn
towards those of the recent years themselves.
"""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from scipy import special

from ktarma.core.arrays import Array
from ktarma.core.months import NAMES
from ktarma.core.quantiles import DRY_MM, empirical
from ktarma.core.season import by_year, nearness
from ktarma.outlook.distribution import (
    PARAMETERS,
    censored,
    fit_distribution,
    normal_scores,
    quantiles_at,
)
from ktarma.outlook.options import CLIMATOLOGY_ONLY, NO_FORECAST

STEP, MIDDLE = 0.2, 20
NODES = np.arange(-MIDDLE, MIDDLE + 1) * STEP  # the normal scores at which rain is tabulated
_LEVELS = special.ndtr(NODES)
FULL_YEARS, HALF_LIFE = 10, 10  # earlier years count less, since the climate drifts
SPREAD_HALF_LIFE = 4
RECENT_YEARS = 30
PRIOR_YEARS = 24  # with this many years, a month's own quantiles would count as much as the fit's
KEPT_YEARS = 3  # of training, whose rain can still bear on a forecast
FREAK = 3  # scales of the upper tail beyond the second wettest year; a wetter year counts as that
_TAIL_YEARS = 6
_FEWEST_MONTHS, _FEWEST_WET_MONTHS, _FEWEST_SEASONS = 24, 12, 4
NODE_WEIGHTS = STEP * np.exp(-(NODES**2) / 2) / np.sqrt(2 * np.pi)
_NEARBY = nearness(1)


@dataclass(frozen=True)
class Marginals:
    table: Annotated[Array, "place", "calendar_month", "node"]  # rain at `NODES`
    problems: Annotated[Array, "place"]  # why a place has no fit, or ""
    # Without each of the `KEPT_YEARS` in turn, and then from all years.
    parameters: Annotated[Array, "year", "place", "parameter"]
    covariance: Annotated[Array, "place", "parameter", "other_parameter"]
    spread: Annotated[Array, "place"]
    first_year: int  # of the `KEPT_YEARS`

    def scores(self, rain: Array) -> Array:
        """Of rain by (month, place) from January of `first_year`, by fits that never saw it."""
        years = by_year(0, rain.astype(np.float32))
        parameters = self.parameters[np.minimum(np.arange(len(years)), KEPT_YEARS)]
        scores = normal_scores(parameters, years)[0] / self.spread[:, None]
        return _by_month(scores)[: len(rain)]


def rain_at(table: Array, calendar: Array, scores: Array) -> Array:
    """For normal `scores` by (place, *calendar.shape), of these calendar months."""
    at = np.clip(scores / STEP, -MIDDLE, MIDDLE - 0.01) + MIDDLE
    node = at.astype(int)
    rows = np.arange(len(table)).reshape(-1, *[1] * calendar.ndim) * table.shape[1] + calendar
    low, high = (table.ravel().take(rows * len(NODES) + node + step) for step in (0, 1))
    return low + (high - low) * (at - node).astype(table.dtype)


def year_weights(years: int) -> Array:
    return 0.5 ** (np.maximum(np.arange(years)[::-1] + 1 - FULL_YEARS, 0) / HALF_LIFE)


def fit_marginals(
    first: int, rain: Array, earlier: Marginals | None = None
) -> tuple[Marginals, Array]:
    """With the standard normal scores of `rain`, which is by (month, place).

    `earlier` is the fit of the year before, which only saves time.
    """
    given = by_year(first, rain.astype(np.float32))
    problems, weights = _problems(given), year_weights(len(given))
    second, tail = _upper_tail(given)
    past = np.minimum(given, second + FREAK * tail)
    table = _own_quantiles(past[-RECENT_YEARS:], past)
    scores, spreads = np.full(past.shape, np.nan), np.full(len(problems), np.nan)
    parameters = np.full((KEPT_YEARS + 1, len(problems), PARAMETERS), np.nan)
    covariance = np.zeros((len(problems), PARAMETERS, PARAMETERS), "f4")
    if len(able := np.flatnonzero(problems == "")):
        start = (
            None if earlier is None else (earlier.parameters[-1, able], earlier.covariance[able])
        )
        fit = fit_distribution(past[:, able], weights, start)
        own, unknown = normal_scores(fit.without_year, past[:, able])
        counts = ~np.isnan(past[:, able]) * weights[:, None, None]
        spread = _spread(np.nan_to_num(own**2 + unknown), counts)
        years = np.minimum((counts > 0).sum(axis=0), RECENT_YEARS)
        blended = _blended(quantiles_at(fit.parameters, spread * NODES), table[able], years)
        blended = _with_dry_share(blended, past[:, able], counts)
        blended = _with_mean(blended, np.minimum(given, second + 2 * FREAK * tail)[:, able], counts)
        sound = fit.converged & np.isfinite(blended).all(axis=(1, 2))
        problems[able[~sound]] = f"{CLIMATOLOGY_ONLY}. The seasonal law does not converge."
        fitted, kept = able[sound], np.maximum(np.arange(-KEPT_YEARS, 0), -len(past))
        table[fitted], spreads[fitted] = blended[sound], spread[sound, 0]
        parameters[:, fitted] = np.vstack([fit.without_year[kept], fit.parameters[None]])[:, sound]
        scores[:, fitted], covariance[fitted] = (own / spread)[:, sound], fit.covariance[sound]
    table[np.char.startswith(problems.astype(str), NO_FORECAST)] = np.nan
    first_year = first // 12 + len(past) - KEPT_YEARS
    marginals = Marginals(
        table.astype(np.float32), problems, parameters, covariance, spreads, first_year
    )
    return marginals, _by_month(scores)[first % 12 :][: len(rain)]


@np.errstate(all="ignore")
def fit_totals(first: int, rain: Array, starts: Array) -> tuple[Marginals, Array]:
    """The same for rain that is known only as the totals of the seasons from `starts`.

    One value a year cannot bear the KT distribution. Its cube root is taken as normal, which is
    close to a gamma law (Wilson and Hilferty, 1931), with the dry seasons censored.
    """
    given = rain[starts - first, :, None].astype(np.float32)
    present, weights = ~np.isnan(given), year_weights(len(given))[:, None, None]
    second, tail = _upper_tail(given)
    past, counts = np.minimum(given, second + FREAK * tail), present * weights
    roots, dry, total = np.cbrt(np.nan_to_num(past)), past <= DRY_MM, counts.sum(axis=0)
    years, unknown = total**2 / (counts**2).sum(axis=0), np.zeros_like(roots)
    for _ in range(8 if dry.any() else 1):  # expectation and maximisation
        mean = (counts * roots).sum(axis=0) / total
        sd = np.sqrt((counts * ((roots - mean) ** 2 + unknown)).sum(axis=0) / total)
        below, variance = censored(np.clip((np.cbrt(DRY_MM) - mean) / sd, -5, 5))
        roots, unknown = np.where(dry, mean + sd * below, roots), dry * variance * sd**2
    # Student's t, since the mean and the spread come from few years.
    width = (sd * np.sqrt((years + 1) / (years - 1)))[..., None]
    student = NODES + (NODES**3 + NODES) / (4 * (years[..., None] - 1))
    fitted = np.maximum(mean[..., None] + width * student, 0) ** 3
    own = _own_quantiles(past[-RECENT_YEARS:], past)
    table = _blended(fitted, own, np.clip(present.sum(axis=0), 1, RECENT_YEARS))

    problems = np.full(rain.shape[1], "", object)
    plain = ((past > DRY_MM).sum(axis=0) < _FEWEST_SEASONS) | ~(sd > 1e-4 * mean)
    problems[plain[:, 0]] = f"{CLIMATOLOGY_ONLY}. Too few training seasons are wet, or differ."
    table[plain] = own[plain]
    few = present.sum(axis=0)[:, 0] < _FEWEST_SEASONS
    problems[few] = f"{NO_FORECAST}. Under {_FEWEST_SEASONS} training seasons have a value."
    table[few] = np.nan
    scores = np.full(rain.shape, np.nan)
    scores[starts - first] = np.where(present & ~plain, (roots - mean) / sd, np.nan)[..., 0]
    none = np.full((KEPT_YEARS + 1, len(problems), PARAMETERS), np.nan)  # past rain is not used
    table, last_year = np.repeat(table.astype("f4"), 12, axis=1), (first + len(rain) - 1) // 12
    return Marginals(
        table, problems, none, np.empty((len(table), PARAMETERS, 0)), none[0, :, 0], last_year
    ), scores


def _upper_tail(past: Array) -> tuple[Array, Array]:
    """By (place, month): the second wettest year, and the scale of an exponential tail below it.

    The scale is the mean of the scaled spacings (Rényi, 1953), and the wettest year has no say.
    """
    if len(past) <= _TAIL_YEARS + 1:
        return np.full((2, *past.shape[1:]), np.inf, "f4")  # type: ignore[return-value]
    top = -np.sort(-past, axis=0)[1 : _TAIL_YEARS + 2]
    scale = np.tensordot(np.arange(2, _TAIL_YEARS + 2, dtype="f4"), top[:-1] - top[1:], 1)
    scale = np.nan_to_num(scale / _TAIL_YEARS, nan=np.inf)
    # A month that is seldom wet has too few spacings of its own.
    scale = np.where(top[-1] > DRY_MM, scale, np.maximum(scale, scale.mean(axis=1, keepdims=True)))
    return np.nan_to_num(top[0]), np.where(scale > 0, scale, np.inf)


@np.errstate(all="ignore")
def _with_dry_share(table: Array, past: Array, counts: Array) -> Array:
    """With as many dry months as that time of year has had. The wet ones keep their shape."""
    wet = np.clip((table <= DRY_MM).sum(axis=2, keepdims=True), 1, len(NODES) - 1)
    low, high = (np.take_along_axis(table, wet + step, 2) for step in (-1, 0))
    inside = np.clip(np.nan_to_num((DRY_MM - low) / (high - low)), 0, 1)
    old = special.ndtr(NODES[wet - 1] + STEP * inside)[..., 0]
    total, dry, new = counts.sum(axis=0), (counts * (past <= DRY_MM)).sum(axis=0), old
    if not len(places := np.flatnonzero(old.max(axis=1) > 0.002)):
        return table
    shift = np.zeros_like(old)  # of the log odds, by Newton's method under a weak prior
    for _ in range(3):
        slope = (total * new * (1 - new)) @ _NEARBY + 0.25
        shift += np.clip(((dry - total * new) @ _NEARBY - 0.25 * shift) / slope, -1, 1)
        new = special.expit(special.logit(old) + shift)
    old, new = old[places, :, None], new[places, :, None]
    levels = np.where(
        new >= _LEVELS, _LEVELS * old / new, 1 - (1 - _LEVELS) * (1 - old) / (1 - new)
    )
    moved = rain_at(table[places], np.arange(12)[:, None], np.nan_to_num(special.ndtri(levels)))
    # Rain may leap between two nodes, so the first wet one is held down to cross where it should.
    steps = (special.ndtri(new) - NODES) / STEP + 1
    before = np.roll(moved, 1, axis=2)
    crossing = (steps > 0) & (steps < 1) & (before < DRY_MM)
    table[places] = np.where(crossing, np.minimum(moved, before + (DRY_MM - before) / steps), moved)
    return table


@np.errstate(all="ignore")
def _with_mean(table: Array, past: Array, counts: Array) -> Array:
    """Scaled to the rain that fell, since a wider spread would raise the mean of skewed rain."""
    excess = np.maximum(table - DRY_MM, 0)
    fell = (counts * np.fmax(past - DRY_MM, 0)).sum(axis=0) @ _NEARBY
    factor = fell / ((excess @ NODE_WEIGHTS * counts.sum(axis=0)) @ _NEARBY)
    return table + excess * (factor[..., None] - 1)


def _by_month(by_years: Array) -> Array:
    return by_years.transpose(0, 2, 1).reshape(-1, by_years.shape[1])


def _spread(squares: Array, counts: Array) -> Array:
    """Of the scores over all years, or over the last few if those were wilder."""
    lately = counts * 0.5 ** (np.arange(len(counts))[::-1, None, None] / SPREAD_HALF_LIFE)
    means = [(each * squares).sum(axis=(0, 2)) / each.sum(axis=(0, 2)) for each in (counts, lately)]
    return np.sqrt(np.maximum(*means))[:, None]


def _problems(past: Array) -> Array:
    counts, wet = (~np.isnan(past)).sum(axis=0), past > DRY_MM
    alike = ~(np.fmax.reduce(past) > np.fmin.reduce(past)).any(axis=1)
    problems = np.full(len(counts), "", object)
    problems[alike] = f"{CLIMATOLOGY_ONLY}. Every training year has the same rain."
    problems[wet.sum(axis=(0, 2)) < _FEWEST_WET_MONTHS] = (
        f"{CLIMATOLOGY_ONLY}. Under {_FEWEST_WET_MONTHS} training months have over {DRY_MM:g} mm."
    )
    for place in np.flatnonzero((counts == 0).any(axis=1)):
        month = NAMES[counts[place].argmin()]
        problems[place] = f"{NO_FORECAST}. The training years have no value for {month}."
    problems[counts.sum(axis=1) < _FEWEST_MONTHS] = (
        f"{NO_FORECAST}. Under {_FEWEST_MONTHS} training months have a value."
    )
    return problems


def _own_quantiles(recent: Array, past: Array) -> Array:
    """Of the recent years, or of all where those have no value."""
    table = empirical(np.moveaxis(recent, 0, -1), _LEVELS)
    if (empty := np.isnan(table[..., 0])).any():
        table[empty] = empirical(np.moveaxis(past, 0, -1)[empty], _LEVELS)
    return table


@np.errstate(all="ignore")
def _blended(fitted: Array, own: Array, years: Array) -> Array:
    """Beyond the driest and the wettest year, `own` has nothing to say and follows the fit."""
    reach = np.rint(-special.ndtri(2 / (3 * years + 1)) / STEP).astype(int)[..., None]
    driest, wettest = (np.take_along_axis(fitted, MIDDLE + side * reach, -1) for side in (-1, 1))
    own = own * np.fmin(fitted / driest, 1) + np.maximum(fitted - wettest, 0)
    return fitted + (years / (years + PRIOR_YEARS))[..., None] * (own - fitted)
