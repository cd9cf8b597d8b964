"""Huge Bayesian multi-country VARs. These names and the `pvar` command are all that is public."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pvar._shadowing import require_ours

if TYPE_CHECKING:
    from dgp.errors import InputError, PvarWarning
    from dgp.panel import Panel
    from dgp.read import read_panel
    from dgp.simulate.process import Process, Simulation, Simulator
    from estimators.analysis.posterior import Posterior, load
    from estimators.base import Estimator
    from estimators.registry import estimator, prior

__all__ = [
    "Estimator",
    "InputError",
    "Panel",
    "Posterior",
    "Process",
    "PvarWarning",
    "Simulation",
    "Simulator",
    "estimator",
    "load",
    "prior",
    "read_panel",
]

# Imported on first use, so that the command answers quickly.
_HOMES = {
    "dgp.errors": ("InputError", "PvarWarning"),
    "dgp.panel": ("Panel",),
    "dgp.read": ("read_panel",),
    "dgp.simulate.process": ("Process", "Simulation", "Simulator"),
    "estimators.analysis.posterior": ("Posterior", "load"),
    "estimators.base": ("Estimator",),
    "estimators.registry": ("estimator", "prior"),
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        require_ours("harness")
        return import_module("harness").VERSION
    for module, names in _HOMES.items():
        if name in names:
            require_ours("dgp", "estimators")
            globals()[name] = getattr(import_module(module), name)
            return globals()[name]
    raise AttributeError(f"module 'pvar' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
