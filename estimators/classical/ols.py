"""Least squares in the triangular form."""

import numpy as np
from scipy.linalg import solve_triangular

from pvar.common.errors import InputError, listing
from pvar.estimators.design.design import Country, Design
from pvar.estimators.fitting.method import Estimate, Method
from pvar.estimators.models import Ols
from pvar.estimators.posterior.blocks import Block


class Regressions:
    """One QR factorisation of [1, terms, lags, current values] holds every equation's regression.

    Every variance is divided by T less the number of regressors before the current values, so that
    Σ is the usual estimate of a reduced-form VAR.
    """

    def __init__(self, design: Design, series: np.ndarray) -> None:
        layout = design.layout
        self.columns = np.concatenate([layout.term_columns, layout.columns(series), series])
        if design.periods <= len(self.columns):
            least = len(self.columns) + 1 + len(design.data) - design.periods
            raise InputError(
                f"ols needs at least {least} periods for {len(series)} series and "
                f"lags={design.lags}, and the panel has {len(design.data)}. Use a Bayesian "
                "estimator such as irga_vamp, or fewer series."
            )
        self.matrix = np.column_stack([np.ones(design.periods), design.rows[self.columns].T])
        self.upper = np.asarray(np.linalg.qr(self.matrix, mode="r"))
        self.degrees = design.periods - (len(self.columns) - len(series)) - 1
        redundant = self.columns[np.abs(np.diag(self.upper)[1:]) < 1e-9]
        if len(redundant):
            names = listing([design.labels[i] for i in np.unique(layout.series_of(redundant))])
            raise InputError(
                f"ols cannot fit series that others or their own past determine exactly: {names}. "
                "Leave them out, or use a Bayesian estimator such as irga_vamp."
            )

    def solve(self, equation: int) -> tuple[np.ndarray, np.ndarray]:
        """An equation's slots, as in a `Block` with these columns, and its residuals (T,)."""
        place, slots = 1 + np.flatnonzero(self.columns == equation)[0], np.zeros(len(self.upper))
        slots[:place] = solve_triangular(self.upper[:place, :place], self.upper[:place, place])
        return slots, self.matrix[:, place] - self.matrix @ slots


class LeastSquares(Method):
    """The exogenous series have regressions of their own, which hold no other series."""

    def __init__(self, model: Ols, design: Design, countries: list[Country], workers: int) -> None:
        super().__init__(model, design, countries, workers)
        self.whole = Regressions(design, design.distinct(design.order))

    def memory(self, countries: list[Country], workers: int) -> float:
        return 8.0 * self.design.count * len(self.whole.columns)

    def estimate(self, country: Country, rng: np.random.Generator) -> Estimate:
        fits = Regressions(self.design, country.free) if country.exogenous else self.whole
        slots, residuals = map(np.array, zip(*map(fits.solve, country.free), strict=True))
        variance = np.sum(residuals**2, axis=1, keepdims=True) / fits.degrees
        no_composites = np.empty((0, self.layout.size))
        block = Block(country.free, fits.columns, no_composites, slots[..., None], variance)
        medians = np.zeros((len(slots), self.layout.size))
        block.spread(slots, medians)
        return Estimate(block, medians, residuals, {})
