"""Raw hindcasts as a dataset by place, origin and lead, and the scores of anyone's in that form."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr
from scipy import special

from ktarma.core.arrays import Array
from ktarma.core.errors import InputError
from ktarma.core.netcdf import dates, months_of
from ktarma.core.periods import Period
from ktarma.core.quantiles import LEVELS, Terciles, chance_up_to
from ktarma.outlook.fit import blocks
from ktarma.outlook.issue import by_place, chances, labelled, place_axes
from ktarma.outlook.options import Options
from ktarma.outlook.variables import described
from ktarma.verify.backtest import CLIMATOLOGY, OWN, SEASONAL, Backtest, Batch
from ktarma.verify.scores import DIMS, score
from ktarma.zones.record import Record

AXES = ("place", "origin", "lead")
_QUANTILES = {OWN: "rain", CLIMATOLOGY: "climatology", SEASONAL: "seasonal"}
_LIMITS = ("lower_tercile_mm", "upper_tercile_mm")


def hindcasts_of(
    batches: Iterable[Batch], options: Options, levels: Any = LEVELS, by_target: bool = False
) -> xr.Dataset:
    """Of one block and period. `levels` are among the percentiles; with none, only the chances.

    `by_target` puts `time`, the period's first month, in place of `origin`.
    """
    kept, parts, folds = np.searchsorted(LEVELS, np.subtract(levels, 1e-9)), [], []
    for batch in batches:
        climatology = batch.climatology.take(batch.target)
        months, length = batch.origins + batch.leads, batch.period.length
        columns = chances(batch.rain, climatology, batch.normal, options, months, length)
        columns["observed"] = batch.observed[:, batch.target]
        if len(kept):
            columns["rain"] = np.moveaxis(batch.rain[..., kept], -1, 0)
            for name, each in batch.references.items():
                columns[name] = np.moveaxis(each[..., kept], -1, 0)[..., batch.target]
        columns["fitted"] = np.broadcast_to((batch.problems == "")[:, None], batch.rain.shape[:2])
        parts.append(columns)
        folds.append((batch.origins, batch.leads, np.full(len(months), batch.fold.year)))
    origins, leads, years = map(np.concatenate, zip(*folds, strict=True))
    origin_axis, first, rows = np.unique(
        origins + leads * by_target, return_index=True, return_inverse=True
    )
    lead_axis = batch.lead_axis

    def laid(name: str) -> Array:
        values = np.concatenate([each.pop(name) for each in parts], axis=-1)
        blank = True if values.dtype == bool else np.float32(np.nan)
        result = np.full((*values.shape[:-1], len(origin_axis), len(lead_axis)), blank)
        result[..., rows, np.searchsorted(lead_axis, leads)] = values
        return result

    columns = {name: laid(name) for name in list(parts[0])}
    fitted = columns.pop("fitted").all(axis=-1)
    axes = place_axes(batch.normal.known) | {"origin": dates(origin_axis), "lead": lead_axis}
    axes |= {"year": ("origin", years[first])} | ({"quantile": LEVELS[kept]} if len(kept) else {})
    hindcasts = labelled(columns, AXES, options).assign(converged=(AXES[:2], fitted))
    facts = {"period": batch.period.name, "dry_mm": options.dry_mm}
    hindcasts = described(hindcasts.assign_coords(axes)).assign_attrs(facts)
    if by_target:
        hindcasts = hindcasts.drop_vars(["year", "converged"]).rename(origin="time")
        hindcasts.time.attrs.clear()
    return hindcasts


class Keeping:
    """A backtest that also keeps the chances and medians of some periods, by their target."""

    def __init__(self, backtest: Backtest, periods: Sequence[Period]) -> None:
        self._backtest, self.options = backtest, backtest.options
        self._parts: dict[Period, list[xr.Dataset]] = {period: [] for period in periods}

    def batches(self, block: Record, periods: Sequence[Period]) -> Iterator[Batch]:
        held: dict[Period, list[Batch]] = {period: [] for period in self._parts}
        for batch in self._backtest.batches(block, list(dict.fromkeys([*periods, *held]))):
            held.get(batch.period, []).append(batch._replace(references={}))
            if batch.period in periods:
                yield batch
        options = self.options._replace(exceed_mm=())
        for period, own in held.items():
            self._parts[period].append(hindcasts_of(own, options, [0.5], by_target=True))

    def kept(self, record: Record) -> dict[Period, xr.Dataset]:
        """It runs now, if it has not yet."""
        for block in () if any(self._parts.values()) else blocks(record):
            list(self.batches(block, []))
        return {period: by_place(parts) for period, parts in self._parts.items()}


def cases_in(hindcasts: Any) -> Iterator[dict[str, xr.Dataset]]:
    """For a few places at a time, the scores of each model by `DIMS`."""
    hindcasts = _checked(hindcasts)
    origins = months_of(hindcasts.origin.values)
    years = hindcasts["year"].values if "year" in hindcasts.coords else (origins + 1) // 12
    year_axis, rows = np.unique(years, return_inverse=True)
    slots, dry_mm = (origins + 1) % 12, float(hindcasts.attrs.get("dry_mm", 1))
    if len(set(zip(rows, slots, strict=True))) < len(origins):
        raise InputError("The hindcasts have an `origin` twice in one month; keep one.")
    for start in range(0, hindcasts.sizes["place"], 32):
        part = hindcasts.isel(place=slice(start, start + 32))
        shape = len(part.place), len(year_axis), 12, len(part.lead)

        def laid(values: Array, shape: tuple[int, ...] = shape) -> tuple[Any, Array]:
            result = np.full(shape, np.nan, np.float32)
            result[:, rows, slots] = values
            return DIMS, result

        rain = {x: _percentiles(part, name) for x, name in _QUANTILES.items() if name in part}
        terciles = Terciles.of(rain[CLIMATOLOGY])
        if set(_LIMITS) <= set(part.data_vars):
            terciles = terciles._replace(limits=np.stack([_values(part, x) for x in _LIMITS], -1))
        converged = np.ones(shape[:2], bool)
        if "converged" in part:
            converged[:, rows] = _values(part, "converged")[..., 0] > 0
        axes = {"place": part.place.values, "year": year_axis, "lead": part.lead.values}
        models = {}
        for model, each in rain.items():
            own = dry_mm < 1 and "p_dry" in part  # which no quantile can tell
            p_dry = _values(part, "p_dry") if own else chance_up_to(each, dry_mm)
            scores = score(each, _values(part, "observed"), terciles, p_dry, dry_mm)
            states = {
                "converged": (DIMS[:2], converged),
                "on_boundary": (DIMS[:2], converged & False),
            }
            variables = {name: laid(values) for name, values in scores.items()} | states
            models[model] = xr.Dataset(variables, axes | {"origin": np.arange(12)})
        yield {SEASONAL: models[CLIMATOLOGY]} | models


def _checked(hindcasts: Any) -> xr.Dataset:
    wanted = ["rain", "observed", "climatology", "quantile", *AXES]
    if absent := [name for name in wanted if name not in getattr(hindcasts, "variables", ())]:
        raise InputError(
            f"The hindcasts lack `{absent[0]}`; give a Dataset with the quantiles `rain` and "
            "`climatology`, and `observed`, by place, origin and lead, as `Outlook.hindcasts` does."
        )
    hindcasts = hindcasts.expand_dims([name for name in AXES if name not in hindcasts.dims])
    if hindcasts.origin.dtype.kind != "M":
        raise InputError("The hindcasts' `origin` must be dates: each the last month known.")
    if "year" in hindcasts.coords and not hindcasts["year"].ndim:
        hindcasts = hindcasts.drop_vars("year")
    levels = hindcasts["quantile"].values
    if len(set(levels.flat)) < max(levels.size, 3) or not ((levels > 0) & (levels < 1)).all():
        raise InputError("The hindcasts' `quantile` must be three or more levels between 0 and 1.")
    return hindcasts if (np.diff(levels) > 0).all() else hindcasts.sortby("quantile")


def _values(hindcasts: xr.Dataset, name: str, *more: str) -> Array:
    sizes = {axis: hindcasts.sizes[axis] for axis in (*AXES, *more)}
    if stray := set(hindcasts[name].dims) - set(sizes):
        raise InputError(f"The hindcasts' `{name}` has the dimension {stray.pop()}; select one.")
    return np.ascontiguousarray(hindcasts[name].variable.set_dims(sizes), np.float32)


def _percentiles(hindcasts: xr.Dataset, name: str) -> Array:
    """From quantiles at any levels, linearly in the normal score."""
    values = _values(hindcasts, name, "quantile")
    if (np.diff(values) < -1e-3 * np.abs(values[..., 1:]) - 1e-6).any():
        raise InputError(f"The hindcasts' `{name}` falls as `quantile` rises; sort the quantiles.")
    given, wanted = special.ndtri(hindcasts["quantile"].values), special.ndtri(LEVELS)
    if len(given) == len(wanted) and np.allclose(given, wanted):
        return values
    below = np.clip(np.searchsorted(given, wanted) - 1, 0, len(given) - 2)
    share = ((wanted - given[below]) / np.diff(given)[below]).astype(np.float32)
    return np.maximum(values[..., below] + np.diff(values)[..., below] * share, 0)
