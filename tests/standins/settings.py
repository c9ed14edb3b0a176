"""Settings that keep a client on the stand-ins and away from the user's own CDS key."""

from pathlib import Path


def download_settings(folder, *, imd, noaa, cds, chirps=None, nmme=None):
    """A whole `downloads:` section, with short pauses."""
    more = {"chirps_url": chirps, "nmme_url": nmme}
    return {key: server.url for key, server in more.items() if server} | {
        "folder": str(folder),
        "imd_url": imd.url,
        "noaa_url": noaa.url,
        "cds_url": cds.url,
        "attempts": 3,
        "backoff_seconds": 0.01,
        "deadline_seconds": 60,
        "cds_deadline_hours": 0.05,
    }


def cds_environment(cds, home):
    """Environment variables for a run against `cds`; `home` is a temporary folder."""
    return {
        "CDSAPI_URL": cds.url,
        "CDSAPI_KEY": cds.key,
        "CDSAPI_RC": str(Path(home) / ".cdsapirc"),
        "HOME": str(home),
        "XDG_CACHE_HOME": str(Path(home) / ".cache"),
        "no_proxy": "127.0.0.1",
    }
