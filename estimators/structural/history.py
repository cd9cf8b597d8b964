"""The historical decomposition: the data as a sum of what each source has done to it.

Each draw splits its one-step errors among the shocks. The means of those pieces add up to the
errors of the mean coefficients, and running each through the mean coefficients gives parts that
add up to the data. Running each draw through its own would not do: over a whole sample, the draws
with a root just above one would swamp the rest.
"""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from pvar.common.limits import require_memory
from pvar.estimators.forecast.paths import propagate
from pvar.estimators.posterior.fit import FittedModel
from pvar.estimators.posterior.sampling import systems
from pvar.estimators.structural.effects import FEWER, ShockGroups
from pvar.estimators.structural.scheme import Scheme, errors_of
from pvar.estimators.system.covariance import Covariance
from pvar.estimators.system.memory import Memory
from pvar.estimators.system.system import System

OTHER, DUMMIED = "other shocks", "dummied periods"
DETERMINISTIC, INITIAL = "deterministic terms", "initial conditions"
RESERVED = (OTHER, DUMMIED, DETERMINISTIC, INITIAL)
# A component this many times a series' widest swing from its mean is offset by another.
OUTSIZED = 4
_AT_ONCE = 48


class History(NamedTuple):
    """`parts` is (component, period, series), in the user's units."""

    names: list[str]
    parts: np.ndarray
    notices: list[str]


def decompose(
    fit: FittedModel, scheme: Scheme, groups: ShockGroups, series: np.ndarray, first: int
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
    require_memory(
        "The historical decomposition", 8.0 * (2 * pieces + len(names) * data.size), FEWER
    )

    mean, impacts, shocks = _gather(fit, scheme, groups.shocks)
    inputs = _inputs(fit, mean, groups, impacts, shocks, rest[:-1])
    swings = np.abs(fit.data[:, series]).max(axis=0)[:, None]
    parts, peak = np.zeros((len(names), *data.shape)), 0.0
    for start in range(0, len(names) - 1, _AT_ONCE):
        paths = propagate(mean, np.array(list(islice(inputs, _AT_ONCE))).T[skipped:])[:, series]
        parts[start : start + paths.shape[2], -len(paths) :] = paths.transpose(2, 0, 1)
        peak = np.maximum(peak, (np.abs(paths) / swings).max())
    if DUMMIED in names and fit.filter is not None and fit.filter.ignored is not None:
        ignored = fit.filter.ignored[fit.lags + skipped :, series]
        parts[names.index(DUMMIED), -len(ignored) :] += ignored - fit.filter.apply(ignored, series)
    parts *= fit.scale[series]
    parts[-2] += fit.center[series]
    # Changes in logs add up. Each part of a growth rate in percent keeps its share of them.
    logs = fit.data[first:, series] * fit.scale[series]
    growth = np.isin(series, fit.percent) & (logs != 0)
    parts *= np.divide(data, logs, out=np.ones(data.shape), where=growth)
    # What is left is the path that the first periods' values set off, and rounding.
    parts[-1] = data - parts[:-1].sum(axis=0)
    notice = (
        f"Some components of the history are over {OUTSIZED} times their series' widest swing, and "
        "cancel each other: the fitted system is explosive over so long a span. Set a later start."
    )
    return History(names, parts, [] if peak <= OUTSIZED else [notice])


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


def _inputs(
    fit: FittedModel,
    mean: System,
    groups: ShockGroups,
    impacts: np.ndarray,
    shocks: np.ndarray,
    rest: list[str],
) -> Iterator[np.ndarray]:
    """(series, T): what each group of shocks, and then each of `rest`, adds in each period."""
    rows, used = fit.rows, fit.used
    errors = errors_of(mean, rows)
    left = errors * used
    for members in groups.member.T > 0:
        moves, sizes = (each[members].reshape(-1, each.shape[2]) for each in (impacts, shocks))
        piece = (moves.T @ sizes).astype(np.float64) * (used / shocks.shape[1])
        left -= piece
        yield piece
    terms = np.vstack([np.ones(len(used)), rows[fit.layout.term_columns]])
    sources = {OTHER: left, DUMMIED: errors * ~used, DETERMINISTIC: mean.constants @ terms}
    yield from (sources[name] for name in rest)
