"""Compiling the parts of a kernel once, with the kernel.

numba optimises each function with all of its callees inlined, and makes machine code of it. For a
part that only kernels call, that work is thrown away, and is repeated at each level of nesting.
"""

from typing import Any, NoReturn

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher


def as_part(function: Any, **options: Any) -> Any:
    """Compile a function for kernels to call. ``options`` are numba's."""
    options |= {"nopython": True, "forceinline": True, "no_cpython_wrapper": True}
    return _Part(function, targetoptions=options, pipeline_class=_PartCompiler)


class _Part(CPUDispatcher):
    def __call__(self, *arguments: Any) -> NoReturn:
        raise TypeError(f"{self.py_func.__name__} has no machine code. Call it from a kernel.")


class _PartCompiler(Compiler):
    def __init__(self, typing: Any, target: Any, library: Any, *rest: Any) -> None:
        super().__init__(typing, target, _PartLibrary(target.codegen(), "part"), *rest)


class _PartLibrary(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        self._shared_module = self._final_module.clone()  # what callers link
        for linked, own in zip(
            self._shared_module.functions, self._final_module.functions, strict=True
        ):
            if not own.is_declaration:
                if linked.linkage.name == "external":
                    linked.linkage = "linkonce_odr"  # several parts may bring the same callee
                own.linkage = "available_externally"  # so no machine code is made
