"""What a posterior holds."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pvar.common.errors import Notice
from pvar.dgp.panel import Panel
from pvar.estimators.posterior.abroad import AbroadDraws
from pvar.estimators.posterior.blocks import Block
from pvar.estimators.posterior.factors import FactorDraws
from pvar.estimators.posterior.foreign import ForeignRecipe
from pvar.estimators.posterior.memory import MemoryDraws
from pvar.estimators.posterior.slower import SlowEquations
from pvar.estimators.system.factor_equations import FactorEquations
from pvar.estimators.system.filters import SeriesFilter
from pvar.estimators.system.identities import Identities
from pvar.estimators.system.integration import from_logs, to_logs
from pvar.estimators.system.layout import Layout
from pvar.estimators.system.shocks import ShockLaw
from pvar.estimators.system.terms import Terms
from pvar.estimators.system.volatility import Volatility


@dataclass(eq=False, repr=False, kw_only=True)
class FittedModel:
    """The posterior of yₜ = C dₜ + W yₜ + A₁ yₜ₋₁ + … + Aₚ yₜ₋ₚ + εₜ; see `System`.

    Attributes:
        diagnostics: a row per equation, with boolean `converged` and `fallback`.
        notices: what the user should know about the data and the fit.
        timings: seconds by stage.
        center, scale: (series,). Inside, every series is (value − center) / scale.
        percent: the columns whose value in that is 100 log(1 + y/100), for growth y in percent.
        order: (series,), the panel's columns in the order of estimation.
        medians: (equation, lag, series), standardised, of the equations as they were estimated.
        triangular: whether W is strictly lower triangular in that order. With `factors`, a copy may
            still come before the series that it is tied to.
        exogenous: the columns of the exogenous series.
        basis: that of the blocks and the recipe; see `Layout`.
        factors: the correlations of ε. Without them, its elements are independent.
        factor_equations: a FAVAR's, for its principal components.
        shock_law, volatility: how the errors' sizes vary: by equation, or by shock and draw.
        shock_pool: (series, period), past ε in standard deviations, for forecasts to resample.
        source: the fit whose draws this one takes, where `panel` is not the estimation sample.
        slower: the equations of the panel's slower series, which `source` lacks.
    """

    panel: Panel
    estimator: str
    settings: dict[str, Any]
    seed: int
    diagnostics: pd.DataFrame
    notices: tuple[str, ...] = ()
    timings: dict[str, float] = field(default_factory=dict)
    center: np.ndarray
    scale: np.ndarray
    order: np.ndarray
    medians: np.ndarray
    triangular: bool
    blocks: list[Block]
    identities: Identities = field(default_factory=lambda: Identities.of({}, np.zeros((1, 1))))
    terms: Terms = field(default_factory=Terms)
    exogenous: np.ndarray = field(default_factory=lambda: np.empty(0, int))
    basis: np.ndarray | None = None
    filter: SeriesFilter | None = None
    recipe: ForeignRecipe | None = None
    factors: FactorDraws | None = None
    factor_equations: FactorEquations | None = None
    shock_law: ShockLaw | None = None
    shock_pool: np.ndarray | None = None
    percent: np.ndarray = field(default_factory=lambda: np.empty(0, int))
    memory: MemoryDraws | None = None
    abroad: AbroadDraws | None = None
    volatility: Volatility | None = None
    source: "FittedModel | None" = None
    slower: SlowEquations | None = None

    @property
    def lags(self) -> int:
        return self.medians.shape[1] - 1

    @property
    def draws(self) -> int:
        """The number of draws held: one for `ols`, and a thinned chain for a large `mcmc`."""
        return self.blocks[0].variance.shape[1]

    @cached_property
    def layout(self) -> Layout:
        terms = self.terms.table(self.panel).shape[1]
        return Layout(len(self.scale), self.lags, terms, self.basis)

    @cached_property
    def data(self) -> np.ndarray:
        """(period, series): the standardised panel."""
        return self.standardised(self.panel.frame.to_numpy())

    def standardised(self, values: np.ndarray, columns: Any = slice(None)) -> np.ndarray:
        """Values (..., series) in the user's units, of all series or of `columns`, as inside."""
        if len(self.percent):
            values = np.where(self._is_percent[columns], to_logs(values), values)
        return (values - self.center[columns]) / self.scale[columns]

    def in_units(
        self, values: np.ndarray, columns: Any = slice(None), out: np.ndarray | None = None
    ) -> np.ndarray:
        """The inverse of `standardised`. It is linear but for the columns `percent`."""
        with np.errstate(over="ignore"):
            values = np.multiply(values, self.scale[columns], out=out)
            values += self.center[columns]
        if len(self.percent):
            values = np.asarray(values)
            np.copyto(values, from_logs(values), where=self._is_percent[columns])
        return values

    @cached_property
    def _is_percent(self) -> np.ndarray:
        return np.isin(np.arange(len(self.scale)), self.percent)

    @cached_property
    def remembered(self) -> np.ndarray:
        """(term, period + ahead, series): the regressors of `memory`, if there is one."""
        if self.memory is None:
            return np.empty((0, *self.data.shape))
        known = self.terms.kept(len(self.data))[:, None] & self.panel.observed
        return self.memory.terms.values(self.modelled, known)

    @property
    def modelled(self) -> np.ndarray:
        """(period, series): what the VAR describes, which is `data` unless there is a filter."""
        return self.data if self.filter is None else self.filter.values

    @property
    def rows(self) -> np.ndarray:
        """(row, period − lags): the outcomes and regressors, in every period that has its lags.

        The P rows of `layout` come first, and then each term of `memory` for every series.
        """
        rows = self.layout.rows(self.modelled, self.terms.table(self.panel).to_numpy())
        if self.memory is None:
            return rows
        return np.vstack([rows, *self.remembered[:, self.lags : len(self.data)].swapaxes(1, 2)])

    @property
    def used(self) -> np.ndarray:
        """(period − lags,): which of those periods the model was estimated on."""
        return self.terms.used(len(self.panel.frame), self.lags)

    @cached_property
    def ties(self) -> np.ndarray:
        """(series,): the column of the identical series that each one is tied to, or its own."""
        originals = self.diagnostics.get("tied_to", [""] * len(self.scale))
        return np.array(
            [self.panel.locate(name) if name else i for i, name in enumerate(originals)]
        )

    @cached_property
    def totals(self) -> dict[int, np.ndarray]:
        """The members of each series that is tied to a weighted sum of others."""
        members = self.identities.members(len(self.scale))
        return {at: some for at, some in members.items() if self.ties[at] == at and len(some)}

    @property
    def order_notices(self) -> list[str]:
        """A notice if the links between countries depend on their order, as the paper's do."""
        shrunk = "foreign_budget" in self.settings and not (self.factors or self.abroad)
        notice = Notice(
            "order_matters",
            f"{self.estimator} shrinks a triangular covariance, so its responses, spillovers and "
            "links depend on the order of the countries, and tend to be too small: earlier "
            "countries seem to lead. Set covariance=factor, which has no order, or use "
            "irga_robust.",
        )
        return [notice] if shrunk and len(self.panel.countries) > 1 else []
