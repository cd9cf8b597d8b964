"""What a sample must offer before any model is fitted to it."""

import numpy as np

from pvar.common.errors import InputError, listing
from pvar.dgp.panel import Panel
from pvar.estimators.system.terms import Terms

_SPARE_PERIODS = 8


def is_constant(values: np.ndarray) -> np.ndarray:
    """(series,): whether a column of values (period, series) moves by no more than rounding."""
    return np.ptp(values, axis=0) <= 1e-14 * np.abs(values).max(axis=0)


def require_usable_sample(panel: Panel, lags: int, terms: Terms) -> None:
    """Refuse a sample that is too short for the lags and terms, or has a constant series."""
    values = panel.frame.to_numpy()
    least = 2 * lags + _SPARE_PERIODS
    if len(values) < least:
        raise InputError(
            f"The panel has {len(values)} periods, too few for lags={lags}, which needs "
            f"at least {least}. Use fewer lags or a longer sample."
        )
    used, table = terms.used(len(values), lags), terms.table(panel)
    if used.sum() < least - lags + table.shape[1]:
        raise InputError(
            f"The dummies and lags leave {used.sum()} of {len(values)} periods, too few for "
            f"lags={lags} and {table.shape[1]} seasonal and trend terms. Use fewer "
            "dummies, lags or terms, or a longer sample."
        )
    known = np.column_stack([table.to_numpy()[lags:][used], np.ones(used.sum())])
    if np.linalg.matrix_rank(known) < known.shape[1]:
        raise InputError(
            "The dummies leave a season with no period to learn from. Use fewer dummies, or "
            "seasonal=false."
        )
    constant = np.flatnonzero(is_constant(values[terms.kept(len(values))]))
    if len(constant):
        names = listing([panel.labels[column] for column in constant])
        raise InputError(
            f"A constant series cannot be modelled: {names}. Leave it out, or use a sample "
            f"in which it moves{' outside the dummies' if terms.left_out else ''}."
        )
