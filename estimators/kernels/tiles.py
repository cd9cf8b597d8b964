"""A large matrix times a few columns, and triangular solves for them, in single precision.

BLAS repacks the matrix for each call, which for eight columns costs more than the arithmetic. Here
the columns lie side by side in one vector, and the matrix is read where it is.
"""

import math
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from pvar.estimators.kernels.compile import kernel, lean

SIDE = 8
# The numbers in a register, and the tile of a wide product that fills the registers. The order of
# a sum depends on neither.
_VECTOR, _HEIGHT = (16, 8) if binding.get_host_cpu_features().get("avx512f") else (8, 4)
_STRIP = 3 * _VECTOR


def strips(matrix: np.ndarray) -> np.ndarray:
    """(strip, row, column): a matrix as `add_product` reads it, aligned with the cache's lines."""
    shape = (-(-matrix.shape[1] // _STRIP), len(matrix), _STRIP)
    room = np.zeros(math.prod(shape) + 16, np.float32)
    packed = room[-room.ctypes.data // 4 % 16 :][: math.prod(shape)].reshape(shape)
    for strip, first in zip(packed, range(0, matrix.shape[1], _STRIP), strict=True):
        strip[:, : matrix.shape[1] - first] = matrix[:, first : first + _STRIP]
    return packed


@kernel
def add_product(
    left: np.ndarray, right: np.ndarray, start: int, stop: int, scale: np.ndarray, out: np.ndarray
) -> None:
    """out[e] += scale[e] ∘ (left[e, :, start:stop] @ matrix[start:stop]), in C-contiguous arrays.

    Args:
        left, out: (equation, draw, k) and (equation, draw, column).
        right: the `strips` of the matrix (k, column).
        scale: (equation, column). Strips in which it is zero cost nothing.
    """
    draws, count = left.shape[1], left.shape[0] * left.shape[1]
    rows, columns = _offsets(count, left.shape[2]), _offsets(stop, 1)[start:stop]
    cells, tile = left.ravel(), np.zeros((_HEIGHT, _STRIP), np.float32)
    for strip in range(len(right)):
        first, wanted = strip * _STRIP, False
        width, part = min(_STRIP, out.shape[2] - first), right[strip, start:stop]
        for equation in range(len(scale)):
            for i in range(width):
                wanted |= scale[equation, first + i] != 0
        for top in range(0, count * wanted, _HEIGHT):
            _wide_tile(cells, rows[top:], columns, part, tile, 1.0)
            for row in range(_HEIGHT):
                equation, draw = divmod(top + row, draws)
                for i in range(width if top + row < count else 0):
                    at = np.uintp(first + i)
                    out[equation, draw, at] += scale[equation, at] * tile[row, i]
                for i in range(_STRIP):
                    tile[row, i] = 0


@kernel
def product(matrix: np.ndarray, right: np.ndarray) -> np.ndarray:
    """matrix (m, k), which is C-contiguous, times right (k, SIDE).

    Neighbouring cells of a row are read as one, and meet two rows of `right` in one vector.
    """
    (count, width), cells = matrix.shape, matrix.ravel()
    pairs, rows = width // 2, _offsets(count, width)
    columns, last = _offsets(pairs, 2)[:pairs], _offsets(width, 1)[2 * pairs : width]
    paired, sums = np.empty((pairs, 2 * SIDE), np.float32), np.zeros((SIDE, 2 * SIDE), np.float32)
    for pair in range(pairs):
        for lane in range(SIDE):
            paired[pair, 2 * lane] = right[2 * pair, lane]
            paired[pair, 2 * lane + 1] = right[2 * pair + 1, lane]
    out = np.empty((count + SIDE, SIDE), np.float32)
    for first in range(0, count, _HEIGHT):
        _paired_tile(cells, rows[first:], columns, paired, sums, 1.0)
        for row in range(_HEIGHT):
            for lane in range(SIDE):
                out[first + row, lane] = sums[row, 2 * lane] + sums[row, 2 * lane + 1]
                sums[row, 2 * lane] = sums[row, 2 * lane + 1] = 0
            if len(last):
                _row(cells, rows[first + row :], last, right[2 * pairs :], out[first + row :], 1.0)
    return out[:count]


@kernel
def recur(
    slopes: np.ndarray, lower: np.ndarray, order: np.ndarray, inputs: np.ndarray, states: np.ndarray
) -> None:
    """yₜ = L⁻¹(slopes × lags + inputₜ), where L is unit lower triangular in `order`.

    Args:
        inputs: (step, series, SIDE).
        states: (step + lag, series, SIDE), the y. Time runs backwards from the given lags.
    """
    (steps, count, _), flat = inputs.shape, states.reshape(-1, SIDE)
    right = np.empty((count, SIDE), np.float32)
    for step in range(steps):
        now = steps - 1 - step
        sums = product(slopes, flat[(now + 1) * count :])
        for place, series in enumerate(order):
            for lane in range(SIDE):
                right[place, lane] = sums[series, lane] + inputs[step, series, lane]
        solved = solve_unit_lower(lower, right)
        for place, series in enumerate(order):
            for lane in range(SIDE):
                states[now, series, lane] = solved[place, lane]


@kernel
def solve_unit_lower(lower: np.ndarray, right: np.ndarray) -> np.ndarray:
    """L⁻¹B for L (m, m), whose diagonal is taken to be one, and B (m, SIDE)."""
    size = len(lower)
    x = np.zeros((size + SIDE, SIDE), np.float32)
    for i in range(size):
        for lane in range(SIDE):
            x[i, lane] = right[i, lane]
    _substitute(lower.ravel(), _offsets(size, size), _offsets(size, 1)[:size], x)
    return x[:size]


@kernel
def solve_packed(roots: np.ndarray, vectors: np.ndarray) -> None:
    """Turn each b of vectors (system, b, m) into (LL′)⁻¹b. A root is L's triangle, row by row."""
    count, size = vectors.shape[1:]
    places = _offsets(size, 1)
    starts, back = places * (places + 1) // 2, size - 1 - places
    back_starts = back[:size] * (back[:size] + 1) // 2
    x = np.zeros((size + SIDE, _VECTOR), np.float32)
    for system in range(len(roots)):
        for first in range(0, count, _VECTOR):
            some = vectors[system, first : first + _VECTOR]
            for lane in range(len(some)):
                for i in range(size):
                    x[i, lane] = some[lane, i]
            _substitute_broadly(roots[system], starts, places[:size], x)
            # Read from its last row and column, L′ is a lower triangle too.
            for i in range(size // 2):
                j = np.uintp(size - 1 - i)
                for lane in range(_VECTOR):
                    x[i, lane], x[j, lane] = x[j, lane], x[i, lane]
            _substitute_broadly(roots[system], back, back_starts, x)
            for lane in range(len(some)):
                for i in range(size):
                    some[lane, i] = x[np.uintp(size - 1 - i), lane]
            x.fill(0)


@kernel
def _offsets(count: int, step: int) -> np.ndarray:
    """Multiples of `step`. The last is repeated for SIDE spare rows, whose results are dropped."""
    offsets = np.empty(count + SIDE, np.intp)
    for i in range(count + SIDE):
        offsets[i] = step * min(i, count - 1)
    return offsets


@lean
def _substitute(cells: np.ndarray, rows: np.ndarray, columns: np.ndarray, x: np.ndarray) -> None:
    """Forward substitution in x (m, SIDE), where L[i, j] is cells[rows[i] + columns[j]], or one."""
    for first in range(0, len(columns), SIDE):
        _tile(cells, rows[first:], columns[:first], x, x[first:], -1.0)
        for i in range(first, min(first + SIDE, len(columns))):
            _row(cells, rows[i:], columns[first:i], x[first:], x[i:], -1.0)


@lean
def _substitute_broadly(
    cells: np.ndarray, rows: np.ndarray, columns: np.ndarray, x: np.ndarray
) -> None:
    """The same with L's own diagonal, for as many columns as a register holds."""
    for first in range(0, len(columns), SIDE):
        _broad_tile(cells, rows[first:], columns[:first], x, x[first:], -1.0)
        for i in range(first, min(first + SIDE, len(columns))):
            scale = np.float32(1) / cells[rows[i] + columns[i]]
            _broad_row(cells, rows[i:], columns[first:i], x[first:], x[i:], -1.0)
            for lane in range(_VECTOR):
                x[i, lane] *= scale


def _sums(height: int, size: int, parts: int = 1, paired: bool = False) -> Any:
    """out[r] += sign × Σₖ cells[rows[r] + columns[k]] × right[k], for r below `height`.

    A row of `right` and of `out` is `parts` vectors of `size` numbers. If `paired`, two
    neighbouring cells are read at once, and take turns along a vector.
    """

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        cells, rows, columns, right, out = (
            context.make_array(kind)(context, builder, value)
            for kind, value in zip(signature.args[:5], arguments, strict=False)
        )
        vector, index = ir.VectorType(ir.FloatType(), size), ir.IntType(32)

        read = ir.DoubleType() if paired else ir.FloatType()

        def line(array: Any, row: Any) -> list[Any]:
            vectors = builder.bitcast(array.data, vector.as_pointer())
            first = builder.gep(vectors, [builder.mul(row, row.type(parts))])
            return [builder.gep(first, [index(part)]) for part in range(parts)]

        def add(place: Any, number: Any, values: Any) -> None:
            copies = size if number.type == vector.element else size // 2
            first = ir.VectorType(number.type, copies)(None)
            first = builder.insert_element(first, number, index(0))
            spread = builder.shuffle_vector(first, first, ir.VectorType(index, copies)(None))
            term = builder.fmul(builder.bitcast(spread, vector), values, flags=["contract"])
            total = builder.fadd(builder.load(place, align=4), term, flags=["contract"])
            builder.store(total, place, align=4)

        offsets = [builder.load(builder.gep(rows.data, [index(row)])) for row in range(height)]
        starts = [builder.gep(cells.data, [offset]) for offset in offsets]
        totals = [
            [cgutils.alloca_once(builder, vector, zfill=True) for _ in range(parts)] for _ in starts
        ]
        with cgutils.for_range(builder, builder.extract_value(columns.shape, 0)) as loop:
            column = builder.load(builder.gep(columns.data, [loop.index]))
            values = [builder.load(part, align=4) for part in line(right, loop.index)]
            for start, sums in zip(starts, totals, strict=True):
                cell = builder.gep(start, [column])
                number = builder.load(builder.bitcast(cell, read.as_pointer()), align=4)
                for total, part in zip(sums, values, strict=True):
                    add(total, number, part)
        for row, sums in enumerate(totals):
            for place, total in zip(line(out, index(row)), sums, strict=True):
                add(place, arguments[5], builder.load(total))
        return context.get_dummy_value()

    def sums(_: Any, cells: Any, rows: Any, columns: Any, right: Any, out: Any, sign: Any) -> Any:
        flat, places, lines = types.float32[::1], types.intp[::1], types.float32[:, ::1]
        return types.void(flat, places, places, lines, lines, types.float32), build

    return intrinsic(sums)


_tile, _row = _sums(SIDE, SIDE), _sums(1, SIDE)
_broad_tile, _broad_row = _sums(SIDE, _VECTOR), _sums(1, _VECTOR)
_wide_tile = _sums(_HEIGHT, _VECTOR, 3)
_paired_tile = _sums(_HEIGHT, _VECTOR, 2 * SIDE // _VECTOR, paired=True)
