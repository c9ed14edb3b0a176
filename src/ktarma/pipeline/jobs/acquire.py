"""Fetching what a study's plan orders.

Addresses and deadlines come from the settings and are no params, so that changing one fetches
nothing again.
"""

import sys
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from ktarma.data.download.receipts import download, refresh
from ktarma.pipeline.plan import Plan
from ktarma.pipeline.snakemake.job import run


def download_one(*, settings: dict[str, Any], receipt: str, cells: Sequence[str] = ()) -> None:
    download(receipt, Plan(settings).with_area(Path(receipt).stem, *cells))


def refresh_all(
    *,
    settings: dict[str, Any],
    receipts: Mapping[str, str],
    training_rain: str,
    refetch: Collection[int] = (),
) -> None:
    plan = Plan(settings)

    def is_ready(name: str) -> bool:
        """An order that needs the rain's places is left to its own job the first time."""
        needed = [training_rain, receipts[name]] if plan.needs_cells(name) else []
        return all(Path(path).is_file() for path in needed)

    names = filter(is_ready, plan.orders)
    refresh([(receipts[name], plan.with_area(name, training_rain)) for name in names], refetch)


def refresh_now(log: str, **arguments: Any) -> None:
    """`refresh_all` in the workflow's own process, with a job's log and one-line errors."""
    Path(log).parent.mkdir(parents=True, exist_ok=True)
    job = SimpleNamespace(rule="refresh", log=[log], wildcards={}, params={}, input={}, output={})
    try:
        run(job, refresh_all, **arguments)
    except KeyboardInterrupt:  # Snakemake is not yet ready to meet it
        sys.exit(130)
