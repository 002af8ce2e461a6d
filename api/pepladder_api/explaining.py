"""Sequencing one spectrum again, to show the graph that the workers do not keep."""

import threading
from functools import partial
from typing import TYPE_CHECKING

from pepladder.errors import PepladderError
from pepladder.results.rows import Row
from pepladder.results.survey import Survey
from pepladder.sequencing.model import shipped_model
from pepladder.spectra.spectrum import Spectrum
from pepladder.version import ENGINE_VERSION
from pepladder_api.problems import ProblemError
from pepladder_models.records import Job
from pepladder_models.store import Store
from pepladder_worker.expiring import ExpiringCache

if TYPE_CHECKING:
    from pepladder.runs.run_sequencer import RunSequencer
    from pepladder.sequencing.explanation import Explanation

_BUSY_SECONDS = 1
_lock = threading.Lock()  # a Sequencer is not made to be shared
_sequencers: "ExpiringCache[RunSequencer]" = ExpiringCache(size=4, seconds=120)


class NoGraphError(PepladderError):
    """Says why a spectrum has no graph to show."""


def explain(store: Store, job: Job, survey: Survey, spectrum: Spectrum, best: Row) -> "Explanation":
    """The spectrum's own graph, with the path of the stored answer."""
    if job.engine_version != ENGINE_VERSION:
        raise NoGraphError("this job was sequenced by another version of the engine")
    # Waiting for long would tie up the threads that every other request needs.
    if not _lock.acquire(timeout=_BUSY_SECONDS):
        raise ProblemError(503, "the engine is still loading", headers={"Retry-After": "2"})
    try:
        make = partial(_new_sequencer, store, job, survey)
        sequencer = _sequencers.get((survey, job.model_digest), make)
        explanation = sequencer.explain(spectrum, best.peptidoform)
    finally:
        _lock.release()
    if explanation is None:
        raise NoGraphError("this peptide was not read from a scored graph")
    if explanation.rows[0].peptidoform != best.peptidoform and not survey.reads_together:
        raise NoGraphError("the engine installed here reads this spectrum differently")
    return explanation


def _new_sequencer(store: Store, job: Job, survey: Survey) -> "RunSequencer":
    own_model = store.models.for_job(job)
    if (own_model or shipped_model(survey.settings.instrument)).digest != job.model_digest:
        raise NoGraphError("the model that sequenced this job is not installed here")

    from pepladder.runs.run_sequencer import RunSequencer  # loads numba, which few requests need

    return RunSequencer(survey, own_model, store.fastas.index_for(job))
