"""Each settled run is submitted exactly once, and its results are written beside the others'."""

import hashlib
import json
import math
import shutil
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from pepladder.errors import PepladderError
from pepladder.settings import Settings
from pepladder.writers.export_formats import ExportFormat, RowFilter
from pepladder_cli.client import Client, ServiceError
from pepladder_cli.watch.converter import Converter
from pepladder_cli.watch.folder import (
    SCIEX_PATTERNS,
    SPECTRUM_PATTERNS,
    Folder,
    contents,
    first_ledger_stamp,
    matches,
    stamp,
)
from pepladder_cli.watch.ledger import Entry, Ledger
from pepladder_cli.watch.outputs import STATE_FOLDER, Outputs

_FIRST_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS = 10.0, 3600.0


@dataclass(frozen=True, slots=True)
class Orders:
    settings: Settings
    priority: int
    converter: Converter | None
    output: Path
    format: ExportFormat
    row_filter: RowFilter
    is_once: bool = False  # nothing is promised for later

    def recipe(self) -> dict[str, Any]:
        """All that shapes a result, as JSON gives it back."""
        export = {"format": self.format.name, **asdict(self.row_filter)}
        return self.settings.model_dump(mode="json") | export


@dataclass(frozen=True, slots=True)
class _Setback:
    stamp: str
    pause: float
    until: float


class Watcher:
    def __init__(
        self, client: Client, folder: Folder, orders: Orders, log: Callable[[str], None]
    ) -> None:
        self.problems: dict[str, str] = {}  # of this process's runs, by name
        self._client = client
        self._folder = folder
        self._orders = orders
        self._log = log
        self._ledger = Ledger(orders.output / STATE_FOLDER / "ledger.json")
        self._setbacks: dict[str, _Setback] = {}
        self._left_by_converter: dict[str, str] = {}  # stamps, by name

    def other_recipes(self) -> str | None:
        """Redoing them unasked would replace one project's results by the next one's settings."""
        wanted, names, changes = self._orders.recipe(), [], set()
        for name, entry in self._ledger.entries.items():
            then = entry.recipe or {}
            if differing := {key for key in then.keys() & wanted if then[key] != wanted[key]}:
                names.append(name)
                changes |= differing
        if not names:
            return None
        which = names[0] if len(names) == 1 else f"{len(names)} runs, such as {names[0]},"
        return (
            f"{which} had other settings ({', '.join(sorted(changes))}), and earlier results are "
            "not redone; to redo one, touch its run, or for all name another output folder"
        )

    def step(self) -> bool:
        """Do what can be done now, and say whether a run is still settling or being sequenced.

        Raises ServiceError for an outage or a bad token, which are no run's fault.
        """
        is_busy, marks = False, self._folder.scan()
        for name, mark in marks.items():
            if self._is_submitted(name, mark) or self._is_set_back(name, mark):
                continue
            if self._folder.is_settled(name):
                self._attempt(name, mark, partial(self._submit, name, mark))
            is_busy = True
        for name, entry in self._ledger.entries.items():
            # The rows of a run as it was must not take the place of a bad rewrite's note.
            is_set_back = any(
                self._is_set_back(name, each) for each in (entry.stamp, marks.get(name))
            )
            if not (entry.is_closed or is_set_back):
                self._attempt(name, entry.stamp, partial(self._collect, name, entry))
                is_busy = True
        return is_busy

    def _is_submitted(self, name: str, mark: str) -> bool:
        entry, run = self._ledger.entries.get(name), self._folder.root / name
        if entry is None:
            return False
        if entry.is_closed and not entry.had_converter and self._needs_converter(run):
            return entry.stamp == mark and not self._outputs(name).note.exists()  # a refusal
        if entry.recipe is None and matches(run, SCIEX_PATTERNS):
            with suppress(OSError):
                mark = first_ledger_stamp(run)
        return entry.stamp == mark

    def _needs_converter(self, run: Path) -> bool:
        """Where there is one, it gets Thermo's files too."""
        return self._orders.converter is not None and not matches(run, SPECTRUM_PATTERNS)

    def _attempt(self, name: str, mark: str, action: Callable[[], None]) -> None:
        """One run's trouble must not hold up the others."""
        try:
            action()
        except (PepladderError, OSError) as error:
            if isinstance(error, ServiceError) and error.status in (401, 403):
                raise
            if isinstance(error, ServiceError) and error.is_outage:
                self._client.health()  # raises too, unless only this run fails, as at a proxy
            before = self._setbacks.get(name)
            pause = 2 * before.pause if before and before.stamp == mark else _FIRST_PAUSE_SECONDS
            mark = self._left_by_converter.pop(name, mark)
            pause = min(pause, _LONGEST_PAUSE_SECONDS)
            if isinstance(error, ServiceError) and "file" in error.fields:
                pause = math.inf  # only another file can get another answer
            self._setbacks[name] = _Setback(mark, pause, time.monotonic() + pause)
            when = "when it changes" if pause == math.inf else f"in {pause:.0f} s"
            outlook = "" if self._orders.is_once else f"; it is tried again {when}"
            self._report(name, f"{error}{outlook}")

    def _is_set_back(self, name: str, mark: str | None) -> bool:
        setback = self._setbacks.get(name)
        return setback is not None and setback.stamp == mark and time.monotonic() < setback.until

    def _submit(self, name: str, mark: str) -> None:
        run, converter = self._folder.root / name, self._orders.converter
        # A conversion is kept until its job is in the ledger, as a second one may differ.
        conversions = self._orders.output / STATE_FOLDER / _digest(name)[:16]
        files = [run]
        if converter and self._needs_converter(run):
            files, mark = self._convert(converter, name, conversions / mark)
        keys = [self._key(name, file) for file in files]
        if not files or stamp(contents(run)) != mark:
            return
        labels = [name] if len(files) == 1 else [f"{name}/{file.name}" for file in files]
        jobs = [self._live_job(*each) for each in zip(files, labels, keys, strict=True)]
        self._ledger.record(
            name, Entry(mark, jobs, False, self._orders.recipe(), converter is not None)
        )
        self._left_by_converter.pop(name, None)
        shutil.rmtree(conversions, ignore_errors=True)
        self._log(f"{name}: submitted as job {', '.join(jobs)}")

    def _convert(self, converter: Converter, name: str, folder: Path) -> tuple[list[Path], str]:
        """The run's spectrum files and its stamp now. No files if it must settle again.

        A converter may write inside the run's folder. New files are taken for its own. A change
        to the old ones may be the instrument's, until a second conversion brings one too.
        """
        run = self._folder.root / name
        before = contents(run)
        if stamp(before) != folder.name:
            return [], folder.name
        inner = [file.name for file in before if matches(file, SPECTRUM_PATTERNS)]
        self._log(
            f"{name}: converting" + (f"; {min(inner)} inside it is not used" if inner else "")
        )
        is_second = self._left_by_converter.get(name) == folder.name
        try:
            files = converter.convert(run, folder)
        finally:
            after = contents(run)
            mark = self._left_by_converter[name] = stamp(after)
        if not (is_second or before.items() <= after.items()):
            return [], mark
        if mark != folder.name:
            folder = folder.rename(folder.with_name(mark))
        return [folder / file.name for file in files], mark

    def _live_job(self, file: Path, name: str, key: str) -> str:
        """A key may find an earlier job that is no answer now. The next key follows from that."""
        settings, priority = self._orders.settings, self._orders.priority
        while True:
            job = self._client.submit(
                file, settings, name=name, priority=priority, idempotency_key=key
            )
            is_stale = job.outdated if job.state == "succeeded" else job.is_finished
            if not is_stale:
                return job.id
            key = f"watch-{_digest(key, job.id)}"

    def _key(self, name: str, file: Path) -> str:
        """The same after a restart, so a job whose 202 was lost is not made twice."""
        with file.open("rb") as opened:
            content = hashlib.file_digest(opened, "sha256").hexdigest()
        # Every setting, as a default may mean something else to the next release.
        return f"watch-{_digest(name, file.name, content, self._orders.settings.model_dump())}"

    def _collect(self, name: str, entry: Entry) -> None:
        try:
            jobs = [self._client.job(job_id) for job_id in entry.jobs]
        except ServiceError as error:
            if error.status != 404:
                raise
            self._close(name, entry, "its job was deleted before the results were fetched")
            return
        if not all(job.is_finished for job in jobs):
            return
        orders = self._orders
        problem = "; ".join(job.problem for job in jobs if job.problem)
        outputs, path = self._outputs(name), None
        if succeeded := [job.id for job in jobs if job.state == "succeeded"]:
            path = outputs.partial if problem else outputs.whole
            outputs.prepare()
            self._client.download(
                succeeded,
                path,
                format=orders.format.name,
                max_q=orders.row_filter.max_q,
                min_confidence=orders.row_filter.min_confidence,
            )
            self._log(f"{name}: wrote {path}")
            warnings = [line for job in jobs for line in job.warnings]
            outputs.warn(warnings)
            for line in warnings:
                self._log(f"{name}: warning: {line}")
        self._close(name, entry, problem, path)

    def _close(self, name: str, entry: Entry, problem: str, written: Path | None = None) -> None:
        if problem:
            self._report(name, problem, written)
        else:
            self.problems.pop(name, None)
            self._outputs(name).clear_problem()
        self._ledger.record(name, replace(entry, is_closed=True))

    def _report(self, name: str, problem: str, written: Path | None = None) -> None:
        self.problems[name] = problem if problem.startswith(f"{name} ") else f"{name}: {problem}"
        self._log(self.problems[name])
        self._outputs(name).report(problem, written)

    def _outputs(self, name: str) -> Outputs:
        return Outputs(self._orders.output, name, self._orders.format.extension)


def _digest(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()
