"""LLVM intrinsics for kernels: a segment's ages as one SIMD vector, and cache prefetching.

A loop over a dozen ages is too short for the compiler to vectorise when it doesn't know the count.
``as_vectors`` puts the count into an array's type. A kernel then loads all ages at once, and does
arithmetic on them as NumPy would::

    store(numbers, (replicate, segment), 0.7 * load(numbers, (replicate, segment)))

Each operation rounds in the same way on any processor.
"""

import functools
import itertools
import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, overload, register_model
from numpy.typing import NDArray

from spatialfish.arrays import Floats

Vectors = NDArray[np.void]
Vector = Any  # exists only inside kernels
intrinsic: Any = extending.intrinsic  # numba's annotations miss that callers omit `typing`
as_index: Any = np.int64  # a part of a kernel is compiled again for each width of integer it gets

# A vector is held as pieces of four lanes, since LLVM takes other widths apart in a loop. Lanes
# past the end of the last piece hold anything, and are never stored or summed.
_LANES = 4
_DOUBLE, _POINTER = ir.DoubleType(), ir.PointerType()
_PIECE = ir.VectorType(_DOUBLE, _LANES)
_INDEX, _BYTE = ir.IntType(32), ir.IntType(8)
_CACHE_LINE = 64


def as_vectors(array: Floats) -> Vectors:
    """A view of a contiguous array, with its last axis folded into each element."""
    return array.view(_dtype(array.shape[-1]))[..., 0]


def aligned_empty(shape: tuple[int, ...]) -> Floats:
    """An array that starts on a cache line, so that fewer of its vectors straddle two."""
    size = math.prod(shape)
    room = np.empty(size + 8)
    first = -room.ctypes.data % 64 // 8
    return room[first : first + size].reshape(shape)


@functools.cache
def _dtype(width: int) -> np.dtype[np.void]:
    return np.dtype([("lanes", np.float64, (width,))])


class _VectorType(types.Type):
    def __init__(self, width: int) -> None:
        self.used = [min(_LANES, width - first) for first in range(0, width, _LANES)]
        super().__init__(name=f"Vector{width}")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _VectorType) -> None:
        super().__init__(manager, vector, ir.ArrayType(_PIECE, len(vector.used)))


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """``array[index]``: a vector, or a float if the array is a plain one. No negative indices."""
    element = _element(array)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        start = _address(context, builder, signature, *arguments)
        if not isinstance(element, _VectorType):
            return builder.load(start, typ=context.get_data_type(element))
        places = zip(_piece_addresses(builder, start, element), element.used, strict=True)
        return cgutils.pack_array(builder, [_load_piece(builder, at, used) for at, used in places])

    return element(array, index), generate


@intrinsic
def store(typing: Any, array: Any, index: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        start = _address(context, builder, signature, *arguments[:2])
        places, pieces = _piece_addresses(builder, start, vector), _pieces(builder, arguments[2])
        for at, piece, used in zip(places, pieces, vector.used, strict=True):
            _store_piece(builder, piece, at, used)
        return context.get_dummy_value()

    return types.none(array, index, _element(array)), generate


@intrinsic
def total(typing: Any, vector: Any) -> Any:
    """The sum of the lanes."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        *whole, last = _pieces(builder, arguments[0])
        kept = [lane if lane < vector.used[-1] else _LANES for lane in range(_LANES)]
        last = _shuffle(builder, last, _PIECE([0.0] * _LANES), kept)
        sums = functools.reduce(builder.fadd, whole, last)
        for swapped in ([2, 3, 0, 1], [1, 0, 3, 2]):
            sums = builder.fadd(sums, _shuffle(builder, sums, sums, swapped))
        return builder.extract_element(sums, _INDEX(0))

    return types.float64(vector), generate


@intrinsic
def shifted(typing: Any, vector: Any) -> Any:
    """Each lane moved up by one, with zero coming in and the last dropping out."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pieces = [_PIECE([0.0] * _LANES), *_pieces(builder, arguments[0])]
        moved = [_shuffle(builder, *pair, [3, 4, 5, 6]) for pair in itertools.pairwise(pieces)]
        return cgutils.pack_array(builder, moved)

    return vector(vector), generate


def _element(array: Any) -> Any:
    holds_vectors = isinstance(array.dtype, types.Record)
    return _VectorType(array.dtype.size // 8) if holds_vectors else array.dtype


def _address(context: Any, builder: Any, signature: Any, array: Any, index: Any) -> Any:
    array_type, index_type = signature.args[:2]
    parts = [(index, index_type)]
    if isinstance(index_type, types.Tuple | types.UniTuple):
        parts = list(zip(cgutils.unpack_tuple(builder, index), index_type.types, strict=True))
    indices = [context.cast(builder, value, given, types.intp) for value, given in parts]
    view = context.make_array(array_type)(context, builder, array)
    return _opaque(builder, cgutils.get_item_pointer(context, builder, array_type, view, indices))


def _piece_addresses(builder: Any, start: Any, vector: _VectorType) -> list[Any]:
    return [
        builder.gep(start, [_INDEX(_LANES * position)], source_etype=_DOUBLE)
        for position in range(len(vector.used))
    ]


def _opaque(builder: Any, pointer: Any) -> Any:
    """Cast one of numba's typed pointers to an opaque one. ``builder.bitcast`` would skip it."""
    cast = ir.CastInstr(builder.block, "bitcast", pointer, _POINTER)
    builder._insert(cast)
    return cast


def _pieces(builder: Any, vector: Any) -> list[Any]:
    return list(cgutils.unpack_tuple(builder, vector))


def _load_piece(builder: Any, at: Any, used: int) -> Any:
    if used == 1:  # LLVM's optimiser can abort on a vector of one lane
        number = builder.load(at, typ=_DOUBLE)
        return builder.insert_element(_PIECE([0.0] * _LANES), number, _INDEX(0))
    return _first_lanes(
        builder, builder.load(at, align=8, typ=ir.VectorType(_DOUBLE, used)), _LANES
    )


def _store_piece(builder: Any, piece: Any, at: Any, used: int) -> None:
    lanes = (
        builder.extract_element(piece, _INDEX(0))
        if used == 1
        else _first_lanes(builder, piece, used)
    )
    builder.store(lanes, at, align=8)


def _first_lanes(builder: Any, piece: Any, count: int) -> Any:
    """The first ``count`` lanes, padded with zeros if there are fewer."""
    width = piece.type.count
    zeros = piece.type([0.0] * width)
    return _shuffle(builder, piece, zeros, [min(lane, width) for lane in range(count)])


def _broadcast(builder: Any, number: Any) -> Any:
    single = builder.insert_element(_PIECE(ir.Undefined), number, _INDEX(0))
    return _shuffle(builder, single, single, [0] * _LANES)


def _shuffle(builder: Any, first: Any, second: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.VectorType(_INDEX, len(lanes))(lanes))


def _define(function: Callable[..., Any], instruction: Callable[..., Any]) -> None:
    """Teach numba an operator between two vectors, or between a vector and a number."""

    @intrinsic
    def apply(typing: Any, left: Any, right: Any) -> Any:
        vector = left if isinstance(left, _VectorType) else right

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            sides = [
                _pieces(builder, value)
                if given == vector
                else [_broadcast(builder, value)] * len(vector.used)
                for value, given in zip(arguments, signature.args, strict=True)
            ]
            pieces = [instruction(builder, *pair) for pair in zip(*sides, strict=True)]
            return cgutils.pack_array(builder, pieces)

        argument_types = (
            vector if isinstance(side, _VectorType) else types.float64 for side in (left, right)
        )
        return vector(*argument_types), generate

    def choose(left, right):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
        # numba wants this signature to equal the lambda's, annotations and all.
        if isinstance(left, _VectorType) or isinstance(right, _VectorType):
            return lambda left, right: apply(left, right)
        return None

    overload(function, jit_options={"forceinline": True})(choose)


def _smaller(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", left, right), left, right)


_define(operator.add, ir.IRBuilder.fadd)
_define(operator.sub, ir.IRBuilder.fsub)
_define(operator.mul, ir.IRBuilder.fmul)
_define(min, _smaller)


@intrinsic
def prefetch(_typing: Any, array: Any, row: Any, lines: Any) -> Any:
    """``prefetch(array, row, lines)`` starts loading this many cache lines from ``array[row]`` on.

    It is only a hint: it changes no value, and a row outside the array does no harm.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        view = context.make_array(array)(context, builder, arguments[0])
        index = context.cast(builder, arguments[1], row, types.intp)
        offset = builder.mul(index, builder.extract_value(view.strides, 0))
        start = builder.gep(_opaque(builder, view.data), [offset], source_etype=_BYTE)
        options = [cgutils.int32_t(value) for value in (0, 3, 1)]  # read, high locality, data cache
        hint_type = ir.FunctionType(ir.VoidType(), [_POINTER, *[cgutils.int32_t] * 3])
        hint = cgutils.get_or_insert_function(builder.module, hint_type, "llvm.prefetch.p0")
        with cgutils.for_range(builder, arguments[2]) as loop:
            along = builder.mul(loop.index, loop.index.type(_CACHE_LINE))
            builder.call(hint, [builder.gep(start, [along], source_etype=_BYTE), *options])

    return types.void(array, row, types.intp), generate
