"""One spectrum, with the evidence for its peptides."""

from typing import Annotated

import numpy as np
from fastapi import APIRouter, Path

from pepladder.chemistry.peptide import Peptide
from pepladder.chemistry.tolerance import Tolerance
from pepladder.results.rows import Row, followed_by
from pepladder.results.survey import ScanGroup
from pepladder.spectra.annotation import Fragment, annotate
from pepladder.spectra.spectrum import Spectrum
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
    group = survey.group_of(spectrum) if survey else None
    is_real = np.isfinite(spectrum.mz) & np.isfinite(spectrum.intensity) & (spectrum.intensity > 0)
    order = np.flatnonzero(is_real)[np.argsort(spectrum.mz[is_real])]
    return schemas.AnnotatedSpectrum(
        index=index,
        mz=spectrum.mz[order].tolist(),
        intensity=spectrum.intensity[order].tolist(),
        fragment_tol=group.settings.fragment_tol if group else None,
        recalibrated=bool(group and group.recalibration.fragments),
        candidates=[_candidate(group, spectrum, row) for row in rows] if group else [],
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
    residues, fragments = [], []
    if row.status == "sequenced":
        assert row.charge
        peptide = Peptide.parse(row.peptidoform)
        fragments = _fragments(group, spectrum, peptide, row.charge)
        residues = [
            {
                "letter": letter,  # parsing makes L of a protein's I
                "modifications": list(map(str, each.n_term + each.modifications + each.c_term)),
                "mass": each.mass,
            }
            for letter, each in zip(row.sequence, peptide.residues, strict=True)
        ]
    values = {"row": row._asdict(), "residues": residues, "fragments": fragments}
    return schemas.Candidate.model_validate(values)


def _fragments(
    group: ScanGroup, spectrum: Spectrum, peptide: Peptide, charge: int
) -> list[Fragment]:
    """Matched and measured on the corrected peaks, and named by the m/z that the file states."""
    assert group.settings.fragment_tol
    corrected = group.recalibration.apply(spectrum)
    stated = dict(zip(corrected.mz.tolist(), spectrum.mz.tolist(), strict=True))
    found = annotate(corrected, peptide, charge, Tolerance.parse(group.settings.fragment_tol))
    return [each._replace(observed_mz=stated[each.observed_mz]) for each in found]
