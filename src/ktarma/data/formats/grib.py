"""GRIB on a regular grid, read message by message.

cfgrib is not used, because it keeps only the first of two messages for one month (ERA5 and ERA5T).
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np

from ktarma.core.arrays import Array
from ktarma.core.errors import InputError
from ktarma.data.files import limits
from ktarma.data.files.kinds import DataFile

T = TypeVar("T")
_MASKED = 1e30  # the default, 9999, could be a value


class Message:
    """One field, which can be asked only while it is open."""

    def __init__(self, codes: Any, handle: Any, label: str) -> None:
        self._codes, self._handle, self._label = codes, handle, label

    def get(self, key: str, kind: type | None = None) -> Any:
        """A key that every sound message of its sort has."""
        return self._codes.codes_get(self._handle, key, kind)

    def find(self, key: str, kind: type | None = None) -> Any:
        """A key, or None."""
        return self.get(key, kind) if self._codes.codes_is_defined(self._handle, key) else None

    def axes(self) -> tuple[Array, Array]:
        """The latitudes of its rows and the longitudes of its columns."""
        if (
            self.get("gridType") not in ("regular_ll", "regular_gg")
            or self.get("jPointsAreConsecutive")
            or self.find("alternativeRowScanning")
        ):
            raise not_one_grid(self._label)
        shape = self.get("Nj"), self.get("Ni")
        limits.check_message(self._label, max(shape[0] * shape[1], self.get("numberOfDataPoints")))
        lat, lon = (
            self._codes.codes_get_array(self._handle, key).reshape(shape)
            for key in ("latitudes", "longitudes")
        )
        if not (np.abs(lat) <= 90.001).all():
            raise ValueError("latitudes beyond the poles")
        return lat[:, 0].round(5), lon[0].round(5)

    def values(self) -> Array:
        """By (row, column), with NaN where masked."""
        self._codes.codes_set(self._handle, "missingValue", _MASKED)
        values = self._codes.codes_get_values(self._handle).reshape(self.get("Nj"), self.get("Ni"))
        values[values == _MASKED] = np.nan
        return values


def not_one_grid(label: str) -> InputError:
    return InputError(f"{label} is not on one regular latitude–longitude grid; regrid it to one.")


def scan(file: DataFile, describe: Callable[[Message], T]) -> dict[int, T]:
    """What `describe` says of each message, by the offset at which `opened` finds it again."""
    described, offset = dict[int, T](), 0
    while True:
        with _from(file, offset) as message:
            if message is None:
                return described
            described[offset] = describe(message)
            offset = message.get("offset", int) + max(message.get("totalLength"), 1)


@contextmanager
def opened(file: DataFile, offset: int) -> Iterator[Message]:
    """The message at an offset from `scan`."""
    with _from(file, offset) as message:
        if message is None:
            raise ValueError("it has become shorter")
        yield message


@contextmanager
def _from(file: DataFile, offset: int) -> Iterator[Message | None]:
    """The first message from `offset` on, or None at the end of the file."""
    try:
        import eccodes as codes
    except (ImportError, RuntimeError) as error:
        raise InputError(
            f"{file.label} is GRIB; install ktarma[grib] (`pip install eccodes eccodeslib`) to "
            "read it, or fetch the data as NetCDF."
        ) from error
    faults = (codes.CodesInternalError, ValueError, LookupError, OverflowError, MemoryError)
    with file.path.open("rb", buffering=0) as stream:
        stream.seek(offset)
        handle = None
        try:
            handle = codes.codes_grib_new_from_file(stream)
            yield None if handle is None else Message(codes, handle, file.label)
        except InputError:
            raise
        except faults as error:
            raise InputError(f"{file.label} is damaged GRIB ({error}); fetch it again.") from error
        finally:
            if handle is not None:
                codes.codes_release(handle)
