"""NetCDF's values and attributes: unsigned, masked and unpacked as CF says.

The library would do this itself, but it also removes all that lies outside `valid_range`.
"""

from typing import Any

import netCDF4
import numpy as np

from ktarma.data.field import Floats

Variable = Any

_TOP_CODES = 16  # satellite products keep the highest integers of a type for flags


def attribute(owner: Any, name: str) -> str:
    return str(owner.getncattr(name)).strip() if name in owner.ncattrs() else ""


def texts(variable: Variable) -> list[str]:
    """Strings, rows of characters or numbers, as text."""
    variable.set_auto_chartostring(False)
    values = np.ma.getdata(variable[:])
    if values.dtype == np.dtype("S1") and values.ndim:
        values = np.array([b"".join(row) for row in values.reshape(-1, values.shape[-1])])
    return [_text(value) for value in np.ravel(values).tolist()]


def _text(value: Any) -> str:
    if isinstance(value, bytes):
        try:
            return value.decode().strip()
        except UnicodeDecodeError:
            return value.decode("latin-1").strip()
    return f"{value:.15g}" if isinstance(value, float) else str(value).strip()


def _numbers(variable: Variable, name: str) -> np.ndarray:
    """An attribute's numbers, which some files give as text."""
    if name not in variable.ncattrs():
        return np.empty(0)
    value = variable.getncattr(name)
    if not isinstance(value, str | bytes | list):
        return np.ravel(value)
    try:
        return np.array(
            [float(word.rstrip("fF")) for word in _text(value).replace(",", " ").split()]
        )
    except ValueError:
        if name in ("scale_factor", "add_offset"):
            raise
        return np.empty(0)


class Packing:
    def __init__(self, variable: Variable) -> None:
        stored = np.dtype(variable.dtype).newbyteorder("=")
        unsigned = stored.kind == "i" and attribute(variable, "_Unsigned").lower() == "true"
        self._stored, self._type = stored, np.dtype(f"u{stored.itemsize}") if unsigned else stored
        self._scale = next(iter(_numbers(variable, "scale_factor")), None)
        self._offset = next(iter(_numbers(variable, "add_offset")), None)
        fills, missing = _numbers(variable, "_FillValue"), _numbers(variable, "missing_value")
        if not len(fills) and stored.itemsize > 1:
            fills = np.array([netCDF4.default_fillvals[stored.str[1:]]], stored)
        self._fills = [fill for fill in (*self._raw(fills), *self._raw(missing)) if fill == fill]
        packed = stored.kind != "f" and self._scale is not None
        self._unpacked_fills = missing if packed and missing.dtype.kind == "f" else ()
        self.valid_range = self._valid_range(variable)

    def _raw(self, numbers: np.ndarray) -> np.ndarray:
        """As the variable would store them."""
        if self._type.kind == "f":
            with np.errstate(over="ignore"):
                return numbers.astype(self._type)
        if self._type != self._stored and numbers.dtype.kind == "i":
            return numbers.astype(self._type)
        return numbers

    def _unpacked(self, raw: np.ndarray) -> Floats:
        with np.errstate(all="ignore"):
            if self._scale is not None:
                raw = raw * (self._scale if self._scale.dtype.kind == "f" else float(self._scale))
            if self._offset is not None:
                raw = raw + (
                    self._offset if self._offset.dtype.kind == "f" else float(self._offset)
                )
            return raw.astype(float)

    def _valid_range(self, variable: Variable) -> tuple[float, float] | None:
        """In unpacked units. CF wants it packed, but floats beside packed integers are not."""
        both = _numbers(variable, "valid_range")
        given = (
            (both[:1], both[1:])
            if len(both) == 2
            else (_numbers(variable, "valid_min")[:1], _numbers(variable, "valid_max")[:1])
        )
        if not any(map(len, given)):
            return None
        limits = []
        for limit, default in zip(given, (-np.inf, np.inf), strict=True):
            if len(limit) and (limit.dtype.kind != "f" or self._type.kind == "f"):
                limit = self._unpacked(self._raw(limit))
            limits.append(float(limit[0]) if len(limit) else default)
        return min(limits), max(limits)

    def read(self, variable: Variable, index: tuple[Any, ...]) -> Floats:
        variable.set_auto_maskandscale(False)
        raw = np.asarray(variable[index]).astype(self._stored, copy=False).view(self._type)
        values = np.asarray(self._unpacked(raw))
        for fill in self._fills:
            values[raw == fill] = np.nan
        for fill in self._unpacked_fills:
            values[np.abs(values - fill) <= abs(self._scale or 0) / 2] = np.nan
        if self.valid_range and self._type.kind != "f":
            flags = raw > np.iinfo(self._type).max - _TOP_CODES
            # Packing puts the wettest value at the top of the type, but then it has an offset.
            if not self._offset:
                values[flags & (values > self.valid_range[1])] = np.nan
        return values


def least_size(dataset: Any) -> int:
    """Header and data in bytes, by the classic format's grammar, without optional padding."""
    offset = 4 if dataset.data_model == "NETCDF3_CLASSIC" else 8
    size = 24 + _attributes(dataset) + sum(_counted(len(name)) + 4 for name in dataset.dimensions)
    for name, variable in dataset.variables.items():
        size += _counted(len(name)) + 4 * variable.ndim + _attributes(variable) + 12 + offset
        size += variable.size * variable.dtype.itemsize
    return size


def _counted(length: int) -> int:
    """A count, then that many bytes padded to a multiple of four."""
    return 4 + length + -length % 4


def _attributes(owner: Any) -> int:
    size = 8
    for name in owner.ncattrs():
        value = owner.getncattr(name)
        length = len(value) if isinstance(value, str) else np.asarray(value).nbytes
        size += _counted(len(name)) + 4 + _counted(length)
    return size
