"""A segment's ages as one value in a kernel, held in the processor's vector registers.

A loop over a dozen ages is too short for the compiler to vectorise when it doesn't know the count.
``as_vectors`` puts the count into an array's type. A kernel then loads all ages at once, and does
arithmetic on them as NumPy would::

    store(numbers, (replicate, segment), 0.7 * load(numbers, (replicate, segment)))

Each operation rounds exactly as the plain loop would, on any processor.
"""

import functools
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model
from numpy.typing import NDArray

from spatialfish.arrays import Floats

Vectors = NDArray[np.void]
Vector = Any  # exists only inside kernels

_LANE = ir.IntType(32)


def as_vectors(array: Floats) -> Vectors:
    """A view of a contiguous array, with its last axis folded into each element."""
    return array.view(_dtype(array.shape[-1]))[..., 0]


@functools.cache
def _dtype(width: int) -> np.dtype[np.void]:
    return np.dtype([("lanes", np.float64, (width,))])


class _VectorType(types.Type):
    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(name=f"Vector{width}")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _VectorType) -> None:
        super().__init__(manager, vector, ir.VectorType(ir.DoubleType(), vector.width))


def _element(array: Any) -> Any:
    return (
        _VectorType(array.dtype.size // 8) if isinstance(array.dtype, types.Record) else array.dtype
    )


def _address(context: Any, builder: Any, signature: Any, array: Any, index: Any) -> Any:
    array_type, index_type = signature.args[:2]
    parts = [(index, index_type)]
    if isinstance(index_type, types.BaseTuple):
        parts = list(zip(cgutils.unpack_tuple(builder, index), index_type, strict=True))
    indices = [context.cast(builder, value, kind, types.intp) for value, kind in parts]
    view = context.make_array(array_type)(context, builder, array)
    pointer = cgutils.get_item_pointer(context, builder, array_type, view, indices)
    return builder.bitcast(pointer, context.get_value_type(_element(array_type)).as_pointer())


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """``array[index]``: a vector, or a float if the array is a plain one. No negative indices."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, *arguments), align=8)

    return _element(array)(array, index), generate


@intrinsic
def store(typing: Any, array: Any, index: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, *arguments[:2]), align=8)
        return context.get_dummy_value()

    return types.none(array, index, _element(array)), generate


@intrinsic
def total(typing: Any, vector: Any) -> Any:
    """The sum of the lanes, by folding them in half again and again."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (values,), width = arguments, vector.width
        while width > 1:
            half = 1 << (width - 1).bit_length() - 1
            nothing = ir.Constant(values.type, [-0.0] * width)
            upper = [min(lane, width) for lane in range(half, 2 * half)]
            halves = (_shuffle(builder, values, nothing, lanes) for lanes in (range(half), upper))
            values, width = builder.fadd(*halves), half
        return builder.extract_element(values, _LANE(0))

    return types.float64(vector), generate


@intrinsic
def shifted(typing: Any, vector: Any, first: Any) -> Any:
    """Each lane moved up by one, with ``first`` coming in and the last dropping out."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        moved = _shuffle(builder, arguments[0], arguments[0], [0, *range(vector.width - 1)])
        return builder.insert_element(moved, arguments[1], _LANE(0))

    return vector(vector, types.float64), generate


def _shuffle(builder: Any, first: Any, second: Any, lanes: Any) -> Any:
    chosen = list(lanes)
    return builder.shuffle_vector(first, second, ir.VectorType(_LANE, len(chosen))(chosen))


def _define(function: Callable[..., Any], instruction: str) -> None:
    """Teach numba an operator between two vectors, or between a vector and a number."""

    @intrinsic
    def apply(typing: Any, left: Any, right: Any) -> Any:
        vector = left if isinstance(left, _VectorType) else right

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            blank = context.get_value_type(vector)(ir.Undefined)

            def spread(value: Any) -> Any:
                if value.type == blank.type:
                    return value
                single = builder.insert_element(blank, value, _LANE(0))
                return _shuffle(builder, single, blank, [0] * vector.width)

            return getattr(builder, instruction)(*map(spread, arguments))

        sides = (
            vector if isinstance(side, _VectorType) else types.float64 for side in (left, right)
        )
        return vector(*sides), generate

    def choose(left, right):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
        # numba wants this signature to equal the lambda's, annotations and all.
        if isinstance(left, _VectorType) or isinstance(right, _VectorType):
            return lambda left, right: apply(left, right)
        return None

    overload(function, jit_options={"forceinline": True})(choose)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
