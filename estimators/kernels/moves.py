"""Metropolis moves of the local scales of two coefficients, with both integrated out, in lanes.

The data say exp(h′β − β′Sβ/2) of the pair, in units in which its prior variances are (ψ₁², ψ₂²).
`data` is (s₁₁, s₂₂, s₁₂, h₁, h₂). A move changes the two scales in turn, or `jointly`, which lets
two collinear coefficients that cancel come and go together.
"""

from typing import Any

from pvar.estimators.kernels.compile import inlined
from pvar.estimators.kernels.lanes import exp
from pvar.estimators.kernels.vectors import if_less, root


@inlined
def _evidence(data: Any, local: Any) -> Any:
    """|I + SΨ| and h′(S + Ψ⁻¹)⁻¹h. The squared likelihood of Ψ is exp(the second)/the first."""
    (s1, s2, s12, h1, h2), (first, second) = data, local
    a, b, both = 1.0 + s1 * first, 1.0 + s2 * second, s12 * first * second
    determinant = a * b - s12 * both
    fit = h1 * h1 * first * b + h2 * h2 * second * a - 2.0 * h1 * h2 * both
    return determinant, fit / determinant


@inlined
def _choose(data: Any, old: Any, new: Any, odds: Any, chance: Any) -> Any:
    (old_determinant, old_fit), (determinant, fit) = _evidence(data, old), _evidence(data, new)
    bar, gain = chance * chance * determinant, exp(fit - old_fit) * (odds * odds * old_determinant)
    return if_less(bar, gain, new[0], old[0]), if_less(bar, gain, new[1], old[1])


@inlined
def accept(data: Any, old: Any, new: Any, odds: Any, chances: Any, jointly: bool) -> Any:
    """The pair's scales after the move. `chances` are two uniform numbers.

    `odds` are each scale's ratio of prior to proposal density, at `new` over that at `old`.
    """
    if jointly:
        return _choose(data, old, new, odds[0] * odds[1], chances[0])
    between = _choose(data, old, (new[0], old[1]), odds[0], chances[0])
    return _choose(data, between, (between[0], new[1]), odds[1], chances[1])


@inlined
def propose_horseshoe(data: Any, old: Any, above: Any, below: Any, jointly: bool) -> Any:
    """A new ψ₁² and its odds, from two standard normal numbers, whose ratio is Cauchy.

    Half of the proposals come from the prior. The others are stretched by 1 + E[β₁²] under a flat
    prior, with β₂'s prior flat too in a joint move, and N(0, 1) otherwise.
    """
    s1, s2, s12, h1, h2 = data
    s2 += 0.0 if jointly else 1.0
    determinant = s1 * s2 - s12 * s12
    inverse = 1.0 / if_less(determinant, 1e-30, 1e30, determinant)
    mean = (h1 * s2 - h2 * s12) * inverse
    stretch = 1.0 + mean * mean + s2 * inverse
    new = (above * above + 1e-20) / (below * below + 1e-20) * if_less(above, 0.0, 1.0, stretch)
    size = root(stretch)
    odds = (stretch + new) * (stretch + old + size * (1.0 + old))
    return new, odds / ((stretch + old) * (stretch + new + size * (1.0 + new)))


@inlined
def propose_slab(old: Any, slab: Any, inclusion: Any, normal: Any) -> Any:
    """A new ψ², which is 1 or `slab` by the sign of a normal number, and its odds."""
    new, exclusion = if_less(normal, 0.0, 1.0, slab), 1.0 - inclusion
    return new, if_less(1.0, new, inclusion, exclusion) / if_less(1.0, old, inclusion, exclusion)
