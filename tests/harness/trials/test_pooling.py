import numpy as np
import pytest
from scipy import optimize, stats

from pvar.harness.trials.pooling import learnt_weights

VARIABLES = np.array(["x", "x", "y"])


@pytest.fixture(scope="module")
def log_scores():
    """(origin, member, horizon, series): of two normals, the first of which makes 80% of x."""
    rng = np.random.default_rng(0)
    outcomes = rng.normal(size=(150, 1, 3, 3)) + 3 * (rng.random((150, 1, 3, 3)) > [0.8, 0.8, 0.1])
    return stats.norm.logpdf(outcomes, np.array([0, 3])[:, None, None])


def test_the_weights_maximise_the_log_score_of_the_known_outcomes(log_scores):
    weights = learnt_weights(log_scores, range(150), VARIABLES)
    first, second = np.exp(log_scores[:147, :, 2, :2]).swapaxes(0, 1)
    best = optimize.minimize_scalar(
        lambda w: -np.log(w * first + (1 - w) * second).sum() - np.log(w * (1 - w)), bounds=(0, 1)
    )
    assert weights[-1, 0, 2, 0] == pytest.approx(best.x, abs=1e-4)
    np.testing.assert_allclose(weights[-1, 0, 0], [0.8, 0.8, 0.1], atol=0.09)
    np.testing.assert_allclose(weights.sum(axis=1), 1)


@pytest.mark.parametrize(("stride", "first_moved"), [(1, [21, 22, 23]), (2, [21, 21, 22])])
def test_an_outcome_counts_from_its_own_date_and_no_sooner(log_scores, stride, first_moved):
    changed, origins = log_scores[:30].copy(), range(0, 30 * stride, stride)
    changed[20] = changed[20, ::-1]
    before, after = (
        learnt_weights(each, origins, VARIABLES) for each in (log_scores[:30], changed)
    )
    assert list((before != after).any(axis=(1, 3)).argmax(axis=0)) == first_moved
    assert (before[0] == 0.5).all()
