"""Distinct peptides and protein groups, over one job or several."""

from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query
from pydantic import Field

from pepladder.writers.export_formats import RowFilter
from pepladder.writers.summaries import peptide_record, protein_record
from pepladder_api import schemas
from pepladder_api.context import Caller, CallerDep, Context, ContextDep
from pepladder_api.exports import MAX_JOBS, distinct_jobs
from pepladder_api.findings import Findings, Table, findings_of
from pepladder_api.problems import ProblemError, documented

router = APIRouter(prefix="/v1", tags=["proteins"], responses=documented(404, 409))


class JobsQuery(schemas.Query):
    job: list[str] = Field(min_length=1, max_length=MAX_JOBS)

    def findings(self, context: Context, caller: Caller) -> Findings:
        return findings_of(context.store, distinct_jobs(context.store, self.job, caller.sees))


class ListQuery(JobsQuery):
    q: str = Field("", max_length=100, description="Text in a sequence, accession or description.")
    max_q: float = Field(1, ge=0, le=1)
    offset: int = Field(0, ge=0)
    limit: int = Field(100, ge=1, le=1000)


class PeptideQuery(ListQuery):
    match: Literal["exact", "variant", "none"] | None = None
    sort: Literal["confidence", "spectra"] = Field("confidence", description="The highest first.")


class ProteinQuery(ListQuery):
    sort: Literal["confidence", "spectra", "peptides", "coverage"] = "confidence"


class CoverageQuery(JobsQuery):
    accession: str


class Listing(schemas.Answer):
    items: list[dict[str, Any]] = Field(description="With the columns of the export of that name.")
    total: int


class Coverage(schemas.Answer):
    protein: dict[str, Any]
    sequence: str
    peptides: list[dict[str, Any]] = Field(description="Each with its `start`, from 1.")


@router.get("/peptides")
def list_peptides(
    context: ContextDep, caller: CallerDep, wanted: Annotated[PeptideQuery, Query()]
) -> Listing:
    """Each names the `job` and the `index` of its best spectrum."""
    return _page(wanted.findings(context, caller).peptides, wanted, wanted.match)


@router.get("/proteins")
def list_proteins(
    context: ContextDep, caller: CallerDep, wanted: Annotated[ProteinQuery, Query()]
) -> Listing:
    return _page(wanted.findings(context, caller).proteins, wanted)


@router.get("/coverage")
def get_coverage(
    context: ContextDep, caller: CallerDep, wanted: Annotated[CoverageQuery, Query()]
) -> Coverage:
    """Where a protein's peptides lie in it."""
    findings = wanted.findings(context, caller)
    group = next((each for each in findings.groups if each.accession == wanted.accession), None)
    if group is None:
        raise ProblemError(404, f"these jobs have no protein group {wanted.accession!r:.80}")
    peptides = [
        peptide_record(each) | {"start": start + 1, "job": findings.job_of[each.file]}
        for each, start in group.coverings
    ]
    return Coverage(
        protein=protein_record(group, RowFilter()), sequence=group.sequence, peptides=peptides
    )


def _page(table: Table, wanted: PeptideQuery | ProteinQuery, match: str | None = None) -> Listing:
    found = table.find(wanted.sort, wanted.max_q, wanted.q, match)
    page = found[wanted.offset : wanted.offset + wanted.limit].tolist()
    records = [table.record(at, RowFilter(max_q=wanted.max_q)) for at in page]
    return Listing(items=records, total=len(found))
