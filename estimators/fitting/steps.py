"""The first and last steps of every built-in fit."""

import warnings
from typing import Any

import numpy as np

from pvar.common.errors import InputError, PvarWarning, listing
from pvar.common.limits import require_series
from pvar.dgp.panel import Panel
from pvar.estimators.base import Estimator
from pvar.estimators.design.design import Design
from pvar.estimators.result import Posterior

_LARGEST = 1e150


def dense_bytes_of(model: Estimator, panel: Panel) -> float:
    """The memory that the regressors and the medians take. It refuses what is no usable panel."""
    if not isinstance(panel, Panel):
        raise InputError("fit() takes a Panel. Make one with pvar.Panel(frame) or pvar.read_panel.")
    periods, count = panel.frame.shape
    require_series(count)
    sizes = np.abs(panel.frame.to_numpy()).max(axis=0)
    if (extreme := (sizes > _LARGEST) | (sizes > 0) & (sizes < 1 / _LARGEST)).any():
        raise InputError(
            f"The values of {listing(np.array(panel.labels)[extreme].tolist())} are too large or "
            "too small for their squares to be computed. Give them in other units."
        )
    return 20.0 * (count + periods) * count * (model.lags + 1)


def posterior_of(model: Estimator, design: Design, seed: int, **estimated: Any) -> Posterior:
    """A posterior from what the model and the design say, and the `estimated` fields."""
    return Posterior(
        panel=design.panel.copy(),
        estimator=model.name,
        settings=model.settings(),
        seed=int(seed),
        center=design.center,
        scale=design.scale,
        order=design.order,
        terms=design.terms,
        exogenous=design.exogenous,
        **estimated,
    )


def announced(posterior: Posterior) -> Posterior:
    """Warn of each notice, at the line that called `fit`."""
    for notice in posterior.notices:
        warnings.warn(notice, PvarWarning, stacklevel=5)
    return posterior
