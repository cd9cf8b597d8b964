"""The simulation design of Feldkircher, Huber, Koop and Pfarrhofer, section 4."""

from dataclasses import dataclass

import numpy as np

from pvar.common.errors import InputError
from pvar.dgp.simulate.process import Process, Simulation, Simulator, monthly_panel, triangular_form

SIGMAS = (0.01, 0.025, 0.05)  # the values of σε and of σβ in the paper's table
MOST_CANDIDATES = 20_000
# Finding the roots of an m × m companion matrix costs about m³, so big systems get fewer tries.
SEARCH_BUDGET = 4e9
MOST_STATES = 1000


@dataclass(frozen=True, kw_only=True)
class Paper(Simulator):
    """y[t] = Γ y[t-1] + ε[t], ε ~ N(0, σε² U U′), with Γ redrawn until it is stable.

    Each country's own block of Γ is [[0.8, 0.2], [0.3, 0.6]] plus N(0, σβ²) noise. Foreign
    entries are N(0, σβ²) or zero. U is unit lower triangular with N(0, σε²/10) entries.

    Attributes:
        countries, variables, periods: the panel's size; `variables` is per country.
        lags: the true lag order. Γ is shared among the lags, each getting half the one before.
        sigma_eps, sigma_beta: σε and σβ.
        sparsity: the chance that a foreign entry of Γ is zero.
    """

    countries: int = 10
    variables: int = 2
    periods: int = 500
    lags: int = 1
    sigma_eps: float = 0.05
    sigma_beta: float = 0.05
    sparsity: float = 0.6

    def __post_init__(self) -> None:
        for setting in ("countries", "variables", "lags"):
            self._require(setting, 1, whole=True)
        self._require("periods", 10, 100_000, whole=True)
        self._require("sigma_eps", 1e-6, 1)
        self._require("sigma_beta", 0, 1)
        self._require("sparsity", 0, 1)
        if self.size * self.lags > MOST_STATES:
            raise InputError(
                f"countries × variables × lags is {self.size * self.lags}, and this design stops "
                f"at {MOST_STATES}. Lower one of them, or use data=world for a big panel."
            )

    @property
    def size(self) -> int:
        """The number of series."""
        return self.countries * self.variables

    def simulate(self, seed: int = 0) -> Simulation:
        # Separate streams keep the shocks the same however many candidates a setting rejects.
        for_lags, for_links, for_noise = np.random.default_rng(seed).spawn(3)
        transition, candidates, root = self._stable_transition(for_lags)
        process = Process(list(transition), *triangular_form(self.covariance(for_links)))
        start = for_noise.normal(0, 0.1, self.size)
        names = [
            (f"C{country + 1:02d}", f"y{variable + 1}")
            for country in range(self.countries)
            for variable in range(self.variables)
        ]
        panel = monthly_panel(process.run(self.noise(for_noise), start), names)
        return Simulation(panel, process, {"candidates": candidates, "largest_root": root})

    def candidate(self, rng: np.random.Generator) -> np.ndarray:
        """One draw of Γ as (lag, equation, series), stable or not."""
        shape = (self.lags, self.size, self.size)
        own = np.kron(np.eye(self.countries), domestic_mean(self.variables))
        present = (own != 0) | (rng.random(shape) >= self.sparsity)
        shares = 0.5 ** np.arange(self.lags)[:, None, None]
        return (own + present * rng.normal(0, self.sigma_beta, shape)) * shares / shares.sum()

    def covariance(self, rng: np.random.Generator) -> np.ndarray:
        """One draw of Σ = σε² U U′."""
        entries = rng.normal(0, self.sigma_eps / np.sqrt(10), (self.size, self.size))
        loadings = np.eye(self.size) + np.tril(entries, -1)
        return self.sigma_eps**2 * loadings @ loadings.T

    def noise(self, rng: np.random.Generator) -> np.ndarray:
        """Independent (period, series) shocks of unit variance."""
        return rng.standard_normal((self.periods, self.size))

    def _stable_transition(self, rng: np.random.Generator) -> tuple[np.ndarray, int, float]:
        """The first stable candidate, how many were drawn, and its largest root."""
        tries = int(np.clip(SEARCH_BUDGET / (self.size * self.lags) ** 3, 10, MOST_CANDIDATES))
        for count in range(1, tries + 1):
            transition = self.candidate(rng)
            root = largest_root(transition)
            if root < 1:
                return transition, count, root
        raise InputError(
            f"None of {tries} draws of the coefficients was stable with {self.countries} countries "
            f"and sigma_beta={self.sigma_beta}. Lower either, or raise sparsity.",
            code="no_stable_draw",
        )


def domestic_mean(variables: int) -> np.ndarray:
    """The paper's 2 × 2 block, stretched to any size with its largest root kept near 0.96."""
    others = np.ones((variables, variables)) / max(variables - 1, 1)
    persistence = np.diag(np.linspace(0.8, 0.6, variables))
    return persistence + 0.2 * np.triu(others, 1) + 0.3 * np.tril(others, -1)


def largest_root(transition: np.ndarray) -> float:
    """The spectral radius of the companion matrix of (lag, equation, series) coefficients."""
    lags, size, _ = transition.shape
    companion = np.eye(lags * size, k=-size)
    companion[:size] = np.hstack(list(transition))
    return float(np.abs(np.linalg.eigvals(companion)).max())
