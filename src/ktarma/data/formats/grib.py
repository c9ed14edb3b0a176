"""GRIB on a regular grid, read message by message.

cfgrib is not used, because it keeps only the first of two messages for one month (ERA5 and ERA5T).
"""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, TypeVar

import numpy as np

from ktarma.core.arrays import Array
from ktarma.core.errors import InputError
from ktarma.data.files import limits
from ktarma.data.files.kinds import DataFile, refusing

T = TypeVar("T")
_MASKED = 1e30  # the default, 9999, could be a value


class Message:
    """One field, which can be asked only while it is open."""

    def __init__(self, codes: Any, handle: Any, label: str) -> None:
        self._codes, self._handle, self._label = codes, handle, label
        self.is_past_end = handle is None

    def get(self, key: str, kind: type | None = None) -> Any:
        """A key that every sound message of its sort has."""
        if self.is_past_end:
            raise ValueError("it has become shorter")
        return self._codes.codes_get(self._handle, key, kind)

    def find(self, key: str, kind: type | None = None) -> Any:
        """A key, or None."""
        is_there = self.is_past_end or self._codes.codes_is_defined(self._handle, key)
        return self.get(key, kind) if is_there else None

    def axes(self) -> tuple[Array, Array]:
        """The latitudes of its rows and the longitudes of its columns."""
        if (
            self.get("gridType") not in ("regular_ll", "regular_gg")
            or self.get("jPointsAreConsecutive")
            or self.find("alternativeRowScanning")
        ):
            raise not_one_grid(self._label)
        shape = self.get("Nj"), self.get("Ni")
        points = max(shape[0] * shape[1], self.get("numberOfDataPoints"))
        limits.check_count(self._label, points, limits.MAX_GRIB_POINTS, "points in one message")
        lat, lon = (
            self._codes.codes_get_array(self._handle, key).reshape(shape)
            for key in ("latitudes", "longitudes")
        )
        if not (np.abs(lat) <= 90.001).all():
            raise ValueError("latitudes beyond the poles")
        return lat[:, 0].round(5), lon[0].round(5)

    def values(self) -> Array:
        """By (row, column), with NaN where masked."""
        shape = self.get("Nj"), self.get("Ni")
        self._codes.codes_set(self._handle, "missingValue", _MASKED)
        values = self._codes.codes_get_values(self._handle).reshape(shape)
        values[values == _MASKED] = np.nan
        return values


def not_one_grid(label: str) -> InputError:
    return InputError(f"{label} is not on one regular latitude–longitude grid; regrid it to one.")


def scan(file: DataFile, describe: Callable[[Message], T]) -> dict[int, T]:
    """What `describe` says of each message, by the offset at which `opened` finds it again."""
    described, offset = dict[int, T](), 0
    while True:
        with opened(file, offset) as message:
            if message.is_past_end:
                return described
            described[offset] = describe(message)
            offset = message.get("offset", int) + max(message.get("totalLength"), 1)


@contextmanager
def opened(file: DataFile, offset: int) -> Iterator[Message]:
    """The first message from `offset` on."""
    advice = (
        "install ktarma[grib] (`pip install eccodes eccodeslib`) to read it, or fetch the data as "
        "NetCDF"
    )
    with refusing((ImportError, RuntimeError), f"{file.label} is GRIB", advice):
        import eccodes as codes
    faults = (codes.CodesInternalError, ValueError, LookupError, OverflowError, MemoryError)
    damage = refusing(faults, f"{file.label} is damaged GRIB", "fetch it again", quote=True)
    with file.path.open("rb", buffering=0) as stream, damage, ExitStack() as stack:
        stream.seek(offset)
        if (handle := codes.codes_grib_new_from_file(stream)) is not None:
            stack.callback(codes.codes_release, handle)
        yield Message(codes, handle, file.label)
