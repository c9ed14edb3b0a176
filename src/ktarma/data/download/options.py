"""The settings under `downloads:`; the configuration schema holds their defaults."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Options:
    folder: str
    imd_url: str
    noaa_url: str
    cds_url: str | None
    attempts: int
    backoff_seconds: float
    deadline_seconds: float
    cds_deadline_hours: float
    chirps_url: str
    nmme_url: str
    cache_folder: str | None = None
    ersst_url: str | None = None
    ersst_months_url: str | None = None
