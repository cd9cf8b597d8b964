"""Huge Bayesian multi-country VARs. These names and the `pvar` command are all that is public."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pvar.common.errors import InputError, PvarWarning
    from pvar.dgp.datasets import dataset
    from pvar.dgp.panel import Panel
    from pvar.dgp.read import read_panel
    from pvar.dgp.simulate.example import example
    from pvar.dgp.simulate.process import Process, Simulation, Simulator
    from pvar.estimators.base import Estimator
    from pvar.estimators.forecaster import Forecaster, Quantiles
    from pvar.estimators.priors import Prior
    from pvar.estimators.registry import estimator, prior
    from pvar.estimators.result import Posterior, load
    from pvar.harness.scoring.metrics import Metric
    from pvar.harness.trials.lags import choose_lags

__all__ = [
    "Estimator",
    "Forecaster",
    "InputError",
    "Metric",
    "Panel",
    "Posterior",
    "Prior",
    "Process",
    "PvarWarning",
    "Quantiles",
    "Simulation",
    "Simulator",
    "choose_lags",
    "dataset",
    "estimator",
    "example",
    "load",
    "prior",
    "read_panel",
]

# Imported on first use, so that the command answers quickly.
_HOMES = {
    "pvar.common.errors": ("InputError", "PvarWarning"),
    "pvar.dgp.simulate.example": ("example",),
    "pvar.dgp.datasets": ("dataset",),
    "pvar.dgp.panel": ("Panel",),
    "pvar.dgp.read": ("read_panel",),
    "pvar.dgp.simulate.process": ("Process", "Simulation", "Simulator"),
    "pvar.estimators.result": ("Posterior", "load"),
    "pvar.estimators.base": ("Estimator",),
    "pvar.estimators.forecaster": ("Forecaster", "Quantiles"),
    "pvar.estimators.priors": ("Prior",),
    "pvar.harness.scoring.metrics": ("Metric",),
    "pvar.estimators.registry": ("estimator", "prior"),
    "pvar.harness.trials.lags": ("choose_lags",),
}


def __getattr__(name: str) -> Any:
    from pvar.common.lazy import importing

    if name == "__version__":
        return import_module("pvar.harness").VERSION
    for module, names in _HOMES.items():
        if name in names:
            with importing():
                globals()[name] = getattr(import_module(module), name)
            return globals()[name]
    raise AttributeError(f"module 'pvar' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
