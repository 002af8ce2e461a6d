"""Each settled run is submitted exactly once, and its results are written beside the others'."""

import hashlib
import json
import math
import shutil
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from pepladder.errors import PepladderError
from pepladder.results.export_formats import ExportFormat, RowFilter
from pepladder.results.output import write_atomically
from pepladder.settings import Settings
from pepladder_cli.client import Client, ServiceError
from pepladder_cli.watch.converter import Converter
from pepladder_cli.watch.folder import SPECTRUM_PATTERNS, Folder, matches, stamp
from pepladder_cli.watch.ledger import Entry, Ledger

STATE_FOLDER = ".pepladder-watch"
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

    def step(self) -> bool:
        """Do what can be done now, and say whether a run is still settling or being sequenced.

        Raises ServiceError for an outage or a bad token, which are no run's fault.
        """
        is_busy = False
        for name, mark in self._folder.scan().items():
            entry = self._ledger.entries.get(name)
            if (entry and entry.stamp == mark) or self._is_set_back(name, mark):
                continue
            if self._folder.is_settled(name):
                self._attempt(name, mark, partial(self._submit, name, mark))
            is_busy = True
        for name, entry in self._ledger.entries.items():
            if not (entry.is_closed or self._is_set_back(name, entry.stamp)):
                self._attempt(name, entry.stamp, partial(self._collect, name, entry))
                is_busy = True
        return is_busy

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
            pause = min(pause, _LONGEST_PAUSE_SECONDS)
            if isinstance(error, ServiceError) and "file" in error.fields:
                pause = math.inf  # only another file can get another answer
            self._setbacks[name] = _Setback(mark, pause, time.monotonic() + pause)
            when = "when it changes" if pause == math.inf else f"in {pause:.0f} s"
            outlook = "" if self._orders.is_once else f"; it is tried again {when}"
            self._report(name, f"{error}{outlook}")

    def _is_set_back(self, name: str, mark: str) -> bool:
        setback = self._setbacks.get(name)
        return setback is not None and setback.stamp == mark and time.monotonic() < setback.until

    def _submit(self, name: str, mark: str) -> None:
        orders, run = self._orders, self._folder.root / name
        # A conversion is kept until its job is in the ledger, as a second one may differ.
        converted = orders.output / STATE_FOLDER / _digest(name)[:16] / mark
        files = [run]
        if orders.converter and not matches(run, SPECTRUM_PATTERNS):
            self._log(f"{name}: converting")
            files = orders.converter.convert(run, converted)
        keys = [self._key(name, file) for file in files]
        if stamp(run) != mark:
            return
        jobs = [
            self._client.submit(
                file, orders.settings, priority=orders.priority, idempotency_key=key
            ).id
            for file, key in zip(files, keys, strict=True)
        ]
        self._ledger.record(name, Entry(mark, jobs))
        shutil.rmtree(converted.parent, ignore_errors=True)
        self._log(f"{name}: submitted as job {', '.join(jobs)}")

    def _key(self, name: str, file: Path) -> str:
        """The same after a restart, so a job whose 202 was lost is not made twice."""
        with file.open("rb") as opened:
            content = hashlib.file_digest(opened, "sha256").hexdigest()
        settings = self._orders.settings.model_dump(exclude_defaults=True)
        return f"watch-{_digest(name, file.name, content, settings)}"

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
        whole = self._output(name, orders.format.extension)
        part = self._output(name, f".partial{orders.format.extension}")
        path, outdated = (part, whole) if problem else (whole, part)
        if succeeded := [job.id for job in jobs if job.state == "succeeded"]:
            self._client.download(
                succeeded,
                path,
                format=orders.format.name,
                max_q=orders.row_filter.max_q,
                min_confidence=orders.row_filter.min_confidence,
            )
            outdated.unlink(missing_ok=True)
            self._log(f"{name}: wrote {path}")
        self._close(name, entry, problem)

    def _close(self, name: str, entry: Entry, problem: str) -> None:
        if problem:
            self._report(name, problem)
        else:
            self.problems.pop(name, None)
            self._output(name, ".error.txt").unlink(missing_ok=True)
        self._ledger.record(name, replace(entry, is_closed=True))

    def _report(self, name: str, problem: str) -> None:
        self.problems[name] = problem if problem.startswith(f"{name} ") else f"{name}: {problem}"
        self._log(self.problems[name])
        with suppress(PepladderError, OSError):  # the output folder may be the very problem
            note = f"{problem}\n".encode(errors="replace")
            write_atomically(self._output(name, ".error.txt"), [note])

    def _output(self, name: str, ending: str) -> Path:
        """The run's whole name stays, so that run.mgf and run.mzML do not collide."""
        path = self._orders.output / f"{name}{ending}"
        path.parent.mkdir(parents=True, exist_ok=True)
        return path


def _digest(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()
