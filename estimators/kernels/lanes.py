"""A number for each of several equations, held in one vector register.

A Gibbs sweep is a chain of small steps that each wait for the last, so one equation cannot fill a
vector unit, but several side by side can. Inside a kernel, `load` gives one of the
vectors of vectors.py. An array's last axis is the lane.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from pvar.estimators.kernels.compile import inlined
from pvar.estimators.kernels.vectors import DOUBLE_VECTOR, DOUBLES, as_vectors, if_less, keep_rolled

# The same on every machine, because it decides which random numbers an equation gets.
LANES = DOUBLES


def full(shape: tuple[int, ...], value: float) -> np.ndarray:
    """(*shape, lane), placed so that no load straddles two lines of the processor's cache."""
    size = math.prod(shape) * LANES
    room = np.full(size + LANES, value, np.float64)
    start = -room.ctypes.data // room.itemsize % LANES
    return room[start : start + size].reshape(*shape, LANES)


def _pointer(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """The address of array[index, :], where the index is a number or a tuple."""
    (kind, index_kind), (array, index) = signature.args[:2], arguments[:2]
    several = isinstance(index_kind, types.BaseTuple)
    places = cgutils.unpack_tuple(builder, index) if several else [index]
    array = context.make_array(kind)(context, builder, array)
    offset = places[0]
    for place, size in zip(
        places[1:], cgutils.unpack_tuple(builder, array.shape)[1:], strict=False
    ):
        offset = builder.add(builder.mul(offset, size), place)
    vector = ir.VectorType(context.get_data_type(kind.dtype), LANES)
    return builder.gep(builder.bitcast(array.data, vector.as_pointer()), [offset])


@intrinsic
def _load(_: Any, array: Any, index: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        keep_rolled(builder)
        value = builder.load(_pointer(context, builder, signature, arguments), align=4)
        return value if array.dtype == types.float64 else builder.fpext(value, DOUBLE_VECTOR.held)

    return (DOUBLE_VECTOR(array, index), build) if array.layout == "C" else None


@intrinsic
def _store(_: Any, array: Any, index: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (vector,) = as_vectors(context, builder, DOUBLE_VECTOR, signature.args[2:], arguments[2:])
        pointer = _pointer(context, builder, signature, arguments)
        if array.dtype == types.float32:
            vector = builder.fptrunc(vector, ir.VectorType(ir.FloatType(), LANES))
        builder.store(vector, pointer, align=4)
        return context.get_dummy_value()

    return (types.void(array, index, value), build) if array.layout == "C" else None


@intrinsic
def _spread(_: Any, number: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return as_vectors(context, builder, DOUBLE_VECTOR, signature.args, arguments)[0]

    return DOUBLE_VECTOR(number), build


load: Any = _load  # load(array, index) is array[index, :], from single or double precision
store: Any = _store  # store(array, index, value)
spread: Any = _spread  # spread(number) has that number in every lane


@inlined
def exp(x: Any) -> Any:
    """eˣ to seven digits, as the 256th power of a series. x is clipped to ±64."""
    y = if_less(x, -64.0, -64.0, if_less(64.0, x, 64.0, x)) * (1 / 256)
    square = y * y
    high = (1 / 24 + y * (1 / 120)) + square * (1 / 720 + y * (1 / 5040))
    value = (1.0 + y) + square * (0.5 + y * (1 / 6)) + square * square * high
    for _ in range(8):
        value *= value
    return value
