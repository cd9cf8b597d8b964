"""The News: one forecast in two rounds, and what moved it."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pvar.common.checks import require_integer
from pvar.common.display import card
from pvar.common.errors import counted, unknown

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from pvar.charts.canvas import Place

_GROUPINGS = ("series", "country", "variable", "kind")
# A smaller share of all impacts gets no bar of its own.
_VISIBLE = 0.005


@dataclass(frozen=True)
class News:
    """The mean forecast of `series` in `date`, `before` and `after` the later data."""

    series: str
    date: str
    before: float
    after: float
    rows: pd.DataFrame = field(repr=False)

    def __repr__(self) -> str:
        return (
            f"<News for {self.series} in {self.date}: from {self.before:.4g} to {self.after:.4g}, "
            f"by {counted(len(self.rows), 'new value')}>"
        )

    def _repr_html_(self) -> str:
        return card(self, ".table() or .plot()", self.table().drop(columns=["country", "variable"]))

    def table(self, by: str | None = None) -> pd.DataFrame:
        """A row per release or revision, the largest impact first. The impacts sum to the change.

        `expected` is the earlier round's forecast of a release, or the value before a revision.

        Args:
            by: "series", "country", "variable" or "kind", for the sum of the impacts in each.

        Example:
            news.table(by="variable")
        """
        table = self.rows
        if by is not None:
            if by not in _GROUPINGS:
                raise unknown("grouping", by, _GROUPINGS)
            table = table.groupby(by, sort=False)[["impact"]].sum()
        table = table.iloc[np.argsort(-table["impact"].abs().to_numpy(), kind="stable")]
        return table.reset_index(drop=True) if by is None else table

    def plot(self, by: str | None = None, *, most: int = 10, ax: "Place" = None) -> "Figure":
        """Steps from one forecast to the other: the `most` largest impacts, and the rest."""
        from pvar.estimators.news.plots import steps

        require_integer("most", most, least=1)
        table = self.table(by)
        names = [str(name) for name in table.index]
        if by is None:
            notes = table["kind"].map(lambda kind: "" if kind == "release" else f" ({kind})")
            names = [
                f"{a} {b}{c}" for a, b, c in zip(table["series"], table["date"], notes, strict=True)
            ]
        impacts = table["impact"].tolist()
        sizes = np.abs(impacts)
        most = min(most, int((sizes > _VISIBLE * sizes.sum()).sum()))
        if len(names) > most + 1:
            names[most:], impacts[most:] = [f"{len(names) - most:,} others"], [sum(impacts[most:])]
        return steps(f"{self.series} in {self.date}", self.before, names, impacts, ax)
