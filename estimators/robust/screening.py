"""IRGA's two steps for the foreign block: rotate the domestic block out, and run VAMP.

VAMP approximates the posterior of all K foreign coefficients at once, under their spike-and-slab
prior. Nearly all of them are zero beyond doubt. The few others go to the sampler, which draws them
exactly, so that the doubt about which links exist reaches the bands.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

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
    return Screened(np.argsort(-evidence, axis=0, kind="stable")[:SHORTLIST].T, steps, settled)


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
    spectrum, axes = np.maximum(spectrum, 0)[:, None].astype(np.float32), axes.astype(np.float32)
    design, outcomes, slab = design @ axes, axes.T @ outcomes, variance[:, None].astype(np.float32)
    count, prior_odds = outcomes.shape[1], np.float32(np.log(chance / (1 - chance)))
    mean, doubt = np.zeros((len(design), count), np.float32), np.full(count, chance * slab.mean())
    estimate, highest = np.zeros_like(mean), np.full(mean.shape, -np.inf, np.float32)
    steps, settled = np.zeros(count, int), np.zeros(count, bool)
    for _ in range(VAMP_STEPS):
        # The linear step, as the message N(seen, noise) that it sends to each coefficient.
        gain = 1 / (1 + spectrum * doubt.astype(np.float32))
        informed = (spectrum * gain).sum(axis=0) / len(design) + 1e-12
        seen = mean + design @ (gain * (outcomes - design.T @ mean)) / informed
        noise = np.maximum(1 / informed - doubt, 1e-6).astype(np.float32)
        # The prior's step, and the message that it sends back.
        shrunk = slab / (slab + noise)
        odds = prior_odds + (np.log(noise / (slab + noise)) + shrunk * seen**2 / noise) / 2
        included, size = expit(odds), shrunk * seen
        previous, estimate = estimate, included * size
        slope = (included * (shrunk + (1 - included) * size**2 / noise)).mean(axis=0)
        slope = np.clip(slope, 1e-9, 0.5)
        mean += VAMP_DAMPING * ((estimate - slope * seen) / (1 - slope) - mean)
        doubt = doubt + VAMP_DAMPING * (noise * slope / (1 - slope) - doubt)
        highest, steps = np.maximum(highest, odds), steps + ~settled
        settled = np.abs(estimate - previous).max(axis=0) < VAMP_TOLERANCE * np.sqrt(noise)
        if settled.all():
            break
    return np.where(settled, odds, highest), steps, settled
