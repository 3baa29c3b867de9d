"""Asking the processor for memory before it is needed."""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types

from spatialfish.vectors import intrinsic

_CACHE_LINE = 64


@intrinsic
def prefetch(_typing: Any, array: Any, row: Any, lines: Any) -> Any:
    """``prefetch(array, row, lines)`` starts loading this many cache lines from ``array[row]`` on.

    It is only a hint: it changes no value, and a row outside the array does no harm.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        view = context.make_array(array)(context, builder, arguments[0])
        index = context.cast(builder, arguments[1], row, types.intp)
        offset = builder.mul(index, builder.extract_value(view.strides, 0))
        start = cgutils.pointer_add(builder, view.data, offset, cgutils.voidptr_t)
        options = [cgutils.int32_t(value) for value in (0, 3, 1)]  # to read, and keep, as data
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        with cgutils.for_range(builder, arguments[2]) as loop:
            along = builder.mul(loop.index, loop.index.type(_CACHE_LINE))
            builder.call(hint, [cgutils.pointer_add(builder, start, along), *options])

    return types.void(array, row, types.intp), generate
