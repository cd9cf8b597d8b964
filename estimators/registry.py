"""Estimators and priors by name."""

from dataclasses import MISSING, fields
from pkgutil import resolve_name
from typing import Any

from pvar.common.errors import InputError, unknown
from pvar.estimators.priors import PRIORS, Prior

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
# These have `predict` in place of `fit`.
FORECASTERS = {
    "chronos": "pvar.estimators.forecasters.chronos.Chronos",
    "from_file": "pvar.estimators.forecasters.from_file.FromFile",
    "pool": "pvar.estimators.forecasters.pool.Pool",
}


def estimator(name: str, **settings: Any) -> Any:
    """The `Estimator` of that name, such as `estimator("irga_vamp", lags=2)`.

    "chronos", "from_file" and "pool" give a `Forecaster`.
    """
    known = ESTIMATORS | FORECASTERS
    if name not in known:
        raise unknown("estimator", name, known)
    if name == "pool" and isinstance(members := settings.get("members"), list | tuple):
        settings["members"] = [estimator(m) if isinstance(m, str) else m for m in members]
    return _build(resolve_name(known[name]), settings)


def prior(name: str, **settings: Any) -> Prior:
    """The prior of that name, such as `prior("normal_gamma", shape=0.2)`."""
    if name not in PRIORS:
        raise unknown("prior", name, PRIORS)
    return _build(PRIORS[name], settings)


def _build(kind: Any, settings: dict[str, Any]) -> Any:
    known = [field.name for field in fields(kind)]
    for setting in settings:
        if setting not in known:
            raise unknown(f"setting of {kind.name}", setting, known or ["(it has none)"])
    for field in fields(kind):
        if field.default is field.default_factory is MISSING and field.name not in settings:
            raise InputError(f"{kind.name} needs the setting {field.name}. Add {field.name}=...")
    return kind(**settings)
