"""A panel as it stood at an earlier date, given how late each series is published."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from pvar.common.checks import require_integer
from pvar.dgp.names.selection import assign
from pvar.dgp.panel import Panel, series_pairs

# A month's value comes out in the next month, and a quarter's in the second month after it.
USUAL_DELAY, USUAL_SLOWER_DELAY = 1, 2


def delays_of(panel: Panel, wishes: Mapping[str, int] | int | None) -> np.ndarray:
    """(series,): the periods from the end of a value's period to its publication."""
    named = (
        dict(wishes)
        if isinstance(wishes, Mapping)
        else {}
        if wishes is None
        else {"default": wishes}
    )
    for name, delay in named.items():
        require_integer(f"delays.{name}", delay, 0, len(panel.frame))
    texts = {str(name): str(delay) for name, delay in named.items()}
    given = assign(series_pairs(panel.frame), texts, "", "delays")
    usual = [USUAL_SLOWER_DELAY if at in panel.slower else USUAL_DELAY for at in range(len(given))]
    return np.array([int(own or other) for own, other in zip(given, usual, strict=True)])


def vintage(panel: Panel, date: pd.Period, delays: np.ndarray) -> Panel:
    """What was published by the end of the period `date`, at today's values."""

    def known(table: pd.DataFrame) -> pd.DataFrame:
        ages = date.ordinal - np.array([period.ordinal for period in table.index])
        return table.where(ages[:, None] >= delays)[ages >= delays.min()]

    frame, levels = known(panel.frame), known(panel.levels)
    end = levels.dropna(how="all").index.max()
    return Panel(
        frame.loc[:end],
        incomplete="keep",
        slower=panel.slower,
        transforms=panel.transforms,
        levels=levels.loc[:end],
    )
