"""Countries whose shocks share factors, so that the true covariance is dense and has no order."""

from dataclasses import dataclass

import numpy as np

from pvar.common.errors import InputError
from pvar.dgp.simulate.process import Process, Simulation, Simulator, monthly_panel, triangular_form

BURN_IN = 200
MOST_SERIES = 3000
# Own first lags, by variable in turn: from near unit roots to near noise, as in real panels.
PERSISTENCE = (0.9, 0.3, 0.8, 0.6, 0.95, 0.2, 0.7, 0.5)
# Loadings vary among series, from 0.6 to 1.4 of their typical size.
LOADING_SPREAD = 0.4


@dataclass(frozen=True, kw_only=True)
class CommonShocks(Simulator):
    """y[t] = Γ y[t-1] + Λ f[t] + u[t], with independent factors f and own shocks u of variance 1.

    Each series follows its own lag. It loads on the world factors, on its variable's factor, on
    its region's and on its country's. A loading of 1 makes a factor as large as the own shock.

    Attributes:
        countries, variables, periods: the panel's size; `variables` is per country.
        world_factors: how many. All series move with the first; the others have loadings of
            either sign and half the size.
        world, variable, region, country: the typical loading on each kind of factor. Those on
            the variables' factors rise from half of `variable` to one and a half times it.
        regions: the number of regions. Countries are dealt to them in turn; 0 gives none.
        mixed_signs: each loading is negative with probability one half.
        degrees: Student-t factors and own shocks, with these degrees of freedom; None is normal.
        leader: the coefficient, in every other country, on the same variable's lag in C01.
        links: False leaves out all that joins countries, and keeps the rest.
    """

    countries: int = 10
    variables: int = 4
    periods: int = 227
    world_factors: int = 2
    world: float = 0.4
    variable: float = 0.7
    region: float = 0.6
    country: float = 0.4
    regions: int = 0
    mixed_signs: bool = False
    degrees: float | None = None
    leader: float = 0.0
    links: bool = True

    def __post_init__(self) -> None:
        self._require("countries", 2, MOST_SERIES, whole=True)
        self._require("variables", 1, MOST_SERIES // self.countries, whole=True)
        self._require("periods", 10, 20_000, whole=True)
        self._require("world_factors", 0, 100, whole=True)
        self._require("regions", 0, self.countries, whole=True)
        for setting in ("world", "variable", "region", "country"):
            self._require(setting, 0, 100)
        self._require("leader", -1, 1)
        if self.degrees is not None:
            self._require("degrees", 2.1)
        for setting in ("mixed_signs", "links"):
            if not isinstance(value := getattr(self, setting), bool):
                raise InputError(f"The data setting {setting} is {value!r}. Use true or false.")

    def simulate(self, seed: int = 0) -> Simulation:
        for_loadings, for_noise = np.random.default_rng(seed).spawn(2)
        country, variable = np.divmod(np.arange(self.countries * self.variables), self.variables)
        loadings = self._loadings(country, variable, for_loadings)
        impact = np.hstack([np.eye(len(country)), loadings])
        covariance = impact @ impact.T
        transition = np.diag(np.resize(PERSISTENCE, self.variables)[variable])
        followers = np.flatnonzero(country > 0)
        transition[followers, variable[followers]] = self.leader * self.links
        process = Process([transition], *triangular_form(covariance))

        errors = self._draw(for_noise, (BURN_IN + self.periods, impact.shape[1])) @ impact.T
        # Heavy tails belong to the factors. In the triangular form they would have an order.
        noise = np.linalg.solve(np.linalg.cholesky(covariance), errors.T).T
        names = [(f"C{c + 1:02d}", f"y{v + 1}") for c, v in zip(country, variable, strict=True)]
        panel = monthly_panel(process.run(noise)[BURN_IN:], names)
        return Simulation(panel, process, {"largest_root": float(transition.diagonal().max())})

    def _loadings(
        self, country: np.ndarray, variable: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """Λ, (series, factor)."""
        world = 0.5 * rng.choice([-1, 1], (len(country), self.world_factors))
        world[:, :1] = 1
        rising = np.linspace(0.5, 1.5, self.variables) if self.variables > 1 else 1
        shared = [self.world * world, self.variable * rising * np.eye(self.variables)[variable]]
        if self.regions:
            shared.append(self.region * np.eye(self.regions)[country % self.regions])
        own = self.country * np.eye(self.countries)[country]
        typical = np.hstack([self.links * np.hstack(shared), own])
        sizes = rng.uniform(1 - LOADING_SPREAD, 1 + LOADING_SPREAD, typical.shape)
        return typical * sizes * (rng.choice([-1, 1], typical.shape) if self.mixed_signs else 1)

    def _draw(self, rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
        """Independent shocks of unit variance."""
        if self.degrees is None:
            return rng.standard_normal(shape)
        return rng.standard_t(self.degrees, shape) * np.sqrt(1 - 2 / self.degrees)
