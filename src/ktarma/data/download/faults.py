"""How a download fails: a Fault ends one attempt, and an Outage ends them all."""

from collections.abc import Iterable
from datetime import date
from typing import Self

from ktarma.core.errors import InputError
from ktarma.data.download import clock
from ktarma.data.download.store import Download


class Fault(Exception):
    """Why an attempt failed, as a clause for the caller's sentence."""

    said = ""  # the server's own words, where it gave any

    def __init__(
        self, reason: str, *, status: int | None = None, passing: bool = True, wait: float = 0
    ) -> None:
        super().__init__(reason)
        self.status = status
        self.passing = passing
        self.wait = wait  # the seconds that the server's Retry-After asked for


class Outage(InputError):
    """A service failed, through no mistake of the user's.

    It stops the run, unless the client has attached an earlier copy to go on with.
    """

    def __init__(
        self,
        service: str,
        url: str,
        cause: Fault | str,
        advice: str,
        *,
        part: object = "",
        leave_alone: bool = False,
    ) -> None:
        what = f"{service} for {part}" if part else service
        super().__init__(f"{what} could not be fetched from {url} because {cause}; {advice}.")
        self.service, self.url, self.cause = service, url, str(cause)
        # Whether even one more request in this update would be too many.
        self.leave_alone = leave_alone or (isinstance(cause, Fault) and cause.wait > 0)
        self.copy: list[Download] | None = None
        self.copy_date = date.min

    def with_copy(self, copy: Iterable[Download], dated_by: Iterable[Download] = ()) -> Self:
        """`copy` may be empty, for a year that has just begun, if `dated_by` is not."""
        copy = list(copy)
        if dates := [record.fetched_on for record in (*copy, *dated_by)]:
            self.copy, self.copy_date = copy, max(dates)
        return self

    def with_new_year(self, year: int, copy: Iterable[Download], last: Iterable[Download]) -> Self:
        """The running year need never have been fetched, if an earlier run left the `last` one."""
        today, last = clock.today(), list(last)
        if year == today.year and any(record.fetched_on < today for record in last):
            self.with_copy(copy, last)
        return self

    def or_without(self) -> Self:
        """For data that a study can do without, if there is no earlier copy."""
        self.copy = self.copy or []
        return self

    def sentence(self) -> str:
        if self.copy_date == date.min:
            return (
                f"{self.service} could not be fetched from {self.url} because {self.cause}; "
                "the study goes on without it."
            )
        days = max((clock.today() - self.copy_date).days, 0)
        return (
            f"{self.service} could not be updated from {self.url} because {self.cause}; the "
            f"stored copy of {self.copy_date}, {days} day{'s' * (days != 1)} old, is used."
        )
