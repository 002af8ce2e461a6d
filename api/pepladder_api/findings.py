"""The peptides and proteins of some jobs, kept for as long as someone pages through them."""

import logging
import threading
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from pepladder.errors import CacheError
from pepladder.inference.modifications import list_modifications
from pepladder.inference.peptides import DistinctPeptide, list_peptides
from pepladder.inference.protein_groups import ProteinGroup, group_proteins
from pepladder.results.rows import MATCHES
from pepladder.writers.export_formats import RowFilter
from pepladder.writers.summaries import protein_record
from pepladder.writers.views import Surveys, modification_view, peptide_view, protein_view
from pepladder_api.pooling import pooled_rows
from pepladder_models.records import ACTIVE_STATES, Job
from pepladder_models.store import Store

if TYPE_CHECKING:
    from pepladder.proteins.index import ProteinIndex

Record = dict[str, Any]

_SEARCHED = "{accession} {entry_name} {gene} {organism} {description} {same_peptides}"
_KEPT = 4
_KEPT_PEPTIDES = 200_000  # in all, or those of the latest alone
# A running job's lists are made anew at once if that is quick, and else once they are so many
# times as old as they took to make.
_QUICK_SECONDS = 0.2
_PATIENCE = 20


class Table:
    """Columns to sort and filter by. Only the records of one page are ever made."""

    def __init__(
        self,
        columns: Mapping[str, Sequence[float]],
        searched: Iterable[str],
        record: Callable[[int, RowFilter], Record],
    ) -> None:
        self.record = record
        self._columns = {name: np.array(values, np.float64) for name, values in columns.items()}
        self._searched = list(map(_folded, searched))
        self._orders: dict[str, NDArray[np.intp]] = {}

    def find(self, sort: str, max_q: float, text: str, match: str | None) -> NDArray[np.intp]:
        """The places of the records that are wanted, the highest first."""
        wanted = self._columns["q_value"] <= max_q
        if match:
            wanted &= self._columns["match"] == MATCHES.index(match)
        if text := _folded(text.strip()):
            wanted &= np.array([text in each for each in self._searched], bool)
        if sort not in self._orders:
            self._orders[sort] = np.argsort(-self._columns[sort], kind="stable")
        return self._orders[sort][wanted[self._orders[sort]]]


class Findings:
    def __init__(self, store: Store, jobs: Sequence[Job]) -> None:
        self._store, self._jobs = store, jobs
        self.job_of = {job.file: job.id for job in jobs}
        started = time.monotonic()
        self.listed = list_peptides(pooled_rows(store, jobs))
        self._modifications: dict[float, list[Record]] = {}
        self._made = time.monotonic()
        self._seconds = self._made - started
        self.size = len(self.listed)

    def will_do_for(self, jobs: Sequence[Job]) -> bool:
        """`jobs` are its own, as they are now."""
        changed = [job for job, was in zip(jobs, self._jobs, strict=True) if job.done != was.done]
        is_recent = time.monotonic() - self._made < _PATIENCE * self._seconds
        may_lag = self._seconds > _QUICK_SECONDS and is_recent
        return all(may_lag and job.state in ACTIVE_STATES for job in changed)

    @cached_property
    def peptides(self) -> Table:
        peptides = self.listed
        columns: dict[str, Sequence[float]] = {
            "confidence": [each.confidence for each in peptides],
            "q_value": [each.q_value for each in peptides],
            "spectra": [each.count for each in peptides],
            "match": [MATCHES.index(each.match) for each in peptides],
        }
        return Table(
            columns,
            (f"{each.sequence} {each.proteins}" for each in peptides),
            lambda at, _: self.peptide_record(peptides[at]),
        )

    @cached_property
    def groups(self) -> list[ProteinGroup]:
        indexes = {
            job.file: index for job in self._jobs if (index := self._store.fastas.index_for(job))
        }
        enzymes = {job.file: (job.resolved_settings or job.settings).enzyme for job in self._jobs}
        return group_proteins(self.listed, indexes, enzymes)

    @cached_property
    def proteins(self) -> Table:
        groups = self.groups
        records: list[Record] = [protein_record(each, RowFilter()) for each in groups]
        names = "confidence", "q_value", "spectra", "peptides", "coverage"
        return Table(
            {name: [each[name] for each in records] for name in names},
            (_SEARCHED.format_map(each) for each in records),
            lambda at, wanted: protein_view(groups[at], wanted, self.surveys),
        )

    def modifications(self, max_q: float) -> list[Record]:
        """They come from the rows, so each error rate takes a pass over those."""
        if (records := self._modifications.get(max_q)) is None:
            rows = pooled_rows(self._store, self._jobs)
            found = list_modifications(rows, RowFilter(max_q).keeps)
            records = [modification_view(each) for each in found]
            self._modifications = dict([*self._modifications.items(), (max_q, records)][-_KEPT:])
        return records

    def peptide_record(self, peptide: DistinctPeptide) -> Record:
        index = self._indexes_at_hand[peptide.file]
        return peptide_view(peptide, index, self.surveys) | {"job": self.job_of[peptide.file]}

    @cached_property
    def surveys(self) -> Surveys:
        return {job.file: self._store.results.survey(job.id) for job in self._jobs}

    @cached_property
    def _indexes_at_hand(self) -> "dict[str, ProteinIndex | None]":
        return {job.file: index_at_hand(self._store, job) for job in self._jobs}


def index_at_hand(store: Store, job: Job) -> "ProteinIndex | None":
    """For lists that only lose their genes and organisms if the server cannot keep the index."""
    try:
        return store.fastas.index_for(job)
    except CacheError as error:
        logging.getLogger(__name__).error("%s", error)
        return None


class _Slot:
    """Requests for the same jobs wait for one of them to make the lists."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.findings: Findings | None = None


_lock = threading.Lock()
_recent: dict[tuple[tuple[str, int], ...], _Slot] = {}


def findings_of(store: Store, jobs: Sequence[Job]) -> Findings:
    """Of the rows done so far, or while a large job runs, of those done a moment ago."""
    key = tuple((job.id, job.restarts) for job in jobs)
    with _lock:
        slot = _recent[key] = _recent.pop(key, _Slot())
    with slot.lock:
        if not (slot.findings and slot.findings.will_do_for(jobs)):
            slot.findings = None
            _make_room(slot, sum(job.done for job in jobs))
            slot.findings = Findings(store, jobs)
        return slot.findings


def _make_room(slot: _Slot, peptides: int) -> None:
    """For at most so many more."""
    with _lock:
        others = [(key, each.findings) for key, each in _recent.items() if each is not slot]
        for place, (key, findings) in enumerate(reversed(others), 1):
            peptides += findings.size if findings else 0
            if place >= _KEPT or (findings and peptides > _KEPT_PEPTIDES):
                del _recent[key]


def _folded(text: str) -> str:
    return text.casefold().replace("i", "l")
