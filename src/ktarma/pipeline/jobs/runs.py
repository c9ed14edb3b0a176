"""Reading one climate model's runs around the study's cells."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ktarma.data.download.receipts import files_on_receipts
from ktarma.data.example import example_runs
from ktarma.data.field import Note
from ktarma.data.forecasts.reading import read_runs
from ktarma.data.forecasts.runs import EVERYWHERE, Runs
from ktarma.pipeline.pieces import RAIN, load_fields, save_runs


def store_runs(
    *, raw: Sequence[str] = (), training_rain: str, request: dict[str, Any], runs: str
) -> None:
    """`request` comes from `Model.request`."""
    rain = load_fields(training_rain)[RAIN]
    paths = files_on_receipts(raw) if request["downloaded"] else [Path(path) for path in raw]
    if request["source"] == "example":
        read = example_runs(rain.cells)
    elif paths:
        read = read_runs(
            paths, variable=request["variable"], units=request["units"], cells=rain.cells
        )
    else:
        note = Note("", "all", "all", "the service has no run", "left out of the outlook")
        read = Runs(rain.first, EVERYWHERE, np.full((1, 1, 1), np.nan, np.float32), (note,))
    skipped = [
        Note("", "all", "all", f"{path} is the study's rain", "not read as a model")
        for path in request.get("skipped", ())
    ]
    notes = tuple(note._replace(variable=request["name"]) for note in (*read.notes, *skipped))
    save_runs(runs, replace(read, notes=notes).known_as(request["name"]))
