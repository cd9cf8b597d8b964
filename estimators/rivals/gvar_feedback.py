"""How a country's own shocks come back to it, within the period, in its foreign averages.

With y = Wy + lags + ε, the averages x = Ly contain L(I − W)⁻¹ε. A regression on x takes that echo
for a foreign effect. With common shocks it then finds coefficients near one, and I − W is nearly
singular. The system's likelihood has the factor |I − W|ᵀ, which guards against this. Its maximum is
where each country's regression on x less its own echo gives W back.
"""

from dataclasses import dataclass

import numpy as np

from pvar.estimators.numerics.spectrum import spectral_radii

# Limits on W's largest eigenvalue: among the series of one variable, and among all.
MOST_FEEDBACK, MOST_JOINT_FEEDBACK = 0.6, 0.8
# The share of a series' news that its average explains, on average over the countries.
MOST_EXPLAINED = 0.3
# Squared correlations of independent shocks average 1/T.
_BEYOND_CHANCE = 2.0
_MOST_STEPS, _SETTLED = 15, 1e-3


@dataclass(frozen=True)
class Innovations:
    """What a country's lagged regressors leave unexplained.

    Attributes:
        equations: (equation,), its series.
        own: (equation, T), of those.
        weights: (average, series), L.
        foreign: (average, T), of its current averages.
    """

    equations: np.ndarray
    own: np.ndarray
    weights: np.ndarray
    foreign: np.ndarray

    def among(
        self, averages: np.ndarray, equations: np.ndarray | slice = slice(None)
    ) -> "Innovations":
        """With only some of the averages and equations."""
        own = self.equations[equations], self.own[equations]
        return Innovations(*own, self.weights[averages], self.foreign[averages])


def unexplained(news: np.ndarray, lagged: np.ndarray) -> np.ndarray:
    """(row, T): the residuals of a ridge regression of news (row, T) on lagged (regressor, T)."""
    lagged = lagged - lagged.mean(axis=1, keepdims=True)
    gram = lagged @ lagged.T + len(lagged) * np.eye(len(lagged))
    return news - np.linalg.solve(gram, lagged @ news.T).T @ lagged


@dataclass(frozen=True)
class Feedback:
    """The simultaneous part of a GVAR, estimated as if shocks were national.

    Attributes:
        strength: the largest modulus among the eigenvalues of W.
        echoes: for each country, (average, T).
        shocks: (equation, T), ε of all countries.
    """

    strength: float
    echoes: list[np.ndarray]
    shocks: np.ndarray


def nearly_exogenous(countries: list[Innovations]) -> bool:
    """Whether one variable's current averages may enter. Each country has that variable alone.

    They may not if the feedback is strong. Nor may they if they explain much of the series and
    yet leave correlated shocks: they then stand in for a common factor, not for a link.
    """
    linked = [each for each in countries if len(each.own) and len(each.foreign)]
    if not linked:
        return True
    found = solve_feedback(countries)
    explained = np.mean([np.corrcoef(each.own[0], each.foreign[0])[0, 1] ** 2 for each in linked])
    count, periods = found.shocks.shape
    squares = np.sum(np.corrcoef(found.shocks) ** 2) - count
    correlated = squares * periods > _BEYOND_CHANCE * count * (count - 1)
    return found.strength <= MOST_FEEDBACK and not (explained > MOST_EXPLAINED and correlated)


def solve_feedback(countries: list[Innovations]) -> Feedback:
    """Find the W that maximises the likelihood.

    Each step goes halfway to the coefficients that the present W implies. For one common
    coefficient that is Heron's rule for the square root 1 − λ, which never passes the solution.
    """
    if not any(len(each.own) for each in countries):
        return Feedback(0.0, [0 * each.foreign for each in countries], np.empty((0, 0)))
    series = np.concatenate([each.equations for each in countries])
    weights = [each.weights[:, series] for each in countries]
    places = np.split(np.arange(len(series)), np.cumsum([len(each.own) for each in countries[:-1]]))
    slopes = [np.zeros((len(each.own), len(each.foreign))) for each in countries]
    links, shocks = np.zeros((len(series),) * 2), np.vstack([each.own for each in countries])
    spreads = [each.foreign.var(axis=1) + 1e-12 for each in countries]
    # The ridge is worth as many periods as there are averages.
    fixed = [
        (
            len(spread) * spread,
            np.linalg.inv(each.foreign @ each.foreign.T + np.diag(len(spread) * spread)) / 2,
            np.sqrt(spread / (each.own.var(axis=1)[:, None] + 1e-12)),
        )
        for each, spread in zip(countries, spreads, strict=True)
    ]
    parts = list(zip(countries, slopes, weights, places, fixed, strict=True))
    for _ in range(_MOST_STEPS):
        multipliers, echoes, change = np.linalg.inv(np.eye(len(series)) - links), [], 0.0
        for each, slope, average, own, (ridge, gain, unit) in parts:
            shocks[own] = each.own - slope @ each.foreign
            echoes.append(average @ multipliers[:, own] @ shocks[own])
            score = (each.foreign - echoes[-1]) @ shocks[own].T - (slope * ridge).T
            move = (gain @ score).T
            slope += move
            links[own] = slope @ average
            change = max(change, np.abs(move * unit).max(initial=0))
        if change < _SETTLED:
            break
    return Feedback(float(spectral_radii(links[None])[0]), echoes, shocks)
