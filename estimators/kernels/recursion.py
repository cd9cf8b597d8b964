"""Paths of a sparse system, several at a time in the lanes of two vectors.

All that an equation can refer to stands in one window, whose rows are: the n series and then their
m averages, in the current period and at each of p lags; and last the current inputs.
"""

from typing import Any

import numpy as np

from pvar.estimators.kernels.compile import inlined, kernel
from pvar.estimators.kernels.lanes import LANES, load, spread, store


@kernel
def run_sparse(
    equations: tuple[np.ndarray, np.ndarray, np.ndarray],
    averages: tuple[np.ndarray, np.ndarray, np.ndarray],
    constants: np.ndarray,
    memory: np.ndarray,
    history: np.ndarray,
    inputs: np.ndarray,
    bounds: np.ndarray,
    out: np.ndarray,
) -> None:
    """yₜ = constantₜ + Σ value × window[row] + Σₗ memoryₗ (yₜ₋ₗ − y₀), into (path, step, series).

    Args:
        equations: their order, and the values and the rows, both (draw, equation, entry).
        averages: weights (country, member), the members' series, and where each variable's start.
        constants, memory: (draw, equation, step). The memory starts at lag 1.
        history: (p × (n + m),), the window's lags at the first step.
        inputs: (path, step, input).
        bounds: (draw + 1,), where each draw's paths start.
    """
    order, all_values, all_rows = equations
    weights, members, starts = averages
    steps, count = out.shape[1:]
    period = count + len(weights) * (len(starts) - 1)
    first_input = period + len(history)
    window = np.zeros((first_input + inputs.shape[2], 2, LANES))
    moves, by_path = np.zeros((count, steps, 2, LANES)), window.reshape(-1, 2 * LANES)
    values, rows = np.empty(all_values[0].size), np.empty(all_values[0].size, np.int32)
    ends = np.zeros(count + 1, np.intp)
    for draw in range(len(bounds) - 1):
        _pack(order, all_values[draw], all_rows[draw], values, rows, ends)
        for first in range(bounds[draw], bounds[draw + 1], 2 * LANES):
            paths = min(2 * LANES, bounds[draw + 1] - first)
            for row in range(len(history)):
                _put(window, period + row, history[row], history[row])
            for step in range(steps):
                for path in range(paths):
                    for row in range(inputs.shape[2]):
                        by_path[np.uintp(first_input + row), path] = inputs[first + path, step, row]
                for place in range(count):
                    at = order[place]
                    a, b = _sum(values, rows, ends[place], ends[place + 1], window)
                    a, b = a + constants[draw, at, step], b + constants[draw, at, step]
                    for lag in range(step):
                        a += memory[draw, at, lag] * load(moves, (at, step - 1 - lag, 0))
                        b += memory[draw, at, lag] * load(moves, (at, step - 1 - lag, 1))
                    _put(window, at, a, b)
                    store(moves, (at, step, 0), a - history[at])
                    store(moves, (at, step, 1), b - history[at])
                for path in range(paths):
                    for row in range(count):
                        out[first + path, step, row] = by_path[row, path]
                # One variable's series stay in the fastest cache for all the countries.
                for variable in range(len(starts) - 1):
                    start, stop = starts[variable], starts[variable + 1]
                    for country in range(len(weights)):
                        a, b = _sum(weights[country], members, start, stop, window)
                        _put(window, count + country * (len(starts) - 1) + variable, a, b)
                for row in range(len(history) - 1, -1, -1):
                    _put(window, period + row, load(window, (row, 0)), load(window, (row, 1)))


@inlined
def _pack(
    order: np.ndarray,
    all_values: np.ndarray,
    all_rows: np.ndarray,
    values: np.ndarray,
    rows: np.ndarray,
    ends: np.ndarray,
) -> None:
    """Put the entries that are not zero one after the other, and note where each equation's end."""
    end = 0
    for place in range(len(order)):
        at = np.uintp(order[place])
        for entry in range(all_values.shape[1]):
            value = all_values[at, entry]
            values[np.uintp(end)], rows[np.uintp(end)] = value, all_rows[at, entry]
            end += value != 0
        ends[place + 1] = end


@inlined
def _sum(values: np.ndarray, rows: np.ndarray, start: int, stop: int, window: np.ndarray) -> Any:
    """Σ value × window[row] over some entries, as four sums that need not wait for each other."""
    a = b = c = d = spread(0.0)
    while start + 1 < stop:
        one, two = np.uintp(start), np.uintp(start + 1)
        a += values[one] * load(window, (np.intp(rows[one]), 0))
        b += values[one] * load(window, (np.intp(rows[one]), 1))
        c += values[two] * load(window, (np.intp(rows[two]), 0))
        d += values[two] * load(window, (np.intp(rows[two]), 1))
        start += 2
    if start < stop:
        a += values[start] * load(window, (np.intp(rows[start]), 0))
        b += values[start] * load(window, (np.intp(rows[start]), 1))
    return a + c, b + d


@inlined
def _put(window: np.ndarray, row: int, a: Any, b: Any) -> None:
    store(window, (row, 0), a)
    store(window, (row, 1), b)
