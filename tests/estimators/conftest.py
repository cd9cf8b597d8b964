import numpy as np
import pandas as pd
import pytest

import pvar
from pvar.dgp.panel import Panel
from pvar.estimators.models import Ols
from pvar.estimators.result import Posterior


@pytest.fixture(scope="session")
def twin_frame(frame):
    """`frame` with C.r, a copy of B.r in other units."""
    twin = frame.copy()
    twin["C", "r"] = 2 * frame["B", "r"] + 1
    return twin


@pytest.fixture(scope="session")
def twin_fit(twin_frame):
    with pytest.warns(UserWarning, match="Identical"):
        return Ols().fit(Panel(twin_frame))


@pytest.fixture(scope="session")
def oracle(frame):
    """The same least-squares VAR, by statsmodels."""
    return pytest.importorskip("statsmodels.tsa.api").VAR(frame.to_numpy()).fit(2)


@pytest.fixture(scope="session")
def known(frame):
    """Make a posterior on `frame` from draws of (equation, lag, series) coefficients."""

    def make(coefficients, variance=1.0, panel=None):
        shape = np.shape(coefficients)[:2]
        return Posterior.from_draws(
            panel or Panel(frame), coefficients, np.zeros(shape), np.broadcast_to(variance, shape)
        )

    return make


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


@pytest.fixture(scope="session")
def named_panel():
    """A panel from values (period, series) and labels such as "US.y", set apart by spaces."""

    def make(values, labels, start="2000-01", freq="M"):
        columns = pd.MultiIndex.from_tuples([tuple(label.split(".")) for label in labels.split()])
        dates = pd.period_range(start, periods=len(values), freq=freq)
        return pvar.Panel(pd.DataFrame(values, dates, columns))

    return make


@pytest.fixture(scope="session")
def quick_fit():
    """Short chains on one thread; by default of irga_robust."""

    def fit(panel, name="irga_robust", seed=0, **settings):
        model = pvar.estimator(name, **{"burn": 50, "draws": 100} | settings)
        return model.fit(panel, seed, workers=1)

    return fit
