"""One spectrum, with the evidence for its peptides."""

from typing import Annotated

import numpy as np
from fastapi import APIRouter, Path

from pepladder.chemistry.peptide import Peptide
from pepladder.chemistry.tolerance import Tolerance
from pepladder.results.rows import Row
from pepladder.spectra.annotation import annotate
from pepladder.spectra.spectrum import Spectrum
from pepladder_api import schemas
from pepladder_api.context import ContextDep, JobDep
from pepladder_api.explaining import NoGraphError, explain
from pepladder_api.problems import documented
from pepladder_models.records import Job

router = APIRouter(prefix="/v1/jobs/{job_id}/spectra", tags=["spectra"], responses=documented(404))

Index = Annotated[int, Path(ge=0, description="As in the `index` column.")]


@router.get("/{index}")
def get_spectrum(job: JobDep, index: Index, context: ContextDep) -> schemas.AnnotatedSpectrum:
    """Its peaks and stored rows, each with the fragments that it explains."""
    spectrum, rows = context.store.results.spectrum(job.id, index)
    is_real = np.isfinite(spectrum.mz) & np.isfinite(spectrum.intensity) & (spectrum.intensity > 0)
    order = np.flatnonzero(is_real)[np.argsort(spectrum.mz[is_real])]
    return schemas.AnnotatedSpectrum(
        index=index,
        mz=spectrum.mz[order].tolist(),
        intensity=spectrum.intensity[order].tolist(),
        candidates=[_candidate(job, spectrum, row) for row in rows],
    )


@router.get("/{index}/graph")
def get_graph(job: JobDep, index: Index, context: ContextDep) -> schemas.Graph:
    """Its NC-spectrum graph and further candidates, worked out anew. The first call is slow."""
    spectrum, rows = context.store.results.spectrum(job.id, index)
    if not rows or rows[0].status == "skipped":
        return schemas.Graph(unavailable="this spectrum has no peptide")
    try:
        explanation = explain(context.store, job, spectrum, rows[0])
    except NoGraphError as error:
        return schemas.Graph(unavailable=str(error))
    further = [row._replace(file=job.file) for row in explanation.rows[len(rows) :]]
    return schemas.Graph(
        candidates=[_candidate(job, spectrum, row) for row in rows + further],
        nodes=[schemas.Node.model_validate(node) for node in explanation.nodes],
        edges=[schemas.Edge.model_validate(edge) for edge in explanation.edges],
        path=explanation.path,
    )


def _candidate(job: Job, spectrum: Spectrum, row: Row) -> schemas.Candidate:
    residues, fragments = [], []
    if row.status == "sequenced":
        assert row.charge and job.resolved_settings and job.resolved_settings.fragment_tol
        peptide = Peptide.parse(row.peptidoform)
        tolerance = Tolerance.parse(job.resolved_settings.fragment_tol)
        fragments = annotate(spectrum, peptide, row.charge, tolerance)
        residues = [
            {
                "letter": each.letter,
                "modifications": list(map(str, each.n_term + each.modifications + each.c_term)),
                "mass": each.mass,
            }
            for each in peptide.residues
        ]
    values = {"row": row._asdict(), "residues": residues, "fragments": fragments}
    return schemas.Candidate.model_validate(values)
