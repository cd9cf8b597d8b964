"""Fit one model, save it and forecast every series."""

import time
from dataclasses import dataclass
from typing import TYPE_CHECKING

from pvar.common.errors import Notice
from pvar.dgp.names import choice
from pvar.experiments.common.briefing.study import BriefingStudy
from pvar.experiments.common.charted import charted_series
from pvar.experiments.common.levels import published_summary, save_levels
from pvar.harness.jobs.job import Job
from pvar.harness.jobs.size import Size
from pvar.harness.records.results import Result
from pvar.harness.report.page import Page

if TYPE_CHECKING:
    from pvar.estimators.result import Posterior

PERIODS_SHOWN = 48
FIRST_CHARTS = 16
MOST_CHARTS = 200


@dataclass(frozen=True, kw_only=True)
class Fit(BriefingStudy):
    """One fit, with its forecasts, diagnostics and links between countries.

    Attributes:
        charts: the countries, variables or "country.variable" series that get a fan chart.
            `*` matches anything. If None, the first 16 series of the most common variables.
    """

    charts: tuple[str, ...] | None = None

    name = "fit"
    headline = ("converged", "fallbacks", "fit_seconds", "forecast_seconds")

    def check_limits(self, size: Size) -> None:
        size.require_paths(self.horizon, self.paths)

    def run(self, job: Job) -> None:
        charted = self._charted(job)
        with job.fitted() as posterior:
            self._forecast(job, posterior, charted)

    def _forecast(self, job: Job, posterior: "Posterior", charted: list[tuple[str, str]]) -> None:
        from pvar.estimators.forecast.result import as_published

        frame = job.panel.frame
        start = time.perf_counter()
        forecast = posterior.forecast(
            self.horizon,
            seed=self.seed,
            paths=self.paths,
            workers=job.workers,
            aggregates=self.aggregates,
            floor=self.floor,
        )
        seconds = time.perf_counter() - start
        for text in forecast.notices:
            job.notice(text)
        save_levels(job, forecast)
        self.brief(job, forecast)
        history = as_published(forecast)[1]
        assert history is not None

        diagnostics = posterior.diagnostics
        converged, fallbacks = (int(diagnostics[name].sum()) for name in ("converged", "fallback"))
        job.save(
            forecast=published_summary(forecast),
            diagnostics=diagnostics,
            links=posterior.link_strength(),
            charted=charted,
            triangular=posterior.triangular,
            covariance=posterior.settings.get("covariance"),
            history=history.iloc[-max(PERIODS_SHOWN, 2 * self.horizon) :],
            future=job.panel.future_dates(self.horizon),
            dates=frame.index,
        )
        job.metrics({"forecast_seconds": seconds, "converged": converged, "fallbacks": fallbacks})
        job.metrics({f"{stage}_stage_seconds": t for stage, t in posterior.timings.items()})
        fitted = job.result.metrics.get("fit_seconds")
        job.say(
            f"{frame.shape[1]} series, {len(job.panel.countries)} countries, {len(frame)} periods, "
            f"{posterior.lags} lags: " + (f"fitted in {fitted:.1f} s" if fitted else "a saved fit")
        )
        fell_back = f"; VAMP did not settle in {fallbacks}" * bool(fallbacks)
        job.say(f"{converged} of {len(diagnostics)} equations converged{fell_back}")
        job.say(f"{len(forecast.paths)} paths of {self.horizon} periods in {seconds:.1f} s")

    def _charted(self, job: Job) -> list[tuple[str, str]]:
        chosen = charted_series(self.checked_series(job.panel), self.charts)
        if chosen is None:
            series = list(job.panel.frame.columns.to_numpy())
            return [series[place] for place in choice.sample(series, FIRST_CHARTS)]
        if len(chosen) > MOST_CHARTS:
            text = f"charts names {len(chosen)} series. The first {MOST_CHARTS} are drawn."
            job.notice(Notice("too_many_charts", text))
        return chosen[:MOST_CHARTS]

    @classmethod
    def report(cls, results: list[Result], page: Page) -> None:
        from pvar.experiments.fit.report import page as fit

        fit.write(results, page)
