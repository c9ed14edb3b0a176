"""`ktarma init`."""

from pathlib import Path

from ktarma.core.errors import InputError
from ktarma.core.files import write_text
from ktarma.core.paths import ROOT

# config/nwh.yaml itself stays without it, so that studies begun on that file fetch nothing new.
_OCEAN = """
# Sea-surface temperature from NOAA, for the outlook alone: the paper's models never see it.
sst: ersst
"""
# The file under config/, what is added to it, and what the user does next.
_STUDIES = {
    "example": ("config.yaml", "", "Edit it"),
    "paper": ("nwh.yaml", _OCEAN, "Put a CDS key in ~/.cdsapirc, or delete the era5 lines"),
    "outlook": ("outlook.yaml", "", "Name your file of rain in it"),
}


def init(folder: str, study: str = "example") -> str:
    """Write the study's configuration into `folder`, and say what to do next."""
    target, (name, more, step) = Path(folder) / "config.yaml", _STUDIES[study]
    if target.exists():
        raise InputError(f"{target} exists already, and is left as it is; choose another folder.")
    write_text(target, (ROOT / "config" / name).read_text(encoding="utf-8") + more)
    return f"Wrote {target}. {step}, then use `ktarma run` in that folder."
