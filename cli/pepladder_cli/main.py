"""The `pepladder` command.

Command modules import heavy libraries inside their functions, so that `--help` is quick.
"""

import sys
from typing import Annotated

import typer

from pepladder import PepladderError, __version__
from pepladder_cli.commands import api, demo, fastas, jobs, models, roles, sequence, tokens
from pepladder_cli.commands.evaluate import evaluate
from pepladder_cli.commands.status import status
from pepladder_cli.commands.train import train
from pepladder_cli.watch.command import watch

app = typer.Typer(
    name="pepladder",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)

app.command("demo")(demo.demo)
app.command("sequence")(sequence.sequence)
app.command("serve")(roles.serve)
app.command("submit")(jobs.submit)
app.command("rerun")(jobs.rerun)
app.command("status")(status)
app.command("results")(jobs.results)
app.command("cancel")(jobs.cancel)
app.command("delete")(jobs.delete)
app.command("watch")(watch)
app.command("train")(train)
app.command("evaluate")(evaluate)
app.command("api")(api.api)
app.command("worker")(roles.worker)
app.command("ingest")(roles.ingest)
app.command("monitor")(roles.monitor)
app.command("migrate")(roles.migrate)
app.command("heartbeat", hidden=True)(roles.heartbeat)
app.add_typer(tokens.app, name="token")
app.add_typer(models.app, name="model")
app.add_typer(fastas.app, name="fasta")


def _show_version(is_asked: bool) -> None:
    if is_asked:
        typer.echo(f"pepladder {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Read peptide sequences straight from tandem mass spectra."""


def shield_patterns(words: list[str]) -> list[str]:
    """On Windows, Typer expands any word that matches files, quoted or not. These match none."""
    shielded: list[str] = []
    for word in words:
        if shielded and shielded[-1] in ("--pattern", "--search"):
            shielded[-1] += f"={word}"
        else:
            shielded.append(word)
    return shielded


def main() -> None:
    sys.argv[1:] = shield_patterns(sys.argv[1:])
    try:
        app(prog_name="pepladder")
    except PepladderError as error:
        for line in str(error).splitlines():
            typer.echo(f"error: {line}", err=True)
        sys.exit(1)
    except MemoryError:
        sys.exit("error: out of memory; free some, or use fewer --workers")
