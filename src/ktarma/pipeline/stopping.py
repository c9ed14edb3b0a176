"""Ending a run at a stop signal, with every process that it has started.

Snakemake cannot be left to do this. Its SIGTERM handler waits for a lock that the code it
interrupts may be holding, and then waits for ever; and at best it lets long jobs run on.
Every file is written so that a kill cannot spoil it, so nothing is lost by being firm.
"""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from types import FrameType
from typing import Any

import psutil

_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
_GRACE = 3  # seconds in which the other processes may tidy up
_LIMIT = 8  # seconds until this one ends, whatever it is waiting for


class Stopped(KeyboardInterrupt):
    """A stop signal came. Libraries let a KeyboardInterrupt through, and tidy up on its way."""

    def __init__(self, number: int) -> None:
        super().__init__(signal.Signals(number).name)
        self.status = 128 + number


def stop_at_signals() -> Callable[[], None]:
    """From now on a stop signal ends all descendants, and raises `Stopped`.

    Returns a function that puts the earlier handlers back. A signal that is ignored, as under
    nohup, stays ignored.
    """
    signals = _SIGNALS if threading.current_thread() is threading.main_thread() else ()
    heeded = [each for each in signals if signal.getsignal(each) not in (signal.SIG_IGN, None)]
    earlier: dict[int, Any] = {number: signal.signal(number, _stop) for number in heeded}

    def restore() -> None:
        for number, handler in earlier.items():
            if signal.getsignal(number) == _stop:
                signal.signal(number, handler)

    return restore


def _stop(number: int, _: FrameType | None) -> None:
    for each in _SIGNALS:
        signal.signal(each, lambda *_: None)
    stopped = Stopped(number)
    signal.signal(signal.SIGALRM, lambda *_: os._exit(stopped.status))
    signal.alarm(_LIMIT)
    deadline, family = time.monotonic() + _GRACE, list(_send(number, []))
    while (family := list(filter(_is_alive, family))) and time.monotonic() < deadline:
        time.sleep(0.05)
    _send(signal.SIGKILL, family)
    raise stopped


def _send(number: int, known: Iterable[psutil.Process]) -> set[psutil.Process]:
    """Signal `known` and all descendants. They are halted first, so that none starts another."""
    halted: set[psutil.Process] = set()
    roots = [psutil.Process(), *known]
    while new := {*roots[1:], *_descendants(roots)} - halted:
        _send_each(signal.SIGSTOP, new)
        halted |= new
    _send_each(number, halted)
    _send_each(signal.SIGCONT, halted)
    return halted


def _send_each(number: int, processes: Iterable[psutil.Process]) -> None:
    for process in processes:
        with suppress(psutil.Error):
            process.send_signal(number)


def _descendants(roots: Iterable[psutil.Process]) -> list[psutil.Process]:
    found = []
    for root in roots:
        with suppress(psutil.Error):
            found += root.children(recursive=True)
    return list(filter(_is_alive, found))


def _is_alive(process: psutil.Process) -> bool:
    """Python's resource tracker does not count: it ends after its parent, and tidies up for it."""
    try:
        running = process.is_running() and process.status() != psutil.STATUS_ZOMBIE
        return running and "multiprocessing.resource_tracker" not in " ".join(process.cmdline())
    except psutil.Error:
        return False
