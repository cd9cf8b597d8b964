"""Running one draw of the system forward."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from pvar.estimators.forecast.floors import Floor, Lift
from pvar.estimators.numerics.triangular import fills_a_tile
from pvar.estimators.posterior.fit import FittedModel
from pvar.estimators.posterior.sparse import SparseDraws
from pvar.estimators.system.memory import values_ahead
from pvar.estimators.system.system import System


class Origin(NamedTuple):
    """What is known of the steps ahead before any shock, in standardised units.

    Attributes:
        history: (period, series), what the VAR models, up to the origin.
        terms: (step, 1 + term), a one and the deterministic regressors.
        carried: (step, series), what the filter carries over from the past.
        beyond: whether the steps lie beyond the sample, where a FAVAR must forecast its factors.
        remembered: (term, series, step), the regressors of the memory if nothing changed any more.
        floor: what some series may not fall below.
    """

    history: np.ndarray
    terms: np.ndarray
    carried: np.ndarray
    beyond: bool = False
    remembered: np.ndarray | None = None
    floor: Floor | None = None


def origin_of(fit: FittedModel, steps: int, end: int | None = None) -> Origin:
    """The `steps` periods after the first `end` rows of the panel; by default after all."""
    periods = len(fit.data)
    end = periods if end is None else end
    terms = fit.terms.table(fit.panel, max(end + steps - periods, 0)).to_numpy()[end : end + steps]
    carried = (
        np.zeros((steps, 1)) if fit.filter is None else fit.filter.carried(fit.data, steps, end)
    )
    if not fit.terms.kept(end)[-1]:  # A tie may have broken under the dummies. Its gap stays.
        gaps = np.tile(fit.identities.gaps(fit.modelled[end - 1]), (steps, 1))
        carried = carried + (gaps if fit.filter is None else fit.filter.apply(gaps))
    known = np.column_stack([np.ones(steps), terms])
    ahead = values_ahead(fit.memory.terms, fit.remembered, end, steps) if fit.memory else None
    return Origin(fit.modelled[:end], known, carried, end == periods, ahead)


def simulate(
    system: System, origin: Origin, errors: np.ndarray, carried: np.ndarray | None = None
) -> np.ndarray:
    """(step, series, path): the paths from `origin`, given the equations' errors ε.

    `carried`, of that shape, is what each path's own past adds to `origin.carried`.
    """
    steps, history = len(errors), origin.history
    added = origin.carried[:steps, :, None] + (0 if carried is None else carried)
    with np.errstate(over="ignore", invalid="ignore"):
        if system.factor_equations and origin.beyond:
            expected = system.factor_equations.expected(
                system.slopes, system.constants, system.covariance, history, origin.terms[:steps]
            )
            added = added + _filtered(system, expected[..., None])
            history, inputs = np.zeros_like(history), errors
        else:
            constants = origin.terms[:steps] @ system.constants.T
            if system.memory and origin.remembered is not None:
                constants += system.memory.effect(origin.remembered[..., :steps]).T
            inputs = errors + constants[..., None]
        lift = None
        if origin.floor:
            added = np.broadcast_to(added, (steps, errors.shape[1], added.shape[2]))
            system = system.in_double()
            lift = origin.floor.lift(system.filter, added, errors.shape[2])
        return _filtered(system, _run(system, history, inputs, None, lift)) + added


def simulate_sparse(
    draws: SparseDraws,
    origin: Origin,
    picks: np.ndarray,
    bounds: np.ndarray,
    generators: Iterable[np.random.Generator],
) -> np.ndarray:
    """`simulate` with `future_errors` and no floor, for several draws and a generator for each.

    Args:
        bounds: (draw + 1,), where each draw's paths start.
    """
    fit, (steps, known) = draws.fit, origin.terms.shape
    inputs = np.empty((bounds[-1], steps, known + draws.shocks))
    inputs[..., :known] = origin.terms
    for pick, own, rng in zip(picks, map(slice, bounds, bounds[1:]), generators, strict=True):
        shocks = inputs[own, :, known:].transpose(1, 2, 0)
        if fit.volatility:
            shocks[:] = fit.volatility.draw(pick).shocks(steps, shocks.shape[2], rng)[0]
        else:
            shocks[:] = rng.standard_normal(shocks.shape)
    paths = draws.run(picks, bounds, origin.history, inputs, origin.remembered)
    with np.errstate(over="ignore", invalid="ignore"):
        paths = fit.filter.apply(paths) if fit.filter else paths
        paths += origin.carried[..., None]
    return paths


def _filtered(system: System, paths: np.ndarray) -> np.ndarray:
    return paths if system.filter is None else system.filter.apply(paths)


def respond(system: System, impact: np.ndarray, horizon: int) -> np.ndarray:
    """(1 + horizon, series, shock): the responses that start from `impact` (series, shock)."""
    return propagate(system, np.zeros((1 + horizon, 1, impact.shape[1])), impact)


def propagate(system: System, inputs: np.ndarray, first: np.ndarray | None = None) -> np.ndarray:
    """(step, series, path): what `inputs` to the equations do to a system that is at rest."""
    at_rest = np.zeros(system.slopes.shape[1:])
    paths = _run(system, at_rest, inputs, first)
    with np.errstate(over="ignore", invalid="ignore"):
        return _filtered(system, paths)


def _run(
    system: System,
    history: np.ndarray,
    inputs: np.ndarray,
    first: np.ndarray | None,
    lift: Lift | None = None,
) -> np.ndarray:
    """yₜ = (I − W)⁻¹(Σ Aₗ yₜ₋ₗ + inputₜ), or `first` at the first step where that is given.

    A draw that overflows single precision is run again in double.
    """
    count, lags = system.slopes.shape[:2]
    slopes, (horizon, _, paths) = system.slopes.reshape(count, -1), inputs.shape
    # Time runs backwards along the first axis, so that the latest p periods lie side by side.
    states = np.empty((horizon + lags, count, paths), slopes.dtype)
    states[horizon:] = history[: -lags - 1 : -1, :, None]
    memory, covariance = system.memory, system.covariance
    steps: Iterable[np.ndarray] = inputs
    times: Callable[[np.ndarray, np.ndarray], np.ndarray] = np.matmul
    if fills_a_tile(slopes, states[0]):
        from pvar.estimators.kernels.tiles import product, recur

        slopes, times = np.ascontiguousarray(slopes), product
        if covariance.substitutes and not (memory or lift) and first is None:
            lower, whole = np.ascontiguousarray(covariance.lower), np.empty(states[lags:].shape)
            whole[:] = inputs
            recur(slopes, lower, covariance.order, whole, states)
            steps = ()
    weights = memory.weights(horizon) if memory else np.empty(0)
    with np.errstate(over="ignore", invalid="ignore"):
        for step, values in enumerate(steps):
            now = horizon - 1 - step
            if step == 0 and first is not None:
                states[now] = first
                continue
            if memory:
                values = values + memory.feedback(
                    weights, states[now + 1 : horizon] - states[horizon]
                )
            recent = states[now + 1 : now + 1 + lags].reshape(-1, paths)
            states[now] = covariance.solve(times(slopes, recent) + values)
            if lift:
                lift(step, states[now])
    if slopes.dtype != np.float64 and not np.isfinite(states[0]).all():
        return _run(system.in_double(), history, inputs, first)
    return states[horizon - 1 :: -1]
