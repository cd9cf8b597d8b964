"""The small linear algebra of the hierarchical model's kernels, on padded rows."""

import numpy as np

from pvar.estimators.kernels.compile import inlined, lean
from pvar.estimators.kernels.vectors import (
    DOUBLES,
    WIDTH,
    doubles,
    if_less,
    load,
    root,
    spread,
    store,
    total,
)

# Cross products are in single precision, so their diagonal is raised by this share.
JITTER = 1e-6
# `cross_products` works on so many rows at once, and needs room for them.
SPARE_ROWS = 4
# Of a diagonal element, where rounding would leave less.
_LEAST_PIVOT = 1e-9


@inlined
def dot(first: np.ndarray, second: np.ndarray) -> float:
    sums = spread(0.0)
    for t in range(0, len(first), WIDTH):
        sums += load(first, t) * load(second, t)
    return total(sums)


@inlined
def multiply(out: np.ndarray, first: np.ndarray, second: np.ndarray) -> None:
    for t in range(0, len(first), WIDTH):
        store(out, t, load(first, t) * load(second, t))


@inlined
def add_multiple(out: np.ndarray, weight: float, values: np.ndarray) -> None:
    for t in range(0, len(values), WIDTH):
        store(out, t, load(out, t) + weight * load(values, t))


@inlined
def add_product(out: np.ndarray, weight: float, first: np.ndarray, second: np.ndarray) -> None:
    for t in range(0, len(first), WIDTH):
        store(out, t, load(out, t) + weight * load(first, t) * load(second, t))


@lean
def cross_products(rows: np.ndarray, count: int, out: np.ndarray) -> None:
    """out[j, k] = rows[j] · rows[k] for the first `count` rows, and for some spare ones."""
    for j in range(0, count, 4):
        for k in range(0, min(j + 4, count), 2):
            ae = be = ce = de = af = bf = cf = df = spread(0.0)
            for t in range(0, rows.shape[1], WIDTH):
                a, b = load(rows[j], t), load(rows[j + 1], t)
                c, d = load(rows[j + 2], t), load(rows[j + 3], t)
                e, f = load(rows[k], t), load(rows[k + 1], t)
                ae, be, ce, de = ae + a * e, be + b * e, ce + c * e, de + d * e
                af, bf, cf, df = af + a * f, bf + b * f, cf + c * f, df + d * f
            _put(out, j, k, total(ae), total(af))
            _put(out, j + 1, k, total(be), total(bf))
            _put(out, j + 2, k, total(ce), total(cf))
            _put(out, j + 3, k, total(de), total(df))


@inlined
def _put(out: np.ndarray, j: int, k: int, first: float, second: float) -> None:
    out[j, k] = out[k, j] = first
    out[j, k + 1] = out[k + 1, j] = second


@lean
def factorise(precision: np.ndarray) -> None:
    """P = U′D⁻¹U in place, from its upper triangle. D is U's diagonal, and D⁻¹ is left there."""
    size = len(precision)
    for j in range(size):
        row, least = precision[j], _LEAST_PIVOT * precision[j, j]
        for k in range(j // DOUBLES * DOUBLES, size, DOUBLES):
            left = doubles(row, k)
            for m in range(j):
                left -= precision[m, j] * precision[m, m] * doubles(precision[m], k)
            store(row, k, left)
        row[j] = 1 / max(row[j], least)


@lean
def solve(factors: np.ndarray, linear: np.ndarray, noise: np.ndarray) -> None:
    """Replace b by a draw from N(P⁻¹b, P⁻¹), given the `factors` of P and standard normal noise."""
    size = len(factors)
    for j in range(size):
        pivot = linear[j] * factors[j, j]
        for k in range(j + 1, size):
            linear[k] -= pivot * factors[j, k]
    for j in range(size - 1, -1, -1):
        left = linear[j]
        for k in range(j + 1, size):
            left -= factors[j, k] * linear[k]
        linear[j] = left * factors[j, j] + noise[j] * np.sqrt(factors[j, j])


@lean
def gaussians(systems: np.ndarray) -> None:
    """As `factorise` and `solve`, for DOUBLES small systems side by side.

    Args:
        systems: (size + 2, size × DOUBLES), with the systems along the fastest axis. Its rows are
            P's lower triangle, then b, which is replaced by the draw, and then the noise.
    """
    size = len(systems) - 2
    draw, noise = systems[size], systems[size + 1]
    for j in range(size + 1):  # With b as a last row, Cholesky's steps also solve for it.
        row = systems[j]
        for k in range(min(j + 1, size)):
            left = whole = doubles(row, k * DOUBLES)
            for m in range(0, k * DOUBLES, DOUBLES):
                left -= doubles(row, m) * doubles(systems[k], m)
            if k < j:
                store(row, k * DOUBLES, left * doubles(systems[k], k * DOUBLES))
            else:
                least = _LEAST_PIVOT * whole
                store(row, k * DOUBLES, 1.0 / root(if_less(left, least, least, left)))
    for j in range(size - 1, -1, -1):
        left = doubles(draw, j * DOUBLES) + doubles(noise, j * DOUBLES)
        for k in range(size - 1, j, -1):
            left -= doubles(systems[k], j * DOUBLES) * doubles(draw, k * DOUBLES)
        store(draw, j * DOUBLES, left * doubles(systems[j], j * DOUBLES))


@lean
def accumulate(odds: np.ndarray, exponents: np.ndarray) -> float:
    """Make `odds` the running sums of odds × exp(exponents), scaled; and return that scale."""
    top = mass = 0.0
    for k in range(len(odds)):
        top = max(top, exponents[k])
    for k in range(len(odds)):
        odds[k] = mass = mass + odds[k] * np.exp(exponents[k] - top)
    return np.exp(-top)


@inlined
def pick(sums: np.ndarray, none: float, uniform: float) -> int:
    """A place by the `sums` of `accumulate`, or −1 with the weight `none`."""
    if len(sums) and uniform * (sums[-1] + none) < sums[-1]:
        for k in range(len(sums)):
            if uniform * (sums[-1] + none) < sums[k]:
                return k
    return -1
