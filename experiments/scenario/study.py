"""A conditional forecast against its baseline."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

from pvar.common.errors import InputError
from pvar.experiments.common.briefing.study import BriefingStudy
from pvar.experiments.common.charted import charted_series
from pvar.experiments.common.levels import published_summary, save_levels

if TYPE_CHECKING:
    from pvar.dgp.panel import Panel
    from pvar.estimators.forecast.scenario import Scenario
    from pvar.harness.jobs.job import Job
    from pvar.harness.jobs.size import Size
    from pvar.harness.records.results import Result
    from pvar.harness.report.page import Page

PERIODS_SHOWN = 24


@dataclass(frozen=True, kw_only=True)
class ScenarioForecast(BriefingStudy):
    """Fix the future path of some series, and forecast all the others given it.

    Attributes:
        scenario: a CSV, Excel or YAML file of conditions.
        edge: whether both forecasts use the values already published at a ragged end.
        charts: the countries, variables or series to draw. `*` matches anything. By default the
            fixed series and those that the scenario moves most.
    """

    scenario: str | None = None
    edge: bool = True
    charts: tuple[str, ...] | None = None

    name = "scenario"

    def completed(self, panel: Panel | None) -> Self:
        """With the scenario file's own settings, so that the files which it names count too."""
        from pvar.estimators.forecast.entries import joined, read_scenario
        from pvar.harness.config.settings import convert

        if self.scenario is None:
            return self
        text = read_scenario(self.scenario)
        own = {"aggregates": text.aggregates, "floor": text.floor, **text.briefing}
        settings = {
            name: joined(getattr(self, name), convert(type(self), name, value))
            for name, value in own.items()
        }
        return replace(super().completed(panel), **settings)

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
        read_conditions(self.scenario, panel, self.horizon, self.aggregates)
        charted = charted_series(self.checked_series(panel), self.charts)
        result = job.fit().scenario(
            self.scenario,
            self.horizon,
            self.seed,
            edge=self.edge,
            paths=self.paths,
            workers=job.workers,
            aggregates=self.aggregates,
            floor=self.floor,
        )
        for text in result.notices:
            job.notice(text)
        self.brief(job, result)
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
    from pvar.estimators.forecast.result import as_published

    paths, history = as_published(result.forecast)
    assert history is not None
    pairs = dict(zip(paths["series"].values, history.columns, strict=True))
    horizon = paths.sizes["horizon"]
    return {
        "summary": published_summary(result),
        "conditions": result.conditions,
        "fixed": [pairs[label] for label in result.conditions["series"].unique()],
        "history": history.iloc[-max(PERIODS_SHOWN, horizon) :],
        "deviations": history.std(),
        "future": panel.future_dates(horizon),
    }
