"""Which countries the simulated world has, and which variables each of them reports."""

from typing import NamedTuple

import numpy as np


class Variable(NamedTuple):
    """`coverage` counts the paper's series of this kind. The other numbers are invented."""

    name: str
    coverage: int
    persistence: float
    mean: float
    deviation: float


VARIABLES = (
    Variable("ip", 31, 0.85, 2.0, 5.0),
    Variable("gap", 35, 0.96, 100.0, 1.5),
    Variable("unemp", 29, 0.97, 8.0, 2.0),
    Variable("exports", 38, 0.80, 6.0, 12.0),
    Variable("imports", 38, 0.80, 6.0, 12.0),
    Variable("cpi", 35, 0.93, 2.5, 1.5),
    Variable("ppi", 23, 0.92, 2.0, 4.0),
    Variable("wages", 15, 0.20, 0.3, 0.6),
    Variable("overnight", 26, 0.96, 3.5, 1.5),
    Variable("stir", 25, 0.96, 3.8, 1.5),
    Variable("ltir", 30, 0.95, 4.5, 1.4),
    Variable("eq", 38, 0.25, 0.5, 4.5),
    Variable("money", 11, 0.30, 0.6, 0.7),
    Variable("cli", 35, 0.95, 100.0, 1.5),
    Variable("bci", 30, 0.90, 0.0, 9.0),
    Variable("cci", 25, 0.90, -8.0, 9.0),
    Variable("cars", 11, 0.10, 0.2, 7.0),
    Variable("permits", 12, 0.10, 0.3, 9.0),
)
TARGETS = ("cpi", "ip", "eq", "ltir")
# The paper's countries. The largest economies come first, because shocks spread from those.
COUNTRIES = (
    *("USA", "DEU", "CHN", "JPN", "GBR", "FRA", "AUS", "AUT", "BEL", "BRA", "CAN", "CHE", "CZE"),
    *("DNK", "ESP", "EST", "FIN", "GRC", "HUN", "IDN", "IRL", "ISR", "ITA", "KOR", "LTU", "LVA"),
    *("MEX", "NLD", "NOR", "NZL", "POL", "PRT", "RUS", "SVK", "SVN", "SWE", "TUR", "ZAF"),
)
SERIES = sum(variable.coverage for variable in VARIABLES)
SERIES_PER_COUNTRY = SERIES / len(COUNTRIES)


def country_name(position: int) -> str:
    """The paper's countries by ISO code, then numbered ones."""
    return COUNTRIES[position] if position < len(COUNTRIES) else f"C{position + 1:03d}"


def reported(series: int, countries: int) -> np.ndarray:
    """A (country, variable) mask with `series` entries, in the paper's proportions.

    A world with few series per country keeps fewer variables, the forecast targets first, so that
    its countries still have some in common. Every country has share prices.
    """
    coverage = np.array([variable.coverage for variable in VARIABLES])
    is_target = np.array([variable.name in TARGETS for variable in VARIABLES])
    count = int(np.ceil(len(VARIABLES) * series / countries / SERIES_PER_COUNTRY))
    kept = np.lexsort((-coverage, ~is_target))[:count]

    # Sainte-Laguë apportionment: a variable's j-th series is added in order of (j + ½)/coverage.
    turn = np.full((countries, len(VARIABLES)), np.inf)
    turn[:, kept] = (np.arange(countries)[:, None] + 0.5) / coverage[kept]
    turn[:, [variable.name for variable in VARIABLES].index("eq")] = 0
    mask = np.zeros(turn.shape, dtype=bool)
    mask.flat[np.argsort(turn, axis=None, kind="stable")[:series]] = True

    # A fixed stream, so that a series' name means the same under every seed.
    mask[1:] = np.random.default_rng(0).permuted(mask[1:], axis=0)
    return mask
