"""What the studies of simulated panels share: their checks, and what an estimator may be told."""

from __future__ import annotations

from dataclasses import fields, replace
from typing import TYPE_CHECKING, Any

from pvar.common.errors import InputError, Notice

if TYPE_CHECKING:
    from pvar.dgp.simulate.process import Simulation
    from pvar.harness.jobs.job import Job

MOST_REPLICATIONS = 100_000


def require_simulator(study: str, data: Any, replications: int) -> None:
    if not 1 <= replications <= MOST_REPLICATIONS:
        raise InputError(f"replications={replications}: use 1 to {MOST_REPLICATIONS:,}.")
    if not hasattr(data, "simulate"):
        raise InputError(
            f"experiment={study} needs data with a known truth, such as data=economy. On real "
            "data, use experiment=forecast, or experiment=approximation to set an estimator "
            "against mcmc.",
            code="no_truth",
        )


def inform(model: Any, simulation: Simulation) -> tuple[Any, list[str]]:
    """The model with the true `weights` and `important` countries, and a notice if it took none.

    It is told only what it has a setting for, and has not been given already.
    """
    known = {"weights": simulation.weights, "important": list(simulation.important) or None}
    told = {
        field.name: known[field.name]
        for field in fields(model)
        if known.get(field.name) is not None and getattr(model, field.name) is None
    }
    if told:
        return replace(model, **told), []
    text = (
        f"informed=true told {model.name} nothing: it has no unset weights or important for which "
        "these data know the truth."
    )
    return model, [Notice("not_informed", text)]


def report_notices(job: Job, whose: str, notices: list[list[str]]) -> None:
    """Sum up the notices of each replication in one."""
    if raised := [each for each in notices if each]:
        text = (
            f"{whose} gave notices in {len(raised)} of {len(notices)} replications. "
            f"In the first: {' '.join(raised[0])}"
        )
        job.notice(Notice("replication_notices", text))
