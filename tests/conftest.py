import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pvar

os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"

# Many tests start processes of their own, so more workers than this gain little.
MOST_WORKERS = 4
BLAS_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
BLAS_THREADS += ("VECLIB_MAXIMUM_THREADS",)
# These start processes, browsers or whole studies, or check a sampler by long simulation.
SLOW = (
    "benchmarks",
    "browser",
    "estimators/bayes/test_samplers.py",
    "estimators/irga/test_irga.py",
    "estimators/structural/test_truth.py",
    "experiments",
    "harness/config/test_configs.py",
    "harness/parallel",
    "harness/run",
    "harness/tracking",
    "manual",
    "release/test_results.py",
    "release/test_surface.py",
)


def runs_the_whole_suite(config):
    named = {(config.invocation_params.dir / path).resolve() for path in config.args}
    everything = {Path(__file__).resolve().parent, config.rootpath.resolve()}
    narrowed = any(config.getoption(name, False) for name in ("keyword", "lf", "usepdb"))
    return bool(named & everything) and not narrowed


@pytest.hookimpl(wrapper=True)
def pytest_cmdline_main(config):
    """The whole suite uses every core, unless `-n` says otherwise. A part runs in one process."""
    undecided = getattr(config.option, "numprocesses", 0) is None
    if undecided and not hasattr(config, "workerinput") and runs_the_whole_suite(config):
        from joblib import cpu_count

        if (cores := cpu_count()) > 1:
            config.option.numprocesses = min(cores, MOST_WORKERS)
            config.option.dist = "worksteal"
    if getattr(config.option, "numprocesses", 0):
        for name in BLAS_THREADS:
            os.environ.setdefault(name, "1")
    return (yield)


def pytest_itemcollected(item):
    """Beside those that say so, the tests in SLOW and those on the real panels are slow."""
    listed = any(item.path.is_relative_to(Path(__file__).parent / part) for part in SLOW)
    if listed or "shared_data" in item.fixturenames:
        item.add_marker(pytest.mark.slow)


@pytest.hookimpl(tryfirst=True)
def pytest_runtestloop(session):
    """Compile the kernels once, while the workers collect and before they are given tests."""
    if session.config.pluginmanager.has_plugin("dsession"):
        # A kernel that does not compile is reported by the tests that use it.
        code = "from pvar.estimators import models, warmup\nif not warmup.is_compiled(): "
        code += "[warmup.warm_up(getattr(models, name)) for name in {}]"
        # The hierarchical model shares few kernels with the rest, and takes about as long.
        with subprocess.Popen([sys.executable, "-c", code.format(["IrgaRobust"])]):
            others = code.format(["IrgaVamp", "IrgaVb", "Mcmc"])
            subprocess.run([sys.executable, "-c", others], check=False)


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real panels beside the checkout. They may not be copied into it."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the real panels are not in ../shared/data")
    return folder


NAMES = [("A", "x"), ("A", "r"), ("B", "x"), ("B", "r"), ("C", "x")]


@pytest.fixture(scope="session")
def frame():
    """Five linked series of three countries, in unlike units, ending in 2019-12."""
    rng = np.random.default_rng(0)
    transition = 0.45 * np.eye(5) + rng.uniform(-0.15, 0.15, (5, 5))
    root = np.eye(5) + np.tril(rng.uniform(-0.5, 0.5, (5, 5)), -1)
    values = np.zeros((240, 5))
    for now in range(2, len(values)):
        values[now] = transition @ values[now - 1] + 0.15 * values[now - 2]
        values[now] += root @ rng.normal(size=5)
    dates = pd.period_range(end="2019-12", periods=len(values), freq="M")
    values = values * [1, 0.2, 30, 2, 5] + [3, 1, -50, 0, 100]
    return pd.DataFrame(values, dates, pd.MultiIndex.from_tuples(NAMES))


@pytest.fixture(scope="session")
def fit(frame):
    return pvar.estimator("ols").fit(pvar.Panel(frame))
