"""The settings of a briefing, and the step of a study that makes one."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self

from pvar.common.checks import require_integer
from pvar.common.limits import MOST_STEPS
from pvar.harness.jobs.study import FitStudy

if TYPE_CHECKING:
    from pvar.dgp.names.labels import Pair
    from pvar.dgp.panel import Panel
    from pvar.estimators.forecast.result import Forecast
    from pvar.estimators.forecast.scenario import Scenario
    from pvar.harness.jobs.job import Job


@dataclass(frozen=True, kw_only=True)
class BriefingStudy(FitStudy):
    """A study that forecasts, and opens its report with a table by calendar period.

    Attributes:
        horizon: periods to forecast.
        paths: simulated forecast paths; as many as the estimator's draws if None.
        aggregates: weighted means of series. aggregates.groups and aggregates.weights name files
            of countries' groups and sizes. Any other key names an aggregate and its members.
        floor: by variable or series, a level that paths stay at or above, as in floor.stir=0.
        by: the briefing's periods. If None, years, or quarters if no year ends in the horizon.
        measures: by variable or series: mean, sum, last, growth or end_growth. By default growth
            where the reader took logs or growth rates, and else the mean.
        forms: for the growth of series that came transformed: log, pop or log_diff.
        events: whose probabilities to give, as in [{series:cpi,date:2026,above:3},{recession:ip}].
        earlier: the folder of an earlier run, its briefing.csv or a saved fit, to compare with.
    """

    horizon: int = 12
    paths: int | None = None
    aggregates: dict[str, Any] | None = None
    floor: dict[str, Any] | None = None
    by: Literal["year", "quarter", "month"] | None = None
    measures: dict[str, str] | None = None
    forms: dict[str, str] | None = None
    events: tuple[dict[str, Any], ...] | None = None
    earlier: str | None = None

    def __post_init__(self) -> None:
        require_integer("horizon", self.horizon, 1, MOST_STEPS)
        if self.paths is not None:
            require_integer("paths", self.paths, least=1)

    def completed(self, panel: Panel | None) -> Self:
        """A run's folder stands for one of its files, whose content then identifies this job."""
        from pvar.experiments.common.briefing.earlier import file_of

        return replace(self, earlier=self.earlier and str(file_of(Path(self.earlier))))

    def checked_series(self, panel: Panel) -> list[Pair]:
        """Refuse mistaken settings before the fit. Returns the series, and then the aggregates."""
        from pvar.dgp.names.selection import assign
        from pvar.dgp.panel import series_pairs
        from pvar.estimators.forecast.aggregates import pair_of, read_aggregates
        from pvar.estimators.forecast.floors import read_floor
        from pvar.estimators.forecast.quantities import Measure
        from pvar.experiments.common.briefing.events import read_events

        pairs = series_pairs(panel.frame)
        pairs += map(pair_of, read_aggregates(self.aggregates, panel)[0])
        read_floor(self.floor, panel)
        kinds = assign(pairs, self.measures or {}, "mean", "measures")
        for kind, form in zip(kinds, assign(pairs, self.forms or {}, "", "forms"), strict=True):
            Measure(kind, form=form or None)
        read_events(self.events or (), pairs)
        return pairs

    def brief(self, job: Job, result: Forecast | Scenario) -> None:
        """Keep the briefing's tables for the report."""
        from pvar.experiments.common.briefing import earlier, events, table

        briefing = table.briefing(result, self.by, self.measures, self.forms)
        if self.earlier:
            before = Path(self.earlier)
            old = earlier.read(before) if before.suffix != ".nc" else self._again(job, briefing)
            briefing = earlier.compared(briefing, old, self.earlier)
        for notice in briefing.notices:
            job.notice(notice)
        job.save(briefing=briefing.rows, briefing_note=briefing.note)
        if self.events:
            job.save(events=events.probabilities(result, self.events, self.forms))

    def _again(self, job: Job, briefing: Any) -> Any:
        """The briefing of the earlier saved fit, up to the end of today's horizon."""
        from pvar.dgp.calendar.periods import date_text
        from pvar.estimators.forecast.past import Past
        from pvar.estimators.result import load
        from pvar.experiments.common.briefing import table

        fit, end = load(str(self.earlier)), date_text(job.panel.future_dates(self.horizon)[-1])
        forecast = fit.forecast(
            max(Past(fit.panel).span(end).rows.stop, 1),
            self.seed,
            paths=self.paths,
            workers=job.workers,
            aggregates=self.aggregates,
            floor=self.floor,
        )
        return table.briefing(forecast, briefing.by, self.measures, self.forms).rows
