"""The one way in which kernels are compiled."""

import logging
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

# No fast math: a reordered sum could give another answer on another worker's processor.
_OPTIONS: dict[str, Any] = {
    "cache": True,
    "nogil": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}
_LEAF_OPTIONS: dict[str, Any] = {"_nrt": False, "forceinline": True}


def kernel(function: Function) -> Function:
    """Compile on first use and cache on disk. Serial, as parallel kernels break forked workers."""
    return cast(Function, numba.njit(**_OPTIONS)(function))


def leaf(function: Function) -> Function:
    """A kernel for inner loops: it makes and returns no array, and calls only other leaves.

    It is inlined and counts no references, as either cost would outweigh its work.
    """
    return cast(Function, numba.njit(**_OPTIONS, **_LEAF_OPTIONS)(function))


class _Announcer(event.Listener):
    def __init__(self) -> None:
        self._has_spoken = False

    def on_start(self, event: object) -> None:
        if not self._has_spoken:
            self._has_spoken = True
            logging.getLogger("pepladder").warning(
                "Compiling the engine for this machine. This takes up to a minute, once."
            )

    def on_end(self, event: object) -> None:
        pass


def announcing_compilation() -> AbstractContextManager[object]:
    """Within it, the first kernel that is not in the cache logs why there is a wait."""
    return event.install_listener("numba:compile", _Announcer())
