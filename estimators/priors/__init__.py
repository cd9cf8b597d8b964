"""The shrinkage priors. Each says βⱼ ~ N(0, λ²ψⱼ²) on standardised data, with its own law of ψ."""

from dataclasses import dataclass
from typing import ClassVar

from pvar.common.checks import require_above
from pvar.common.errors import InputError, unknown


@dataclass(frozen=True, kw_only=True)
class Prior:
    """Unless a prior says otherwise, its global scale λ is half-Cauchy(0, 1)."""

    name: ClassVar[str]


@dataclass(frozen=True, kw_only=True)
class Horseshoe(Prior):
    """ψⱼ ~ half-Cauchy(0, 1)."""

    name = "horseshoe"


@dataclass(frozen=True, kw_only=True)
class Minnesota(Prior):
    """ψⱼ² = sᵢ² / (lag² sⱼ²), where s² is a series' AR(p) residual variance."""

    name = "minnesota"


@dataclass(frozen=True, kw_only=True)
class Lasso(Prior):
    """ψⱼ² ~ Exponential(1), so that βⱼ is Laplace."""

    name = "lasso"


@dataclass(frozen=True, kw_only=True)
class NormalGamma(Prior):
    """ψⱼ² ~ Gamma(shape, rate=shape). A small shape is sparse, and a shape of one is the LASSO."""

    name = "normal_gamma"
    shape: float = 0.1

    def __post_init__(self) -> None:
        require_above("shape", self.shape, 0.01)


@dataclass(frozen=True, kw_only=True)
class DirichletLaplace(Prior):
    """βⱼ ~ Laplace(λδⱼ) with δⱼ ~ Gamma(concentration, rate=1/2). A small one is sparse."""

    name = "dirichlet_laplace"
    concentration: float = 0.5

    def __post_init__(self) -> None:
        require_above("concentration", self.concentration, 0.01)


@dataclass(frozen=True, kw_only=True)
class Gaussian(Prior):
    """βⱼ ~ N(0, variance), with nothing learnt: a ridge regression."""

    name = "gaussian"
    variance: float = 1.0

    def __post_init__(self) -> None:
        require_above("variance", self.variance)


@dataclass(frozen=True, kw_only=True)
class Ssvs(Prior):
    """Stochastic search variable selection: βⱼ is N(0, slab²) or else N(0, spike²).

    Attributes:
        spike, slab: the two standard deviations.
        inclusion: the prior chance of the slab. With None, each equation's domestic and foreign
            block learn their own, from a uniform prior.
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


PRIORS: dict[str, type[Prior]] = {
    kind.name: kind
    for kind in (Horseshoe, Minnesota, Lasso, NormalGamma, DirichletLaplace, Ssvs, Gaussian)
}


def as_prior(prior: "str | Prior") -> Prior:
    """The prior itself, or the one of that name with its default settings."""
    if isinstance(prior, Prior):
        return prior
    if not isinstance(prior, str) or prior not in PRIORS:
        raise unknown("prior", prior, PRIORS)
    return PRIORS[prior]()
