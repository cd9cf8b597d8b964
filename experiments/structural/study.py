"""Shocks with an economic meaning, and what they do and have done."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from pvar.common.checks import require_integer
from pvar.common.errors import InputError, Notice
from pvar.common.limits import MOST_STEPS
from pvar.experiments.common.charted import charted_series
from pvar.experiments.responses.study import check_scaling
from pvar.harness.jobs.study import FitStudy

if TYPE_CHECKING:
    from pvar.harness.jobs.job import Job
    from pvar.harness.jobs.size import Size
    from pvar.harness.records.results import Result
    from pvar.harness.report.page import Page

IDENTIFYING = ("through", "instrument", "series", "column", "space", "order")
RECURSIVE_SHOWN = 6


@dataclass(frozen=True, kw_only=True)
class Structural(FitStudy):
    """Identify shocks, and give their responses, variance shares and historical decomposition.

    Without signs or an instrument, the shocks are recursive.

    Attributes:
        restrictions: a YAML or CSV file of signs, zeros, long-run and narrative restrictions. A
            YAML file may also hold the next six settings, which overrule it.
        through: the last horizon at which the signs hold; the impact if None.
        instrument: a file with the dates and values of external instruments.
        series: the series that the instrument's shock raises, or a list with one for each
            instrument. A mapping gives the shocks names of your own.
        column: the instrument's column or columns, if its file has others too.
        space: the errors that the shocks are made of: countries, series, factors or all. By
            default those of the countries named.
        order: for recursive shocks, the countries or series to put first.
        shocks: the shocks to report; by default all, or the first six recursive ones.
        horizon: the periods after the impact.
        size: each shock's effect on impact on its first series; one standard deviation if None.
            A mapping of one series to its move names the series.
        cumulative: whether to sum the responses up to each horizon.
        levels: whether to give the responses of differenced series as those of their levels.
        draws: of the shocks; by default 1,000, or 100 recursive ones with more than 100 series.
        history_start: the date from which the history is decomposed. By default the report has
            the whole sample, and its last 36 periods.
        scenario: a file of conditions that `shocks` alone must deliver within the horizon.
        edge: whether that scenario uses the values already published at a ragged end.
        charts: the countries, variables or series to draw. `*` matches anything. By default the
            series that define the shocks, and those that respond most.
    """

    restrictions: str | None = None
    through: int | None = None
    instrument: str | None = None
    series: str | tuple[str, ...] | dict[str, str] | None = None
    column: str | tuple[str, ...] | None = None
    space: tuple[str, ...] | None = None
    order: tuple[str, ...] | None = None
    shocks: tuple[str, ...] | None = None
    horizon: int = 24
    size: float | dict[str, float] | None = None
    cumulative: bool = False
    levels: bool = False
    draws: int | None = None
    history_start: str | None = None
    scenario: str | None = None
    edge: bool = True
    charts: tuple[str, ...] | None = None

    name = "structural"
    headline = ("acceptance_rate", "first_stage_f", "variance_share/*", "draws")

    def __post_init__(self) -> None:
        require_integer("horizon", self.horizon, 1, MOST_STEPS)
        if self.draws is not None:
            require_integer("draws", self.draws, least=1)
        check_scaling(self.size, self.cumulative, self.levels)
        if self.restrictions and self.instrument is None:
            from pvar.estimators.structural.files import read_file

            # Only files that settings name are watched for changes. `run` reports any mistake.
            with suppress(InputError, KeyError):
                named = read_file(self.restrictions)["instrument"]
                object.__setattr__(self, "instrument", str(named))

    def check_limits(self, size: Size) -> None:
        size.require_responses(len(self.shocks or [None]), self.horizon, self.draws)

    def run(self, job: Job) -> None:
        from pvar.estimators.forecast.conditions import read_conditions
        from pvar.estimators.structural.request import read_request
        from pvar.estimators.structural.sizes import read_size
        from pvar.experiments.scenario.study import scenario_values
        from pvar.experiments.structural import results

        settings: dict[str, Any] = {name: getattr(self, name) for name in IDENTIFYING}
        # Mistakes in the files show before the fit.
        request = read_request(job.panel, self.restrictions, **settings)
        read_size(job.panel, self.size, request.named)
        charted = charted_series(job.panel, self.charts)
        if self.scenario:
            read_conditions(self.scenario, job.panel, self.horizon)
        if self.scenario and request.method == "recursive" and not self.shocks:
            raise InputError("Set shocks to the series whose shocks deliver the scenario.")
        model = job.fit().identify(
            self.restrictions, **settings, draws=self.draws, seed=self.seed, workers=job.workers
        )
        shocks = self.shocks
        if shocks is None and request.method == "recursive" and len(model.names) > RECURSIVE_SHOWN:
            shocks = tuple(model.names[:RECURSIVE_SHOWN])
            text = f"Responses are to the first {len(shocks)} shocks. Set shocks for others."
            job.notice(Notice("default_shocks", text))
        responses = model.responses(
            self.horizon, shocks=shocks, size=self.size, cumulative=self.cumulative
        )
        responses = responses.levels() if self.levels else responses
        results.record(job, model, responses, charted, self.history_start)
        if self.scenario:
            found = model.scenario(
                self.scenario, self.horizon, self.seed, shocks=shocks, edge=self.edge
            )
            job.save(**scenario_values(job.panel, found))

    @classmethod
    def report(cls, results: list[Result], page: Page) -> None:
        from pvar.experiments.structural import report as structural

        structural.write(results, page)
