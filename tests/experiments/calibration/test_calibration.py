"""The calibration study passes an exact posterior, and catches one that is too narrow."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pvar
from pvar.dgp.simulate.economy import Economy
from pvar.dgp.simulate.process import monthly_panel
from pvar.experiments.calibration import Calibration, ranks
from pvar.harness.run.runner import run_study

PRIOR_DEVIATION = 0.2


@dataclass(frozen=True, kw_only=True)
class FromThePrior(pvar.Simulator):
    """A VAR(1) of three countries that starts from zero, with normal coefficients."""

    def simulate(self, seed=0):
        rng = np.random.default_rng(seed)
        lag = rng.normal(0, PRIOR_DEVIATION, (3, 3))
        process = pvar.Process([lag], np.zeros((3, 3)), np.ones(3))
        values = np.vstack([np.zeros(3), process.run(rng.standard_normal((30, 3)))])
        return pvar.Simulation(monthly_panel(values, [(c, "y") for c in "ABC"]), process)


@dataclass(frozen=True, kw_only=True)
class Conjugate(pvar.Estimator):
    name = "conjugate"
    width: float = 1.0

    def fit(self, panel, seed=0, *, workers=None, progress=None):
        y = panel.frame.to_numpy()
        covariance = np.linalg.inv(y[:-1].T @ y[:-1] + np.eye(3) / PRIOR_DEVIATION**2)
        noise = np.random.default_rng(seed).multivariate_normal([0] * 3, covariance, (19, 3))
        lag = y[1:].T @ y[:-1] @ covariance + self.width * noise
        slopes = np.stack([0 * lag, lag], axis=1).swapaxes(1, 2)
        return pvar.Posterior.from_draws(panel, slopes, np.zeros((19, 3)), np.ones((19, 3)))


def run(out, **settings):
    return run_study(Calibration(out=str(out), workers=1, track=False, **settings))


def test_an_exact_posterior_is_calibrated_and_a_narrow_one_is_not(tmp_path):
    settings = {"data": FromThePrior(), "replications": 50, "horizons": (1,)}
    exact, narrow = (run(tmp_path, estimator=Conjugate(width=w), **settings) for w in (1.0, 0.4))
    assert exact.metrics["histograms_outside"] == 0 < narrow.metrics["histograms_outside"]
    for name in ("lagged_cover_90_h1", "own_cover_90_h1", "forecast_cover_90_h1"):
        assert abs(exact.metrics[name] - 0.9) < 4 * exact.metrics[f"{name}_se"]
    assert narrow.metrics["lagged_cover_90_h1"] < 0.6
    table = pd.read_csv(tmp_path / "tables" / "calibration_coverage.csv")
    lagged = table.loc[table["view"] == "lagged links", "90% band covers"]
    assert sorted(lagged) == pytest.approx(
        [r.metrics["lagged_cover_90_h1"] for r in (narrow, exact)]
    )


@pytest.mark.parametrize("ties", [False, True])
def test_ranks_are_uniform_with_few_draws_and_with_ties(ties):
    rng = np.random.default_rng(0)
    values = rng.standard_normal((20_000, 4)) * (rng.random((20_000, 4)) > 0.6 * ties)
    assert stats.kstest(ranks.ranks(values[:, 1:], values[:, 0], rng), "uniform").pvalue > 1e-4


@pytest.mark.parametrize(("panels", "cells", "shared"), [(8, 200, 0.5), (40, 1, 0), (30, 30, 0.9)])
def test_the_bands_seldom_raise_a_false_alarm_when_ranks_move_together(panels, cells, shared):
    rng, trials, alarms = np.random.default_rng(0), 60, 0
    for _ in range(trials):
        scores = np.sqrt(shared) * rng.standard_normal((panels, 1))
        scores = scores + np.sqrt(1 - shared) * rng.standard_normal((panels, cells))
        rows = pd.DataFrame(map(ranks.shares, stats.norm.cdf(scores))).assign(view="v", horizon=1)
        alarms += ranks.histograms(rows)["outside"].any()
    assert stats.binom.sf(alarms - 1, trials, ranks.FALSE_ALARMS) > 1e-3


def test_a_point_estimate_on_few_panels_gets_forecast_ranks_and_no_band(tmp_path):
    data = Economy(countries=2, variables=1)
    result = run(tmp_path, data=data, estimator=pvar.estimator("ols", draws=20), replications=1)
    assert set(result["ranks"]["view"]) == {"forecast"}
    assert "histograms_outside" not in result.metrics
    assert "to get a band" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"horizons": ()}, "horizons"),
        ({"horizons": (-1,)}, "horizons"),
        ({"data": object()}, "known truth"),
        ({"horizons": (30,)}, "shorter horizons"),
    ],
)
def test_a_bad_setting_is_named(tmp_path, change, words):
    settings = {"data": FromThePrior(), "estimator": Conjugate(), "replications": 1}
    with pytest.raises(pvar.InputError, match=words):
        run(tmp_path, **settings | change)
