"""The GVAR: each country with current and lagged foreign averages, solved into one system."""

from dataclasses import replace

import numpy as np

from pvar.common.errors import Notice, listing
from pvar.estimators.design.design import Country, Design
from pvar.estimators.models import Gvar
from pvar.estimators.result import Posterior
from pvar.estimators.rivals.gvar_averages import Averages, Partners
from pvar.estimators.rivals.gvar_feedback import (
    MOST_JOINT_FEEDBACK,
    Innovations,
    nearly_exogenous,
    solve_feedback,
    unexplained,
)
from pvar.estimators.rivals.single_country import Composites, Linked
from pvar.estimators.rivals.stability import stable_draws

# See `Linked.relevance`: for a series' own average and global variables, and for other averages.
OWN_RELEVANCE, CROSS_RELEVANCE = 1e-2, 1e-5


class Global(Linked):
    """Country models with foreign averages, global variables and dominant countries' series.

    Attributes:
        averages: by the country's number.
        echoes: likewise, (current average, T): what its own shocks add to its averages.
    """

    triangular = False

    def __init__(self, model: Gvar, design: Design, countries: list[Country], workers: int) -> None:
        super().__init__(model, design, countries, workers)
        self.partners = Partners(model, design)
        self.notices += self.partners.notices
        modelled = [country for country in countries if not country.exogenous]
        averages = [self.partners.averages(country) for country in modelled]
        news = [self._news(*pair) for pair in zip(modelled, averages, strict=True)]
        averages, echoes = self._choose_current(averages, news)
        numbers = [country.number for country in modelled]
        self.averages = dict(zip(numbers, averages, strict=True))
        self.echoes = dict(zip(numbers, echoes, strict=True))

    def slots(self, country: Country) -> int:
        averages = 0 if country.exogenous else len(self.averages[country.number].weights)
        return super().slots(country) + len(country.free) * averages * (1 + self.design.lags)

    def composites(self, country: Country) -> Composites:
        """The lagged averages, after the current ones as their AR(p) innovations.

        That is the same model, but a link between shocks then takes one coefficient, where it
        would take a cancelling set of them that the prior would break.
        """
        if country.exogenous:
            return super().composites(country)
        averages = self.averages[country.number]
        lagged, current = self.lagged(averages.weights), averages.weights[averages.current]
        if not len(current):
            return lagged
        own = self.own_past(current)
        size = np.sqrt(own.variance)[:, None]
        by_lag = np.vstack([np.ones(len(current)), -own.slopes]).T[..., None] * current[:, None]
        weights = self.prior_weights_of(np.ones(len(current)))[: len(current)]
        return Composites(
            np.vstack([self.layout.flat(by_lag) / size, lagged.loadings]),
            np.concatenate([weights, lagged.weights]),
            np.vstack([self.echoes[country.number] / size, lagged.echo]),
        )

    def relevance(self, equation: int, country: Country) -> np.ndarray:
        averages = self.averages[country.number]
        variable = averages.variable
        kinds = np.concatenate([variable[averages.current], np.tile(variable, self.design.lags)])
        own = (kinds == self.design.variable_of[equation]) | self.partners.lone[kinds]
        return np.where(own, OWN_RELEVANCE, CROSS_RELEVANCE)

    def finish(self, posterior: Posterior) -> Posterior:
        if self.model.max_root is None:
            return posterior
        return stable_draws(posterior, self.model.max_root, self.workers)

    def _news(self, country: Country, averages: Averages) -> Innovations:
        z, own = self.design.rows, self.design.own.innovations[country.free]
        foreign = self.own_past(averages.weights).innovations if len(averages.weights) else own[:0]
        lags = np.vstack([z[country.domestic], self.lagged(averages.weights).loadings @ z])
        left = unexplained(np.vstack([own, foreign]), np.vstack([lags, self.common.rows[:-1]]))
        return Innovations(country.free, left[: len(own)], averages.weights, left[len(own) :])

    def _choose_current(
        self, averages: list[Averages], news: list[Innovations]
    ) -> tuple[list[Averages], list[np.ndarray]]:
        """The averages with `current` decided, and the echoes that go with it."""
        partners, named = self.partners, self.model.current
        wanted = partners.variables if named is None else partners.numbers(named, "current")
        chosen = list(wanted)
        if named is None:
            chosen = [at for at in wanted if nearly_exogenous(self._alone(at, averages, news))]
        while True:
            masks = [each.current & np.isin(each.variable, chosen) for each in averages]
            found = solve_feedback(list(map(Innovations.among, news, masks)))
            if named is not None or found.strength <= MOST_JOINT_FEEDBACK:
                break
            within = [solve_feedback(self._alone(at, averages, news)).strength for at in chosen]
            chosen.pop(int(np.argmax(within)))
        if dropped := [partners.name(variable) for variable in np.setdiff1d(wanted, chosen)]:
            self.notices.append(
                Notice(
                    "lagged_averages",
                    f"The foreign averages of {listing(dropped, 20)} enter only with a lag: the "
                    "countries move together too closely for the current ones to be exogenous. The "
                    "errors' covariance carries that link. Set `current` to choose for yourself.",
                )
            )
        decided = [replace(each, current=mask) for each, mask in zip(averages, masks, strict=True)]
        return decided, found.echoes

    def _alone(
        self, variable: int, averages: list[Averages], news: list[Innovations]
    ) -> list[Innovations]:
        """The news of a GVAR that has only this variable."""
        own = self.design.variable_of == variable
        return [
            some.among(each.current & (each.variable == variable), own[some.equations])
            for each, some in zip(averages, news, strict=True)
        ]
