"""A region given as a table of coordinates, of names, or of both."""

from ktarma.core.errors import InputError
from ktarma.data.field import Cells, Findings, listing
from ktarma.data.files import limits
from ktarma.data.files.kinds import DataFile
from ktarma.data.tables.headings import role_of
from ktarma.data.tables.loading import read_sheet
from ktarma.data.tables.places import name_columns, read_places
from ktarma.data.tables.remarks import is_remark
from ktarma.data.values.numbers import is_number


def read_cell_list(file: DataFile) -> Cells:
    """The cells in the file's order; one that is listed twice counts once."""
    sheet = read_sheet(file)
    if axes := sheet.columns("lat", "lon"):
        # A place that lacks coordinates is refused, so only plain remarks are skipped.
        unlocated = sheet.rows_with(axes, lambda text: not is_number(text))
        sheet = sheet[~(unlocated & sheet.where_true(0, is_remark))]
    sheet = sheet[~sheet.where_true(0, lambda text: role_of(text) == "summary")]
    sheet.check_widths()
    places = read_places(sheet, name_columns(sheet), Findings()) if len(sheet) else None
    if places is None:
        raise InputError(
            f"{file.label} needs columns headed lat and lon, or name, to be a cell list "
            f"(found: {listing(sheet.headings)})."
        )
    limits.check_size(file.label, len(places[0]), 1)
    return places[0]
