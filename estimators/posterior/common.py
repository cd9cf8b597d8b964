"""Settings, limits and summaries that forecasts, responses and spillovers share."""

import warnings
from collections.abc import Iterable, Sequence

import numpy as np

from pvar.common.checks import require_integer
from pvar.common.errors import InputError, Notice, PvarWarning
from pvar.estimators.numerics.quantiles import quantiles_of
from pvar.estimators.posterior.fit import FittedModel

QUANTILES = (0.05, 0.16, 0.5, 0.84, 0.95)
# Above this many series a parameter draw is dear, so fewer are used by default.
LARGE_SYSTEM = 100
# A move of this many of a series' own sample deviations counts as an explosion.
EXPLODED = 100.0


def draw_count(fit: FittedModel, draws: int | None) -> int:
    """The parameter draws to use: by default 1,000, or 100 of a large system."""
    if draws is None:
        draws = 100 if len(fit.scale) > LARGE_SYSTEM else 1000
    require_integer("draws", draws, least=1)
    return min(draws, fit.draws)


def series_coordinates(
    fit: FittedModel, chosen: np.ndarray | slice = slice(None)
) -> dict[str, object]:
    """The `series` coordinate of a result, with each series' country and variable."""
    columns = fit.panel.frame.columns[chosen]
    levels = {
        name: ("series", list(columns.get_level_values(name))) for name in ("country", "variable")
    }
    return {"series": np.array(fit.panel.labels)[chosen], **levels}


def quantile_columns(draws: np.ndarray, quantiles: Sequence[float]) -> dict[str, np.ndarray]:
    """Quantiles over the first axis, under names such as `q05`."""
    if not all(0 <= level <= 1 for level in quantiles):
        raise InputError(f"quantiles={quantiles!r} is not allowed. Give numbers from 0 to 1.")
    cuts = quantiles_of(draws, quantiles)
    return {f"q{100 * level:02g}": cut for level, cut in zip(quantiles, cuts, strict=True)}


def explosion_notices(peaks: np.ndarray, what: str, advice: str) -> list[str]:
    """A notice if any of `peaks`, each draw's largest standardised value, has exploded."""
    exploded = np.count_nonzero(~(peaks <= EXPLODED))
    if not exploded:
        return []
    overflown = np.count_nonzero(~np.isfinite(peaks))
    overflow = f", and {overflown} overflow" if overflown else ""
    notice = Notice(
        "explosive_draws",
        f"{exploded} of {len(peaks)} {what} explode: some series moves by more than "
        f"{EXPLODED:g} of its sample deviations{overflow}. {advice}",
    )
    return [notice]


def announce(notices: Iterable[str]) -> None:
    """Warn of each notice, at the line that called the Posterior's method."""
    for notice in dict.fromkeys(notices):
        warnings.warn(notice, PvarWarning, stacklevel=3)
