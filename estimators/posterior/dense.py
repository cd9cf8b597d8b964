"""A posterior from dense draws that an outside estimator made."""

from typing import Any

import numpy as np
import pandas as pd

from pvar.common.errors import InputError
from pvar.dgp.panel import Panel
from pvar.estimators.posterior.blocks import Block


def dense_fields(
    panel: Panel, coefficients: np.ndarray, intercept: np.ndarray, variance: np.ndarray
) -> dict[str, Any]:
    """The fields of a `FittedModel` for draws in the user's units; see `FittedModel.from_draws`."""
    values = panel.frame.to_numpy()
    count = values.shape[1]
    coefficients, intercept, variance = (
        np.asarray(draws, dtype=float) for draws in (coefficients, intercept, variance)
    )
    shape = coefficients.shape
    if not (
        len(shape) == 4
        and shape[1] == shape[3] == count
        and shape[2] > 1
        and intercept.shape == variance.shape == shape[:2]
    ):
        raise InputError(
            f"For {count} series, coefficients must be (draw, {count}, 1 + lags, {count}), and "
            f"intercept and variance (draw, {count}). Got {shape}, {intercept.shape} and "
            f"{variance.shape}."
        )
    finite = all(np.isfinite(draws).all() for draws in (coefficients, intercept, variance))
    if not finite or (variance < 0).any():
        raise InputError("Draws must be finite, and variances must not be negative.")

    center, deviation = values.mean(axis=0), values.std(axis=0)
    scale = np.where(deviation > 0, deviation, 1.0)
    slopes = coefficients * (scale / scale[:, None])[:, None]
    constant = (intercept + coefficients.sum(axis=2) @ center - center) / scale
    slots = np.concatenate([constant[..., None], slopes.reshape(*shape[:2], -1)], axis=2)
    regressors = slots.shape[2] - 1
    block = Block(
        equations=np.arange(count),
        columns=np.arange(regressors),
        loadings=np.empty((0, regressors)),
        coefficients=slots.transpose(1, 2, 0),
        variance=(variance / scale**2).T,
    )
    return {
        "diagnostics": pd.DataFrame({"converged": True, "fallback": False}, panel.frame.columns),
        "center": center,
        "scale": scale,
        "order": np.arange(count),
        "medians": np.median(slopes, axis=0),
        "triangular": not np.triu(slopes[:, :, 0]).any(),
        "blocks": [block],
    }
