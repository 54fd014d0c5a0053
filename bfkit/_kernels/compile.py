"""The one way in which kernels are compiled."""

from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from types import FunctionType
from typing import Any

import numba

from bfkit._errors import InputError
from bfkit._kernels.cache import KernelCache

# Free reordering lets sums vectorise. NaN and infinity keep their meaning, so a divergence shows.
_FAST_MATH = {"reassoc", "contract", "nsz", "arcp"}


def kernel(function: Callable[..., Any], **options: Any) -> Any:
    """Compile on first use, release the GIL, and cache the machine code where a folder is writable."""
    options = {"nogil": True, "fastmath": _FAST_MATH, "error_model": "numpy", **options}
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return _interpreted(function)
    compiled = numba.njit(**options)(function)
    with suppress(RuntimeError, OSError):  # nowhere to write, or no source to tell the versions apart
        compiled._cache = KernelCache(function)
    return compiled


def _interpreted(function: Callable[..., Any]) -> Callable[..., Any]:
    """Plain kernels run as Python. Vector instructions cannot, and numba's own error does not say why."""

    @wraps(function)
    def run(*arguments: Any, **keywords: Any) -> Any:
        try:
            return function(*arguments, **keywords)
        except NotImplementedError as error:
            raise InputError(
                "NUMBA_DISABLE_JIT is set, but this method uses vector instructions, which run only when "
                "compiled: unset the variable, or set it to 0"
            ) from error

    return run


def inner_kernel(function: Callable[..., Any]) -> Any:
    """A part of a kernel: merged into its caller, and free of reference counting, so it cannot allocate."""
    return kernel(function, forceinline=True, _nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True)


def shared_kernel(function: Callable[..., Any]) -> Any:
    """A part of a kernel that is too large to merge into each of its callers. It cannot allocate either."""
    return kernel(function, _nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True)


def kernel_step(function: Callable[..., Any]) -> Any:
    """A part of a kernel that calls large parts. It is pasted into its caller before anything is compiled.

    Numba optimizes all that a function calls again with it, so each layer of calls would cost seconds.
    """
    return kernel(function, inline="always")


def in_place_kernel(function: Callable[..., Any]) -> Any:
    """A kernel that allocates nothing, so that passing arrays in its loops costs no reference counting."""
    return kernel(function, _nrt=False)


def threaded_kernel(function: Callable[..., Any]) -> Any:
    """A second build of a kernel, in which ``prange`` loops run on threads."""
    # Numba's cache tells functions apart by name and ignores their options, so the twin needs its own name.
    twin = FunctionType(function.__code__, function.__globals__)
    twin.__qualname__ = f"{function.__qualname__}_threaded"
    return kernel(twin, parallel=True)
