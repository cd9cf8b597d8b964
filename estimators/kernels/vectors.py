"""Sixty-four bytes of a row at a time, in vector registers.

The compiler's own vector loops suit long rows, and ours have a few hundred numbers. So rows are
`padded` with zeros to whole vectors. Inside a kernel, `load` gives a value that takes + − × / with
another or with a plain number.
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

from pvar.estimators.kernels.compile import inlined, kernel

# The numbers in a vector, in single and in double precision.
WIDTH, DOUBLES = 16, 8
_ARITHMETIC = {
    "fadd": (operator.add, operator.iadd),
    "fsub": (operator.sub, operator.isub),
    "fmul": (operator.mul, operator.imul),
    "fdiv": (operator.truediv, operator.itruediv),
}


def zeros(*shape: int) -> np.ndarray:
    """In single precision, with rows of whole vectors that each fill a line of the cache."""
    shape = (*shape[:-1], -(-shape[-1] // WIDTH) * WIDTH)
    room = np.zeros(math.prod(shape) + WIDTH, np.float32)
    start = -room.ctypes.data // room.itemsize % WIDTH
    return room[start : start + math.prod(shape)].reshape(shape)


def padded(values: np.ndarray) -> np.ndarray:
    """`values` at the start of the rows of `zeros`."""
    whole = zeros(*values.shape)
    whole[..., : values.shape[-1]] = values
    return whole


@kernel
def scratch(rows: int, columns: int, kind: Any) -> np.ndarray:
    """A matrix like `zeros`, of either precision, for use inside a kernel."""
    columns = -(-columns // WIDTH) * WIDTH
    room = np.zeros(rows * columns + WIDTH, kind)
    start = -np.intp(room.ctypes.data) // room.itemsize % WIDTH
    return room[start : start + rows * columns].reshape(rows, columns)


class Vector(types.Type):
    def __init__(self, number: Any, count: int) -> None:
        self.number, self.count = number, count
        self.held = ir.VectorType(
            ir.FloatType() if number.bitwidth == 32 else ir.DoubleType(), count
        )
        super().__init__(f"{count} of {number}")


@register_model(Vector)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Vector) -> None:
        super().__init__(manager, kind, kind.held)


_SINGLES, DOUBLE_VECTOR = Vector(types.float32, WIDTH), Vector(types.float64, DOUBLES)
_INTEGERS = ir.VectorType(ir.IntType(32), WIDTH)


def as_vectors(context: Any, builder: Any, wanted: Vector, kinds: Any, values: Any) -> list[Any]:
    """The values as vectors; a plain number fills every lane."""
    index, vectors = ir.IntType(32), []
    for kind, value in zip(kinds, values, strict=True):
        if kind != wanted:
            number = context.cast(builder, value, kind, wanted.number)
            first = builder.insert_element(wanted.held(None), number, index(0))
            value = builder.shuffle_vector(first, first, ir.VectorType(index, wanted.count)(None))
        vectors.append(value)
    return vectors


def _vector_among(*kinds: Any) -> Any:
    found = {kind for kind in kinds if isinstance(kind, Vector)}
    return found.pop() if len(found) == 1 else None


def _pointer(context: Any, builder: Any, signature: Any, arguments: Any, count: int) -> Any:
    """The address of `count` numbers from row[start] on."""
    row = context.make_array(signature.args[0])(context, builder, arguments[0])
    vector = ir.VectorType(context.get_data_type(signature.args[0].dtype), count)
    return builder.bitcast(builder.gep(row.data, [arguments[1]]), vector.as_pointer())


def keep_rolled(builder: Any) -> None:
    """An empty instruction, which stops LLVM from unrolling the loop around it.

    These loops are short, so unrolling would only add branches, and seconds of compiling.
    """
    builder.call(ir.InlineAsm(ir.FunctionType(ir.VoidType(), []), "", "", side_effect=True), [])


def _loading(kind: Vector, row: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        keep_rolled(builder)
        value = builder.load(_pointer(context, builder, signature, arguments, kind.count), align=4)
        return value if row.dtype == kind.number else builder.fpext(value, kind.held)

    return (kind(row, types.intp), build) if (row.ndim, row.layout) == (1, "C") else None


@intrinsic
def _load(_: Any, row: Any, start: Any) -> Any:
    return _loading(_SINGLES, row) if row.dtype == types.float32 else None


@intrinsic
def _doubles(_: Any, row: Any, start: Any) -> Any:
    return _loading(DOUBLE_VECTOR, row)


@intrinsic
def _store(_: Any, row: Any, start: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        place = _pointer(context, builder, signature, arguments, value.count)
        builder.store(arguments[2], place, align=4)
        return context.get_dummy_value()

    fits = (row.ndim, row.layout, row.dtype) == (1, "C", value.number)
    return (types.void(row, types.intp, value), build) if fits else None


@intrinsic
def _prefetch(_: Any, row: Any, start: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        place, flag = _pointer(context, builder, signature, arguments, 1), ir.IntType(32)
        place = builder.bitcast(place, cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [place.type, flag, flag, flag])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [place, flag(0), flag(2), flag(1)])  # data to read, into level two
        return context.get_dummy_value()

    return types.void(row, types.intp), build


@intrinsic
def _spread(_: Any, number: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return as_vectors(context, builder, _SINGLES, signature.args, arguments)[0]

    return _SINGLES(number), build


def _call(builder: Any, name: str, kind: Vector, result: Any, *arguments: Any) -> Any:
    signature = ir.FunctionType(result, [each.type for each in arguments])
    name = f"llvm.{name}.v{kind.count}f{kind.number.bitwidth}"
    function = cgutils.get_or_insert_function(builder.module, signature, name)
    return builder.call(function, arguments, fastmath=("reassoc", "nsz"))


@intrinsic
def _total(_: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        number = value.held.element
        return _call(builder, "vector.reduce.fadd", value, number, number(0), *arguments)

    return value.number(value), build


@intrinsic
def _root(_: Any, value: Any) -> Any:
    return value(value), lambda _, builder, __, given: _call(
        builder, "sqrt", value, value.held, *given
    )


@intrinsic
def _if_less(_: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    kind = _vector_among(left, right, then, otherwise)

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        a, b, yes, no = as_vectors(context, builder, kind, signature.args, arguments)
        return builder.select(builder.fcmp_ordered("<", a, b), yes, no)

    return kind(left, right, then, otherwise), build


@intrinsic
def _nearest_power(_: Any, value: Any) -> Any:
    """The whole e for which value / 2ᵉ is within √2 of one."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = builder.sub(builder.bitcast(arguments[0], _INTEGERS), _INTEGERS(0x3F3504F3))
        return builder.sitofp(builder.ashr(bits, _INTEGERS(23)), _SINGLES.held)

    return _SINGLES(_SINGLES), build


@intrinsic
def _power_of_two(_: Any, whole: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        biased = builder.add(builder.fptosi(arguments[0], _INTEGERS), _INTEGERS(127))
        return builder.bitcast(builder.shl(biased, _INTEGERS(23)), _SINGLES.held)

    return _SINGLES(_SINGLES), build


def _define(operation: Callable[..., Any], instruction: str) -> None:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vectors = as_vectors(context, builder, signature.return_type, signature.args, arguments)
        return getattr(builder, instruction)(*vectors, flags=["contract"])

    type_callable(operation)(lambda _: lambda left, right: _vector_among(left, right))
    for kinds in ((Vector, Vector), (Vector, types.Number), (types.Number, Vector)):
        lower_builtin(operation, *kinds)(build)


for _instruction, _operations in _ARITHMETIC.items():
    for _operation in _operations:
        _define(_operation, _instruction)

load: Any = _load  # load(row, start) is row[start : start + WIDTH], in single precision
doubles: Any = _doubles  # doubles(row, start) is row[start : start + DOUBLES], in double
store: Any = _store  # store(row, start, value)
prefetch: Any = _prefetch  # prefetch(row, start) asks for memory early; it may lie beyond the row
spread: Any = _spread  # spread(number) has that number in every lane, in single precision
total: Any = _total  # the sum of the lanes
root: Any = _root  # the square root
if_less: Any = _if_less  # if_less(a, b, x, y) is x in the lanes where a < b, and y in the others
nearest_power: Any = _nearest_power
power_of_two: Any = _power_of_two


@inlined
def exp(x: Any) -> Any:
    """eˣ = 2ⁿeʳ, with a series for eʳ, in single precision. x is clipped to ±70."""
    x = if_less(x, -70.0, -70.0, if_less(70.0, x, 70.0, x))
    # Adding 1.5 × 2²³ leaves no room for a fraction, and so rounds.
    n = (x * 1.4426950408889634 + 12582912.0) - 12582912.0
    r, series = (x - n * 0.693359375) + n * 2.1219444005469057e-4, spread(1 / 720)
    for term in (1 / 120, 1 / 24, 1 / 6, 1 / 2, 1.0, 1.0):
        series = series * r + term
    return series * power_of_two(n)


@inlined
def log(x: Any) -> Any:
    """With x = 2ᵉm, log x = e log 2 + 2 artanh((m − 1)/(m + 1)), for x from 10⁻³⁷ to 10³⁷."""
    e = nearest_power(x)
    m = x * power_of_two(0.0 - e)
    z, series = (m - 1.0) / (m + 1.0), spread(2 / 9)
    for term in (2 / 7, 2 / 5, 2 / 3, 2.0):
        series = series * (z * z) + term
    return e * 0.6931471805599453 + z * series
