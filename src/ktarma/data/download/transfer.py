"""One HTTP transfer under a deadline, and bounded retries with back-off."""

import logging
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

import requests

from ktarma.data.download.options import Options

log = logging.getLogger(__name__)
T = TypeVar("T")

CONNECT_SECONDS = 30
# IMD's server can think for two minutes before its first byte.
SILENCE_SECONDS = 300
LONGEST_BACKOFF_SECONDS = 600
PROGRESS_SECONDS = 5


class Fault(Exception):
    """Why an attempt failed, as a clause for the caller's sentence."""

    def __init__(self, reason: str, *, status: int | None = None, passing: bool = True) -> None:
        super().__init__(reason)
        self.status = status
        self.passing = passing


class Progress:
    """Logs at most one line every few seconds."""

    def __init__(self, seconds: float = PROGRESS_SECONDS) -> None:
        self._seconds = seconds
        self._last = time.monotonic()

    def report(self, line: str) -> None:
        if time.monotonic() - self._last >= self._seconds:
            self._last = time.monotonic()
            log.info(line)


def retry(action: Callable[[], T], *, what: str, options: Options) -> T:
    """Repeat `action` while it raises a passing Fault; the last Fault is the caller's."""
    for attempt in range(1, options.attempts):
        try:
            return action()
        except Fault as fault:
            if not fault.passing:
                raise
            back_off(attempt, f"{what}: {fault}", options)
    return action()


def back_off(attempt: int, problem: str, options: Options) -> None:
    pause = min(options.backoff_seconds * 2 ** (attempt - 1), LONGEST_BACKOFF_SECONDS)
    log.warning("%s; attempt %d of %d in %g s.", problem, attempt + 1, options.attempts, pause)
    time.sleep(pause)


def fault_from(error: requests.RequestException) -> Fault:
    """In our own words, since the library's can quote headers and addresses."""
    if isinstance(error, requests.HTTPError) and error.response is not None:
        status = error.response.status_code
        passing = status >= 500 or status in (408, 429)
        return Fault(f"the server answered HTTP {status}", status=status, passing=passing)
    if isinstance(error, requests.exceptions.SSLError):
        return Fault("the server's TLS certificate could not be verified", passing=False)
    if isinstance(error, requests.ReadTimeout):
        return Fault("the server did not answer in time")
    if isinstance(error, requests.JSONDecodeError):
        return Fault("the reply was not the expected JSON")
    if isinstance(error, ValueError):
        return Fault("the address is not a valid URL", passing=False)
    return Fault("the connection failed or broke off")


def transfer(
    url: str,
    target: Path,
    *,
    what: str,
    largest: int,
    options: Options,
    form: dict[str, str] | None = None,
) -> int:
    """GET `url`, or POST `form` to it, into `target`; returns the number of bytes."""
    seconds = options.deadline_seconds
    deadline = time.monotonic() + seconds
    timeout = (min(seconds, CONNECT_SECONDS), min(seconds, SILENCE_SECONDS))
    method = "POST" if form else "GET"
    try:
        with requests.request(method, url, data=form, stream=True, timeout=timeout) as reply:
            reply.raise_for_status()
            size = _save(reply, target, what=what, largest=largest, deadline=deadline)
    except requests.RequestException as error:
        if time.monotonic() < deadline:
            raise fault_from(error) from None
    else:
        # A reply without Content-Length that was cut at the deadline looks complete.
        if time.monotonic() < deadline:
            return size
    raise Fault(f"the transfer outlasted downloads.deadline_seconds, {seconds:g} s")


def _save(
    reply: requests.Response, target: Path, *, what: str, largest: int, deadline: float
) -> int:
    def cut() -> None:
        with suppress(OSError, RuntimeError, ValueError):  # The reply has just ended.
            reply.raw.shutdown()

    # A socket's timeout starts anew with each byte, so it never stops a trickle.
    timer = threading.Timer(deadline - time.monotonic(), cut)
    timer.start()
    size, progress = 0, Progress()
    try:
        with target.open("wb") as file:
            for chunk in reply.iter_content(1 << 16):
                size += file.write(chunk)
                if size > largest:
                    raise Fault(f"the reply was longer than {largest:,} bytes")
                if time.monotonic() >= deadline:
                    break
                progress.report(f"{what}: {size / 1e6:.1f} MB so far.")
    finally:
        timer.cancel()
    return size
