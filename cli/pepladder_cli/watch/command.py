"""`pepladder watch`."""

import signal
import time
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pepladder import PepladderError
from pepladder.readers.sniff import TIMSTOF_COMMAND
from pepladder.writers.export_formats import export_format, require_proteins
from pepladder_cli.commands import remote
from pepladder_cli.commands.options import Export, argument, with_export, with_settings
from pepladder_cli.commands.remote import say_where_fastas_go

if TYPE_CHECKING:
    from pepladder.settings import Settings
    from pepladder_cli.client import Client

_SHORTEST_SCAN_SECONDS, _LONGEST_SCAN_SECONDS = 0.2, 5.0


@remote.with_client(remote.PATIENT_SECONDS)
@with_settings
@with_export
def watch(
    folder: Annotated[Path, argument("DIR", exists=True, file_okay=False)],
    client: "Client",
    settings: "Settings",
    export: Export,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="OUT_DIR",
            file_okay=False,
            help="Where results go. Default: DIR/pepladder-results.",
        ),
    ] = None,
    settle: Annotated[
        float,
        typer.Option(min=0, metavar="SECONDS", help="How long a file must stay unchanged."),
    ] = 30,
    convert: Annotated[
        str | None,
        typer.Option(
            metavar="COMMAND",
            help='For vendor files, such as "msconvert {input} --mzML -o {output_dir}". '
            f"A timsTOF needs the flags of: {TIMSTOF_COMMAND}",
        ),
    ] = None,
    pattern: Annotated[
        list[str] | None,
        typer.Option(
            metavar="GLOB",
            help="Take only such names. Repeatable. Default: spectrum files and Thermo .raw, "
            "and with --convert other vendors' files too.",
        ),
    ] = None,
    once: Annotated[
        bool, typer.Option("--once", help="Stop when the files now there are done.")
    ] = False,
    priority: remote.Priority = 0,
) -> None:
    """Submit each run that appears in a folder, and fetch its rows."""
    from pepladder_cli.client import ServiceError
    from pepladder_cli.watch.converter import Converter
    from pepladder_cli.watch.folder import (
        SPECTRUM_PATTERNS,
        THERMO_PATTERNS,
        VENDOR_PATTERNS,
        Folder,
    )
    from pepladder_cli.watch.outputs import STATE_FOLDER
    from pepladder_cli.watch.watcher import Orders, Watcher

    folder = folder.resolve()
    output = (output or folder / "pepladder-results").resolve()
    converter = None if convert is None else Converter(convert)
    try:
        (output / STATE_FOLDER).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise PepladderError(f"cannot write to {output}: {error.strerror}") from None
    kind = export_format(export.format_for(None))
    require_proteins(kind.name, bool(settings.protein_files))
    patterns = pattern or [*SPECTRUM_PATTERNS, *(VENDOR_PATTERNS if converter else THERMO_PATTERNS)]
    orders = Orders(settings, priority, converter, output, kind, export.row_filter, once)
    runs = Folder(folder, patterns, output, settle, takes_folders=converter is not None)
    watcher = Watcher(client, runs, orders, _log)

    _log(f"watching {folder}; results go to {output}")
    if not (converter or pattern):
        vendors = Folder(folder, VENDOR_PATTERNS, output, 0).scan()
        if left := vendors.keys() - runs.scan().keys():
            _log(f"vendor files, such as {min(left)}, are left alone without --convert")
    if remark := watcher.other_recipes():
        _log(remark)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    is_checked = False
    with suppress(*([] if once else [KeyboardInterrupt])):
        while True:
            try:
                if not is_checked:
                    client.check_settings(settings)
                    say_where_fastas_go(settings)
                    is_checked = True
                if not watcher.step() and once:
                    break
            except ServiceError as error:
                if once or not error.is_outage:
                    raise
                _log(f"{error}; files wait until it is back")
            time.sleep(max(_SHORTEST_SCAN_SECONDS, min(settle / 4, _LONGEST_SCAN_SECONDS)))
        remote.fail_with(watcher.problems.values())


def _log(text: str) -> None:
    remote.say(f"{time.strftime('%Y-%m-%d %H:%M:%S')} {text}")
