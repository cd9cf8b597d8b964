"""A posterior's joint draws, one system at a time, and the errors that forecasts add to them."""

from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np

from pvar.common.checks import require_integer
from pvar.estimators.numerics.threads import map_threads
from pvar.estimators.posterior.derived import assembler_of
from pvar.estimators.posterior.draws import Assembler, Chunk
from pvar.estimators.posterior.fit import FittedModel
from pvar.estimators.system.system import System

Result = TypeVar("Result")


def systems(
    fit: FittedModel, count: int | None = None, seed: int = 0, workers: int | None = None
) -> Iterator[System]:
    """Joint draws in standardised units, one at a time, spread evenly over the chain."""
    assembler = assembler_of(fit)
    for chunk in assembler.chunks(picks_of(fit, count), seed, workers):
        yield from (assembler.system(chunk, row) for row in range(len(chunk.picks)))


def map_systems(
    fit: FittedModel,
    function: Callable[[int, System], Result],
    count: int | None = None,
    seed: int = 0,
    workers: int | None = None,
) -> Iterator[Result]:
    """`function(index, system)` for each of `systems(count, seed)`, in order, on threads."""
    assembler, start = assembler_of(fit), 0

    def apply(task: tuple[int, Chunk, int]) -> Result:
        return function(task[0], assembler.system(*task[1:]))

    for chunk in assembler.chunks(picks_of(fit, count), seed, workers):
        tasks = [(start + row, chunk, row) for row in range(len(chunk.picks))]
        start += len(tasks)
        yield from map_threads(apply, tasks, workers)
        del chunk, tasks  # so that it is freed before the next one is made


def structural_draws(
    fit: FittedModel, count: int | None, seed: int, workers: int | None
) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Each draw's coefficients, constants and variance, as `System.structural` has them."""
    if fit.factors is not None or fit.source is not None:
        for system in systems(fit, count, seed, workers):
            yield system.coefficients, system.structural.constants, system.variance
        return
    # Independent errors are in that form already, so no draw needs a `System` of its own.
    for chunk in Assembler(fit).chunks(picks_of(fit, count), seed, workers):
        terms = fit.layout.split(chunk.slopes)[2]
        constants = np.concatenate([chunk.intercept[..., None], terms], axis=2)
        yield from zip(fit.layout.by_lag(chunk.slopes), constants, chunk.variance, strict=True)


def shock_scales(
    fit: FittedModel, horizon: int, paths: int, rng: np.random.Generator
) -> np.ndarray:
    """(horizon, equation, path): factors on each system's σ, for heavy tails and volatility."""
    if fit.shock_law is None:
        return np.ones((horizon, len(fit.scale), paths))
    return fit.shock_law.scales(horizon, paths, rng, together=fit.factors is not None)


def future_errors(
    fit: FittedModel, system: System, horizon: int, paths: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray | None]:
    """Draws of ε (horizon, equation, path), and their scales if those vary.

    The scales are (horizon, shock, path) under `System.volatility`, and else `shock_scales`.
    """
    covariance = system.covariance
    if system.volatility:
        shocks, sizes = system.volatility.shocks(horizon, paths, rng)
        return covariance.mix(shocks), sizes
    if fit.shock_pool is not None:
        periods = rng.integers(fit.shock_pool.shape[1], size=(horizon, paths))
        pool = fit.shock_pool * np.sqrt(covariance.variance)[:, None]
        return pool[:, periods].transpose(1, 0, 2), None
    scales = None if fit.shock_law is None else shock_scales(fit, horizon, paths, rng)
    errors = covariance.mix(rng.standard_normal((horizon, covariance.shocks, paths)))
    return errors if scales is None else errors * scales, scales


def picks_of(fit: FittedModel, count: int | None) -> np.ndarray:
    """The numbers of `count` draws that are spread evenly over the chain."""
    if count is not None:
        require_integer("draws", count, least=1)
    count = min(count or fit.draws, fit.draws)
    return np.arange(count) * fit.draws // count
