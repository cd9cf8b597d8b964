"""A small simulated panel to try pvar on. Its numbers are invented."""

import numpy as np
import pandas as pd

from pvar.dgp.panel import SIMULATED, Panel
from pvar.dgp.prepare.levels import undo
from pvar.dgp.simulate.process import Process, monthly_panel, triangular_form

COUNTRIES = ("USA", "DEU", "JPN", "GBR")
OIL = ("global", "oil")
PERIODS, BURN_IN = 288, 200
GROWTH = {"ip": "yoy", "cpi": "yoy", "eq": "pop", "oil": "pop"}
# Each variable's own lag, mean, and the standard deviation of its shock.
VARIABLES = {
    "ip": (0.85, 2.0, 1.2),
    "cpi": (0.88, 2.0, 0.25),
    "stir": (0.88, 3.0, 0.2),
    "ltir": (0.88, 4.0, 0.18),
    "eq": (0.1, 0.5, 4.0),
    "oil": (0.25, 0.4, 7.0),
}
# The effect of one variable's lag on another, as (receiver, source): at home, and from the USA.
AT_HOME = {
    ("ip", "stir"): -0.5,
    ("ip", "eq"): 0.05,
    ("cpi", "ip"): 0.02,
    ("cpi", "stir"): -0.08,
    ("stir", "cpi"): 0.08,
    ("stir", "ip"): 0.01,
    ("ltir", "stir"): 0.06,
}
FROM_USA = {("ip", "ip"): 0.1, ("stir", "stir"): 0.05, ("ltir", "ltir"): 0.07}
OIL_ON_PRICES = 0.012
# Correlations of shocks: of one variable between countries, and of two variables at home.
ACROSS = {"ip": 0.3, "cpi": 0.2, "stir": 0.2, "ltir": 0.4, "eq": 0.55}
WITHIN = {("ltir", "stir"): 0.3, ("eq", "stir"): -0.15}


def example() -> Panel:
    """A simulated monthly panel of four countries and an oil price, the same at every call.

    USA, DEU, JPN and GBR each have `ip` and `cpi` (industrial production and consumer prices, in
    percent on the year), `stir` and `ltir` (short and long interest rates, in percent) and `eq`
    (share prices, in percent on the month). `global.oil` is in percent on the month. The panel
    knows the indices behind its growth rates, so its forecasts can be had in levels.

    Example:
        pvar.estimator("irga_robust").fit(pvar.example()).forecast(12).summary()
    """
    names = [(country, variable) for country in COUNTRIES for variable in ACROSS] + [OIL]
    noise = np.random.default_rng(0).standard_normal((BURN_IN + PERIODS, len(names)))
    rates = monthly_panel(_process(names).run(noise)[BURN_IN:], names).frame
    transforms = [GROWTH.get(variable, "level") for _, variable in names]
    dates = pd.period_range(end=rates.index[-1], periods=12 + PERIODS, name="date")
    levels = np.full((len(dates), len(names)), np.nan)
    # Every index rises gently to 100 in the year before the sample.
    year_before = 100 * 1.0016 ** np.arange(-11.0, 1.0)[:, None]
    for column, transform in enumerate(transforms):
        past = year_before if transform == "yoy" else year_before[-1:]
        levels[12:, column] = undo(transform, past, rates.to_numpy()[None, :, [column]]).ravel()
        levels[:12, column] = np.nan if transform == "level" else year_before.ravel()
    indices = pd.DataFrame(levels, dates, rates.columns)
    return Panel(rates, notices=[SIMULATED], transforms=transforms, levels=indices)


def _process(names: list[tuple[str, str]]) -> Process:
    own, mean, deviation = np.array([VARIABLES[variable] for _, variable in names]).T
    lag, correlation = np.diag(own), np.eye(len(names))
    for row, (country, variable) in enumerate(names):
        for column, (partner, source) in enumerate(names):
            if partner == country:
                lag[row, column] += AT_HOME.get((variable, source), 0)
                if (variable, source) in WITHIN:
                    correlation[row, column] = correlation[column, row] = WITHIN[variable, source]
                continue
            if partner == "USA":
                lag[row, column] = FROM_USA.get((variable, source), 0)
            if source == variable:
                correlation[row, column] = ACROSS[variable]
        if variable == "cpi":
            lag[row, names.index(OIL)] = OIL_ON_PRICES
    return Process([lag], *triangular_form(correlation * np.outer(deviation, deviation)), mean)
