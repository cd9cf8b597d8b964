import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

from pvar.harness.scoring.significance import confidence_set, diebold_mariano


def overlapping_noise(random, count, overlap):
    return np.convolve(random.normal(size=count + overlap), np.ones(overlap + 1), "valid")


@pytest.mark.parametrize(("count", "overlap"), [(156, 0), (145, 11), (29, 2), (21, 0)])
def test_size_is_at_most_nominal_when_forecasts_overlap(count, overlap):
    random, trials = np.random.default_rng(count), 1000
    p_values = [
        diebold_mariano(overlapping_noise(random, count, overlap), overlap)[1]
        for _ in range(trials)
    ]
    rejected = np.mean(np.array(p_values) < 0.05)
    assert 0.01 < rejected < 0.06 + 3 * np.sqrt(0.05 * 0.95 / trials)


def test_statistic_agrees_with_newey_west_in_a_long_sample():
    losses = 0.5 + overlapping_noise(np.random.default_rng(0), 8000, 3)
    oracle = sm.OLS(losses, np.ones(8000)).fit(cov_type="HAC", cov_kwds={"maxlags": 40})
    statistic, p_value = diebold_mariano(losses, 3)
    # A standard error with 160 degrees of freedom is itself uncertain by 5.6%.
    assert statistic == pytest.approx(oracle.tvalues[0], rel=3 * 0.056)
    assert p_value < 1e-6
    assert diebold_mariano(-losses, 3) == (-statistic, p_value)


@pytest.mark.parametrize(
    ("losses", "overlap"), [(np.arange(13.0), 0), (np.zeros(50), 0), (np.arange(60.0), 11)]
)
def test_no_verdict_without_enough_information(losses, overlap):
    assert np.isnan(diebold_mariano(losses, overlap)).all()


def test_a_variance_that_is_small_by_luck_gives_no_stars():
    # Wins and losses alternate, so the low frequencies hold next to none of the variance.
    losses = np.resize([1.0, -0.7], 32)
    statistic, p_value = diebold_mariano(losses)
    assert statistic > 3
    assert p_value == pytest.approx(stats.ttest_1samp(losses, 0).pvalue)


def test_the_confidence_set_drops_a_worse_model_and_keeps_twins_and_equals():
    noise = np.random.default_rng(0).normal(size=(150, 3))
    noise -= noise.mean(axis=0)
    losses = np.column_stack([noise[:, 0] + 1, noise[:, 1], noise[:, 2] + 0.02, noise[:, 1]])
    worse, best, close, twin = confidence_set(losses)
    assert worse < 0.01 < 0.5 < close < best == twin == 1
    assert np.isnan(confidence_set(losses[:13])).all()
    assert list(confidence_set(losses[:, [1, 3]])) == [1, 1]
