"""What the user asks of an identification, checked against the panel before any work."""

from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from typing import Any

import numpy as np

from pvar.common.errors import InputError, listing
from pvar.dgp.panel import Panel
from pvar.estimators.structural.files import read_file
from pvar.estimators.structural.instrument_data import Instrument, read_instruments
from pvar.estimators.structural.restrictions import Restricted, named_series, read_restrictions

_RESTRICTING = ("signs", "long_run", "narrative")
_SIGNS, _INSTRUMENT = (
    (*_RESTRICTING, "through", "space"),
    ("instrument", "series", "column", "space"),
)
# The settings of each method.
METHODS = {
    "signs": _SIGNS,
    "instrument": _INSTRUMENT,
    "instrument and signs": _SIGNS + _INSTRUMENT,
    "recursive": ("order",),
}


@dataclass(frozen=True, eq=False)
class Request:
    """One of METHODS, with its settings.

    Attributes:
        named: the series that the restrictions or the instruments name.
        shocks: if there are restrictions, all shocks, led by those of the instruments.
    """

    method: str
    named: np.ndarray
    order: str | Sequence[str] | None = None
    space: str | Sequence[str] | None = None
    shocks: Sequence[Restricted] = ()
    instruments: Sequence[Instrument] = ()
    notices: Sequence[str] = ()


def read_request(panel: Panel, restrictions: Any = None, **settings: Any) -> Request:
    """Join a file of `restrictions` with the `settings` that are not None, which overrule it."""
    given = {name: value for name, value in settings.items() if value is not None}
    if restrictions is None and isinstance(given.get("signs"), str | PathLike):
        restrictions = given.pop("signs")
    if restrictions is not None:
        given = read_file(restrictions) | given
    kinds = ["instrument"] * ("instrument" in given) + ["signs"] * any(
        k in given for k in _RESTRICTING
    )
    method = " and ".join(kinds) or "recursive"
    if stray := [name for name in given if name not in METHODS[method]]:
        raise InputError(
            f"{listing(stray)} cannot be used with {method} identification. Give signs or long_run "
            "(with through, narrative and space), instrument and series (with column and space), "
            "both, or at most an order."
        )
    if method == "recursive":
        return Request(method, np.empty(0, int), given.get("order"))
    instruments, notices = list[Instrument](), list[str]()
    if "instrument" in kinds:
        parts = given["instrument"], given.get("series"), given.get("column")
        instruments, notices = read_instruments(panel, *parts)
    raised = {instrument.shock: instrument.series for instrument in instruments}
    shocks = read_restrictions(panel, given, raised)
    restricted = shocks if "signs" in kinds else ()
    return Request(
        method, named_series(shocks), None, given.get("space"), restricted, instruments, notices
    )
