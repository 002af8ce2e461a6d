"""The peptides and proteins of some jobs, kept for as long as someone pages through them."""

import threading
from collections.abc import Sequence
from functools import cached_property
from itertools import chain

from pepladder.results.peptides import list_peptides
from pepladder.results.protein_groups import ProteinGroup, group_proteins
from pepladder.results.summaries import peptide_record, protein_record
from pepladder_models.records import Job
from pepladder_models.store import Store

Record = dict[str, object]

_KEPT = 4
_lock = threading.Lock()


class Findings:
    def __init__(self, store: Store, jobs: Sequence[Job]) -> None:
        self._store, self._jobs = store, jobs
        self.job_of = {job.file: job.id for job in jobs}
        rows = chain.from_iterable(store.results.stream(job.id, job.restarts) for job in jobs)
        self._listed = list_peptides(rows)

    @cached_property
    def peptides(self) -> list[Record]:
        return [
            peptide_record(each) | {"job": self.job_of[each.best.file]}
            for each in self._listed.peptides
        ]

    @cached_property
    def groups(self) -> list[ProteinGroup]:
        indexes = {
            job.file: index for job in self._jobs if (index := self._store.fastas.index_for(job))
        }
        return group_proteins(self._listed, indexes)

    @cached_property
    def proteins(self) -> list[Record]:
        return list(map(protein_record, self.groups))


_recent: dict[tuple[tuple[str, int, int], ...], Findings] = {}


def findings_of(store: Store, jobs: Sequence[Job]) -> Findings:
    """Of the rows done so far."""
    key = tuple((job.id, job.restarts, job.done) for job in jobs)
    findings = _recent.get(key) or Findings(store, jobs)
    with _lock:
        _recent.pop(key, None)
        _recent[key] = findings
        if len(_recent) > _KEPT:
            del _recent[next(iter(_recent))]
    return findings
