"""The decorators for numba kernels. A kernel is compiled on first use, and then cached."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from spatialfish.kernels.cache import KernelCache
from spatialfish.kernels.linking import as_part

F = TypeVar("F", bound=Callable[..., Any])
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: F) -> F:
    """Compile a function that Python calls. It releases the GIL, so threads run it in parallel."""
    return _cached(function)


def inlined(function: F) -> F:
    """A part of a kernel, compiled into it. Python must not call it."""
    return cast(F, as_part(function, **_OPTIONS))


def no_alloc_kernel(function: F) -> F:
    """A kernel that allocates no arrays, compiled without numba's reference counting.

    The counting is atomic, and in a loop over a tuple of arrays it can cost more than the work.
    """
    return _cached(function, _nrt=False)


def no_alloc_inline(function: F) -> F:
    """A part of a ``no_alloc_kernel``."""
    return cast(F, as_part(function, _nrt=False, **_OPTIONS))


def _cached(function: F, **options: Any) -> F:
    dispatcher: Any = numba.njit(nogil=True, **_OPTIONS, **options)(function)
    dispatcher._cache = KernelCache(dispatcher)
    return cast(F, dispatcher)
