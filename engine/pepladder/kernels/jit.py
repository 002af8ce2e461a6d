"""The one way in which kernels are compiled."""

import gc
import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from pepladder.kernels.cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

# No fast math: a reordered sum could give another answer on another worker's processor.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_LEAF_OPTIONS: dict[str, Any] = {"_nrt": False, "forceinline": True}
_EVERY_TIME = "at every start: set NUMBA_CACHE_DIR to a folder that this user can write to."

_has_cache = True


def kernel(function: Function) -> Function:
    """Compile on first use and cache on disk. Serial, as parallel kernels break forked workers."""
    return _cached(function, _OPTIONS)


def leaf(function: Function) -> Function:
    """A kernel for inner loops: it makes and returns no array, and calls only other leaves.

    It is inlined and counts no references, as either cost would outweigh its work.
    """
    return _cached(function, _OPTIONS | _LEAF_OPTIONS)


def with_fixed_types(compiled: Function) -> Function:
    """For a caller whose arguments always have the same types, which only its first call checks.

    Working out those of a few large tuples takes a tenth as long as sequencing a spectrum.
    """
    entry = None

    def call(*arguments: object) -> object:
        nonlocal entry
        entry = entry or cast(Any, compiled).compile(tuple(map(numba.typeof, arguments)))
        return entry(*arguments)

    return cast(Function, call) if hasattr(compiled, "compile") else compiled  # NUMBA_DISABLE_JIT


def _cached(function: Function, options: dict[str, Any]) -> Function:
    global _has_cache
    try:
        compiled: Any = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # no folder can be written to
        _has_cache = False
        return cast(Function, numba.njit(**options)(function))
    if hasattr(compiled, "stats"):  # not under NUMBA_DISABLE_JIT
        function.__dict__["options"] = options  # so that they count in its fingerprint
        compiled._cache._cache_file = KernelCache(function, compiled.stats.cache_path)
    return cast(Function, compiled)


def has_cache() -> bool:
    return _has_cache


class Announcer(event.Listener):
    def __init__(self) -> None:
        self.has_compiled = False
        self._thresholds: list[tuple[int, int, int]] = []

    def on_start(self, event: object) -> None:
        # The compiler makes so many objects that collecting them as usual slows it markedly.
        self._thresholds.append(gc.get_threshold())
        gc.set_threshold(100_000, 20, 20)
        if not self.has_compiled:
            self.has_compiled = True
            how_often = "once." if _has_cache else _EVERY_TIME
            logging.getLogger("pepladder").warning(
                "Compiling the engine for this machine. This takes about a minute, %s", how_often
            )

    def on_end(self, event: object) -> None:
        gc.set_threshold(*self._thresholds.pop())


@contextmanager
def announcing_compilation() -> Iterator[Announcer]:
    """Within it, the first kernel that is not in the cache logs why there is a wait."""
    with event.install_listener("numba:compile", announcer := Announcer()):
        yield announcer
