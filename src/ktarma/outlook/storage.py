"""A fitted outlook as NetCDF: a group for each part, with its arrays on named axes.

The parts are dataclasses, and their fields are the format. A field that is added needs a default;
any other change needs a new `VERSION`, and a migration in `_read`.
"""

import json
from dataclasses import fields, is_dataclass
from typing import Any

import netCDF4
import numpy as np

from ktarma import __version__
from ktarma.core.errors import InputError
from ktarma.core.files import PathLike, atomic
from ktarma.core.periods import Period
from ktarma.data.field import Cells, Note
from ktarma.data.forecasts.runs import Runs
from ktarma.data.ocean import Ocean
from ktarma.outlook.combination import Combination
from ktarma.outlook.eofs import EOFs
from ktarma.outlook.fit import KINDS, Fit, PlacesFit, RegionFit
from ktarma.outlook.marginals import Marginals
from ktarma.outlook.predictors.climate_model import ModelClimate
from ktarma.outlook.predictors.past_rain import PastRain
from ktarma.outlook.regression import Regression
from ktarma.zones.record import ClimateModel, Record
from ktarma.zones.series import Covariate

FORMAT, VERSION = "ktarma-fitted-outlook", 1
_DATA = (Record, Covariate, ClimateModel, Runs, Ocean, Cells)
_FITS = (
    Fit,
    RegionFit,
    PlacesFit,
    Marginals,
    EOFs,
    Regression,
    Combination,
    PastRain,
    ModelClimate,
)
_PARTS: dict[str, Any] = {each.__name__: each for each in (*_DATA, *_FITS, *KINDS)}
_TUPLES: dict[str, Any] = {"Note": Note, "Period": Period}


def save_parts(path: PathLike, parts: dict[str, Any]) -> None:
    """Each part is one of `_PARTS`, a tuple of them, or what JSON can hold."""
    with atomic(path) as partial, netCDF4.Dataset(partial, "w") as file:
        file.setncatts({"format": FORMAT, "format_version": np.int32(VERSION)})
        file.source = f"ktarma {__version__}"
        _write(file, parts, {})


def load_parts(path: PathLike) -> dict[str, Any]:
    try:
        with netCDF4.Dataset(path) as file:
            if getattr(file, "format", None) != FORMAT:
                raise InputError(f"{path} is no fitted outlook; `Outlook.fit().save` writes one.")
            if file.format_version > VERSION:
                raise InputError(
                    f"{path} has format version {file.format_version}, and this ktarma reads up "
                    f"to {VERSION}; upgrade ktarma."
                )
            file.set_auto_mask(False)
            return _read(file)
    except FileNotFoundError:
        raise InputError(f"There is no file {path}.") from None
    except (OSError, RuntimeError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{path} is damaged, or is no fitted outlook: {error}") from None


def _write(group: Any, parts: dict[str, Any], axes: dict[str, Any]) -> None:
    plain = {}
    for name, value in parts.items():
        if isinstance(value, np.ndarray):
            _write_array(group, name, value, axes.get(name))
        elif is_dataclass(value):
            inner = group.createGroup(name)
            inner.part = type(value).__name__
            own = {each.name: getattr(each.type, "__metadata__", None) for each in fields(value)}
            _write(inner, {key: getattr(value, key) for key in own}, own)
        elif isinstance(value, tuple) and any(map(is_dataclass, value)):
            _write(group.createGroup(name), {f"item{at}": x for at, x in enumerate(value)}, {})
        else:
            plain[name] = _as_json(value)
    group.values = json.dumps(plain)


def _write_array(group: Any, name: str, values: np.ndarray, axes: Any) -> None:
    dims = list(axes or (f"{name}_axis{at}" for at in range(values.ndim)))
    for dim, size in zip(dims, values.shape, strict=True):
        if dim not in group.dimensions:
            group.createDimension(dim, size)
    text, kind = values.dtype.kind in "OU", "i1" if values.dtype == bool else values.dtype
    packed = not text and values.size > 1000
    variable = group.createVariable(name, str if text else kind, dims, zlib=packed, complevel=1)
    variable.numpy_kind = values.dtype.kind
    if values.size:
        variable[...] = values.astype(object if text else kind)


def _read(group: Any) -> dict[str, Any]:
    parts = {name: _from_json(each) for name, each in json.loads(group.values).items()}
    for name, variable in group.variables.items():
        kind = {"U": str, "O": object, "b": bool}.get(variable.numpy_kind, variable.dtype)
        parts[name] = np.ascontiguousarray(variable[...], kind)
    for name, inner in group.groups.items():
        own = _read(inner)
        items = (own[f"item{at}"] for at in range(len(own)))
        parts[name] = _PARTS[inner.part](**own) if "part" in inner.ncattrs() else tuple(items)
    return parts


def _as_json(value: Any) -> Any:
    if isinstance(value, tuple | list):
        items, name = list(map(_as_json, value)), type(value).__name__
        return {"tuple": name, "items": items} if name in _TUPLES else items
    if isinstance(value, dict):
        return {"mapping": {key: _as_json(each) for key, each in value.items()}}
    return value.item() if isinstance(value, np.generic) else value


def _from_json(value: Any) -> Any:
    if isinstance(value, list):
        return tuple(map(_from_json, value))
    if isinstance(value, dict) and "tuple" in value:
        return _TUPLES[value["tuple"]](*_from_json(value["items"]))
    if isinstance(value, dict):
        return {key: _from_json(each) for key, each in value["mapping"].items()}
    return value
