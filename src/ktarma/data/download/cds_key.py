"""Finding the CDS key and address where cdsapi does. Light to import: the Snakefile does."""

import os
import re
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from ktarma.core.errors import InputError
from ktarma.data.download.options import Options
from ktarma.data.files.kinds import refusing

PUBLIC_URL = "https://cds.climate.copernicus.eu/api"
KEY_PAGE = "https://cds.climate.copernicus.eu/how-to-api"
# By the setting that needs the key: what it fetches, and how to do without.
_USES = {
    "covariates": (
        "ERA5",
        "run on IMD and NOAA alone with `--configfile config/nwh.yaml config/no_era5.yaml` or by "
        "removing the era5 entries from `covariates`",
    ),
    "forecasts": ("C3S", "replace the c3s entries of `forecasts` with nmme, which needs none"),
}


@dataclass(frozen=True)
class Account:
    url: str
    key: str = field(repr=False)


def require_key(options: Options, setting: str = "covariates") -> None:
    """Stop at once, without contacting the CDS, if there is no usable key."""
    find_account(options, setting)


def find_account(options: Options, setting: str = "covariates") -> Account:
    key = _setting("key")
    if not key:
        data, without = _USES[setting]
        raise InputError(
            f"{data} needs a Copernicus CDS key and none was found: get a free one at {KEY_PAGE} "
            f"and put it in ~/.cdsapirc or CDSAPI_KEY, or {without}."
        )
    if ":" in key:
        raise InputError(
            "The CDS key has a colon in it, so it is a UID:key pair for the retired CDS; "
            f"replace it in ~/.cdsapirc or CDSAPI_KEY with the access token shown at {KEY_PAGE}."
        )
    if not re.fullmatch(r"[!-~]+", key):
        raise InputError(
            "The CDS key has a space or an unusual character in it; "
            f"copy it again from {KEY_PAGE} into ~/.cdsapirc or CDSAPI_KEY."
        )
    return Account((options.cds_url or _setting("url") or PUBLIC_URL).rstrip("/"), key)


def _setting(name: str) -> str:
    if value := os.environ.get(f"CDSAPI_{name.upper()}", "").strip():
        return value
    path = Path(os.environ.get("CDSAPI_RC", "~/.cdsapirc")).expanduser()
    lines, advice = [], "fix that, or set CDSAPI_KEY and CDSAPI_URL"
    unreadable = refusing(OSError, f"{path} cannot be read", advice, quote=True)
    with unreadable, suppress(FileNotFoundError):
        lines = path.read_text(encoding="utf-8-sig", errors="replace").splitlines()
    pairs = (line.partition(":") for line in lines)
    return {label.strip(): value.strip() for label, _, value in pairs}.get(name, "")
