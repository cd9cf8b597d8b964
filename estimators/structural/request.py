"""What the user asks of an identification, checked against the panel before any work."""

from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from typing import Any

import numpy as np

from pvar.common.errors import InputError, listing
from pvar.dgp.panel import Panel
from pvar.estimators.structural.files import read_file
from pvar.estimators.structural.instrument_data import read_instrument
from pvar.estimators.structural.restrictions import (
    Restricted,
    named_series,
    read_restrictions,
)

# The settings of each method. The first one chooses it.
METHODS = {
    "signs": ("signs", "through", "narrative", "space"),
    "instrument": ("instrument", "series", "column", "space"),
    "recursive": ("order",),
}


@dataclass(frozen=True, eq=False)
class Request:
    """One of METHODS, with its settings.

    Attributes:
        named: the series that the restrictions or the instrument name.
        instrument: (period,), NaN where it has no value.
    """

    method: str
    named: np.ndarray
    order: str | Sequence[str] | None = None
    space: str | Sequence[str] | None = None
    shocks: Sequence[Restricted] = ()
    instrument: np.ndarray | None = None
    notices: Sequence[str] = ()


def read_request(panel: Panel, restrictions: Any = None, **settings: Any) -> Request:
    """Join a file of `restrictions` with the `settings` that are not None, which overrule it."""
    given = {name: value for name, value in settings.items() if value is not None}
    if restrictions is None and isinstance(given.get("signs"), str | PathLike):
        restrictions = given.pop("signs")
    if restrictions is not None:
        given = read_file(restrictions) | given
    method = next((name for name, keys in METHODS.items() if keys[0] in given), "recursive")
    if stray := [name for name in given if name not in METHODS[method]]:
        raise InputError(
            f"{listing(stray)} cannot be used with {method} identification. Give signs (with "
            "through, narrative and space), or instrument and series (with column and space), or "
            "at most an order."
        )
    if method == "signs":
        parts = given["signs"], given.get("narrative"), given.get("through", 0)
        shocks = read_restrictions(panel, *parts)
        return Request(method, named_series(shocks), None, given.get("space"), shocks)
    if method == "recursive":
        return Request(method, np.empty(0, int), given.get("order"))
    if "series" not in given:
        raise InputError(
            f"Set series to the one that the instrument's shock raises, such as {panel.labels[0]}."
        )
    series = np.array([panel.locate(given["series"], "series")])
    values, notices = read_instrument(given["instrument"], given.get("column"), panel)
    return Request(method, series, None, given.get("space"), (), values, notices)
