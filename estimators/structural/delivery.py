"""Named shocks as the means by which a scenario's conditions are met."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from pvar.common.errors import listing
from pvar.estimators.structural.scheme import Result, Scheme, in_equations
from pvar.estimators.system.system import System


@dataclass(frozen=True)
class NamedShocks:
    """A `Delivery` by some of a scheme's `shocks`. Paths are spread evenly over its draws."""

    scheme: Scheme
    shocks: np.ndarray

    @property
    def draws(self) -> int:
        return self.scheme.draws

    def __str__(self) -> str:
        return listing([f"'{self.scheme.names[shock]}'" for shock in self.shocks])

    def map(
        self, function: Callable[[int, System, np.ndarray], Result], count: int
    ) -> Iterator[Result]:
        picks = np.arange(count) * self.draws // count

        def apply(index: int, system: System, places: slice) -> list[Result]:
            numbers = range(*np.searchsorted(picks, [places.start, places.stop]))
            if not numbers:
                return []
            system = system.in_double()
            impact = self.scheme.impact(index, system, self.shocks)
            return [
                function(at, system, in_equations(system, impact[:, picks[at] - places.start]))
                for at in numbers
            ]

        return (result for results in self.scheme.map(apply) for result in results)
