"""Distinct peptides, protein groups and modifications, over one job or several."""

from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query
from pydantic import Field

from pepladder.inference.counts import passing
from pepladder.writers.export_formats import RowFilter
from pepladder.writers.views import protein_view
from pepladder_api import schemas
from pepladder_api.context import Caller, CallerDep, Context, ContextDep
from pepladder_api.findings import Findings, Table, findings_of
from pepladder_api.pooling import MAX_JOBS, distinct_jobs, pooling_warnings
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
    max_q: float = Field(1, ge=0, le=1, description="Of the protein's `variants`.")


class ModificationQuery(JobsQuery):
    max_q: float = Field(0.05, ge=0, le=1, description="Of the spectra that count.")


class Run(schemas.Answer):
    job: str
    file: str = Field(description="Its name in these jobs' joint lists and exports.")


class Runs(schemas.Answer):
    runs: list[Run]
    warnings: list[str] = Field(description="Such as that they had different FASTA files.")


class Passing(schemas.Answer):
    passing_1_percent: int
    passing_5_percent: int


class Counts(schemas.Answer):
    spectra: Passing
    peptides: Passing
    proteins: Passing | None = Field(description="Null without a FASTA.")


class Listing(schemas.Answer):
    items: list[dict[str, Any]] = Field(
        description="With the columns of the export of that name, and `runs`."
    )
    total: int


class Coverage(schemas.Answer):
    protein: dict[str, Any]
    sequence: str
    peptides: list[dict[str, Any]] = Field(description="Each with its `start`, from 1.")


@router.get("/runs")
def list_runs(
    context: ContextDep, caller: CallerDep, wanted: Annotated[JobsQuery, Query()]
) -> Runs:
    """What to know before taking these jobs together."""
    jobs = distinct_jobs(context.store, wanted.job, caller.sees)
    runs = [Run(job=job.id, file=job.file) for job in jobs]
    return Runs(runs=runs, warnings=pooling_warnings(context.store, jobs))


@router.get("/counts")
def get_counts(
    context: ContextDep, caller: CallerDep, wanted: Annotated[JobsQuery, Query()]
) -> Counts:
    """What passes at 1% and at 5% estimated error."""
    jobs = distinct_jobs(context.store, wanted.job, caller.sees)
    findings = findings_of(context.store, jobs)
    has_proteins = any(job.settings.protein_files for job in jobs)
    return Counts(
        spectra=Passing(
            passing_1_percent=sum(job.passing_1_percent for job in jobs),
            passing_5_percent=sum(job.passing_5_percent for job in jobs),
        ),
        peptides=Passing(**passing(findings.listed)),
        proteins=Passing(**passing(findings.groups)) if has_proteins else None,
    )


@router.get("/modifications")
def list_modifications(
    context: ContextDep, caller: CallerDep, wanted: Annotated[ModificationQuery, Query()]
) -> Listing:
    """The one on most peptides comes first."""
    records = wanted.findings(context, caller).modifications(wanted.max_q)
    return Listing(items=records, total=len(records))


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
        findings.peptide_record(each) | {"start": start + 1} for each, start in group.coverings
    ]
    protein = protein_view(group, RowFilter(wanted.max_q), findings.surveys)
    return Coverage(protein=protein, sequence=group.sequence, peptides=peptides)


def _page(table: Table, wanted: PeptideQuery | ProteinQuery, match: str | None = None) -> Listing:
    found = table.find(wanted.sort, wanted.max_q, wanted.q, match)
    page = found[wanted.offset : wanted.offset + wanted.limit].tolist()
    records = [table.record(at, RowFilter(max_q=wanted.max_q)) for at in page]
    return Listing(items=records, total=len(found))
