"""What the commands that talk to a service share: their flags, and what they tell the user."""

import re
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pepladder import PepladderError
from pepladder_cli.commands.options import Command, flag_group, survey_lines
from pepladder_cli.commands.written import passing_line

if TYPE_CHECKING:
    from rich.progress import Progress, ProgressColumn

    from pepladder.settings import Settings
    from pepladder_cli.client import Client, Job

PATIENT_SECONDS = 300  # where giving up would waste work
BRIEF_SECONDS = 3  # where someone waits for an answer

Priority = Annotated[
    int, typer.Option(min=-10, max=10, metavar="N", help="Higher goes first.", show_default=False)
]
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f]")


def with_client(retry_seconds: int) -> Callable[[Command], Command]:
    def build(
        context: typer.Context,
        url: Annotated[
            str | None,
            typer.Option(
                "--url",
                metavar="URL",
                help="The service. Default: PEPLADDER_URL, or http://127.0.0.1:8000. "
                "A token is read from PEPLADDER_TOKEN.",
            ),
        ] = None,
        retry: Annotated[
            float, typer.Option(min=0, metavar="SECONDS", help="How long to wait out an outage.")
        ] = retry_seconds,
    ) -> "Client":
        # httpx does without its own command line, whose imports are a fifth of our start-up.
        sys.modules.setdefault("httpx._main", None)  # type: ignore[arg-type]
        from pepladder_cli.client import Client

        def on_outage(cause: str) -> None:
            say(f"{cause}; trying again for {retry:g} s")

        return context.with_resource(Client(url, retry_seconds=retry, on_outage=on_outage))

    return flag_group("client", build)


def printable(text: str) -> str:
    """Other people's file names must not steer this terminal."""
    return _CONTROL.sub("?", text)


def say(text: str) -> None:
    typer.echo(printable(text), err=True)


def print_table(header: list[str], rows: Iterable[list[str]]) -> None:
    lines = [header, *([printable(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        typer.echo("  ".join(map(str.ljust, line, widths)).rstrip())


def fail_with(problems: Iterable[str | None]) -> None:
    if lines := [printable(each) for each in problems if each]:
        raise PepladderError("\n".join(lines))


def state_text(job: "Job") -> str:
    return f"{job.state} (cut short)" if job.truncated else job.state


def progress_text(job: "Job") -> str:
    has_no_rows_yet = job.progress and not job.done and not job.is_finished
    part = f"{job.progress:.0%}" if has_no_rows_yet else f"{job.done:,}"
    parts = [f"{part} of {job.total:,}{'+' if job.reading else ''} spectra"]
    if job.phase == "survey" and job.state == "running":
        parts.append("surveying")
    if job.restarts and not job.is_finished:
        parts.append("started again after an upgrade")
    if job.skipped:
        parts.append(f"{job.skipped:,} skipped")
    if job.rate:
        parts.append(f"{job.rate:,.0f}/s")
    if job.seconds_left and not job.is_finished:
        minutes, seconds = divmod(round(job.seconds_left), 60)
        parts.append(f"{minutes}:{seconds:02} left")
    if job.warnings:
        parts.append(f"{len(job.warnings)} warning{'s' * (len(job.warnings) > 1)}")
    if job.waiting_reason:
        parts.append(f"waits: {job.waiting_reason}")
    return ", ".join(parts)


def survey_report(job: "Job") -> list[str]:
    lines = survey_lines(job)
    return [f"{job.file}:", *(f"  {line}" for line in lines)] if lines else []


@contextmanager
def transfer_bar(label: str, size: int | None) -> Iterator[Callable[[int], None]]:
    from rich.progress import DownloadColumn, TransferSpeedColumn

    with _bar(DownloadColumn(), TransferSpeedColumn()) as bar:
        task = bar.add_task(printable(label), total=size)
        yield lambda done: bar.update(task, completed=done)


def follow(client: "Client", job_id: str) -> "Job":
    """Wait for a job behind a progress bar, and say so if nothing is working on it."""
    from rich.progress import TextColumn

    checked, done, warned = time.monotonic(), 0.0, None
    told: list[str] = []

    def show(job: "Job") -> None:
        nonlocal checked, done, warned, told
        if (lines := survey_report(job)) != told:  # early, so that a warning can save a long wait
            told = lines
            for line in lines:
                bar.console.out(printable(line), highlight=False)
        text = progress_text(job) if job.total else job.state
        label = printable(job.file)
        work = job.done if job.progress is None else job.progress * job.total
        bar.update(task, description=label, total=job.total or None, completed=work, text=text)
        if time.monotonic() - checked < 10 or job.is_finished:
            return
        if work == done and (hindrance := _hindrance(client, job)) not in (None, warned):
            warned = hindrance
            say(f"{job.file} waits: {hindrance}")
        elif work != done and bar.disable:
            say(f"{job.file}: {text}")
        checked, done = time.monotonic(), work

    with _bar(TextColumn("{task.fields[text]}", markup=False)) as bar:
        task = bar.add_task("", total=None, text="")
        job = client.wait(job_id, show)
    say(f"{job.file}: {state_text(job)}, {progress_text(job)}")
    for line in count_lines(client, job):
        say(f"{job.file}: {line}")
    return job


def count_lines(client: "Client", job: "Job") -> list[str]:
    """Peptides and proteins take the service a pass over the rows, so they wait for the end."""
    from pepladder_cli.client import ServiceError

    if not job.done or job.passing_1_percent is None or job.passing_5_percent is None:
        return []
    lines = [passing_line("spectra", job.passing_1_percent, job.passing_5_percent)]
    with suppress(ServiceError):  # an earlier release's service does not count them
        counts = client.counts([job.id]) if job.is_finished else {}
        lines += [
            passing_line(name, each["passing_1_percent"], each["passing_5_percent"])
            for name in ("peptides", "proteins")
            if (each := counts.get(name))
        ]
    return lines


def pooling_remarks(client: "Client", jobs: "list[Job]") -> list[str]:
    from pepladder_cli.client import ServiceError

    if len(jobs) == 1:
        return []
    try:
        pooled = client.runs([job.id for job in jobs])
    except ServiceError as error:
        if error.status != 404:  # as from an earlier release's service
            raise
        return []
    renamed = (
        run for run, job in zip(pooled["runs"], jobs, strict=True) if run["file"] != job.file
    )
    return [
        *(f"job {run['job']} shares its file's name, so it is {run['file']}" for run in renamed),
        *(f"Warning: {line}" for line in pooled["warnings"]),
    ]


def _hindrance(client: "Client", job: "Job") -> str | None:
    return job.waiting_reason if client.health()["broker"] else "the broker is down"


def _bar(*columns: "ProgressColumn") -> "Progress":
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn

    console = Console(stderr=True)
    return Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        *columns,
        console=console,
        transient=True,
        redirect_stdout=False,
        disable=not console.is_interactive,
    )


def say_where_fastas_go(settings: "Settings") -> None:
    if files := [Path(each).name for each in settings.protein_files if Path(each).is_file()]:
        say(
            f"The service keeps {', '.join(files)} for you and your groups, until the last job "
            "that uses it is deleted; see `pepladder fasta list`."
        )
