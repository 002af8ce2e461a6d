"""`pepladder sequence`: files to results on this machine, with no server."""

import gc
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pepladder import InputError
from pepladder.writers.export_formats import require_proteins
from pepladder.writers.output import STANDARD_OUTPUT, check_output, write_atomically
from pepladder_cli.commands.options import Export, Output, argument, with_export, with_settings
from pepladder_cli.commands.written import remark_on_name

if TYPE_CHECKING:
    from pepladder.settings import Settings

MAX_WORKERS = 256


@with_settings
@with_export
def sequence(
    files: Annotated[list[Path], argument("FILE", readable=False)],
    settings: "Settings",
    export: Export,
    output: Output = None,
    workers: Annotated[
        int | None,
        typer.Option(min=1, max=MAX_WORKERS, metavar="N", help="Processes. Default: all cores."),
    ] = None,
) -> None:
    """Sequence files on this machine, with no server.

    A FILE is Thermo .raw, MGF, mzML, mzXML, MS2, DTA or PKL, plain or gzipped.
    """
    output = output or STANDARD_OUTPUT
    check_output(
        output, [*files, *map(Path, filter(None, [settings.model, *settings.protein_files]))]
    )
    format_name = export.format_for(output)
    require_proteins(format_name, bool(settings.protein_files))
    remark_on_name(output, export)

    gc.set_threshold(100_000)  # or scanning the imports would be a third of the start-up
    from pepladder.kernels.parallel_compile import available_cores
    from pepladder.runs.local import LocalRun
    from pepladder.runs.reporting import export_local
    from pepladder_cli.commands.narrator import Narrator

    run = LocalRun(files, settings, workers or available_cores())
    narrator = Narrator()
    with run:
        gc.freeze()
        results = [narrator.follow(run, file) for file in run.files]
        rows = narrator.counted(
            (row for each in results for row in run.rows(each)), export.row_filter
        )
        write_atomically(output, export_local(run, results, rows, format_name, export.row_filter))
    narrator.written(output, format_name)
    if errors := [str(result.error) for result in results if result.error]:
        raise InputError("\n".join(errors))
