"""The paper's fits of every cell, gathered into tables and a NetCDF file."""

import logging
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ktarma.core import netcdf as cf
from ktarma.core.arrays import load_arrays
from ktarma.core.errors import InputError
from ktarma.core.tables import read_table, write_table
from ktarma.zones.membership import cells_of

log = logging.getLogger(__name__)

_BY_LEVEL = {
    "mae_mm": ("mean absolute error in the test months", "mm"),
    "mse_mm": ("mean squared error in the test months", "mm2"),
    "a": ("shape a", "1"),
    "lambda": ("rate lambda, for rain scaled to (0, 1)", "1"),
    "converged": ("1 if the fit converged, 0 if not", "1"),
    "on_boundary": ("1 if the fit lies on a boundary, 0 if not", "1"),
}


def gather_cells(
    *,
    results: Sequence[str],
    zones: str,
    levels: Sequence[float],
    synthetic: bool,
    table: str,
    failed: str,
    netcdf: str,
) -> None:
    cells = cells_of(read_table(zones))[["cell", "lat", "lon", "zone"]]
    headers, arrays = zip(*map(load_arrays, results), strict=True)
    rows = pd.DataFrame([row for header in headers for row in header["rows"]])
    reasons = pd.DataFrame(
        [row for header in headers for row in header["failed"]], columns=["position", "reason"]
    )
    if rows.empty:
        raise InputError(f"No cell can be fitted. {reasons.reason.iloc[0]}")
    if len(reasons):
        log.warning("%d of %d cells cannot be fitted; see %s.", len(reasons), len(cells), failed)
    write_table(table, cells.join(rows.set_index("position"), how="inner"), synthetic)
    write_table(failed, cells.join(reasons.set_index("position"), how="inner"), synthetic)

    order = np.argsort(np.concatenate([part["positions"] for part in arrays]))
    forecasts, observed = (
        np.concatenate([part[name] for part in arrays])[order] for name in ("forecasts", "observed")
    )
    rain = cf.RAIN | {"cell_methods": "time: sum"}
    note = "Uses the covariates observed in the test months. Sorted over rho, so that none cross."
    variables: dict[str, Any] = cf.time_axis("time", cf.dates(arrays[0]["months"])) | {
        "forecast": (("cell", "rho", "time"), np.sort(forecasts, axis=1), rain | {"comment": note}),
        "observed": (("cell", "time"), observed, rain),
        "zone": ("cell", cells.zone.to_numpy("int32"), {"long_name": "zone of the cell"}),
    }
    wide = rows.assign(on_boundary=rows.boundary != "").pivot(index="position", columns="rho")
    for name, (meaning, units) in _BY_LEVEL.items():
        values = wide[name].reindex(cells.index).to_numpy(float)
        variables[name] = (("cell", "rho"), values, {"long_name": meaning, "units": units})
    coordinates = cf.cell_coordinates(cells.cell, cells.lat.to_numpy(), cells.lon.to_numpy())
    coordinates["rho"] = ("rho", list(levels), {"long_name": "quantile level", "units": "1"})
    cf.write(netcdf, variables, coordinates, "KTARMA fitted to every cell", synthetic)
