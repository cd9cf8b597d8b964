"""The few combinations of errors that a named shock is made of.

A direction drawn at random among n errors explains about 1/n of any series' variance. So a large
system's shocks are sought among the errors of a few countries, or among its common factors. All
other series respond on impact as their covariance with those says.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pvar.common.errors import InputError, counted, listing
from pvar.dgp.names.labels import LONE_VARIABLE
from pvar.dgp.names.wanted import as_list, match
from pvar.dgp.panel import series_pairs
from pvar.estimators.posterior import summaries
from pvar.estimators.posterior.fit import FittedModel
from pvar.estimators.posterior.sampling import systems
from pvar.estimators.structural.scheme import in_equations
from pvar.estimators.system.covariance import Covariance
from pvar.estimators.system.system import System

# A panel of up to this many series is searched whole.
SMALL_PANEL = 12
MOST_BY_DEFAULT = 40
FEWEST_FACTORS, MOST_FACTORS = 3, 10
# A combination with less than this share of its parts' variance is an exact tie.
_TIE = 1e-9


class Basis(NamedTuple):
    """Independent shocks of unit variance that span a space, in one parameter draw.

    Attributes:
        weights: (shock, series), on the one-step errors.
        impact: (shock, series), their covariances with those errors.
    """

    weights: np.ndarray
    impact: np.ndarray


@dataclass(frozen=True)
class Space:
    """Combinations of errors, with what the `held` series' errors explain of them taken out.

    Attributes:
        combinations, held: (combination, series), weights on the errors.
        tied: the series that have no error of their own.
        size: the number of independent shocks in it, once that is known.
    """

    combinations: np.ndarray
    held: np.ndarray
    tied: np.ndarray
    description: str
    size: int = 0

    def basis(self, system: System) -> Basis:
        covariance, weights = system.covariance.astype(np.float64), self.combinations
        if len(self.held):
            outside = _whitened(covariance, self.held)
            weights = weights - weights @ outside.impact.T @ outside.weights
        return _whitened(covariance, weights, self.size)

    def possible(self, system: System, impact: np.ndarray) -> np.ndarray:
        """`impact` (version, series), made to keep the ties and to leave the held series still."""
        if len(self.held):
            outside = _whitened(system.covariance.astype(np.float64), self.held)
            impact = impact - impact @ outside.weights.T @ outside.impact
            impact[:, self.held.any(axis=0)] = 0
        if not len(self.tied):
            return impact
        errors = in_equations(system, impact.T)
        errors[self.tied] = 0
        return system.covariance.solve(errors).T.astype(np.float64)


def _whitened(covariance: Covariance, weights: np.ndarray, count: int = 0) -> Basis:
    """`count` independent shocks among the combinations; by default as many as there are."""
    root = covariance.on_shocks(covariance.solve(weights.T, transposed=True).T)
    size = np.linalg.norm(root, axis=1)
    size[size <= _TIE * size.max()] = np.inf
    values, vectors = np.linalg.eigh(root @ root.T / np.outer(size, size))
    kept = slice(len(values) - (count or np.count_nonzero(values > _TIE)), None)
    mixing = (vectors[:, kept] / np.sqrt(np.maximum(values[kept], _TIE / 1e6))).T / size
    return Basis(mixing @ weights, covariance.impact((mixing @ root).T).T)


def choose_space(fit: FittedModel, named: np.ndarray, space: str | Sequence[str] | None) -> Space:
    """The space that the setting asks for, or the default for shocks that name these series."""
    panel, count = fit.panel, len(fit.scale)
    pairs = series_pairs(panel.frame)
    if space is None:
        columns, with_factors = _default(pairs, named)
        chosen = named
    else:
        names = as_list(pairs, space)
        words = {name: str(name).casefold() for name in names}
        listed = [name for name in names if words[name] not in ("all", "factors")]
        chosen = np.array(match(pairs, listed, "space"), int)
        columns = np.arange(count) if "all" in words.values() else chosen
        with_factors, chosen = "factors" in words.values(), np.union1d(chosen, named)
    drivers = np.setdiff1d(fit.exogenous, fit.identities.equations)
    held = np.setdiff1d(drivers, fit.ties[chosen])
    columns = columns[~np.isin(fit.ties[columns], held)]
    factors = _factors(fit) if with_factors else np.empty((0, count))
    if not len(columns) + len(factors):
        raise InputError('space is empty. Name countries or series, "factors" or "all".')
    parts = [_described(pairs, panel.labels, columns)] if len(columns) else []
    parts += [counted(len(factors), "common factor")] if with_factors else []
    picks = [np.equal.outer(some, np.arange(count)) * 1.0 for some in (columns, held)]
    combinations = np.vstack([picks[0], factors])
    found = Space(combinations, picks[1], fit.identities.equations, " and ".join(parts))
    if not (size := len(found.basis(next(systems(fit, 1))).weights)):
        raise InputError(f"{found.description} has no error of its own. Widen space.")
    return replace(found, size=size)


def _default(pairs: Sequence[tuple[str, str]], named: np.ndarray) -> tuple[np.ndarray, bool]:
    """The series of the space, and whether the factors join them."""
    if len(pairs) <= SMALL_PANEL:
        return np.arange(len(pairs)), False
    # Series with plain names, such as gdp, belong to one economy.
    homes = np.array(["" if variable == LONE_VARIABLE else home for home, variable in pairs])
    columns = np.flatnonzero(np.isin(homes, homes[named]))
    if 1 < len(columns) <= MOST_BY_DEFAULT:
        return columns, False
    return np.unique(named), True


def _described(pairs: Sequence[tuple[str, str]], labels: Sequence[str], columns: np.ndarray) -> str:
    countries = list(dict.fromkeys(pairs[column][0] for column in columns))
    if len(columns) == len(pairs):
        return f"all {counted(len(pairs), 'series')}"
    if 1 < len(columns) == sum(country in countries for country, _ in pairs):
        return f"the {len(columns)} series of {listing(countries)}"
    return listing([labels[column] for column in columns])


def _factors(fit: FittedModel) -> np.ndarray:
    """(factor, series): the residuals' principal components that stand out from noise.

    Independent series give no eigenvalue much above (1 + √(n/T))² (Marchenko and Pastur).
    """
    free = np.setdiff1d(np.arange(len(fit.scale)), fit.identities.equations)
    residuals = (summaries.residuals(fit).to_numpy() / fit.scale)[fit.used][:, free]
    deviation, periods = residuals.std(axis=0), len(residuals)
    _, values, axes = np.linalg.svd(residuals / deviation / periods**0.5, full_matrices=False)
    clear = np.count_nonzero(values > 1 + np.sqrt(len(free) / periods))
    axes = axes[: np.clip(clear, FEWEST_FACTORS, MOST_FACTORS)]
    weights = np.zeros((len(axes), len(fit.scale)))
    weights[:, free] = axes / deviation
    return weights
