"""Stand-ins for IMD, CHIRPS, the CDS and NOAA on 127.0.0.1, serving generated data.

    with ImdServer() as imd:
        imd.fail("empty", 503, when="rain=2001")   # the next two requests for 2001
        ...                                        # point downloads.imd_url at imd.url
        assert imd.requests[0].body == "rain=2001"

`set_today(date)` publishes what the service would have on that day; KTARMA_TODAY tells ktarma.
They import nothing from ktarma. Months are integers, 12 * year + month - 1.
"""

from standins.cds import CdsServer
from standins.chirps import ChirpsServer
from standins.ersst import ErsstServer
from standins.imd import ImdServer
from standins.noaa import NoaaServer
from standins.server import Busy
from standins.settings import cds_environment, download_settings

__all__ = [
    "Busy",
    "CdsServer",
    "ChirpsServer",
    "ErsstServer",
    "ImdServer",
    "NoaaServer",
    "cds_environment",
    "download_settings",
]
