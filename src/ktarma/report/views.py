"""What each map shows, and on which scale: the same on the page and in the figures."""

from typing import NamedTuple

import numpy as np
import xarray as xr
from matplotlib.colors import to_rgb
from matplotlib.ticker import MaxNLocator

from ktarma.core.arrays import Array
from ktarma.outlook.variables import BETTER
from ktarma.report.colours import BLUES, DRY, WET

CHANCES = ["p_below", "p_normal", "p_above"]
LEAST_CHANCE = 40  # percent, for a tercile to be called the most likely
LEAST_NEWS = 5  # points over the chance with no signal, or a place would look dry every January


class Scale(NamedTuple):
    """A value from one edge up to the next has the colour between them."""

    title: str
    edges: list[float]
    ticks: list[str]
    colours: list[str]

    def classes(self, values: Array) -> Array:
        return np.digitize(values.round(), self.edges)


def _scale(title: str, edges: list[float], colours: list[str]) -> Scale:
    return Scale(title, edges, [f"{edge:g}" for edge in edges], colours)


TERCILE = Scale(
    "← drier · chance of the tercile (%) · wetter →",
    [-69.5, -59.5, -49.5, -39.5, 40, 50, 60, 70],
    ["70", "60", "50", "40", "40", "50", "60", "70"],
    [*DRY, "#ffffff", *WET],
)
PERCENT = _scale(
    "Expected rain as a percentage of normal",
    [50, 70, 85, 95, 105, 115, 130, 150],
    TERCILE.colours,
)
EXCEED = _scale("Chance (%)", [10, 25, 40, 60, 75, 90], BLUES[:1] + BLUES[2:])
SKILL = _scale(
    "Error removed, against climatology (%)",
    [-5, -1, 2, 5, 10, 20],
    ["#e08214", "#fdd7a0", "#ffffff", "#d8daeb", "#b2abd2", "#8073ac", "#542788"],
)


def _is_dark(colour: str) -> bool:
    return bool(np.dot(to_rgb(colour), [0.299, 0.587, 0.114]) < 0.5)


# On these, hatching is white.
DARK = [colour for colour in (*TERCILE.colours, *SKILL.colours) if _is_dark(colour)]


def amount_scale(amounts: Array) -> Scale:
    known = amounts[np.isfinite(amounts)]
    low, high = np.percentile(known, [2, 98]) if len(known) else (0, 0)
    locator = MaxNLocator(len(BLUES) - 1, steps=[1, 2, 2.5, 5, 10], integer=True)
    edges = [float(each) for each in locator.tick_values(low, max(high, low + 4))[1:-1]]
    picks = np.linspace(0, len(BLUES) - 1, len(edges) + 1).round().astype(int)
    return _scale("Middle estimate of the rain (mm)", edges, [BLUES[at] for at in picks])


def whole_percents(chances: Array) -> Array:
    """Rounded so that those along the first axis add up to 100, by the largest remainders."""
    whole, rest = np.divmod(100 * chances, 1)
    rank = np.argsort(np.argsort(-rest, axis=0, kind="stable"), axis=0)
    return whole + (rank < 100 - whole.sum(axis=0))


def median(outlook: xr.Dataset) -> xr.DataArray:
    return outlook.rain.sel(quantile=0.5, method="nearest")


def is_measured(outlook: xr.Dataset) -> bool:
    """Whether the backtest could judge any of these forecasts."""
    return any(each.startswith(("none", BETTER)) for each in set(outlook.skill.to_numpy().flat))


def with_leans(outlook: xr.Dataset) -> xr.Dataset:
    """With what the maps show of each forecast.

    The three chances become whole percents that add up to 100.
    `lean` is the chance in percent of a favoured wet tercile, minus that of a dry one, or else 0.
    """
    below, normal, above = whole_percents(outlook[CHANCES].to_dataarray().to_numpy()) / 100
    usual_below, usual_above = outlook.p_below_usual.to_numpy(), outlook.p_above_usual.to_numpy()
    # Rain that has already fallen is in the usual chances too, yet it is news.
    begun = outlook.months_observed.to_numpy() > 0
    usual_below, usual_above = (np.where(begun, 1 / 3, each) for each in (usual_below, usual_above))
    missing = np.isnan(median(outlook).to_numpy())
    dry_season = (outlook.dry_season.to_numpy() == 1) & ~missing
    most = np.maximum(np.maximum(below, above), normal)

    def favoured(chance: Array, usual: Array) -> Array:
        strong = (100 * chance).round() >= LEAST_CHANCE
        return (chance >= most) & strong & (100 * (chance - usual) >= LEAST_NEWS) & ~dry_season

    lean = np.select([favoured(above, usual_above), favoured(below, usual_below)], [above, -below])
    shown = dict(zip(CHANCES, (below, normal, above), strict=True)) | {
        "missing": missing,
        "dry_season": dry_season,
        "lean": (100 * lean).round(),
        "near_normal": favoured(normal, 1 - usual_below - usual_above) & (lean == 0),
        "has_skill": outlook.skill.to_numpy() == BETTER,
    }
    return outlook.assign({name: (outlook.p_below.dims, each) for name, each in shown.items()})
