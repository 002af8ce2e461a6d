"""Running child processes: restart one that dies, and leave none behind."""

import logging
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, Self

logger = logging.getLogger(__name__)

_GRACE_SECONDS = 20
_MAX_PAUSE_SECONDS = 15
_POLL_SECONDS = 0.2


@dataclass(frozen=True, slots=True)
class Child:
    name: str
    command: Sequence[str]
    stops_last: bool = False  # the others need it while they drain


def role(name: str, *arguments: object) -> Child:
    """One of our own commands, run by this same Python."""
    # -P keeps the working directory, and whatever lies in it, off the import path.
    return Child(name, [sys.executable, "-P", "-m", "pepladder_cli", name, *map(str, arguments)])


@dataclass(slots=True)
class _Slot:
    child: Child
    process: subprocess.Popen[bytes] | None = None
    started_at: float = 0.0
    restart_at: float = 0.0
    pause: float = 0.0


class Supervisor:
    """The children run for as long as the `with` block does, each in its own process group."""

    def __init__(
        self,
        children: Sequence[Child],
        environment: Mapping[str, str] | None = None,
        output: IO[Any] | None = None,
    ) -> None:
        """`environment` adds to ours. `output` takes the children's logs in place of our stderr."""
        self.deaths: list[str] = []  # the names of the children that ever ended by themselves
        self._slots = [_Slot(child) for child in children]
        self._environment = {**os.environ, **(environment or {})}
        self._output = output
        self._reaper: subprocess.Popen[bytes] | None = None
        self._stopping = threading.Event()
        self._watcher = threading.Thread(target=self._watch, daemon=True)

    def __enter__(self) -> Self:
        try:
            for slot in self._slots:
                self._start(slot)
            self._watcher.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        try:
            if self._watcher.is_alive():
                self._watcher.join()
            for stops_last in (False, True):
                self._drain([slot for slot in self._slots if slot.child.stops_last == stops_last])
        finally:  # also after a second Ctrl-C
            for slot in self._slots:
                self._bury(slot)
            if self._reaper:
                self._reaper.communicate()

    def _watch(self) -> None:
        while not self._stopping.wait(_POLL_SECONDS):
            for slot in self._slots:
                if slot.process is None and time.monotonic() >= slot.restart_at:
                    try:
                        self._start(slot)
                    except OSError as error:
                        self._plan_restart(slot, f"cannot start ({error})")
                elif slot.process and (status := slot.process.poll()) is not None:
                    self._bury(slot)
                    self._plan_restart(slot, f"ended with status {status}")
            if self._reaper and self._reaper.poll() is not None:
                self._tell_reaper()

    def _plan_restart(self, slot: _Slot, what_happened: str) -> None:
        now = time.monotonic()
        was_brief = now - slot.started_at < 2 * _MAX_PAUSE_SECONDS
        slot.pause = min(2 * slot.pause + 0.5, _MAX_PAUSE_SECONDS) if was_brief else 0.0
        slot.restart_at = now + slot.pause
        if slot.child.name not in self.deaths:
            self.deaths.append(slot.child.name)
        logger.warning("%s %s; restarting it", slot.child.name, what_happened)

    def _start(self, slot: _Slot) -> None:
        slot.started_at = time.monotonic()
        slot.process = subprocess.Popen(
            slot.child.command,
            env=self._environment,
            stdin=subprocess.DEVNULL,
            stdout=self._output or 2,
            stderr=self._output,
            start_new_session=True,  # so that Ctrl-C reaches only us, and we set the order
        )
        self._tell_reaper()

    def _drain(self, slots: list[_Slot]) -> None:
        running = [slot.process for slot in slots if slot.process]
        for process in running:
            process.terminate()
        deadline = time.monotonic() + _GRACE_SECONDS
        for process in running:
            with suppress(subprocess.TimeoutExpired):
                process.wait(max(0, deadline - time.monotonic()))
        for slot in slots:
            self._bury(slot)

    def _bury(self, slot: _Slot) -> None:
        """Kill what is left of a child's group, such as the pool of a killed worker."""
        if slot.process:
            with suppress(OSError):
                os.killpg(slot.process.pid, signal.SIGKILL)
            slot.process.wait()
            slot.process = None
            self._tell_reaper()

    def _tell_reaper(self) -> None:
        if self._reaper is None or self._reaper.poll() is not None:
            if self._reaper:
                self._reaper.communicate()
            self._reaper = subprocess.Popen(
                [sys.executable, "-I", "-S", str(Path(__file__).with_name("reaper.py"))],
                bufsize=0,
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                start_new_session=True,
            )
        assert self._reaper.stdin is not None
        groups = " ".join(str(slot.process.pid) for slot in self._slots if slot.process)
        with suppress(BrokenPipeError):  # the watcher starts another
            self._reaper.stdin.write(f"{groups}\n".encode())
