"""Sequence batches of spectra on several cores, and hand the rows back in order."""

import multiprocessing
import os
import pickle
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from functools import lru_cache, partial
from itertools import chain, islice
from typing import TYPE_CHECKING, Any, TypeVar

from pepladder.errors import PepladderError
from pepladder.proteins.index import ProteinIndex
from pepladder.results.rows import Row
from pepladder.results.survey import Survey
from pepladder.runs.error_isolation import sequence_isolating_errors
from pepladder.runs.run_sequencer import RunSequencer
from pepladder.sequencing.model import Model
from pepladder.sequencing.sequencer import warm_up
from pepladder.spectra.spectrum import Spectrum

if TYPE_CHECKING:
    from multiprocessing.synchronize import Event

Outcome = TypeVar("Outcome")

_GUARD = (
    "Each runs your script anew (on macOS and Windows, and from Python 3.14 on Linux too), so put "
    'the call under `if __name__ == "__main__":`, or use workers=1'
)
_BATCHES_AHEAD = 3  # for each worker
_BATCHES_WORTH_A_POOL = 4
_as_row: Any = partial(tuple.__new__, Row)


def pack_spectra(spectra: list[Spectrum]) -> bytes:
    return pickle.dumps(spectra, pickle.HIGHEST_PROTOCOL)


def unpack_rows(packed: bytes) -> list[Row]:
    return list(map(_as_row, pickle.loads(packed)))


class _BatchSequencer:
    def __init__(self, own_model: Model | None, index: ProteinIndex | None) -> None:
        self._sequencer = lru_cache(maxsize=4)(
            partial(RunSequencer, own_model=own_model, index=index)
        )

    def __call__(self, spectra: bytes, survey: Survey, file: str) -> bytes:
        rows = sequence_isolating_errors(self._sequencer(survey), pickle.loads(spectra), file)
        return pickle.dumps(list(map(tuple, rows)))  # plain tuples travel twice as fast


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
        self._here = _BatchSequencer(own_model, index)
        self._executor: ProcessPoolExecutor | None = None

    def close(self) -> None:
        if self._executor:
            self._executor.shutdown(cancel_futures=True)

    def sequence(
        self, batches: Iterable[list[Spectrum]], survey: Survey, file: str
    ) -> Iterator[list[Row]]:
        return map(unpack_rows, self.sequence_packed(map(pack_spectra, batches), survey, file))

    def sequence_packed(
        self, batches: Iterable[bytes], survey: Survey, file: str
    ) -> Iterator[bytes]:
        """From what `pack_spectra` gives to what `unpack_rows` takes. Only workers open them."""
        survey = Survey(groups=survey.groups, proteins=survey.proteins)  # the rest need not travel
        batches = iter(batches)
        first = list(islice(batches, _BATCHES_WORTH_A_POOL if self._workers > 1 else 0))
        if len(first) < _BATCHES_WORTH_A_POOL and not self._executor:
            for batch in chain(first, batches):
                yield self._here(batch, survey, file)
            return
        tasks = ((batch, survey, file) for batch in chain(first, batches))
        yield from self.in_order(_sequence_in_worker, tasks, file)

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


_in_worker: _BatchSequencer


def _start_worker(model: bytes | None, index: ProteinIndex | None, has_started: "Event") -> None:
    global _in_worker
    has_started.set()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent handles Ctrl-C
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    warm_up()
    _in_worker = _BatchSequencer(Model.from_bytes(model) if model else None, index)


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _sequence_in_worker(spectra: bytes, survey: Survey, file: str) -> bytes:
    return _in_worker(spectra, survey, file)
