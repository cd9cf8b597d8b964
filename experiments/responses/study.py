"""Impulse responses to chosen shocks."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

from pvar.common.checks import require_integer
from pvar.common.errors import InputError, Notice
from pvar.common.limits import MOST_STEPS
from pvar.experiments.common.charted import charted_series
from pvar.experiments.spillover.study import Method
from pvar.harness.jobs.study import FitStudy

if TYPE_CHECKING:
    from pvar.harness.jobs.job import Job
    from pvar.harness.jobs.size import Size
    from pvar.harness.records.results import Result
    from pvar.harness.report.page import Page


def check_scaling(size: object, cumulative: bool, levels: bool) -> None:
    """Refuse settings that cannot turn responses into what is reported."""
    if isinstance(size, float) and not math.isfinite(size):
        raise InputError(f"size={size} is not allowed. Set it to a finite number.")
    if cumulative and levels:
        raise InputError(
            "cumulative sums every response, and levels only those of differenced series. Set one."
        )


@dataclass(frozen=True, kw_only=True)
class ImpulseResponses(FitStudy):
    """The responses of every series to shocks in a few.

    Attributes:
        shocks: "country.variable" series; by default the panel's first.
        size: each shocked series' own move on impact; one deviation of its error if None.
        horizon: the periods after the impact.
        method: the kind of shocks.
        order: for method=cholesky, the countries or series to put first.
        cumulative: whether to sum the responses up to each horizon.
        levels: whether to give the responses of differenced series as those of their levels.
        draws: parameter draws; by default 1,000, or 100 with more than 100 series.
        charts: the countries, variables or series to draw. `*` matches anything. By default the
            shocked country and the three others that respond most.
    """

    shocks: tuple[str, ...] | None = None
    size: float | None = None
    horizon: int = 24
    method: Method = "generalized"
    order: tuple[str, ...] | None = None
    cumulative: bool = False
    levels: bool = False
    draws: int | None = None
    charts: tuple[str, ...] | None = None

    name = "responses"

    def __post_init__(self) -> None:
        require_integer("horizon", self.horizon, 0, MOST_STEPS)
        if self.draws is not None:
            require_integer("draws", self.draws, least=1)
        check_scaling(self.size, self.cumulative, self.levels)

    def check_limits(self, size: Size) -> None:
        size.require_responses(len(self.shocks or [None]), self.horizon, self.draws)

    def run(self, job: Job) -> None:
        from pvar.estimators.responses.responses import shock_sizes

        panel = job.panel
        if self.shocks is None:
            text = f"No shocks are set, so the first series is shocked: {panel.labels[0]}."
            job.notice(Notice("default_shocks", text))
        shocks = dict.fromkeys(panel.labels[:1] if self.shocks is None else self.shocks, self.size)
        # Misspelt names show before the fit.
        columns = list(shock_sizes(panel, shocks))
        charted = charted_series(panel, self.charts)
        responses = job.fit().responses(
            shocks,
            self.horizon,
            self.method,
            order=self.order,
            cumulative=self.cumulative,
            draws=self.draws,
            seed=self.seed,
            workers=job.workers,
        )
        responses = responses.levels() if self.levels else responses
        job.save(
            responses=responses.summary(),
            shocked={panel.labels[column]: panel.frame.columns[column] for column in columns},
            deviations=panel.frame.std(),
            charted=charted,
        )
        job.metrics({"draws": len(responses.paths)})
        for column in columns:
            impact = responses.paths.sel(shock=panel.labels[column])[:, 0, column].median()
            job.say(f"A {responses.method} shock of {float(impact):.3g} to {panel.labels[column]}")

    @classmethod
    def report(cls, results: list[Result], page: Page) -> None:
        from pvar.experiments.responses import report as responses

        responses.write(results, page)
