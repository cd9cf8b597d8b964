"""Show what was read, and what is wrong with it, without fitting anything."""

from dataclasses import dataclass

import pandas as pd

from pvar.common.errors import InputError, Notice, counted, listing
from pvar.dgp.calendar.periods import date_text, frequency_of
from pvar.dgp.panel import Panel
from pvar.dgp.prepare.quality import check_series
from pvar.dgp.prepare.recipe import Reading, Recipe
from pvar.dgp.prepare.transform import transform_named
from pvar.dgp.read import File
from pvar.harness.jobs.job import Job
from pvar.harness.jobs.study import Study
from pvar.harness.records.results import Result
from pvar.harness.report.page import Page

MOST_CORNERS = 3


@dataclass(frozen=True, kw_only=True)
class Describe(Study):
    """Coverage, gaps, duplicates, flat runs, outliers and series that look untransformed.

    It goes on past repeated dates and unbalanced data that would stop a fit.
    """

    name = "describe"
    reads_panel = False
    uses_estimator = False
    reusable = False

    def run(self, job: Job) -> None:
        panel: Panel | None
        dropped: dict[str, str] = {}
        corners = self.data.corners(MOST_CORNERS) if isinstance(self.data, File) else {}
        pictures = [
            f"{name}\n{cells.to_string(index_names=False)}" for name, cells in corners.items()
        ]
        if isinstance(self.data, Recipe):
            try:
                reading = self.data.read(lenient=True)
            except InputError as error:
                raise InputError(
                    "\n\n".join([str(error), *pictures[:1]]), code=error.code
                ) from None
            frame, panel, dropped = _prepare(self.data, reading, job)
        else:
            panel = job.panel
            frame = pd.concat([panel.frame, panel.edge])
            reading = Reading(frame, list(panel.transforms or ["level"] * frame.shape[1]))
        for notice in (*reading.notices, *(panel.notices if panel else ())):
            job.notice(notice)
        if len(reading.duplicates) and getattr(self.data, "duplicates", None) == "error":
            job.notice(
                Notice(
                    "repeated_dates",
                    "A fit would stop at the repeated dates. Remove them, or set duplicates.",
                )
            )

        series = check_series(frame)
        series.insert(0, "transform", reading.transforms)
        series["untransformed"] &= series["transform"].map(transform_named) == "level"
        series["dropped"] = [dropped.get(label, "") for label in series.index]
        found = {
            "gaps": series.index[series["gaps"] > 0],
            "duplicates": pd.Index(reading.duplicates.get("series", [])).unique(),
            "flat runs": series.index[series["flat"]],
            "outliers": series.index[series["outliers"] > 0],
            "a trend but no transformation": series.index[series["untransformed"]],
            "an exact copy": series.index[series["same_as"] != ""],
        }
        job.save(
            series=series,
            frame=frame,
            layout=reading.layout,
            corners=corners,
            duplicates=reading.duplicates,
            sample=panel and panel.frame.index[[0, -1]],
        )
        job.metrics({"series": len(series), "periods": len(frame), "dropped": len(dropped)})
        for line in (*pictures[:1], *reading.layout[:3]):
            job.say(line)
        job.say(f"Read {_extent(frame)}")
        job.say(f"A fit would use {_extent(panel.frame)}" if panel else "No panel can be built yet")
        if dropped:
            job.say(f"{len(dropped)} series would be dropped; data.incomplete=keep keeps late ones")
        for finding, labels in found.items():
            names = f": {listing(list(labels), 4)}" if len(labels) else ""
            job.say(f"{len(labels)} series with {finding}{names}")

    @classmethod
    def report(cls, results: list[Result], page: Page) -> None:
        from pvar.experiments.describe import report as describe

        describe.write(results, page)


def _prepare(
    source: Recipe, reading: Reading, job: Job
) -> tuple[pd.DataFrame, Panel | None, dict[str, str]]:
    """The frame to check, and the panel and dropped series as far as the settings give them."""
    try:
        frame = source.transformed(reading).frame
    except InputError as error:
        job.notice(
            Notice(
                "would_stop",
                f"A fit would stop here, so the series are shown untransformed. {error}",
            )
        )
        reading.transforms = ["level"] * len(reading.transforms)
        return reading.frame, None, {}
    try:
        return frame, *source.balanced(reading)
    except InputError as error:
        job.notice(Notice("would_stop", f"A fit would stop here. {error}"))
        return frame, None, {}


def _extent(frame: pd.DataFrame) -> str:
    return (
        f"{frame.shape[1]} series of {counted(len(frame.columns.unique('country')), 'country')}, "
        f"{len(frame)} {frequency_of(frame.index)} periods from {date_text(frame.index[0])} to "
        f"{date_text(frame.index[-1])}"
    )
