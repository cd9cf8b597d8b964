"""Paths of a sparse system, several at a time in the lanes of a vector.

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
    window: np.ndarray,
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
        window: (row, lane), of zeros.
    """
    order, all_values, all_rows = equations
    weights, members, starts = averages
    steps, count = out.shape[1:]
    period = count + len(weights) * (len(starts) - 1)
    first_input = period + len(history)
    moves = np.zeros((count, steps, LANES))
    values, rows = np.empty(all_values[0].size), np.empty(all_values[0].size, np.int32)
    ends = np.zeros(count + 1, np.intp)
    for draw in range(len(bounds) - 1):
        _pack(order, all_values[draw], all_rows[draw], values, rows, ends)
        for first in range(bounds[draw], bounds[draw + 1], LANES):
            paths = min(LANES, bounds[draw + 1] - first)
            for row in range(len(history)):
                store(window, period + row, history[row])
            for step in range(steps):
                for path in range(paths):
                    for row in range(inputs.shape[2]):
                        window[np.uintp(first_input + row), path] = inputs[first + path, step, row]
                for place in range(count):
                    at = order[place]
                    y = _sum(values, rows, ends[place], ends[place + 1], window)
                    for lag in range(step):
                        y += memory[draw, at, lag] * load(moves, (at, step - 1 - lag))
                    store(window, at, y + constants[draw, at, step])
                    store(moves, (at, step), load(window, at) - history[at])
                for path in range(paths):
                    for row in range(count):
                        out[first + path, step, row] = window[row, path]
                # One variable's series stay in the fastest cache for all the countries.
                for variable in range(len(starts) - 1):
                    start, stop = starts[variable], starts[variable + 1]
                    for country in range(len(weights)):
                        y = _sum(weights[country], members, start, stop, window)
                        store(window, count + country * (len(starts) - 1) + variable, y)
                for row in range(len(history) - 1, -1, -1):
                    store(window, period + row, load(window, row))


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
    while start + 3 < stop:
        a += _term(values, rows, start, window)
        b += _term(values, rows, start + 1, window)
        c += _term(values, rows, start + 2, window)
        d += _term(values, rows, start + 3, window)
        start += 4
    for entry in range(start, stop):
        a += _term(values, rows, entry, window)
    return (a + b) + (c + d)


@inlined
def _term(values: np.ndarray, rows: np.ndarray, entry: int, window: np.ndarray) -> Any:
    return values[np.uintp(entry)] * load(window, np.intp(rows[np.uintp(entry)]))
