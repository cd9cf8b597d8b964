"""How an estimator's time and memory grow with the number of series and of periods."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from pvar.common.errors import InputError, Notice
from pvar.dgp.simulate.world import World
from pvar.harness.jobs.size import Size
from pvar.harness.jobs.study import Study
from pvar.harness.records.tasks import Task

if TYPE_CHECKING:
    from pvar.harness.jobs.job import Job
    from pvar.harness.records.results import Result
    from pvar.harness.report.page import Page


@dataclass(frozen=True, kw_only=True)
class Timing(Study):
    """Fit and forecast simulated worlds of growing size, each alone in a fresh process.

    Attributes:
        series: numbers of series, each tried at `data.periods`.
        periods: numbers of periods, each tried at `data.series`.
        paths: twelve-step forecast paths after each fit; 0 for none.
    """

    series: tuple[int, ...] = (30, 60, 120, 240, 480)
    periods: tuple[int, ...] = (120, 240, 480, 960)
    paths: int = 100

    name = "timing"
    reads_panel = False
    timed = True
    headline = ("time_exponent_*", "fit_seconds_*")

    def __post_init__(self) -> None:
        if not isinstance(self.data, World):
            raise InputError(
                "experiment=timing resizes the simulated world, so it needs data=world. "
                "To time a fit of your own panel, use experiment=fit."
            )
        if self.paths < 0:
            raise InputError(f"paths={self.paths} is negative. Use 0 or more.")
        if not self._worlds():
            raise InputError("series and periods are both empty. Give some, as series=[60,120].")

    def run(self, job: Job) -> None:
        import pandas as pd

        from pvar.harness.trials.timing import HORIZON, growth, measure_world

        worlds = self._worlds()
        if self.paths:
            least = min(world.series for _, world in worlds)
            Size(least, self.estimator.lags, self.estimator.draws, job.workers).require_paths(
                HORIZON, self.paths
            )
        settings = {"model": self.estimator, "seed": self.seed, "paths": self.paths}
        tasks = [Task(measure_world, world=world, **settings) for _, world in worlds]
        rows = []
        for (growing, _), row in zip(worlds, job.map(tasks, "sizes", alone=True), strict=True):
            if "refused" in row:
                text = f"{row['series']} series, {row['periods']} periods: {row['refused']}"
                job.notice(Notice("size_refused", text))
            else:
                rows.append({"growing": growing, **row})
        if not rows:
            raise InputError(f"No size could be fitted. {row['refused']}")
        costs = pd.DataFrame(rows)
        job.save(costs=costs)

        for growing in costs["growing"].unique():
            part = costs[costs["growing"] == growing]
            sizes, seconds = part[growing].to_numpy(), part["fit_seconds"].to_numpy()
            for name in ("fit_seconds", "peak_mb"):
                by_size = zip(sizes, part[name], strict=True)
                job.metrics({f"{name}_{growing}_{size}": cost for size, cost in by_size})
            said = f"{sizes[-1]} {growing}: {seconds[-1]:.2f} s a fit"
            if len(part) > 1:
                exponent = growth(sizes, seconds)
                job.metrics({f"time_exponent_{growing}": exponent})
                said += f", growing with their power {exponent:.1f}"
            job.say(f"{said}; {part['peak_mb'].iloc[-1]:,.0f} MB at the peak.")

    def _worlds(self) -> list[tuple[str, World]]:
        return [
            (growing, replace(self.data, **{growing: size}))
            for growing in ("series", "periods")
            for size in sorted(set(getattr(self, growing)))
        ]

    @classmethod
    def report(cls, results: list[Result], page: Page) -> None:
        from pvar.experiments.timing import report as timing

        timing.write(results, page)
