"""A scheme: the named shocks in each of the parameter draws behind a structural model."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol, TypeVar

import numpy as np

from pvar.estimators.numerics.triangular import solve_lower
from pvar.estimators.posterior.fit import FittedModel
from pvar.estimators.posterior.sampling import map_systems
from pvar.estimators.responses.identification import Cholesky
from pvar.estimators.system.system import System

Result = TypeVar("Result")


class Systems(Protocol):
    """Parameter draws that are the same at every pass."""

    @property
    def count(self) -> int: ...

    def map(self, function: Callable[[int, System], Result]) -> Iterator[Result]:
        """`function(index, system)` for each draw, in order."""


@dataclass(frozen=True)
class PosteriorSystems:
    """`count` of a fit's own draws."""

    fit: FittedModel
    count: int
    seed: int
    workers: int | None

    def map(self, function: Callable[[int, System], Result]) -> Iterator[Result]:
        return map_systems(self.fit, function, self.count, self.seed, self.workers)


@dataclass(frozen=True, eq=False, kw_only=True)
class Scheme:
    """Each parameter draw has some number of versions of the shocks: rotations, for instance.

    Attributes:
        names: of the shocks.
        anchors: (shock,), the series by whose move on impact each shock is measured.
        versions: (parameter draw,), how many each has; zero if it was rejected. All versions
            have the same weight, and they are the draws of the model.
        variance: of a shock of size one, over the whole sample.
        estimate: the point estimate, if the draws only show its sampling error.
    """

    systems: Systems
    names: Sequence[str]
    anchors: np.ndarray
    versions: np.ndarray
    variance: float = 1.0
    estimate: "Scheme | None" = None

    @property
    def draws(self) -> int:
        return int(self.versions.sum())

    def impact(self, index: int, system: System, shocks: np.ndarray) -> np.ndarray:
        """(series, version, shock): the standardised effects on impact."""
        raise NotImplementedError

    def recover(self, index: int, system: System, errors: np.ndarray) -> np.ndarray:
        """(version, shock, T): all the shocks behind one-step errors (series, T)."""
        raise NotImplementedError

    def map(self, function: Callable[[int, System, slice], Result]) -> Iterator[Result]:
        """`function(index, system, its versions' places among the draws)` for each kept draw."""
        ends = np.cumsum(self.versions)

        def apply(index: int, system: System) -> list[Result]:
            places = slice(ends[index] - self.versions[index], ends[index])
            return [function(index, system, places)] if self.versions[index] else []

        return (result for results in self.systems.map(apply) for result in results)


@dataclass(frozen=True, eq=False, kw_only=True)
class Stored(Scheme):
    """A few shocks that were found once, and are kept.

    Attributes:
        impacts, weights: for each parameter draw, (version, shock, series). A shock is the
            weighted sum of the one-step errors.
    """

    impacts: Sequence[np.ndarray]
    weights: Sequence[np.ndarray]

    def impact(self, index: int, system: System, shocks: np.ndarray) -> np.ndarray:
        return self.impacts[index][:, shocks].transpose(2, 0, 1)

    def recover(self, index: int, system: System, errors: np.ndarray) -> np.ndarray:
        return self.weights[index] @ errors


@dataclass(frozen=True, eq=False, kw_only=True)
class Recursive(Scheme):
    """The Cholesky shocks of `anchors`, in that order. They are made when they are needed."""

    def impact(self, index: int, system: System, shocks: np.ndarray) -> np.ndarray:
        impact = Cholesky(self.anchors[shocks], self.anchors).impact(system)
        impact[self.anchors] *= np.arange(len(self.anchors))[:, None] >= shocks
        return impact[:, None]

    def recover(self, index: int, system: System, errors: np.ndarray) -> np.ndarray:
        root = self.impact(index, system, np.arange(len(self.anchors)))[self.anchors, 0]
        return solve_lower(root, errors[self.anchors].astype(root.dtype))[None]


def errors_of(system: System, rows: np.ndarray) -> np.ndarray:
    """(series, T): a draw's one-step errors, given the fit's `rows`."""
    return rows[: len(system.slopes)] - system.predict(rows)


def in_equations(system: System, errors: np.ndarray) -> np.ndarray:
    """ε = (I − W)e, for e of shape (series, column)."""
    covariance = system.covariance
    errors = errors.astype(covariance.links.dtype)
    return errors - covariance.links @ errors[covariance.current]
