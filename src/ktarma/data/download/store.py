"""The folder of raw files and its manifest, which studies may share and a kill cannot spoil."""

import fcntl
import json
import logging
import shutil
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

from ktarma.core.errors import InputError
from ktarma.core.files import PathLike, read_json, sha256, write_text
from ktarma.data.download import clock
from ktarma.data.files.kinds import refusing

FORMAT_VERSION = 1

log = logging.getLogger(__name__)

# For so long a stopped run can return to its CDS job and to the part of the reply that it has.
RESUME_SECONDS = 3 * 24 * 3600


Entry = dict[str, Any]  # a `Download` without its path


@dataclass
class Manifest:
    files: dict[str, Entry] = field(default_factory=dict)
    # Written just before a file is renamed into place, so that a kill on either side of the
    # rename leaves a record that matches the file.
    pending: dict[str, Entry] = field(default_factory=dict)
    notes: dict[str, Any] = field(default_factory=dict)

    def entry_with(self, name: str, checksum: str | None) -> Entry | None:
        for entry in (self.pending.get(name), self.files.get(name)):
            if entry and entry["sha256"] == checksum:
                return entry
        return None


def read_manifest(path: Path) -> Manifest:
    try:
        content = read_json(path)
        version = content["format_version"]
        if version <= FORMAT_VERSION:
            files, pending = _entries(content["files"]), _entries(content.get("pending", {}))
            return Manifest(files, pending, dict(content.get("notes", {})))
    except FileNotFoundError:
        return Manifest()
    except OSError as error:
        raise InputError(
            f"{path} cannot be read ({error.strerror}); check downloads.folder."
        ) from None
    except (ValueError, KeyError, TypeError, AttributeError):
        raise InputError(
            f"{path} is damaged; restore it, or move it away to have the files fetched again."
        ) from None
    raise InputError(
        f"{path} has format version {version} and this ktarma reads only {FORMAT_VERSION}; "
        "upgrade ktarma or set another downloads.folder."
    )


def _entries(content: dict[str, Any]) -> dict[str, Entry]:
    if any(
        entry.keys() != Download.__annotations__.keys() - {"path"} for entry in content.values()
    ):
        raise ValueError("an entry has the wrong keys")
    return content


@contextmanager
def locked(path: Path, *, waiting_message: str | None = None) -> Iterator[None]:
    """A lock between processes that the system releases when its holder dies."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("a") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            if waiting_message:
                log.info(waiting_message)
            fcntl.flock(file, fcntl.LOCK_EX)
        yield


class CannotSave(InputError):
    """A write failed, which no retry or earlier copy mends."""

    def __init__(self, path: object, cause: object) -> None:
        super().__init__(
            f"{path} cannot be written ({cause}); "
            "check its disk's space and permissions, or set another downloads.folder."
        )


@contextmanager
def saving(path: Path) -> Iterator[None]:
    """Name the file when writing it fails. The NetCDF library fails with a RuntimeError."""
    try:
        yield
    except OSError as error:
        raise CannotSave(path, error.strerror or error) from None
    except RuntimeError as error:
        raise CannotSave(path, f"{error}, as on a full disk") from None


@dataclass(frozen=True)
class Download:
    path: str
    source: str
    fetched: str
    sha256: str
    size: int
    provisional: bool

    @property
    def fetched_on(self) -> date:
        return date.fromisoformat(self.fetched[:10])


@dataclass(frozen=True)
class Holdings:
    """Which of some names are in the store, and the store's notes at that moment."""

    good: dict[str, Download]
    lost: set[str]
    """Recorded, but missing or no longer matching the checksum."""
    notes: dict[str, Any]


class Store:
    """Names are paths relative to the folder, such as imd/ind2001_rfp25.grd."""

    def __init__(self, folder: PathLike) -> None:
        self.folder = Path(folder)
        self._manifest_path = self.folder / "manifest.json"
        self._manifest_lock = self.folder / ".locks" / "manifest"

    def look_up(self, names: Iterable[str]) -> Holdings:
        """Check files against their records; a sound store is only read."""
        names = list(names)
        holdings = self._holdings(names)
        if holdings.lost:
            # Another process may have been replacing the file while it was read.
            with self._writing(), locked(self._manifest_lock):
                holdings = self._holdings(names)
        return holdings

    def recorded(self) -> set[str]:
        """Every name in the manifest, unchecked."""
        return set(read_manifest(self._manifest_path).files)

    def report_lost(self, holdings: Holdings) -> None:
        for name in sorted(holdings.lost):
            path = self.folder / name
            state = "no longer matches its checksum" if path.exists() else "is missing"
            log.warning("%s %s, so it is fetched again.", path, state)

    @contextmanager
    def workspace(self, topic: str) -> Iterator[Path]:
        """Be the only process fetching `topic`, with an empty folder for partial files."""
        scratch = self.folder / ".partial" / topic
        waiting = f"Waiting for another job that is fetching {topic}."
        with self._writing(), locked(self.folder / ".locks" / topic, waiting_message=waiting):
            shutil.rmtree(scratch, ignore_errors=True)
            scratch.mkdir(parents=True)
            try:
                yield scratch
            finally:
                shutil.rmtree(scratch, ignore_errors=True)

    def resumable(self, name: str) -> Path:
        """Where to keep a partial file that a later run can complete."""
        with self._writing():
            (self.folder / ".resume").mkdir(parents=True, exist_ok=True)
        return self.folder / ".resume" / name

    def tidy(self) -> None:
        """Remove what killed runs left, and nothing that a living one is using."""
        for scratch in self.folder.glob(".partial/*"):
            with suppress(OSError), (self.folder / ".locks" / scratch.name).open("a") as lock:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                shutil.rmtree(scratch)
        for partial in self.folder.glob(".resume/*"):
            with suppress(OSError):
                if time.time() - partial.stat().st_mtime > RESUME_SECONDS:
                    partial.unlink()
        for partial in self.folder.glob(".*.partial.manifest.json"):
            with suppress(OSError), locked(self._manifest_lock):
                partial.unlink()

    def add(self, name: str, checked: Path, *, source: str, provisional: bool) -> Download:
        """Move a checked file from a workspace into place, unless those bytes are there."""
        target, now = self.folder / name, clock.now().isoformat(timespec="seconds")
        checksum, size = sha256(checked), checked.stat().st_size
        new = asdict(Download("", source, now, checksum, size, provisional))
        del new["path"]
        with self._editing() as manifest:
            on_disk = self._checksum(name)
            current = manifest.entry_with(name, on_disk)
            if on_disk == new["sha256"]:
                new = current or new
            else:
                if current:
                    manifest.files[name] = current
                else:
                    self._set_aside(name)
                manifest.pending[name] = new
                self._write(manifest)
                target.parent.mkdir(parents=True, exist_ok=True)
                checked.replace(target)
            manifest.files[name] = new
            manifest.pending.pop(name, None)
        return Download(path=str(target), **new)

    def give_up(self, name: str) -> None:
        """Drop the record of a lost file that its source no longer offers."""
        with self._editing() as manifest:
            self._set_aside(name)
            manifest.files.pop(name, None)

    def note(self, changes: Mapping[str, Any]) -> None:
        """Remember facts that belong to no file; None forgets one."""
        with self._editing() as manifest:
            merged = {**manifest.notes, **changes}
            manifest.notes = {key: value for key, value in merged.items() if value is not None}

    def _holdings(self, names: list[str]) -> Holdings:
        manifest = read_manifest(self._manifest_path)
        holdings = Holdings({}, set(), manifest.notes)
        for name in names:
            if entry := manifest.entry_with(name, self._checksum(name)):
                holdings.good[name] = Download(path=str(self.folder / name), **entry)
            elif name in manifest.files:
                holdings.lost.add(name)
        return holdings

    def _checksum(self, name: str) -> str | None:
        path, advice = self.folder / name, "fix its permissions or move it away"
        unreadable = refusing(OSError, f"{path} cannot be read", advice, quote=True)
        with unreadable, suppress(FileNotFoundError):
            return sha256(path)
        return None

    def _set_aside(self, name: str) -> None:
        """Keep a file that matches no record: somebody may have put it there on purpose."""
        if checksum := self._checksum(name):
            aside = self.folder / "set_aside" / f"{name}.{checksum[:8]}"
            aside.parent.mkdir(parents=True, exist_ok=True)
            (self.folder / name).replace(aside)
            log.warning("The copy of %s that matched no record is now %s.", name, aside)

    @contextmanager
    def _editing(self) -> Iterator[Manifest]:
        with self._writing(), locked(self._manifest_lock):
            manifest = read_manifest(self._manifest_path)
            yield manifest
            self._write(manifest)

    def _write(self, manifest: Manifest) -> None:
        with saving(self._manifest_path):
            # The lock is held, so any partial copy was left by a killed process.
            for leftover in self.folder.glob(".*.partial.manifest.json"):
                leftover.unlink()
            content = {"format_version": FORMAT_VERSION, **vars(manifest)}
            write_text(self._manifest_path, json.dumps(content, indent=1) + "\n")

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise CannotSave(error.filename or self.folder, error.strerror or error) from None
