"""What the reports of fits, spillovers, responses and scenarios share."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pvar.charts.views import LEVELS
from pvar.common.errors import listing
from pvar.dgp.panel import SIMULATED
from pvar.harness.records.labels import file_suffixes
from pvar.harness.records.results import Result
from pvar.harness.report.page import Page
from pvar.harness.report.tables import cell

PANELS_PER_FIGURE = 20


def sections(results: list[Result], page: Page, title: str) -> Iterator[tuple[Result, str]]:
    """Open a section per result, latest first. Yield it with the suffix for its files' names."""
    for result, suffix in reversed(list(zip(results, file_suffixes(results), strict=True))):
        page.section(f"{title}: {result.label}")
        yield result, suffix


def is_simulated(result: Result) -> bool:
    source = "" if result.settings.get("posterior") else result.settings["data"]["_target_"]
    return SIMULATED in result.notices or "dgp.simulate." in source


def conclude(page: Page, result: Result, *sentences: str) -> None:
    """State a finding, and with it that the data are simulated if they are."""
    page.stated.add((result.key, SIMULATED))
    page.finding(" ".join(filter(None, [*sentences, SIMULATED * is_simulated(result)])))


def kind_of_shocks(settings: dict[str, Any]) -> str:
    """What the `method` of a study's shocks does and does not say."""
    if settings["method"] != "cholesky":
        return (
            "The shocks are generalised: each brings along the moves in other series that usually "
            "come with it. They show what goes together, not what causes what."
        )
    first = f" with {listing(settings['order'])} first" if settings.get("order") else ""
    return (
        f"The shocks are Cholesky shocks, in the order of estimation{first}: a series cannot "
        "move earlier ones within the period. Another order gives other results."
    )


def decimals(scale: float) -> int:
    """The decimals that show a difference of `scale` to three figures."""
    return min(15, max(0, 2 - math.floor(math.log10(scale)))) if 0 < scale < math.inf else 3


def with_band(median: float, low: float, high: float) -> str:
    """A median with its 68% band, to no more figures than the band's width bears."""
    if not high > low:
        return f"{median:.4g}"
    middle, *ends = (cell(value, max(0, decimals(high - low) - 1)) for value in (median, low, high))
    return f"{middle} (68% band {' to '.join(ends)})"


def cuts(rows: pd.DataFrame, series: Sequence[tuple[str, str]], prefix: str = "") -> np.ndarray:
    """(level, step, series): the quantiles in a summary table, as the charts take them."""
    columns = [f"{prefix}q{100 * level:02g}" for level in LEVELS]
    places = rows.groupby(["country", "variable"], sort=False).indices
    values = rows[columns].to_numpy()
    return np.stack([values[places[pair]].T for pair in series], axis=-1)


def batches(series: Sequence[tuple[str, str]]) -> Iterator[tuple[str, list[tuple[str, str]]]]:
    """Series for one figure at a time, under a title: a country's, or several small countries'."""
    by_country: dict[str, list[tuple[str, str]]] = {}
    for pair in series:
        by_country.setdefault(pair[0], []).append(pair)
    few = [pair for pairs in by_country.values() if len(pairs) < 4 for pair in pairs]
    for pairs in [*(pairs for pairs in by_country.values() if len(pairs) >= 4), few]:
        for start in range(0, len(pairs), PANELS_PER_FIGURE):
            batch = pairs[start : start + PANELS_PER_FIGURE]
            yield " to ".join(dict.fromkeys([batch[0][0], batch[-1][0]])), batch


def peak_rows(rows: pd.DataFrame, column: str, deviations: pd.Series) -> pd.DataFrame:
    """Each series' row with the largest `column`, also "in deviations", and ranked by that."""
    names = ["country", "variable"]
    ranked = rows.sort_values(column, key=abs, ascending=False, kind="stable")
    peaks = ranked.drop_duplicates(names).set_index(names)
    peaks["in deviations"] = peaks[column] / deviations
    return peaks.sort_values("in deviations", key=abs, ascending=False, kind="stable")
