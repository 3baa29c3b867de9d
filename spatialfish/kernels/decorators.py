"""The decorators for numba kernels, with a cache that is never stale and never fatal.

numba's own cache misses a change to a callee in another file, fails where the package is
read-only, and raises on a damaged entry. Ours is keyed by the source of the kernel's module and of
every module that it imports kernels from. A kernel is compiled on first use, not on import.
"""

import functools
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache, NullCache
from numba.core.dispatcher import Dispatcher
from numba.core.extending import _Intrinsic

from spatialfish.storage.cache import cache_folder, fingerprint

F = TypeVar("F", bound=Callable[..., Any])
_njit: Any = numba.njit  # its annotations leave out the options used here


def kernel(function: F) -> F:
    """Compile a function that Python calls. It releases the GIL, so threads run it in parallel."""
    dispatcher = _njit(nogil=True, error_model="numpy")(function)
    dispatcher._cache = _KernelCache(function)
    return cast(F, dispatcher)


def inlined(function: F) -> F:
    """Compile a small function into each kernel that calls it."""
    return cast(F, _njit(nogil=True, error_model="numpy", forceinline=True)(function))


def no_alloc_kernel(function: F) -> F:
    """A kernel that allocates no arrays, compiled without numba's reference counting.

    The counting is atomic, and in a loop over a tuple of arrays it can cost more than the work.
    """
    dispatcher = _njit(nogil=True, error_model="numpy", _nrt=False)(function)
    dispatcher._cache = _KernelCache(function)
    return cast(F, dispatcher)


def no_alloc_inline(function: F) -> F:
    """A part of a ``no_alloc_kernel``, compiled into it. Python must not call it."""
    options = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(F, _njit(error_model="numpy", forceinline=True, **options)(function))


@functools.cache
def _source_fingerprint(module_name: str) -> str:
    module = sys.modules[module_name]
    compiled = [each for each in vars(module).values() if isinstance(each, Dispatcher | _Intrinsic)]
    callees = {each.__module__ for each in compiled}
    others = [_source_fingerprint(name) for name in sorted(callees - {module_name})]
    return fingerprint(Path(module.__file__ or "").read_bytes(), *others)


class _KernelCache(NullCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    @functools.cached_property
    def _on_disk(self) -> FunctionCache | NullCache:
        folder = cache_folder()
        if folder is None:
            return NullCache()
        folder = folder / "kernels" / _source_fingerprint(self._function.__module__)
        # numba reads its folder from a global, and holds its compiler lock while it calls us.
        settings: Any = numba.config
        usual, settings.CACHE_DIR = settings.CACHE_DIR, str(folder)
        try:
            return FunctionCache(self._function)
        finally:
            settings.CACHE_DIR = usual

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return self._on_disk.load_overload(sig, target_context)
        except Exception:  # damaged: forget it and compile again
            with suppress(Exception):
                self._on_disk.flush()
            return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        with suppress(Exception):  # a full disk must not stop the run
            self._on_disk.save_overload(sig, cres)
