"""Filed outlooks beside the rain that then fell."""

import numpy as np
import pandas as pd

from ktarma.core.arrays import Array
from ktarma.core.quantiles import DRY_MM
from ktarma.outlook.variables import QUANTILES
from ktarma.zones.record import RAIN_QUORUM, Record, group_means

_KEPT = ["zone", "name", "month", "lead", "q05", "q50", "q95", "p_below", "p_normal", "p_above"]
COLUMNS = [
    "issue",
    "revision",
    *_KEPT,
    "observed",
    "tercile",
    "inside90",
    "crps",
    "rps",
    "rps_usual",
]
OF_TOTALS = ["last_month", "season"]
_TERCILES = np.array(["below", "normal", "above"], object)


def zone_rain(zones: pd.DataFrame, cells: Record, months: Array) -> dict[int, Array]:
    """By zone, from the table that was filed with an outlook, so today's zones do not matter.

    A cell that the study no longer has counts as missing.
    """
    positions, rain = pd.Index(cells.places.name).get_indexer(zones.cell), cells.rain_at(months)
    rain = np.where(positions < 0, np.nan, rain[:, positions])
    members = zones.groupby("zone").indices
    return dict(zip(members, group_means(rain, members.values(), RAIN_QUORUM).T, strict=True))


def verified(rows: pd.DataFrame, observed: Array) -> pd.DataFrame:
    """Rows of one filed table, beside the rain of their periods."""
    if "name" not in rows:
        rows = rows.assign(name=[f"Zone {zone}" for zone in rows.zone])
    levels = np.array(QUANTILES)
    miss = rows[[f"q{100 * level:02.0f}" for level in levels]].to_numpy(float) - observed[:, None]
    known = ~np.isnan(miss).any(axis=1)
    # In a dry season the terciles are tied, and no rain tells them apart.
    ranked = known & ~rows.dry_season.to_numpy(bool)
    under = observed[:, None] <= rows[["lower_tercile_mm", "upper_tercile_mm"]].to_numpy(float)

    def rps(below: pd.Series, above: pd.Series) -> pd.Series:
        return ((below - under[:, 0]) ** 2 + (1 - above - under[:, 1]) ** 2).where(ranked)

    # The quantiles give a dry month as 0, whatever trace of rain it has.
    counted = np.where(observed <= DRY_MM, 0, observed)
    return rows[[name for name in (*_KEPT, *OF_TOTALS) if name in rows]].assign(
        observed=observed,
        tercile=np.where(ranked, _TERCILES[2 - under.sum(axis=1)], None),
        inside90=np.where(known, (rows.q05 <= counted) & (counted <= rows.q95), None),
        crps=2 * (levels[1] - levels[0]) * (np.maximum(miss, 0) - levels * miss).sum(axis=1),
        rps=rps(rows.p_below, rows.p_above),
        rps_usual=rps(rows.p_below_usual, rows.p_above_usual),
    )
