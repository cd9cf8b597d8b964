import numpy as np
import pandas as pd
import pytest

import pvar


@pytest.fixture(scope="session")
def make_panel():
    """A monthly panel from values (period, series), with `sizes` variables in each country."""

    def make(values, sizes):
        names = [(f"c{c}", f"v{v}") for c, size in enumerate(sizes) for v in range(size)]
        dates = pd.period_range("1900-01", periods=len(values), freq="M")
        return pvar.Panel(pd.DataFrame(values, dates, pd.MultiIndex.from_tuples(names)))

    return make


@pytest.fixture(scope="session")
def run_var():
    """Values of yₜ = transition yₜ₋₁ + impact εₜ, after a burn-in."""

    def run(transition, impact, periods, seed=0):
        values = np.random.default_rng(seed).normal(size=(periods + 100, len(impact))) @ impact.T
        for t in range(1, len(values)):
            values[t] += transition @ values[t - 1]
        return values[100:]

    return run
