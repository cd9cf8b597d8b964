"""A floor under series such as interest rates.

Where a path would fall below it, the series stays at the floor, and later periods go on from there.
Unlike a range, a floor is no news about the shocks: paths that never reach it stay as they are.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from pvar.common.errors import InputError, Notice, listing
from pvar.dgp.names.selection import assign
from pvar.dgp.panel import Panel, series_pairs
from pvar.estimators.forecast.past import Past
from pvar.estimators.forecast.quantities import Quantity, form_of
from pvar.estimators.posterior.fit import FittedModel
from pvar.estimators.system.combinations import Combinations
from pvar.estimators.system.filters import SeriesFilter

Lift = Callable[[int, np.ndarray], None]


@dataclass(frozen=True)
class Floor:
    """The floors of some series, in the model's units.

    Attributes:
        columns, levels: (series,), with the floors in original units.
        summed: (series,), true for a differenced series, whose sum so far is bounded.
        bounds: (step, series, path or 1), on the standardised values or those sums.
    """

    columns: np.ndarray
    levels: np.ndarray
    summed: np.ndarray
    bounds: np.ndarray

    @classmethod
    def under(cls, fit: FittedModel, levels: Mapping[int, float], steps: int) -> Self:
        """A floor under a series holds for those that are identical to it too."""
        panel, bounds = fit.panel, dict[int, np.ndarray]()
        for column, level in levels.items():
            form = panel.transforms[column] if panel.transforms else "level"
            if form == "diff":
                drift = fit.center[column] * np.arange(1, steps + 1)
                bound = (level - panel.levels.to_numpy()[-1, column] - drift) / fit.scale[column]
            else:
                value = np.log(level) if form == "log" else level
                bound = np.full(steps, fit.standardised(np.array(value), column))
            for twin in np.flatnonzero(fit.ties == fit.ties[column]).tolist():
                bounds[twin] = np.maximum(bounds.get(twin, bound), bound)
        columns = np.array(sorted(bounds))
        summed = np.array(panel.transforms or ["level"] * len(fit.scale))[columns] == "diff"
        own = np.array([levels.get(column, -np.inf) for column in columns])
        return cls(columns, own, summed, np.column_stack([bounds[at] for at in columns])[..., None])

    def sparing(self, cells: Combinations, ties: np.ndarray) -> Self:
        """Without a floor under cells that are published or fixed, or that are tied to those."""
        bounds = self.bounds.copy()
        cell, place = np.nonzero(cells.columns[:, None] == ties[self.columns])
        bounds[cells.steps[cell], place] = -np.inf
        return replace(self, bounds=bounds)

    def after(self, past: Past, surprises: np.ndarray) -> Self:
        """For paths whose unknown past is `surprises` (cell, path) above the panel's guess."""
        shift, cells = np.zeros((len(self.columns), surprises.shape[1])), past.imputed
        for place in np.flatnonzero(self.summed):
            own = cells.columns == self.columns[place]
            late = cells.rows > past.last_published(self.columns[place])
            shift[place] = surprises[own & late].sum(axis=0)
        return replace(self, bounds=self.bounds - shift)

    def least(self, quantity: Quantity, past: Past) -> float:
        """The lowest value that the floor leaves to a future level, or to a mean of some."""
        floors, measure = dict(zip(self.columns, self.levels, strict=True)), quantity.measure
        in_levels = replace(measure, units="original") if past.panel.is_transformed else measure
        if measure.kind not in ("mean", "last") or not floors.keys() >= set(quantity.members):
            return -np.inf
        for column in quantity.members:
            is_level = form_of(past, column, measure) == form_of(past, column, in_levels)
            if not is_level or quantity.span.rows.start <= past.last_published(column):
                return -np.inf
        return float(sum(weight * floors[column] for column, weight in quantity.members.items()))

    def lift(self, filter: SeriesFilter | None, added: np.ndarray, paths: int) -> Lift:
        """`lift(step, state)`, which raises the VAR's state (series, path) in place.

        The series are the filtered states plus `added` (step, series, path or 1).
        """
        steps, columns = len(added), self.columns
        weights = np.zeros((steps, len(columns)))
        weights[0] = 1
        weights = weights if filter is None else filter.apply(weights, columns)
        weights[:, self.summed] = weights[:, self.summed].cumsum(axis=0)
        added = added[:, columns]
        added[:, self.summed] = added[:, self.summed].cumsum(axis=0)
        bounds, states = self.bounds[:steps] - added, np.empty((steps, len(columns), paths))

        def lift(step: int, state: np.ndarray) -> None:
            earlier = np.einsum("ls,lsp->sp", weights[step:0:-1], states[:step])
            state[columns] = states[step] = np.maximum(state[columns], bounds[step] - earlier)

        return lift


def read_floor(wishes: Any, panel: Panel) -> tuple[dict[int, float], list[Notice]]:
    """The floor by column, from floors by variable or series, and a notice of series below it."""
    if wishes is None:
        return {}, []
    if not isinstance(wishes, Mapping):
        raise InputError("A floor must name its series or variables. Write it like {stir: 0}.")
    texts = {str(name): str(level) for name, level in wishes.items()}
    levels, under = {}, []
    for column, text in enumerate(assign(series_pairs(panel.frame), texts, "", "floor")):
        if text in ("", "None", "null"):
            continue
        label, form = panel.labels[column], (panel.transforms or {column: "level"})[column]
        level = float(pd.to_numeric(text.replace("−", "-"), errors="coerce"))
        if not np.isfinite(level):
            raise InputError(f"The floor of {label} is '{text}'. Give a number.")
        if form not in ("level", "diff", "log") or column in panel.slower:
            kind = "a slower series" if column in panel.slower else f"read with '{form}'"
            raise InputError(
                f"{label} is {kind}, and a floor needs a level, its log or its difference in "
                "every period. Give a condition with `lower` instead."
            )
        if form == "log" and level <= 0:
            continue
        levels[column], published = level, panel.published
        read = pd.concat([published.levels.iloc[:, column], published.edge_levels.iloc[:, column]])
        if (latest := read.dropna().iloc[-1]) < level:
            under.append(f"{label} ({latest:.3g})")
    text = (
        f"These series were last published below their floor, and jump to it: {listing(under)}. "
        "Give them a lower floor of their own."
    )
    return levels, [Notice("below_floor", text)] if under else []
