"""The decorators for numba kernels. A kernel is compiled on first use, and then cached."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, cast

import numba

from spatialfish.kernels.cache import KernelCache
from spatialfish.kernels.linking import PartCompiler

F = TypeVar("F", bound=Callable[..., Any])
_njit: Any = partial(numba.njit, error_model="numpy", no_cfunc_wrapper=True)
_PART = {"forceinline": True, "no_cpython_wrapper": True, "pipeline_class": PartCompiler}


def kernel(function: F) -> F:
    """Compile a function that Python calls. It releases the GIL, so threads run it in parallel."""
    return _cached(function)


def inlined(function: F) -> F:
    """A part of a kernel, compiled into it. Python must not call it."""
    return cast(F, _njit(**_PART)(function))


def no_alloc_kernel(function: F) -> F:
    """A kernel that allocates no arrays, compiled without numba's reference counting.

    The counting is atomic, and in a loop over a tuple of arrays it can cost more than the work.
    """
    return _cached(function, _nrt=False)


def no_alloc_inline(function: F) -> F:
    """A part of a ``no_alloc_kernel``."""
    return cast(F, _njit(_nrt=False, **_PART)(function))


def _cached(function: F, **options: bool) -> F:
    dispatcher = _njit(nogil=True, **options)(function)
    dispatcher._cache = KernelCache(dispatcher)
    return cast(F, dispatcher)
