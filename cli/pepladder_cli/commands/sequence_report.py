"""What `pepladder sequence` tells the user, all on standard error."""

import time
from collections.abc import Iterable, Iterator
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

from pepladder.results.export_formats import export_format
from pepladder.results.output import STANDARD_OUTPUT
from pepladder.results.qvalues import QValues
from pepladder.results.rows import Row
from pepladder.runs.local import FileResult, InputFile, LocalRun
from pepladder.settings import Settings
from pepladder_cli.commands.options import describe_choice

_REDRAW_SECONDS = 0.1
_LOG_SECONDS = 30.0  # between progress lines where there is no terminal
_TABLE_FORMATS = ("tsv", "csv", "json", "jsonl")


class Report:
    def __init__(self, settings: Settings) -> None:
        self._given = settings.model_dump()
        self._console = Console(stderr=True, markup=False, highlight=False, emoji=False)
        self._rows = 0
        self._peptides = 0

    def follow(self, run: LocalRun, file: InputFile) -> FileResult:
        """Sequence one file, showing its settings, its progress and then its summary."""
        is_live = self._console.is_interactive
        started = shown = time.monotonic()
        # Redrawn from here, not from a thread: the pool may fork at any time.
        bar = Progress(
            BarColumn(),
            TaskProgressColumn(),
            TextColumn("{task.description}"),
            TimeRemainingColumn(),
            console=self._console,
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        task = bar.add_task("", total=file.size)

        def show(result: FileResult) -> None:
            nonlocal shown
            now = time.monotonic()
            if not result.bytes_done:
                choice = describe_choice(self._given, result.info.settings.model_dump())
                self._say(f"{file.name}: {choice}")
            elif now - shown >= (_REDRAW_SECONDS if is_live else _LOG_SECONDS):
                shown = now
                done = f"{result.spectra:,} spectra, {result.spectra / (now - started):,.0f}/s"
                bar.update(task, completed=result.bytes_done, description=done, refresh=is_live)
                if not is_live:
                    self._say(f"  {result.bytes_done / file.size:.0%}, {done}")

        if is_live:
            with bar:
                result = run.sequence(file, show)
        else:
            result = run.sequence(file, show)
        self._summarise(result, time.monotonic() - started)
        return result

    def counted(self, rows: Iterable[Row]) -> Iterator[Row]:
        for row in rows:
            self._rows += 1
            self._peptides += row.status == "sequenced"
            yield row

    def written(self, output: Path, format_name: str) -> None:
        if output != STANDARD_OUTPUT:
            count = self._rows if format_name in _TABLE_FORMATS else self._peptides
            title = export_format(format_name).title
            self._say(f"Wrote {count:,} {'row' if count == 1 else 'rows'} to {output} ({title})")

    def _summarise(self, result: FileResult, seconds: float) -> None:
        sequenced = result.confidences.total()
        noun = "spectrum" if result.spectra == 1 else "spectra"
        self._say(
            f"  {result.spectra:,} {noun} in {seconds:.1f} s: "
            f"{sequenced:,} sequenced, {result.skipped.total():,} skipped"
        )
        for cause, count in result.skipped.most_common():
            self._say(f"  {count:>9,} {cause}")
        if sequenced:
            passing = QValues.of(result.confidences).passing
            self._say(
                f"  peptides: {passing(0.01):,} at 1% estimated error, {passing(0.05):,} at 5%"
            )

    def _say(self, text: str) -> None:
        self._console.print(text, soft_wrap=True)
