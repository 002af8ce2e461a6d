"""Letting one process fill a cache while the others wait.

The lock only saves work. So where there is none to be had, or its holder seems frozen, the block
runs without. The system frees the lock of a process that is killed.
"""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

if sys.platform != "win32":
    import fcntl

_POLL_SECONDS = 0.02
_UNNOTICED_SECONDS = 2


@contextmanager
def exclusive(
    path: Path, seconds: float, on_long_wait: Callable[[], None] = lambda: None
) -> Iterator[None]:
    """Among processes and threads alike. It waits at most `seconds`."""
    with ExitStack() as stack:
        with suppress(OSError):
            if sys.platform != "win32":
                descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
                stack.callback(os.close, descriptor)
                started = time.monotonic()
                while not _lock(descriptor) and (waited := time.monotonic() - started) < seconds:
                    if waited > _UNNOTICED_SECONDS:
                        on_long_wait()
                    time.sleep(_POLL_SECONDS)
                # Closing would not free it if a child was forked meanwhile.
                stack.callback(fcntl.flock, descriptor, fcntl.LOCK_UN)
        yield


def _lock(descriptor: int) -> bool:
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
