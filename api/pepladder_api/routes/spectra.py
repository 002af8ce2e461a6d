"""One spectrum, with the evidence for its peptides."""

from typing import Annotated

from fastapi import APIRouter, Path

from pepladder.results.rows import Row, followed_by
from pepladder.results.survey import ScanGroup
from pepladder.spectra.spectrum import Spectrum
from pepladder.writers.views import candidate_view, spectrum_view
from pepladder_api import schemas
from pepladder_api.context import ContextDep, JobDep
from pepladder_api.explaining import NoGraphError, explain
from pepladder_api.problems import documented

router = APIRouter(prefix="/v1/jobs/{job_id}/spectra", tags=["spectra"], responses=documented(404))

Index = Annotated[int, Path(ge=0, description="As in the `index` column.")]


@router.get("/{index}")
def get_spectrum(job: JobDep, index: Index, context: ContextDep) -> schemas.AnnotatedSpectrum:
    """Its peaks and stored rows, each with the fragments that it explains."""
    spectrum, rows = context.store.results.spectrum(job.id, index)
    survey = context.store.results.survey(job.id)
    return schemas.AnnotatedSpectrum(
        **spectrum_view(survey, spectrum, rows),
        repeats=context.store.results.repeats(job.id, index)
        if rows and rows[0].repeats > 1
        else [],
    )


@router.get("/{index}/graph")
def get_graph(job: JobDep, index: Index, context: ContextDep) -> schemas.Graph:
    """Its NC-spectrum graph and further candidates, worked out anew. The first call is slow."""
    spectrum, rows = context.store.results.spectrum(job.id, index)
    survey = context.store.results.survey(job.id)
    if not (survey and rows) or rows[0].status == "skipped":
        return schemas.Graph(unavailable="this spectrum has no peptide")
    try:
        explanation = explain(context.store, job, survey, spectrum, rows[0])
    except NoGraphError as error:
        return schemas.Graph(unavailable=str(error))
    firsts = [row for row in rows if row.component == 1]
    alone = (row._replace(file=job.file) for row in explanation.rows)
    rows = (
        followed_by(firsts, alone)[: max(len(firsts), len(explanation.rows))] + rows[len(firsts) :]
    )
    return schemas.Graph(
        candidates=[_candidate(survey.group_of(spectrum), spectrum, row) for row in rows],
        nodes=[schemas.Node.model_validate(node) for node in explanation.nodes],
        edges=[schemas.Edge.model_validate(edge) for edge in explanation.edges],
        path=explanation.path,
    )


def _candidate(group: ScanGroup, spectrum: Spectrum, row: Row) -> schemas.Candidate:
    return schemas.Candidate.model_validate(candidate_view(group, spectrum, row))
