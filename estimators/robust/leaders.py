"""Who leads: a single foreign series that moves one variable in all other countries.

Each variable has one such slot. It is empty, or holds one regressor with the effect b(1 + κz[i])
in equation i. An effect that no single equation could tell from chance is found in all together.
"""

import numpy as np

from pvar.estimators.kernels.pooled import own_products
from pvar.estimators.robust.constants import Priors
from pvar.estimators.robust.errors import Errors
from pvar.estimators.robust.factors import CommonFactors
from pvar.estimators.robust.links import SparseLinks


class Leaders:
    """The leaders of all variables.

    Args:
        remainder: the sparse links, whose candidate regressors these share.
        groups: the rows of each variable's equations.

    Attributes:
        links, strengths: (equation,), as one slot of `SparseLinks`.
        chosen, size: (group,), the regressor or −1, and b. reach: (equation,), 1 + κz.
    """

    def __init__(self, remainder: SparseLinks, groups: list[np.ndarray], priors: Priors) -> None:
        self.candidates, self.allowed = remainder.candidates, remainder.allowed
        self.groups, self.priors = [rows for rows in groups if self.allowed[rows].any()], priors
        self.chosen, self.size = np.full(len(self.groups), -1), np.zeros(len(self.groups))
        self.reach = np.ones(len(self.allowed))
        self.links, self.strengths = np.full(len(self.allowed), -1), np.zeros(len(self.allowed))
        # The candidates of one country are foreign to the same equations, and are scored together.
        self.senders = [
            np.unique(self.allowed[rows].T, axis=0, return_inverse=True) for rows in self.groups
        ]

    def update(self, errors: Errors, factors: CommonFactors, rng: np.random.Generator) -> None:
        factors.aim(self.groups, errors)
        for group, rows in enumerate(self.groups):
            errors.own[rows] += self.fitted(rows)
            self._draw_leader(group, errors, factors, rng)
            self._draw_reach(group, errors, rng)
            self._spread(group)
            errors.own[rows] -= self.fitted(rows)

    def _draw_leader(
        self, group: int, errors: Errors, factors: CommonFactors, rng: np.random.Generator
    ) -> None:
        """The regressor and b, with b and the factors that the equations share integrated out."""
        rows, (receivers, sender), priors = self.groups[group], self.senders[group], self.priors
        reach, weights = receivers * self.reach[rows], errors.weights[rows]
        information, score = reach**2 @ weights, reach @ (weights * errors.own[rows])
        if move := factors.joint_move(rows, errors):
            pulls = reach @ move.pulls
            information, score = information - pulls**2, score - pulls * move.mean
        precision, linear = own_products(self.candidates, sender, information, score)
        precision = np.maximum(precision, 0) + priors.leader_size**-2
        possible = np.asarray(receivers.any(axis=1))[sender]
        odds = priors.leader_chance / (1 - priors.leader_chance) / possible.sum()
        logs = linear**2 / precision / 2 + np.log(odds / priors.leader_size / np.sqrt(precision))
        logs = np.append(0, np.where(possible, logs, -np.inf))
        self.chosen[group] = pick = np.argmax(logs + rng.gumbel(size=len(logs))) - 1
        self.size[group] = (pick >= 0) * rng.normal(
            linear[pick] / precision[pick], precision[pick] ** -0.5
        )
        if move:
            factors.apply(
                move, self.size[group] * self.candidates[pick] * pulls[sender[pick]], errors, rng
            )

    def _draw_reach(self, group: int, errors: Errors, rng: np.random.Generator) -> None:
        rows, pick, spread = self.groups[group], self.chosen[group], self.priors.unlike
        effects = self.size[group] * self.allowed[rows, pick, None] * self.candidates[pick]
        weighted = errors.weights[rows] * effects
        precision = (weighted * effects).sum(axis=1) + spread**-2
        linear = (weighted * errors.own[rows]).sum(axis=1) + spread**-2
        self.reach[rows] = rng.normal(linear / precision, precision**-0.5)

    def _spread(self, group: int) -> None:
        rows, pick = self.groups[group], self.chosen[group]
        self.links[rows] = pick
        self.strengths[rows] = self.size[group] * self.reach[rows] * self.allowed[rows, pick]

    def fitted(self, rows: np.ndarray | slice = slice(None)) -> np.ndarray:
        """(equation, T): what the leaders add."""
        return self.strengths[rows, None] * self.candidates[self.links[rows]]

    def draw_prior(self, rng: np.random.Generator) -> None:
        """Replace every parameter by a draw from its prior."""
        self.reach = rng.normal(1, self.priors.unlike, len(self.reach))
        for group, rows in enumerate(self.groups):
            used = rng.random() < self.priors.leader_chance
            self.chosen[group] = (
                rng.choice(np.flatnonzero(self.allowed[rows].any(axis=0))) if used else -1
            )
            self.size[group] = used * rng.normal(0, self.priors.leader_size)
            self._spread(group)
