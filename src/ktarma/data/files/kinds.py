"""Telling what a file is from its first bytes, and unpacking zips. Standard library only."""

import calendar
import codecs
import gzip
import re
import shutil
import tempfile
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date
from importlib import import_module
from pathlib import Path
from typing import Any, Literal, NamedTuple

from ktarma.core.errors import InputError
from ktarma.data.files import limits
from ktarma.data.files.layout import Layout, parse_layout

Kind = Literal["netcdf", "grib", "grd", "tiff", "zip", "xlsx", "xls", "parquet", "text"]

_SIDE_SUFFIXES = {".ctl", ".idx", ".md", ".pdf", ".md5", ".sha256", ".ovr", ".tfw", ".prj", ".xml"}
_SIDE_NAME = re.compile(r"\.|~\$|readme|licen[cs]e|manifest\.|thumbs\.db|desktop\.ini", re.I)
_GRID_SUFFIX = re.compile(r"\.(nc4?|cdf|gri?b2?|tiff?|zip)", re.I)
_OTHER_FORMATS = {
    b"\x1f\x8b": "is compressed with gzip; unpack it first",
    b"\x00\x00\x27\x0a": "is a shapefile, which holds outlines; give it as `region`",
    b"SQLite format 3": "is a GeoPackage or a database; export its rain as a table",
    b"\x0e\x03\x13\x01": "is HDF4; convert it to NetCDF",
    b"%PDF": "is a PDF; save the table as .xlsx or CSV",
    b"version https://git-lfs": "is a Git LFS pointer; run `git lfs pull` to fetch the data",
}


class DataFile(NamedTuple):
    path: Path
    label: str  # how messages name it, which for a zip's member is not `path`
    kind: Kind
    layout: Layout = Layout()

    @property
    def is_table(self) -> bool:
        return self.kind in ("xlsx", "xls", "text")


def is_side_file(name: str) -> bool:
    """Hidden files, Office locks, readmes and the like, which sit beside data."""
    return bool(_SIDE_NAME.match(name)) or Path(name).suffix.lower() in _SIDE_SUFFIXES


def identify(path: Path, label: str | None = None) -> DataFile:
    label = label or str(path)
    return DataFile(path, label, _kind(path, label, _head(path, label)))


def _head(path: Path, label: str) -> bytes:
    try:
        with path.open("rb") as file:
            head = file.read(512)
    except OSError as error:
        raise InputError(f"{label} cannot be read ({error.strerror}); check the path.") from error
    if not head:
        raise InputError(f"{label} is empty; fetch or save it again.")
    return head


def _kind(path: Path, label: str, head: bytes) -> Kind:
    if head.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")):
        return "netcdf"
    if head.startswith(b"GRIB"):
        return "grib"
    if head.startswith((b"II*\x00", b"MM\x00*", b"II+\x00", b"MM\x00+")):
        return "tiff"
    if head.startswith((b"\xd0\xcf\x11\xe0", b"PAR1\x15")):
        return "parquet" if head.startswith(b"PAR1") else "xls"
    if head.startswith(b"PK\x03\x04"):
        with _open_zip(path, label) as archive:
            names = archive.namelist()
        if "content.xml" in names:
            raise InputError(f"{label} is an OpenDocument file; save it as .xlsx or CSV.")
        return "xlsx" if "xl/workbook.xml" in names else "zip"
    if head.lstrip().lower().startswith((b"<!doctype", b"<html", b"<?xml")):
        raise InputError(f"{label} is a web page, not data; download it again.")
    if path.suffix.lower() == ".grd":
        return "grd"
    for magic, advice in _OTHER_FORMATS.items():
        if head.startswith(magic):
            raise InputError(f"{label} {advice}.")
    if _GRID_SUFFIX.fullmatch(path.suffix):
        raise InputError(
            f"{label} is not NetCDF, GRIB, TIFF or a zip, despite its name; fetch it again."
        )
    return "text"


@contextmanager
def _open_zip(path: Path, label: str) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(path) as archive:
            yield archive
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OSError) as error:
        raise InputError(
            f"{label} is a damaged or locked zip ({error}); fetch it again."
        ) from error


def unpacked_size(file: DataFile) -> int:
    with _open_zip(file.path, file.label) as archive:
        return sum(member.file_size for member in archive.infolist())


@contextmanager
def unpacked(
    paths: Sequence[Path], columns: str | Mapping[str, Any] | None = None
) -> Iterator[list[DataFile]]:
    """The files, with each zip or gzip replaced by what it holds, in a temporary folder.

    Parquet comes as CSV. `columns` says what is where in the tables.
    """
    layout = parse_layout(columns)
    with tempfile.TemporaryDirectory(prefix="ktarma-") as scratch:
        files = []
        for number, path in enumerate(paths):
            folder = Path(scratch, str(number))
            file = identify(_without_gzip(Path(path), folder), str(path))
            files += _members(file, folder) if file.kind == "zip" else [file]
        if layout != Layout() and (
            grids := [x for x in files if not (x.is_table or x.kind == "parquet")]
        ):
            raise InputError(f"{grids[0].label} is not a table; remove `columns`.")
        yield [
            _as_text(file, Path(scratch, f"{at}.csv"))._replace(layout=layout)
            for at, file in enumerate(files)
        ]


def _as_text(file: DataFile, target: Path) -> DataFile:
    if file.kind != "parquet":
        return file
    arrow = optional_library("pyarrow", "parquet", f"{file.label} is a Parquet file")
    import pandas as pd

    try:
        held = import_module("pyarrow.parquet").read_metadata(file.path)
        limits.check_bytes(file.label, 4 * held.num_rows * held.num_columns, limits.MAX_TABLE_BYTES)
        frame = pd.read_parquet(file.path)
        frame = frame.reset_index(drop=frame.index.name is None and frame.index.dtype.kind == "i")
        frame = frame.astype({x: str for x in frame if isinstance(frame[x].dtype, pd.PeriodDtype)})
        table = arrow.Table.from_pandas(frame.rename(columns=str), preserve_index=False)
        import_module("pyarrow.csv").write_csv(table, str(target))
    except (arrow.ArrowException, OSError) as error:
        raise InputError(
            f"{file.label} is damaged, or is not a flat table; save it as CSV."
        ) from error
    return DataFile(target, file.label, "text")


def _without_gzip(path: Path, folder: Path) -> Path:
    if not _head(path, str(path)).startswith(b"\x1f\x8b"):
        return path
    if path.name.lower().endswith((".tar.gz", ".tgz")):
        raise InputError(f"{path} is a tar archive; unpack it first.")
    target = folder / "gzip" / (path.stem if path.suffix.lower() == ".gz" else path.name)
    target.parent.mkdir(parents=True)
    try:
        with gzip.open(path) as packed, target.open("wb") as plain:
            while block := packed.read(1 << 20):
                plain.write(block)
                limits.check_bytes(str(path), plain.tell(), limits.MAX_UNPACKED_BYTES)
    except (gzip.BadGzipFile, zlib.error, EOFError) as error:
        raise InputError(f"{path} is damaged or cut short ({error}); fetch it again.") from error
    return target


def _members(file: DataFile, folder: Path) -> list[DataFile]:
    members = [
        identify(target, f"{name} in {file.label}")
        for name, target in extract(file.path, folder, limits.MAX_UNPACKED_BYTES)
        if not is_side_file(target.name)
    ]
    if not members or any(member.kind == "zip" for member in members):
        raise InputError(f"{file.label} holds no data files, or holds other zips; unpack it first.")
    return members


def extract(path: Path, folder: Path, limit: int) -> list[tuple[str, Path]]:
    """Each member's name and its copy under `folder`. Those of one directory stay together."""
    limits.check_bytes(str(path), unpacked_size(DataFile(path, str(path), "zip")), limit)
    copies = []
    directories: dict[tuple[Path, int], int] = {}
    repeats: Counter[Path] = Counter()
    with _open_zip(path, str(path)) as archive:
        for member in archive.infolist():
            name = Path(member.filename)
            if member.is_dir() or name.name[:1] in ("", "."):
                continue
            repeats[name] += 1
            number = directories.setdefault((name.parent, repeats[name]), len(directories))
            target = folder / str(number) / name.name
            target.parent.mkdir(parents=True, exist_ok=True)
            with archive.open(member) as packed, target.open("wb") as plain:
                shutil.copyfileobj(packed, plain)
            copies.append((member.filename, target))
    return copies


def outline_kind(path: Path) -> Literal["GeoJSON", "shapefile", "GeoPackage", "zip"] | None:
    """The format of a file of outlines, or None if it is something else."""
    head = _head(path, str(path))
    if head.startswith(b"\x00\x00\x27\x0a"):
        return "shapefile"
    if head.startswith(b"SQLite format 3"):
        return "GeoPackage"
    if head.startswith(b"PK\x03\x04"):
        with _open_zip(path, str(path)) as archive:
            layers = [x for x in archive.namelist() if x.lower().endswith((".shp", ".gpkg"))]
        return "zip" if layers else None
    named = path.suffix.lower() in (".geojson", ".json")
    return "GeoJSON" if named or head.lstrip(codecs.BOM_UTF8).lstrip().startswith(b"{") else None


def gis_library(name: str, reason: str) -> Any:
    return optional_library(name, "gis", reason)


def optional_library(name: str, extra: str, reason: str) -> Any:
    """Heavy, so in an extra, and imported only for a file that needs it."""
    try:
        return import_module(name)
    except ImportError as error:
        raise InputError(
            f"{reason}; to read it, install ktarma's extra `{extra}`, or run `pip install {name}`."
        ) from error


def first_day_and_length(name: str, label: str) -> tuple[date, int]:
    """The first day of a yearly or daily .grd file, and its number of days."""
    if day := re.search(r"(?<!\d)(?:20)?(\d\d)_(\d\d)_(\d\d)(?!_?\d)", name):
        try:
            return date(2000 + int(day[1]), int(day[2]), int(day[3])), 1
        except ValueError:
            pass
    elif len(years := re.findall(r"(?<!\d)(?:19|20)\d\d(?!\d)", name)) == 1:
        year = int(years[0])
        return date(year, 1, 1), 365 + calendar.isleap(year)
    raise InputError(
        f"The name of {label} gives no date; call a year's file indYYYY_rfp25.grd "
        "and a day's rain_ind0.25_YY_MM_DD.grd."
    )
