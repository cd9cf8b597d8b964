"""Help in choosing the number of lags."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from pvar.common.errors import Notice
from pvar.harness.jobs.study import Study

if TYPE_CHECKING:
    from pvar.harness.jobs.job import Job
    from pvar.harness.records.results import Result
    from pvar.harness.report.page import Page

CRITERIA = (
    "The Akaike (aic), Hannan-Quinn (hq) and Bayesian (bic) information criteria weigh fit against "
    "the number of coefficients, and lower is better. They assume no shrinkage, so a Bayesian "
    "estimator can often afford more lags. by=forecasts tests the estimator itself."
)
FORECASTS = (
    "The CRPS (continuous ranked probability score) is the error of a forecast distribution, and "
    "crps_ratio sets it against the best row's. cover_68 and cover_90 are the shares of outcomes "
    "inside those bands. A row whose confidence_p is 0.1 or more may be the best but for chance; "
    "with too few origins that column is empty."
)


@dataclass(frozen=True, kw_only=True)
class LagChoice(Study):
    """Compare numbers of lags in a table.

    Attributes:
        candidates: the numbers of lags to try.
        by: bic, hq or aic, which take seconds; or forecasts, which refits the estimator.
        origins: for forecasts, how many past dates, spread over the last third of the panel.
        horizons, targets: what is forecast. A target is a variable, a series or "all".
    """

    candidates: tuple[int, ...] = (1, 2, 3, 4)
    by: str = "bic"
    origins: int = 24
    horizons: tuple[int, ...] = (1,)
    targets: tuple[str, ...] = ("all",)

    name = "lags"
    headline = ("lags",)
    takes_forecasters = True

    def run(self, job: Job) -> None:
        from pvar.harness.trials.lags import choose_lags

        table = choose_lags(
            job.panel,
            # As in Python, a single number is the largest to try.
            self.candidates[0] if len(self.candidates) == 1 else self.candidates,
            self.by,
            estimator=self.estimator,
            origins=self.origins,
            horizons=self.horizons,
            targets=self.targets,
            seed=self.seed,
            run=lambda tasks: job.map(tasks, "origins"),
        )
        lags = int(table.index[table["chosen"]].to_numpy()[0])
        finding = f"Use estimator.lags={lags}: it has {table.attrs['method']}."
        if lags == table.index.max():
            text = f"{lags} is the most lags that were tried. More candidates may do better."
            job.notice(Notice("most_lags_chosen", text))
        job.save(table=table, finding=finding)
        job.metrics({"lags": lags})
        for name in table.columns.drop("chosen"):
            job.metrics({f"{name}/lags{p}": value for p, value in table[name].dropna().items()})
        for line in [*table.round(3).reset_index().to_string(index=False).splitlines(), finding]:
            job.say(line)

    @classmethod
    def report(cls, results: list[Result], page: Page) -> None:
        for result in results:
            page.section("The number of lags" + (f": {result.label}" if len(results) > 1 else ""))
            page.finding(result["finding"])
            page.limits(results=[result])
            caption = FORECASTS if result.settings["by"] == "forecasts" else CRITERIA
            page.table("lags", result["table"], caption)
