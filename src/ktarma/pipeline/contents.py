"""Whether a user's files still hold what a result was made from.

Checksums decide. Each is remembered until its file is touched, so an update that finds nothing
new reads no file.
"""

import hashlib
import time
from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial
from pathlib import Path
from typing import Any

from ktarma.core.errors import InputError
from ktarma.core.files import fingerprint, read_json, sha256, write_json

_CLOCK_STEP = 2  # seconds; on the coarsest file systems, two writes so close get the same times
_SHAPEFILE_PARTS = (".dbf", ".shx", ".prj", ".cpg")


class Memo:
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


_shared_memo = cache(Memo)


def memo_in(work: str) -> Memo:
    """The study's one memo, so that two users of it never write over each other."""
    return _shared_memo(Path(work).absolute() / "remembered.json")


def _read(path: Path) -> dict[str, Any]:
    """What is lost, as in a power cut, is only worked out again."""
    try:
        return read_json(path)
    except (FileNotFoundError, ValueError):
        return {}


class Contents:
    """The checksums of a study's files, now and when each output was made."""

    def __init__(self, work: str) -> None:
        self._work, self._memo = work, memo_in(work)

    def checksums(self, files: Sequence[str]) -> dict[str, str]:
        """By file. That of a shapefile covers the files beside it, which hold its names."""
        found = {str(file): " ".join(map(self._checksum, _parts(Path(file)))) for file in files}
        self._memo.save()
        return found

    def _checksum(self, path: Path) -> str:
        try:
            if not path.is_file():
                return ""  # Snakemake or the job will say so
            return self._memo.get(f"sha256 {path}", [path], partial(sha256, path))
        except OSError as error:
            raise InputError(f"{path} cannot be opened: {error.strerror}.") from None

    def _record_of(self, output: str) -> Path:
        name = hashlib.sha256(Path(output).as_posix().encode(errors="replace")).hexdigest()[:20]
        return Path(self._work, "made_from", f"{name}.json")

    def record(self, output: str, checksums: Mapping[str, str]) -> None:
        """Note that files with these checksums give `output`."""
        write_json(self._record_of(output), checksums)

    def recorded(self, output: str) -> dict[str, str]:
        return _read(self._record_of(output))

    def revised(self, output: str, files: Sequence[str]) -> list[str]:
        """Those of `files` that are not known to be what `output` was made from."""
        known = self.recorded(output) if files else {}
        now = self.checksums([file for file in files if file in known])
        return [file for file in files if file not in known or now[file] != known[file]]


def _parts(path: Path) -> list[Path]:
    if path.suffix.lower() != ".shp":
        return [path]
    suffixes = [*_SHAPEFILE_PARTS, *map(str.upper, _SHAPEFILE_PARTS)]
    return [path, *filter(Path.is_file, map(path.with_suffix, suffixes))]
