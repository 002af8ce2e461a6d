"""Whose chunk is next: the highest priority, then fairly among owners, then among their jobs.

Owners share by start-time fair queueing, counted in spectra. A turn starts where the owner's last
one finished, or where the latest turn of all started, so idle time earns no credit.

An owner's jobs that have not begun get half of its share, oldest first, and those under way take
turns at the other half. So a small job is soon done, and no stream of them stops a large one.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass


@dataclass(slots=True)
class Share:
    start: int = 0  # of the owner's last turn
    finish: int = 0
    lead: int = 0  # how many more spectra its new jobs have had than those under way


@dataclass(slots=True)
class Contender:
    job_id: str
    owner: str
    priority: int
    is_new: bool
    out: int  # chunks that are queued or being worked on
    waits_since: float


class Sharing:
    def __init__(self, contenders: Iterable[Contender], shares: Mapping[str, Share], clock: int):
        self.contenders = list(contenders)
        self.changed: dict[str, Share] = {}
        self._shares = {each.owner: shares.get(each.owner, Share()) for each in self.contenders}
        self._clock = clock

    def next(self) -> Contender:
        return min(self.contenders, key=self._place)

    def charge(self, job: Contender, spectra: int) -> None:
        share = self.changed[job.owner] = self._shares[job.owner]
        share.start = self._clock = max(share.finish, self._clock)
        share.finish = share.start + spectra
        is_contested = any(
            (each.owner, each.priority) == (job.owner, job.priority) and each.is_new != job.is_new
            for each in self.contenders
        )
        share.lead = share.lead + (spectra if job.is_new else -spectra) if is_contested else 0
        job.out += 1

    def _place(self, job: Contender) -> tuple[int, int, bool, int, float]:
        share = self._shares[job.owner]
        is_ahead = job.is_new == (share.lead > 0)
        return -job.priority, share.finish, is_ahead, job.out, job.waits_since
