"""A conditional forecast against its baseline."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from pvar.common.checks import require_integer
from pvar.common.errors import InputError
from pvar.common.limits import MOST_STEPS
from pvar.experiments.common.charted import charted_series
from pvar.experiments.common.levels import save_levels
from pvar.harness.jobs.study import FitStudy

if TYPE_CHECKING:
    from pvar.dgp.panel import Panel
    from pvar.estimators.forecast.scenario import Scenario
    from pvar.harness.jobs.job import Job
    from pvar.harness.jobs.size import Size
    from pvar.harness.records.results import Result
    from pvar.harness.report.page import Page

PERIODS_SHOWN = 24


@dataclass(frozen=True, kw_only=True)
class ScenarioForecast(FitStudy):
    """Fix the future path of some series, and forecast all the others given it.

    Attributes:
        scenario: a CSV, Excel or YAML file of conditions.
        horizon: periods to forecast.
        paths: simulated forecast paths; as many as the estimator's draws if None.
        edge: whether both forecasts use the values already published at a ragged end.
        charts: the countries, variables or series to draw. `*` matches anything. By default the
            fixed series and those that the scenario moves most.
    """

    scenario: str | None = None
    horizon: int = 12
    paths: int | None = None
    edge: bool = True
    charts: tuple[str, ...] | None = None

    name = "scenario"

    def __post_init__(self) -> None:
        require_integer("horizon", self.horizon, 1, MOST_STEPS)
        if self.paths is not None:
            require_integer("paths", self.paths, least=1)

    def check_limits(self, size: Size) -> None:
        size.require_paths(self.horizon, self.paths, sets=2)

    def run(self, job: Job) -> None:
        from pvar.estimators.forecast.conditions import read_conditions

        panel = job.panel
        if self.scenario is None:
            raise InputError(
                "Set scenario to a file of conditions. For example, a CSV file with the lines "
                f"'series,from,to,offset' and '{panel.labels[0]},1,{self.horizon},1'."
            )
        # Mistakes in the file show before the fit.
        read_conditions(self.scenario, panel, self.horizon)
        charted = charted_series(panel, self.charts)
        result = job.fit().scenario(
            self.scenario,
            self.horizon,
            self.seed,
            edge=self.edge,
            paths=self.paths,
            workers=job.workers,
        )
        save_levels(job, result)
        job.save(**scenario_values(panel, result), charted=charted)
        fixed = result.conditions["series"].unique()
        count, paths = len(result.conditions), len(result.forecast.paths)
        job.metrics({"conditions": count})
        job.say(f"Fixed values: {count}, in {len(fixed)} series. {paths} paths each side.")

    @classmethod
    def report(cls, results: list[Result], page: Page) -> None:
        from pvar.experiments.scenario import report as scenario

        scenario.write(results, page)


def scenario_values(panel: Panel, result: Scenario) -> dict[str, Any]:
    """What the report of a scenario reads."""
    fixed = [panel.locate(label) for label in result.conditions["series"].unique()]
    horizon = result.forecast.paths.sizes["horizon"]
    return {
        "summary": result.summary(),
        "conditions": result.conditions,
        "fixed": list(panel.frame.columns[fixed]),
        "history": panel.frame.iloc[-max(PERIODS_SHOWN, horizon) :],
        "deviations": panel.frame.std(),
        "future": panel.future_dates(horizon),
    }
