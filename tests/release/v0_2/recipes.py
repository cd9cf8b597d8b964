"""What release 0.2 was asked to store. It uses only that release's public names.

The archives beside this file come from these recipes, and the tests run them with today's code.
"""

import warnings

import numpy as np
import pandas as pd

import pvar

from ..v0_1 import recipes as first

SHORT = first.SHORT
DUMMIES = ["2003-03..2003-06", "2005-10"]
TERMS = {"seasonal": True, "trend": True, "dummies": DUMMIES, "exogenous": ["global.oil"]}
LINKS = {"weights": first.GDP, "dominant": ["USA"], "max_root": None}
# name: (estimator, settings, panel)
POSTERIORS = {
    "irga_vamp": ("irga_vamp", TERMS, "oil"),
    "irga_vamp_wide": ("irga_vamp", {}, "wide tied"),
    "irga_vamp_large": ("irga_vamp", {"lags": 1}, "large"),
    "irga_vb": ("irga_vb", {"important": ["USA.stir"], "innovations": True}, "balanced"),
    "mcmc": ("mcmc", {"prior": "ssvs", "covariance": "factor"}, "balanced"),
    "bvar": ("bvar", {"volatility": True, "base_effects": True, "pooling": True}, "filtered"),
    "favar": ("favar", {"factors": 2, "heavy_tails": True}, "tied"),
    "gvar": ("gvar", LINKS, "oil"),
    "ols": ("ols", TERMS, "oil"),
    "ar": ("ar", {"moving_average": 12, "resample": 24}, "filtered"),
    "random_walk": ("random_walk", {"drift": True}, "weekly"),
    "ets": ("ets", {}, "quarterly"),
    "irga_robust": ("irga_robust", {}, "quarterly"),
    "irga_robust_filtered": ("irga_robust", {"dummies": DUMMIES}, "filtered"),
    "irga_robust_terms": ("irga_robust", TERMS, "oil"),
    "irga_robust_tied": ("irga_robust", {"country_order": ["JPN"]}, "identities"),
    "irga_robust_triangular": ("irga_robust", {"covariance": "triangular"}, "wide"),
    "irga_robust_large": ("irga_robust", {"lags": 1}, "large"),
}
# So many series share parameter draws among paths, and compute in single precision.
LARGE = 104

contents = first.contents


def filtered_frame():
    """Levels whose growth has base effects, a drifting mean, a drifting season and a crisis."""
    frame, rng = first.invented_frame(periods=156), np.random.default_rng(11)
    shocks = rng.standard_t(5, size=(156, 4))
    shocks[88:100] *= 4
    for place, country in enumerate(("USA", "DEU")):
        frame[country, "cpi"] = 100 * np.exp(np.cumsum(0.2 + 0.3 * shocks[:, place]) / 100)
    steps, noise = np.random.default_rng(1).normal(size=(2, 156))
    frame["JPN", "cpi"] = np.cumsum(0.45 * steps) + noise
    pattern = np.cumsum(rng.normal(size=(13, 12)), axis=0).ravel()
    frame["JPN", "stir"] = pattern + 0.3 * shocks[:, 3]
    frame.iloc[-1, 1] = np.nan
    return frame.round(3)


def invented_panel(kind):
    frame, transform = first.invented_frame(), None
    if kind == "filtered":
        frame, transform = filtered_frame(), {"USA.cpi": "yoy", "DEU.cpi": "yoy"}
    elif kind == "oil":
        steps = np.random.default_rng(5).normal(size=72) + 0.5 * (frame["USA", "cpi"] > 0)
        frame["global", "oil"] = (50 * np.exp(np.cumsum(steps) / 50)).round(2)
        transform = {"oil": "log_diff", "DEU.stir": "diff"}
    elif kind == "quarterly":
        frame.index = pd.period_range("2001Q1", periods=72, freq="Q")
        frame["USA", "cpi"] = (100 * np.exp(frame["USA", "cpi"].cumsum() / 100)).round(3)
        transform = {"USA.cpi": "pop"}
    elif kind == "identities":  # a total, a copy in other units, and a ragged end
        frame["ALL", "cpi"] = frame.xs("cpi", axis=1, level=1) @ np.array([0.5, 0.3, 0.2])
        frame["JPN", "stir"] = 2 * frame["DEU", "stir"] + 1
        frame.iloc[-1, 1] = np.nan
    elif kind == "large":
        others = [f"C{number}" for number in range(3, LARGE // 2)]
        frame = first.invented_frame(("USA", "DEU", "JPN", *others), 40).round(2)
    else:
        return first.invented_panel(kind)
    with warnings.catch_warnings(action="ignore", category=pvar.PvarWarning):
        return pvar.read_panel(frame, transform=transform)


def numbers(posterior):
    """What can be computed from a posterior, with fixed seeds. A large one gives only a part."""
    options = {"seed": 3, "workers": 1}
    conditions = [{"series": "USA.stir", "from": 2, "to": 3, "offset": 1}]
    if len(posterior.panel.labels) == LARGE:
        found = {
            "forecast": posterior.forecast(2, paths=240, **options).paths[::20],
            "scenario": posterior.scenario(conditions, 3, **options).forecast.paths,
            "responses": posterior.responses("USA.stir", 2, draws=4, **options).paths,
        }
        return {name: np.asarray(values[..., ::8], np.float32) for name, values in found.items()}
    recursive = posterior.identify(order=["DEU"], draws=4, **options)
    found = {
        # The filters reach back a year.
        "long forecast": posterior.forecast(14, paths=4, **options).paths,
        "long responses": posterior.responses("USA.cpi", 14, draws=2, **options).paths,
        "residuals": posterior.residuals().tail(16),
        "recursive responses": recursive.responses(3, shocks="DEU.cpi").paths,
        "recursive variance shares": recursive.variance_shares(2, series="USA.cpi"),
    }
    if set(posterior.panel.transforms) - {"level"}:
        found["forecast in levels"] = posterior.forecast(14, paths=4, **options).levels().paths
    found = {name: np.asarray(values, np.float32) for name, values in found.items()}
    return first.numbers(posterior) | found
