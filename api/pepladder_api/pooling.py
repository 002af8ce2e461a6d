"""Several jobs taken together, as the runs of one sample."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from pepladder.results.rows import Row
from pepladder_api.problems import field_problem
from pepladder_models.records import Job
from pepladder_models.store import Store

MAX_JOBS = 1000  # of one export or list

_SHORT_ID = 8


def distinct_jobs(store: Store, job_ids: Sequence[str], viewer: str | None) -> list[Job]:
    """Where jobs share a `file`, each gets its own name after it, or else its id."""
    jobs = [store.jobs.get(job_id, viewer) for job_id in job_ids]
    if len({job.id for job in jobs}) < len(jobs):
        raise field_problem("job", "one is given twice")
    files = Counter(job.file for job in jobs)
    names = Counter((job.file, job.name) for job in jobs)

    def told_apart(job: Job) -> str:
        has_own_name = job.name != job.file and names[job.file, job.name] == 1
        label = job.name.removesuffix(f"/{job.file}") if has_own_name else job.id[:_SHORT_ID]
        return job.file if files[job.file] == 1 else f"{job.file} ({label})"

    labels = list(map(told_apart, jobs))
    if len(set(labels)) < len(jobs):  # a file may be named like another job's label
        labels = [f"{job.file} ({job.id})" for job in jobs]
    return [replace(job, file=label) for job, label in zip(jobs, labels, strict=True)]


def pooled_rows(store: Store, jobs: Sequence[Job]) -> Iterator[Row]:
    for job in jobs:
        for row in store.results.stream(job.id, job.restarts):
            yield row if row.file == job.file else row._replace(file=job.file)


def pooling_warnings(store: Store, jobs: Sequence[Job]) -> list[str]:
    """What makes these jobs' joint lists other than they seem."""
    by_source, by_digest = defaultdict(list), defaultdict(list)
    for job in jobs:
        by_source[job.source_id].append(job.file)
        if survey := store.results.survey(job.id):
            by_digest[survey.proteins and survey.proteins.digest].append(job)
    lines = [
        f"{' and '.join(files)} are the same spectra, which the totals count more than once"
        for files in by_source.values()
        if len(files) > 1
    ]
    if len(by_digest) > 1:
        kinds = "; ".join(
            ", ".join(job.file for job in own)
            + f" had {' + '.join(own[0].settings.protein_files) or 'none'}"
            for own in by_digest.values()
        )
        lines.append(
            "these jobs had different FASTA files, so a peptide may be matched in one run "
            f"and novel or missed in another: {kinds}"
        )
    return lines
