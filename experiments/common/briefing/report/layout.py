"""A briefing's rows as people read them: series down the side, and periods across."""

import numpy as np
import pandas as pd

from pvar.experiments.common.panels import decimals

MEASURES = {
    "mean": "average",
    "sum": "total",
    "last": "end of period",
    "growth": "growth, %",
    "end_growth": "end growth, %",
}
PARTS = {
    "q50": "median",
    "q16": "68% from",
    "q84": "68% to",
    "q05": "90% from",
    "q95": "90% to",
    "baseline_q50": "baseline",
    "effect": "effect",
    "change": "change",
}


def across(rows: pd.DataFrame, first: list[str]) -> pd.DataFrame:
    """(variable, country) by (date, part). Variables in `first` lead, and aggregates within each.

    A published period has no bands, and a part that no series has is left out.
    """
    variables = list(dict.fromkeys([*first, *rows["variable"]]))
    ranked = rows.assign(rank=rows["variable"].map(variables.index))
    ranked = ranked.sort_values(["rank", "aggregate"], ascending=[True, False], kind="stable")
    ranked["variable"] = ranked["variable"] + ": " + ranked["measure"].map(MEASURES)
    parts = ranked.set_index(["variable", "country", "date"]).filter(list(PARTS))
    known = np.isclose(parts["q05"], parts["q95"], rtol=1e-6, atol=1e-7)
    parts.loc[known, ["q05", "q16", "q84", "q95"]] = float("nan")
    if "effect" in parts:
        published = known & (parts["baseline_q50"] == parts["q50"]).to_numpy()
        parts.loc[published, ["baseline_q50", "effect"]] = float("nan")
    order = pd.MultiIndex.from_frame(ranked[["variable", "country"]]).unique()
    columns = pd.MultiIndex.from_product([sorted(set(rows["date"])), parts.columns])
    wide = pd.DataFrame(parts.unstack("date")).swaplevel(axis="columns")
    return wide.reindex(index=order, columns=columns).dropna(axis="columns", how="all")


def digits(wide: pd.DataFrame) -> pd.Series:
    """The decimals of each row: one, or more where a variable's bands are narrower than that."""
    low, high = (wide.loc[:, wide.columns.get_level_values(1) == part] for part in ("q05", "q95"))
    widths = pd.DataFrame(high.to_numpy() - low.to_numpy(), wide.index).max(axis="columns")
    typical = widths.groupby(level="variable").transform("median")
    return typical.map(lambda width: max(int(width < 100), decimals(width) - 1) if width > 0 else 2)
