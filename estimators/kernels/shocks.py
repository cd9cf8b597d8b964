"""The hierarchical model's work on the sizes of its shocks: their tails and their log variances.

A filter takes one period after another, so WIDTH shocks go side by side. Their paths are
(strip, T, WIDTH), and what each has one of is (strip × WIDTH,), all in single precision.
"""

from typing import NamedTuple

import numpy as np

from pvar.estimators.kernels.compile import lean
from pvar.estimators.kernels.random import normals, uniforms
from pvar.estimators.kernels.vectors import (
    WIDTH,
    exp,
    if_less,
    load,
    log,
    root,
    spread,
    store,
    total,
)

# The log of a χ²(1) as a mixture of normals (Omori, Chib, Shephard and Nakajima, 2007).
SHARES, MEANS, VARIANCES = np.transpose(
    [
        (0.00609, 1.92677, 0.11265),
        (0.04775, 1.34744, 0.17788),
        (0.13057, 0.73504, 0.26768),
        (0.20674, 0.02266, 0.40611),
        (0.22715, -0.85173, 0.62699),
        (0.18842, -1.97278, 0.98583),
        (0.12047, -3.46788, 1.57469),
        (0.05591, -5.55246, 2.54498),
        (0.01575, -8.68384, 4.16591),
        (0.00115, -14.65, 7.33342),
    ]
)
_MIXTURE = np.array([SHARES / np.sqrt(VARIANCES), MEANS, 1 / VARIANCES], np.float32)


class Sizes(NamedTuple):
    """shock[t] ~ N(0, exp(level + h[t]) / g[t]), where it is `seen`.

    Attributes:
        squares: of the shocks, over exp(level + h).
        observed, precision: log(g × shock²) − level, as a normal observation of h.
    """

    seen: np.ndarray
    level: np.ndarray
    h: np.ndarray
    g: np.ndarray
    squares: np.ndarray
    observed: np.ndarray
    precision: np.ndarray


@lean
def standardise(
    sizes: Sizes, shocks: np.ndarray, floor: np.ndarray, degrees: np.ndarray, misfit: np.ndarray
) -> None:
    """Fill the `squares` from shocks (shock, T), and `misfit` (ν, shock) with Σ log(1 + s/ν)."""
    strips, periods, _ = sizes.h.shape
    for strip in range(strips):
        squares, first = sizes.squares[strip], strip * WIDTH
        for lane in range(min(WIDTH, len(shocks) - first)):
            for t in range(periods):
                squares[t, lane] = shocks[first + lane, t]
        level, least = load(sizes.level, first), load(floor, first)
        for t in range(periods):
            square = load(squares[t], 0) * load(squares[t], 0) * load(sizes.seen[strip, t], 0)
            scale = exp(0.0 - level - load(sizes.h[strip, t], 0))
            store(squares[t], 0, if_less(square, least, least, square) * scale)
        for k in range(len(degrees)):
            sums, inverse = spread(0.0), 1 / degrees[k]
            for t in range(periods):
                sums += log(1.0 + inverse * load(squares[t], 0) * load(sizes.seen[strip, t], 0))
            store(misfit[k], first, sums)


@lean
def draw_tails(sizes: Sizes, degrees: np.ndarray, state: np.ndarray, numbers: np.ndarray) -> None:
    """g ~ Gamma((ν + seen)/2, (ν + seen × square)/2), by Marsaglia and Tsang's (2000) rejection.

    Args:
        state: of `random.streams`, and numbers: (2, count), room for its draws.
    """
    used = numbers.shape[1]
    for strip in range(len(sizes.g)):
        nu = load(degrees, strip * WIDTH)
        for t in range(sizes.g.shape[1]):
            seen, drawn = load(sizes.seen[strip, t], 0), spread(0.0)
            d, missing = (nu + seen) * 0.5 - 1 / 3, True
            while missing:
                if used == numbers.shape[1]:
                    normals(state, numbers[0])
                    uniforms(state, numbers[1])
                    used = 0
                x, u, used = load(numbers[0], used), load(numbers[1], used), used + WIDTH
                v = 1.0 + x / root(9.0 * d)
                v = if_less(v, 1e-6, 1e-18, v * v * v)
                taken = if_less(log(u), 0.5 * x * x + d * (1.0 - v + log(v)), d * v, 0.0)
                drawn = if_less(0.0, drawn, drawn, taken)
                missing = total(if_less(0.0, drawn, spread(0.0), 1.0)) > 0
            rate = nu + seen * load(sizes.squares[strip, t], 0)
            store(sizes.g[strip, t], 0, 2.0 * drawn / rate)


@lean
def draw_components(sizes: Sizes, uniform: np.ndarray, masses: np.ndarray) -> None:
    """Fill `observed` and `precision`, by a draw from the mixture. `masses` is room (10, WIDTH)."""
    heights, means, precisions = _MIXTURE[0], _MIXTURE[1], _MIXTURE[2]
    for strip in range(len(sizes.g)):
        for t in range(sizes.g.shape[1]):
            value = log(load(sizes.squares[strip, t], 0) * load(sizes.g[strip, t], 0) + 1e-30)
            # Beyond these bounds one component has all the mass, and the others would underflow.
            clipped = if_less(value, -40.0, -40.0, if_less(15.0, value, 15.0, value))
            mass = spread(0.0)
            for k in range(len(means)):
                store(masses[k], 0, mass)
                gap = clipped - means[k]
                mass += heights[k] * exp(gap * gap * (np.float32(-0.5) * precisions[k]))
            mass *= load(uniform[strip, t], 0)
            mean, precision = spread(means[0]), spread(precisions[0])
            for k in range(1, len(means)):
                mean = if_less(load(masses[k], 0), mass, means[k], mean)
                precision = if_less(load(masses[k], 0), mass, precisions[k], precision)
            store(sizes.observed[strip, t], 0, value - mean + load(sizes.h[strip, t], 0))
            store(sizes.precision[strip, t], 0, precision * load(sizes.seen[strip, t], 0))


@lean
def filter_forwards(sizes: Sizes, law: np.ndarray, filtered: np.ndarray, fit: np.ndarray) -> None:
    """Kalman's filter of h, a stationary AR(1).

    Args:
        law: (3, shock), h's root, the variance of its news, and its long-run variance.
        filtered: (2, strip, T, WIDTH), gets the means and the variances.
        fit: (shock,), gets the log likelihood, less the terms that the law does not change.
    """
    for strip in range(len(sizes.h)):
        first, mean, misfit = strip * WIDTH, spread(0.0), spread(0.0)
        rho, news, doubt = load(law[0], first), load(law[1], first), load(law[2], first)
        for t in range(sizes.h.shape[1]):
            precision = load(sizes.precision[strip, t], 0)
            ratio, miss = 1.0 + doubt * precision, load(sizes.observed[strip, t], 0) - mean
            kept = 1.0 / ratio
            misfit += precision * kept * miss * miss + log(ratio)
            doubt *= kept
            mean += doubt * precision * miss
            store(filtered[0, strip, t], 0, mean)
            store(filtered[1, strip, t], 0, doubt)
            mean, doubt = rho * mean, rho * rho * doubt + news
        store(fit, first, -0.5 * misfit)


@lean
def sample_backwards(
    h: np.ndarray, law: np.ndarray, filtered: np.ndarray, noise: np.ndarray
) -> None:
    """Fill h with a joint draw of the states that `filter_forwards` has filtered."""
    strips, periods, _ = h.shape
    for strip in range(strips):
        rho, news, later = load(law[0], strip * WIDTH), load(law[1], strip * WIDTH), spread(0.0)
        for t in range(periods - 1, -1, -1):
            mean, doubt = load(filtered[0, strip, t], 0), load(filtered[1, strip, t], 0)
            if t < periods - 1:
                share = doubt / (rho * rho * doubt + news)
                mean, doubt = mean + share * rho * (later - rho * mean), share * news
            later = mean + root(doubt) * load(noise[strip, t], 0)
            store(h[strip, t], 0, later)


@lean
def draw_levels(
    sizes: Sizes, law: np.ndarray, learnt: np.ndarray, prior: tuple[float, float], noise: np.ndarray
) -> None:
    """The levels ~ N(*prior) that are `learnt`: given their sums with h, and then given h.

    The first draw mixes well where h is persistent. A law with no variance leaves it out.
    """
    (strips, periods, _), centre, weight = sizes.h.shape, prior[0], prior[1] ** -2
    for strip in range(strips):
        h, first = sizes.h[strip], strip * WIDTH
        rho, news, variance = load(law[0], first), load(law[1], first), load(law[2], first)
        old, free, sums = load(sizes.level, first), load(learnt, first), spread(0.0)
        for t in range(1, periods):
            sums += load(h[t], 0) - rho * load(h[t - 1], 0)
        doubt = 1.0 / (1.0 / variance + (periods - 1) * (1.0 - rho) * (1.0 - rho) / news + weight)
        linear = load(h[0], 0) / variance + (1.0 - rho) / news * sums + weight * (centre - old)
        shift = doubt * linear + root(doubt) * load(noise[0], first)
        shift = if_less(0.0, free * variance, shift, 0.0)
        precision, linear = spread(weight), weight * (centre - old - shift)
        for t in range(periods):
            given = load(sizes.precision[strip, t], 0)
            precision += given
            linear += given * (load(sizes.observed[strip, t], 0) - load(h[t], 0))
            store(h[t], 0, load(h[t], 0) - shift)
        step = linear / precision + load(noise[1], first) / root(precision)
        store(sizes.level, first, free * (old + shift + step))


@lean
def weigh(sizes: Sizes, own: int, weights: np.ndarray, sums: np.ndarray) -> None:
    """Fill `weights` (shock, T) with the precisions, and `sums` with those of the seen variances.

    The first `own` shocks have no weight where they are not seen. `squares` serves as room.
    """
    strips, periods, _ = sizes.h.shape
    for strip in range(strips):
        room, first, variances = sizes.squares[strip], strip * WIDTH, spread(0.0)
        level = load(sizes.level, first)
        for t in range(periods):
            weight = load(sizes.g[strip, t], 0) * exp(0.0 - level - load(sizes.h[strip, t], 0))
            variances += load(sizes.seen[strip, t], 0) / weight
            store(room[t], 0, weight)
        store(sums, first, variances)
        for lane in range(min(WIDTH, len(weights) - first)):
            factor = np.float32(first + lane >= own)
            for t in range(periods):
                weights[first + lane, t] = room[t, lane] * max(sizes.seen[strip, t, lane], factor)
