"""The decorators for numba kernels. A kernel is compiled on first use, and then cached."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from spatialfish.kernels.cache import KernelCache

F = TypeVar("F", bound=Callable[..., Any])
_njit: Any = numba.njit  # its annotations leave out the options used here


def kernel(function: F) -> F:
    """Compile a function that Python calls. It releases the GIL, so threads run it in parallel."""
    dispatcher = _njit(nogil=True, error_model="numpy")(function)
    dispatcher._cache = KernelCache(dispatcher)
    return cast(F, dispatcher)


def inlined(function: F) -> F:
    """Compile a small function into each kernel that calls it."""
    return cast(F, _njit(nogil=True, error_model="numpy", forceinline=True)(function))


def no_alloc_kernel(function: F) -> F:
    """A kernel that allocates no arrays, compiled without numba's reference counting.

    The counting is atomic, and in a loop over a tuple of arrays it can cost more than the work.
    """
    dispatcher = _njit(nogil=True, error_model="numpy", _nrt=False)(function)
    dispatcher._cache = KernelCache(dispatcher)
    return cast(F, dispatcher)


def no_alloc_inline(function: F) -> F:
    """A part of a ``no_alloc_kernel``, compiled into it. Python must not call it."""
    options = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(F, _njit(error_model="numpy", forceinline=True, **options)(function))
