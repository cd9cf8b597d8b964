import itertools

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import adjusted_rand_score

from pvar.experiments.forecast.blocks import block_error, expanding_correlation, fit_blocks


def slow_error(matrix, clusters):
    blocks = {}
    for row, column in itertools.permutations(range(len(matrix)), 2):
        blocks.setdefault((clusters[row], clusters[column]), []).append(matrix[row, column])
    return sum(len(entries) * np.var(entries) for entries in blocks.values())


@pytest.mark.parametrize("seed", range(4))
def test_planted_blocks_of_unequal_size_are_recovered(seed):
    random = np.random.default_rng(seed)
    planted = random.permutation(np.repeat(np.arange(8), [2, 2, 3, 4, 5, 6, 7, 9]))
    forecasts = random.normal(size=(150, 8))[:, planted] + random.normal(size=(150, 1))
    forecasts += 0.7 * random.normal(size=forecasts.shape)
    assert adjusted_rand_score(planted, fit_blocks(np.corrcoef(forecasts.T), 8, seed=seed)) == 1


@pytest.mark.parametrize("seed", range(3))
def test_optimiser_finds_the_exhaustive_optimum(seed):
    matrix = np.corrcoef(np.random.default_rng(seed).normal(size=(7, 10)))
    best = min(slow_error(matrix, (0, *rest)) for rest in itertools.product(range(3), repeat=6))
    assert block_error(matrix, fit_blocks(matrix, 3)) == pytest.approx(best)


def test_identical_rows_and_more_blocks_than_rows_leave_no_block_empty():
    assert sorted(fit_blocks(np.ones((3, 3)), 8)) == [0, 1, 2]
    assert set(fit_blocks(np.ones((6, 6)), 4)) == {0, 1, 2, 3}


def test_correlations_use_no_later_forecast_and_skip_flat_countries():
    dates = pd.period_range("2001-01", periods=30, freq="M")
    values = np.random.default_rng(0).normal(size=(30, 3))
    values[:20, 2] = 1
    found = expanding_correlation(pd.DataFrame(values, dates, ["A", "B", "C"]), dates[19])
    assert list(found.index) == ["A", "B"]
    np.testing.assert_allclose(found, np.corrcoef(values[:20, :2].T))
