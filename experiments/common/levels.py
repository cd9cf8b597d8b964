"""What the fit and scenario studies say about levels."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

    from pvar.estimators.forecast.result import Forecast
    from pvar.estimators.forecast.scenario import Scenario
    from pvar.harness.jobs.job import Job


def published_summary(result: Forecast | Scenario) -> pd.DataFrame:
    """`summary`, where a slower series has its quarter's or year's value in each of its rows."""
    from pvar.estimators.forecast.result import Forecast, as_published

    if isinstance(result, Forecast):
        return Forecast(as_published(result)[0]).summary()
    baseline, forecast = (Forecast(as_published(s)[0]) for s in (result.baseline, result.forecast))
    return replace(result, baseline=baseline, forecast=forecast).summary()


def save_levels(job: Job, result: Forecast | Scenario) -> None:
    """Keep the summary in levels if the reader transformed series, and tell of any it should."""
    from pvar.common.errors import InputError, Notice
    from pvar.dgp.prepare.quality import untransformed_notices

    for text in untransformed_notices(job.panel):
        job.notice(text)
    if job.panel.is_transformed:
        try:
            job.save(levels=published_summary(result.levels()))
        except InputError as error:
            job.notice(Notice("no_levels", f"There is no table in levels. {error}"))
