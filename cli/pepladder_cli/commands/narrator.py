"""What `pepladder sequence` tells the user, all on standard error."""

import time
from collections.abc import Iterable, Iterator
from contextlib import nullcontext
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

from pepladder.inference.counts import passing
from pepladder.inference.peptides import list_peptides
from pepladder.inference.protein_groups import group_proteins
from pepladder.inference.psm_fdr import QValuesByList
from pepladder.results.rows import LISTS, Row
from pepladder.runs.local import FileResult, InputFile, LocalRun
from pepladder.writers.export_formats import RowFilter, export_format
from pepladder.writers.output import STANDARD_OUTPUT
from pepladder_cli.commands.options import survey_lines
from pepladder_cli.commands.written import passing_line, written

_REDRAW_SECONDS = 0.1
_LOG_SECONDS = 30.0  # between progress lines where there is no terminal
_TITLES = {"exact": "exact matches", "variant": "variants", "none": "in no protein"}
_SECOND_TITLES = {match: f"second peptides, {title}" for match, title in _TITLES.items()}
_SECOND_TITLES[""] = "second peptides"
_TABLE_FORMATS = ("tsv", "csv", "json", "jsonl")


class Narrator:
    def __init__(self) -> None:
        self._console = Console(stderr=True, markup=False, highlight=False, emoji=False)
        self._rows = 0
        self._peptides = 0

    def follow(self, run: LocalRun, file: InputFile) -> FileResult:
        """Sequence one file, showing its survey, its progress and then its summary."""
        is_live = self._console.is_interactive
        started = shown = surveyed = time.monotonic()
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

        def is_due() -> bool:
            nonlocal shown
            if time.monotonic() - shown < (_REDRAW_SECONDS if is_live else _LOG_SECONDS):
                return False
            shown = time.monotonic()
            return True

        def draw(done: int, total: int, text: str) -> None:
            bar.update(task, completed=done, total=total, description=text, refresh=is_live)
            if not is_live:
                self._say(f"  {done / total:.0%}, {text}")

        def show_reading(position: int) -> None:
            if is_due():
                draw(position, file.size, f"reading {file.name}")

        def show(result: FileResult) -> None:
            nonlocal surveyed
            if not result.work:
                self._say(f"{file.name}: " + "\n  ".join(survey_lines(result.survey)))
                surveyed = time.monotonic()
                bar.reset(task, total=result.total, description="")
            elif is_due():
                rate = result.work / (time.monotonic() - surveyed)
                draw(round(result.work), result.total, f"{rate:,.0f} spectra/s")

        with bar if is_live else nullcontext():
            result = run.sequence(file, show, show_reading)
        self._summarise(result, time.monotonic() - started)
        if result.sequenced:
            self._count(run, result)
        return result

    def counted(self, rows: Iterable[Row], wanted: RowFilter) -> Iterator[Row]:
        for row in rows:
            if wanted.keeps(row):
                self._rows += 1
                self._peptides += row.status == "sequenced"
            yield row

    def written(self, output: Path, format_name: str) -> None:
        if output != STANDARD_OUTPUT:
            count = self._rows if format_name in _TABLE_FORMATS else self._peptides
            self._say(written(output, export_format(format_name), count))

    def _summarise(self, result: FileResult, seconds: float) -> None:
        sequenced = result.sequenced
        noun = "spectrum" if result.spectra == 1 else "spectra"
        self._say(
            f"  {result.spectra:,} {noun} in {seconds:.1f} s: "
            f"{sequenced:,} sequenced, {result.skipped.total():,} skipped"
        )
        for cause, count in result.skipped.most_common():
            self._say(f"  {count:>9,} {cause}")

    def _count(self, run: LocalRun, result: FileResult) -> None:
        lists = sorted(QValuesByList.of(result.confidences).lists.items())
        few, more = (sum(each.passing(q) for _, each in lists) for q in (0.01, 0.05))
        self._say(f"  {passing_line('spectra', few, more)}")
        for place, each in lists:
            match, component = LISTS[place]
            if title := (_TITLES if component == 1 else _SECOND_TITLES).get(match):
                self._say(f"    {passing_line(title, each.passing(0.01), each.passing(0.05))}")
        info, peptides = result.info, list_peptides(run.rows(result))
        self._say(f"  {passing_line('peptides', *passing(peptides).values())}")
        if info.proteins:
            enzymes = {info.file: info.settings.enzyme}
            groups = group_proteins(peptides, {info.file: info.proteins}, enzymes)
            self._say(f"  {passing_line('proteins', *passing(groups).values())}")

    def _say(self, text: str) -> None:
        self._console.print(text, soft_wrap=True)
