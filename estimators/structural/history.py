"""The historical decomposition: the data as a sum of what each source has done to it.

Each draw splits its one-step errors among the shocks. The means of those pieces add up to the
errors of the mean coefficients, and running each through the mean coefficients gives parts that
add up to the data. Running each draw through its own gives bands, but no useful mean: over a whole
sample, the draws with a root just above one would swamp the rest.
"""

from collections.abc import Iterator
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from pvar.common.errors import Notice
from pvar.common.limits import require_memory
from pvar.estimators.forecast.paths import propagate
from pvar.estimators.posterior.fit import FittedModel
from pvar.estimators.posterior.sampling import systems
from pvar.estimators.structural.effects import FEWER, ShockGroups
from pvar.estimators.structural.scheme import Scheme, errors_of, in_equations
from pvar.estimators.system.covariance import Covariance
from pvar.estimators.system.memory import Memory
from pvar.estimators.system.system import System

OTHER, DUMMIED = "other shocks", "dummied periods"
DETERMINISTIC, INITIAL = "deterministic terms", "initial conditions"
RESERVED = (OTHER, DUMMIED, DETERMINISTIC, INITIAL)
# A component this many times a series' widest swing from its mean is offset by another.
OUTSIZED = 4
# The share of such draws that the 90% bands can ignore.
_TAIL = 0.05
_AT_ONCE = 48


class History(NamedTuple):
    """`parts` is (component, period, series) in the user's units, or that for each draw."""

    names: list[str]
    parts: np.ndarray
    notices: list[str]


def decompose(
    fit: FittedModel,
    scheme: Scheme,
    groups: ShockGroups,
    series: np.ndarray,
    first: int,
    by_draw: bool,
) -> History:
    """The parts of `series` that are due to each group of shocks, and to the RESERVED sources.

    They cover the rows from `first` on, and all that came before is an initial condition.
    """
    data = fit.panel.frame.to_numpy()[first:, series]
    skipped = max(first - fit.lags, 0)
    absent = {OTHER: len(groups.shocks) == len(fit.scale), DUMMIED: fit.used[skipped:].all()}
    rest = [name for name in RESERVED if not absent.get(name)]
    names = [*groups.names, *rest]
    pieces = scheme.draws * len(groups.shocks) * (len(fit.scale) + len(fit.used))
    held = (
        3 * scheme.draws * len(names) * data.size
        if by_draw
        else 2 * pieces + len(names) * data.size
    )
    require_memory("The historical decomposition", 8.0 * held, FEWER)

    parts = np.zeros((scheme.draws if by_draw else 1, len(names), *data.shape))
    moved = parts[:, :-1, max(fit.lags - first, 0) :]
    if by_draw:
        _each_draw(fit, scheme, groups, series, rest[:-1], moved)
    else:
        _mean_draw(fit, scheme.estimate or scheme, groups, series, rest[:-1], moved[0])
    swings = np.abs(fit.data[:, series]).max(axis=0)
    outsized = np.mean([not (np.abs(draw) <= OUTSIZED * swings).all() for draw in moved])
    if DUMMIED in names and fit.filter is not None and fit.filter.ignored is not None:
        ignored = fit.filter.ignored[fit.lags + skipped :, series]
        moved[:, names.index(DUMMIED)] += ignored - fit.filter.apply(ignored, series)
    parts *= fit.scale[series]
    parts[:, -2] += fit.center[series]
    # Changes in logs add up. Each part of a growth rate in percent keeps its share of them.
    logs = fit.data[first:, series] * fit.scale[series]
    growth = np.isin(series, fit.percent) & (logs != 0)
    parts *= np.divide(data, logs, out=np.ones(data.shape), where=growth)
    # What is left is the path that the first periods' values set off, and rounding.
    parts[:, -1] = data - parts[:, :-1].sum(axis=1)
    some = f"In {outsized:.0%} of the draws, some" if by_draw else "Some"
    notice = Notice(
        "explosive_history",
        f"{some} components of the history are over {OUTSIZED} times their series' widest swing, "
        "and cancel each other: the fitted system is explosive over so long a span. Set a later "
        "start.",
    )
    return History(names, parts if by_draw else parts[0], [notice] if outsized > _TAIL else [])


def _mean_draw(
    fit: FittedModel,
    scheme: Scheme,
    groups: ShockGroups,
    series: np.ndarray,
    rest: list[str],
    out: np.ndarray,
) -> None:
    """Fill `out` (component, period, series), which ends with the sample."""
    mean, impacts, shocks = _gather(fit, scheme, groups.shocks)
    periods = slice(-out.shape[1], None)
    sources = _sources(fit, mean, errors_of(mean, fit.rows))

    def inputs() -> Iterator[np.ndarray]:
        for members in groups.member.T > 0:
            moves, sizes = (each[members].reshape(-1, each.shape[2]) for each in (impacts, shocks))
            piece = (moves.T @ sizes).astype(np.float64) * (fit.used / shocks.shape[1])
            sources[OTHER] -= piece
            yield piece
        yield from (sources[name] for name in rest)

    out[:] = _run(mean, (each[:, periods] for each in inputs()), series)


def _each_draw(
    fit: FittedModel,
    scheme: Scheme,
    groups: ShockGroups,
    series: np.ndarray,
    rest: list[str],
    out: np.ndarray,
) -> None:
    """Fill `out` (draw, component, period, series), which ends with the sample."""
    rows, count, periods = fit.rows, len(groups.names), slice(-out.shape[2], None)

    @np.errstate(over="ignore", invalid="ignore")
    def draw(index: int, system: System, places: slice) -> None:
        errors, impact = errors_of(system, rows), scheme.impact(index, system, groups.shocks)
        shocks = (scheme.recover(index, system, errors)[:, groups.shocks] * fit.used)[..., periods]
        impact = in_equations(system, impact.reshape(len(impact), -1)).reshape(impact.shape)
        sources = _sources(fit, system, in_equations(system, errors))
        pieces = (
            impact[:, version, members] @ sizes[members]
            for version, sizes in enumerate(shocks)
            for members in groups.member.T > 0
        )
        paths = _run(system, chain(pieces, (sources[name][:, periods] for name in rest)), series)
        out[places, :count] = paths[: -len(rest)].reshape(-1, count, *paths.shape[1:])
        out[places, count:] = paths[-len(rest) :]
        if OTHER in rest:
            out[places, count] -= out[places, :count].sum(axis=1)

    list(scheme.map(draw))


def _sources(fit: FittedModel, system: System, errors: np.ndarray) -> dict[str, np.ndarray]:
    """(equation, T): what the RESERVED sources add in each period, if no shock is named."""
    terms = np.vstack([np.ones(len(fit.used)), fit.terms.table(fit.panel).to_numpy()[fit.lags :].T])
    return {
        OTHER: errors * fit.used,
        DUMMIED: errors * ~fit.used,
        DETERMINISTIC: system.constants @ terms,
    }


def _run(system: System, inputs: Iterator[np.ndarray], series: np.ndarray) -> np.ndarray:
    """(input, period, series): the effects of `inputs`, each (equation, period)."""
    paths = []
    while some := list(islice(inputs, _AT_ONCE)):
        paths.append(propagate(system, np.array(some).T)[:, series].transpose(2, 0, 1))
    return np.concatenate(paths)


def _gather(
    fit: FittedModel, scheme: Scheme, chosen: np.ndarray
) -> tuple[System, np.ndarray, np.ndarray]:
    """The mean reduced form, and the impacts (shock, draw, series) and shocks (shock, draw, T)."""
    rows, count = fit.rows, len(fit.scale)

    def draw(index: int, system: System, _: slice) -> tuple[np.ndarray, ...]:
        impact = scheme.impact(index, system, chosen)
        shocks = scheme.recover(index, system, errors_of(system, rows))[:, chosen]
        values = np.hstack([system.constants, system.slopes.reshape(count, -1)])
        return system.covariance.solve(values), impact.T, shocks.transpose(1, 0, 2)

    total, impacts, shocks = np.zeros((count, fit.layout.size - count + 1)), [], []
    for values, impact, found in scheme.map(draw):
        total += impact.shape[1] / scheme.draws * values.astype(np.float64)
        impacts.append(impact)
        shocks.append(found)
    constants, slopes = np.hsplit(total, [1 + fit.layout.terms])
    none = np.empty((count, 0))
    unlinked = Covariance(none, np.empty(0, int), np.ones(count), none, fit.order, False)
    slopes = np.ascontiguousarray(slopes).reshape(count, fit.lags, count)
    memory = None
    if fit.memory:
        links = next(systems(fit, 1)).covariance
        memory = Memory(fit.memory.terms, fit.memory.coefficients.mean(axis=0), links)
    mean = System(slopes, constants, unlinked, fit.filter, memory=memory)
    return mean, np.concatenate(impacts, axis=1), np.concatenate(shocks, axis=1)
