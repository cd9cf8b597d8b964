"""Nowcast the open quarter and the next, and tell what has changed since the last run."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pvar.common.checks import require_integer
from pvar.common.errors import InputError, Notice
from pvar.dgp.panel import series_pairs
from pvar.dgp.slower import PERIOD_CODES
from pvar.harness.jobs.study import FitStudy
from pvar.harness.records.results import survey

if TYPE_CHECKING:
    from pvar.dgp.panel import Panel
    from pvar.harness.jobs.job import Job
    from pvar.harness.records.results import Result
    from pvar.harness.report.page import Page

PERIODS = ("previous", "current", "next")
HISTORY, LINES_SAID = 12, 10


@dataclass(frozen=True, kw_only=True)
class Nowcast(FitStudy):
    """The previous, the current and the next quarter, or year for an annual series.

    Attributes:
        targets: countries, variables or series. If None, the slower series; or else all.
        paths: simulated paths; as many as the estimator's draws if None.
        previous: the saved fit of an earlier round, for the news. If None, that of the last run
            on other data in the same output folder.
    """

    targets: tuple[str, ...] | None = None
    paths: int | None = None
    previous: str | None = None

    name = "nowcast"
    headline = ("fit_seconds", "nowcast/*")

    def __post_init__(self) -> None:
        if self.paths is not None:
            require_integer("paths", self.paths, least=1)

    def completed(self, panel: Panel | None) -> Nowcast:
        if panel is not None:
            target_columns(panel, self.targets)
        if self.previous is not None or panel is None:
            return self
        jobs = survey(self.folder)
        earlier = [
            job
            for job in (*jobs.finished, *jobs.superseded)
            if job.study == self.name
            and job.data_hash != panel.digest()
            and job.estimator == getattr(self.estimator, "name", None)
            and "posterior" in job.outputs
        ]
        if not earlier:
            return self
        last = max(earlier, key=lambda job: job.requested)
        return replace(self, previous=str(last.out / last.outputs["posterior"]))

    def run(self, job: Job) -> None:
        from pvar.estimators.posterior.common import quantile_columns

        posterior = job.fit()
        panel = posterior.panel.published
        latest = panel.table().index[-1]
        current = {
            column: latest.asfreq(_period_code(panel, column))
            for column in target_columns(panel, self.targets)
        }
        end = max((period + 1).asfreq(latest.freq, "end") for period in current.values())
        horizon = end.ordinal - panel.frame.index[-1].ordinal
        forecast = posterior.forecast(horizon, self.seed, paths=self.paths, workers=job.workers)
        for text in forecast.notices:
            job.notice(text)
        rows, histories = [], {}
        for column, period in current.items():
            label, (country, variable) = panel.labels[column], series_pairs(panel.frame)[column]
            history = _published(panel, column)
            histories[label] = history.iloc[-HISTORY:].to_frame("value")
            for which, date in zip(PERIODS, (period - 1, period, period + 1), strict=True):
                draws = np.asarray(forecast.at(label, date))
                names = {"series": label, "country": country, "variable": variable}
                when = {"period": which, "date": str(date), "published": date in history.index}
                cuts = quantile_columns(draws, (0.05, 0.16, 0.5, 0.84, 0.95))
                rows.append(names | when | {"mean": draws.mean(), "sd": draws.std(), **cuts})
        table = pd.DataFrame(rows)
        job.save(nowcasts=table, histories=histories, latest=str(latest))
        now = table[table["period"] == "current"]
        job.metrics({f"nowcast/{row['series']}": row["mean"] for row in now.to_dict("records")})
        for row in now.head(LINES_SAID).to_dict("records"):
            band = f"68% band {row['q16']:.3g} to {row['q84']:.3g}"
            job.say(f"{row['series']} in {row['date']}: {row['mean']:.3g} ({band})")
        if self.previous is not None:
            self._news(job, panel, self.previous, now)

    def _news(self, job: Job, panel: Panel, path: str, now: pd.DataFrame) -> None:
        from pvar.estimators.news.impacts import news
        from pvar.estimators.result import load

        earlier, wanted = load(path), list(zip(now["series"], now["date"], strict=True))
        try:
            changes = news(earlier, panel, wanted, None, self.seed, job.workers)
        except InputError as error:
            job.notice(Notice("no_news", f"There is no news since the last run. {error}"))
            return
        rounds = [
            (one.series, one.date, one.before, one.after - one.before, mean - one.after, mean)
            for one, mean in zip(changes, now["mean"], strict=True)
        ]
        columns = ["series", "date", "last run", "new data", "new estimates", "now"]
        job.save(
            rounds=pd.DataFrame(rounds, columns=columns),
            releases=changes[0].rows.drop(columns="impact"),
            impacts=np.array([one.rows["impact"] for one in changes], float),
        )
        job.say(f"{len(changes[0].rows):,} values are new or revised since the last run")

    @classmethod
    def report(cls, results: list[Result], page: Page) -> None:
        from pvar.experiments.nowcast import report

        report.write(results, page)


def target_columns(panel: Panel, targets: tuple[str, ...] | None) -> list[int]:
    """The columns that `targets` name: by default the slower series, or all if there are none."""
    if panel.frequency not in PERIOD_CODES:
        raise InputError(
            f"Nowcasts need monthly, quarterly or annual data, and these are {panel.frequency}. "
            "Set data.frequency=monthly, with a rule in data.aggregate."
        )
    if not targets:
        return list(panel.slower or range(len(panel.labels)))
    found = [panel.names.find(name, setting="targets") for name in targets]
    return list(dict.fromkeys(int(column) for columns in found for column in columns))


def _period_code(panel: Panel, column: int) -> str:
    frequency = panel.slower.get(column, panel).frequency
    return PERIOD_CODES["annual" if frequency == "annual" else "quarterly"]


def _published(panel: Panel, column: int) -> pd.Series:
    """A series by quarter or year, in those that are wholly published."""
    values = panel.table().iloc[:, column]
    groups = values.groupby(pd.PeriodIndex(values.index).asfreq(_period_code(panel, column)))
    whole = 3 if panel.frequency == "monthly" and column not in panel.slower else 1
    return groups.mean()[groups.count() == whole]
