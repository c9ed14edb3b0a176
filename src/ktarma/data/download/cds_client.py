"""Single calls to the CDS through cdsapi, with bounded retries and the key kept out of sight."""

import logging
import warnings
from collections.abc import Callable
from typing import Any, TypeVar

import cdsapi
import requests

from ktarma.data.download.cds_key import Account
from ktarma.data.download.options import Options
from ktarma.data.download.transfer import Fault, fault_from, retry

log = logging.getLogger(__name__)
T = TypeVar("T")

CALL_SECONDS = 60
LONGEST_QUOTE = 400


class CdsFault(Fault):
    """An HTTP error together with what the CDS said about it, the key removed."""

    def __init__(self, plain: Fault, said: str) -> None:
        reason = f"{plain} ({said})" if said else str(plain)
        super().__init__(reason, status=plain.status, passing=plain.passing)
        self.said = said


class CdsClient:
    def __init__(self, account: Account, options: Options) -> None:
        self._key = account.key
        self._options = options
        with warnings.catch_warnings():
            # The constructor asks for news, and passes on any refusal word for word.
            warnings.simplefilter("ignore")
            self._api = cdsapi.Client(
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

    def submit(self, dataset: str, request: dict[str, Any]) -> Any:
        return self.call(lambda: self._api.retrieve(dataset, request))

    def find_job(self, job_id: str) -> Any:
        return self.call(lambda: self._api.client.get_remote(job_id))

    def call(self, action: Callable[[], T]) -> T:
        return retry(lambda: self._once(action), what="The CDS", options=self._options)

    def quote(self, text: object) -> str:
        """The server's words on one line, without the key."""
        words = str(text).replace(self._key, "[key]").split()
        return " ".join(words)[:LONGEST_QUOTE].rstrip(".")

    def _once(self, action: Callable[[], T]) -> T:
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
        return self.quote(": ".join(map(str, parts)))

    def _pass_on(self, message: object, *_: object) -> None:
        log.warning("The CDS says: %s.", self.quote(message))


def _ignore(*_: object) -> None:
    pass
