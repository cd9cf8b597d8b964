"""Laying out several equations for the VAMP kernel."""

from collections.abc import Sequence

import numpy as np

from pvar.estimators.irga.problem import ForeignFit, Problem
from pvar.estimators.kernels.modes import fill_variance
from pvar.estimators.kernels.products import packed
from pvar.estimators.kernels.scales import Scales
from pvar.estimators.kernels.vamp import MOST_EXACT, Batch, vamp
from pvar.estimators.priors.density import Density


def message_passing(
    problems: Sequence[Problem],
    priors: Sequence[Scales],
    tolerance: float,
    most_iterations: int,
    density: Density | None = None,
) -> list[ForeignFit]:
    """VAMP on problems that share their `Candidates`, from these starting scales.

    `density` is that of a user's prior. The kernel then holds the local scales, and runs again
    after each step that NumPy takes for them.
    """
    first, count = problems[0], len(problems)
    candidates, width = first.candidates, max(len(each.kept) for each in problems)
    rows = candidates.rows[: candidates.shared]
    room = max(MOST_EXACT, *(each.strong.sum() for each in problems))
    weight, local, variance, precision, shift = np.zeros((5, count, width))
    batch = Batch(
        rows,
        candidates.spectrum,
        across=packed(rows),
        back=candidates.shared_panels,
        targets=np.array([each.target for each in problems]),
        counts=np.array([len(each.kept) for each in problems]),
        penalties=np.array([each.penalty for each in problems]),
        bounds=np.array([each.bound for each in priors]),
        overall=np.array([each.overall for each in priors]),
        weight=weight,
        local=local,
        sizes=np.array([each.strong.sum() for each in problems], np.int64),
        members=np.empty((count, room), np.int64),
        exact=np.empty((count, room, len(first.target))),
        variance=variance,
        precision=precision,
        shift=shift,
        noise=np.array([each.noise for each in problems]),
        units=np.array([each.unit for each in problems]),
        iterations=np.zeros(count, np.int64),
        converged=np.zeros(count, np.bool_),
    )
    for e, (problem, scales) in enumerate(zip(problems, priors, strict=True)):
        weight[e, : len(problem.kept)], local[e, : len(problem.kept)] = scales.weight, scales.local
        fill_variance(scales, variance[e])
        batch.members[e, : batch.sizes[e]] = np.flatnonzero(problem.strong)
        batch.exact[e, : batch.sizes[e]] = candidates.rows[problem.kept[problem.strong]]
    fitted = [
        scales._replace(local=local[e, :used], overall=batch.overall[e])
        for e, (scales, used) in enumerate(zip(priors, batch.counts, strict=True))
    ]
    for rounds in range(1, most_iterations + 1):
        vamp(batch, priors[0], first.periods, tolerance, most_iterations)
        if density is None:
            break
        batch.iterations[:], stable = rounds, batch.converged.copy()
        for e in np.flatnonzero(stable).tolist():
            state = (each[e, : batch.counts[e]] for each in (precision, shift, variance))
            batch.converged[e] = density.move_to_modes(fitted[e], *state) < tolerance
        if batch.converged[stable].all():
            break
    return [
        ForeignFit(
            scales,
            precision[e, :used],
            shift[e, :used],
            float(batch.noise[e]),
            int(batch.iterations[e]),
            bool(batch.converged[e]),
        )
        for e, (scales, used) in enumerate(zip(fitted, batch.counts, strict=True))
    ]
