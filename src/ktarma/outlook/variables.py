"""The variables of an outlook: what each means, and its unit."""

import xarray as xr

from ktarma.core.netcdf import LATITUDE, LONGITUDE, RAIN

QUANTILES = [percent / 100 for percent in range(5, 100, 5)]
# Values of `skill`, and of `ranges`.
BETTER = "better than climatology and the seasonal fit"
HOLD, NARROW, UNKNOWN = "hold", "too narrow", "not measured"
SKILL = [
    "crpss",
    "crpss_low",
    "crpss_high",
    "crpss_seasonal",
    "crpss_smoothing",
    "rpss",
    "coverage90",
    "gain_low",
    "gain_high",
]

_MEANINGS = {
    "p_below": ("chance of the lower tercile", "1"),
    "p_normal": ("chance of the middle tercile", "1"),
    "p_above": ("chance of the upper tercile", "1"),
    "p_below_usual": ("chance of the lower tercile with no signal", "1"),
    "p_above_usual": ("chance of the upper tercile with no signal", "1"),
    "p_dry": ("chance of at most dry_mm", "1"),
    "p_exceed": ("chance of more than the threshold", "1"),
    "p_event": ("chance of the event", "1"),
    "event_mm": ("amount of rain that bounds the event", "mm"),
    "mean_mm": ("expected rain", "mm"),
    "normal_mm": ("long-period average", "mm"),
    "percent_of_normal": ("expected rain over the long-period average", "percent"),
    "lower_tercile_mm": ("lower tercile of climatology", "mm"),
    "upper_tercile_mm": ("upper tercile of climatology", "mm"),
    "recent_mm": ("observed rain", "mm"),
    "crpss": ("backtest CRPS skill against climatology", "1"),
    "crpss_low": ("lower 95% limit of crpss", "1"),
    "crpss_high": ("upper 95% limit of crpss", "1"),
    "crpss_seasonal": ("backtest CRPS skill against the seasonal fit", "1"),
    "crpss_smoothing": ("backtest CRPS skill of the seasonal fit against climatology", "1"),
    "rpss": ("backtest tercile RPS skill against climatology", "1"),
    "coverage90": ("backtest coverage of the 90% interval", "1"),
    "gain_low": ("lower limit of crpss_seasonal, at the level that decides the verdict", "1"),
    "gain_high": ("upper limit of crpss_seasonal, at the level that decides the verdict", "1"),
    "observed": ("observed rain", "mm"),
    "climatology": ("quantile of rain in the past years of the normal", "mm"),
    "seasonal": ("predictive quantile of rain with no signal", "mm"),
    "quantile": ("level", "1"),
    "lead": ("months from the region's last observation to the first month", "1"),
    "months_ahead": ("months from the place's own last observation to the first month", "1"),
    "months_observed": ("months of the total that have already fallen", "1"),
}
_WITHOUT_UNIT = {
    "dry_season": "over a third of past years were dry",
    "skill": "what the backtest shows",
    "ranges": "whether the backtest's 90% ranges held",
    "origin": "last month known",
    "basis": "what the outlook is made from",
    "stale": "inputs that end too early, or are not believed",
    "runs": "start months of the climate models' runs that were used",
    "season": "first and last month of the season",
    "zone": "zone number",
}
_ATTRIBUTES = (
    {name: {"long_name": text, "units": unit} for name, (text, unit) in _MEANINGS.items()}
    | {name: {"long_name": text} for name, text in _WITHOUT_UNIT.items()}
    | {"rain": RAIN | {"long_name": "predictive quantile of rain"}, "threshold": RAIN}
    | {"lat": LATITUDE, "lon": LONGITUDE}
)


def described(outlook: xr.Dataset) -> xr.Dataset:
    """In place."""
    for name, variable in outlook.variables.items():
        variable.attrs.update(_ATTRIBUTES.get(str(name), {}))
    return outlook
