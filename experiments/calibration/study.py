"""The calibration study: where the truth falls among an estimator's draws, over many panels."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from pvar.common.checks import require_integer
from pvar.common.errors import InputError
from pvar.experiments.simulation.known_truth import report_notices, require_simulator
from pvar.harness.jobs.study import Study
from pvar.harness.records.tasks import Task, seed_for

if TYPE_CHECKING:
    from pvar.harness.jobs.job import Job
    from pvar.harness.records.results import Result
    from pvar.harness.report.page import Page

LONGEST_HORIZON = 120
MOST_HORIZONS = 8


@dataclass(frozen=True, kw_only=True)
class Calibration(Study):
    """Draw panels, fit each, and rank the true responses and the later outcomes among the draws.

    Attributes:
        replications: the number of panels. Raising it later keeps those that are done.
        horizons: periods after a shock, or ahead of a forecast. 0 is the impact. Each panel's last
            periods, as many as the longest horizon, are kept from the fit to serve as outcomes.
        informed: give the true trade weights and leader to an estimator that takes `weights` or
            `important`.
    """

    replications: int = 100
    horizons: tuple[int, ...] = (0, 1, 4, 12)
    informed: bool = False

    name = "calibration"
    headline = ("histograms_outside", "response_cover_90_*", "forecast_cover_90_*")
    reads_panel = False

    def __post_init__(self) -> None:
        require_simulator(self.name, self.data, self.replications)
        for horizon in self.horizons:
            require_integer("horizons", horizon, 0, LONGEST_HORIZON)
        if not 1 <= len(set(self.horizons)) <= MOST_HORIZONS:
            raise InputError(f"Give 1 to {MOST_HORIZONS} horizons, as in horizons=[0,1,4,12].")
        object.__setattr__(self, "horizons", tuple(sorted(set(self.horizons))))

    def run(self, job: Job) -> None:
        import pandas as pd

        from pvar.experiments.calibration import ranks
        from pvar.experiments.calibration.report import verdict

        tasks = [
            Task(
                ranks.rank_replication,
                source=self.data,
                data_seed=seed_for(self.seed, "replication", number),
                model=self.estimator,
                seed=seed_for(self.seed, "estimator", number),
                horizons=self.horizons,
                informed=self.informed,
            )
            for number in range(self.replications)
        ]
        done = job.map(tasks, "replications")
        rows = pd.DataFrame(
            [row | {"replication": n} for n, each in enumerate(done) for row in each["rows"]]
        )
        job.save(ranks=rows)
        job.metrics(ranks.metrics(rows))
        report_notices(job, self.estimator.name, [each["notices"] for each in done])
        job.say(verdict(self.estimator.name, {"": rows}))

    @classmethod
    def report(cls, results: list[Result], page: Page) -> None:
        from pvar.experiments.calibration import report

        report.write(results, page)
