"""What the fit and scenario studies say about levels."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pvar.estimators.forecast.forecast import Forecast
    from pvar.estimators.forecast.scenario import Scenario
    from pvar.harness.jobs.job import Job


def save_levels(job: Job, result: Forecast | Scenario) -> None:
    """Keep the summary in levels if the reader transformed series, and tell of any it should."""
    from pvar.common.errors import InputError
    from pvar.dgp.prepare.quality import untransformed_notices

    for text in untransformed_notices(job.panel):
        job.notice(text)
    if job.panel.is_transformed:
        try:
            job.save(levels=result.levels().summary())
        except InputError as error:
            job.notice(f"There is no table in levels. {error}")
