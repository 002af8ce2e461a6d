"""Score given peptides on a spectrum's peaks, with no search."""

from collections.abc import Iterable

from pepladder.consensus.notes import Note
from pepladder.kernels.jit import with_fixed_types
from pepladder.sequencing.answers import Answer, as_candidates
from pepladder.sequencing.pipeline import Pipeline, Search, run
from pepladder.sequencing.ranking.ensemble import consult_ensemble
from pepladder.sequencing.ranking.odds import rank
from pepladder.spectra.spectrum import Spectrum

_rank = with_fixed_types(rank)


def spectrum_of(note: Note) -> Spectrum:
    return Spectrum(
        precursor_mz=note.precursor_mz, charges=(note.charge,), mz=note.mz, intensity=note.intensity
    )


def prepared(pipeline: Pipeline, spectrum: Spectrum) -> Search:
    search = Search(spectrum)
    run([search], pipeline.clean, pipeline.weigh_precursors)
    return search


def rescore(pipeline: Pipeline, search: Search, answers: Iterable[Answer]) -> list[Answer]:
    """Those that fit a prepared search's precursor. It gets a ranking of them, in that order."""
    if search.reason:
        return []
    tables = pipeline.tables
    candidates, fitting = as_candidates(answers, tables.table, search.precursors)
    if fitting:
        known = tables.ranker, search.peaks, search.precursors
        most = tables.parameters.ensemble_candidates
        search.ranking = _rank(*known, candidates)
        consult_ensemble(tables.ensemble, *known, search.ranking, most)
    return fitting
