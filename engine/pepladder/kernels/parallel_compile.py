"""The first run compiles on two cores, as numba's compiler keeps to one."""

import importlib
import os
import pickle
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numba

from pepladder.kernels.jit import announcing_compilation, has_cache


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def compiling_meanwhile(compiled: Any, *arguments: object) -> Iterator[None]:
    """While the block runs, another process puts this kernel in the cache, for such arguments.

    If that fails, the kernel is compiled at its first use like any other.
    """
    task = compiled.__module__, compiled.__name__, tuple(map(numba.typeof, arguments))
    helper = _start(pickle.dumps(task)) if has_cache() and available_cores() > 1 else None
    try:
        yield
        if helper:
            helper.wait()
    finally:
        if helper:
            helper.kill()
            helper.wait()


def _start(task: bytes) -> subprocess.Popen[bytes] | None:
    """Not a fork, which is unsafe in a program with threads."""
    with suppress(OSError):
        return subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, task.hex()],
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
    return None


if __name__ == "__main__":
    module, name, signature = pickle.loads(bytes.fromhex(sys.argv[1]))
    with announcing_compilation():
        getattr(importlib.import_module(module), name).compile(signature)
