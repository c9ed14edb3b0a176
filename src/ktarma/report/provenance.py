"""What a study was made from: settings, versions, checksums, and whom to credit."""

import platform
from collections.abc import Sequence
from importlib.metadata import version
from typing import Any

from ktarma import __version__
from ktarma.core.files import read_json, sha256, write_json
from ktarma.data.download.ersst import NAME as ERSST_FILE
from ktarma.data.download.receipts import stale_sentences

_LIBRARIES = ("numpy", "scipy", "pandas", "xarray", "scikit-learn", "minisom", "matplotlib")
_PAPER = (
    "Kamana Mishra, Tanmay Kayal and Sarita Azad. A Quantile-Based Kumaraswamy–Teissier "
    "autoregressive moving average models."
)
_SOURCES = {
    "imd": "Rainfall: India Meteorological Department, 0.25° daily grids (Pai et al., 2014).",
    "chirps": "Rainfall: CHIRPS v3, Climate Hazards Center, UC Santa Barbara.",
    "era5": "ERA5 monthly means (Hersbach et al., 2020). Contains modified Copernicus Climate "
    "Change Service information.",
    "noaa": "Climate indices: NOAA Climate Prediction Center.",
    "nmme": "Model forecasts: the North American Multi-Model Ensemble (Kirtman et al., 2014), "
    "from NOAA's Climate Prediction Center.",
    "c3s": "Model forecasts: C3S seasonal forecasts. Contains modified Copernicus Climate Change "
    "Service information.",
    "ersst": "Sea-surface temperature: NOAA's ERSST v6 (Huang et al., 2025, "
    "doi:10.1175/JCLI-D-23-0707.1), from NOAA PSL and NCEI.",
    "file": "The providers of the input files.",
}


def record_provenance(
    *,
    raw: Sequence[str] = (),
    receipts: Sequence[str] = (),
    stale: Sequence[str] = (),
    settings: dict[str, Any],
    provenance: str,
) -> None:
    sources = [settings["rainfall"], *settings["covariates"], *settings["forecasts"]]
    used = {each["source"] for each in sources}
    records = [record for receipt in receipts for record in read_json(receipt)]
    sst = settings["sst"]
    # With `auto`, only a receipt tells whether the ocean could be had.
    if sst == "ersst" or any(record["path"].endswith(ERSST_FILE) for record in records):
        used.add("ersst")
    elif sst not in (None, "auto", "example"):
        used.add("file")
    versions = {"ktarma": __version__, "Python": platform.python_version()}
    content = {
        "format_version": 1,
        "synthetic": "example" in used,
        "settings": settings,
        "versions": versions | {name: version(name) for name in _LIBRARIES},
        "files": [{"path": path, "sha256": sha256(path)} for path in raw] + records,
        "stale": stale_sentences(stale),
        "citations": [_PAPER, *(text for source, text in _SOURCES.items() if source in used)],
    }
    write_json(provenance, content)
