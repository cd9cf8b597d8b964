"""Which foreign series each country of a GVAR sees, and with which weights."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pvar.common.errors import InputError, Notice, listing
from pvar.estimators.design.design import Country, Design
from pvar.estimators.design.partners import partner_weights, trading_countries
from pvar.estimators.models import Gvar

# Each global variable enters every equation, so many of them would make the GVAR a full VAR.
MOST_GLOBAL = 12


@dataclass(frozen=True)
class Averages:
    """One country's foreign variables.

    Attributes:
        weights: (average, series), on the standardised series that are estimated.
        variable: (average,), the number of the variable that each one averages.
        current: (average,), whether its current value may enter, or only its lags.
    """

    weights: np.ndarray
    variable: np.ndarray
    current: np.ndarray


class Partners:
    """The weights between a panel's countries.

    A variable that only one country has is global: its series enters every other country's model.
    A "country" with nothing but such variables, as in global.oil, needs no weights.

    Attributes:
        units: the numbers of those countries.
        dominant: the numbers of the countries that the model names as dominant.
        variables: the numbers of the variables that have foreign counterparts.
        links: by variable, (country, partner).
    """

    def __init__(self, model: Gvar, design: Design) -> None:
        self.design, self.notices, panel = design, list[str](), design.panel
        if len(panel.countries) < 2:
            raise InputError("A GVAR needs at least two countries in the panel. Use bvar for one.")
        self.lone = np.bincount(design.variable_of) == 1
        self.trading = trading_countries(design)
        self.units = np.setdiff1d(design.country_of, self.trading)
        named = [panel.names.country(name, "dominant") for name in model.dominant or ()]
        self.dominant = np.flatnonzero(np.isin(panel.countries, named))
        self.variables = self._foreign_variables(model.foreign)
        self.links = dict.fromkeys(range(len(self.lone)), self._links(model.weights))
        for name, source in (model.variable_weights or {}).items():
            found = self.numbers([name], "variable_weights").tolist()
            self.links |= dict.fromkeys(found, self._links(source))

    def numbers(self, names: Sequence[str], setting: str) -> np.ndarray:
        """The numbers of the variables with these names."""
        find = self.design.panel.names.find
        columns = [at for name in names for at in find(name, "variable", setting=setting)]
        return np.unique(self.design.variable_of[columns])

    def name(self, variable: int) -> str:
        design = self.design
        return str(design.panel.frame.columns[design.variable_of == variable][0][1])

    def averages(self, country: Country) -> Averages:
        """Every variable's average over the partners that have it; then the dominant series."""
        design, number = self.design, country.number
        # A shared series is no foreign one to those who share it, and a total repeats its members.
        abroad = ~np.isin(design.ties, design.ties[design.country_of == number])
        abroad &= design.estimated[design.ties]
        exogenous = np.isin(design.ties, design.exogenous)
        leading = np.isin(design.country_of, self.dominant) & (number not in self.units)
        rows, kinds = list[np.ndarray](), list[int]()
        for variable in self.variables:
            members = abroad & (design.variable_of == variable)
            shares = 1 if self.lone[variable] else self.links[variable][number, design.country_of]
            # Averages are taken in the user's units. Their scale does not matter, so the weight
            # of a partner that lacks the variable is shared among the others.
            single = [np.arange(design.count) == at for at in np.flatnonzero(members & leading)]
            for weights in (members * shares * design.scale, *single):
                row = np.bincount(design.ties, weights, design.count)
                row = row / (np.linalg.norm(row) or 1)
                if row[~exogenous].any() and all(row @ other < 1 - 1e-9 for other in rows):
                    rows.append(row)
                    kinds.append(variable)
        follows = number not in self.units and number not in self.dominant
        weights = np.reshape(rows, (-1, design.count))
        weights = weights / (design.data[design.kept] @ weights.T).std(axis=0)[:, None]
        return Averages(weights, np.array(kinds, int), np.full(len(rows), follows))

    def _foreign_variables(self, names: Sequence[str] | None) -> np.ndarray:
        if names is not None:
            return self.numbers(names, "foreign")
        lone = np.flatnonzero(self.lone).tolist()
        if len(lone) <= MOST_GLOBAL:
            return np.arange(len(self.lone))
        self.notices.append(
            Notice(
                "no_global_variables",
                f"{len(lone)} variables belong to one country each, too many to enter every "
                f"country's model as global variables, so none does: "
                f"{listing([self.name(at) for at in lone])}. Give the same "
                "variable the same name in every country, or list those that should enter in "
                "`foreign`.",
            )
        )
        return np.flatnonzero(~self.lone)

    def _links(self, source: Any) -> np.ndarray:
        """(country, partner). A global unit weights each country as the others do on average."""
        links, notices = partner_weights(self.design, source)
        self.notices += [notice for notice in notices if notice not in self.notices]
        return links
