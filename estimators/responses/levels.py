"""Responses of changes and growth rates, as those of the levels behind them."""

import numpy as np

from pvar.common.errors import InputError, Notice
from pvar.dgp.panel import Panel
from pvar.dgp.prepare.transform import CHANGE_OF, periods_lost


def in_levels(panel: Panel | None, paths: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """`paths` (draw, shock, horizon, series) with each difference undone, and notices.

    A change over s periods gives xₕ = yₕ + xₕ₋ₛ. Growth in percent is taken for a change in logs,
    which is exact where the estimator models the logs, and else holds to first order.
    """
    if panel is None or panel.transforms is None:
        raise InputError(
            "This posterior was saved without its transformations, by an earlier pvar. Read the "
            "data again with the setting transform and fit again, or set cumulative."
        )
    levels, transforms = paths.copy(), np.array(panel.transforms)
    spans = {
        name: [1, 1] if name in CHANGE_OF else [span]
        for name in set(panel.transforms)
        if (span := periods_lost(name, panel.frequency))
    }
    with np.errstate(over="ignore", invalid="ignore"):
        for name, each in spans.items():
            own = levels[..., transforms == name]
            for span in each:
                for season in range(span):
                    own[:, :, season::span] = own[:, :, season::span].cumsum(axis=2)
            levels[..., transforms == name] = own
    text = (
        "pvar differenced none of these series, so their responses stay as they are. For series "
        "that came as changes or growth rates, set cumulative, or read their levels with transform."
    )
    return levels, [] if spans else [Notice("nothing_differenced", text)]
