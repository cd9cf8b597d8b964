"""Compare two fits of one panel whose truth is unknown."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pvar.estimators.fitting.convergence import RHAT_LIMIT
from pvar.harness.trials import marginals
from pvar.harness.trials.fits import examine
from pvar.harness.trials.marginals import CoefficientMap

if TYPE_CHECKING:
    from pvar.dgp.panel import Panel
    from pvar.estimators.base import Estimator

HORIZONS = (1, 12)
PATHS = 1000
LARGE = 0.1  # a standardised median above this, on another country's series, counts as a link

Portrait = dict[str, Any]


def portray(panel: Panel, model: Estimator, seed: int) -> Portrait:
    """Fit, and keep the marginals, the diagnostics and the forecasts' 16, 50 and 84% points."""
    fit = examine(model, panel, seed)
    paths = fit.posterior.forecast(max(HORIZONS), seed, paths=PATHS, workers=1).paths
    chosen = paths.sel(horizon=list(HORIZONS)).to_numpy()
    return fit.summary | {
        "bands": np.quantile(chosen, [0.16, 0.5, 0.84], axis=0),
        "diagnostics": fit.posterior.diagnostics.reindex(columns=["rhat", "ess"]),
        "effort": fit.effort,
        "notices": fit.notices,
    }


def standardised_medians(fit: Portrait, panel: Panel, layout: CoefficientMap) -> np.ndarray:
    """(coefficient,), for series of unit variance. Identities between equal series are zeroed."""
    deviation = panel.frame.std().to_numpy()
    equation, _, series = np.unravel_index(layout.positions, layout.shape)
    return fit["median"] * deviation[series] / deviation[equation] * (fit["sigma"][equation] > 0)


def by_equation(
    fit: Portrait, reference: Portrait, panel: Panel, layout: CoefficientMap
) -> pd.DataFrame:
    """A row per equation: how far the fit is from the reference."""
    estimated = (reference["sigma"] > 0) & (fit["sigma"] > 0)
    columns = {"sigma_ratio": fit["sigma"] / np.where(estimated, reference["sigma"], np.nan)}

    gaps = pd.Series(marginals.distances(fit, reference)["mean_distance"])
    equation, domestic = _equation_of(layout), layout.domestic[layout.tracked]
    means = gaps[domestic].groupby(equation[domestic]).mean()
    columns["mean_distance_domestic"] = means.reindex(range(len(estimated))).to_numpy()

    low, median, high = fit["bands"]
    exact_low, exact_median, exact_high = reference["bands"]
    for row, horizon in enumerate(HORIZONS):
        width = (exact_high - exact_low)[row]
        columns[f"forecast_h{horizon}_distance"] = np.abs(median - exact_median)[row] / (width / 2)
        columns[f"band_h{horizon}_ratio"] = (high - low)[row] / width
    return pd.DataFrame(columns, panel.frame.columns)


def averages(equations: pd.DataFrame) -> pd.Series:
    """The mean of each column of `by_equation`."""
    known = {str(name): column.dropna().to_numpy() for name, column in equations.items()}
    return pd.Series({name: marginals.average(name, v) for name, v in known.items() if len(v)})


def overall(
    fit: Portrait, reference: Portrait, panel: Panel, layout: CoefficientMap
) -> dict[str, float]:
    """How far the fit is from the reference, over the whole system."""
    means = averages(by_equation(fit, reference, panel, layout))
    figures = {str(name): float(mean) for name, mean in means.items()}
    figures |= marginals.agreement(fit, reference, layout)
    # A few coefficients that the reference shrinks to almost nothing can dominate the mean gap.
    gaps = pd.Series(marginals.distances(fit, reference)["mean_distance"])
    for domestic, gap in gaps.groupby(layout.domestic[layout.tracked]).median().items():
        figures[f"typical_distance_{'domestic' if domestic else 'foreign'}"] = gap
    ours, exact = (standardised_medians(each, panel, layout) for each in (fit, reference))
    for block, members in (("domestic", layout.domestic), ("foreign", ~layout.domestic)):
        if ours[members].any() and exact[members].any():
            correlation = np.corrcoef(ours[members], exact[members])[0, 1]
            figures[f"median_correlation_{block}"] = float(correlation)
    found, wanted = (np.abs(each[layout.abroad]) > LARGE for each in (ours, exact))
    return figures | {"links": int(found.sum()), "links_shared": int((found & wanted).sum())}


def mixed_equations(first: Portrait, second: Portrait, layout: CoefficientMap) -> np.ndarray:
    """(equation,): true where each exact chain has mixed, and the two agree."""
    mixed = np.all([each["diagnostics"]["rhat"] <= RHAT_LIMIT for each in (first, second)], axis=0)
    mixed[_equation_of(layout)[marginals.rhat_between(first, second) > RHAT_LIMIT]] = False
    return mixed


def only(fit: Portrait, equations: np.ndarray, layout: CoefficientMap) -> Portrait:
    """A fit in which only the `equations` (equation,) marked true count as estimated."""
    return fit | {
        "sigma": fit["sigma"] * equations,
        "deviation": fit["deviation"] * equations[_equation_of(layout)],
        "bands": np.where(equations, fit["bands"], np.nan),
    }


def _equation_of(layout: CoefficientMap) -> np.ndarray:
    """(tracked coefficient,)."""
    return layout.positions[layout.tracked] // np.prod(layout.shape[1:])


def mixing(first: Portrait, second: Portrait, layout: CoefficientMap) -> pd.DataFrame:
    """Percentiles of the reference's R-hat and effective draws, within and between its chains."""
    between, domestic = marginals.rhat_between(first, second), layout.domestic[layout.tracked]
    values = {
        "R-hat within a chain, by equation": first["diagnostics"]["rhat"],
        "R-hat between chains, domestic coefficients": pd.Series(between[domestic]),
        "R-hat between chains, foreign coefficients": pd.Series(between[~domestic]),
        "effective draws, by equation": first["diagnostics"]["ess"],
    }
    points = {"least": 0, "5%": 0.05, "median": 0.5, "95%": 0.95, "most": 1}
    table = pd.DataFrame(
        [each.quantile(list(points.values())).to_numpy() for each in values.values()],
        pd.Index(list(values), name="measure"),
        list(points),
    )
    table[f"share above {RHAT_LIMIT}"] = [
        (each.dropna() > RHAT_LIMIT).mean() if name.startswith("R-hat") else np.nan
        for name, each in values.items()
    ]
    return table


def scatter(
    fit: Portrait, reference: Portrait, panel: Panel, layout: CoefficientMap
) -> dict[str, Any]:
    """(2, point) standardised medians, exact then approximate, leaving out the mass at zero."""
    both = np.stack([standardised_medians(each, panel, layout) for each in (reference, fit)])
    visible = np.abs(both).max(axis=0) > LARGE / 10
    sigma = np.stack([reference["sigma"], fit["sigma"]]) / panel.frame.std().to_numpy()
    return {
        "domestic medians": both[:, visible & layout.domestic].astype(np.float32),
        "foreign medians": both[:, visible & ~layout.domestic].astype(np.float32),
        "error deviations": sigma[:, reference["sigma"] > 0],
    }
