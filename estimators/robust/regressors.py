"""Each equation's regressors, and the way back from their coefficients to the system's lags.

A source is a series or an average of series. It enters as its last level and its last changes,
which span its lags, so that one prior suits levels and growth rates alike.
"""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from pvar.dgp.calendar.periods import PER_YEAR
from pvar.estimators.kernels.vectors import padded, zeros
from pvar.estimators.numerics.threads import map_threads
from pvar.estimators.robust.constants import Priors
from pvar.estimators.robust.sample import Sample, winsorised_size
from pvar.estimators.system.memory import MemoryTerms

# Regressors of one kind share a global scale. A source has two: its level's, then its changes'.
CONSTANT, TERM, TREND, SEASON, BASE, OWN = range(6)
HOME, ABROAD, ABROAD_SAME, NAMED, NAMED_SAME, EXOGENOUS, CURRENT, KINDS = range(
    OWN + 2, OWN + 18, 2
)
ABSENT = -1


@dataclass(frozen=True)
class Structure:
    """Which regressors the model has.

    Attributes:
        partners: (country, country), the weights in foreign averages; None for no averages.
        important: the series that enter every country's equations.
        pooled: whether countries share a variable's prior, or each series has its own.
        differenced: whether later lags enter as changes, or as they are.
        earlier: whether the current changes of earlier series at home enter too.
    """

    memory: MemoryTerms
    partners: np.ndarray | None
    important: np.ndarray
    pooled: bool = True
    differenced: bool = True
    earlier: bool = False


class Source(NamedTuple):
    """What one source is to each equation of a group.

    Attributes:
        series: (equation,), a series or ABSENT; None for the foreign average of `variable`.
        first: its most recent lag.
        gap: (equation,), whether its level enters as the gap to the equation's own.
    """

    kind: int
    series: np.ndarray | None
    variable: int
    first: int
    gap: np.ndarray


class Averages:
    """Each country's foreign averages: of every variable that two or more countries have.

    Attributes:
        weights: (country, series), of each series in the average of its variable. A series that
            is tied to one at home is not foreign, and a total would repeat its members.
        levels: (variable, country, period).
    """

    def __init__(self, sample: Sample, partners: np.ndarray | None) -> None:
        design = sample.design
        countries = design.country_of.max() + 1
        alike = design.variable_of == np.arange(design.variable_of.max() + 1)[:, None]
        shared = np.zeros((countries, design.count), bool)
        shared[design.country_of, design.ties] = True
        usable = design.estimated[design.ties] & ~np.isin(design.ties, design.exogenous)
        usable &= (alike @ usable.astype(int) > 1)[design.variable_of]
        shares = 0.0 if partners is None else partners[:, design.country_of]
        weights = shares * (usable & ~shared[:, design.ties])
        totals = weights @ alike.T
        self.weights = weights / np.maximum(totals, 1e-300)[:, design.variable_of]
        self.present, levels = totals.T > 0, sample.levels.T[design.ties]
        self.levels = {
            int(v): self.weights[:, alike[v]] @ levels[alike[v]]
            for v in np.flatnonzero(self.present.any(axis=1))
        }


class Group:
    """The equations that share a prior: those of one variable.

    Attributes:
        equations: (equation,), their series.
        x: (equation, regressor, T), standardised and padded; zero where a regressor is absent.
        kinds, decay: (regressor,), each one's kind, and the weight of its prior variance.
        own: the number of leading regressors that need no other series.
    """

    def __init__(
        self,
        sample: Sample,
        structure: Structure,
        averages: Averages,
        remembered: np.ndarray,
        equations: np.ndarray,
    ) -> None:
        self.sample, self.structure, self.equations = sample, structure, equations
        self.sources = _sources(sample, structure, averages, equations)
        lags, count = sample.lags, len(equations)
        known = np.column_stack([np.ones(len(sample.terms)), sample.terms])[lags:].T
        parts = [
            np.broadcast_to(known, (count, *known.shape)),
            remembered[:, equations].swapaxes(0, 1),
        ]
        memory = structure.memory
        kinds = [CONSTANT, *[TERM] * (len(known) - 1)]
        kinds += np.select([memory.base, memory.period > 1], [BASE, SEASON], TREND).tolist()
        decay = [1.0] * len(kinds)
        self.first_source, self.own = len(kinds), len(kinds) + lags
        own_level = sample.lagged(sample.levels.T[equations], 1)[:, 0]
        for source in self.sources:
            parts.append(self._values(source, averages, own_level))
            kinds += [source.kind + (lag > 0) for lag in range(parts[-1].shape[1])]
            decay += [1 / max(lag, 1) ** 2 for lag in range(parts[-1].shape[1])]
        self.kinds, self.decay = np.array(kinds), np.array(decay)
        self.decay[self.kinds == HOME] /= max(kinds.count(HOME), 1) ** 2
        self.x = self._standardised(np.concatenate(parts, axis=1))

    def _values(self, source: Source, averages: Averages, own_level: np.ndarray) -> np.ndarray:
        sample = self.sample
        if source.series is None:
            levels = averages.levels[source.variable][sample.design.country_of[self.equations]]
        else:
            levels = sample.levels.T[source.series] * (source.series != ABSENT)[:, None]
        values = self._basis(source) @ sample.lagged(levels, source.first)
        values[:, 0] -= source.gap[:, None] * own_level * (source.kind != CURRENT)
        return values

    def _basis(self, source: Source) -> np.ndarray:
        """(regressor, 1 + change): a source's regressors in terms of its level and changes."""
        count = self.sample.lags + 1 - source.first
        if source.kind == CURRENT:
            return np.eye(count)[1:2]
        if self.structure.differenced:
            return np.eye(count)
        return np.where(np.arange(count) == 0, 1.0, -np.tri(count))

    def _standardised(self, x: np.ndarray) -> np.ndarray:
        seen = self.sample.seen[self.equations][:, None]
        shares = seen / np.maximum(seen.sum(axis=2, keepdims=True), 1)
        means = (x @ shares.swapaxes(1, 2))[..., 0]
        first = x[np.arange(len(x)), :, seen[:, 0].argmax(axis=1)]
        x -= means[..., None]
        levels = (self.kinds >= OWN) & ((self.kinds - OWN) % 2 == 0)
        levels |= (self.kinds >= OWN) & (not self.structure.differenced)
        # One extreme change must not tighten a prior, but a level's whole range bounds its effect.
        sizes, changes = np.zeros(means.shape), (self.kinds >= OWN) & ~levels
        sizes[:, levels] = (x[:, levels] ** 2 @ shares.swapaxes(1, 2))[..., 0]
        sizes[:, changes] = winsorised_size(x[:, changes], seen) ** 2
        self.spread = np.sqrt(sizes.sum(axis=0) / np.maximum((sizes > 0).sum(axis=0), 1))
        self.spread[self.spread < 1e-9] = 1
        # Levels are measured from their first values. Their means would tell of the outcomes.
        self.origin = np.select([levels, np.arange(x.shape[1]) >= self.own], [first, means], 0)
        x += (means - self.origin)[..., None]
        standardised = zeros(*x.shape)
        np.multiply(x, 1 / self.spread[:, None], out=standardised[..., : x.shape[2]])
        standardised *= padded(seen)
        return standardised

    def unpacked(self, draws: np.ndarray) -> tuple[np.ndarray, np.ndarray, list[np.ndarray]]:
        """Coefficients (draw, equation, regressor) as those of x itself, not of its change.

        Returns (..., equation, draw): those of the constant and the terms; of the memory; and for
        each source those of its lags from the first to p.
        """
        lags, slopes = self.sample.lags, np.empty(draws.shape[::-1])
        for equation in range(draws.shape[1]):  # A turn at a time stays within the cache.
            np.divide(draws[:, equation].T, self.spread[:, None], out=slopes[:, equation])
        slopes[0] -= np.einsum("jed,ej->ed", slopes, self.origin)
        start, on_lags = self.first_source, list[np.ndarray]()
        for source in self.sources:
            lagged = np.eye(lags + 1 - source.first)
            basis = self._basis(source) @ np.vstack([lagged[:1], -np.diff(lagged, axis=0)])
            on_lags.append(np.tensordot(basis.T, slopes[start : start + len(basis)], 1))
            on_lags[0][0, source.gap] -= slopes[start, source.gap]
            start += len(basis)
        on_lags[0][0] += 1
        terms = 1 + self.sample.terms.shape[1]
        return slopes[:terms], slopes[terms : self.first_source], on_lags


def groups_of(
    sample: Sample, structure: Structure, averages: Averages, workers: int
) -> list[Group]:
    """The estimated equations by variable, in an order that the panel's own does not change."""
    design = sample.design
    remembered = structure.memory.values(sample.levels, sample.known)
    remembered = remembered[:, sample.lags : len(sample.levels)].swapaxes(1, 2)
    members: dict[object, list[int]] = {}
    for series in by_label(sample, np.flatnonzero(design.estimated)).tolist():
        alone = not structure.pooled or series in design.exogenous
        members.setdefault((design.variable_of[series], alone and series + 1), []).append(series)
    group = partial(Group, sample, structure, averages, remembered)
    return list(map_threads(group, map(np.array, members.values()), workers))


def by_label(sample: Sample, series: np.ndarray) -> np.ndarray:
    return np.array(sorted(series.tolist(), key=sample.design.labels.__getitem__), int)


def memory_terms(frequency: str, base_effects: bool, drifting: bool, priors: Priors) -> MemoryTerms:
    """A drifting mean; and in monthly and quarterly data, drifting seasons and base effects."""
    year = PER_YEAR[frequency] if frequency in ("monthly", "quarterly") else 1
    terms = [(1, decay ** (1 / max(year, 4)), 0, False) for decay in priors.trend_decays] * drifting
    yearly = [(decay, False) for decay in priors.season_decays] * drifting
    for rate, is_base in yearly + [(priors.base_decay, True)] * base_effects:
        # The delayed term takes the same pattern out of the series' last change.
        terms += [(year, rate, delay, is_base) for delay in (0, 1) if year > 1]
    period, decay, delay, base = np.reshape(terms, (-1, 4)).T
    return MemoryTerms(
        period.astype(int), decay, delay.astype(int), base > 0, priors.ordinary, priors.recent
    )


def _sources(
    sample: Sample, structure: Structure, averages: Averages, equations: np.ndarray
) -> list[Source]:
    """The equation's own series first. No series is a source twice, whatever its name."""
    design, no_gap = sample.design, np.zeros(len(equations), bool)
    variable, country = design.variable_of[equations[0]], design.country_of[equations]
    sources, taken = [Source(OWN, equations, variable, 1, no_gap)], [equations]

    def add(kind: int, series: np.ndarray, first: int = 1, same: bool = False) -> None:
        tied = design.ties[series]
        new = (series != ABSENT) & design.estimated[tied] & (tied != np.array(taken)).all(axis=0)
        if new.any():
            taken.append(np.where(new, tied, ABSENT))
            sources.append(Source(kind, taken[-1], variable, first, new & same))

    exogenous = equations[0] in design.exogenous
    for series in by_label(sample, design.exogenous):
        kind, first = (HOME, 1) if exogenous else (EXOGENOUS, 0)
        add(kind, np.full(len(equations), series), first)
    if exogenous:
        return sources
    ordered = by_label(sample, np.arange(design.count))
    variables = list(dict.fromkeys(design.variable_of[ordered].tolist()))
    at_home = np.full((len(variables), design.country_of.max() + 1), ABSENT)
    at_home[design.variable_of, design.country_of] = np.arange(design.count)
    for other in variables:
        add(HOME, at_home[other, country])
    for series in by_label(sample, np.unique(structure.important)):
        same = design.variable_of[series] == variable
        add(
            NAMED_SAME if same else NAMED,
            np.full(len(equations), series),
            1,
            same,
        )
    for other in variables:
        if (present := averages.present[other, country]).any():
            same = other == variable
            sources.append(Source(ABROAD_SAME if same else ABROAD, None, other, 1, present & same))
    if structure.earlier:
        place = np.argsort(design.order)
        for other in variables:
            series = at_home[other, country]
            tied = design.ties[series]
            earlier = (series != ABSENT) & design.estimated[tied] & (place[tied] < place[equations])
            if (earlier := earlier & ~np.isin(tied, design.exogenous)).any():
                sources.append(Source(CURRENT, np.where(earlier, tied, ABSENT), other, 0, no_gap))
    return sources
