"""Tables to a Field."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import combinations

import numpy as np

from ktarma.core.errors import InputError
from ktarma.core.periods import Period
from ktarma.data import seasons
from ktarma.data.field import UNNAMED, Cells, Field, Findings, Request, folded, listing
from ktarma.data.files.encodings import encoding_of
from ktarma.data.files.kinds import DataFile
from ktarma.data.files.layout import parse_layout
from ktarma.data.places.regions import Region
from ktarma.data.quality import check_mean_year
from ktarma.data.seasons import SeasonUnknown
from ktarma.data.tables.choosing import OtherTable, choose_sheets
from ktarma.data.tables.general import dated, read_general
from ktarma.data.tables.loading import NoHeadings, read_sheets, several_sheets
from ktarma.data.tables.offer import guess
from ktarma.data.tables.places import placed
from ktarma.data.tables.providers import Provider, recognise
from ktarma.data.tables.readings import Readings, Sums, add_up, join
from ktarma.data.tables.rows import head
from ktarma.data.tables.sheet import Sheet
from ktarma.data.tables.timing import find_timing
from ktarma.data.timesteps import Times, month_at
from ktarma.data.units import UnitInDoubt


def read_tables(files: Sequence[DataFile], request: Request, target: Region | Cells) -> Field:
    label, found = listing((file.label for file in files), most=2), request.found
    if request.level is not None:
        raise InputError(f"{label} is a table, which has no levels; remove `level`.")
    field, is_unnamed = read_whole(files, request, target if isinstance(target, Cells) else None)
    field = placed(field, target, label, found)
    if isinstance(target, Cells):
        return field
    with offering(files[0], request):
        is_sure = request.units is not None
        check_mean_year(field.values, field.first, field.cells.name, label, unit_is_sure=is_sure)
    cells = replace(field.cells, name=np.array([UNNAMED])) if is_unnamed else field.cells
    return replace(field, cells=cells, units="mm")


def read_whole(
    files: Sequence[DataFile], request: Request, wanted: Cells | None = None
) -> tuple[Field, bool]:
    """Every place in the files, and whether that is one whose format leaves it unnamed.

    `wanted` are the cells that a covariate is read for.
    """
    parts, units, provisional, is_unnamed = [], [], frozenset[int](), True
    for file in files:
        with offering(file, request):
            tables = _read(file, request, wanted)
        for readings, sums in tables:
            parts.append(sums)
            units.append(readings.units)
            provisional |= readings.provisional
            is_unnamed &= readings.lone_is_unnamed
    season = seasons.shared({part.season: part.label for part in parts})
    with offering(files[0], request):
        first, cells, values = join(parts, request)
    provisional &= frozenset(range(first, first + len(values)))
    field = Field(first, cells, values, units[0], provisional, season=season)
    return field, is_unnamed and len(cells) == 1


@contextmanager
def offering(file: DataFile, request: Request) -> Iterator[None]:
    """End any refusal with a line to copy."""
    try:
        yield
    except InputError as error:
        is_known = False
        with suppress(InputError):
            is_known = format_of(file) is not None
        in_doubt = isinstance(error, UnitInDoubt) or "; set `units`" in str(error)
        line = guess(file, request, unit_in_doubt=in_doubt, is_known=is_known).line
        error.args = (f"{error} Or say what is where, as in --columns '{line}'",)
        raise


def format_of(file: DataFile) -> Provider | None:
    """The agency's format that a table is in, unless `columns` says what is where."""
    return None if file.layout.overrules_format else recognise(head(file))


def sheets_of(file: DataFile, request: Request) -> list[Sheet]:
    """Any table. One without headings is read if its values leave no doubt."""
    try:
        return read_sheets(file)
    except NoHeadings:
        line, is_sure = guess(file, request)
        layout = replace(parse_layout(line), missing=file.layout.missing, units=None)
        if not is_sure or file.layout.overrules_format or layout.skip:
            raise
    request.found.add(f"{file.label} has no headings", f"read as {line.partition(', head')[0]}")
    return read_sheets(file._replace(layout=layout))


def months_held(file: DataFile) -> set[int]:
    request = Request(True, None, None, None)
    with offering(file, request):
        if not (provider := format_of(file)):
            timings = (find_timing(x, Findings(), yearly=True) for x in sheets_of(file, request))
            months = set().union(*(_months(timing.start) for timing in timings if timing))
            return months or _months(dated(read_sheets(file)[0], Findings()).start)
        try:
            return _months(provider.read(file, request).start)
        except InputError as error:  # any unit and season will do for the dates
            season = Period(12, 0) if isinstance(error, SeasonUnknown) else None
            return _months(provider.read(file, replace(request, units="mm", season=season)).start)


def _months(start: Times) -> set[int]:
    return set(month_at(np.unique(start)).tolist())


def _read(file: DataFile, request: Request, wanted: Cells | None) -> list[tuple[Readings, Sums]]:
    if file.kind == "text" and not (encoding := encoding_of(file)).startswith("utf"):
        name = encoding.upper().replace("CP125", "Windows-125")
        request.found.add(f"{file.label} is not UTF-8", f"read as {name}")
    if provider := format_of(file):
        readings = provider.read(file, request)
        return [(readings, add_up(readings, request))]
    sheets = sheets_of(file, request)
    if skipped := listing(sheets[0].skipped):
        request.found.add(f"sheets with no dated table ({skipped})", "skipped")
        request.found.state("ignored", f"sheets {skipped}")
    if len(sheets) > 1:
        sheets = choose_sheets(sheets, request)
    sheets, tables = _of_the_variable(sheets, request, wanted)
    parts = [add_up(readings, request) for readings in tables]
    # Sheets that cover the same place and time are versions of a table, or other variables,
    # unless one only lays out the other's values anew.
    for one, other in combinations(range(len(parts)), 2):
        is_pivot = sheets[one].headings != sheets[other].headings
        if _overlap(parts[one], parts[other]) and not (
            is_pivot and _agree(parts[one], parts[other], request)
        ):
            raise several_sheets(file, [sheets[one], sheets[other]])
    return list(zip(tables, parts, strict=True))


def _of_the_variable(
    sheets: list[Sheet], request: Request, wanted: Cells | None
) -> tuple[list[Sheet], list[Readings]]:
    """Without side sheets: those with other headings, and no dated values of the variable."""
    read, refused = [], []
    for sheet in sheets:
        try:
            read.append((sheet, read_general(sheet, request, wanted)))
        except (OtherTable, SeasonUnknown) as error:
            refused.append((sheet, error))
    for sheet, refusal in refused:
        if not read or any(sheet.headings == other.headings for other, _ in read):
            raise refusal
        request.found.add(f"the sheet '{sheet.name}' has no series of {request.name}", "skipped")
    return [sheet for sheet, _ in read], [readings for _, readings in read]


def _agree(one: Sums, other: Sums, request: Request) -> bool:
    with suppress(InputError):
        return bool(join([one, other], replace(request, found=Findings())))
    return False


def _overlap(one: Sums, other: Sums) -> bool:
    at_once = bool(one.span[0] < other.span[1] and other.span[0] < one.span[1])
    return at_once and bool(set(map(folded, one.cells.name)) & set(map(folded, other.cells.name)))
