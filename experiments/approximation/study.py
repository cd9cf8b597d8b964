"""An estimator against exact MCMC on one panel, with no truth to score against."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from pvar.common.checks import require_integer
from pvar.common.errors import InputError, Notice, code_of, listing
from pvar.estimators.models import Mcmc
from pvar.experiments.common.reference import ReferenceStudy
from pvar.harness.records.tasks import Task, seed_for

if TYPE_CHECKING:
    from pvar.dgp.panel import Panel
    from pvar.harness.jobs.job import Job
    from pvar.harness.records.results import Result
    from pvar.harness.report.page import Page


@dataclass(frozen=True, kw_only=True)
class Approximation(ReferenceStudy):
    """Run two exact chains and the estimator, and compare them where the chains have mixed.

    Attributes:
        equations: the series whose equations are audited, or how many to pick at random. Their
            chains run until they mix. None runs the whole system, at a fixed length, as the
            hierarchical model always does.
        most_sweeps: where an audited equation's chains give up.
    """

    equations: int | list[str] | None = None
    most_sweeps: int = 20_000

    name = "approximation"

    def __post_init__(self) -> None:
        super().__post_init__()
        require_integer("most_sweeps", self.most_sweeps, least=1)
        if isinstance(self.equations, int):
            require_integer("equations", self.equations, least=1)
        elif self.equations is not None and not len(self.equations):
            raise InputError("equations is empty. Name some series, or give a number of them.")

    def run(self, job: Job) -> None:
        from pvar.experiments.approximation.report.equations import verdict

        reference = self.reference()
        if self.equations is None:
            mixed, count = self._whole_system(job)
        elif isinstance(reference, Mcmc) and not reference.is_hierarchical:
            mixed, count = self._audit(job, reference)
        else:
            text = (
                f"{self.estimator.name}'s equations share parameters, so none can be audited "
                "alone. The whole system was compared instead, and equations was not used."
            )
            job.notice(Notice("whole_system_audited", text))
            mixed, count = self._whole_system(job)
        job.metrics({"audited_equations": count, "mixed_equations": mixed})
        job.say(
            verdict(self.estimator.name, mixed, count, job.values["scores"], job.values["floor"])
        )

    def chosen(self, panel: Panel, reference: Mcmc) -> list[int]:
        """The columns to audit. A larger random number keeps those of a smaller one."""
        import numpy as np

        from pvar.estimators.irga.audit import estimated_equations

        estimated = estimated_equations(panel, reference)
        if isinstance(self.equations, int):
            rng = np.random.default_rng(seed_for(self.seed, "equations"))
            return rng.permutation(estimated)[: self.equations].tolist()
        names = [self.equations] if isinstance(self.equations, str) else self.equations or []
        chosen = list(dict.fromkeys(panel.locate(name, "equations") for name in names))
        if tied := [panel.labels[column] for column in chosen if column not in estimated]:
            raise InputError(
                f"equations names {listing(tied)}, which other series determine exactly, so there "
                "is nothing to audit. Leave it out, or name the series that it follows."
            )
        return chosen

    def _audit(self, job: Job, reference: Mcmc) -> tuple[int, int]:
        from pvar.experiments.approximation import audit_scores as audit

        panel, seed = job.panel, seed_for(self.seed, "estimator")
        chosen = self.chosen(panel, reference)
        exact = {
            "model": reference,
            "most_sweeps": self.most_sweeps,
            "seed": self.chain_seeds()[0],
        }
        tasks = [Task(audit.reference, panel=panel, equation=each, **exact) for each in chosen]
        tasks.append(
            Task(audit.estimate, panel=panel, model=self.estimator, equations=chosen, seed=seed)
        )
        *references, fit = job.map(tasks, "equations")

        chains, gaps, floor_gaps = audit.tables(fit["equations"], references, panel, chosen)
        scores, floor = audit.typical(gaps), audit.typical(floor_gaps)
        job.save(
            chains=chains, equations=gaps, floor_equations=floor_gaps, scores=scores, floor=floor
        )
        job.metrics(scores | {f"floor_{name}": value for name, value in floor.items()})
        job.metrics(
            {
                "reference_rhat": chains["rhat"].max(),
                "reference_cpu_seconds": chains["cpu_seconds"].sum(),
            }
        )
        for notice in fit["notices"]:
            job.notice(notice)
        if unmixed := chains.index[~chains["mixed"]].tolist():
            text = (
                f"The exact chains had not mixed after most_sweeps={self.most_sweeps} in "
                f"{listing(unmixed)}, which are left out."
            )
            job.notice(Notice("reference_not_mixed", text))
        return len(gaps), len(chains)

    def _whole_system(self, job: Job) -> tuple[int, int]:
        from pvar.experiments.approximation import scores as scoring
        from pvar.harness.trials.marginals import CoefficientMap

        panel = job.panel
        fits = [(self.reference(), seed) for seed in self.chain_seeds()]
        fits.append((self.estimator, seed_for(self.seed, "estimator")))
        tasks = [Task(scoring.portray, panel=panel, model=model, seed=seed) for model, seed in fits]
        exact, second, fit = job.map(tasks, "fits")

        layout = CoefficientMap.of(panel, exact["order"], self.estimator.lags)
        mixed = scoring.mixed_equations(exact, second, layout)
        mixing = scoring.mixing(exact, second, layout)
        counts = int(mixed.sum()), int((exact["sigma"] > 0).sum())
        if mixed.any():
            exact, second, fit = (
                scoring.only(each, mixed, layout) for each in (exact, second, fit)
            )
        against = exact, panel, layout
        scores, floor, reference = (
            scoring.overall(each, *against) | each["effort"] for each in (fit, second, exact)
        )
        job.save(
            scores=scores,
            floor=floor,
            mixing=mixing,
            mixed=list(counts),
            reference_links=reference["links"],
            reference_draws=exact["draws"],
            equations=scoring.by_equation(fit, *against),
            scatter=scoring.scatter(fit, *against),
            floor_scatter=scoring.scatter(second, *against),
        )
        job.metrics(
            scores
            | {f"floor_{name}": floor[name] for name in floor if name not in exact["effort"]}
            | {f"reference_{name}": reference[name] for name in ("links", *exact["effort"])}
            | {"reference_rhat": exact["diagnostics"]["rhat"].max()}
        )
        for whose, each in (("The reference", exact), (self.estimator.name, fit)):
            for notice in each["notices"]:
                shared = notice in exact["notices"] and notice in fit["notices"]
                job.notice(notice if shared else Notice(code_of(notice), f"{whose}: {notice}"))
        return counts

    @classmethod
    def report(cls, results: list[Result], page: Page) -> None:
        from pvar.experiments.approximation.report import whole as approximation

        approximation.write(results, page)
