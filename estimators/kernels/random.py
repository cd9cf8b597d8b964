"""Random variates.

NumPy's generators give one number at a time. The bulk of ours come from many small generators of
NumPy's SFC64 kind, which step together in vector registers and are seeded from a NumPy generator.
"""

import math

import numpy as np
from numba import float32, int32, uint64

from pvar.estimators.kernels.compile import inlined, kernel, lean

# The generators that step together. A step gives two numbers from each.
STREAMS = 32
_STEP = 2 * STREAMS


def streams(rng: np.random.Generator) -> np.ndarray:
    """(4 × STREAMS,): the generators' states, word by word."""
    return rng.bit_generator.random_raw(4 * STREAMS)


def buffer(count: int) -> np.ndarray:
    """Room for at least `count` numbers, of a length that `uniforms` and `normals` can fill."""
    return np.empty((count + _STEP - 1) // _STEP * _STEP, np.float32)


@lean
def uniforms(state: np.ndarray, out: np.ndarray) -> None:
    """Fill a `buffer` with uniform numbers in (0, 1], each from 31 random bits."""
    for step in range(len(out) // _STEP):
        for i in range(STREAMS):
            a, b, c = state[i], state[STREAMS + i], state[2 * STREAMS + i]
            bits = a + b + state[3 * STREAMS + i]
            state[i] = b ^ (b >> uint64(11))
            state[STREAMS + i] = c + (c << uint64(3))
            state[2 * STREAMS + i] = ((c << uint64(24)) | (c >> uint64(40))) + bits
            state[3 * STREAMS + i] += uint64(1)
            place = uint64(step * _STEP + i)
            out[place] = _unit(bits >> uint64(33))
            out[place + uint64(STREAMS)] = _unit(bits & uint64(0x7FFFFFFF))


@inlined
def _unit(bits: int) -> float:
    return (float32(int32(bits)) + float32(0.5)) * float32(2.0**-31)


@lean
def normals(state: np.ndarray, out: np.ndarray) -> None:
    """Fill a `buffer` with standard normal numbers, by Box and Muller's method.

    The logarithm and the sine are series, exact to single precision, because calls to the
    mathematics library would not vectorise.
    """
    uniforms(state, out)
    half = uint64(len(out) // 2)
    for i in range(half):
        radius = np.sqrt(float32(-2) * _log(out[i]))
        # The sine and cosine of half the angle, where their series are short.
        x = (out[half + i] - float32(0.5)) * float32(np.pi)
        sine = cosine = float32(1)
        for n in (12, 10, 8, 6, 4, 2):
            sine = float32(1) - sine * (x * x * float32(1 / (n * (n + 1))))
            cosine = float32(1) - cosine * (x * x * float32(1 / (n * (n - 1))))
        sine *= x
        out[i] = radius * (cosine * cosine - sine * sine)
        out[half + i] = radius * float32(2) * sine * cosine


@inlined
def _log(x: float) -> float:
    """With x = 2ᵉm and m within √2 of one, log x = e log 2 + 2 artanh((m − 1)/(m + 1))."""
    bits = np.float32(x).view(np.int32)
    exponent = int32(int32(bits - 0x3F3504F3) >> 23)
    mantissa = np.int32(bits - (exponent << 23)).view(np.float32)
    z = (mantissa - float32(1)) / (mantissa + float32(1))
    series = float32(0)
    for n in (9, 7, 5, 3, 1):
        series = series * (z * z) + float32(2 / n)
    return float32(exponent) * float32(0.6931471805599453) + z * series


def gaussians(shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
    """Standard normal numbers in single precision."""
    numbers = buffer(count := math.prod(shape))
    normals(streams(rng), numbers)
    return numbers[:count].reshape(shape)


@kernel
def log_sizes(law: np.ndarray, steps: int, paths: int, state: np.ndarray) -> np.ndarray:
    """(step, shock × path): the logs of exp(h/2) √((ν − 2)/χ²), for an autoregressive h.

    The χ² is drawn by rejection, as in Marsaglia and Tsang (2000).

    Args:
        law: (5, shock): the latest h, its mean, persistence and innovation, and ν.
    """
    width, one = law.shape[1] * paths, float32(1)
    room = (width + _STEP - 1) // _STEP * _STEP
    each = np.empty((5, width), np.float32)
    for row in range(5):
        for shock in range(law.shape[1]):
            for path in range(paths):
                each[row, shock * paths + path] = law[row, shock]
    h, mean, persistence, innovation, degrees = each[0], each[1], each[2], each[3], each[4]
    numbers, spare = np.empty((2, room), np.float32), np.empty((2, _STEP), np.float32)
    x, u, left, out = numbers[0], numbers[1], 0, np.empty((steps, width), np.float32)
    for step in range(steps):
        normals(state, x)
        for i in range(width):
            h[i] = mean[i] + persistence[i] * (h[i] - mean[i]) + innovation[i] * x[i]
        normals(state, x)
        uniforms(state, u)
        for i in range(width):
            x[i] = _half_chi_square(degrees[i], x[i], u[i])
        for i in range(width):
            while x[i] == 0:
                if not left:
                    normals(state, spare[0])
                    uniforms(state, spare[1])
                left = (left - 1) % _STEP
                x[i] = _half_chi_square(degrees[i], spare[0, left], spare[1, left])
        for i in range(width):
            tail = _log((degrees[i] * float32(0.5) - one) / x[i])
            out[step, i] = (h[i] + (tail if degrees[i] < np.inf else float32(0))) * float32(0.5)
    return out


@inlined
def _half_chi_square(degrees: float, x: float, u: float) -> float:
    """A Gamma(ν/2) draw from a normal x and a uniform u; zero if rejected, and one for ν = ∞."""
    d = degrees * float32(0.5) - float32(1 / 3)
    v = float32(1) + x / np.sqrt(float32(9) * d)
    v *= v * v
    rejected = _log(u) > x * x * float32(0.5) + d * (float32(1) - v + _log(v))
    draw = float32(0) if rejected | (v <= 0) else d * v
    return draw if degrees < np.inf else float32(1)


def fill_gaussian(out: np.ndarray, deviation: np.ndarray, rng: np.random.Generator) -> None:
    """Fill out (equation, draw, column) with N(0, deviation²), given as (equation, column)."""
    states = rng.bit_generator.random_raw((len(out), 4 * STREAMS))
    _fill_gaussian(out, deviation, states, buffer(out.shape[2]))


@lean
def _fill_gaussian(
    out: np.ndarray, deviation: np.ndarray, states: np.ndarray, numbers: np.ndarray
) -> None:
    for equation in range(len(out)):
        for draw in range(out.shape[1]):
            normals(states[equation], numbers)
            for column in range(out.shape[2]):
                out[equation, draw, column] = deviation[equation, column] * numbers[column]


@lean
def fill_normal(out: np.ndarray, deviation: np.ndarray, rng: np.random.Generator) -> None:
    """As `fill_gaussian`, from NumPy's own numbers, on which stored posteriors' draws rest."""
    for equation in range(len(out)):
        for draw in range(out.shape[1]):
            for column in range(out.shape[2]):
                size = deviation[equation, column]
                out[equation, draw, column] = size * rng.standard_normal() if size > 0 else 0.0


@lean
def gig(p: float, chi: float, rho: float, rng: np.random.Generator) -> float:
    """A generalised inverse Gaussian draw, with density ∝ xᵖ⁻¹ exp(−(χ/x + ρx)/2).

    Measured from its mode, u = log x has the concave log density −a(eᵘ − 1 − u) − b(e⁻ᵘ − 1 + u).
    It is drawn by rejection under a flat top and two tangents.
    """
    root = np.sqrt(p * p + chi * rho)
    mode = (root + p) / rho if p >= 0 else chi / (root - p)
    a, b = rho * mode / 2, chi / mode / 2
    reach_a, reach_b = 1 / a + np.sqrt(2 / a), 1 / b + np.sqrt(2 / b)
    right, left = min(np.log1p(reach_a), reach_b), -min(np.log1p(reach_b), reach_a)
    right_slope = a * np.expm1(right) - b * np.expm1(-right)
    left_slope = b * np.expm1(-left) - a * np.expm1(left)
    # Where each tangent meets the flat top.
    right -= _drop(right, a, b) / right_slope
    left += _drop(left, a, b) / left_slope
    while True:
        place = rng.random() * (1 / left_slope + right - left + 1 / right_slope) - 1 / left_slope
        below_top = 0.0 if 0 <= place <= right - left else rng.standard_exponential()
        if place < 0:
            u = left - below_top / left_slope
        elif place > right - left:
            u = right + below_top / right_slope
        else:
            u = left + place
        if rng.standard_exponential() >= _drop(u, a, b) - below_top:
            return mode * np.exp(u)


@inlined
def _drop(u: float, a: float, b: float) -> float:
    return a * (np.expm1(u) - u) + b * (np.expm1(-u) + u)
