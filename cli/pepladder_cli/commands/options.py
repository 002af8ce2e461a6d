"""Groups of flags that several commands share.

    @with_settings
    @with_export
    def command(files: ..., settings: "Settings", export: Export, output: Output = None): ...

Each decorator shows Typer its flags in place of the one parameter, and passes the value built
from them.
"""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pepladder.writers.export_formats import (
    EXPORT_FORMATS,
    RowFilter,
    export_format,
    format_for_path,
)
from pepladder.writers.output import is_stream

if TYPE_CHECKING:
    from pepladder.results.survey import Survey
    from pepladder.settings import Settings
    from pepladder_cli.client import Job

Command = Callable[..., None]

Output = Annotated[
    Path | None,
    typer.Option(
        "--output",
        "-o",
        metavar="OUT",
        readable=False,
        help="The file to write; its extension picks the format. Default: standard output.",
    ),
]


def argument(name: str, **checks: Any) -> Any:
    """Shown in the usage line only, as Typer's list of arguments spells out Python types.

    The command's docstring explains it.
    """
    return typer.Argument(metavar=name, hidden=True, **checks)


def flag_group(
    name: str, build: Callable[..., object], without: tuple[str, ...] = ()
) -> Callable[[Command], Command]:
    """Make a decorator that stands the parameters of `build` in for the parameter `name`."""
    flags = [
        flag.replace(kind=flag.KEYWORD_ONLY)
        for flag in inspect.signature(build).parameters.values()
        if flag.name not in without
    ]

    def decorate(command: Command) -> Command:
        @wraps(command)
        def run(**values: Any) -> None:
            built = build(**{flag.name: values.pop(flag.name) for flag in flags})
            command(**values, **{name: built})

        own = [each for each in inspect.signature(command).parameters.values() if each.name != name]
        run.__signature__ = inspect.Signature(own + flags)  # type: ignore[attr-defined]
        run.__annotations__ = {each.name: each.annotation for each in own + flags}
        return run

    return decorate


def _option(metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, show_default=False)


def build_settings(
    settings_file: Annotated[
        Path | None, _option("FILE.toml", "Read settings from a file; flags win.", "--settings")
    ] = None,
    instrument: Annotated[
        str | None,
        _option("NAME", "auto (default), hcd, tof or cid: picks the model and the tolerances."),
    ] = None,
    fragment_tol: Annotated[
        str | None, _option("TOL", "Such as 20ppm or 0.02Da. Default: by instrument.")
    ] = None,
    precursor_tol: Annotated[
        str | None, _option("TOL", "Such as 20ppm or 0.02Da. Default: by instrument.")
    ] = None,
    enzyme: Annotated[
        str | None,
        _option(
            "NAME",
            "auto (default), trypsin, lysc, argc, gluc, chymotrypsin, elastase, pepsin, aspn, "
            "lysn, thermolysin, none, or your own, as in after:KR or before:DE. "
            "A prior, never a filter.",
        ),
    ] = None,
    fixed_mod: Annotated[
        list[str] | None,
        _option(
            "MOD",
            "Such as TMT6plex@N-term, +8.0142@K or none. Repeatable; "
            "name all that you want. Default: auto, from the run.",
        ),
    ] = None,
    variable_mod: Annotated[
        list[str] | None,
        _option(
            "MOD",
            "Such as Phospho@STY or none. Repeatable; name all that you want. "
            "Default: auto, Oxidation@M and what is common in the run.",
        ),
    ] = None,
    open_mod: Annotated[
        bool | None,
        typer.Option(
            "--open-mod/--no-open-mod",
            help="Also look for one modification of unknown mass.",
            show_default=False,
        ),
    ] = None,
    method: Annotated[
        str | None,
        _option("NAME", "auto (default), scored, or exact: the feasible-path solver on all peaks."),
    ] = None,
    top: Annotated[int | None, _option("N", "Candidates per spectrum. Default: 1.")] = None,
    model: Annotated[
        str | None,
        _option("MODEL", "A model of your own: its file, or its name in the service.", "--model"),
    ] = None,
    effort: Annotated[
        str | None,
        _option("NAME", "fast, normal (default) or thorough: time against recall."),
    ] = None,
    recalibrate: Annotated[
        bool | None,
        typer.Option(
            "--recalibrate/--no-recalibrate",
            help="Correct the run's mass errors (default), or leave the masses as recorded.",
            show_default=False,
        ),
    ] = None,
    fasta: Annotated[
        list[str] | None,
        _option(
            "FILE", "Proteins to look the peptides up in, or their name in the service. Repeatable."
        ),
    ] = None,
    contaminants: Annotated[
        list[str] | None,
        _option(
            "FILE",
            "Proteins to look up and flag as contaminants, or their name in the service. "
            "Repeatable; none turns down a service's default list.",
        ),
    ] = None,
    chimeric: Annotated[
        bool | None,
        typer.Option(
            "--chimeric/--no-chimeric",
            help="Also look for a second peptide that was isolated along with the chosen one.",
            show_default=False,
        ),
    ] = None,
    consensus: Annotated[
        bool | None,
        typer.Option(
            "--consensus/--no-consensus",
            help="Read the repeats of a peptide together (default), or each spectrum alone.",
            show_default=False,
        ),
    ] = None,
) -> "Settings":
    given = {name: value for name, value in locals().items() if value not in (None, [])}
    from pepladder.settings import Settings

    if given.pop("settings_file", None) and settings_file:
        from pepladder.readers.settings_file import read_settings_file

        given = read_settings_file(settings_file) | given
    return Settings(**given)


def survey_lines(survey: "Survey | Job") -> list[str]:
    return [*survey.findings, *(f"Warning: {line}" for line in survey.warnings)]


@dataclass(frozen=True, slots=True)
class Export:
    format_name: str | None
    row_filter: RowFilter

    def format_for(self, output: Path | None) -> str:
        """`--format` wins, then the file's extension. Standard output gets TSV."""
        if self.format_name:
            return self.format_name
        return "tsv" if output is None or is_stream(output) else format_for_path(output).name


def build_export(
    format_name: Annotated[
        str | None, _option("NAME", f"One of {', '.join(EXPORT_FORMATS)}.", "--format")
    ] = None,
    max_q: Annotated[
        float | None, _option("Q", "Keep only what is within this error rate, such as 0.05.")
    ] = None,
    min_confidence: Annotated[
        float | None, _option("P", "Keep only peptides at least this likely, such as 0.9.")
    ] = None,
) -> Export:
    name = export_format(format_name).name if format_name is not None else None
    return Export(name, RowFilter(max_q, min_confidence))


with_settings = flag_group("settings", build_settings)
with_export = flag_group("export", build_export)
