import numpy as np
import pytest
import scoringrules

from pvar.harness.scoring.joint import MOST_GAPS, score_jointly, variogram


def correlated(random, shape, correlation):
    common = random.normal(size=(*shape[:-1], 1))
    return np.sqrt(correlation) * common + np.sqrt(1 - correlation) * random.normal(size=shape)


@pytest.mark.parametrize(("count", "tolerance"), [(2, 1e-4), (MOST_GAPS + 1, 1e-4), (120, 0.1)])
def test_the_variogram_score_is_that_of_scoringrules_per_pair(count, tolerance):
    random = np.random.default_rng(count)
    draws, outcomes = random.normal(size=(50, count)), random.normal(size=count)
    total = scoringrules.vs_ensemble(outcomes, draws, p=0.5, backend="numpy")
    assert variogram(draws, outcomes) == pytest.approx(total / (count**2 - count), rel=tolerance)


def test_the_average_is_in_the_datas_units_over_the_countries_with_outcomes():
    random, scale = np.random.default_rng(0), np.array([1.0, 5, 2, 3])
    paths, outcomes = random.normal(size=(40, 2, 4)), random.normal(size=(2, 4))
    outcomes[1, 0] = np.nan
    found = score_jointly(paths / scale, outcomes / scale, scale, np.array(["x", "y", "x", "x"]))
    for step, known in enumerate([[0, 2, 3], [2, 3]]):
        average = outcomes[step, known].mean(), paths[:, step, known].mean(axis=1)
        expected = scoringrules.crps_ensemble(*average, estimator="fair", backend="numpy")
        assert found["average_crps"][step, 0] == pytest.approx(expected / scale[known].mean())
    np.testing.assert_array_equal(found["countries"], [[3, np.nan], [2, np.nan]])


def test_right_margins_with_no_correlation_are_caught():
    random, trials, count = np.random.default_rng(1), 400, 10
    outcomes = correlated(random, (trials, count), 0.6)
    right, wrong = (
        score_jointly(
            correlated(random, (200, trials, count), rho), outcomes, np.ones(count), np.zeros(count)
        )
        for rho in (0.6, 0)
    )
    noise = 3.5 * np.sqrt(0.25 / trials)
    assert right["average_cover_68"].mean() == pytest.approx(0.68, abs=noise)
    # The true average's standard deviation is √6.4 times the forecast's.
    assert wrong["average_cover_68"].mean() == pytest.approx(0.31, abs=noise)
    for name in ("average_crps", "variogram"):
        assert right[name].mean() < 0.95 * wrong[name].mean()
