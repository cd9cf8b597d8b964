"""The series that a study's report draws."""

from collections.abc import Sequence

from pvar.dgp.names.labels import Pair
from pvar.dgp.names.wanted import match
from pvar.dgp.panel import Panel, series_pairs


def charted_series(panel: Panel | list[Pair], charts: Sequence[str] | None) -> list[Pair] | None:
    """The series that a study's setting `charts` names, if it is set."""
    series = series_pairs(panel.frame) if isinstance(panel, Panel) else panel
    return None if charts is None else [series[p] for p in match(series, list(charts), "charts")]
