"""The one way in which kernels are compiled."""

import gc
import hashlib
import logging
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

# No fast math: a reordered sum could give another answer on another worker's processor.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_LEAF_OPTIONS: dict[str, Any] = {"_nrt": False, "forceinline": True}
_DECORATOR = re.compile(rb"^@(kernel|leaf|intrinsic)\b", re.MULTILINE)
_IMPORT = re.compile(r"^from (pepladder\S*) import (?:\(([^)]*)|(.*))", re.MULTILINE)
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
    # numba watches only the kernel's own file, and would keep an old copy of one that it calls.
    with suppress(AttributeError):
        index = compiled._cache._cache_file
        index._source_stamp = index._source_stamp, _digest(function.__module__)
        index._load_index = _or_else(index._load_index, dict)
        _label_entries(index)
    return cast(Function, compiled)


def has_cache() -> bool:
    return _has_cache


def _label_entries(index: Any) -> None:
    """Two processes that compile a kernel at once, for different types, may take one file name."""
    save, load, stamp = index.save, index.load, index._source_stamp

    def load_if_labelled(key: object) -> object:
        label, entry = load(key)
        return entry if label == (key, stamp) else None

    index.save = lambda key, entry: save(key, ((key, stamp), entry))
    index.load = _or_else(load_if_labelled, lambda: None)


def _or_else(load: Callable[..., object], nothing: Callable[[], object]) -> Callable[..., object]:
    """A cache file that is cut short, or names classes that are gone, is as good as none."""

    def forgiving(*arguments: object) -> object:
        try:
            return load(*arguments)
        except Exception:  # unpickling may raise anything
            return nothing()

    return forgiving


@cache
def _digest(module: str) -> str:
    """Of a module, and of those whose kernels, constants or tuples its own may bake in."""
    watched, waiting = set(), [module]
    while waiting:
        if (name := waiting.pop()) not in watched:
            watched.add(name)
            waiting += _baked_in(name)
    return hashlib.sha256(b"".join(map(_source, sorted(watched)))).hexdigest()


@cache
def _baked_in(module: str) -> list[str]:
    found = []
    for other, in_brackets, in_line in _IMPORT.findall(_source(module).decode()):
        names, source = re.findall(r"\w+", in_brackets + in_line), _source(other)
        found += [f"{other}.{each}" for each in names if each.islower()]  # if they are modules
        if any(map(str.isupper, names)) or b"(NamedTuple)" in source or _DECORATOR.search(source):
            found.append(other)
    return [each for each in found if _source(each)]


@cache
def _source(module: str) -> bytes:
    path = Path(__file__).parents[2].joinpath(*module.split(".")).with_suffix(".py")
    return path.read_bytes() if path.is_file() else b""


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
