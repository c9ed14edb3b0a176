"""Which place each row is about, and from a table's places to those that are wanted."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from ktarma.core.errors import InputError
from ktarma.data.field import UNNAMED, Cells, Field, Findings, Floats, Ints, folded, listing
from ktarma.data.files import limits
from ktarma.data.numbers import is_number
from ktarma.data.places.geometry import lattice_steps
from ktarma.data.places.regions import Region
from ktarma.data.places.regrid import Sampler, covariate_sampler, rain_sampler
from ktarma.data.tables.sheet import Sheet

_PART = r"\d+(?:[.,]\d+)?"
_ANGLE = re.compile(
    rf"""-?{_PART} ?(?:[°º] ?(?:{_PART} ?['′’] ?(?:{_PART} ?(?:["″”]|'') ?)?)?)?[NSEW]?"""
)
SAME_PLACE = 0.02  # degrees; a name that is further off than this is another place's


def name_columns(sheet: Sheet) -> list[int]:
    """The columns headed as places, those that make the best names first."""
    return [*sheet.columns("place")[::-1], *sheet.columns("code"), *sheet.columns("area")[::-1]]


def coordinates(sheet: Sheet, lat: int | None, lon: int | None) -> list[tuple[Floats, Ints]]:
    """For latitude and longitude, if given: the distinct values, and each row's among them."""
    if lat is None and lon is None:
        return []
    if lat is None or lon is None:
        raise InputError(f"{sheet.label} has only one of the columns lat and lon; give both.")
    return [_degrees(sheet, lat, "latitude", 90), _degrees(sheet, lon, "longitude", 360)]


def _degrees(sheet: Sheet, column: int, axis: str, limit: int) -> tuple[Floats, Ints]:
    texts, position = sheet.distinct(column)
    if all(map(_ANGLE.fullmatch, texts)) and not all(map(is_number, texts)):
        values = np.array(list(map(_angle, texts)))[position]
    else:
        values = sheet.numbers([column])[:, 0]
    if len(wrong := np.flatnonzero(~(np.abs(values) <= limit))):
        text = sheet.text(wrong[0], column)
        raise InputError(f"{sheet.where(wrong[0], column)}: '{text}' is not a {axis} in degrees.")
    position, rows = _in_order(sheet.codes[:, column])
    return values[rows], position


def _angle(text: str) -> float:
    """30.5N, or 30°30'N."""
    parts = [float(part.replace(",", ".")) for part in re.findall(_PART, text)]
    size = sum(part / 60**at for at, part in enumerate(parts))
    if max(parts[1:], default=0) >= 60:
        return np.nan
    return -size if re.search("[-SW]", text) else size


def _in_order(keys: Ints) -> tuple[Ints, Ints]:
    """The keys renumbered in order of appearance, and the first row of each."""
    if keys.max() > 4 * len(keys):
        keys = np.unique(keys, return_inverse=True)[1]
    first = np.full(keys.max() + 1, len(keys))
    np.minimum.at(first, keys, np.arange(len(keys)))
    rows = np.sort(first[first < len(keys)])
    return np.searchsorted(rows, first)[keys], rows


def read_places(sheet: Sheet, columns: list[int], found: Findings) -> tuple[Cells, Ints] | None:
    """The places in order of appearance, and each row's; None if the table names none."""
    axes = coordinates(sheet, sheet.column("lat"), sheet.column("lon"))
    columns = [column for column in columns if any(sheet.present([column]))]
    keys = [_name_keys(sheet, column) for column in columns]
    keys += [np.unique(x.round(4) % 360, return_inverse=True)[1][at] for x, at in axes]
    if not keys:
        return None
    place, rows = _in_order(keys[0])
    for key in keys[1:]:
        place, rows = _in_order(key * len(rows) + place)
    limits.check_size(sheet.label, len(rows), 1)
    names = _shortest_names([[sheet.text(row, column) for row in rows] for column in columns])
    if not axes:
        return Cells.named(names), place
    cells = Cells.at(*(values[at[rows]] for values, at in axes))
    if not names:
        return cells, place
    points = Counter(cells.name)
    if twins := [name for name, at in zip(names, cells.name, strict=True) if points[at] > 1]:
        found.add("several names at the same coordinates", "kept as separate places", places=twins)
    uses = Counter(names)
    if shared := [name for name in uses if uses[name] > 1]:
        found.add("one name at several coordinates", "kept as separate places", places=shared)
    names = [f"{n} {at}" if uses[n] > 1 else n for n, at in zip(names, cells.name, strict=True)]
    return Cells(np.array(names, dtype=str), cells.lat, cells.lon), place


def _name_keys(sheet: Sheet, column: int) -> Ints:
    texts, position = sheet.distinct(column)
    if "" in texts:
        row = int(sheet.where_true(column, bool).argmin())
        raise InputError(f"{sheet.where(row, column)} is empty; name the place in every row.")
    longest = texts.index(max(texts, key=len))
    limits.check_name(texts[longest], sheet.where(int((position == longest).argmax()), column))
    return np.unique([folded(text) for text in texts], return_inverse=True)[1][position]


def _shortest_names(columns: list[list[str]]) -> list[str]:
    """One column's names if they tell the places apart, else all of them joined."""
    for names in columns:
        if len(set(map(folded, names))) == len(names):
            return names
    return [", ".join(parts) for parts in zip(*columns, strict=True)]


def placed(field: Field, target: Region | Cells, label: str, found: Findings) -> Field:
    """A table's places, or a NetCDF file's stations, on the region or the wanted cells."""
    given = field.cells, field.values, range(field.first, field.first + len(field.values))
    if isinstance(target, Cells):
        return replace(field, cells=target, values=_on_cells(*given, target, label, found))
    cells, values = _in_region(*given, target, label, found)
    return replace(field, cells=cells, values=values)


def _in_region(
    cells: Cells, values: Floats, months: range, region: Region, label: str, found: Findings
) -> tuple[Cells, Floats]:
    located = not np.isnan(cells.lat).any()
    if region.cells is not None:
        at = _positions(region.cells, cells)
        if (at < 0).any() and region.bounds and lattice_steps(cells.lat, cells.lon):
            sampler = rain_sampler(*_axes(cells, label), region, label, found)
            return sampler.cells, _sampled(sampler, cells, values, months, found)
        if (at < 0).all():
            held = "no place names" if list(cells.name) == [UNNAMED] else listing(cells.name, 3)
            raise InputError(
                f"None of the places in the region ({region.label}) is in {label}, which has "
                f"{held}; set `region` to all, or list the table's places."
            )
        if (at < 0).any():
            found.add("listed, but not in the table", "left out", places=region.cells.name[at < 0])
        keep = np.isin(np.arange(len(cells)), at)
    elif region.bounds is None:
        return cells, values
    elif not located:
        raise InputError(f"{label} has no coordinates; add lat and lon, or set `region` to all.")
    elif not (keep := region.contains(cells.lat, cells.lon)).any():
        raise region.nothing_in(label, cells.lat, cells.lon)
    return cells[keep], values[:, keep]


def _on_cells(
    cells: Cells, values: Floats, months: range, wanted: Cells, label: str, found: Findings
) -> Floats:
    at = _positions(wanted, cells)
    if (at >= 0).all():
        return values[:, at]
    if len(cells) == 1:
        found.add("the table holds one series", "used for every cell")
        return np.repeat(values, len(wanted), axis=1)
    if lattice_steps(cells.lat, cells.lon):
        sampler = covariate_sampler(*_axes(cells, label), wanted, label, found)
        return _sampled(sampler, cells, values, months, found)
    raise InputError(
        f"{label} has no values for {listing(wanted.name[at < 0], 3)}; give it the rainfall's "
        "names or coordinates, a regular grid, or a single series."
    )


def _positions(wanted: Cells, held: Cells) -> Ints:
    """Where each wanted place is held, by name or else by coordinates; -1 if it is not."""
    by_name = {folded(name): at for at, name in enumerate(held.name)}
    at = np.array([by_name.get(folded(name), -1) for name in wanted.name])
    apart = np.hypot(held.lat[at] - wanted.lat, held.lon[at] - wanted.lon) > SAME_PLACE
    by_point = {point: at for at, point in enumerate(_points(held))}
    return np.where((at < 0) | apart, [by_point.get(point, -1) for point in _points(wanted)], at)


def _points(cells: Cells) -> list[tuple[float, float]]:
    # NaN equals nothing, so places without coordinates never match.
    return list(zip(cells.lat.round(3).tolist(), cells.lon.round(3).tolist(), strict=True))


def _axes(cells: Cells, label: str) -> tuple[Floats, Floats]:
    lat, lon = np.unique(cells.lat), np.unique(cells.lon)
    limits.check_size(label, len(lat) * len(lon), 1)
    return lat, lon


def _sampled(
    sampler: Sampler, cells: Cells, values: Floats, months: range, found: Findings
) -> Floats:
    rows, cols = (np.unique(axis, return_inverse=True)[1] for axis in (cells.lat, cells.lon))
    grid = np.full((rows.max() + 1, cols.max() + 1), np.nan)
    sampled = np.empty((len(months), len(sampler.cells)))
    for at, month in enumerate(months):
        grid[rows, cols] = values[at]
        sampled[at] = sampler(grid[np.ix_(sampler.rows, sampler.cols)].ravel(), month, found)
    return sampled
