"""A few vectors times one large matrix, in single precision.

A matrix-vector product waits for memory, and BLAS repacks the matrix for each product with several
vectors. Packed once, it is multiplied by several vectors in the time that one would take.
"""

from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from pvar.estimators.kernels.compile import lean

# As many as the registers hold sums for. The order of a sum does not depend on it.
TOGETHER = 8 if binding.get_host_cpu_features().get("avx512f") else 4
WIDTH = 16


def packed(matrix: np.ndarray) -> np.ndarray:
    """(panel, row, WIDTH): the matrix in strips of columns, the last filled up with zeros."""
    rows, whole = len(matrix), matrix.shape[1] // WIDTH
    panels = np.zeros((whole + 1, rows, WIDTH), np.float32)
    panels[:whole] = matrix[:, : whole * WIDTH].reshape(rows, whole, WIDTH).transpose(1, 0, 2)
    panels[whole, :, : matrix.shape[1] % WIDTH] = matrix[:, whole * WIDTH :]
    return panels


@intrinsic
def _strip(_: Any, vectors: Any, which: Any, panel: Any, out: Any, column: Any) -> Any:
    """out[e, column : column + WIDTH] = vectors[e, : len(panel)] @ panel.

    That is for the first TOGETHER e in `which`, whose last stands in for any that it lacks.
    """

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vectors, panel, out = (
            context.make_array(signature.args[i])(context, builder, arguments[i]) for i in (0, 2, 3)
        )
        rows = context.make_array(signature.args[1])(context, builder, arguments[1])
        last, index, which = builder.sub(rows.nitems, rows.nitems.type(1)), ir.IntType(32), []
        for place in map(last.type, range(TOGETHER)):
            place = builder.select(builder.icmp_signed("<", place, last), place, last)
            which.append(builder.load(builder.gep(rows.data, [place])))
        strip = ir.VectorType(ir.FloatType(), WIDTH)

        def cell(array: Any, row: Any, column: Any) -> Any:
            width = builder.extract_value(array.shape, 1)
            return builder.gep(array.data, [builder.add(builder.mul(row, width), column)])

        totals = [cgutils.alloca_once_value(builder, strip([0.0] * WIDTH)) for _ in which]
        with cgutils.for_range(builder, builder.extract_value(panel.shape, 0)) as loop:
            start = builder.gep(builder.bitcast(panel.data, strip.as_pointer()), [loop.index])
            cells = builder.load(start, align=4)
            for row, total in zip(which, totals, strict=True):
                factor = builder.load(cell(vectors, row, loop.index))
                factor = builder.insert_element(strip(None), factor, index(0))
                factor = builder.shuffle_vector(factor, factor, ir.VectorType(index, WIDTH)(None))
                term = builder.fmul(factor, cells, flags=["contract"])
                builder.store(builder.fadd(builder.load(total), term, flags=["contract"]), total)
        for row, total in zip(which, totals, strict=True):
            place = builder.bitcast(cell(out, row, arguments[4]), strip.as_pointer())
            builder.store(builder.load(total), place, align=4)
        return context.get_dummy_value()

    matrix = types.float32[:, ::1]
    return types.void(matrix, types.int64[::1], matrix, matrix, types.intp), build


@lean
def multiply(vectors: np.ndarray, which: np.ndarray, panels: np.ndarray, out: np.ndarray) -> None:
    """out[e] = vectors[e] @ matrix for e in `which`. `out` is as wide as the `packed` matrix."""
    for panel in range(len(panels)):
        for i in range(0, len(which), TOGETHER):
            _strip(vectors, which[i:], panels[panel], out, panel * WIDTH)  # type: ignore[call-arg]


@lean
def dot(first: np.ndarray, second: np.ndarray) -> float:
    """Over the length of `first`. It compiles far faster than NumPy's."""
    total = 0.0
    for t in range(len(first)):
        total += first[t] * second[t]
    return total
