"""Which files a piece reads, and whether a change in them reaches it.

A NOAA file that gained a month is another file, yet its training months are the same. So a
training piece is read again and compared while the jobs are planned, and the answer is
remembered until its files change again.
"""

import json
from functools import partial
from pathlib import Path
from typing import Any

from ktarma.core.arrays import load_header
from ktarma.core.errors import InputError
from ktarma.core.files import fingerprint
from ktarma.data.catalog import list_files, years_held
from ktarma.data.indices import find_index_file
from ktarma.pipeline.contents import Contents, memo_in
from ktarma.pipeline.jobs.grid import read_piece
from ktarma.pipeline.pieces import load_fields, same_data
from ktarma.pipeline.plan import Model, Piece


class Inputs:
    def __init__(self, work: str) -> None:
        self._work, self._memo, self._contents = work, memo_in(work), Contents(work)
        self._listed: dict[str, list[Path]] = {}

    def receipt(self, name: str) -> str:
        return f"{self._work}/receipts/{name}.json"

    def files(self, piece: Piece) -> list[str]:
        if piece.receipt:
            return [self.receipt(piece.receipt)]
        if piece.path is None:
            return []
        request = piece.request
        if request["source"] == "noaa":
            return [str(find_index_file(Path(piece.path), request["variables"][0]["index"]))]
        if piece.path not in self._listed:
            self._listed[piece.path] = list_files(piece.path)
        paths = self._listed[piece.path]
        if len(paths) > 1:
            first, last = (request["first"] or 0) // 12, (request["last"] or 10**6) // 12
            years = partial(
                self._years, columns=request.get("variables", [request])[0].get("columns")
            )
            paths = [path for path in paths if any(first <= y <= last for y in years(path))]
            self._memo.save()
        return [str(path) for path in paths]

    def run_files(self, model: Model) -> list[str]:
        if model.receipt:
            return [self.receipt(model.receipt)]
        if model.files:
            return list(model.files)
        return [str(path) for path in list_files(model.path)] if model.path else []

    def _years(self, path: Path, columns: Any) -> list[int]:
        if path.suffix.lower() == ".grd":  # the name tells
            return list(years_held(path))
        key = f"{path}{columns or ''}"
        return self._memo.get(key, [path], lambda: sorted(years_held(path, columns)))

    def is_unaffected(self, piece: Piece, stored: str, cells: str) -> bool:
        """Whether a training piece's files have changed, but would give the stored piece again."""
        files = self.files(piece) if piece.training else []
        if not files or not all(Path(path).is_file() for path in [stored, *files]):
            return False
        header = load_header(stored)
        if header["request"] != json.loads(json.dumps(piece.request)):
            return False

        def unchanged() -> bool:
            try:
                old, new = load_fields(stored), read_piece(piece.request, files, [cells])
            except (InputError, FileNotFoundError):
                return False  # the job will say what is wrong
            return all(same_data(old[name], new[name]) for name in old)

        if piece.receipt:
            checksums, changed = {}, header["fingerprint"] != fingerprint(files)
        else:
            checksums = self._contents.checksums(files)
            changed = bool(self._contents.revised(stored, files))
        same = changed and self._memo.get(stored, [stored, *files], unchanged)
        self._memo.save()
        if same and checksums:
            self._contents.record(stored, self._contents.recorded(stored) | checksums)
        return same
