"""Who leads: a single foreign series that moves one variable in all other countries.

Each variable has one such slot. It is empty, or holds one regressor with the effect b(1 + κz[i])
in equation i. An effect that no single equation could tell from chance is found in all together.
"""

import numpy as np

from pvar.estimators.kernels.factors import Errors, Move
from pvar.estimators.kernels.links import Leader, draw_leader
from pvar.estimators.robust.constants import Priors
from pvar.estimators.robust.links import SparseLinks
from pvar.estimators.robust.noise import Noise


class Leaders:
    """The leaders of all variables.

    Args:
        remainder: the sparse links, whose candidate regressors these share.
        groups: by its number, the rows of each group of equations that may have a leader.

    Attributes:
        links, strengths: (equation,), as one slot of `SparseLinks`. reach: (equation,), 1 + κz.
    """

    def __init__(self, remainder: SparseLinks, groups: dict[int, slice], priors: Priors) -> None:
        self.candidates, self.priors, count = remainder.candidates, priors, len(remainder.own)
        self.links, self.strengths, self.reach = np.full(count, -1), np.zeros(count), np.ones(count)
        # The candidates of one country are foreign to the same equations, and are scored together.
        patterns = [column.tobytes() for column in np.packbits(remainder.allowed, axis=0).T]
        _, examples, sender = np.unique(patterns, return_index=True, return_inverse=True)
        self.groups: dict[int, Leader] = {}
        for number, rows in groups.items():
            receives = np.ascontiguousarray(remainder.allowed[rows][:, examples].T)
            if (possible := np.asarray(receives.any(axis=1))).any():
                odds = priors.leader_chance / (1 - priors.leader_chance) / possible[sender].sum()
                prior = odds * possible, priors.leader_size**2, priors.unlike**2
                state = self.links[rows], self.strengths[rows], self.reach[rows], np.zeros(1)
                self.groups[number] = Leader(rows.start, sender, receives, *prior, *state)
        periods = self.candidates.shape[1]
        self._noise = Noise(*((periods + len(each.reach) + 1,) for each in self.groups.values()))

    def update(self, errors: Errors, moves: list[Move], rng: np.random.Generator) -> None:
        """`moves` are those of the factors that mimic each group."""
        for (group, leader), noise in zip(
            self.groups.items(), self._noise.normal(rng), strict=True
        ):
            draw_leader(leader, errors, self.candidates, moves[group], rng.random(), noise)

    def draw_prior(self, rng: np.random.Generator) -> None:
        """Replace every parameter by a draw from its prior."""
        self.reach[:] = rng.normal(1, self.priors.unlike, len(self.reach))
        for leader in self.groups.values():
            used = rng.random() < self.priors.leader_chance
            link = rng.choice(np.flatnonzero(leader.odds[leader.sender])) if used else -1
            leader.links[:], leader.size[:] = link, used * rng.normal(0, self.priors.leader_size)
            leader.strengths[:] = leader.size * leader.reach * leader.receives[leader.sender[link]]
