"""What the studies that set an estimator against exact MCMC share."""

from dataclasses import dataclass, fields, replace

from pvar.common.errors import InputError
from pvar.estimators.base import Estimator
from pvar.estimators.models import Mcmc
from pvar.harness.jobs.study import Study
from pvar.harness.records.tasks import seed_for

LEAST_DRAWS = 20


@dataclass(frozen=True, kw_only=True)
class ReferenceStudy(Study):
    """A study whose reference is `mcmc` with the estimator's lags, prior and other settings.

    An estimator whose model `mcmc` cannot sample gives its own, from a method `reference()`.

    Attributes:
        reference_burn, reference_draws: the reference's sweeps, if not the estimator's.
    """

    reference_burn: int | None = None
    reference_draws: int | None = None

    def __post_init__(self) -> None:
        if self.reference_burn is not None and self.reference_burn < 0:
            raise InputError(f"reference_burn={self.reference_burn} is negative. Use 0 or more.")
        draws = self.estimator.draws if self.reference_draws is None else self.reference_draws
        if draws < LEAST_DRAWS:
            raise InputError(
                f"{draws} draws are too few for a reference posterior. "
                f"Set reference_draws to {LEAST_DRAWS} or more."
            )

    def reference(self) -> Estimator:
        """The exact sampler of the estimator's own model."""
        if hasattr(self.estimator, "reference"):
            exact = self.estimator.reference()
        else:
            shared = [field.name for field in fields(Mcmc) if hasattr(self.estimator, field.name)]
            exact = Mcmc(**{name: getattr(self.estimator, name) for name in shared})
        sweeps = {"burn": self.reference_burn, "draws": self.reference_draws}
        return replace(exact, **{name: n for name, n in sweeps.items() if n is not None})

    def chain_seeds(self, *identity: int) -> tuple[int, int]:
        """Seeds of the reference and of the second chain, the same for every estimator."""
        return seed_for(self.seed, "chain", 1, *identity), seed_for(
            self.seed, "chain", 2, *identity
        )
