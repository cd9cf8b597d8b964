"""The systems of a fit that has another's parameters, on other data or with slower series."""

from dataclasses import replace

import numpy as np

from pvar.estimators.posterior.draws import Assembler, Chunk
from pvar.estimators.posterior.fit import FittedModel
from pvar.estimators.system.system import System


def assembler_of(fit: FittedModel) -> Assembler:
    """What makes a fit's joint draws."""
    return Assembler(fit) if fit.source is None else _Derived(fit, fit.source)


class _Derived(Assembler):
    def __init__(self, derived: FittedModel, source: FittedModel) -> None:
        super().__init__(source)
        self.derived = derived
        # Each panel's trend is standardised over its own periods. This maps one to the other.
        old, new = (np.arange(len(each.panel.frame)) for each in (source, derived))
        start = source.panel.frame.index.searchsorted(derived.panel.frame.index[0])
        self.shift = float((start + new.mean() - old.mean()) / old.std())
        self.stretch = float(new.std() / old.std())

    def system(self, chunk: Chunk, row: int) -> System:
        system, fit, pick = super().system(chunk, row), self.derived, int(chunk.picks[row])
        if fit.slower:
            system = fit.slower.appended_to(system, pick / fit.draws)
        factors = system.factor_equations
        return replace(
            system,
            constants=self._retimed(system.constants),
            factor_equations=factors
            and replace(factors, constants=self._retimed(factors.constants)),
            filter=fit.filter,
            volatility=fit.volatility and fit.volatility.draw(pick),
        )

    def _retimed(self, constants: np.ndarray) -> np.ndarray:
        if not self.fit.terms.trend:
            return constants
        constants = constants.copy()
        constants[..., 0] += self.shift * constants[..., -1]
        constants[..., -1] *= self.stretch
        return constants
