"""Which series get a chart."""

from __future__ import annotations

from collections.abc import Sequence
from fnmatch import fnmatchcase
from typing import TYPE_CHECKING, Any

from dgp.errors import unknown

if TYPE_CHECKING:
    from dgp.panel import Panel

Series = tuple[str, str]


def match_series(panel: Panel, patterns: Sequence[str]) -> list[Series]:
    """The series named by countries, variables or "country.variable". `*` matches anything."""
    names = {pair: (*pair, ".".join(pair)) for pair in _series(panel)}
    chosen = []
    for pattern in patterns:
        found = [
            pair
            for pair, aliases in names.items()
            if any(alias == pattern or fnmatchcase(alias, pattern) for alias in aliases)
        ]
        if not found:
            choices = dict.fromkeys(alias for aliases in names.values() for alias in aliases)
            raise unknown("country, variable or series in charts", pattern, choices)
        chosen += found
    return list(dict.fromkeys(chosen))


def sample_series(panel: Panel, count: int) -> list[Series]:
    """Up to `count` series, taken from the countries with the most variables first."""
    series = _series(panel)
    sizes = panel.frame.columns.get_level_values("country").value_counts()
    return sorted(series, key=lambda pair: -sizes[pair[0]])[:count]


def _series(panel: Panel) -> list[Any]:
    return list(panel.frame.columns)
