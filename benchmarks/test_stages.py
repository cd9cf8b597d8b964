"""Each estimator and each stage, on one core, at a small size and at the paper's."""

from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from benchmarks.probes import long_form
from pvar.dgp.panel import Panel
from pvar.dgp.read import read_panel
from pvar.dgp.simulate.world import World
from pvar.estimators.registry import ESTIMATORS, estimator
from pvar.estimators.result import Posterior, load
from pvar.harness.trials.timing import rehearse

WORLDS = {"small": World(series=40, countries=5), "paper": World()}
ROUNDS = {"small": 3, "paper": 1}
Timer = Callable[[Callable[[], Any]], Any]

both_sizes = pytest.mark.parametrize("size", WORLDS)


@cache
def panel(size: str) -> Panel:
    return WORLDS[size].load()


@cache
def posterior(size: str) -> Posterior:
    return estimator("irga_vamp").fit(panel(size))


@pytest.fixture
def timed(benchmark: Any, size: str) -> Iterator[Timer]:
    with threadpool_limits(1, user_api="blas"):
        yield lambda work: benchmark.pedantic(work, rounds=ROUNDS[size])


def calibrate(benchmark: Any) -> None:
    """Matrix products, random numbers and plain Python, which pvar's own work is a mix of."""
    rng = np.random.default_rng(0)
    matrix = rng.standard_normal((600, 600), dtype=np.float32)

    def workload() -> None:
        for _ in range(10):
            matrix @ matrix
            rng.standard_normal(300_000)
            sum(number * number for number in range(50_000))

    with threadpool_limits(1, user_api="blas"):
        benchmark.pedantic(workload, rounds=7, warmup_rounds=1)


def test_calibration_first(benchmark: Any) -> None:
    calibrate(benchmark)


FITS = [
    pytest.param(
        size, name, marks=[pytest.mark.slow] if size == "paper" and name != "irga_vamp" else []
    )
    for size in WORLDS
    for name in ESTIMATORS
    if (size, name) != ("paper", "ols")  # it needs more periods than regressors
]


@pytest.mark.parametrize(("size", "name"), FITS)
def test_fit(timed: Timer, benchmark: Any, size: str, name: str) -> None:
    model, data = estimator(name), panel(size)
    rehearse(model)
    stages: list[dict[str, float]] = []
    timed(lambda: stages.append(model.fit(data, workers=1).timings))
    benchmark.extra_info |= {stage: min(each[stage] for each in stages) for stage in stages[0]}


@both_sizes
def test_simulate(timed: Timer, size: str) -> None:
    assert timed(WORLDS[size].load).digest() == panel(size).digest()


@both_sizes
def test_read(timed: Timer, size: str, tmp_path: Path) -> None:
    path = tmp_path / "panel.csv"
    long_form(panel(size)).to_csv(path, index=False)
    assert timed(lambda: read_panel(path)).labels == panel(size).labels


@both_sizes
def test_joint_draws(timed: Timer, size: str) -> None:
    fit = posterior(size)
    assert timed(lambda: sum(1 for _ in fit.systems(100, workers=1))) == 100


@both_sizes
def test_forecast(timed: Timer, size: str) -> None:
    fit = posterior(size)
    assert len(timed(lambda: fit.forecast(12, workers=1)).paths) == 1000


@both_sizes
def test_spillovers(timed: Timer, size: str) -> None:
    fit = posterior(size)
    assert 0 < timed(lambda: fit.spillovers(12, draws=20, workers=1)).total < 100


@both_sizes
def test_save_and_load(timed: Timer, size: str, tmp_path: Path) -> None:
    fit, path = posterior(size), tmp_path / "posterior.nc"

    def round_trip() -> Posterior:
        fit.save(path)
        return load(path)

    assert timed(round_trip).draws == fit.draws


def test_calibration_last(benchmark: Any) -> None:
    calibrate(benchmark)
