"""One CDS request, from submission through the queue to a file, with the key kept out of sight."""

import hashlib
import logging
import re
import time
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import cdsapi
import requests

from ktarma.core.errors import InputError
from ktarma.data.download import clock
from ktarma.data.download.cds_key import KEY_PAGE, Account, find_account
from ktarma.data.download.faults import Fault, Outage
from ktarma.data.download.options import Options
from ktarma.data.download.store import RESUME_SECONDS, Store
from ktarma.data.download.transfer import Progress, back_off, fault_from, retry, transfer_rest

log = logging.getLogger(__name__)
T = TypeVar("T")

CALL_SECONDS = 60
LONGEST_QUOTE = 400
LISTED_JOBS = 20


LONGEST_POLL_SECONDS = 60
# A queued job is worth more patience than a single call.
POLL_PATIENCE = 3
# The CDS rejects a job for any rule of access, and only a full queue passes.
FULL_QUEUE = re.compile(r"queue|temporar|too many|concurrent|simultaneous|rejected$", re.IGNORECASE)


class CdsFault(Fault):
    """An HTTP error together with what the CDS said about it, the key removed."""

    def __init__(self, plain: Fault, said: str) -> None:
        reason = f"{plain} ({said})" if said else str(plain)
        super().__init__(reason, status=plain.status, passing=plain.passing, wait=plain.wait)
        self.said = said


class CdsClient:
    def __init__(self, account: Account, options: Options) -> None:
        self._account, self._options = account, options

    @cached_property
    def _api(self) -> Any:
        account, options = self._account, self._options
        with warnings.catch_warnings():
            # The constructor asks for news, and passes on any refusal word for word.
            warnings.simplefilter("ignore")
            return cdsapi.Client(
                url=account.url,
                key=account.key,
                verify=True,
                timeout=min(options.deadline_seconds, CALL_SECONDS),
                retry_max=1,  # `call` retries; cdsapi would do so for 16 hours.
                sleep_max=0,
                wait_until_complete=False,
                delete=False,
                progress=False,
                # cdsapi's own log holds the key and whole replies.
                debug_callback=_ignore,
                info_callback=_ignore,
                warning_callback=self._pass_on,
                error_callback=self._pass_on,
            )

    def submit_once(self, dataset: str, request: dict[str, Any]) -> Any:
        return self.once(lambda: self._api.retrieve(dataset, request))

    def recent_jobs(self) -> list[str]:
        """The ids of the account's newest jobs; none where the server will not list them."""
        try:
            return self.once(
                lambda: list(self._api.client.get_jobs(LISTED_JOBS, "-created").request_ids)
            )
        except Fault as fault:
            if fault.passing or fault.status in (None, 401):
                raise
            return []

    def twins(self, dataset: str, request: dict[str, Any], known: list[str]) -> list[Any]:
        """The jobs for this very request, apart from the `known` ones."""

        def is_twin(job: Any) -> bool:
            reply = job.json
            inputs = reply.get("metadata", {}).get("request", {}).get("ids", {})
            return reply.get("processID") == dataset and all(
                _as_set(inputs.get(key)) == _as_set(value) for key, value in request.items()
            )

        new = [job_id for job_id in self.recent_jobs() if job_id not in known]
        return self.once(lambda: list(filter(is_twin, map(self._api.client.get_remote, new))))

    def cancel(self, job_id: str) -> None:
        try:
            self.call(lambda: self._api.client.get_remote(job_id).delete())
        except Fault as fault:
            if fault.status != 404:
                log.warning("The spare CDS job %s could not be removed because %s.", job_id, fault)

    def find_job(self, job_id: str) -> Any:
        return self.call(lambda: self._api.client.get_remote(job_id))

    def call(self, action: Callable[[], T]) -> T:
        return retry(lambda: self.once(action), what="The CDS", options=self._options)

    def quote(self, text: object) -> str:
        """The server's words on one line, without the key. A long text ends with its reason."""
        line = " ".join(str(text).replace(self._account.key, "[key]").split()).rstrip(".")
        return line if len(line) <= LONGEST_QUOTE else "…" + line[-LONGEST_QUOTE:].partition(" ")[2]

    def once(self, action: Callable[[], T]) -> T:
        try:
            return action()
        except requests.RequestException as error:
            fault: Fault = CdsFault(fault_from(error), self._explanation(error.response))
        except RuntimeError as error:  # cdsapi's word for a job that ended badly.
            fault = Fault(self.quote(error), passing=False)
        except Exception:  # An odd reply raises almost anything, and any of it may hold the key.
            fault = Fault("the reply was not what the CDS should send")
        # Raised out here, so that the original, which may quote the key, is not its context.
        raise fault

    def _explanation(self, reply: requests.Response | None) -> str:
        try:
            problem = reply.json() if reply is not None else {}
            parts = [problem[part] for part in ("title", "detail", "traceback") if part in problem]
        except (ValueError, TypeError):
            return ""
        return ": ".join(self.quote(part) for part in parts if part)

    def _pass_on(self, message: object, *_: object) -> None:
        log.warning("The CDS says: %s.", self.quote(message))


def _as_set(value: object) -> set[object]:
    """A request's value, whether the server echoes it as 5, 5.0, "5" or ["5"]."""

    def plain(item: object) -> object:
        try:
            return float(str(item))
        except ValueError:
            return str(item)

    return set(map(plain, value if isinstance(value, list | tuple) else [value]))


def _ignore(*_: object) -> None:
    pass


class TooLarge(InputError):
    """The request is over the CDS's cost limit."""


class JobFailed(Outage):
    """The CDS could not answer the request, which it also says of months not yet published."""


class InvalidRequest(InputError):
    """The CDS refused the request as it stands."""


def in_parts(items: Sequence[T], fetch: Callable[[Sequence[T]], object]) -> None:
    """Call `fetch` on all the items, in order, in parts that are halved until none is TooLarge."""
    size = len(items)
    while items:
        try:
            fetch(items[:size])
            items = items[size:]
        except TooLarge:
            if (size := min(size, len(items))) == 1:
                raise
            size = (size + 1) // 2
            log.info("The request is over the CDS cost limit, so it is split.")


class CdsJob:
    """The job's id stays in the store until `forget`, so a rerun keeps its place in the queue.

    `service` names the data in messages, and `setting` the list that the request came from.
    """

    def __init__(
        self,
        dataset: str,
        request: dict[str, Any],
        store: Store,
        options: Options,
        *,
        service: str = "ERA5",
        setting: str = "covariates",
    ) -> None:
        account = find_account(options, setting)
        self.source = f"{account.url} {dataset}"
        self.request = request
        self._url, self._dataset = account.url, dataset
        self._store, self._options = store, options
        self._service, self._setting = service, setting
        self._client = CdsClient(account, options)
        self._note_key = f"cds_job {dataset} {request['area']}"
        self._deadline = time.monotonic() + 3600 * options.cds_deadline_hours

    def download(self, target: Path) -> None:
        try:
            if not self._resume(target):
                self._collect(self._run(), target)
        except Fault as fault:
            raise self._explain(fault) from None

    def forget(self) -> None:
        self._store.note({self._note_key: None})

    def outage(self, cause: Fault | str, advice: str = "", kind: type[Outage] = Outage) -> Outage:
        by_hand = f"fetch the files by hand and set `path` in `{self._setting}`"
        advice = advice or f"try again later, or {by_hand}"
        return kind(self._service, self._url, cause, advice, leave_alone=True)

    def _noted(self) -> dict[str, Any]:
        return dict(self._store.look_up([]).notes.get(self._note_key, {}))

    def _answers(self, note: dict[str, Any]) -> bool:
        """An old job's result may lack months that have been published since."""
        if not note or clock.now().timestamp() - note["submitted"] > RESUME_SECONDS:
            return False
        asked = note["request"]
        return all(
            set(value) <= set(asked.get(key, ()))
            if isinstance(value, list)
            else value == asked.get(key)
            for key, value in self.request.items()
        )

    def _resume(self, target: Path) -> bool:
        note = self._noted()
        if not (note.get("id") and self._answers(note)):
            return False
        log.info("Returning to CDS job %s.", note["id"])
        try:
            job = self._client.find_job(note["id"])
            if self._wait(job) != "successful":
                return False
            self._collect(job, target)
        except Fault as fault:
            if fault.passing:
                raise
            log.info("That job is gone because %s, so a new one is submitted.", fault)
            return False
        return True

    def _run(self) -> Any:
        """Submit until the queue takes the job, and wait for it to succeed."""
        attempt = 1
        while (status := self._wait(job := self._submit())) != "successful":
            self.forget()
            reason = self._why_failed(job)
            if status != "rejected":
                raise self.outage(f"the job for {self._dataset} failed ({reason})", kind=JobFailed)
            if not FULL_QUEUE.search(reason):
                raise self.outage(
                    f"the job for {self._dataset} was rejected ({reason})",
                    "settle that with the CDS and run again",
                )
            if attempt >= self._options.attempts:
                raise self.outage(
                    f"the queue is full and rejected every request ({reason})",
                    "let your other CDS requests finish, or try again later",
                )
            back_off(attempt, f"The CDS rejected the job ({reason})", self._options)
            attempt += 1
        return job

    def _submit(self) -> Any:
        """A submission can be accepted and yet fail to say so: look before sending it again."""
        client, what = self._client, (self._dataset, self.request)
        old = self._noted()
        in_doubt = "known" in old and old["request"] == self.request and self._answers(old)
        known = (
            old["known"]
            if in_doubt
            else retry(client.recent_jobs, what="The CDS", options=self._options)
        )
        note = {"request": self.request, "submitted": int(clock.now().timestamp())}
        replaced = old.get("id") or old.get("replaces")
        self._store.note({self._note_key: note | {"id": "", "known": known, "replaces": replaced}})

        def attempt() -> Any:
            nonlocal in_doubt
            if in_doubt and (twins := client.twins(*what, known)):
                return twins[0]
            try:
                return client.submit_once(*what)
            except Fault as fault:
                in_doubt = in_doubt or fault.passing
                raise

        try:
            job = retry(attempt, what="The CDS", options=self._options)
        except Fault:
            if not in_doubt:
                self._store.note({self._note_key: old or None})
            raise
        job_id = client.quote(job.request_id)
        self._store.note({self._note_key: note | {"id": job_id}})
        log.info("Submitted CDS job %s for %s; the queue can take hours.", job_id, self._dataset)
        spare = [replaced] if replaced else []
        if in_doubt:  # The first job may have been listed only after the second was sent.
            with suppress(Fault):
                spare += [twin.request_id for twin in client.twins(*what, [*known, job_id])]
        for other in spare:
            client.cancel(other)
        return job

    def _wait(self, job: Any) -> str:
        def status() -> str:
            options = replace(self._options, attempts=POLL_PATIENCE * self._options.attempts)
            return retry(
                lambda: self._client.once(lambda: str(job.status)), what="The CDS", options=options
            )

        pause = min(max(self._options.backoff_seconds, 0.01), 2)
        progress = Progress(LONGEST_POLL_SECONDS)
        while (state := status()) in ("accepted", "running"):
            left = self._deadline - time.monotonic()
            if left <= 0:
                raise self.outage(
                    f"the CDS had not finished the job for {self._dataset} after "
                    f"{self._options.cds_deadline_hours:g} hours",
                    "run again to go on waiting for the same job, "
                    "or raise downloads.cds_deadline_hours",
                )
            progress.report(f"The CDS job is {'queued' if state == 'accepted' else state}.")
            clock.sleep(min(pause, left))
            pause = min(1.5 * pause, LONGEST_POLL_SECONDS)
        return state

    def _why_failed(self, job: Any) -> str:
        try:
            self._client.call(job.get_results)
        except Fault as fault:
            return (isinstance(fault, CdsFault) and fault.said) or str(fault)
        return "no reason was given"

    def _collect(self, job: Any, target: Path) -> None:
        def locate() -> tuple[str, int]:
            results = job.get_results()
            return results.location, results.content_length

        url, size = self._client.call(locate)
        if size <= 0:
            raise Fault("the job's result was empty")
        what = f"{self._service} ({size / 1e6:.1f} MB)"
        name = hashlib.sha256(f"{job.request_id} {size}".encode()).hexdigest()[:20]
        partial = self._store.resumable(name)
        log.info("Fetching %s.", what)
        # cdsapi's own download has no deadline.
        retry(
            lambda: transfer_rest(url, partial, what=what, size=size, options=self._options),
            what=what,
            options=self._options,
        )
        partial.replace(target)

    def _explain(self, fault: Fault) -> InputError:
        said = fault.said if isinstance(fault, CdsFault) else ""
        if fault.status == 401:
            return InputError(
                f"The CDS at {self._url} did not accept the key; "
                f"copy it again from {KEY_PAGE} into ~/.cdsapirc or CDSAPI_KEY."
            )
        if fault.status == 403 and "licen" in said.lower():
            return InputError(
                f"The licence of {self._dataset} has not been accepted for this CDS account "
                f"({said}); accept it on the dataset's download page and run again."
            )
        if fault.status == 403 and "cost limit" in said.lower():
            return TooLarge(
                f"Even the smallest request for {self._dataset} is over the CDS cost limit "
                f"({said}); set a smaller `region`."
            )
        if fault.status in (400, 422):
            return InvalidRequest(
                f"The CDS refused the request for {self._dataset} because {fault}; "
                f"check `{self._setting}`."
            )
        if fault.status == 429:
            return self.outage(fault, "wait until the rate limit has passed, and run again")
        return self.outage(fault, "" if fault.passing else "check the CDS address")
