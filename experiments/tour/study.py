"""The tour: a short simulation study, then a fit and forecast of a whole world."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import product
from statistics import fmean
from typing import TYPE_CHECKING

from pvar.dgp.simulate.paper import SIGMAS, Paper
from pvar.dgp.simulate.process import Simulator
from pvar.experiments.fit.study import Fit
from pvar.experiments.simulation.study import SimulationStudy
from pvar.harness.jobs.study import Study

if TYPE_CHECKING:
    from pvar.harness.jobs.job import Job
    from pvar.harness.records.results import Result
    from pvar.harness.report.page import Page

# Enough for a first look. The default number takes as long as the fit.
PATHS = 200
LONG_CHAIN = 1000


@dataclass(frozen=True, kw_only=True)
class Tour(Study):
    """A first look: the estimator against exact MCMC on nine small designs, then a large fit.

    To save time on the small designs, both methods halve a chain of 1,000 draws or more.

    Attributes:
        replications: simulated panels of each design.
    """

    replications: int = 2

    name = "tour"

    def __post_init__(self) -> None:
        self._grid()

    def run(self, job: Job) -> None:
        ratios = []
        for cell in self._grid():
            ratios.append(job.run(cell).metrics)
        domestic, everything = (
            fmean(cell[f"mae_ratio_{block}"] for cell in ratios) for block in ("domestic", "all")
        )
        job.metrics({"mae_ratio_domestic": domestic, "mae_ratio_all": everything})
        job.say(
            f"On small simulated panels, errors relative to exact MCMC: {domestic:.2f} for a "
            f"country's own lags, {everything:.2f} for all coefficients."
        )
        fit = job.run(Fit(data=self.data, estimator=self.estimator, seed=self.seed, paths=PATHS))
        job.say(
            "Then a simulated world:" if isinstance(self.data, Simulator) else "Then your data:"
        )
        for line in fit.summary:
            job.say(line)
        job.say("Next, your own data: pvar experiment=fit data=file data.path=panel.csv")

    def _grid(self) -> list[SimulationStudy]:
        model = self.estimator
        if model.draws >= LONG_CHAIN:
            model = replace(model, burn=model.burn // 2, draws=model.draws // 2)
        return [
            SimulationStudy(
                data=Paper(sigma_eps=sigma_eps, sigma_beta=sigma_beta),
                estimator=model,
                seed=self.seed,
                replications=self.replications,
                score_links=False,
            )
            for sigma_eps, sigma_beta in product(SIGMAS, SIGMAS)
        ]

    @classmethod
    def report(cls, results: list[Result], page: Page) -> None:
        from pvar.experiments.tour import report as tour

        tour.write(results, page)
