"""Calling a package function from a Snakemake script."""

import inspect
import logging
import resource
import sys
import traceback
from collections.abc import Callable, Mapping
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

from ktarma.core.errors import InputError, WriteError
from ktarma.core.files import REFUSED_WRITES, writing
from ktarma.pipeline.messages import MARK

# These serve Snakemake alone: the hash of the code, a stage's job, and a file that must come first.
_NO_ARGUMENTS = {"code", "job", "after"}


def job_named(name: str) -> Callable[..., None]:
    """From module:function, under ktarma."""
    module, function = name.split(":")
    return getattr(import_module(f"ktarma.{module}"), function)


def arguments_for(
    function: Callable[..., None], named: Mapping[str, Any], wildcards: Mapping[str, str]
) -> dict[str, Any]:
    """All that is `named` must be an argument. A wildcard may serve only to name files."""
    wanted = inspect.signature(function).parameters
    if stray := sorted(set(named) - set(wanted) - _NO_ARGUMENTS):
        raise TypeError(f"{function.__name__} is given {', '.join(stray)}, which it does not take.")
    return {name: value for name, value in {**wildcards, **named}.items() if name in wanted}


def run(snakemake: Any, function: Callable[..., None], **extra: Any) -> None:
    """Pass the rule's named inputs, outputs, params and wildcards to the arguments so named."""
    groups = (snakemake.params, snakemake.input, snakemake.output, extra)
    named = {name: value for group in groups for name, value in group.items()}
    logger = logging.getLogger("ktarma")
    logger.setLevel(logging.INFO)
    console, log = logging.StreamHandler(), _Log(snakemake.log[0])
    for handler in (console, log):
        handler.setFormatter(logging.Formatter(f"{MARK}%(message)s"))
    logger.handlers = [console, log]
    try:
        log.clear()
        function(**arguments_for(function, named, dict(snakemake.wildcards.items())))
        log.add(MARK + _cost())
    except Exception as error:
        with suppress(WriteError):  # the console has it, even if the log's disk is full
            if sentence := _sentence(error, snakemake.rule):
                logger.error("error: %s", " ".join(sentence.split()))
            else:  # Python prints the traceback to the console itself
                log.add(f"{MARK}This is a fault in ktarma.\n{traceback.format_exc()}")
        if sentence:
            sys.exit(1)
        raise


class _Log(logging.Handler):
    """Unlike logging's FileHandler, it stops the job when its file cannot be written."""

    def __init__(self, path: str) -> None:
        super().__init__()
        self._path = Path(path)

    def clear(self) -> None:
        with writing(self._path):
            self._path.write_bytes(b"")

    def add(self, line: str) -> None:
        with writing(self._path), self._path.open("a", encoding="utf-8", errors="replace") as file:
            print(line, file=file)

    def emit(self, record: logging.LogRecord) -> None:
        self.add(self.format(record))


def _sentence(error: Exception, rule: str) -> str | None:
    """What to tell the user, unless the fault is ktarma's own."""
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, MemoryError):
        return f"A job of the rule {rule} ran out of memory."
    if isinstance(error, OSError) and error.errno in REFUSED_WRITES:
        path = error.filename2 or error.filename or f"A file of the rule {rule}"
        return f"{path} cannot be written: {error.strerror}."
    if isinstance(error, PermissionError) and error.filename:
        return f"{error.filename} cannot be opened: {error.strerror}."
    return None


def _cost() -> str:
    """For sizing a cluster's requests."""
    used = resource.getrusage(resource.RUSAGE_SELF)
    megabytes = used.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return f"used {used.ru_utime + used.ru_stime:.2f} s of CPU and {megabytes:.0f} MB"
