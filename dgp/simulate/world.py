"""A simulated world economy of the paper's size, with known sparse links between countries."""

from dataclasses import dataclass

import numpy as np

from pvar.common.errors import InputError
from pvar.dgp.simulate.process import Matrix, Process, Simulation, Simulator, monthly_panel
from pvar.dgp.simulate.world_layout import (
    SERIES,
    SERIES_PER_COUNTRY,
    VARIABLES,
    country_name,
    reported,
)

BURN_IN = 200
MOST_VALUES = 100_000_000
LEADERS = 3  # of each variable, the first countries that report it: shocks spread from them
FOLLOWER_SHARE = 0.7  # of series, whose shock is correlated with a leader's
RECEIVER_SHARE = 0.1  # of series, which have a planted foreign lag
RECEIVER_PERSISTENCE = 0.5  # the most that leaves room for a foreign lag in a unit variance
FOREIGN_LAG = (0.35, 0.45)
FOREIGN_CORRELATION = (0.5, 0.7)
DOMESTIC_CORRELATION = 0.25
DOMESTIC_LONG_RUN = 0.3


@dataclass(frozen=True, kw_only=True)
class World(Simulator):
    """A monthly VAR(1) with the paper's 38 countries, 18 variables and coverage.

    Each series follows its own lag, and the lag and shock of an earlier variable at home. Most
    shocks are correlated with the same variable's in a leading country. A tenth of the series
    also follow the same variable's lag in another country, with a coefficient of about 0.4 both
    in the panel's units and standardised. No chain of lags returns to where it began, so the
    roots are the own-lag coefficients and the world is stable at any size.

    `Simulation.planted` lists the links under "lags" and "shocks".

    Attributes:
        series, periods: the panel's size.
        countries: by default one for every 12.8 series, as in the paper.
        links: False leaves out all links between countries and keeps everything else.
    """

    series: int = SERIES
    countries: int | None = None
    periods: int = 227
    links: bool = True

    def __post_init__(self) -> None:
        self._require("series", 2, 20_000, whole=True)
        self._require("periods", 10, min(90_000, MOST_VALUES // self.series), whole=True)
        if self.countries is not None:
            self._require("countries", -(-self.series // len(VARIABLES)), self.series, whole=True)
        if not isinstance(self.links, bool):
            raise InputError(f"The data setting links is {self.links!r}. Set it to true or false.")

    def simulate(self, seed: int = 0) -> Simulation:
        countries = self.countries or max(2, round(self.series / SERIES_PER_COUNTRY))
        country, kind = np.nonzero(reported(self.series, countries))
        for_links, for_parameters, for_noise = np.random.default_rng(seed).spawn(3)
        planted = _plant_links(kind, for_links)
        if not self.links:
            planted = {name: pairs[:0] for name, pairs in planted.items()}
        process = _process(country, kind, planted, for_parameters)
        values = process.run(for_noise.standard_normal((BURN_IN + self.periods, self.series)))
        names = [
            (country_name(int(c)), VARIABLES[k].name) for c, k in zip(country, kind, strict=True)
        ]
        notes = {"largest_root": float(process.transition[0].diagonal().max())}
        return Simulation(monthly_panel(values[BURN_IN:], names), process, notes, planted)


def _plant_links(kind: np.ndarray, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """(receiver, source) columns of the foreign lags and of the correlated shocks."""
    lags, shocks = [], []
    for variable in np.unique(kind):
        columns = np.flatnonzero(kind == variable)
        leaders = int(np.clip(len(columns) // 4, 1, LEADERS))
        others = rng.permutation(columns[leaders:])
        count = round(RECEIVER_SHARE * len(columns) + 0.25) if len(others) > 1 else 0
        # Sources are neither leaders nor receivers, which keeps each link's size plain to see.
        lags += [(receiver, rng.choice(others[count:])) for receiver in others[:count]]
        shocks += [
            (column, columns[rng.integers(min(position, leaders))])
            for position, column in enumerate(columns[1:], start=1)
            if rng.random() < FOLLOWER_SHARE
        ]
    return {
        "lags": np.array(lags, dtype=int).reshape(-1, 2),
        "shocks": np.array(shocks, dtype=int).reshape(-1, 2),
    }


def _process(
    country: np.ndarray, kind: np.ndarray, planted: dict[str, np.ndarray], rng: np.random.Generator
) -> Process:
    """Parameters that give each series about unit variance, moved to its variable's units."""
    size = len(kind)
    everyone = np.arange(size)
    typical, mean, deviation = np.array([VARIABLES[k][2:] for k in kind]).T
    own = 1 - (1 - typical) * rng.uniform(0.7, 1.1, size)
    foreign_lag = rng.uniform(*FOREIGN_LAG, size)
    correlation = rng.uniform(*FOREIGN_CORRELATION, size)

    first = np.searchsorted(country, country)
    later = np.flatnonzero(everyone > first)
    earlier = rng.integers(first[later], later)
    sign = rng.choice([-1, 1], len(later), p=[0.25, 0.75])

    receiver, source = planted["lags"].T
    own[receiver] = np.minimum(own[receiver], RECEIVER_PERSISTENCE)
    shock_variance = 1 - own**2
    both = own[receiver] * own[source]
    shock_variance[receiver] -= foreign_lag[receiver] ** 2 * (1 + both) / (1 - both)
    transition = _in_units(
        deviation,
        (everyone, everyone, own),
        (later, earlier, sign * DOMESTIC_LONG_RUN * (1 - own[later])),
        (receiver, source, foreign_lag[receiver]),
    )

    follower, leader = planted["shocks"].T
    shock_deviation = deviation * np.sqrt(shock_variance)
    contemporaneous = _in_units(
        shock_deviation,
        (later, earlier, sign * DOMESTIC_CORRELATION),
        (follower, leader, correlation[follower]),
    )
    own_share = np.ones(size)
    own_share[later] -= DOMESTIC_CORRELATION**2
    own_share[follower] -= correlation[follower] ** 2
    return Process([transition], contemporaneous, own_share * shock_deviation**2, mean)


def _in_units(deviation: np.ndarray, *entries: tuple[np.ndarray, np.ndarray, np.ndarray]) -> Matrix:
    """A sparse matrix from (rows, columns, standardised values)."""
    from scipy.sparse import csr_array

    rows, columns, values = (np.concatenate(part) for part in zip(*entries, strict=True))
    values = values * deviation[rows] / deviation[columns]
    return csr_array((values, (rows, columns)), shape=(len(deviation), len(deviation)))
