"""How much the spillover index depends on the order of the countries."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import permutations
from typing import TYPE_CHECKING

from pvar.common.errors import InputError, Notice, listing
from pvar.experiments.spillover.study import IndexStudy
from pvar.harness.records.tasks import Task, seed_for

if TYPE_CHECKING:
    from pvar.harness.jobs.job import Job
    from pvar.harness.records.results import Result
    from pvar.harness.report.page import Page

MOST_GROUPS = 5


@dataclass(frozen=True, kw_only=True)
class Ordering(IndexStudy):
    """The index over expanding samples, refitted under every order of the country groups.

    The first order is also run with another seed, which shows what sampling noise alone does.

    Attributes:
        groups: a file with the columns country and group; by default the paper's four groups.
    """

    horizons: tuple[int, ...] = (12,)
    groups: str | None = None

    name = "ordering"

    def run(self, job: Job) -> None:
        from pvar.dgp.calendar.periods import date_text
        from pvar.experiments.ordering import scores as ordering
        from pvar.experiments.spillover import scores as spillover

        groups, dates = self._groups(job), job.panel.frame.index
        ends = spillover.sample_ends(
            job.panel, self.first_origin, self.last_origin, self.stride, (24, 6)
        )
        orders = list(permutations(groups))
        runs = [(order, "origin") for order in orders] + [(orders[0], "again")]
        keys, tasks = [], []
        for row in ends:
            sample = job.panel.window(dates[row])
            for number, (order, purpose) in enumerate(runs, start=1):
                countries = [country for group in order for country in groups[group]]
                keys.append({"order": number % len(runs), "origin": dates[row]})
                tasks.append(
                    Task(
                        spillover.measure_sample,
                        sample=sample,
                        model=replace(self.estimator, country_order=countries),
                        seed=seed_for(self.seed, purpose, date_text(dates[row])),
                        options=self.options(),
                        tables=False,
                    )
                )
        done = job.map(tasks, "fits")
        indices, records = spillover.gather(keys, done)
        totals = indices[indices["measure"] == "total"].drop(columns=["measure", "name"])
        job.save(totals=totals, records=records, groups=groups, orders=orders)
        spillover.report_troubles(job, records, done[-len(runs)])

        job.say(f"Orders: {len(orders)}. Origins: {len(ends)}. Fits: {len(tasks)}.")
        if len(ends) < ordering.FEWEST_ORIGINS:
            text = "Correlations need three origins or more. Lower stride or first_origin."
            job.notice(Notice("few_origins", text))
        for horizon, found in ordering.agreement(totals).iterrows():
            job.metrics({f"{name}/h{horizon}": value for name, value in found.dropna().items()})
            line = f"Horizon {horizon}: orders differ by up to {found['largest_gap']:.1f} points"
            if found.notna().all():
                line += f"; the lowest correlation is {found['lowest_correlation']:.3f}"
            job.say(line)

    def _groups(self, job: Job) -> dict[str, list[str]]:
        """The groups. Within each, countries keep the estimator's own order."""
        from pvar.dgp.side.groups import country_groups

        named = self.estimator.country_order or ()
        first = [job.panel.names.country(name, "country_order") for name in named]
        groups = country_groups(self.groups, list(dict.fromkeys(first + job.panel.countries)))
        if not 2 <= len(groups) <= MOST_GROUPS:
            raise InputError(
                f"Every order of the groups is fitted, so there must be 2 to {MOST_GROUPS}, "
                f"not {len(groups)} ({listing(list(groups))}). Set groups to a file with the "
                "columns country and group."
            )
        return groups

    @classmethod
    def report(cls, results: list[Result], page: Page) -> None:
        from pvar.experiments.ordering import report as ordering

        ordering.write(results, page)
