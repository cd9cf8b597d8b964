"""The built-in estimators: their settings, and which method fits each.

The methods are imported when a fit starts, so that reading a config stays quick.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, ClassVar

from pvar.common.checks import require_above, require_between, require_flag, require_integer
from pvar.common.errors import InputError, unknown
from pvar.common.progress import shown
from pvar.estimators.base import Estimator, Progress
from pvar.estimators.fitting.holes import with_holes
from pvar.estimators.priors import Prior, as_prior

if TYPE_CHECKING:
    from pvar.dgp.panel import Panel
    from pvar.estimators.result import Posterior

COVARIANCES = ("triangular", "factor")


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
        from pvar.estimators.fitting.by_country import fit_by_country

        with shown(self.name, progress) as advance:
            return fit_by_country(self, resolve_name(self.method), panel, seed, workers, advance)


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
        pooling: shrink domestic coefficients towards other countries' estimates, not towards zero.
        covariance: "triangular" puts earlier series' current values in each equation, as the paper
            does. "factor" lets the errors share world, variable and country factors, in no order.
        base_effects: learn which series are year-on-year rates, whose shocks drop out in a year.
        drifting_means: learn which series have a mean, or a seasonal pattern, that drifts.
        shared_links: look for lagged links that are weak in each equation but common to many, and
            pool them.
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
        learnt = ("pooling", "base_effects", "drifting_means", "shared_links")
        for flag in ("heavy_tails", "volatility", *learnt):
            require_flag(flag, getattr(self, flag))
        if self.covariance not in COVARIANCES:
            raise unknown("covariance", self.covariance, COVARIANCES)
        object.__setattr__(self, "prior", as_prior(self.prior))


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


@dataclass(frozen=True, kw_only=True)
class Mcmc(Unrestricted):
    """The exact Gibbs sampler."""

    name = "mcmc"
    method = "pvar.estimators.irga.exact.Exact"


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
    """PVAR-IRGA with the settings that forecast best."""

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


@dataclass(frozen=True, kw_only=True)
class Bvar(Bayesian):
    """One VAR per country, with no links between them."""

    name = "bvar"
    reach: ClassVar[str] = "country"
    method = "pvar.estimators.rivals.single_country.SingleCountry"


@dataclass(frozen=True, kw_only=True)
class Favar(Bayesian):
    """Each country in a VAR with `factors` principal components of the others' series."""

    name = "favar"
    method = "pvar.estimators.rivals.favar.FactorAugmented"
    factors: int = 10

    def __post_init__(self) -> None:
        super().__post_init__()
        require_integer("factors", self.factors, least=1)


@dataclass(frozen=True, kw_only=True)
class Gvar(Bayesian):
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
