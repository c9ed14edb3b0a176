"""Reading the study's ocean."""

from collections.abc import Sequence
from typing import Any

from ktarma.data.download.ersst import read_stored
from ktarma.data.download.receipts import files_on_receipts
from ktarma.data.example import example_ocean
from ktarma.data.ocean import read_ocean
from ktarma.pipeline.pieces import save_ocean


def store_ocean(*, raw: Sequence[str] = (), request: dict[str, Any], ocean: str) -> None:
    """`request` comes from `Plan.ocean`. A receipt is empty if `sst: auto` could fetch nothing."""
    if request["downloaded"]:
        save_ocean(ocean, next(map(read_stored, files_on_receipts(raw)), None))
    else:
        save_ocean(ocean, example_ocean() if request["source"] == "example" else read_ocean(raw))
