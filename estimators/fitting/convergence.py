"""What "converged" means, for every estimator and in every table and message.

An equation has converged when its approximation, if it has one, has settled, and no coefficient
that was sampled has a split R-hat above `RHAT_LIMIT`.
"""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from pvar.common.errors import Notice, listing

if TYPE_CHECKING:
    import pandas as pd

RHAT_LIMIT = 1.1


def verdict(draws: np.ndarray, approximation: Mapping[str, Any]) -> dict[str, Any]:
    """An equation's diagnostics, from draws (coefficient, draw) and its approximation's own."""
    from pvar.estimators.kernels.mixing import ess_and_rhat

    ess, rhat = ess_and_rhat(draws)
    # A coefficient that never moves has neither figure. Nor has any in a chain too short to judge.
    mixing = {"ess": np.fmin.reduce(ess), "rhat": np.fmax.reduce(rhat)}
    converged = approximation.get("converged", True) and mixing["rhat"] <= RHAT_LIMIT
    return {**mixing, **approximation, "converged": bool(converged)}


def convergence_notices(diagnostics: "pd.DataFrame", labels: Sequence[str]) -> list[str]:
    """What to tell of equations that did not converge, or fell back, with each one's remedy."""

    if diagnostics["converged"].to_numpy().all() and not diagnostics["fallback"].to_numpy().any():
        return []

    def named(rows: "pd.Series") -> str:
        return listing([labels[i] for i in np.flatnonzero(rows).tolist()])

    failed, rhat, total = ~diagnostics["converged"], diagnostics["rhat"], len(diagnostics)
    causes = {
        f"a sampled coefficient has R-hat above {RHAT_LIMIT}; raise burn and draws": rhat
        > RHAT_LIMIT,
        "the chain is too short to judge; raise draws": failed & rhat.isna(),
        "the approximation of the foreign block did not settle": failed & (rhat <= RHAT_LIMIT),
    }
    notices: list[str] = []
    if failed.any():
        parts = [
            f"In {rows.sum()} ({named(rows)}), {cause}."
            for cause, rows in causes.items()
            if rows.any()
        ]
        text = f"{failed.sum()} of {total} equations did not converge. {' '.join(parts)}"
        notices.append(Notice("not_converged", text))
    if (fallback := diagnostics["fallback"]).any():
        notices.append(
            Notice(
                "fallback",
                f"{fallback.sum()} of {total} equations fell back from VAMP to variational Bayes: "
                f"{named(fallback)}.",
            )
        )
    return notices
