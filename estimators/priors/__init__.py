"""The shrinkage priors. Each says βⱼ ~ N(0, λ²ψⱼ²) on standardised data, with its own law of ψ."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from pvar.common.checks import require_above
from pvar.common.errors import InputError, unknown

if TYPE_CHECKING:
    from numpy import ndarray as Array
    from numpy.random import Generator

    from pvar.estimators.priors.density import Density

Size = tuple[int, ...]


@dataclass(frozen=True, kw_only=True)
class Prior:
    """A global-local prior: βⱼ ~ N(0, λ²ψⱼ²), where λ is half-Cauchy(0, 1) unless it is fixed.

    A prior of your own sets `name` and implements `log_density`. Its fields are its settings.

    Example:
        @dataclass(frozen=True, kw_only=True)
        class HalfT(pvar.Prior):
            name = "half_t"
            degrees: float = 2.0

            def log_density(self, scale):
                return -(self.degrees + 1) / 2 * np.log1p(scale**2 / self.degrees)

        pvar.estimator("irga_vamp", prior=HalfT(degrees=3)).fit(panel)
    """

    name: ClassVar[str]

    def log_density(self, scale: Array) -> Array:
        """The log density of the local scale ψ at each positive `scale`, up to a constant."""
        raise NotImplementedError

    def draw(self, size: Size, rng: Generator) -> Array:
        """Local variances ψ² from the prior."""
        return _density(self).draw(size, rng)

    def redraw(self, local: Array, standardised: Array, rng: Generator) -> Array:
        """New local variances ψ², by a step from `local` that keeps their posterior.

        `standardised` is β/λ, and has the shape of `local`.
        The default takes Metropolis steps; override it if you know a Gibbs draw.
        """
        return _density(self).redraw(local, standardised**2, rng)

    @property
    def fixed_overall(self) -> float | None:
        """λ² in the built-in priors that do not learn it."""
        return None


@dataclass(frozen=True, kw_only=True)
class _Unscaled(Prior):
    """ψⱼ = 1: all that differs among coefficients is in their fixed weights."""

    def draw(self, size: Size, rng: Generator) -> Array:
        import numpy as np

        return np.ones(size)

    def redraw(self, local: Array, standardised: Array, rng: Generator) -> Array:
        return self.draw(local.shape, rng)


@dataclass(frozen=True, kw_only=True)
class Horseshoe(Prior):
    """ψⱼ ~ half-Cauchy(0, 1)."""

    name = "horseshoe"

    def draw(self, size: Size, rng: Generator) -> Array:
        return rng.standard_cauchy(size) ** 2

    def redraw(self, local: Array, standardised: Array, rng: Generator) -> Array:
        from pvar.estimators.priors import conditionals

        return conditionals.half_cauchy(local, standardised**2, rng)


@dataclass(frozen=True, kw_only=True)
class Minnesota(_Unscaled):
    """ψⱼ² = sᵢ² / (lag² sⱼ²), where s² is a series' AR(p) residual variance."""

    name = "minnesota"


@dataclass(frozen=True, kw_only=True)
class Lasso(Prior):
    """ψⱼ² ~ Exponential(1), so that βⱼ is Laplace."""

    name = "lasso"

    def draw(self, size: Size, rng: Generator) -> Array:
        return rng.standard_exponential(size)

    def redraw(self, local: Array, standardised: Array, rng: Generator) -> Array:
        from pvar.estimators.priors import conditionals

        return conditionals.gamma(1.0, standardised**2, rng)


@dataclass(frozen=True, kw_only=True)
class NormalGamma(Prior):
    """ψⱼ² ~ Gamma(shape, rate=shape). A small shape is sparse, and a shape of one is the LASSO."""

    name = "normal_gamma"
    shape: float = 0.1

    def __post_init__(self) -> None:
        require_above("shape", self.shape, 0.01)

    def draw(self, size: Size, rng: Generator) -> Array:
        return rng.standard_gamma(self.shape, size) / self.shape

    def redraw(self, local: Array, standardised: Array, rng: Generator) -> Array:
        from pvar.estimators.priors import conditionals

        return conditionals.gamma(self.shape, standardised**2, rng)


@dataclass(frozen=True, kw_only=True)
class DirichletLaplace(Prior):
    """βⱼ ~ Laplace(λδⱼ) with δⱼ ~ Gamma(concentration, rate=1/2). A small one is sparse."""

    name = "dirichlet_laplace"
    concentration: float = 0.5

    def __post_init__(self) -> None:
        require_above("concentration", self.concentration, 0.01)

    def draw(self, size: Size, rng: Generator) -> Array:
        return rng.gamma(self.concentration, 2, size) ** 2 * rng.exponential(2, size)

    def redraw(self, local: Array, standardised: Array, rng: Generator) -> Array:
        from pvar.estimators.priors import conditionals

        return conditionals.dirichlet(self.concentration, standardised**2, rng)


@dataclass(frozen=True, kw_only=True)
class Gaussian(_Unscaled):
    """βⱼ ~ N(0, variance), with nothing learnt: a ridge regression."""

    name = "gaussian"
    variance: float = 1.0

    def __post_init__(self) -> None:
        require_above("variance", self.variance)

    @property
    def fixed_overall(self) -> float:
        return self.variance


@dataclass(frozen=True, kw_only=True)
class Ssvs(Prior):
    """Stochastic search variable selection: βⱼ is N(0, slab²) or else N(0, spike²).

    Attributes:
        spike, slab: the two standard deviations.
        inclusion: the prior chance of the slab. With None, each equation's domestic and foreign
            block learn their own, from a uniform prior. `draw` and `redraw` take the last axis as
            one such block.
    """

    name = "ssvs"
    spike: float = 0.01
    slab: float = 0.5
    inclusion: float | None = None

    def __post_init__(self) -> None:
        require_above("spike", self.spike)
        require_above("slab", self.slab, self.spike)
        if self.inclusion is not None:
            require_above("inclusion", self.inclusion)
            if self.inclusion >= 1:
                raise InputError(
                    f"inclusion={self.inclusion} is a probability. Use a number below 1, or "
                    "prior=gaussian to keep every coefficient."
                )

    def draw(self, size: Size, rng: Generator) -> Array:
        inside = rng.random(size) < (self.inclusion or rng.random((*size[:-1], 1)))
        return (self.slab / self.spike) ** (2.0 * inside)

    def redraw(self, local: Array, standardised: Array, rng: Generator) -> Array:
        from pvar.estimators.priors import conditionals

        slabs = (local > 1).sum(axis=-1, keepdims=True)
        share = self.inclusion or rng.beta(1 + slabs, 1 + local.shape[-1] - slabs)
        slab = (self.slab / self.spike) ** 2
        return conditionals.spike_or_slab(slab, share, standardised**2, rng)

    @property
    def fixed_overall(self) -> float:
        return self.spike**2


PRIORS: dict[str, type[Prior]] = {
    kind.name: kind
    for kind in (Horseshoe, Minnesota, Lasso, NormalGamma, DirichletLaplace, Ssvs, Gaussian)
}


def as_prior(prior: str | Prior) -> Prior:
    """The prior itself, or the one of that name with its default settings."""
    if isinstance(prior, Prior):
        _check(prior)
        return prior
    if isinstance(prior, type) and issubclass(prior, Prior):
        raise InputError(f"prior is a class. Call it: {prior.__name__}().", code="bad_prior")
    if not isinstance(prior, str) or prior not in PRIORS:
        raise unknown("prior", prior, PRIORS)
    return PRIORS[prior]()


def own_density(prior: Prior) -> Density | None:
    """The law of a user's prior, which takes the NumPy path. The kernels know the built-in ones."""
    return None if isinstance(prior, tuple(PRIORS.values())) else _density(prior)


def _density(prior: Prior) -> Density:
    from pvar.estimators.priors.density import Density

    return Density(prior.name, prior.log_density)


def _check(prior: Prior) -> None:
    """Refuse a user's prior that the estimators would fail on, or would take for another."""
    kind, fault = type(prior), None
    parent = next((each for each in PRIORS.values() if isinstance(prior, each)), None)
    if parent is not None:
        if kind.log_density is not parent.log_density or kind.redraw is not parent.redraw:
            fault = f"changes the built-in {parent.name}, which is compiled. Subclass pvar.Prior"
    elif not isinstance(getattr(prior, "name", None), str):
        fault = 'has no name. Give its class one, as in name = "mine"'
    elif kind.log_density is Prior.log_density:
        fault = "has no log_density(self, scale). Implement it"
    elif prior.fixed_overall is not None:
        fault = "fixes λ, which only built-in priors can. Remove fixed_overall"
    else:
        _density(prior).mass  # noqa: B018
    if fault:
        raise InputError(f"The prior {kind.__name__} {fault}.", code="bad_prior")
