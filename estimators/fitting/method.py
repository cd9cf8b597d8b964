"""What a method must do: estimate one country's equations at a time."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from time import perf_counter
from typing import TYPE_CHECKING, Any

import numpy as np

from pvar.dgp.panel import Panel
from pvar.estimators.design.design import Country, Design
from pvar.estimators.posterior.blocks import Block
from pvar.estimators.posterior.foreign import ForeignRecipe

if TYPE_CHECKING:
    from pvar.estimators.result import Posterior


class Stopwatch(defaultdict[str, float]):
    """Seconds by stage: `with watch("sampling"): ...`."""

    def __init__(self) -> None:
        super().__init__(float)

    @contextmanager
    def __call__(self, stage: str) -> Iterator[None]:
        start = perf_counter()
        yield
        self[stage] += perf_counter() - start


@dataclass
class Estimate:
    """The result for the free equations of one country.

    Attributes:
        medians: (equation, P), on the series' own lags.
        residuals: (equation, T), at the posterior mean.
        diagnostics: columns of `Posterior.diagnostics`, each (equation,).
    """

    block: Block
    medians: np.ndarray
    residuals: np.ndarray
    diagnostics: dict[str, np.ndarray]
    recipe: ForeignRecipe | None = None
    seconds: Stopwatch = field(default_factory=Stopwatch)


class Method:
    """The work that a fit's countries share is done once, on `workers` threads, when it is made.

    Attributes:
        layout: the design's, with the basis that the method's blocks stand in.
        triangular: whether W comes out strictly lower triangular.
        notices: what the user should know.
    """

    triangular = True

    def __init__(self, model: Any, design: Design, countries: list[Country], workers: int) -> None:
        self.model, self.design = model, design
        self.layout = design.layout
        self.notices: list[str] = []

    @classmethod
    def design_of(cls, model: Any, panel: Panel) -> Design:
        """The regressions that the method estimates."""
        return Design(panel, model)

    def memory(self, countries: list[Country], workers: int) -> float:
        """Bytes that the method's draws and work space need, besides the dense summaries."""
        raise NotImplementedError

    def estimate(self, country: Country, rng: np.random.Generator) -> Estimate:
        """Estimate `country.free`. Countries run at the same time, on threads."""
        raise NotImplementedError

    def teams(self, countries: list[Country]) -> list[list[Country]]:
        """The countries in order, grouped where one thread estimates several faster together."""
        return [[country] for country in countries]

    def estimate_team(self, team: list[Country], rng: np.random.Generator) -> list[Estimate]:
        """One of the `teams`. A method defines either this or `estimate`."""
        return [self.estimate(country, rng) for country in team]

    def error_parts(self, residuals: np.ndarray, rng: np.random.Generator) -> dict[str, Any]:
        """The posterior's `factors`, `shock_law` or `shock_pool`, from all residuals (series, T).

        The rows of tied series are zero.
        """
        return {}

    def finish(self, posterior: "Posterior") -> "Posterior":
        """The posterior after any step that needs joint draws of the whole system."""
        return posterior
