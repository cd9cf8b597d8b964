"""Estimators and priors by name."""

from dataclasses import fields
from pkgutil import resolve_name
from typing import Any, TypeVar

from pvar.common.errors import unknown
from pvar.estimators.base import Estimator
from pvar.estimators.priors import PRIORS, Prior

Part = TypeVar("Part", Estimator, Prior)

ESTIMATORS = {
    "irga_vamp": "pvar.estimators.models.IrgaVamp",
    "irga_vb": "pvar.estimators.models.IrgaVb",
    "irga_robust": "pvar.estimators.models.IrgaRobust",
    "mcmc": "pvar.estimators.models.Mcmc",
    "bvar": "pvar.estimators.models.Bvar",
    "favar": "pvar.estimators.models.Favar",
    "gvar": "pvar.estimators.models.Gvar",
    "ols": "pvar.estimators.models.Ols",
    "ar": "pvar.estimators.plain.Ar",
    "random_walk": "pvar.estimators.plain.RandomWalk",
    "ets": "pvar.estimators.plain.Ets",
}


def estimator(name: str, **settings: Any) -> Estimator:
    """The estimator of that name, such as `estimator("irga_vamp", lags=2)`."""
    if name not in ESTIMATORS:
        raise unknown("estimator", name, ESTIMATORS)
    return _build(resolve_name(ESTIMATORS[name]), settings)


def prior(name: str, **settings: Any) -> Prior:
    """The prior of that name, such as `prior("normal_gamma", shape=0.2)`."""
    if name not in PRIORS:
        raise unknown("prior", name, PRIORS)
    return _build(PRIORS[name], settings)


def _build(kind: type[Part], settings: dict[str, Any]) -> Part:
    known = [field.name for field in fields(kind)]
    for setting in settings:
        if setting not in known:
            raise unknown(f"setting of {kind.name}", setting, known or ["(it has none)"])
    return kind(**settings)
