"""Scores of simulated forecast paths against what happened."""

import numpy as np

from pvar.harness.scoring.density import log_density, quantiles

BANDS = (68, 90)
SCORES = (
    *("median", "deviation", "exploded", "error", "crps", "log_score", "pit"),
    *(f"cover_{band}" for band in BANDS),
)
# A path this many standard deviations from the series' mean has exploded.
EXPLOSION = 1000.0


def score_paths(
    paths: np.ndarray,
    outcomes: np.ndarray,
    center: np.ndarray | float = 0.0,
    scale: np.ndarray | float = 1.0,
) -> dict[str, np.ndarray]:
    """Score each marginal forecast, in units of `scale`.

    Args:
        paths: (draw, ...), for example (draw, horizon, series). They may hold inf and NaN.
        outcomes: (...), NaN where nothing is known yet.
        center, scale: each series' mean and standard deviation, the same for all models.

    Returns:
        Arrays (...). These describe the forecast: `median`; `deviation`, half the width of the
        68% band; `exploded`, the share of paths beyond ±EXPLOSION, which are scored as if they
        stood at that limit. These are NaN where the outcome is: `error` (outcome - median),
        `crps`, `log_score`, `pit`, and `cover_68` and `cover_90` (0 or 1).
    """
    draws, exploded = bounded(paths, center, scale)
    ordered = np.ascontiguousarray(np.moveaxis(draws, 0, -1))
    ordered.sort(axis=-1)
    known = np.isfinite(outcomes)
    actual = np.where(known, (outcomes - center) / scale, 0.0)
    low, median, high = np.moveaxis(quantiles(ordered, np.array([0.16, 0.5, 0.84])), -1, 0)
    scores = {
        "error": actual - median,
        "crps": crps(ordered, actual),
        "log_score": log_density(ordered, actual),
        "pit": pit(ordered, actual),
        **{f"cover_{band}": covered(ordered, actual, band) for band in BANDS},
    }
    return {
        "median": median,
        "deviation": (high - low) / 2,
        "exploded": exploded,
        **{name: np.where(known, values, np.nan) for name, values in scores.items()},
    }


def crps(ordered: np.ndarray, outcomes: np.ndarray) -> np.ndarray:
    """E|X - y| - E|X - X'| / 2 from sorted draws (..., draw), unbiased for any number of them."""
    count = ordered.shape[-1]
    rank_weights = (2 * np.arange(count) - count + 1) / (count * (count - 1))
    return np.abs(ordered - outcomes[..., None]).mean(-1) - ordered @ rank_weights


def pit(ordered: np.ndarray, outcomes: np.ndarray) -> np.ndarray:
    """The outcome's mid-rank among the draws, in (0, 1): uniform for a calibrated forecast."""
    below = np.count_nonzero(ordered < outcomes[..., None], axis=-1)
    tied = np.count_nonzero(ordered == outcomes[..., None], axis=-1)
    return (below + (tied + 1) / 2) / (ordered.shape[-1] + 1)


def covered(ordered: np.ndarray, outcomes: np.ndarray, percent: float) -> np.ndarray:
    """Whether the central band of that probability holds the outcome."""
    ends = quantiles(ordered, 0.5 + np.array([-percent, percent]) / 200)
    return (ends[..., 0] <= outcomes) & (outcomes <= ends[..., 1])


def bounded(
    paths: np.ndarray, center: np.ndarray | float, scale: np.ndarray | float
) -> tuple[np.ndarray, np.ndarray]:
    """Standardised draws (draw, ...) within ±EXPLOSION, and the share that hit the bound."""
    with np.errstate(over="ignore", invalid="ignore"):
        draws = (np.asarray(paths, dtype=float) - center) / scale
    exploded = ~(np.abs(draws) < EXPLOSION)
    if exploded.any():
        # An overflow to NaN has lost its sign, so such paths go to either side in turn.
        lost = np.isnan(draws)
        sides = np.where(lost.cumsum(0) % 2, EXPLOSION, -EXPLOSION)
        draws = np.where(lost, sides, np.clip(draws, -EXPLOSION, EXPLOSION))
    return draws, exploded.mean(0)
