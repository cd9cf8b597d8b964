from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

import pvar

VARIABLES = ("rate", "prices", "output", "shares")


@dataclass
class Economy:
    """yₜ = lag yₜ₋₁ + impact × shocks. Shock 0 is the first country's policy shock."""

    lag: np.ndarray
    impact: np.ndarray
    shocks: np.ndarray
    panel: pvar.Panel

    def responses(self, horizon):
        paths = [self.impact[:, 0]]
        for _ in range(horizon):
            paths.append(self.lag @ paths[-1])
        return np.array(paths)

    def instrument(self, noise=1.0, seed=0):
        errors = np.random.default_rng([seed, 1]).normal(size=len(self.shocks))
        return pd.Series(self.shocks[:, 0] + noise * errors, self.panel.frame.index)


def simulate(countries=3, periods=300, seed=0):
    """Countries C0, C1, ... of four series. C0's shocks reach all, and the others stay at home."""
    fixed, count = np.random.default_rng(0), 4 * countries
    home = [[1, 0.3, 0.4, 0], [-0.5, 1, 0.3, 0], [-0.6, -0.4, 1, 0.2], [-0.4, 0, 0.3, 1]]
    impact = np.kron(np.eye(countries), home)
    impact[4:, :4] = fixed.uniform(-0.5, 0.5, (count - 4, 4))
    lag = np.kron(np.eye(countries), 0.5 * np.eye(4) - 0.1 * np.eye(4, k=-1))
    shocks = np.random.default_rng([seed, 0]).normal(size=(periods, count))
    values = shocks @ impact.T
    for now in range(1, periods):
        values[now] += lag @ values[now - 1]
    names = pd.MultiIndex.from_product([[f"C{n}" for n in range(countries)], VARIABLES])
    dates = pd.period_range(end="2019-12", periods=periods, freq="M")
    return Economy(lag, impact, shocks, pvar.Panel(pd.DataFrame(values + 3, dates, names)))


@pytest.fixture(scope="session")
def economies():
    return simulate


@pytest.fixture(scope="session")
def economy():
    return simulate()


@pytest.fixture(scope="session")
def fit(economy):
    return pvar.estimator("ols", lags=1).fit(economy.panel, workers=1)


@pytest.fixture(scope="session")
def policy():
    return {"policy": {"C0.rate": "+", "C0.prices": "-", "C0.output": "-"}}
