"""Crowded panels of random walks: chance must not move them, and true error correction must."""

import numpy as np
import pytest

from pvar.estimators.bayes.walks import ANCHOR_THRESHOLD, anchors
from pvar.estimators.system.filters import SeriesFilter

pytestmark = pytest.mark.filterwarnings("ignore::pvar.PvarWarning")


def labels(countries, variables):
    return " ".join(f"C{country}.{name}" for country in range(countries) for name in variables)


def test_anchors_agree_with_least_squares_on_each_pair():
    rng, found = np.random.default_rng(0), 0
    for pull in np.linspace(0, 0.4, 40):
        levels, weights = rng.normal(size=(5, 120)).cumsum(axis=1), rng.gamma(4, size=120)
        target = pull * (levels[3] - levels[0]) + rng.normal(size=120)

        def squares(*rows):
            left = np.vstack([*rows, np.ones(120)]) * np.sqrt(weights)  # noqa: B023
            return np.linalg.lstsq(left.T, target * np.sqrt(weights))[1][0]  # noqa: B023

        ratios = [120 * np.log(squares() / squares(levels[0], other)) for other in levels[1:]]
        expected = [0, 1 + np.argmax(ratios)] if max(ratios) > ANCHOR_THRESHOLD else []
        assert np.flatnonzero(anchors(target, levels[0], levels, weights)).tolist() == expected
        found += bool(expected)
    assert 0 < found < 40


def test_only_the_true_error_correction_is_found_among_many_walks(named_panel, run_var, quick_fit):
    truth = np.eye(80)
    truth[1, :2], truth[2, 2] = (0.4, 0.6), 0.4
    panel = named_panel(run_var(truth, np.eye(80), 150), labels(20, "abcd"))
    found = quick_fit(panel).coefficients("reduced").values.sum(axis=1)
    # Three standard errors of least squares, which are 0.05 and 0.08.
    np.testing.assert_allclose(found[1, :2], truth[1, :2], atol=0.15)
    assert found[2, 2] == pytest.approx(0.4, abs=0.24)
    # Least squares on its own past leaves a tenth of such walks below 0.92.
    assert np.sort(np.diag(found)[3:])[1] > 0.98


def test_bands_allow_for_a_season_learnt_from_few_years(named_panel, quick_fit):
    rng = np.random.default_rng(1)
    steps = rng.normal(size=(72, 120)) + np.tile(3 * rng.normal(size=(12, 120)), (6, 1))
    panel = named_panel(steps.cumsum(axis=0), labels(60, "ab"))
    posterior = quick_fit(panel.window(panel.frame.index[59]))
    # Each month's step is known from five others, so its error has the variance 1 + 1/5. The
    # residuals' own is 1 − 1/5.
    variance = posterior.forecast(1, paths=1000).paths.var("draw")
    assert variance.mean() == pytest.approx(1.2, abs=0.15)


def test_the_start_allowance_is_that_of_seasonal_dummies_where_a_season_is_fixed():
    ma = np.zeros((12, 2))
    ma[11, 0] = -0.9999
    found = SeriesFilter(np.zeros((12, 2)), ma, np.zeros((60, 2))).start_allowance
    np.testing.assert_allclose(found, [(1 + 1 / 5) / (1 - 1 / 5), 1], rtol=1e-3)


def test_constants_are_uncertain_together_where_shocks_are_shared(named_panel, quick_fit):
    rng = np.random.default_rng(2)
    values = rng.normal(size=(100, 1)) + 0.5 * rng.normal(size=(100, 30))
    posterior = quick_fit(named_panel(values, labels(30, "a")), draws=200)
    average = np.array([np.mean(s.constants[:, 0] * posterior.scale) for s in posterior.systems()])
    # Independent draws would give a fifth of the standard error of the mean.
    assert average.std() == pytest.approx(values.mean(axis=1).std() / 10, rel=0.25)
