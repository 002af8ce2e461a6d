"""How long jobs stand still while neither they nor /healthz give a reason."""

import time

# A survey shows no progress, and faults may end several in a row.
MOST_SECONDS = 120


class Stalls:
    def __init__(self):
        self.longest = {}  # seconds, by job
        self._seen = {}  # by job: its progress, when that was, and the silent seconds before

    def note(self, job, is_healthy):
        progress = job.state, job.phase, job.total, job.done, job.progress, job.restarts
        now = time.monotonic()
        before, then, seconds = self._seen.get(job.id, (None, now, 0))
        if progress != before:
            seconds = 0
        elif is_healthy and not job.waiting_reason:
            seconds += now - then
        self._seen[job.id] = progress, now, seconds
        self.longest[job.id] = max(self.longest.get(job.id, 0), seconds)

    def problems(self):
        for job_id, seconds in self.longest.items():
            if seconds > MOST_SECONDS:
                yield f"{job_id} stood still for {seconds:.0f} s without a reason"
