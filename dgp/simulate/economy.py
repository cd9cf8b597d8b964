"""Simulated economies in which shocks travel between countries over time, by known routes."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from pvar.common.errors import InputError, unknown
from pvar.dgp.simulate.paper import largest_root
from pvar.dgp.simulate.process import Process, Simulation, Simulator, monthly_panel, triangular_form

BURN_IN = 200
MOST_SERIES = 1200
MOST_CANDIDATES = 100
STABLE = 0.995
# A variable's position within its country, modulo four, gives its kind.
OUTPUT, PRICES, RATE, SHARES = range(4)
NAMES = ("output", "prices", "rate", "shares")


class Link(NamedTuple):
    """The lag of `source` moves `receiver` by about `size`.

    `route` says whose `source`: the country's own, its partners' average, or the leader's.
    `form` is its level, its change, or its gap to the country's own.
    """

    receiver: int
    source: int
    size: float
    route: Literal["home", "partners", "leader"] = "home"
    form: Literal["level", "change", "gap"] = "level"


class Dynamics(NamedTuple):
    """Each kind of variable's two own roots, and the links."""

    roots: tuple[tuple[float, float], ...]
    links: tuple[Link, ...]


ROOTS = ((0.76, -0.12), (0.88, 0.1), (0.93, 0.25), (0.2, 0.0))
DOMESTIC = (
    Link(OUTPUT, SHARES, 0.1),
    Link(OUTPUT, RATE, -0.03),
    Link(PRICES, OUTPUT, 0.04),
    Link(RATE, PRICES, 0.02),
)
DESIGNS = {
    "trade": Dynamics(
        ROOTS,
        (
            *DOMESTIC,
            Link(OUTPUT, OUTPUT, 0.14, "partners"),
            Link(OUTPUT, SHARES, 0.12, "partners"),
            Link(PRICES, PRICES, 0.1, "partners", "gap"),
            Link(RATE, RATE, 0.2, "partners", "change"),
        ),
    ),
    "dominant": Dynamics(
        ROOTS,
        (
            *DOMESTIC,
            Link(OUTPUT, OUTPUT, 0.09, "leader"),
            Link(OUTPUT, RATE, -0.04, "leader"),
            Link(RATE, RATE, 0.045, "leader", "gap"),
            Link(SHARES, RATE, -0.1, "leader", "change"),
        ),
    ),
    "factor": Dynamics(ROOTS, DOMESTIC),
    "sparse": Dynamics(ROOTS, DOMESTIC),
    "none": Dynamics(ROOTS, DOMESTIC),
    "cointegrated": Dynamics(
        ((1.0, 0.25), (1.0, 0.3), (1.0, 0.25), (1.0, 0.15)),
        (
            Link(OUTPUT, SHARES, 0.1, form="change"),
            Link(OUTPUT, OUTPUT, 0.06, "partners", "gap"),
            Link(RATE, RATE, 0.06, "leader", "gap"),
        ),
    ),
    "hump": Dynamics(
        ((0.84, 0.4), (0.9, 0.3), (0.9, 0.45), (0.25, 0.0)),
        (
            Link(OUTPUT, SHARES, 0.1),
            Link(OUTPUT, RATE, -0.05),
            Link(PRICES, OUTPUT, 0.04),
            Link(RATE, OUTPUT, 0.03),
            Link(RATE, PRICES, 0.015),
            Link(SHARES, RATE, -0.15, form="change"),
        ),
    ),
}
SPREAD = 0.6  # a country's coefficient is from 0.4 to 1.6 times the link's size
# By kind of variable: the drift of `cointegrated`, and the loadings of a shock of size 1.
DRIFT = (0.15, 0.3, 0.0, 0.1)
ON_WORLD, ON_VARIABLE, ON_COUNTRY = (0.35, 0.25, 0.2, 0.6), (0.3, 0.45, 0.5, 0.85), 0.35
ON_PARTNERS = 0.15
ON_CYCLE, CYCLE_ROOT = (0.15, 0.09, 0.075, 0.0), 0.9
# A sparse link is this many standard deviations of the receiver's shock per one of the source.
SPARSE_SIZE, SERIES_PER_SPARSE_LINK = (0.3, 0.5), 4
NEGLIGIBLE = 1e-4


@dataclass(frozen=True, kw_only=True)
class Economy(Simulator):
    """A monthly VAR(2) of output, prices, an interest rate and share prices in each country.

    Shocks share world, variable and country factors in every design, so that countries always
    move together on impact. The designs differ in what happens afterwards:

        trade: countries follow the trade-weighted averages of their partners.
        dominant: countries follow C01.
        factor: a persistent world cycle, which is not in the panel, moves all countries.
        sparse: a few strong links join series at random.
        none: no lagged link joins countries.
        cointegrated: unit roots with drift. Output returns to the partners', and rates to C01's.
        hump: no lagged links abroad, and domestic responses that build up before they fade.

    The `Simulation` carries the trade weights, and C01 as the important country, in every design.

    Attributes:
        countries, variables, periods: the panel's size; `variables` is per country. Those beyond
            the fourth have no lagged links but in `sparse` and `factor`.

    Example:
        truth = Economy(design="dominant").simulate(seed=1)
        fit = pvar.estimator("gvar", weights=truth.weights).fit(truth.panel)
    """

    design: str = "trade"
    countries: int = 14
    variables: int = 4
    periods: int = 230

    def __post_init__(self) -> None:
        if not isinstance(self.design, str) or self.design not in DESIGNS:
            raise unknown("design", self.design, DESIGNS)
        self._require("countries", 2, MOST_SERIES, whole=True)
        self._require("variables", 1, MOST_SERIES // self.countries, whole=True)
        self._require("periods", 10, 20_000, whole=True)

    def simulate(self, seed: int = 0) -> Simulation:
        import pandas as pd

        # Separate streams give all designs the same map and the same shocks under one seed.
        for_map, for_errors, for_lags, for_noise = np.random.default_rng(seed).spawn(4)
        trade = _gravity(self.countries, for_map)
        covariance = self._covariance(trade, for_errors)
        transition, candidates, root = self._stable_transition(trade, for_lags)
        if self.design == "factor":
            loading = self._by_series(ON_CYCLE) * for_lags.uniform(0.2, 1.8, len(covariance))
            loading *= np.sqrt(covariance.diagonal())
            transition, covariance = with_hidden_cycle(transition, covariance, loading, CYCLE_ROOT)
            root = max(root, CYCLE_ROOT)
        drift = self._by_series(DRIFT) if self.design == "cointegrated" else 0.0
        process = Process(list(transition), *triangular_form(covariance), drift=drift)

        values = process.run(for_noise.standard_normal((BURN_IN + self.periods, len(covariance))))
        countries = [f"C{number + 1:02d}" for number in range(self.countries)]
        variables = [*NAMES, *(f"y{v + 1}" for v in range(4, self.variables))][: self.variables]
        return Simulation(
            monthly_panel(values[BURN_IN:], [(c, v) for c in countries for v in variables]),
            process,
            notes={"candidates": candidates, "largest_root": root},
            weights=pd.DataFrame(trade, countries, countries),
            important=(countries[0],),
        )

    def _by_series(self, by_kind: tuple[float, ...]) -> np.ndarray:
        return np.tile(np.resize(by_kind, self.variables), self.countries)

    def _covariance(self, trade: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Σ of own shocks, partners' shocks and common factors. The series' units differ."""
        size = self.countries * self.variables
        country, variable = np.divmod(np.arange(size), self.variables)
        on_world, on_variable, on_country = rng.uniform(0.5, 1.5, (3, size)) * [
            self._by_series(ON_WORLD),
            self._by_series(ON_VARIABLE),
            np.full(size, ON_COUNTRY),
        ]
        own = np.eye(size) + ON_PARTNERS * np.kron(trade, np.eye(self.variables))
        covariance = (
            own @ own.T
            + np.outer(on_world, on_world)
            + np.outer(on_variable, on_variable) * (variable[:, None] == variable)
            + np.outer(on_country, on_country) * (country[:, None] == country)
        )
        unit = rng.lognormal(0, 0.25, size) / np.sqrt(covariance.diagonal())
        return covariance * np.outer(unit, unit)

    def _stable_transition(
        self, trade: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, int, float]:
        """The first candidate that does not explode, how many were drawn, and its largest root."""
        limit = 1 + NEGLIGIBLE if self.design == "cointegrated" else STABLE
        for count in range(1, MOST_CANDIDATES + 1):
            transition = self._candidate(trade, rng)
            if (root := largest_root(transition)) < limit:
                return transition, count, root
        raise InputError(
            f"None of {MOST_CANDIDATES} draws of design={self.design} was stable with "
            f"{self.countries} countries of {self.variables} variables. Try another size.",
            code="no_stable_draw",
        )

    def _candidate(self, trade: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """One draw of Γ₁ and Γ₂ as (lag, equation, series), stable or not."""
        dynamics, size = DESIGNS[self.design], self.countries * self.variables
        larger, smaller = (self._by_series(each) for each in zip(*dynamics.roots, strict=True))
        larger = 1 - (1 - larger) * rng.uniform(0.7, 1.3, size)
        smaller = smaller + rng.normal(0, 0.07, size)
        transition = np.stack([np.diag(larger + smaller), np.diag(-larger * smaller)])

        from_leader = np.zeros_like(trade)
        from_leader[1:, 0] = 1
        routes = {"home": np.eye(self.countries), "partners": trade, "leader": from_leader}
        for link in dynamics.links:
            if max(link.receiver, link.source) >= self.variables:
                continue
            route = routes[link.route]
            if link.form == "gap":
                route = route - np.diag(route.sum(axis=1))
            sizes = link.size * rng.uniform(1 - SPREAD, 1 + SPREAD, (self.countries, 1))
            block = transition[:, link.receiver :: self.variables, link.source :: self.variables]
            block += np.multiply.outer([1, -1 if link.form == "change" else 0], sizes * route)

        if self.design == "sparse":
            count = max(1, size // SERIES_PER_SPARSE_LINK)
            receivers = rng.choice(size, count, replace=False)
            away = rng.integers(size - self.variables, size=count)
            sources = (self.variables * (receivers // self.variables + 1) + away) % size
            deviation = 1 / np.sqrt(1 - larger[sources] ** 2)
            sizes = rng.choice([-1, 1], count) * rng.uniform(*SPARSE_SIZE, count)
            transition[0, receivers, sources] = sizes / deviation
        return transition


def _gravity(countries: int, rng: np.random.Generator) -> np.ndarray:
    """(country, partner) shares of trade, which fall with distance and with the partner's rank."""
    x, y = rng.random((2, countries))
    flows = np.exp(-3 * np.hypot(x[:, None] - x, y[:, None] - y)) / (1 + np.arange(countries))
    flows *= 1 - np.eye(countries)
    return flows / flows.sum(axis=1, keepdims=True)


def with_hidden_cycle(
    transition: np.ndarray, covariance: np.ndarray, loading: np.ndarray, root: float
) -> tuple[np.ndarray, np.ndarray]:
    """Γ (lag, equation, series) and Σ of the long VAR that the series follow if f is not seen.

    The errors are e[t] = λ f[t] + u[t], with Var u = Ω, and f[t] = ρ f[t-1] + N(0, 1). With
    s = λ′Ω⁻¹λ, the variance P of f given the past solves P = 1 + ρ² P / (1 + s P). The
    innovations are ε[t] = e[t] - λ Σⱼ θʲ⁻¹ k′ e[t-j], for θ = ρ / (1 + s P) and k = θ P Ω⁻¹ λ.
    The sum stops where θʲ is negligible.
    """
    weighted = np.linalg.solve(covariance, loading)
    signal = loading @ weighted
    slope = signal + root**2 - 1
    unknown_part = (slope + np.sqrt(slope**2 + 4 * signal)) / (2 * signal)
    decay = root / (1 + signal * unknown_part)
    length = int(np.ceil(np.log(NEGLIGIBLE) / np.log(decay)))
    # k′e[t] as a filter of the series, convolved with θʲ⁻¹.
    gain = decay * unknown_part * weighted
    news = np.vstack([gain, -gain @ transition])
    filtered = np.apply_along_axis(np.convolve, 0, news, decay ** np.arange(length))
    long = loading[:, None] * filtered[:, None, :]
    long[: len(transition)] += transition
    return long, covariance + unknown_part * np.outer(loading, loading)
