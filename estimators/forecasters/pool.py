"""A linear pool: the mixture of several models' forecast distributions."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING, Any

from pvar.common.errors import InputError, unknown
from pvar.estimators.forecaster import Forecaster, Quantiles, refuse_incomplete

if TYPE_CHECKING:
    import numpy as np

    from pvar.dgp.panel import Panel

RULES = ("equal", "learnt")


@dataclass(frozen=True, kw_only=True)
class Pool(Forecaster):
    """A mixture of other models' forecasts. Those that the output folder holds are not refitted.

    Attributes:
        members: the labels of models in the output folder, or names of built-in estimators.
            None takes all the models that have finished there on the same data.
        weights: "equal"; "learnt", which maximises the log score of the outcomes known at each
            origin, for each target and horizon; or a number for each member.
    """

    name = "pool"
    # Each member answers for itself.
    takes_incomplete = True
    members: Any = None
    weights: Any = "equal"

    def __post_init__(self) -> None:
        if self.members is not None:
            if not isinstance(self.members, list | tuple) or len(self.members) < 2:
                raise InputError("A pool needs two or more members, as in members=[ar,bvar].")
            if any(isinstance(member, Pool) for member in self.members):
                raise InputError("A pool cannot be a member of a pool. List its members instead.")
            object.__setattr__(self, "members", list(self.members))
        if isinstance(self.weights, str):
            if self.weights not in RULES:
                raise unknown("weights", self.weights, RULES)
            return
        given = list(self.weights) if hasattr(self.weights, "__iter__") else []
        valid = all(isinstance(each, Real) and 0 <= float(each) < math.inf for each in given)
        if not (valid and sum(given) > 0 and len(given) == len(self.members or ())):
            raise InputError(
                f"weights={self.weights} is not allowed. Give equal, learnt, or a number of zero "
                "or more for each of the listed members, not all zero."
            )
        object.__setattr__(self, "weights", [float(each) for each in given])

    def shares(self) -> "np.ndarray":
        """(member,): the weights before any outcome is known. They sum to one."""
        import numpy as np

        given = [1] * len(self.members) if isinstance(self.weights, str) else self.weights
        return np.array(given) / sum(given)

    def predict(self, panel: "Panel", horizon: int, paths: int, seed: int) -> "np.ndarray":
        """(path, horizon, series): each member is fitted, and draws its share of the paths."""
        import numpy as np

        if self.weights == "learnt" or not self.members:
            raise InputError(
                "Outside experiment=forecast, a pool has no past forecasts to draw on. List its "
                "members, and give equal weights or numbers."
            )
        rng = np.random.default_rng(seed)
        counts = np.diff(np.rint(paths * np.cumsum([0, *self.shares()])).astype(int))
        parts = []
        for member, count in zip(self.members, counts.tolist(), strict=True):
            if not count:
                continue
            if isinstance(member, Forecaster):
                refuse_incomplete(member, panel)
                found = member.predict(panel, horizon, count, seed)
            else:
                found = member.fit(panel, seed).forecast(horizon, seed, edge=False, paths=count)
                found = found.paths.to_numpy()
            if isinstance(found, Quantiles):
                found = rng.permuted(found.at((np.arange(count) + 0.5) / count), axis=0)
            parts.append(np.asarray(found)[np.arange(count) % len(found)])
        return rng.permutation(np.concatenate(parts))
