"""What a user should know of the predictors before trusting an outlook from them."""

from collections.abc import Iterable, Iterator

import numpy as np

from ktarma.core.arrays import Array
from ktarma.core.errors import InputError
from ktarma.core.months import NAMES, format_month
from ktarma.core.periods import Period
from ktarma.core.season import by_year
from ktarma.outlook.fit import anchors_of
from ktarma.zones.record import Record

# No real predictor follows the next month's rain so closely, over all the year.
UNBELIEVABLE, _FEWEST_MONTHS = 0.85, 60


@np.errstate(all="ignore")
def beyond_belief(record: Record) -> list[str]:
    """Covariates that seem to know the rain before it falls, at a place or over the region."""
    anchors, found = anchors_of(record), []
    for each in anchors.lagged_only().covariates:
        lagged = np.broadcast_to(each.at(anchors.months - each.lag), anchors.rain.shape)
        rain, given = _ranked(anchors.first, anchors.rain), _ranked(anchors.first, lagged)
        both = ~np.isnan(rain + given)
        rain, given = np.where(both, rain, 0), np.where(both, given, 0)
        close = (rain * given).sum(axis=0) / np.sqrt((rain**2).sum(axis=0) * (given**2).sum(axis=0))
        most = np.nan_to_num(np.abs(close))[both.sum(axis=0) >= _FEWEST_MONTHS].max(initial=0)
        if most > UNBELIEVABLE:
            found.append(
                f"The covariate {each.name} correlates {most:.2f} with rain that falls after it, "
                "which is beyond belief; check its dates, or raise its lag, since skill that "
                "comes from the future will not hold"
            )
    return found


def _ranked(first: int, values: Array) -> Array:
    """Ranks within each calendar month, around 0, of each series and then of their mean."""
    years = by_year(first, values, month_axis=1)
    ranks = np.nansum(np.sign(years[:, None] - years), axis=1)
    ranks = np.where(np.isnan(years), np.nan, ranks).reshape(-1, values.shape[1])
    return np.column_stack([ranks, np.nansum(ranks, axis=1) / (ranks == ranks).sum(axis=1)])


def other_seasons(record: Record, wanted: Iterable[Period]) -> Iterator[str]:
    """Models whose season is not the one that is forecast, or whose newest run cannot be used."""
    seasons = [record.season] if record.season else list(wanted)
    for model in (each for each in record.models if each.runs.length > 1):
        starts, steps = np.nonzero(~np.isnan(model.runs.values).all(axis=2))
        starts += model.runs.first
        own = [Period(model.runs.length, x) for x in np.unique((starts + steps) % 12).tolist()]
        if own and seasons and not set(own) & set(seasons):
            names = " or ".join(each.name for each in seasons)
            yield f"{model.name} forecasts {own[0].name}, not {names}, and serves as a predictor"
        if season := record.season:
            leads = season.cases(starts + model.lag - 1)[1]
            if len(leads) and (leads < 1).all():
                raise InputError(
                    f"The runs of {model.name} start in {NAMES[starts[0] % 12]}, with lag "
                    f"{model.lag}, when {season.name} has begun; give earlier ones."
                )
        elif len(starts) and starts.max() > record.last + 1:
            yield (
                f"The run of {model.name} from {format_month(starts.max())} is not used, since the "
                f"rain ends in {format_month(record.last)}; give later rain, or the season's totals"
            )
