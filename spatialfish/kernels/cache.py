"""The cache of compiled kernels, which never gives stale or damaged machine code.

numba's own cache misses a change to a callee or a constant in another file, fails where the package
is read-only, and runs damaged code. Ours has a checksum on each entry, and is keyed by all that the
compiler reads: a kernel's bytecode, the values that it names, and the same for each of its callees.
"""

import dis
import pickle
import sys
from collections.abc import Iterator
from contextlib import suppress
from enum import EnumMeta
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np
from numba import types
from numba.core import serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.dispatcher import Dispatcher

from spatialfish import version
from spatialfish.storage.cache import cache_folder, fingerprint, seal, unseal, write_atomically

# This package's extensions of numba reach kernels that never name them.
_EXTENSIONS = fingerprint(*(p.read_bytes() for p in sorted(Path(__file__).parent.glob("*.py"))))


class KernelCache(NullCache):
    """One file for each of a kernel's signatures. A failure costs a compile and nothing else."""

    def __init__(self, kernel: Dispatcher) -> None:
        self._kernel = kernel

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        if path := self._path(sig, target_context):
            with suppress(Exception):  # absent or damaged
                parts = pickle.loads(unseal(path.read_bytes()))
                return CompileResult._rebuild(target_context, *parts)
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        if cres.library.has_dynamic_globals:  # it holds addresses in this process
            return
        if path := self._path(sig, cres.target_context):
            with suppress(Exception):  # a full disk must not stop the run
                write_atomically(path, seal(serialize.dumps(cres._reduce())))

    def _path(self, signature: Any, target_context: Any) -> Path | None:
        folder = cache_folder()
        if folder is None:
            return None
        key = fingerprint(
            [each.__version__ for each in (version, numba, llvmlite, np)],
            sys.version,
            target_context.codegen().magic_tuple(),  # the processor
            _EXTENSIONS,
            *_parts((self._kernel, signature), seen=set()),
        )
        return folder / "kernels" / f"{self._kernel.py_func.__name__}-{key}.pickle"


def _parts(value: Any, seen: set[Dispatcher]) -> Iterator[object]:
    """What a value brings to machine code, in terms that are the same in every process."""
    within: Any = ()
    if isinstance(value, Dispatcher):
        function = value.py_func
        yield function.__module__, function.__qualname__, sorted(value.targetoptions.items())
        if value not in seen:
            seen.add(value)
            code, cells = function.__code__, function.__closure__ or ()
            named = _globals_named(code, function.__globals__)
            within = (code, function.__defaults__, *(each.cell_contents for each in cells), *named)
    elif isinstance(value, CodeType):
        yield value.co_code, value.co_names, value.co_varnames, value.co_exceptiontable
        within = value.co_consts
    elif isinstance(value, types.Type):  # an argument's type, whose name leaves out any fields
        yield str(value)
        within = (getattr(value, "instance_class", None), *getattr(value, "types", ()))
    elif isinstance(value, EnumMeta):
        yield list(value.__members__.items())
    elif isinstance(value, np.ndarray):
        yield value.dtype, value.shape, value.tobytes()
    elif isinstance(value, tuple):
        yield len(value)
        within = (type(value), *value)
    elif hasattr(value, "__name__"):  # a class, or a function that numba or `intrinsics` implements
        yield value.__name__, getattr(value, "_fields", ()), getattr(value, "_field_defaults", ())
    else:
        yield value
    for each in within:
        yield from _parts(each, seen)


def _globals_named(code: CodeType, namespace: dict[str, Any]) -> list[Any]:
    """The values that the code reads as ``NAME`` or ``module.NAME``, which numba freezes."""
    values: list[Any] = []
    for step in dis.get_instructions(code):
        if step.opname == "LOAD_GLOBAL":
            values.append(namespace.get(step.argval))
        elif step.opname in ("LOAD_ATTR", "LOAD_METHOD"):
            if values and isinstance(values[-1], ModuleType):
                values[-1] = getattr(values[-1], step.argval, None)
        elif isinstance(step.argval, CodeType):
            values += _globals_named(step.argval, namespace)
    return values
