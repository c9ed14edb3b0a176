"""Which files a piece reads, and whether a change in them reaches it.

A user's file is judged by its checksum, against the one that a job's output was made from.
Even then, a NOAA file that gained a month has the same training months. So a training piece is
read again and compared while the jobs are planned. Each answer is remembered until its files are
touched, so an update that finds nothing new reads no file.
"""

import hashlib
import json
import time
from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial
from pathlib import Path
from typing import Any

from ktarma.core.arrays import load_header
from ktarma.core.errors import InputError
from ktarma.core.files import fingerprint, read_json, sha256, write_json
from ktarma.data.catalog import list_files, years_held
from ktarma.data.indices import find_index_file
from ktarma.pipeline.jobs.grid import read_piece
from ktarma.pipeline.pieces import load_fields, same_data
from ktarma.pipeline.plan import Model, Piece

_CLOCK_STEP = 2  # seconds; on the coarsest file systems, two writes so close get the same times
_SHAPEFILE_PARTS = (".dbf", ".shx", ".prj", ".cpg")


class _Memo:
    """Answers about files, each kept until one of its files is touched."""

    def __init__(self, path: Path) -> None:
        self._path, self._answers, self._learnt = path, _read(path), False

    def get(self, key: str, paths: Sequence[Any], compute: Callable[[], Any]) -> Any:
        stamp = fingerprint(paths)
        if self._answers.get(key, [None])[0] != stamp:
            ages = (abs(time.time() - Path(path).stat().st_ctime) for path in paths)
            settled = min(ages) > _CLOCK_STEP
            self._answers[key], self._learnt = [stamp if settled else None, compute()], True
        return self._answers[key][1]

    def save(self) -> None:
        if self._learnt:
            write_json(self._path, self._answers)
            self._learnt = False


_shared_memo = cache(_Memo)


def _read(path: Path) -> dict[str, Any]:
    """What is lost, as in a power cut, is only worked out again."""
    try:
        return read_json(path)
    except (FileNotFoundError, ValueError):
        return {}


class Inputs:
    def __init__(self, work: str) -> None:
        self._work, self._memo = work, _shared_memo(Path(work).absolute() / "remembered.json")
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
            paths = [path for path in paths if any(first <= y <= last for y in self._years(path))]
            self._memo.save()
        return [str(path) for path in paths]

    def run_files(self, model: Model) -> list[str]:
        if model.receipt:
            return [self.receipt(model.receipt)]
        return [str(path) for path in list_files(model.path)] if model.path else []

    def _years(self, path: Path) -> list[int]:
        if path.suffix.lower() == ".grd":  # the name tells
            return list(years_held(path))
        return self._memo.get(str(path), [path], lambda: sorted(years_held(path)))

    def checksums(self, files: Sequence[str]) -> dict[str, str]:
        """By file. That of a shapefile covers the files beside it, which hold its names."""
        found = {str(file): " ".join(map(self._checksum, _parts(Path(file)))) for file in files}
        self._memo.save()
        return found

    def _checksum(self, path: Path) -> str:
        try:
            return self._memo.get(f"sha256 {path}", [path], partial(sha256, path))
        except FileNotFoundError:
            return ""  # Snakemake will say so, unless another workflow is about to make it
        except OSError as error:
            raise InputError(f"{path} cannot be opened: {error.strerror}.") from None

    def _record_of(self, output: str) -> Path:
        name = hashlib.sha256(Path(output).as_posix().encode(errors="replace")).hexdigest()[:20]
        return Path(self._work, "made_from", f"{name}.json")

    def record(self, output: str, checksums: Mapping[str, str]) -> None:
        """Note that files with these checksums give `output`."""
        write_json(self._record_of(output), checksums)

    def revised(self, output: str, files: Sequence[str]) -> list[str]:
        """Those of `files` that are not known to be what `output` was made from."""
        known = _read(self._record_of(output)) if files else {}
        now = self.checksums([file for file in files if file in known])
        return [file for file in files if file not in known or now[file] != known[file]]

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

        try:
            if piece.receipt:
                changed = header["fingerprint"] != fingerprint(files)
            else:
                changed, checksums = bool(self.revised(stored, files)), self.checksums(files)
        except InputError:
            return False
        same = changed and self._memo.get(stored, [stored, *files], unchanged)
        self._memo.save()
        if same and not piece.receipt:
            self.record(stored, _read(self._record_of(stored)) | checksums)
        return same


def _parts(path: Path) -> list[Path]:
    if path.suffix.lower() != ".shp":
        return [path]
    suffixes = [*_SHAPEFILE_PARTS, *map(str.upper, _SHAPEFILE_PARTS)]
    return [path, *filter(Path.is_file, map(path.with_suffix, suffixes))]
