"""Shocks that are measured by their effect on one series on impact."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from pvar.common.errors import InputError, Notice, listing
from pvar.dgp.panel import Panel
from pvar.estimators.posterior.fit import FittedModel

Size = float | Mapping[str, float]
# An impact is near zero below this share of its series' one-step standard deviation.
NEAR_ZERO = 0.05


def read_size(panel: Panel, size: Any, measured: np.ndarray) -> tuple[float | None, np.ndarray]:
    """The amount, and the series on which each shock is to have it: by default `measured`."""
    if size is None:
        return None, measured
    amount = size
    if isinstance(size, Mapping) and len(size) == 1:
        ((series, amount),) = size.items()
        measured = np.full(len(measured), panel.locate(series, "size"))
    if not (isinstance(amount, Real) and np.isfinite(float(amount))):
        raise InputError(
            f"size={size!r} is not allowed. Set it to a finite number, or to one series and its "
            f"move, as in {{'{panel.labels[0]}': 0.25}}."
        )
    return float(amount), measured


def factors(
    fit: FittedModel,
    amount: float,
    names: Sequence[str],
    measured: np.ndarray,
    own: np.ndarray,
    deviation: np.ndarray,
    signed: bool,
) -> tuple[np.ndarray, list[str]]:
    """(draw, shock): what turns responses to one deviation into those to `amount`; and notices.

    A shock is reversed in all its draws or in none, so that they keep one pattern of signs.

    Args:
        own, deviation: (draw, shock), its impact on its `measured` series, and that one's error.
        signed: whether the shocks obey sign restrictions.
    """
    labels, notices = [fit.panel.labels[column] for column in measured], list[str]()
    for shock in np.flatnonzero((np.abs(own) <= 1e-10 * deviation).any(axis=0)).tolist():
        raise InputError(
            f"The shock '{names[shock]}' does not move {labels[shock]} on impact, so that cannot "
            "give it a size. Name another series in size, or leave size out.",
            code="no_impact",
        )
    usual = np.where(np.median(own, axis=0) < 0, -1, 1)
    if signed and len(turned := np.flatnonzero(usual * amount < 0)):
        which = listing([repr(names[shock]) for shock in turned.tolist()])
        text = (
            f"size={amount:g} reverses every sign of {which}: as restricted, {labels[turned[0]]} "
            f"{'falls' if amount > 0 else 'rises'} on impact. To keep the signs, set "
            f"size={-amount:g}, or name another series in size."
        )
        notices.append(Notice("signs_reversed", text))
    small = np.count_nonzero(np.abs(own) < NEAR_ZERO * deviation, axis=0)
    contrary = np.count_nonzero(own * usual < 0, axis=0)
    if len(shaky := np.flatnonzero(small + contrary)):
        which, worst = (
            listing([repr(names[shock]) for shock in shaky.tolist()]),
            (small + contrary).argmax(),
        )
        largest = abs(amount) / np.abs(own[:, worst]).min() / fit.scale[measured[worst]]
        against = f" In {contrary[worst]:,} it has the other sign, and keeps it."
        text = (
            f"size divides by an impact near zero for {which}. In {small[worst]:,} of "
            f"{len(own):,} draws, the impact on {labels[worst]} is below {NEAR_ZERO:.0%} of that "
            f"series' one-step error.{against * bool(contrary[worst])} The scaled shock reaches "
            f"{largest:,.1f} standard deviations. Read the medians, not the means or the outer "
            "bands, or leave size out."
        )
        notices.append(Notice("size_near_zero", text))
    return amount / (np.abs(own) * usual * fit.scale[measured]), notices
