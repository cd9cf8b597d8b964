"""What the first release was asked to store. It uses only that release's public names.

The archives beside this file come from these recipes, and the tests run them with today's code.
"""

import warnings

import numpy as np
import pandas as pd

import pvar

SHORT = {"lags": 2, "burn": 20, "draws": 12}
GDP = pd.Series({"USA": 20.0, "DEU": 4.0, "JPN": 5.0})
# name: (estimator, settings, panel)
POSTERIORS = {
    "irga_vamp": ("irga_vamp", {}, "balanced"),
    "irga_vb": ("irga_vb", {"country_order": ["JPN"], "important": ["USA.stir"]}, "balanced"),
    "irga_robust": ("irga_robust", {}, "balanced"),
    "mcmc": ("mcmc", {"prior": "normal_gamma"}, "balanced"),
    "bvar": ("bvar", {"volatility": True}, "balanced"),
    "favar": ("favar", {"factors": 2, "heavy_tails": True}, "balanced"),
    "gvar": ("gvar", {"weights": GDP}, "balanced"),
    "ols": ("ols", {}, "weekly"),
    "irga_vamp_wide": ("irga_vamp", {}, "wide"),
    "irga_robust_wide": ("irga_robust", {}, "wide"),
    "irga_vamp_tied": ("irga_vamp", {}, "tied"),
    "irga_vamp_wide_tied": ("irga_vamp", {}, "wide tied"),
    "irga_robust_tied": ("irga_robust", {"country_order": ["JPN"]}, "tied"),
    "gvar_tied": ("gvar", {}, "tied"),
}


def invented_frame(countries=("USA", "DEU", "JPN"), periods=72):
    """Monthly series that share a shock and follow their neighbours, in unequal units."""
    columns = pd.MultiIndex.from_product([countries, ["cpi", "stir"]])
    count, rng = len(columns), np.random.default_rng(7)
    values = rng.normal(size=(periods, count)) + 0.6 * rng.normal(size=(periods, 1))
    for period in range(1, periods):
        values[period] += 0.5 * values[period - 1] + 0.2 * np.roll(values[period - 1], 2)
    values = values * np.linspace(0.5, 3, count) + np.arange(count)
    return pd.DataFrame(
        values.round(3), pd.period_range("2001-01", periods=periods, freq="M"), columns
    )


def write_panel(path):
    frame = invented_frame()
    frame.set_axis(frame.columns.map(".".join), axis=1).to_csv(path, index_label="date")


def invented_panel(kind):
    frame = invented_frame()
    if kind == "weekly":
        frame.index = pd.date_range("2001-01-05", periods=len(frame), freq="7D")
    if "wide" in kind:  # more regressors than periods
        frame = invented_frame(("USA", "DEU", "JPN", "FRA", "GBR", "CAN"), 30)
    if "tied" in kind:  # with a ragged end and a gap too
        frame["JPN", "stir"] = frame["DEU", "stir"]
        frame.iloc[-2:, 0] = frame.iloc[-1:, 4] = frame.iloc[20, 1] = np.nan
    with warnings.catch_warnings(action="ignore", category=pvar.PvarWarning):
        return pvar.read_panel(frame)


def contents(posterior):
    """What a posterior says of itself, as values that JSON can hold."""
    panel = posterior.panel
    return {
        "estimator": posterior.estimator,
        "seed": posterior.seed,
        "lags": posterior.lags,
        "draws": posterior.draws,
        "settings": posterior.settings,
        "timings": posterior.timings,
        "notices": list(posterior.notices),
        "diagnostics": {name: column.to_csv() for name, column in posterior.diagnostics.items()},
        "frequency": panel.frequency,
        "panel notices": list(panel.notices),
        "frame": panel.frame.to_csv(),
        "edge": panel.edge.to_csv(),
        "filled": panel.filled.to_csv(),
    }


def numbers(posterior):
    """Everything that can be computed from a posterior, with fixed seeds."""
    options = {"seed": 3, "workers": 1}
    conditions = [
        {"series": "USA.stir", "from": 3, "to": 4, "offset": 1},
        {"series": "DEU.cpi", "from": 3, "to": 3, "value": 2.5},
    ]
    scenario = posterior.scenario(conditions, 4, **options)
    chunk = next(iter(posterior.sample(4, seed=3)))
    found = {
        "coefficients": posterior.coefficients(),
        "reduced coefficients": posterior.coefficients("reduced"),
        "covariance": posterior.covariance(),
        "domestic": posterior.domestic(),
        "link strength": posterior.link_strength(),
        "roots": posterior.roots(2, seed=3),
        "sampled coefficients": chunk["coefficients"],
        "sampled intercept": chunk["intercept"],
        "sampled variance": chunk["variance"],
        "forecast": posterior.forecast(4, **options).paths,
        "forecast without the edge": posterior.forecast(2, edge=False, paths=20, **options).paths,
        "scenario": scenario.forecast.paths,
        "scenario baseline": scenario.baseline.paths,
    }
    shocks = {"USA.stir": 0.25, "DEU.cpi": None}
    for method, order in (("generalized", None), ("cholesky", None), ("cholesky", ["DEU"])):
        name, choice = f"{method}{' reordered' * bool(order)}", {"order": order, "draws": 4}
        responses = posterior.responses(shocks, 3, method, **choice, **options)
        spillovers = posterior.spillovers(4, method, **choice, **options)
        found[f"{name} responses"] = responses.paths
        found[f"{name} spillover table"] = spillovers.table
        found[f"{name} spillover indices"] = spillovers.indices
    return {name: np.asarray(values, np.float32) for name, values in found.items()}
