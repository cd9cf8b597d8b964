"""A user's program, written against release 0.2. It calls what that release added to the first.

It runs unchanged on that release. Do not adapt it to later code: adapt the code.
"""

import numpy as np
from matplotlib.figure import Figure

import pvar

from ..v0_1.program import Pair, Truth

SIGNS = {"policy": {"USA.stir": "+", "USA.cpi": ("-", 0, 1)}}
HIGHER = [{"series": "USA.stir", "from": 1, "to": 2, "offset": 0.5}]


def axes():
    return Figure().subplots()


def use_own_classes():
    model = Truth(seasonal=False, trend=False, dummies=None, exogenous=None)
    assert not (model.seasonal or model.trend or model.dummies or model.exogenous)
    simulation = Pair().simulate(seed=1)
    assert 0 < simulation.spillover_index(horizon=4) < 100
    steps = list(simulation.process.responses(shocks=np.array([0]), horizon=1))
    np.testing.assert_allclose(np.squeeze(steps), [[1, 0.5], [0.5, 0.5]])
    true = simulation.responses(shocks=["USA.gdp"], horizon=1)
    np.testing.assert_allclose(true[0], np.squeeze(steps))


def use_panels():
    whole = pvar.example()
    chosen = [whole.locate((c, v), setting="mine") for c in ("USA", "DEU") for v in ("cpi", "stir")]
    part = whole.select(columns=chosen).window("2010-12")
    panel = pvar.Panel(frame=part.frame, transforms=part.transforms, levels=part.levels)
    assert list(panel.table()) == ["USA.cpi", "USA.stir", "DEU.cpi", "DEU.stir"]
    assert isinstance(panel.plot(series="USA.cpi", ax=axes()), Figure)
    return panel


def use_lags(panel):
    forecasts = pvar.choose_lags(
        panel=panel,
        candidates=[1, 2],
        by="forecasts",
        estimator="ar",
        origins=2,
        horizons=[1],
        targets=["cpi"],
        seed=1,
        workers=1,
        run=None,
    )
    criteria = pvar.choose_lags(panel, 3, "aic")
    assert criteria["chosen"].idxmax() == criteria["aic"].idxmin()
    return {"lags by forecasts": forecasts, "lags by criteria": criteria}


def use_results(posterior):
    data = posterior.panel.frame.iloc[posterior.lags :]
    np.testing.assert_allclose(posterior.fitted() + posterior.residuals(), data, atol=1e-4)
    forecast, scenario = posterior.forecast(2), posterior.scenario(HIGHER, 2)
    responses = posterior.responses({"USA.stir": 0.25}, 2)
    assert forecast.panel.labels == responses.panel.labels == posterior.panel.labels
    spillovers = posterior.spillovers(8, bands=[4], draws=4)
    parts = sum(band.table for band in spillovers.by_frequency.values())
    np.testing.assert_allclose(parts, spillovers.table, atol=1e-3)
    figures = [
        forecast.plot(series="USA.cpi", ax=axes()),
        scenario.plot(series="USA.cpi", ax=axes()),
        responses.plot(series="USA.cpi", shock="USA.stir", ax=axes()),
        spillovers.plot(series="cpi", kind="network", ax=axes()),
    ]
    assert all(isinstance(figure, Figure) for figure in figures)
    assert sum(len(chunk["intercept"]) for chunk in posterior.sample(3, workers=1)) == 3
    draws = posterior.to_arviz(series="USA.cpi", draws=4, seed=1)
    return {
        "fit summary": posterior.summary(),
        "equation summary": posterior.summary(series="USA.cpi", draws=4),
        "arviz": draws["posterior"]["coefficients"],
        "forecast table": forecast.table(quantiles=[0.1, 0.9]),
        "forecast table in levels": forecast.levels().table(),
        "scenario table": scenario.table(),
        "scenario in levels": scenario.levels().summary(),
        "responses table": responses.table(quantiles=[0.1, 0.9]),
        "series_table": spillovers.series_table,
        "net_pairwise": spillovers.net_pairwise,
    }


def use_shocks(posterior):
    signed = posterior.identify(
        restrictions=None,
        signs=SIGNS,
        through=1,
        narrative={"policy": {"2008-10": "-"}},
        space=["USA"],
        draws=8,
        seed=1,
        workers=1,
    )
    assert (signed.names, signed.draws) == (["policy"], 8) and 0 < signed.acceptance_rate <= 1
    assert signed.method and signed.assumptions and isinstance(signed.notices, tuple)
    responses = signed.responses(
        horizon=2, shocks="policy", series="USA", size=0.25, cumulative=True
    )
    np.testing.assert_allclose(responses.paths.sel(series="USA.stir", horizon=0), 0.25, 1e-4)
    assert isinstance(signed.plot(series="USA.cpi", kind="history", shocks=None, ax=axes()), Figure)

    errors = posterior.residuals()["USA", "stir"]
    surprises = errors + np.random.default_rng(0).normal(0, errors.std() / 2, len(errors))
    proxy = posterior.identify(
        instrument=surprises.to_frame("news"), series="USA.stir", column="news", draws=8
    )
    assert proxy.first_stage.f > 10
    scenario = proxy.scenario(
        conditions=HIGHER, horizon=2, seed=1, shocks="USA.stir", edge=False, paths=8
    )
    recursive = posterior.identify(order=["DEU"], draws=4)
    shares = recursive.variance_shares(horizon=2, shocks=None, series="USA.cpi", group="country")
    np.testing.assert_allclose(shares.sum("shock"), 100, 1e-4)
    history = recursive.history(series="USA.cpi", shocks=None, group="country", start="2010-01")
    data = posterior.panel.table().loc["2010", "USA.cpi"]
    np.testing.assert_allclose(history.sum("component").squeeze(), data, atol=1e-3)
    return {
        "shock summary": signed.summary(),
        "shocks": signed.shocks(shocks="policy"),
        "structural responses": responses.paths,
        "structural scenario": scenario.table(),
        "variance shares": shares,
        "history": history,
    }


def run(path):
    """The columns of each table that the program gets, and the dimensions of each array."""
    use_own_classes()
    panel = use_panels()
    pvar.estimator("irga_robust", lags=1, burn=10, draws=20).fit(panel, workers=1).save(path)
    posterior = pvar.load(path)
    found = use_lags(panel) | use_results(posterior) | use_shocks(posterior)
    return {
        name: [str(label) for label in (got.columns if hasattr(got, "columns") else got.dims)]
        for name, got in found.items()
    }
