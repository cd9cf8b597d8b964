"""A user's program, written against release 0.1. It calls every public name with every argument.

It runs unchanged on that release. Do not adapt it to later code: adapt the code.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

import pvar


@dataclass(frozen=True, kw_only=True)
class Pair(pvar.Simulator):
    def simulate(self, seed=0):
        process = pvar.Process(
            transition=[np.array([[0.5, 0.0], [0.3, 0.4]])],
            contemporaneous=np.array([[0.0, 0.0], [0.5, 0.0]]),
            variance=np.array([1.0, 4.0]),
            mean=2.0,
        )
        values = process.run(noise=np.random.default_rng(seed).normal(size=(60, 2)), start=0.0)
        dates = pd.period_range("2001Q1", periods=60, freq="Q")
        panel = pvar.Panel(pd.DataFrame(values, dates, ["USA.gdp", "DEU.gdp"]))
        return pvar.Simulation(panel=panel, process=process, notes={"tries": 1}, planted={})


@dataclass(frozen=True, kw_only=True)
class Truth(pvar.Estimator):
    name = "truth"

    def fit(self, panel, seed=0, *, workers=None, progress=None):
        truth = Pair().simulate(seed=seed)
        return pvar.Posterior.from_draws(
            panel=panel,
            coefficients=truth.coefficients[None],
            intercept=np.zeros((1, 2)),
            variance=truth.variance[None],
            estimator=self.name,
            settings=self.settings(),
            seed=seed,
        )


def use_own_classes():
    simulation = Pair().simulate(seed=1)
    process = simulation.process
    assert (simulation.notes, simulation.planted, process.mean) == ({"tries": 1}, {}, 2.0)
    np.testing.assert_allclose(process.covariance(), [[1, 0.5], [0.5, 4.25]])
    np.testing.assert_allclose(process.reduced(), process.transition)
    np.testing.assert_allclose(process.structural()[:, 0], process.contemporaneous)
    np.testing.assert_allclose(process.reordered(order=np.array([1, 0])).variance[0], 4.25)
    model = Truth(lags=1, burn=0, draws=1, country_order=None)
    assert (model.lags, model.burn, model.draws, model.country_order) == (1, 0, 1, None)
    posterior = model.fit(Pair().load(seed=1))
    np.testing.assert_allclose(posterior.covariance(), process.covariance(), rtol=1e-5)


def use_panels():
    frame = Pair().load().frame
    edge = frame.iloc[-1:].copy()
    edge.iloc[0, 0] = np.nan
    panel = pvar.Panel(frame=frame.iloc[:-1], edge=edge, filled=None, notices=["invented"])
    assert (panel.countries, panel.variables) == (["USA", "DEU"], ["gdp"])
    assert (panel.frequency, panel.notices) == ("quarterly", ("invented",))
    assert (len(panel.edge), panel.filled.to_numpy().sum()) == (1, 0)
    assert panel.labels[panel.locate(series="DEU.gdp")] == "DEU.gdp"
    assert [str(date) for date in panel.future_dates(horizon=2)] == ["2015Q4", "2016Q1"]
    assert len(panel.window(end="2010Q4", length=8).frame) == 8
    assert pvar.read_panel(path=frame).digest() == pvar.Panel(frame).digest() != panel.digest()
    assert issubclass(pvar.PvarWarning, Warning)
    assert issubclass(pvar.InputError, ValueError)


def use_a_fit(path):
    prior = pvar.prior(name="normal_gamma", shape=0.2)
    model = pvar.estimator(name="irga_vamp", lags=1, burn=10, draws=20, prior=prior)
    steps = []
    fit = model.fit(panel=Pair().load(), seed=4, workers=1, progress=lambda *s: steps.append(s))
    assert steps[-1] == (2, 2)
    fit.save(path=path)
    posterior = pvar.load(path=path)
    assert (posterior.estimator, posterior.seed, posterior.lags) == ("irga_vamp", 4, 1)
    assert (posterior.draws, posterior.settings["burn"]) == (20, 10)
    assert (posterior.notices, posterior.timings) == (fit.notices, fit.timings)
    assert posterior.panel.digest() == Pair().load().digest()

    common = {"seed": 1, "workers": 1}
    forecast = posterior.forecast(
        horizon=3, seed=1, conditions={"USA.gdp": [2.5]}, edge=True, paths=8, workers=1
    )
    assert (forecast.paths.sel(series="USA.gdp", horizon=1) == 2.5).all()
    scenario = posterior.scenario(
        conditions={"USA.gdp": [2.5]}, horizon=3, seed=1, edge=True, paths=8, workers=1
    )
    assert scenario.forecast.paths.equals(forecast.paths)
    responses = posterior.responses(
        shocks={"DEU.gdp": 0.25},
        horizon=2,
        method="cholesky",
        order=["DEU"],
        cumulative=True,
        draws=4,
        seed=1,
        workers=1,
    )
    np.testing.assert_allclose(responses.paths.sel(series="DEU.gdp", horizon=0), 0.25)
    spillovers = posterior.spillovers(
        horizon=3, method="cholesky", order=["DEU"], draws=4, seed=1, workers=1
    )
    assert responses.method == "cholesky"
    assert forecast.notices == scenario.notices == ()
    # The release said nothing of the order of the countries, though its results depended on it.
    assert all("order" in notice for notice in responses.notices + spillovers.notices)
    assert (spillovers.horizon, spillovers.method, spillovers.explosive) == (3, "cholesky", 0)
    assert spillovers.band[0] <= spillovers.total == np.median(spillovers.totals)
    assert sorted(posterior.spillovers([2, 3], draws=2, **common)) == [2, 3]
    assert posterior.roots(count=2, seed=1).shape == (2,)
    chunk = next(iter(posterior.sample(count=2, seed=1)))
    return {
        "diagnostics": posterior.diagnostics,
        "coefficients": posterior.coefficients(form="reduced"),
        "domestic": posterior.domestic(),
        "link_strength": posterior.link_strength(),
        "sample": chunk["coefficients"],
        "forecast": forecast.summary(quantiles=[0.1, 0.9]),
        "forecast paths": scenario.baseline.paths,
        "scenario": scenario.summary(),
        "conditions": scenario.conditions,
        "responses": responses.summary(quantiles=[0.16, 0.84]),
        "forecast by default": forecast.summary(),
        "responses by default": responses.summary(),
        "responses paths": responses.paths,
        "table": spillovers.table,
        "country_table": spillovers.country_table,
        "indices": spillovers.indices,
        "by_variable": spillovers.by_variable,
        "by_country": spillovers.by_country,
        "directional": spillovers.directional,
    }


def run(path):
    """The columns of each table that the program gets, and the dimensions of each array."""
    use_own_classes()
    use_panels()
    return {
        name: [str(label) for label in (got.columns if hasattr(got, "columns") else got.dims)]
        for name, got in use_a_fit(path).items()
    }
