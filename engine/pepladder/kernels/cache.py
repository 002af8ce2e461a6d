"""Compiled kernels on disk: a file for each, named by all that went into it.

numba's own index watches only a kernel's file, so it would keep an old copy of a kernel that this
one calls. Two processes that write to it at once can also swap their entries.
"""

import hashlib
import pickle
import secrets
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from inspect import getsourcefile, isclass, isfunction, ismodule
from pathlib import Path
from types import CodeType
from typing import Any

import numba
import numpy as np


class KernelCache:
    """Stands in for numba's `IndexDataCacheFile`. That is internal, hence the bound on numba."""

    def __init__(self, function: Any, folder: str) -> None:
        self._function, self._folder = function, Path(folder)
        self._name = f"{function.__module__.rpartition('.')[2]}.{function.__name__}"
        self.lock_file = self._folder / f"{self._name}.lock"

    def load(self, key: object) -> object:
        """None if there is no such entry, or it is damaged."""
        try:
            return pickle.loads(self._path(key).read_bytes())
        except Exception:  # unpickling may raise anything
            return None

    def save(self, key: object, entry: object) -> None:
        path = self._path(key)
        for old in self._folder.glob(f"{self._name}.*.nbc"):
            if _fingerprint(self._function) not in old.name:
                with suppress(OSError):
                    old.unlink()
        partial = path.with_suffix(f".{secrets.token_hex(4)}")
        try:
            partial.write_bytes(numba.core.serialize.dumps(entry))
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)

    def _path(self, key: object) -> Path:
        """`key` holds the types of the arguments and the kind of processor."""
        form = _digest(repr((key, numba.__version__, np.__version__)).encode())
        return self._folder / f"{self._name}.{_fingerprint(self._function)}.{form}.nbc"


@cache
def _fingerprint(function: Any) -> str:
    """Of a kernel's code, and of each kernel, constant and tuple type that it names."""
    codes = list(_nested(function.__code__))
    names = list(dict.fromkeys(name for code in codes for name in code.co_names))
    parts = [(code.co_code, code.co_names, _described(code.co_consts, names)) for code in codes]
    named = _described([function.__globals__.get(name) for name in names], names)
    return _digest(repr((parts, named, function.__defaults__, function.__dict__)).encode())


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _described(value: Any, names: list[str]) -> object:
    """The same in every process, and another if compiled code that uses the value would differ."""
    if isinstance(value, tuple | list):
        return [_described(each, names) for each in value]
    if isinstance(value, np.ndarray):
        return value.dtype.str, value.shape, _digest(value.tobytes())
    if isinstance(value, frozenset):
        return sorted(map(repr, value))
    if hasattr(value, "py_func"):
        return _fingerprint(value.py_func)
    if isfunction(definition := getattr(value, "__wrapped__", None)):  # an intrinsic
        return _digest(Path(str(getsourcefile(definition))).read_bytes())
    if ismodule(value) and value.__name__.startswith("pepladder"):
        own = (getattr(value, name, None) for name in names)
        return _described([each for each in own if not ismodule(each)], names)
    if isclass(value):
        return value.__module__, value.__name__, getattr(value, "_fields", None)
    return value if isinstance(value, str | bytes | int | float | np.generic) else None


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]
