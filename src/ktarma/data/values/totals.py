"""Totals that are labelled as rates. PyCPT multiplies mm/day by the days, and keeps the label."""

import numpy as np

from ktarma.core.arrays import Array
from ktarma.core.errors import InputError
from ktarma.data.field import Findings
from ktarma.data.values.units import RainUnits, parse_units

# In mm a day. The wettest gauges average 36 over the year and about 100 in their wettest month.
# The wettest regions, such as Meghalaya and the Konkan, have 20 to 30 in the monsoon.
_WETTEST_YEAR, _WETTEST_MONTH, _WETTEST_REGION, _VERY_WET = 40, 110, 35, 20
_REGION = 50  # places
# The variance of a period's total from year to year, over its mean, in mm. It is 10 to 100 in most
# climates, and 300 to 500 at Cherrapunji. Totals that are read as rates have it times the days.
_MOST_DISPERSION, _HIGH_DISPERSION = 600, 250
_FEWEST_YEARS, _SAMPLE = 8, 200


def true_units(
    stated: str, values: Array, months: Array, length: int, label: str, found: Findings
) -> str:
    """The unit to read rain in: as `stated`, or mm where mm/day or nothing stands over totals.

    `values` are (step, point) as written, and each step covers `length` months from its entry in
    `months`. Values that could be either are refused, so do not call this once `units` is set.
    """
    if stated and parse_units(stated) != RainUnits(1, "day"):
        return stated
    values = np.where((values >= 0) & (values < 1e5), values, np.nan)
    if not len(held := np.flatnonzero(~np.isnan(values).all(axis=0))):
        return stated
    values = values[:, held[:: len(held) // _SAMPLE + 1]]
    # Without the highest, which may be an undeclared code.
    mean = float(np.nanmean(np.minimum(values, np.nanquantile(values, 0.95))))
    wettest = _WETTEST_YEAR if len(set(months % 12)) == 12 or length > 9 else _WETTEST_MONTH
    dispersion = 30.4 * length * _dispersion(values, months % 12)
    period = "month" if length == 1 else "season"
    signs = int(mean > _VERY_WET) + int(dispersion > _HIGH_DISPERSION)
    in_region = len(held) >= _REGION and (mean > _WETTEST_REGION or signs == 2)
    if in_region or mean > wettest or dispersion > _MOST_DISPERSION:
        says = f"says {stated}" if stated else "gives no units"
        found.add(f"the file {says}, but its values can only be totals", f"read as mm a {period}")
        return "mm"
    if stated and signs:
        raise InputError(
            f"{label} says {stated}, but its values, {mean:.0f} on average, could be each "
            f"{period}'s total, as in PyCPT's files; set `units` to mm or mm/day, as is true."
        )
    return stated


def _dispersion(values: Array, calendar_months: Array) -> float:
    """The median over places and calendar months; 0 for too short a record."""
    ratios: list[float] = []
    for month in np.unique(calendar_months):
        same = values[calendar_months == month]
        same = same[:, ((~np.isnan(same)).sum(axis=0) >= _FEWEST_YEARS) & (same > 0).any(axis=0)]
        if same.size:
            same = np.minimum(same, np.nanquantile(same, 0.95, axis=0, method="lower"))
            ratios.extend(np.nanvar(same, axis=0) / np.maximum(np.nanmean(same, axis=0), 1e-9))
    return float(np.median(ratios)) if ratios else 0
