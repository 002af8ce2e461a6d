"""The one way in which kernels are compiled."""

import gc
import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock

from pepladder.kernels.cache import KernelCache
from pepladder.kernels.file_lock import exclusive

Function = TypeVar("Function", bound=Callable[..., Any])

# No fast math: a reordered sum could give another answer on another worker's processor.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_LEAF_OPTIONS: dict[str, Any] = {"_nrt": False, "forceinline": True}
_EVERY_TIME = "at every start: set NUMBA_CACHE_DIR to a folder that this user can write to."

_COMPILE_SECONDS = 300  # to wait for another process's kernel

_logger = logging.getLogger("pepladder")
_has_cache = True
_is_wait_explained = False
_held: set[Path] = set()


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
        cache = compiled._cache._cache_file = KernelCache(function, compiled.stats.cache_path)
        compiled.compile = partial(_compile_in_turn, compiled.compile, cache.lock_file)
        compiled._cache.save_overload = partial(_save_if_possible, compiled._cache.save_overload)
    return cast(Function, compiled)


def _compile_in_turn(load_or_compile: Callable[[Any], Any], lock_file: Path, signature: Any) -> Any:
    """One process compiles a kernel, and the others then load it.

    A kernel is locked before those that it calls, so no two processes wait for each other.
    """
    with global_compiler_lock:
        if not _has_cache or lock_file in _held:  # a kernel may call itself
            return load_or_compile(signature)
        _held.add(lock_file)
        try:
            with exclusive(lock_file, _COMPILE_SECONDS, _explain_wait):
                return load_or_compile(signature)
        finally:
            _held.remove(lock_file)


def _explain_wait() -> None:
    global _is_wait_explained
    if not _is_wait_explained:
        _is_wait_explained = True
        _logger.warning("Another process is compiling the engine. Waiting for it, about a minute.")


def _save_if_possible(save: Callable[[Any, Any], None], signature: Any, result: Any) -> None:
    """The kernel works without its file."""
    global _has_cache
    try:
        save(signature, result)
    except OSError as error:
        if _has_cache:
            _logger.warning(
                "The compiled engine cannot be kept (%s), so it is compiled at every start: "
                "make room, or set NUMBA_CACHE_DIR to another folder.",
                error.strerror or error,
            )
        _has_cache = False


def has_cache() -> bool:
    return _has_cache


class Announcer(event.Listener):
    def __init__(self) -> None:
        self.has_compiled = False
        self._thresholds: list[tuple[int, int, int]] = []

    def on_start(self, event: object) -> None:
        global _is_wait_explained
        # The compiler makes so many objects that collecting them as usual slows it markedly.
        self._thresholds.append(gc.get_threshold())
        gc.set_threshold(100_000, 20, 20)
        if not self.has_compiled:
            self.has_compiled = _is_wait_explained = True
            how_often = "once." if _has_cache else _EVERY_TIME
            _logger.warning(
                "Compiling the engine for this machine. This takes about a minute, %s", how_often
            )

    def on_end(self, event: object) -> None:
        gc.set_threshold(*self._thresholds.pop())


@contextmanager
def announcing_compilation() -> Iterator[Announcer]:
    """Within it, the first kernel that is not in the cache logs why there is a wait."""
    with event.install_listener("numba:compile", announcer := Announcer()):
        yield announcer
