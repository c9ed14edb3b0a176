"""One HTTP transfer under a deadline, and bounded retries with back-off."""

import ipaddress
import json
import logging
import os
import re
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from pathlib import Path
from typing import Any, NamedTuple, TypeVar
from urllib.parse import urlsplit

import requests

from ktarma.data.download import clock
from ktarma.data.download.faults import Fault
from ktarma.data.download.options import Options
from ktarma.data.download.store import Store, locked, saving

log = logging.getLogger(__name__)
T = TypeVar("T")

CONNECT_SECONDS = 30
# IMD's server can think for two minutes before its first byte.
SILENCE_SECONDS = 300
LONGEST_BACKOFF_SECONDS = 600
PROGRESS_SECONDS = 5

# From the end of one reply to the next request, so no delay on the way can bunch them up.
PAUSE_SECONDS = 1.05
# A ban lasts hours. After this long, one request finds out whether it is over.
BAN_SECONDS = 900
LONGEST_PAUSE_SECONDS = 24 * 3600


class Progress:
    """Logs at most one line every few seconds."""

    def __init__(self, seconds: float = PROGRESS_SECONDS) -> None:
        self._seconds = seconds
        self._start = self._last = clock.now()

    def report(self, line: str) -> None:
        if (clock.now() - self._last).total_seconds() >= self._seconds:
            self._last = clock.now()
            log.info(line)

    def count(self, what: str, done: float, left: float) -> None:
        """Report `what` with the time that `left` will take at the pace of `done`."""
        if done > 0 and left > 0:
            seconds = (clock.now() - self._start).total_seconds() * left / done
            self.report(f"{what}; about {duration(seconds)} left.")


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


def retry(action: Callable[[], T], *, what: str, options: Options) -> T:
    """Repeat `action` while it raises a passing Fault; the last Fault is the caller's."""
    if options.attempts < 1:
        raise Fault("it had failed earlier in this update")
    for attempt in range(1, options.attempts):
        try:
            return action()
        except Fault as fault:
            if not fault.passing or fault.wait > LONGEST_BACKOFF_SECONDS:
                raise
            back_off(attempt, f"{what}: {fault}", options, at_least=fault.wait)
    return action()


def back_off(attempt: int, problem: str, options: Options, *, at_least: float = 0) -> None:
    doubled = options.backoff_seconds * 2 ** min(attempt - 1, 30)
    pause = max(min(doubled, LONGEST_BACKOFF_SECONDS), at_least)
    log.warning("%s; attempt %d of %d in %g s.", problem, attempt + 1, options.attempts, pause)
    clock.sleep(pause)


def fault_from(error: requests.RequestException) -> Fault:
    """In our own words, since the library's can quote headers and addresses."""
    if isinstance(error, requests.HTTPError) and error.response is not None:
        status = error.response.status_code
        passing = status >= 500 or status in (408, 429)
        wait = _retry_after(error.response) if passing else 0
        reason = f"the server answered HTTP {status}"
        reason += f" and asked for a pause of {duration(wait)}" if wait else ""
        return Fault(reason, status=status, passing=passing, wait=wait)
    if isinstance(error, requests.exceptions.SSLError):
        # requests has one class for a bad certificate and for a handshake that was cut.
        if re.search("CERTIFICATE_VERIFY_FAILED|CertificateError|CertVerification", repr(error)):
            return Fault("the server's TLS certificate could not be verified", passing=False)
        return Fault("the TLS connection failed or broke off")
    if isinstance(error, requests.ReadTimeout):
        return Fault("the server did not answer in time")
    if isinstance(error, requests.JSONDecodeError):
        return Fault("the reply was not the expected JSON")
    if isinstance(error, ValueError):
        return Fault("the address is not a valid URL", passing=False)
    return Fault("the connection failed or broke off")


def _retry_after(reply: requests.Response) -> float:
    def moment(text: str) -> datetime | None:
        with suppress(ValueError, OverflowError):
            parsed = parsedate_to_datetime(text)
            return parsed.replace(tzinfo=parsed.tzinfo or UTC)
        return None

    text = reply.headers.get("Retry-After", "").strip()
    if re.fullmatch(r"[0-9]{1,12}(\.[0-9]*)?", text):
        return float(text)
    # A date is by the server's clock, which ours need not match.
    until, now = moment(text), moment(reply.headers.get("Date", "")) or clock.now()
    return max((until - now).total_seconds(), 0) if until else 0


def transfer(
    url: str,
    target: Path,
    *,
    what: str,
    largest: int,
    options: Options,
    form: dict[str, str] | None = None,
    patience: tuple[float, float] | None = None,
) -> int:
    """GET `url`, or POST `form` to it, into `target`; returns the number of bytes.

    `patience` has the seconds to wait for a connection and for the next byte.
    """
    with _request("POST" if form else "GET", url, options, patience, data=form) as reply:
        return _save(reply, target, what, largest)


class Part(NamedTuple):
    """What came of asking for a range: the whole file, if the server ignores ranges."""

    start: int
    size: int
    total: int
    version: str  # changes when the server's file does


def transfer_part(
    url: str,
    target: Path,
    span: range,
    *,
    what: str,
    largest: int,
    options: Options,
    redirect_pause: float,
) -> Part:
    """GET the bytes of `span` into `target`."""

    def pause(reply: requests.Response, **_: Any) -> None:
        if reply.is_redirect:
            clock.sleep(redirect_pause)

    headers = _range_headers(span.start, span.stop)
    with _request("GET", url, options, headers=headers, hooks={"response": pause}) as reply:
        size = _save(reply, target, what, largest)
    version = reply.headers.get("ETag") or reply.headers.get("Last-Modified", "")
    if reply.status_code != 206:
        return Part(0, size, size, version)
    start, total = _content_range(reply)
    if start != span.start or size != min(span.stop, total) - start:
        raise Fault("the reply was not the part of the file that was asked for")
    return Part(start, size, total, version)


def transfer_rest(url: str, target: Path, *, what: str, size: int, options: Options) -> None:
    """Complete `target` to `size` bytes. A broken transfer that got further goes on at once."""

    def held() -> int:
        return target.stat().st_size if target.exists() else 0

    while (have := held()) < size:
        try:
            headers = _range_headers(have, size) if have else {"Accept-Encoding": "identity"}
            with _request("GET", url, options, headers=headers) as reply:
                start, total = 0, int(reply.headers.get("Content-Length", size))
                if reply.status_code == 206:
                    start, total = _content_range(reply)
                if total != size or start not in (0, have):
                    raise Fault(f"the reply had {total:,} bytes instead of {size:,}")
                _save(reply, target, what, size, start=start, total=size)
            if (got := held()) != size:
                if "Content-Length" not in reply.headers:  # It may have been an error page.
                    target.unlink()
                raise Fault(f"the reply had {got:,} bytes instead of {size:,}")
        except Fault as fault:
            if held() > size:
                target.unlink()
            if held() < have + max(size // 100, 1):
                raise
            log.warning("%s: %s; going on from byte %d.", what, fault, held())


def _range_headers(start: int, stop: int) -> dict[str, str]:
    return {"Range": f"bytes={start}-{stop - 1}", "Accept-Encoding": "identity"}


def _content_range(reply: requests.Response) -> tuple[int, int]:
    found = re.fullmatch(r"bytes (\d+)-\d+/(\d+)", reply.headers.get("Content-Range", ""))
    if not found:
        raise Fault("the reply did not say which part of the file it was")
    return int(found[1]), int(found[2])


@contextmanager
def _request(
    method: str,
    url: str,
    options: Options,
    patience: tuple[float, float] | None = None,
    **more: Any,
) -> Iterator[requests.Response]:
    """An open reply, which is cut when `deadline_seconds` have passed."""

    def cut() -> None:
        with suppress(OSError, RuntimeError, ValueError):  # The reply has just ended.
            reply.raw.shutdown()

    seconds = options.deadline_seconds
    deadline = time.monotonic() + seconds
    connect, silence = patience or (CONNECT_SECONDS, SILENCE_SECONDS)
    timeout = (min(seconds, connect), min(seconds, silence))
    try:
        with requests.request(method, url, stream=True, timeout=timeout, **more) as reply:
            reply.raise_for_status()
            # A socket's timeout starts anew with each byte, so it never stops a trickle.
            timer = threading.Timer(deadline - time.monotonic(), cut)
            timer.start()
            try:
                yield reply
            finally:
                timer.cancel()
    except requests.RequestException as error:
        if time.monotonic() < deadline:
            raise fault_from(error) from None
    # A reply without Content-Length that was cut at the deadline looks complete.
    if time.monotonic() >= deadline:
        raise Fault(f"the transfer outlasted downloads.deadline_seconds, {seconds:g} s")


def _save(
    reply: requests.Response, target: Path, what: str, largest: int, start: int = 0, total: int = 0
) -> int:
    size, progress = start, Progress()
    with saving(target):
        file = target.open("ab" if start else "wb", buffering=0)
    with file:
        for chunk in reply.iter_content(1 << 16):
            size += len(chunk)
            if size > largest:
                raise Fault(f"the reply was longer than {largest:,} bytes")
            with saving(target):
                while chunk:  # A disk that fills up takes part of a chunk without complaint.
                    chunk = chunk[file.write(chunk) :]
            progress.count(f"{what}: {size / 1e6:.1f} MB so far", size - start, total - size)
            progress.report(f"{what}: {size / 1e6:.1f} MB so far.")
    return size


class Pace:
    """One request at a time to the host of `url`, with a lock and a time stamp in the store."""

    def __init__(self, store: Store, url: str) -> None:
        try:
            address = urlsplit(url)
        except ValueError:  # The request will say what is wrong with it.
            address = urlsplit("")
        name = "pace-" + re.sub(r"[^\w.]", "_", address.netloc.rpartition("@")[2].lower())[:100]
        self._lock = store.folder / ".locks" / name
        self._stamp = store.folder / ".locks" / f"{name}.json"
        unpaced = os.environ.get("KTARMA_UNPACED_LOOPBACK") and _is_loopback(address.hostname)
        self.seconds = 0 if unpaced else PAUSE_SECONDS

    @contextmanager
    def turn(self) -> Iterator[None]:
        with locked(self._lock):
            wait, reason = self._wait()
            if reason and wait > 0:
                left = f"{reason}, so it is left alone for another {duration(wait)}"
                raise Fault(left, passing=False, wait=wait)
            clock.sleep(wait)
            self._mark(self.seconds)  # in case this process is killed
            try:
                yield
            except Fault as fault:
                if fault.status == 403:
                    reason = f"{fault}, which is how it bans an address for some hours"
                    self._mark(BAN_SECONDS, reason)
                    raise Fault(reason, status=403, passing=False, wait=BAN_SECONDS) from None
                too_long = fault.wait > LONGEST_BACKOFF_SECONDS
                self._mark(max(self.seconds, fault.wait), str(fault) * too_long)
                raise
            self._mark(self.seconds)

    def _wait(self) -> tuple[float, str]:
        """The seconds until the next request, and a reason if they are too many to sit out."""
        with suppress(OSError, ValueError, KeyError, TypeError):
            stamp = json.loads(self._stamp.read_text(encoding="utf-8"))
            since = clock.now().timestamp() - stamp["at"]
            if since >= 0:  # Otherwise a clock was set back.
                return max(stamp["pause"] - since, 0), stamp["reason"]
        return (self.seconds if self._stamp.exists() else 0), ""

    def _mark(self, pause: float, reason: str = "") -> None:
        pause = min(pause, LONGEST_PAUSE_SECONDS)
        stamp = {"at": clock.now().timestamp(), "pause": pause, "reason": reason}
        with saving(self._stamp):
            self._stamp.write_text(json.dumps(stamp), encoding="utf-8")


def _is_loopback(host: str | None) -> bool:
    """Only a number counts: a name can lead anywhere."""
    try:
        return ipaddress.ip_address(host or "").is_loopback
    except ValueError:
        return False
