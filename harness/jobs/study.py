"""The base of every experiment. A study's fields are the command's settings."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from pvar.harness.records.plan import Plan

if TYPE_CHECKING:
    from pvar.dgp.panel import Panel
    from pvar.harness.jobs.job import Job
    from pvar.harness.jobs.size import Size
    from pvar.harness.records.results import Result
    from pvar.harness.report.page import Page


@dataclass(frozen=True, kw_only=True)
class Study(Plan):
    """A recipe (`run`) and the way to present its results (`report`)."""

    def completed(self, panel: Panel | None) -> Study:
        """The study with all that its settings only refer to filled in, before it is hashed."""
        return self

    def for_tuning(self, panel: Any) -> Study:
        """The study that judges a trial of settings. It sees nothing that this one scores."""
        raise NotImplementedError

    def check_limits(self, size: Size) -> None:
        """Refuse, before any work starts, what would be too large on this panel."""

    def run(self, job: Job) -> None:
        raise NotImplementedError

    @classmethod
    def measure(cls, result: Result) -> dict[str, float]:
        """The metrics that follow from a job's saved values and its report settings."""
        return {}

    @classmethod
    def report(cls, results: list[Result], page: Page) -> None:
        """Add the finished jobs of this study to the page."""


@dataclass(frozen=True, kw_only=True)
class FitStudy(Study):
    """A study of one fit, which can be a saved one.

    Attributes:
        posterior: a saved fit, or the folder that holds its posterior.nc. It takes the place
            of `data` and `estimator`.
    """

    posterior: str | None = None
