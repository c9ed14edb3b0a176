"""The size of a whole NetCDF-3 file. The library reads the lost end of a cut one as zeros."""

from typing import Any

import numpy as np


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
