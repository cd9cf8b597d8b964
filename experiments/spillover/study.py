"""Diebold-Yilmaz spillover indices over expanding and rolling samples."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Final, Literal

from pvar.common.checks import require_integer
from pvar.common.errors import InputError, Notice
from pvar.common.limits import MOST_STEPS
from pvar.harness.jobs.study import FitStudy, Study
from pvar.harness.records.tasks import Task, seed_for

if TYPE_CHECKING:
    from pvar.harness.jobs.job import Job
    from pvar.harness.jobs.size import Size
    from pvar.harness.records.results import Result
    from pvar.harness.report.page import Page

EXPANDING: Final = "expanding"
Method = Literal["generalized", "generalised", "cholesky"]


@dataclass(frozen=True, kw_only=True)
class IndexStudy(Study):
    """The settings of a study that follows the spillover index over time.

    Attributes:
        horizons: of the variance decomposition, in periods.
        method: the kind of shocks.
        draws: parameter draws that each index is computed from.
        first_origin: the end of the first sample; by default a third of the way into the panel.
        last_origin: the end of the last sample; by default the panel's.
        stride: the periods between samples, counted back from the last. By default it keeps the
            number of fits moderate.
    """

    horizons: tuple[int, ...] = (12, 24)
    method: Method = "generalized"
    draws: int = 100
    first_origin: str | None = None
    last_origin: str | None = None
    stride: int | None = None

    def __post_init__(self) -> None:
        if not self.horizons:
            raise InputError("horizons is empty. Give at least one, or leave it out.")
        for horizon in self.horizons:
            require_integer("horizons", horizon, 1, MOST_STEPS)
        require_integer("draws", self.draws, least=1)
        if self.stride is not None:
            require_integer("stride", self.stride, least=1)

    def check_limits(self, size: Size) -> None:
        size.require_spillovers(len(self.horizons))

    def options(self) -> dict[str, Any]:
        """The arguments of `Posterior.spillovers`."""
        return {"horizon": sorted(set(self.horizons)), "method": self.method, "draws": self.draws}


@dataclass(frozen=True, kw_only=True)
class Spillover(IndexStudy, FitStudy):
    """Refit on samples that end at a series of dates, and compute each fit's spillovers.

    A saved fit gives the spillovers of its own sample alone.

    Attributes:
        windows: "expanding", and the lengths of rolling samples.
        order: for method=cholesky, the countries or series to put first.
        bands: lengths of cycles, in periods, at which to split the index by frequency.
    """

    windows: tuple[int | Literal["expanding"], ...] = (EXPANDING, 60, 84)
    order: tuple[str, ...] | None = None
    bands: tuple[float, ...] | None = None

    name = "spillover"

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.windows:
            raise InputError("windows is empty. Give `expanding`, lengths such as 60, or both.")
        for window in self.windows:
            if window != EXPANDING:
                require_integer("windows", window, least=2)
        for setting in ("windows", "first_origin", "last_origin", "stride"):
            if self.posterior and getattr(self, setting) != getattr(Spillover, setting):
                raise InputError(
                    f"A saved fit has one sample, so {setting} does not apply. Leave it out, or "
                    "give data in place of posterior."
                )

    def options(self) -> dict[str, Any]:
        return super().options() | {"order": self.order, "bands": self.bands}

    def run(self, job: Job) -> None:
        from pvar.dgp.simulate.process import Simulator
        from pvar.estimators.responses.frequencies import fourier_bands
        from pvar.experiments.spillover import scores as spillover

        for horizon in self.horizons:
            fourier_bands(self.bands, horizon)  # Mistakes show before the fits.
        if self.posterior:
            keys = [{"window": EXPANDING, "origin": job.panel.frame.index[-1]}]
            done = [spillover.measure(job.fit(), self.seed, self.options(), True, job.workers)]
        else:
            keys, tasks = self._samples(job)
            done = job.map(tasks, "samples")
        indices, records = spillover.gather(keys, done)
        place = next(number for number, found in enumerate(done) if "tables" in found)
        job.save(indices=indices, records=records, tables=done[place]["tables"])
        spillover.report_troubles(job, records, done[place])

        totals = done[place]["indices"].query("measure == 'total'").set_index("horizon")
        for row in done[place]["indices"].query("measure == 'frequency'").to_dict("records"):
            job.metrics({f"spillover_by_frequency/h{row['horizon']}/{row['name']}": row["q50"]})
        if not self.posterior and isinstance(self.data, Simulator):
            truth = spillover.true_totals(
                self.data.simulate(self.seed), self.options(), job.workers
            )
            totals["truth"] = truth
            job.save(truth=truth)
        for horizon, total in totals.iterrows():
            job.metrics({f"spillover_index/h{horizon}": total["q50"]})
            job.say(
                f"Horizon {horizon}, latest sample: {total['q50']:.1f}% from other countries "
                f"(68% band {total['q16']:.1f} to {total['q84']:.1f})"
                + (f"; the truth is {total['truth']:.1f}%" if "truth" in total else "")
            )

    def _samples(self, job: Job) -> tuple[list[dict[str, Any]], list[Task]]:
        """A task for each window and origin. It does not depend on the job's other samples."""
        from pvar.dgp.calendar.periods import date_text
        from pvar.experiments.spillover.scores import measure_sample, sample_ends

        dates, keys, tasks = job.panel.frame.index, [], list[Task]()
        ends = sample_ends(job.panel, self.first_origin, self.last_origin, self.stride, (200, 13))
        for window in dict.fromkeys(self.windows):
            length = window if isinstance(window, int) else None
            rows = [row for row in ends if row + 1 >= (length or 0)]
            if not rows:
                text = f"The sample has {ends[-1] + 1} periods, so no window of {window} fits."
                job.notice(Notice("window_too_long", text))
            leading = not tasks
            keys += [{"window": str(window), "origin": dates[row]} for row in rows]
            tasks += [
                Task(
                    measure_sample,
                    sample=job.panel.window(dates[row], length),
                    model=self.estimator,
                    seed=seed_for(self.seed, "origin", date_text(dates[row])),
                    options=self.options(),
                    tables=leading and row == ends[-1],
                )
                for row in rows
            ]
        if not tasks:
            raise InputError(
                f"Every window is longer than the {ends[-1] + 1} periods. Shorten one."
            )
        first, last = (date_text(dates[row]) for row in (ends[0], ends[-1]))
        job.say(f"Fits: {len(tasks)}, on samples ending {first} to {last}, stride {ends.step}")
        return keys, tasks

    @classmethod
    def report(cls, results: list[Result], page: Page) -> None:
        from pvar.experiments.spillover.report import page as spillover

        spillover.write(results, page)
