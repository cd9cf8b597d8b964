"""Identification: what each named shock does on impact, in one draw of the system."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Protocol

import numpy as np
import pandas as pd

from pvar.common.errors import InputError, unknown
from pvar.estimators.posterior.fit import FittedModel
from pvar.estimators.system.system import System

METHODS = ("generalized", "cholesky")


class Identification(Protocol):
    """Gives a draw's impact columns, or rejects the draw."""

    def impact(self, system: System) -> np.ndarray | None:
        """(series, shock): the standardised effect on impact of shocks of one deviation."""


@dataclass(frozen=True)
class Generalized:
    """Pesaran and Shin's Σ eⱼ / √Σⱼⱼ for each j in `series`: the expected errors, given one's.

    A shock to any other series leaves the errors of the `exogenous` ones at zero.
    """

    method: ClassVar[str] = "generalized"
    series: np.ndarray
    exogenous: np.ndarray

    def impact(self, system: System) -> np.ndarray:
        covariance, count = system.covariance, len(system.slopes)
        every = len(self.series) == count and (np.diff(self.series) > 0).all()
        root = covariance.root(None if every else self.series)
        directions = root
        if len(self.exogenous):
            outside = np.linalg.qr(covariance.root(self.exogenous).T).Q
            held = root @ outside @ outside.T
            # A copy of an exogenous series has nothing left, and keeps the whole shock.
            left = np.linalg.norm(root - held, axis=1) > 1e-4 * np.linalg.norm(root, axis=1)
            directions = root - held * left[:, None]
        length = np.linalg.norm(directions, axis=1)
        moves = root @ directions.T if every else covariance.impact(directions.T)
        return moves / np.where(length > 0, length, 1)


@dataclass(frozen=True)
class Cholesky:
    """The columns, for `series`, of the square root of Σ that is triangular in `order`.

    A series that is not in `order` has no shock of its own, and gets a column of zeros.
    """

    method: ClassVar[str] = "cholesky"
    series: np.ndarray
    order: np.ndarray

    def impact(self, system: System) -> np.ndarray:
        covariance = system.covariance
        places = pd.Index(self.order).get_indexer(pd.Index(self.series))
        leading, order = self.order[: places.max() + 1], covariance.order
        estimated = order[(covariance.deviation[order] > 0) | np.isin(order, leading)]
        if covariance.is_recursive and np.array_equal(leading, estimated[: len(leading)]):
            shocks = np.arange(len(order))[:, None] == self.series
            return covariance.impact(shocks & (places >= 0))
        rotation, upper = np.linalg.qr(covariance.root(leading).T)
        pivots = np.diagonal(upper)
        if (np.abs(pivots) <= 10 * np.finfo(upper.dtype).eps * np.abs(upper).max(axis=0)).any():
            raise InputError(
                "Some series have no error of their own, given those before them, so Σ has no "
                "Cholesky factor in this order. Use method=generalized, or leave those series out."
            )
        return covariance.impact(rotation[:, places] * np.sign(pivots[places]) * (places >= 0))


def by_series(
    fit: FittedModel, method: object, series: np.ndarray, order: str | Sequence[str] | None
) -> Generalized | Cholesky:
    """Shocks to `series` by one of METHODS, in either spelling and any case."""
    name = str(method).casefold().replace("generalised", "generalized")
    if name not in METHODS:
        raise unknown("method", method, METHODS)
    if name == "cholesky":
        return Cholesky(series, cholesky_order(fit, order))
    if order is not None and len(order):
        raise InputError("`order` matters only to method=cholesky. Set that, or leave it out.")
    drivers = np.setdiff1d(fit.exogenous, fit.identities.equations)
    return Generalized(series, drivers)


def cholesky_order(fit: FittedModel, first: str | Sequence[str] | None) -> np.ndarray:
    """The series that have a Cholesky shock of their own, in order.

    Exogenous series lead, then the countries and series in `first`, and the rest follow in the
    order of estimation. Of identical series, the earliest takes their one shock. Of a total and
    its members, the last has none.
    """
    names, find = [first] if isinstance(first, str) else list(first or ()), fit.panel.names.find
    named = [at for name in names for at in find(name, "country", "series", setting="order")]
    drivers = [at for at in named if at in fit.exogenous]
    order = pd.unique(np.array([*drivers, *fit.exogenous, *named, *fit.order], dtype=int))
    order = order[~pd.Index(fit.ties[order]).duplicated()]
    return order[~np.isin(fit.ties[order], fit.identities.implied(fit.ties[order], fit.totals))]
