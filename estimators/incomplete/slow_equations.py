"""An equation for each slower series, estimated at its own frequency on the summed indicators."""

from collections import defaultdict
from typing import Literal, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pvar.common.errors import InputError, listing
from pvar.dgp.panel import Panel
from pvar.dgp.slower import Slower
from pvar.estimators.incomplete import pooled
from pvar.estimators.incomplete.bases import Bases
from pvar.estimators.incomplete.smoother import level_spans
from pvar.estimators.posterior.fit import FittedModel
from pvar.estimators.posterior.slower import SlowEquations, padded

# What explains a slower series: nothing, its own past, its country's series, or all countries'.
Reach = Literal["walk", "own", "country", "world"]
FEWEST_VALUES = 8
# A series enters by its change if its autocorrelation is above the first, and by its value if that
# is below the second. A slower series is modelled in changes above the third.
_PERSISTENT, _TRENDING, _INTEGRATED = 0.8, 0.98, 0.9


class _Regressor(NamedTuple):
    """A country's own series of a variable, or the mean of the others'; or the change in it."""

    variable: str
    foreign: bool
    change: bool


class _Kind(NamedTuple):
    """What the slower series that are pooled have in common."""

    variable: str
    slower: Slower
    integrated: bool


def slow_equations(
    fit: FittedModel, panel: Panel, reach: Reach, rng: np.random.Generator
) -> SlowEquations:
    """The equations of `panel`'s slower series, where `fit` is that of the others, smoothed."""
    bases, count = Bases(panel), len(fit.scale)
    center, scale, integrated = np.array([_units(bases, column) for column in panel.slower]).T
    integrated = integrated.astype(bool) | (reach == "walk")
    kinds = defaultdict(list)
    for at, slower in enumerate(panel.slower.values()):
        kinds[_Kind(panel.frame.columns[count + at][1], slower, integrated[at])].append(at)
    indicators = _Indicators(fit, reach)
    terms = np.column_stack([np.ones(len(fit.data)), fit.terms.table(fit.panel)])
    lagged_terms = np.linalg.lstsq(terms[1:], terms[:-1])[0].T
    shape = (pooled.DRAWS, len(scale))
    slopes, constants = np.zeros((*shape, len(indicators.all))), np.zeros((*shape, len(terms.T)))
    persistence, deviation = np.empty((2, *shape))
    countries = panel.frame.columns.get_level_values("country")[count:]
    sums = [indicators.sums(country) for country in countries]
    for kind, members in kinds.items():
        columns = count + np.array(members)
        weights, ends, outcomes = _outcomes(bases, fit, kind, columns)
        outcomes = (outcomes - (not kind.integrated) * center[members] * weights.sum()).T
        outcomes /= scale[members, None]
        values = np.stack([np.hstack([terms, indicators.values(sums[at])]) for at in members])
        values[..., 0] = reach != "walk"
        summed = sliding_window_view(values, len(weights), axis=1)[:, ends + 1 - len(weights)]
        families = np.array([-1] * len(terms.T) + [each.foreign for each in indicators.all])
        chain = _sample(outcomes, summed @ weights, families, weights, kind.slower.periods, rng)
        known, slopes[:, members] = np.split(chain.slopes, [len(terms.T)], axis=2)
        constants[:, members] = known - chain.persistence[..., None] * (known @ lagged_terms)
        persistence[:, members], deviation[:, members] = chain.persistence, chain.deviation
    equation, regressor, series = np.nonzero(table := np.stack(sums))
    drawn = [slopes, constants, persistence, deviation]
    if fit.draws == 1:
        drawn = [each.mean(axis=0, keepdims=True) for each in drawn]
    entries = (equation, regressor, series, table[table != 0], indicators.changes[regressor])
    return SlowEquations(center, scale, integrated, *entries, *drawn)


def _units(bases: Bases, column: int) -> tuple[float, float, bool]:
    """The center and the scale of a slower series, and whether its changes are modelled."""
    slower, panel = bases.panel.slower[column], bases.panel
    values = slower.standardised(panel.frame.iloc[:, column].dropna().to_numpy(), 0, 1)
    if np.ptp(values) <= 1e-14 * np.abs(values).max():
        raise InputError(
            f"A constant series cannot be modelled: {panel.labels[column]}. Leave it out."
        )
    center = 0 if slower.span else values.mean() / slower.weights.sum()
    wanders = slower.rule != "growth" and _autocorrelation(values[:, None])[0] > _INTEGRATED
    return center, values.std() / np.linalg.norm(slower.weights), bool(slower.span or wanders)


def _autocorrelation(values: np.ndarray) -> np.ndarray:
    """(series,), from the variance of the changes, which a short trending sample does not bias."""
    return np.asarray(1 - np.diff(values, axis=0).var(axis=0) / (2 * values.var(axis=0) + 1e-300))


def _outcomes(
    bases: Bases, fit: FittedModel, kind: _Kind, columns: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The weights on the faster periods, the rows in which they end, and the sums (row, series)."""
    weights, periods = kind.slower.level_weights, kind.slower.periods
    values = bases.values[:, columns]
    if kind.integrated:
        weights = np.convolve(weights, np.ones(periods))
        values = values - padded(values, periods, 0, np.nan)[np.arange(len(values)) - periods]
    weights = np.trim_zeros(weights, "f")
    ends = np.flatnonzero(kind.slower.closes(fit.panel.frame.index))
    ends = ends[ends >= len(weights) - 1]
    dummied = np.convolve(~fit.terms.kept(len(fit.data)), np.ones(len(weights)))[ends] > 0
    outcomes = np.where(dummied[:, None], np.nan, values[bases.lead + ends])
    if (few := (~np.isnan(outcomes)).sum(axis=0) < FEWEST_VALUES).any():
        raise InputError(
            f"Too few values to fit: {listing([bases.panel.labels[at] for at in columns[few]])}. A "
            f"{kind.slower.frequency} series needs {FEWEST_VALUES} within the sample of the faster "
            "ones, outside any dummies. Exclude the series, or add data.",
            code="too_few_values",
        )
    return weights, ends, outcomes


def _sample(
    outcomes: np.ndarray,
    regressors: np.ndarray,
    families: np.ndarray,
    weights: np.ndarray,
    periods: int,
    rng: np.random.Generator,
) -> pooled.Chain:
    """`pooled.sample` in standard units, with the draws in those of the arguments."""
    unit, sizes = _spread(outcomes, axis=1), _spread(regressors, axis=1)
    sizes[:, 0], level = (
        weights.sum(),
        np.nanmedian(outcomes, axis=1) * regressors[:, 0, 0].astype(bool),
    )
    middles = np.median(regressors, axis=1) * (families >= 0)
    standard = (regressors - middles[:, None]) / sizes[:, None]
    standard[np.abs(standard) < 1e-9] = 0
    targets = (outcomes - level[:, None]) / unit[:, None]
    chain = pooled.sample(targets, standard, families, weights, periods, rng)
    slopes = chain.slopes * unit[:, None] / sizes * standard.any(axis=1)
    slopes[..., 0] += (level - (slopes * middles).sum(axis=2)) / weights.sum()
    return pooled.Chain(slopes, chain.persistence, chain.deviation * unit)


def _spread(values: np.ndarray, axis: int) -> np.ndarray:
    """A deviation that one crisis does not inflate; one for values that do not move."""
    low, high = np.nanquantile(values, [0.05, 0.95], axis=axis, keepdims=True)
    spread = np.nanstd(np.clip(values, low, high), axis=axis)
    return np.where(spread > 1e-9, spread, 1)


class _Indicators:
    """The faster series in the forms in which they explain a slower one."""

    def __init__(self, fit: FittedModel, reach: Reach) -> None:
        names, modelled = fit.panel.frame.columns, fit.modelled
        self.countries, self.variables = (names.get_level_values(at).to_numpy() for at in (0, 1))
        changes = np.diff(modelled, axis=0)
        self.forms = (modelled, np.vstack([np.median(changes, axis=0), changes]))
        self.sizes = [_spread(form, axis=0) for form in self.forms]
        # The countries' series of a variable enter alike, so that their coefficients can be pooled.
        memory = _autocorrelation(modelled[fit.terms.kept(len(modelled))])
        memory[level_spans(fit.filter, len(memory)) > 0] = 1
        typical = {name: np.median(memory[self.variables == name]) for name in fit.panel.variables}
        self.all = [
            _Regressor(name, foreign, change)
            for foreign in {"country": [False], "world": [False, True]}.get(reach, [])
            for name, value in typical.items()
            for change in (False, True)
            if (value > _PERSISTENT if change else value < _TRENDING)
        ]
        self.changes = np.array([each.change for each in self.all], bool)

    def sums(self, country: str) -> np.ndarray:
        """(regressor, series): the weights of a country's regressors."""
        table = np.zeros((len(self.all), len(self.variables)))
        for row, (name, foreign, change) in zip(table, self.all, strict=True):
            members = (self.variables == name) & ((self.countries != country) == foreign)
            row[members] = 1 / (self.sizes[change][members] * members.sum())
        return table

    def values(self, sums: np.ndarray) -> np.ndarray:
        """(period, regressor)."""
        return np.where(self.changes, self.forms[1] @ sums.T, self.forms[0] @ sums.T)
