"""A pseudo-real-time competition: past nowcasts, from what was published in each month."""

from __future__ import annotations

from dataclasses import dataclass
from statistics import NormalDist
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pvar.common.checks import require_integer
from pvar.common.errors import InputError, Notice, listing, unknown, warn
from pvar.dgp.calendar.periods import rows_between
from pvar.experiments.nowcast.rivals import RIVALS, own_periods
from pvar.experiments.nowcast.study import target_columns
from pvar.experiments.nowcast.vintages import delays_of, vintage
from pvar.harness.jobs.study import Study
from pvar.harness.records.tasks import Task

if TYPE_CHECKING:
    from pvar.dgp.panel import Panel
    from pvar.harness.jobs.job import Job
    from pvar.harness.records.results import Result
    from pvar.harness.report.page import Page

USUAL_QUARTERS = 16
# At each origin a series must have this many values to be used.
FEWEST_VALUES = 16
_NORMAL = np.array([[NormalDist().inv_cdf((rank + 0.5) / 400)] for rank in range(400)])


@dataclass(frozen=True, kw_only=True)
class NowcastRace(Study):
    """Nowcast each past quarter at the end of each of its months, and score that.

    The estimator is fitted at the first of `months`, and updated at the others. For an annual
    series among quarterly ones, read year for quarter and quarter for month.

    Attributes:
        targets: slower series, their variables or their countries. If None, all slower series.
        delays: months from the end of a value's period to its publication, by variable or series,
            such as {ip: 2, eq: 0}. Others have 1, and slower series 2.
        months: of the quarter, from 1. Month 4 is the first after it. If None, its own.
        start, end: the first and last quarter. By default the last 16 that are published.
        rivals: any of ar, bridge and dfm.
    """

    targets: tuple[str, ...] | None = None
    delays: dict[str, int] | int | None = None
    months: tuple[int, ...] | None = None
    start: str | None = None
    end: str | None = None
    rivals: tuple[str, ...] = ("ar", "bridge", "dfm")

    name = "nowcast_race"
    headline = ("rmse", "crps", "cover_68")

    def __post_init__(self) -> None:
        for month in self.months or ():
            require_integer("months", month, 1, 24)
        for rival in self.rivals:
            if rival not in RIVALS:
                raise unknown("rival", rival, RIVALS)

    def run(self, job: Job) -> None:
        from pvar.experiments.nowcast.race_report import scores

        panel = job.panel.published
        columns, delays = self._targets(panel), delays_of(panel, self.delays)
        slower = panel.slower[columns[0]]
        months = sorted(set(self.months or range(1, slower.periods + 1)))
        if months[-1] >= slower.periods + delays[columns].min():
            raise InputError(
                f"By month {months[-1]} a target is published, so there is nothing to nowcast. "
                "Choose earlier months, or give it a longer delay in `delays`."
            )
        rivals = list(dict.fromkeys(self.rivals))
        if "dfm" in rivals and (panel.frequency, slower.frequency) != ("monthly", "quarterly"):
            rivals.remove("dfm")
            job.notice(Notice("no_rival", "dfm is left out: it takes only quarters among months."))
        shared = {"panel": panel, "columns": columns, "delays": delays, "months": months}
        entrants = {"estimator": self.estimator} | {name: name for name in rivals}
        periods = self._periods(panel, columns)
        tasks = [
            Task(nowcasts, entrant=entrant, period=period, seed=self.seed, **shared)
            for entrant in entrants.values()
            for period in periods
        ]
        names = np.repeat(list(entrants), len(periods))
        found = zip(job.map(tasks, "nowcasts"), names, strict=True)
        table = pd.concat([rows.assign(model=name) for rows, name in found], ignore_index=True)
        job.save(nowcasts=table, delays=pd.DataFrame({"series": panel.labels, "delay": delays}))
        summary = scores(table)
        job.metrics({name: summary[name]["estimator"].mean() for name in map(str, summary)})
        for row in summary.reset_index().to_dict("records"):
            job.metrics({f"rmse/{row['model']}/month{row['month']}": row["rmse"]})
        errors = summary["rmse"].unstack("month").loc[list(entrants)].add_prefix("RMSE, month ")
        for line in errors.rename_axis(index=None, columns=None).round(3).to_string().splitlines():
            job.say(line)

    def _targets(self, panel: Panel) -> list[int]:
        columns = [at for at in target_columns(panel, self.targets) if at in panel.slower]
        if len({panel.slower[at].frequency for at in columns}) != 1:
            raise InputError(
                "A nowcast competition needs slower series of one frequency as its targets, such "
                "as quarterly GDP beside monthly data. Check data.path, data.aggregate and targets."
            )
        return columns

    def _periods(self, panel: Panel, columns: list[int]) -> list[str]:
        outcomes = pd.concat([own_periods(panel, at) for at in columns], axis=1)
        ready = outcomes.notna() & (outcomes.notna().cumsum() > FEWEST_VALUES + 2)
        periods = outcomes.index[ready.any(axis=1)]
        periods = periods[rows_between(periods, self.start, self.end)]
        if periods.empty:
            raise InputError(
                f"No period from start={self.start} to end={self.end} has an outcome with more "
                f"than {FEWEST_VALUES + 2} values before it. Widen the dates, or add data."
            )
        return [str(period) for period in (periods if self.start else periods[-USUAL_QUARTERS:])]

    @classmethod
    def report(cls, results: list[Result], page: Page) -> None:
        from pvar.experiments.nowcast import race_report

        race_report.write(results, page)


def nowcasts(
    entrant: Any,
    panel: Panel,
    columns: list[int],
    delays: np.ndarray,
    months: list[int],
    period: str,
    seed: int,
    workers: int | None = None,
) -> pd.DataFrame:
    """A row per month and target: the scores of an estimator, or of the rival of that name."""
    from pvar.harness.scoring.forecast import covered, crps

    target, dates = pd.Period(period), pd.PeriodIndex(panel.frame.index)
    opening = target.asfreq(dates.freqstr, "start")
    vintages = [vintage(panel, opening + month - 1, delays) for month in months]
    frame = vintages[0].frame
    usable = ((frame.count() >= FEWEST_VALUES) & (frame.nunique() > 1)).to_numpy()
    if not usable.all():
        names = listing(np.array(panel.labels)[~usable].tolist())
        warn(
            Notice(
                "dropped_series", f"Too short or constant at some origins, and left out: {names}."
            )
        )
    outcomes = {
        at: value
        for at in columns
        if usable[at] and not np.isnan(value := own_periods(panel, at).get(target, np.nan))
    }
    vintages, places = (
        [each.select(usable) for each in vintages],
        usable.cumsum()[list(outcomes)] - 1,
    )
    if not outcomes:
        return pd.DataFrame()
    if isinstance(entrant, str):
        moments = np.array([RIVALS[entrant](vintages, int(at), target) for at in places])
        draws = [mean + deviation * _NORMAL for mean, deviation in moments.transpose(1, 2, 0)]
    else:
        fit, draws = entrant.fit(vintages[0], seed, workers=workers), []
        for known in vintages:
            ahead = target.asfreq(dates.freqstr, "end").ordinal - known.frame.index[-1].ordinal
            now = fit if known is vintages[0] else fit.update(known, workers=workers)
            forecast = now.forecast(max(ahead, 1), seed, workers=workers)
            draws.append(np.column_stack([forecast.at(known.labels[at], period) for at in places]))
    actual, tables = np.array(list(outcomes.values())), []
    for month, drawn in zip(months, draws, strict=True):
        ordered = np.sort(drawn.T)
        keys = {"series": [panel.labels[at] for at in outcomes], "date": period, "month": month}
        values = {"outcome": actual, "mean": drawn.mean(axis=0), "sd": drawn.std(axis=0)}
        bands = {f"cover_{width}": covered(ordered, actual, width) for width in (68, 90)}
        tables.append(pd.DataFrame(keys | values | {"crps": crps(ordered, actual)} | bands))
    return pd.concat(tables, ignore_index=True)
