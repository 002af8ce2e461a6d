"""`pepladder submit`, `rerun`, `results`, `cancel` and `delete`."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pepladder import InputError, PepladderError
from pepladder.readers.sniff import HEAD_BYTES, sniff
from pepladder.readers.source import Source
from pepladder.writers.export_formats import RowFilter, export_format, require_proteins
from pepladder.writers.output import STANDARD_OUTPUT, check_output, is_stream
from pepladder_cli.commands import remote
from pepladder_cli.commands.options import Export, Output, argument, with_export, with_settings
from pepladder_cli.commands.remote import BRIEF_SECONDS, PATIENT_SECONDS, Priority, say, with_client
from pepladder_cli.commands.written import remark_on_name, written

if TYPE_CHECKING:
    from pepladder.settings import Settings
    from pepladder_cli.client import Client, Job

JobIds = Annotated[list[str], argument("JOB")]
Wait = Annotated[bool, typer.Option("--wait", help="Wait for the end, with a progress bar.")]
Destination = Annotated[
    Path | None,
    typer.Option(
        "--output",
        "-o",
        metavar="OUT",
        readable=False,
        help="Wait, then write all rows here; its extension picks the format.",
    ),
]
Name = Annotated[
    str, typer.Option("--name", metavar="TEXT", help="For lists and search.", show_default=False)
]


@with_client(PATIENT_SECONDS)
@with_settings
@with_export
def submit(
    files: Annotated[list[Path], argument("FILE", readable=False)],
    client: "Client",
    settings: "Settings",
    export: Export,
    wait: Wait = False,
    output: Destination = None,
    name: Name = "",
    priority: Priority = 0,
) -> None:
    """Send files to the service, and print an id for each job.

    A FILE is Thermo .raw, MGF, mzML, mzXML, MS2, DTA or PKL, plain or gzipped.
    """
    _check_export(export, output, files)
    require_proteins(export.format_for(output), bool(settings.protein_files))
    _check_files(files)
    client.check_settings(settings)
    remote.say_where_fastas_go(settings)

    def send(path: Path) -> "Job":
        label = f"{name}/{path.name}" if name and len(files) > 1 else name
        with remote.transfer_bar(f"Sending {path.name}", path.stat().st_size) as show:
            return client.submit(path, settings, name=label, priority=priority, on_progress=show)

    _see_through(client, map(send, files), export, wait, output)


@with_client(PATIENT_SECONDS)
@with_settings
@with_export
def rerun(
    job_id: Annotated[str, argument("JOB")],
    client: "Client",
    settings: "Settings",
    export: Export,
    wait: Wait = False,
    output: Destination = None,
    name: Name = "",
    priority: Priority = 0,
) -> None:
    """Sequence a job's spectra again, with no upload.

    Prints the new job's id. Settings that you do not give stay as JOB was submitted.
    """
    _check_export(export, output, [])
    job = client.rerun(job_id, settings, name=name, priority=priority)
    remote.say_where_fastas_go(settings)
    _see_through(client, [job], export, wait, output)


def _see_through(
    client: "Client", arriving: "Iterable[Job]", export: Export, wait: bool, output: Path | None
) -> None:
    jobs = []
    try:
        for job in arriving:
            jobs.append(job)
            typer.echo(job.id, err=output is not None and is_stream(output))
        if not (wait or output):
            return
        jobs = [remote.follow(client, job.id) for job in jobs]
    except KeyboardInterrupt:
        if ids := " ".join(job.id for job in jobs):
            say("What was submitted goes on in the service. To fetch it, or to stop it:")
            say(f"  pepladder results --wait {ids}")
            say(f"  pepladder cancel {ids}")
        raise
    if output and (succeeded := [job for job in jobs if job.state == "succeeded"]):
        _download(client, succeeded, export, output, partial=False)
    remote.fail_with(job.problem for job in jobs)


def _check_export(export: Export, output: Path | None, files: list[Path]) -> None:
    if output:
        check_output(output, files)
        export.format_for(output)
        remark_on_name(output, export)
    elif export != Export(None, RowFilter()):
        raise PepladderError("--format, --max-q and --min-confidence need -o OUT")


def _check_files(files: list[Path]) -> None:
    for path in files:
        if not _holds_spectra(path):
            from pepladder.readers.reading import check_file  # loads numpy

            check_file(path)  # words the refusal


def _holds_spectra(path: Path) -> bool:
    with suppress(InputError, OSError):
        if path.is_file():
            with path.open("rb") as file:
                return bool(sniff(Source(file).head(HEAD_BYTES), path.name))
    return False


@with_client(PATIENT_SECONDS)
@with_export
def results(
    job_ids: JobIds,
    client: "Client",
    export: Export,
    output: Output = None,
    wait: Wait = False,
    partial: Annotated[
        bool, typer.Option("--partial", help="Take the rows of a job that has not succeeded.")
    ] = False,
) -> None:
    """Fetch the rows of one job, or of several into one file.

    A JOB is an id, or its first six characters or more.
    """
    output = output or STANDARD_OUTPUT
    check_output(output)
    export.format_for(output)
    remark_on_name(output, export)
    jobs = [remote.follow(client, each) if wait else client.job(each) for each in job_ids]
    if not partial:
        remote.fail_with(_not_ready(job) for job in jobs)
    _download(client, jobs, export, output, partial)
    for job in jobs:
        if not job.is_finished:
            say(f"job {job.id} is still {job.state}: these are only its rows so far")
    remote.fail_with(job.problem for job in jobs)


def _not_ready(job: "Job") -> str | None:
    if job.state == "succeeded":
        return None
    if not job.is_finished:
        return f"job {job.id} is still {job.state}; add --wait, or --partial for its rows so far"
    return f"{job.problem}; --partial gives the rows that it has" if job.done else job.problem


def _download(
    client: "Client", jobs: "list[Job]", export: Export, output: Path, partial: bool
) -> None:
    def fetch(on_progress: Callable[[int], None] | None) -> None:
        client.download(
            [job.id for job in jobs],
            output,
            format=export.format_for(output),
            max_q=export.row_filter.max_q,
            min_confidence=export.row_filter.min_confidence,
            partial=partial,
            on_progress=on_progress,
        )

    for line in remote.pooling_remarks(client, jobs):
        say(line)
    if is_stream(output):  # a bar would be drawn through the rows
        fetch(None)
        return
    with remote.transfer_bar(f"Fetching {output.name}", None) as show:
        fetch(show)
    for line in written(output, export_format(export.format_for(output))).splitlines():
        say(line)


@with_client(BRIEF_SECONDS)
def cancel(job_ids: JobIds, client: "Client") -> None:
    """Stop jobs, and keep the rows that they have."""
    for job in map(client.cancel, job_ids):
        outcome = "cancelled" if job.state == "cancelled" else f"had already {job.state}"
        say(f"job {job.id} {outcome}: {remote.progress_text(job)}")


@with_client(BRIEF_SECONDS)
def delete(job_ids: JobIds, client: "Client") -> None:
    """Stop jobs, and remove their spectra and rows from the service."""
    for job_id in job_ids:
        client.delete(job_id)
        say(f"job {job_id} deleted")
