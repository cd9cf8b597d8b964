"""A user's choice among a model's shocks."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pvar.common.errors import InputError, unknown
from pvar.dgp.names.wanted import Wanted, as_list, match
from pvar.dgp.panel import series_pairs
from pvar.estimators.posterior.fit import FittedModel
from pvar.estimators.structural.effects import ShockGroups
from pvar.estimators.structural.scheme import Scheme

GROUPINGS = ("shock", "country", "variable")
# More shocks than this are grouped by country, unless the user says otherwise.
MOST_UNGROUPED = 50


@dataclass(frozen=True)
class ShockChoice:
    """A shock that is named after its series also answers to its copies, country and variable."""

    fit: FittedModel
    scheme: Scheme

    def shocks(self, wanted: Wanted | None) -> tuple[np.ndarray, np.ndarray]:
        """(chosen,): their numbers, and the series by which each was asked for or is measured."""
        names, anchors, ties = list(self.scheme.names), self.scheme.anchors, self.fit.ties
        if wanted is None:
            return np.arange(len(names)), anchors
        pairs, chosen = series_pairs(self.fit.panel.frame), dict[int, int]()
        namesakes = np.flatnonzero(np.array(self.fit.panel.labels)[anchors] == names).tolist()
        for name in as_list(pairs, wanted):
            if name in names:
                chosen.setdefault(names.index(name), anchors[names.index(name)])
                continue
            columns = match(pairs, name, "shocks") if namesakes else []
            copies = {ties[column]: column for column in reversed(columns)}
            if not (found := [shock for shock in namesakes if ties[anchors[shock]] in copies]):
                raise unknown("shock", name, names)
            for shock, own in zip(found, anchors[found], strict=True):
                chosen.setdefault(shock, own if own in columns else copies[ties[own]])
        if not chosen:
            raise InputError(f"No shock is chosen. Name some, such as '{names[0]}'.")
        return np.array(list(chosen)), np.array(list(chosen.values()))

    def groups(self, wanted: Wanted | None, group: str | None) -> ShockGroups:
        chosen = self.shocks(wanted)[0]
        homes = self.fit.panel.frame.columns[self.scheme.anchors[chosen]]
        if group is None:
            many = len(chosen) > MOST_UNGROUPED and len(homes.unique("country")) > 1
            group = "country" if many else "shock"
        if group not in GROUPINGS:
            raise unknown("group", group, GROUPINGS)
        own = (
            pd.Index(self.scheme.names)[chosen]
            if group == "shock"
            else homes.get_level_values(group)
        )
        number, names = pd.factorize(own)
        return ShockGroups(chosen, np.eye(len(names))[number], list(names))
