"""NOAA's two servers of ERSST in one: PSL's whole record, and NCEI's file for each month."""

import re
from collections import Counter

import netCDF4
import numpy as np

from standins.server import Reply, StandIn

# Coarser than the real 2°, to keep the whole record small.
LAT, LON = np.arange(-32.0, 33, 8), np.arange(0.0, 360, 8)
FIRST = 12 * 1946


class ErsstServer(StandIn):
    """Publishes every month up to `last_month`; PSL is `psl_delay` months behind."""

    def __init__(self, *, last_month=12 * 2026 + 1):
        super().__init__()
        self.last_month, self.psl_delay = last_month, 0
        self._revisions = Counter()

    def set_today(self, day):
        self.last_month = 12 * day.year + day.month - 2 - (day.day < 3)

    def revise(self, *months):
        self._revisions.update(months)

    def environment(self, cache):
        """Variables that keep a run on this server and out of the user's own cache."""
        return {
            "KTARMA_ERSST_URL": f"{self.url}/psl",
            "KTARMA_ERSST_MONTHS_URL": f"{self.url}/ncei",
            "XDG_CACHE_HOME": str(cache),
            "no_proxy": "127.0.0.1",
        }

    def values(self, month):
        """SYNTHETIC, by (LAT, LON), with an El Niño every 43 months and one continent."""
        rng, lat = np.random.default_rng(month), LAT[:, None]
        nino = np.sin(2 * np.pi * month / 43) * np.exp(-((lat / 12) ** 2) - ((LON - 220) / 50) ** 2)
        sst = 28 - (lat / 11) ** 2 + nino + rng.normal(0, 0.2, nino.shape)
        return np.where((LON > 10) & (LON < 40), np.nan, sst + 0.3 * self._revisions[month])

    def answer(self, request):
        if request.path == "/psl/sst.mnmean.nc":
            return Reply(self._whole())
        named = re.fullmatch(r"/ncei/ersst\.v6\.(\d{4})(\d\d)\.nc", request.path)
        if named and FIRST <= (month := 12 * int(named[1]) + int(named[2]) - 1) <= self.last_month:
            return Reply(self._month(month))
        return Reply(b"Not found", 404)

    def _whole(self):
        months = np.arange(FIRST, self.last_month - self.psl_delay + 1)
        days = (months - 12 * 1970).astype("datetime64[M]") - np.datetime64("1800-01-01")
        axes = {"time": (days.astype(float), "days since 1800-1-1 00:00:00")}
        sst = np.array([self.values(month) for month in months])[:, ::-1]
        return _netcdf(axes, LAT[::-1], {"sst": sst}, -9.96921e36)

    def _month(self, month):
        # The time axis is of no use, so that only the name can date the file.
        axes = {"time": ([0], "minutes since 1854-01-01 00:00"), "lev": ([0], "meters")}
        sst = self.values(month)[None, None]
        return _netcdf(axes, LAT, {"sst": sst, "ssta": sst - 26}, -999)


def _netcdf(axes, lat, variables, fill):
    axes = axes | {"lat": (lat, "degrees_north"), "lon": (LON, "degrees_east")}
    file = netCDF4.Dataset("ersst.nc", "w", format="NETCDF3_CLASSIC", memory=1)
    for name, (ticks, units) in axes.items():
        file.createDimension(name, len(ticks))
        file.createVariable(name, "f8", (name,)).units = units
        file[name][:] = ticks
    for name, values in variables.items():
        file.createVariable(name, "f4", tuple(axes), fill_value=fill).units = "degree_C"
        file[name][:] = np.ma.masked_invalid(values)
    return bytes(file.close())
