"""`pepladder status`: how jobs stand, and finding them."""

import json
from dataclasses import asdict
from datetime import datetime
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pepladder import PepladderError
from pepladder_cli.commands import remote
from pepladder_cli.commands.options import argument

if TYPE_CHECKING:
    from pepladder_cli.client import Client, Job

_SHORT_ID = 8


def _date(text: str) -> Any:
    return typer.Option(metavar="DATE", formats=["%Y-%m-%d", "%Y-%m-%d %H:%M"], help=text)


@remote.with_client(remote.BRIEF_SECONDS)
def status(
    client: "Client",
    job_ids: Annotated[list[str] | None, argument("JOB")] = None,
    search: Annotated[
        str | None, typer.Option(metavar="TEXT", help="Words of the name, file or owner.")
    ] = None,
    owner: Annotated[str | None, typer.Option(metavar="NAME", help="Only this token's.")] = None,
    since: Annotated[datetime | None, _date("Submitted on or after, such as 2026-03-01.")] = None,
    before: Annotated[datetime | None, _date("Submitted before.")] = None,
    limit: Annotated[int, typer.Option(min=1, max=1000, metavar="N", help="Jobs to list.")] = 50,
    as_json: Annotated[bool, typer.Option("--json", help="One JSON object a job.")] = False,
) -> None:
    """Show how the named jobs stand, or else list the newest.

    Exits with 1 if a named one failed, was cancelled or is cut short.
    """
    is_search = bool(search or owner or since or before)
    if job_ids and is_search:
        raise PepladderError("either name jobs, or search for them")
    if job_ids:
        jobs = [client.job(job_id) for job_id in job_ids]
    else:
        jobs = client.jobs(limit, search=search or "", owner=owner, since=since, before=before)
    if as_json:
        for job in jobs:
            typer.echo(json.dumps(asdict(job)))
    elif jobs:
        _print_jobs(jobs, is_detailed=bool(job_ids))
        for job in jobs if job_ids else ():
            _print_details(client, job)
    else:
        remote.say("No job matches." if is_search else "There are no jobs.")
    if job_ids:
        remote.fail_with(job.problem for job in jobs)


def _print_jobs(jobs: "list[Job]", is_detailed: bool) -> None:
    columns = {
        "JOB": [job.id if is_detailed else job.id[:_SHORT_ID] for job in jobs],
        "STATE": [remote.state_text(job) for job in jobs],
        "NAME": [job.name or job.file for job in jobs],
        "PROGRESS": [remote.progress_text(job) for job in jobs],
        "SPECTRA AT 5% ERROR": [
            f"{job.passing_5_percent or 0:,}" if job.done else "" for job in jobs
        ],
        "OWNER": [job.owner for job in jobs],
        "SUBMITTED": [_local(job.created_at) for job in jobs],
        "EXPIRES": [_local(job.expires_at) for job in jobs],
    }
    filled = {title: cells for title, cells in columns.items() if any(cells)}
    remote.print_table(list(filled), map(list, zip(*filled.values(), strict=True)))


def _print_details(client: "Client", job: "Job") -> None:
    heading = remote.survey_report(job) or [f"{job.file}:"]
    lines = [*heading, *(f"  {line}" for line in remote.count_lines(client, job))]
    for line in lines if len(lines) > 1 else ():
        typer.echo(remote.printable(line))


def _local(time: str | None) -> str:
    return f"{datetime.fromisoformat(time).astimezone():%Y-%m-%d %H:%M}" if time else ""
