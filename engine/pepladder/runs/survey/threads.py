"""Share a survey's spectra among threads. The kernels let go of Python's lock."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import chain
from typing import TypeVar

from pepladder.spectra.spectrum import Spectrum

Result = TypeVar("Result")

_BATCH_SIZE = 25
_MOST_THREADS = 4  # more would only wait for the Python between the kernels

_threads = ContextVar("threads", default=1)


@contextmanager
def surveying_with(threads: int) -> Iterator[None]:
    token = _threads.set(min(threads, _MOST_THREADS))
    try:
        yield
    finally:
        _threads.reset(token)


def in_batches(
    work: Callable[[Sequence[Spectrum]], list[Result]], spectra: Sequence[Spectrum]
) -> list[Result]:
    """In order, and the same for any number of threads."""
    batches = [spectra[at : at + _BATCH_SIZE] for at in range(0, len(spectra), _BATCH_SIZE)]
    if _threads.get() == 1:
        return list(chain.from_iterable(map(work, batches)))
    with ThreadPoolExecutor(_threads.get()) as pool:
        return list(chain.from_iterable(pool.map(work, batches)))
