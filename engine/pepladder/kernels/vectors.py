"""The two inner loops of a dense layer, written with LLVM's vector types.

numba's own vectoriser would keep a row's sums in memory, and test the inputs one by one. LLVM maps
these vectors to whatever registers the processor has. Every array must be contiguous.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, cast

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

from pepladder.kernels.arrays import Floats, Ints
from pepladder.kernels.jit import leaf

LANES = 16  # a matrix must be a multiple of this wide

# For each byte: where its set bits are, and how many it has.
_BITS = np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1, bitorder="little")
_BIT_PLACES = np.argsort(1 - _BITS, axis=1, kind="stable").astype(np.uint8)
_BIT_COUNTS = _BITS.sum(axis=1, dtype=np.uint8)


@leaf
def list_active(places: Ints, inputs: Floats, rectify: bool) -> int:
    """Fill `places` with those of the inputs that are not zero, after a ReLU if asked; how many."""
    floor = np.float32(-np.inf if rectify else 0)
    count, whole = 0, len(inputs) // 8 * 8
    for start in range(0, whole, 8):
        bits = _eight_active(inputs, start, floor)
        _put_eight(places, count, _BIT_PLACES, 8 * bits, start)
        count += _BIT_COUNTS[bits]
    for place in range(whole, len(inputs)):
        places[count] = place
        count += (inputs[place] > 0) | (inputs[place] < floor)
    return count


@leaf
def combine_rows(sums: Floats, start: Floats, matrix: Floats, rows: Ints, factors: Floats) -> None:
    """sums = start + the sum over r in `rows` of factors[r] * matrix[r], added in that order."""
    done, width = 0, matrix.shape[1]
    while done < width:
        if width - done >= 128:
            done += _combine(128, done, sums, start, matrix, rows, factors)
        elif width - done >= 96:
            done += _combine(96, done, sums, start, matrix, rows, factors)
        elif width - done >= 64:
            done += _combine(64, done, sums, start, matrix, rows, factors)
        elif width - done >= 32:
            done += _combine(32, done, sums, start, matrix, rows, factors)
        else:
            done += _combine(LANES, done, sums, start, matrix, rows, factors)


def _intrinsic(definition: Callable[..., Any]) -> Callable[..., int]:
    """The definition gets a typing context and the types of the arguments."""
    compiled: Any = extending.intrinsic(prefer_literal=True)(definition)
    return cast(Callable[..., int], compiled)


class _Array(NamedTuple):
    data: Any
    shape: Any
    element: Any  # its type


class _Emitter:
    """Emits vector operations on the arguments of an intrinsic; arrays are indexed flat."""

    def __init__(self, context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        self._builder = builder
        self.arguments = []
        for kind, value in zip(signature.args, arguments, strict=True):
            if isinstance(kind, types.Array):
                array = context.make_array(kind)(context, builder, value)
                value = _Array(array.data, array.shape, context.get_data_type(kind.dtype))
            self.arguments.append(value)

    def item(self, array: _Array, at: Any) -> Any:
        return self._builder.load(self._builder.gep(array.data, [at]))

    def load(self, array: _Array, at: Any, lanes: int) -> Any:
        return self._builder.load(self._address(array, at, lanes), align=1)

    def store(self, vector: Any, array: _Array, at: Any) -> None:
        self._builder.store(vector, self._address(array, at, vector.type.count), align=1)

    def repeat(self, value: Any, lanes: int) -> Any:
        empty, index = ir.VectorType(value.type, lanes)(ir.Undefined), ir.IntType(32)
        single = self._builder.insert_element(empty, value, index(0))
        return self._builder.shuffle_vector(single, empty, ir.VectorType(index, lanes)(None))

    def _address(self, array: _Array, at: Any, lanes: int) -> Any:
        vector = ir.VectorType(array.element, lanes)
        return self._builder.bitcast(self._builder.gep(array.data, [at]), vector.as_pointer())


@_intrinsic
def _eight_active(_: Any, inputs: Any, start: Any, floor: Any) -> Any:
    """A bit for each of eight inputs: whether it is above zero or below `floor`."""

    def emit(context: Any, builder: Any, *call: Any) -> Any:
        vectors = _Emitter(context, builder, *call)
        inputs, start, floor = vectors.arguments
        eight = vectors.load(inputs, start, 8)
        above = builder.fcmp_ordered(">", eight, eight.type(None))
        below = builder.fcmp_ordered("<", eight, vectors.repeat(floor, 8))
        return builder.zext(builder.bitcast(builder.or_(above, below), ir.IntType(8)), start.type)

    return types.intp(inputs, types.intp, types.float32), emit


@_intrinsic
def _put_eight(_: Any, into: Any, at: Any, table: Any, entry: Any, offset: Any) -> Any:
    """into[at : at + 8] = table.flat[entry : entry + 8] + offset"""

    def emit(context: Any, builder: Any, *call: Any) -> None:
        vectors = _Emitter(context, builder, *call)
        into, at, table, entry, offset = vectors.arguments
        offsets = vectors.repeat(offset, 8)
        eight = builder.zext(vectors.load(table, entry, 8), offsets.type)
        vectors.store(builder.add(eight, offsets), into, at)

    return types.void(into, types.intp, table, types.intp, types.int32), emit


@_intrinsic
def _combine(
    _: Any, lanes: Any, column: Any, sums: Any, start: Any, matrix: Any, rows: Any, factors: Any
) -> Any:
    """`combine_rows` for `lanes` columns from `column` on, which it returns."""
    count = lanes.literal_value

    def emit(context: Any, builder: Any, *call: Any) -> Any:
        vectors = _Emitter(context, builder, *call)
        lanes, column, sums, start, matrix, rows, factors = vectors.arguments
        width = builder.extract_value(matrix.shape, 1)
        parts = [builder.add(column, width.type(part)) for part in range(0, count, LANES)]
        totals = [
            cgutils.alloca_once_value(builder, vectors.load(start, at, LANES)) for at in parts
        ]
        with cgutils.for_range(builder, builder.extract_value(rows.shape, 0)) as loop:
            row = builder.zext(vectors.item(rows, loop.index), width.type)
            factor = vectors.repeat(vectors.item(factors, row), LANES)
            for at, total in zip(parts, totals, strict=True):
                weights = vectors.load(matrix, builder.add(builder.mul(row, width), at), LANES)
                # Not fused: a processor without that instruction would round otherwise.
                product = builder.fmul(weights, factor)
                builder.store(builder.fadd(builder.load(total), product), total)
        for at, total in zip(parts, totals, strict=True):
            vectors.store(builder.load(total), sums, at)
        return lanes

    return types.intp(lanes, types.intp, sums, start, matrix, rows, factors), emit
