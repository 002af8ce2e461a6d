"""The one way in which kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# No fast math: a reordered sum could give another answer on another worker's processor.
_OPTIONS: dict[str, Any] = {
    "cache": True,
    "nogil": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}


def kernel(function: Function) -> Function:
    """Compile on first use and cache on disk. Serial, as parallel kernels break forked workers."""
    return cast(Function, numba.njit(**_OPTIONS)(function))


def leaf(function: Function) -> Function:
    """A kernel for inner loops: it makes and returns no array, and calls only other leaves.

    It is compiled without reference counting, which otherwise costs more than its work.
    """
    return cast(Function, numba.njit(**_OPTIONS, _nrt=False)(function))
