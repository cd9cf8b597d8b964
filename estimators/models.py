"""The built-in estimators: their settings, and which method fits each.

The methods are imported when a fit starts, so that reading a config stays quick.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, ClassVar

from pvar.common.checks import require_above, require_between, require_flag, require_integer
from pvar.common.errors import InputError, Notice, unknown
from pvar.common.lazy import importing
from pvar.common.progress import shown
from pvar.estimators.base import Estimator, Progress
from pvar.estimators.fitting.holes import with_holes
from pvar.estimators.priors import Prior, as_prior

if TYPE_CHECKING:
    from pvar.dgp.panel import Panel
    from pvar.estimators.result import Posterior

COVARIANCES = ("triangular", "factor")
_HIERARCHY = "pvar.estimators.robust.fit.fit_hierarchy"
_HIERARCHICAL = ("pooling", "base_effects", "drifting_means", "shared_links")


@dataclass(frozen=True, kw_only=True)
class Parts:
    """The parts of the hierarchical model that an estimator's settings ask for.

    Attributes:
        from_levels: model the levels behind the growth rates that pvar made.
        differenced: later lags enter as changes.
        recursive: a country's errors are correlated through earlier current values, not a factor.
        common_shocks: the errors have world and variable factors.
        averages: lagged foreign averages, under `weights`, are regressors.
        link_share: the prior mean of the share of sparse links' slots in use; zero for none.
        exact: the sampler searches all foreign regressors for links, without VAMP.
    """

    prior: Prior
    heavy_tails: bool
    volatility: bool
    pooling: bool
    base_effects: bool
    drifting_means: bool
    from_levels: bool
    recursive: bool
    common_shocks: bool
    differenced: bool = True
    averages: bool = False
    weights: Any = None
    important: list[str] | None = None
    link_share: float = 0.0
    persistence: float = 0.0
    exact: bool = False


@dataclass(frozen=True, kw_only=True)
class BuiltIn(Estimator):
    """An estimator that works country by country, through the class named in `method`."""

    method: ClassVar[str]
    takes_incomplete: ClassVar[bool] = True

    @with_holes
    def fit(
        self,
        panel: "Panel",
        seed: int = 0,
        *,
        workers: int | None = None,
        progress: Progress | None = None,
    ) -> "Posterior":
        with importing():
            from pvar.estimators.fitting.by_country import fit_by_country

            method = resolve_name(_HIERARCHY if self.is_hierarchical else self.method)
        with shown(self.name, progress) as advance:
            if self.is_hierarchical:
                return method(self, panel, seed, workers, advance)
            return fit_by_country(self, method, panel, seed, workers, advance)

    @property
    def is_hierarchical(self) -> bool:
        """Whether the hierarchical model takes the place of `method`."""
        return False


@dataclass(frozen=True, kw_only=True)
class Ols(BuiltIn):
    """Least squares, with no parameter uncertainty: `draws` counts paths; `burn` is unused."""

    name = "ols"
    method = "pvar.estimators.classical.ols.LeastSquares"


@dataclass(frozen=True, kw_only=True)
class Bayesian(BuiltIn):
    """The settings that all Bayesian estimators share.

    Attributes:
        prior: a name from `PRIORS`, or a prior with settings of its own.
        heavy_tails: Student-t errors, which give outliers less weight.
        volatility: stochastic volatility in each equation.
        covariance: "triangular" puts earlier series' current values in each equation, as the paper
            does. "factor" lets the errors share world, variable and country factors, in no order.
        pooling: a variable's coefficients share a learnt mean and spread across countries. This
            setting and the next three are parts of the hierarchical model, and each selects it.
        base_effects: allow for what drops out of a year-on-year rate. Growth rates that pvar made
            are modelled through their levels.
        drifting_means: let a series' mean change, and its seasonal pattern, drift.
        shared_links: lagged foreign averages are regressors.
    """

    compiled = True
    prior: str | Prior = "horseshoe"
    heavy_tails: bool = False
    volatility: bool = False
    pooling: bool = False
    covariance: str = "triangular"
    base_effects: bool = False
    drifting_means: bool = False
    shared_links: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        for flag in ("heavy_tails", "volatility", *_HIERARCHICAL):
            require_flag(flag, getattr(self, flag))
        if self.covariance not in COVARIANCES:
            raise unknown("covariance", self.covariance, COVARIANCES)
        object.__setattr__(self, "prior", as_prior(self.prior))

    @property
    def is_hierarchical(self) -> bool:
        return any(getattr(self, flag) for flag in _HIERARCHICAL)

    def parts(self) -> Parts:
        """What the settings mean in the hierarchical model."""
        return Parts(
            prior=as_prior(self.prior),
            heavy_tails=self.heavy_tails,
            volatility=self.volatility,
            pooling=self.pooling,
            base_effects=self.base_effects,
            drifting_means=self.drifting_means,
            from_levels=self.base_effects,
            recursive=self.covariance == "triangular",
            common_shocks=self.covariance == "factor",
            averages=self.shared_links,
        )

    def nearest_notices(self) -> list[str]:
        """A notice if the hierarchical model lacks a part that defines this estimator."""
        return []


@dataclass(frozen=True, kw_only=True)
class Unrestricted(Bayesian):
    """The panel VAR in which every series may depend on every other.

    Attributes:
        important: countries or "country.variable" series whose lags join every equation's
            domestic block, such as a dominant economy.
        foreign_cap: limit foreign prior variances to 1/(np)², as the paper's authors' code does.
        foreign_budget: the effective number of coefficients, per period, that the weak foreign
            links may use together. It bounds their global scale; None leaves that free.
        persistence: the power of 1/(AR innovation variance) that weights a foreign prior
            variance. Above zero, slow-moving series such as leading indicators are shrunk less.
        innovations: current values enter as their AR(p) innovations, so that a correlation of
            shocks takes one coefficient and not a cancelling set of them.
        common_shocks: where regressors outnumber periods, add two averages of the earlier series'
            innovations to the foreign block. A sparse prior cannot carry a shock that all share.
            Only the triangular covariance needs them.
        orthogonal_lags: each further lag enters as what it adds to the more recent ones. For a
            series in levels that is its change, so one prior suits levels and growth rates.
    """

    important: list[str] | None = None
    foreign_cap: bool = False
    foreign_budget: float | None = None
    persistence: float = 0.0
    innovations: bool = False
    common_shocks: bool = False
    orthogonal_lags: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        self._keep_as_names("important")
        for flag in ("foreign_cap", "innovations", "common_shocks", "orthogonal_lags"):
            require_flag(flag, getattr(self, flag))
        require_between("persistence", self.persistence, 0, 1)
        if self.foreign_budget is not None:
            require_above("foreign_budget", self.foreign_budget)

    def parts(self) -> Parts:
        budget = 0.5 if self.foreign_budget is None else min(self.foreign_budget, 0.5)
        return replace(
            super().parts(),
            common_shocks=self.common_shocks or self.covariance == "factor",
            differenced=self.orthogonal_lags,
            important=self.important,
            link_share=0.0 if self.foreign_cap else budget,
            persistence=self.persistence,
        )


@dataclass(frozen=True, kw_only=True)
class Mcmc(Unrestricted):
    """The exact Gibbs sampler."""

    name = "mcmc"
    method = "pvar.estimators.irga.exact.Exact"

    def parts(self) -> Parts:
        return replace(super().parts(), exact=True)


@dataclass(frozen=True, kw_only=True)
class IrgaVamp(Unrestricted):
    """PVAR-IRGA, with vector approximate message passing for the foreign block."""

    name = "irga_vamp"
    method = "pvar.estimators.irga.irga.WithVamp"
    foreign_budget: float | None = 0.04
    common_shocks: bool = True


@dataclass(frozen=True, kw_only=True)
class IrgaVb(IrgaVamp):
    """PVAR-IRGA, with variational Bayes for the foreign block."""

    name = "irga_vb"
    method = "pvar.estimators.irga.irga.WithVb"


@dataclass(frozen=True, kw_only=True)
class IrgaRobust(IrgaVamp):
    """The hierarchical model, with all its parts.

    Attributes:
        weights: of the foreign averages: a trade matrix, a long table of flows or GDP, as a path
            or a pandas object. None gives equal weights.
        exact: search all foreign regressors for sparse links in every sweep, without VAMP.

    Example:
        pvar.estimator("irga_robust", weights="trade.csv", important=["USA"]).fit(panel)
    """

    name = "irga_robust"
    heavy_tails: bool = True
    volatility: bool = True
    pooling: bool = True
    covariance: str = "factor"
    base_effects: bool = True
    drifting_means: bool = True
    innovations: bool = True
    orthogonal_lags: bool = True
    shared_links: bool = True
    weights: Any = None
    exact: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        require_flag("exact", self.exact)
        if self.weights is not None and not self.shared_links:
            raise InputError(
                "weights are for the foreign averages, which shared_links=false leaves out. "
                "Leave one of the two settings out."
            )

    @property
    def is_hierarchical(self) -> bool:
        return True

    def reference(self) -> "IrgaRobust":
        """The same model with no approximation, to check this one against."""
        return replace(self, exact=True)

    def parts(self) -> Parts:
        settings = {
            "weights": self.weights,
            "exact": self.exact,
            "common_shocks": self.common_shocks,
        }
        return replace(super().parts(), **settings)


@dataclass(frozen=True, kw_only=True)
class Bvar(Bayesian):
    """One VAR per country, with no links between them."""

    name = "bvar"
    reach: ClassVar[str] = "country"
    method = "pvar.estimators.rivals.single_country.SingleCountry"


@dataclass(frozen=True, kw_only=True)
class Aggregated(Bayesian):
    """Each country sees the others through a few composite series."""

    def parts(self) -> Parts:
        weights, dominant = (getattr(self, name, None) for name in ("weights", "dominant"))
        return replace(
            super().parts(), averages=True, common_shocks=True, weights=weights, important=dominant
        )

    def nearest_notices(self) -> list[str]:
        chosen = ", ".join(flag for flag in _HIERARCHICAL if getattr(self, flag))
        notice = (
            f"With {chosen}, {self.name} is fitted as the hierarchical model of irga_robust, with "
            "lagged foreign averages and common factors for its links. Of its own settings only "
            f"weights and dominant apply there. Leave {chosen} out for {self.name}'s own model."
        )
        return [Notice("nearest_model", notice)]


@dataclass(frozen=True, kw_only=True)
class Favar(Aggregated):
    """Each country in a VAR with `factors` principal components of the others' series."""

    name = "favar"
    method = "pvar.estimators.rivals.favar.FactorAugmented"
    factors: int = 10

    def __post_init__(self) -> None:
        super().__post_init__()
        require_integer("factors", self.factors, least=1)


@dataclass(frozen=True, kw_only=True)
class Gvar(Aggregated):
    """Each country with current and lagged foreign averages, solved into one system.

    Attributes:
        weights: a trade matrix, a long table of flows or GDP, as a path or a pandas object.
            None gives equal weights.
        variable_weights: other weights for some variables, such as {"eq": "holdings.csv"}.
        foreign: the variables whose foreign averages enter. None takes all.
        current: the variables whose averages enter without a lag too. None leaves out those in
            which the countries move together too closely.
        dominant: countries whose series enter every other country's model, and which follow the
            others only with a lag.
        max_root: draws with a larger root are dropped. None keeps all.
    """

    name = "gvar"
    method = "pvar.estimators.rivals.gvar.Global"
    weights: Any = None
    variable_weights: dict[str, Any] | None = None
    foreign: list[str] | None = None
    current: list[str] | None = None
    dominant: list[str] | None = None
    max_root: float | None = 1.05

    def __post_init__(self) -> None:
        super().__post_init__()
        for setting in ("foreign", "current", "dominant"):
            self._keep_as_names(setting)
        if self.max_root is not None:
            require_above("max_root", self.max_root)
        if not isinstance(self.variable_weights, Mapping | None):
            raise InputError(
                "variable_weights must give weights by variable, such as {'eq': 'holdings.csv'}. "
                "Give one table for all variables in `weights`."
            )
