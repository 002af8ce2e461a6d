"""Work on batches on several cores, and hand the outcomes back in order."""

import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from itertools import chain, islice
from typing import TYPE_CHECKING, TypeVar

from pepladder.errors import PepladderError
from pepladder.proteins.index import ProteinIndex
from pepladder.runs.batch_worker import BatchWorker
from pepladder.sequencing.model import Model
from pepladder.sequencing.sequencer import warm_up

if TYPE_CHECKING:
    from multiprocessing.synchronize import Event

Outcome = TypeVar("Outcome")

_GUARD = (
    "Each runs your script anew (on macOS and Windows, and from Python 3.14 on Linux too), so put "
    'the call under `if __name__ == "__main__":`, or use workers=1'
)
_BATCHES_AHEAD = 3  # for each worker
_BATCHES_WORTH_A_POOL = 4


class ProcessPool:
    """Starts its processes only once a file proves large enough to need them."""

    def __init__(
        self, workers: int, own_model: Model | None, index: ProteinIndex | None = None
    ) -> None:
        # multiprocessing sets this while a new worker imports the main script.
        if workers > 1 and getattr(multiprocessing.current_process(), "_inheriting", False):
            raise PepladderError(f"a worker process is about to start workers of its own. {_GUARD}")
        warm_up()
        self._workers = workers
        self._own_model, self._index = own_model, index
        self._here = BatchWorker(own_model, index)
        self._executor: ProcessPoolExecutor | None = None

    def close(self) -> None:
        if self._executor:
            self._executor.shutdown(cancel_futures=True)

    def map(
        self, work: Callable[..., Outcome], tasks: Iterable[tuple[object, ...]], file: str
    ) -> Iterator[Outcome]:
        """`work` is a method of BatchWorker. A few tasks are done in this process."""
        tasks = iter(tasks)
        first = list(islice(tasks, _BATCHES_WORTH_A_POOL if self._workers > 1 else 0))
        if len(first) < _BATCHES_WORTH_A_POOL and not self._executor:
            return (work(self._here, *each) for each in chain(first, tasks))
        return self.in_order(_work_in_worker, ((work, *each) for each in chain(first, tasks)), file)

    def in_order(
        self, work: Callable[..., Outcome], tasks: Iterable[tuple[object, ...]], file: str
    ) -> Iterator[Outcome]:
        """What workers make of each task's arguments. Only a few tasks are taken ahead."""
        pending: deque[Future[Outcome]] = deque()
        try:
            for arguments in tasks:
                pending.append(self._started().submit(work, *arguments))
                if len(pending) >= _BATCHES_AHEAD * self._workers:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        except BrokenProcessPool:
            _unblock(self._started())
            raise PepladderError(self._why_broken(file)) from None

    def _why_broken(self, file: str) -> str:
        if self._has_started.is_set() or self._context.get_start_method() == "fork":
            return (
                f"a worker process died while sequencing {file}; "
                "if memory ran out, try again with fewer workers"
            )
        return f"the worker processes could not start. {_GUARD}"

    def _started(self) -> ProcessPoolExecutor:
        if not self._executor:
            self._context = multiprocessing.get_context()
            self._has_started = self._context.Event()
            model = self._own_model.to_bytes() if self._own_model else None
            self._executor = ProcessPoolExecutor(
                self._workers, self._context, _start_worker, (model, self._index, self._has_started)
            )
        return self._executor


def _unblock(executor: ProcessPoolExecutor) -> None:
    """Before Python 3.11.5, a batch half sent to a dead worker hangs the shutdown for ever."""
    if sys.version_info < (3, 11, 5):
        vars(executor)["_call_queue"]._reader.close()


_in_worker: BatchWorker


def _start_worker(model: bytes | None, index: ProteinIndex | None, has_started: "Event") -> None:
    global _in_worker
    has_started.set()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent handles Ctrl-C
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    warm_up()
    _in_worker = BatchWorker(Model.from_bytes(model) if model else None, index)


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _work_in_worker(work: Callable[..., Outcome], *arguments: object) -> Outcome:
    return work(_in_worker, *arguments)
