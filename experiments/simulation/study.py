"""The simulation study: an estimator against exact MCMC, on panels whose truth is known."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from pvar.experiments.common.reference import ReferenceStudy
from pvar.experiments.simulation.known_truth import report_notices, require_simulator
from pvar.harness.records.tasks import Task, seed_for

if TYPE_CHECKING:
    from pvar.harness.jobs.job import Job
    from pvar.harness.records.results import Result
    from pvar.harness.report.page import Page


@dataclass(frozen=True, kw_only=True)
class SimulationStudy(ReferenceStudy):
    """Draw panels, fit each exactly and with the estimator, and score both against the truth.

    Attributes:
        replications: the number of panels. Raising it later keeps those that are done.
        exact: whether to run exact MCMC too. Without it a large panel takes far less time.
        score_links: whether to score responses and the spillover index.
        informed: give the true trade weights and leader to an estimator that takes `weights` or
            `important`.
    """

    replications: int = 100
    exact: bool = True
    score_links: bool = True
    informed: bool = False

    name = "simulation"
    headline = (
        "mae_ratio_domestic",
        "mae_ratio_all",
        "response_cover_68_impact",
        "lagged_size_h4",
        "response_cover_68_h12",
        "index_error",
        "fit_seconds",
    )
    reads_panel = False

    def __post_init__(self) -> None:
        if self.exact:
            super().__post_init__()
        require_simulator(self.name, self.data, self.replications)

    def run(self, job: Job) -> None:
        import pandas as pd

        from pvar.experiments.simulation.report.finding import verdict
        from pvar.experiments.simulation.scores import describe_draws, with_errors

        tasks = [self._replication(number) for number in range(self.replications)]
        done = job.map(tasks, "replications")
        scores, floor, reference, notes = (
            pd.DataFrame([each[part] for each in done]).rename_axis("replication")
            for part in ("scores", "floor", "reference", "notes")
        )
        job.save(scores=scores, floor=floor, reference=reference, shown=done[0]["shown"])
        comparisons = floor.drop(columns=reference.columns, errors="ignore")
        job.metrics(
            with_errors(scores)
            | with_errors(comparisons, "floor_")
            | with_errors(reference, "reference_")
            | describe_draws(notes)
        )
        for part, whose in (("fit", self.estimator.name), ("reference", "The reference")):
            report_notices(job, whose, [each["notices"][part] for each in done])
        job.say(f"Against the truth, over {self.replications} replications:")
        job.say(verdict(self.estimator.name, {"": scores.mean()}))

    def _replication(self, number: int) -> Task:
        from pvar.experiments.simulation.scores import score_estimator, score_reference

        panel = {
            "source": self.data,
            "data_seed": seed_for(self.seed, "replication", number),
            "links": self.score_links,
            "informed": self.informed,
        }
        reference = None
        if self.exact:
            seeds, model = self.chain_seeds(number), self.reference()
            reference = Task(score_reference, **panel, model=model, seeds=seeds, show=number == 0)
        seed = seed_for(self.seed, "estimator", number)
        return Task(score_estimator, **panel, model=self.estimator, seed=seed, reference=reference)

    @classmethod
    def report(cls, results: list[Result], page: Page) -> None:
        from pvar.experiments.simulation.report import page as simulation

        simulation.write(results, page)
