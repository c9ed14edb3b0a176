"""Changing Snakemake where it offers no hook, and stopping plainly if a change no longer fits.

pyproject.toml bounds the versions, but an environment can be put together without it.
"""

import inspect
import pkgutil
from collections.abc import Callable
from functools import wraps
from importlib.metadata import version
from typing import Any, NoReturn

from ktarma.pipeline.messages import exit_with

_KINDS = (inspect.iscoroutinefunction, inspect.isasyncgenfunction)


def find(target: str) -> Any:
    """What a name like `snakemake.dag:DAG.finish` stands for."""
    try:
        return pkgutil.resolve_name(target)
    except (ImportError, AttributeError):
        misfit(target)


def require(owner: str, *names: str) -> None:
    """Stop unless the class `owner` has these attributes."""
    for name in set(names) - set(dir(find(owner))):
        misfit(f"{owner}.{name}")


def wrap(target: str, wrapper: Callable[..., Any]) -> None:
    """Have a method call `wrapper(self, original, ...)`, which takes what the original takes."""
    original, (owner, _, name) = find(target), target.rpartition(".")
    first = inspect.unwrap(original)  # a workflow may import this one for several studies
    if any(is_kind(first) != is_kind(wrapper) for is_kind in _KINDS):
        misfit(target)
    try:
        inspect.signature(wrapper).bind(original, *inspect.signature(first).parameters)
    except TypeError:
        misfit(target)

    @wraps(original)
    def method(self: Any, *arguments: Any, **options: Any) -> Any:
        return wrapper(self, original, *arguments, **options)

    setattr(find(owner), name, method)


def misfit(target: str) -> NoReturn:
    """End the run, and name the version in which `target` has changed."""
    package = target.partition(":")[0].partition(".")[0].replace("_", "-")
    exit_with(
        f"ktarma does not work with {package} {version(package)}, in which {target} has changed; "
        "install ktarma again with pip, which picks a version that fits."
    )
