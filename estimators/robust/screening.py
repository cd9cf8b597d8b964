"""IRGA's two steps for the foreign block: rotate the domestic block out, and run VAMP.

VAMP approximates the posterior of all K foreign coefficients at once, under their spike-and-slab
prior. Nearly all of them are zero beyond doubt. The few others go to the sampler, which draws them
exactly, so that the doubt about which links exist reaches the bands.
"""

from typing import NamedTuple

import numpy as np

from pvar.estimators.robust.constants import SHORTLIST, VAMP_DAMPING, VAMP_STEPS, VAMP_TOLERANCE


class Screened(NamedTuple):
    """`shortlist` is (equation, place); the number of `steps` and `settled` are (equation,)."""

    shortlist: np.ndarray
    steps: np.ndarray
    settled: np.ndarray


def screen(
    outcomes: np.ndarray,
    domestic: np.ndarray,
    foreign: np.ndarray,
    variance: np.ndarray,
    chance: float,
) -> Screened:
    """The foreign regressors that are likeliest to matter in some equations of one country.

    Args:
        outcomes: (equation, T), with errors of about unit variance.
        domestic, foreign: (regressor, T).
        variance: (regressor,), of a foreign coefficient that is not zero; `chance` that it is not.
    """
    # A wide country keeps half of its periods, by rotating out its main directions only.
    axes = np.linalg.svd(domestic, full_matrices=False)[2][: domestic.shape[1] // 2]
    outcomes, foreign = (each - each @ axes.T @ axes for each in (outcomes, foreign))
    # VAMP gives all coefficients one precision, so their regressors must have one length.
    lengths = np.maximum(np.linalg.norm(foreign, axis=1), 1e-3)
    design = (foreign / lengths[:, None]).astype(np.float32)
    evidence, steps, settled = vamp(
        outcomes.T.astype(np.float32), design, variance * lengths**2, chance
    )
    likeliest = np.argpartition(-evidence.T, min(SHORTLIST, len(evidence)) - 1)[:, :SHORTLIST]
    return Screened(np.sort(likeliest), steps, settled)


def vamp(
    outcomes: np.ndarray, design: np.ndarray, variance: np.ndarray, chance: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For y = Z′β + N(0, I), the log odds (regressor, equation) that each β is not zero.

    Also gives each equation's number of steps, and whether it settled. Where it did not, the odds
    are the highest of any step, so that no regressor that was ever likely is lost.

    Args:
        outcomes: (T, equation), and design: (regressor, T).
    """
    if len(design) < design.shape[1]:  # The periods beyond the regressors' span tell nothing.
        span = np.linalg.qr(design.T)[0]
        design, outcomes = design @ span, span.T @ outcomes
    spectrum, axes = np.linalg.eigh((design.T @ design).astype(float))
    spectrum, axes = np.maximum(spectrum, 0).astype(np.float32), axes.astype(np.float32)
    # Equations go first, so that NumPy's loops run along the regressors.
    design, outcomes, slab = design @ axes, outcomes.T @ axes, variance.astype(np.float32)
    count, prior_odds = len(outcomes), np.float32(np.log(chance / (1 - chance)))
    mean, doubt = (
        np.zeros((count, len(design)), np.float32),
        np.full((count, 1), chance * slab.mean(), np.float32),
    )
    estimate, highest = np.zeros_like(mean), np.full(mean.shape, -np.inf, np.float32)
    steps, settled = np.zeros(count, int), np.zeros(count, bool)
    for _ in range(VAMP_STEPS):
        # The linear step, as the message N(seen, noise) that it sends to each coefficient.
        gain = 1 / (1 + spectrum * doubt)
        informed = (spectrum * gain).sum(axis=1, keepdims=True) / len(design) + 1e-12
        seen = mean + (gain / informed * (outcomes - mean @ design)) @ design.T
        noise = np.maximum(1 / informed - doubt, 1e-6)
        # The prior's step, and the message that it sends back.
        kept = noise / (slab + noise)
        shrunk = slab / noise * kept
        size = shrunk * seen
        odds = prior_odds + (np.log(kept) + size * seen / noise) / 2
        included = 1 / (1 + np.exp(-odds.clip(-50, 50)))
        previous, estimate = estimate, included * size
        slope = included * (shrunk + (size - estimate) * size / noise)
        slope = slope.mean(axis=1, keepdims=True).clip(1e-9, 0.5)
        mean += VAMP_DAMPING * ((estimate - slope * seen) / (1 - slope) - mean)
        doubt = doubt + VAMP_DAMPING * (noise * slope / (1 - slope) - doubt)
        highest, steps = np.maximum(highest, odds), steps + ~settled
        settled = np.abs(estimate - previous).max(axis=1) < VAMP_TOLERANCE * np.sqrt(noise[:, 0])
        if settled.all():
            break
    return np.where(settled, odds.T, highest.T), steps, settled
