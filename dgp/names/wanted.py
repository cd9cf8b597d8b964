"""A user's choice of series for a chart or a table, as positions in the panel."""

from collections.abc import Iterable, Sequence
from typing import Any

from pvar.common.errors import InputError
from pvar.dgp.names.labels import Pair, labels_of
from pvar.dgp.names.selection import SeriesNames

Wanted = str | Pair | Iterable[str | Pair]


def match(series: Sequence[Pair], wanted: Wanted, setting: str = "") -> list[int]:
    """The series named by labels, pairs, countries or variables. `*` matches anything."""
    names, chosen = SeriesNames(series), list[int]()
    for name in as_list(series, wanted):
        is_text = isinstance(name, str)
        chosen += names.matching(name, setting) if is_text else names.find(name, setting=setting)
    if not chosen and not setting:
        raise InputError(f"No series is chosen. Name some, such as '{labels_of(series)[0]}'.")
    return list(dict.fromkeys(chosen))


def as_list(series: Sequence[Pair], wanted: Wanted) -> list[Any]:
    """One name or several, as a list."""
    if isinstance(wanted, str) or not isinstance(wanted, Iterable):
        return [wanted]
    return [wanted] if isinstance(wanted, tuple) and wanted in series else list(wanted)
