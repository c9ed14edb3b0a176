"""A region given as a table of coordinates, of names, or of both."""

from ktarma.data import limits
from ktarma.data.field import Cells
from ktarma.data.findings import Findings, listing
from ktarma.data.formats import DataFile
from ktarma.data.tables.numbers import is_number
from ktarma.data.tables.places import name_columns, read_places
from ktarma.data.tables.remarks import without_remarks
from ktarma.data.tables.sheet import read_sheet
from ktarma.errors import InputError


def read_cell_list(file: DataFile) -> Cells:
    """The cells in the file's order; one that is listed twice counts once."""
    sheet, found = read_sheet(file), Findings()
    if axes := sheet.columns("lat", "lon"):
        keyed = sheet.where_true(axes, is_number).all(axis=1)
        sheet = without_remarks(sheet, keyed, axes[:1], found)
    sheet.check_widths()
    places = read_places(sheet, name_columns(sheet), found)
    if places is None:
        raise InputError(
            f"{file.label} needs columns headed lat and lon, or name, to be a cell list "
            f"(found: {listing(sheet.headings)})."
        )
    limits.check_size(file.label, len(places[0]), 1)
    return places[0]
