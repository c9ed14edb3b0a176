"""Derive nwh_cells.csv, the 525 cells of the Northwest Himalayas.

They are the IMD 0.25° land cells with the largest share of their area in four states.
The shares are those packaged with imdlib 0.4.0 (MIT licence, © Saswata Nandi), which
computes them from Survey of India boundaries.

Usage: python resources/derive_nwh_cells.py > resources/nwh_cells.csv
"""

from importlib.metadata import distribution

import numpy as np

STATES = ("Jammu and Kashmir", "Ladakh", "Himachal Pradesh", "Uttarakhand")
CELL_COUNT = 525
LATITUDES, LONGITUDES = 129, 135
# Inside Ladakh's outline, but IMD gives no rainfall for it.
NOT_IMD_LAND = (35.25, 80.25)


def main() -> None:
    table = np.load(distribution("imdlib").locate_file("imdlib/data/regions/regions.npz"))
    share = np.zeros(LONGITUDES * LATITUDES)
    for state in STATES:
        (row,) = np.flatnonzero((table["reg_name"] == state) & (table["reg_type"] == 0))
        span = slice(*table["r025_ptr"][row : row + 2])
        share[table["r025_cell"][span]] += table["r025_frac"][span]
    column, row = np.divmod(np.arange(share.size), LATITUDES)
    lat, lon = 6.5 + 0.25 * row, 66.5 + 0.25 * column
    share[(lat == NOT_IMD_LAND[0]) & (lon == NOT_IMD_LAND[1])] = 0
    chosen = np.argsort(-share, kind="stable")[:CELL_COUNT]
    print("lat,lon")
    for y, x in sorted(zip(lat[chosen], lon[chosen], strict=True)):
        print(f"{y},{x}")


if __name__ == "__main__":
    main()
