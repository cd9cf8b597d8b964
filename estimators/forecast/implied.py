"""Fixed totals that other fixed values already imply.

Published totals miss the sum of their members by rounding. The model's identity is exact, so it
could meet both only by a huge shock to some small member, or not at all.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pvar.estimators.posterior.fit import FittedModel
from pvar.estimators.system.identities import rounding_step

# In standard deviations of a total's changes: the gap that is always allowed, and the most that
# few decimals may excuse.
_SLIGHT, _MOST_ROUNDING = 0.05, 0.5


class Implied(NamedTuple):
    """A total's cell: its step from 0, the standardised value implied, and whether it is near."""

    step: int
    total: int
    value: float
    agrees: bool


def implied_totals(fit: FittedModel, values: np.ndarray) -> Iterator[Implied]:
    """The cells of standardised values (step, series), NaN where free, that others imply."""
    if not fit.totals:
        return
    tied = fit.identities
    totals, members = np.array(list(fit.totals)), np.unique(np.hstack(list(fit.totals.values())))
    rows = tied.equations.searchsorted(totals)
    weights = tied.weights[np.ix_(rows, tied.columns.searchsorted(members))]
    gaps = fit.data[:, totals] - fit.data[:, members] @ weights.T
    constant, noise = gaps.mean(axis=0), gaps.std(axis=0) + 1e-9
    moves = np.diff(fit.data, axis=0).std(axis=0)
    for step, row in enumerate(values):
        known = ~np.isnan(row[members])
        # What is left of each total, as a sum of the members that are free.
        left = row[totals] - constant - weights[:, known] @ row[members[known]]
        loads, kept = weights[:, ~known] * moves[members[~known]], list[int]()
        rounding = rounding_step((row * fit.scale + fit.center)[None]) / fit.scale / 2
        for at in np.flatnonzero(~np.isnan(left)):
            shares = np.linalg.lstsq(loads[kept].T, loads[at])[0]
            unknown, blur = loads[at] - shares @ loads[kept], noise[at] + abs(shares) @ noise[kept]
            total, gap = int(totals[at]), left[at] - shares @ left[kept]
            if np.linalg.norm(unknown) > blur:
                kept.append(int(at))
                continue
            excused = rounding[total] + np.abs(weights[at]) @ rounding[members]
            allowed = 6 * blur + np.clip(
                excused, *moves[total] * np.array([_SLIGHT, _MOST_ROUNDING])
            )
            yield Implied(step, total, row[total] - gap, bool(abs(gap) <= allowed))
