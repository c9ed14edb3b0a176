"""What drives the outlook: a sentence for each period, and the ocean's figures."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from ktarma.core.months import format_month
from ktarma.core.netcdf import months_of
from ktarma.report import labels, sentences
from ktarma.report.canvas import GUIDE, MODEL_STYLES, Panel, bar_below, legend_below, month_axis
from ktarma.report.colours import COLOURS
from ktarma.report.maps import degree_ticks
from ktarma.report.periods import rows_of
from ktarma.report.study import Study

_LEAST_SHIFT = 0.14  # of the normal score, which moves a tercile's chance by 5 points
_EVENT = 0.5  # °C in Niño3.4, from which forecast centres speak of El Niño or La Niña
_NINO, _DIPOLE = "Niño3.4", "dipole"
_CAUSES = {"past rain": "of recent rain", "ocean: other patterns": "of the ocean's wider pattern"}


def _phase(nino: float) -> str:
    return "El Niño" if nino >= _EVENT else "La Niña" if nino <= -_EVENT else ""


def _of_ocean(name: str, ocean: xr.Dataset, period: xr.Dataset) -> str:
    index, months = ocean["index"].sel(name=name).to_numpy(), months_of(ocean.time.to_numpy())
    now = index[ocean.sd.sel(name=name).to_numpy() == 0][-1]
    wanted = int(period.start) + np.arange(int(period.months_observed.max()), int(period.length))
    ahead = np.interp(wanted, months, index).mean()
    if name == _DIPOLE:
        return (
            f"the Indian Ocean dipole is expected to be {'positive' if ahead > 0 else 'negative'}"
        )
    if phase := _phase(ahead):
        return f"{phase} is expected to {'last' if phase == _phase(now) else 'develop'}"
    if phase := _phase(now):
        return f"of {phase}, though it is expected to fade"
    return f"the central Pacific is expected to be a little {'warm' if ahead > 0 else 'cool'}"


def why(study: Study, zones: xr.Dataset, noun: str) -> str:
    """For one period of the zones. It is empty if the drivers are not known."""
    if not study.has_rows("drivers") or (rows := rows_of(study["drivers"], zones)).empty:
        return ""
    shifts = rows.pivot_table("shift", "zone", "driver", fill_value=0)
    parts = []
    for sign, way in ((-1, "drier"), (1, "wetter")):
        if len(own := shifts[sign * shifts.sum(axis=1) >= _LEAST_SHIFT]):
            driver = str((sign * own.mean()).idxmax())
            cause = _CAUSES.get(driver, f"of {labels.covariate(driver)}")
            if driver in (f"ocean: {_NINO}", f"ocean: {_DIPOLE}"):
                cause = _of_ocean(driver.removeprefix("ocean: "), study.dataset("ocean"), zones)
            where = sentences.where(len(own), zones.sizes["place"], noun)
            parts.append((-len(own), f"towards {way}{where}, mainly because {cause}"))
    odds = "the odds" + " of the months still to come" * bool(zones.months_observed.any())
    if not parts:
        return f"Nothing moves {odds} far from the usual ones."
    moved = "; and ".join(text for _, text in sorted(parts))
    return f"{odds.capitalize()} are moved {moved}.{sentences.doubt(zones, noun)}"


def by_period(study: Study, zones: xr.Dataset, noun: str) -> pd.DataFrame:
    """Each period's sentence, and each driver's share of all that moves it."""
    rows = []
    for period in (zones.isel(period=at) for at in range(zones.sizes["period"])):
        sizes = rows_of(study["drivers"], period).groupby("driver", sort=False)["shift"]
        moved = sizes.agg(lambda shifts: shifts.abs().sum())
        shares = (moved / moved.sum()).add_prefix("share_").to_dict()
        rows.append({"when": period.label.item(), "why": why(study, period, noun), **shares})
    return pd.DataFrame(rows)


def _anomaly(anomaly: xr.DataArray, axes: Axes) -> None:
    """With the Pacific in the middle. The land is where the ocean has no value."""
    anomaly = anomaly.assign_coords(lon=(anomaly.lon - 20) % 360 + 20).sortby(["lat", "lon"])
    style: dict[str, Any] = {"cmap": "RdBu_r", "vmin": -2, "vmax": 2, "rasterized": True}
    painted = axes.pcolormesh(anomaly.lon, anomaly.lat, anomaly.transpose("lat", "lon"), **style)
    boxes = ((_NINO, 190, 240, -5, 5), ("+", 50, 70, -10, 10), ("−", 90, 110, -10, 0))
    for name, west, east, south, north in boxes:
        axes.fill([west, east, east, west], [south, south, north, north], fill=False, lw=0.7)
        axes.text((west + east) / 2, north + 1, name, ha="center", size=7.5)
    axes.set(facecolor=COLOURS["missing"], aspect=2)
    degree_ticks(axes)
    bar_below(axes, painted, "Warmth for the time of year, less the tropics' (°C)")


def _plume(own: xr.Dataset, axes: Axes) -> None:
    months = month_axis(axes, list(map(format_month, months_of(own.time.to_numpy()))))
    index, reach = own["index"].to_numpy(), 1.645 * own.sd.to_numpy()
    now, colour = np.flatnonzero(reach == 0)[-1], MODEL_STYLES["outlook"]["color"]
    axes.plot(months[: now + 1], index[: now + 1], "k", label="Observed")
    axes.plot(months[now:], index[now:], color=colour, label="Forecast")
    band = months[now:], (index - reach)[now:], (index + reach)[now:]
    axes.fill_between(*band, color=colour, alpha=0.18, linewidth=0, label="90% range")
    axes.axhline(0, **GUIDE)
    axes.set_ylabel("°C, less the tropics' mean")
    legend_below(axes)


def ocean_figures(study: Study) -> Mapping[str, list[Panel]]:
    if "ocean" not in study or "anomaly" not in (ocean := study.dataset("ocean")):
        return {}
    title = f"The ocean in {labels.plain(ocean.attrs['month'])}"
    names = {_NINO: "Niño3.4: El Niño is above 0.5", _DIPOLE: "The Indian Ocean dipole"}
    now = Panel(title, partial(_anomaly, ocean.anomaly), margins=(0.55, 0.3, 0.2))
    return {
        "ocean": [now, *(Panel(y, partial(_plume, ocean.sel(name=x))) for x, y in names.items())]
    }
