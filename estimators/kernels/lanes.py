"""A number for each of several equations, held in one vector register.

A Gibbs sweep is a chain of small steps that each wait for the last, so one equation cannot fill a
vector unit, but several side by side can. Inside a kernel, `load` gives a value that takes
+ − × / with another or with a plain number. An array's last axis is the lane.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from pvar.estimators.kernels.compile import inlined

# The same on every machine, because it decides which random numbers an equation gets.
LANES = 8
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_ARITHMETIC = {
    "fadd": (operator.add, operator.iadd),
    "fsub": (operator.sub, operator.isub),
    "fmul": (operator.mul, operator.imul),
    "fdiv": (operator.truediv, operator.itruediv),
}


def full(shape: tuple[int, ...], value: float) -> np.ndarray:
    """(*shape, lane), placed so that no load straddles two lines of the processor's cache."""
    size = math.prod(shape) * LANES
    room = np.full(size + LANES, value, np.float64)
    start = -room.ctypes.data // room.itemsize % LANES
    return room[start : start + size].reshape(*shape, LANES)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("lanes")


_lanes = _LanesType()


@register_model(_LanesType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _vectors(context: Any, builder: Any, kinds: Any, values: Any) -> list[Any]:
    """The values as vectors; a plain number fills every lane."""
    index, vectors = ir.IntType(32), []
    for kind, value in zip(kinds, values, strict=True):
        if kind != _lanes:
            number = context.cast(builder, value, kind, types.float64)
            first = builder.insert_element(_VECTOR(None), number, index(0))
            value = builder.shuffle_vector(first, first, ir.VectorType(index, LANES)(None))
        vectors.append(value)
    return vectors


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
        # An empty instruction stops LLVM from unrolling the loop around it. These loops are short,
        # so unrolling would only add branches, and seconds of compiling.
        nothing = ir.InlineAsm(ir.FunctionType(ir.VoidType(), []), "", "", side_effect=True)
        builder.call(nothing, [])
        value = builder.load(_pointer(context, builder, signature, arguments), align=4)
        return value if array.dtype == types.float64 else builder.fpext(value, _VECTOR)

    return (_lanes(array, index), build) if array.layout == "C" else None


@intrinsic
def _store(_: Any, array: Any, index: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (vector,) = _vectors(context, builder, signature.args[2:], arguments[2:])
        pointer = _pointer(context, builder, signature, arguments)
        if array.dtype == types.float32:
            vector = builder.fptrunc(vector, ir.VectorType(ir.FloatType(), LANES))
        builder.store(vector, pointer, align=4)
        return context.get_dummy_value()

    return (types.void(array, index, value), build) if array.layout == "C" else None


@intrinsic
def _spread(_: Any, number: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _vectors(context, builder, signature.args, arguments)[0]

    return _lanes(number), build


@intrinsic
def _root(_: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind, name = ir.FunctionType(_VECTOR, [_VECTOR]), f"llvm.sqrt.v{LANES}f64"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)

    return _lanes(value), build


@intrinsic
def _if_less(_: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        a, b, yes, no = _vectors(context, builder, signature.args, arguments)
        return builder.select(builder.fcmp_ordered("<", a, b), yes, no)

    return _lanes(left, right, then, otherwise), build


def _define(operation: Callable[..., Any], instruction: str) -> None:
    def typer(left: Any, right: Any) -> Any:
        return _lanes if _lanes in (left, right) else None

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vectors = _vectors(context, builder, signature.args, arguments)
        return getattr(builder, instruction)(*vectors, flags=["contract"])

    type_callable(operation)(lambda _: typer)
    for kinds in ((_lanes, _lanes), (_lanes, types.Number), (types.Number, _lanes)):
        lower_builtin(operation, *kinds)(build)


for _instruction, _operations in _ARITHMETIC.items():
    for _operation in _operations:
        _define(_operation, _instruction)

load: Any = _load  # load(array, index) is array[index, :], from single or double precision
store: Any = _store  # store(array, index, value)
spread: Any = _spread  # spread(number) has that number in every lane
root: Any = _root  # the square root
if_less: Any = _if_less  # if_less(a, b, x, y) is x in the lanes where a < b, and y in the others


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
