import numpy as np
import pytest
import scoringrules
from scipy import stats

from pvar.harness.scoring.kept import KEPT_PATHS, keep, restored
from pvar.harness.scoring.metrics import IntervalScore, QuantileScore

OUTCOMES = np.array([[-2.5, 0.3, 1.9]])
NORMAL = stats.norm.ppf((np.arange(4000) + 0.5) / 4000)[:, None, None] + 0 * OUTCOMES


def test_the_scores_of_a_kept_normal_are_those_of_another_library():
    paths, levels = restored(keep(NORMAL)), np.array([0.05, 0.5, 0.7])
    pinball = [scoringrules.quantile_score(OUTCOMES, stats.norm.ppf(a), a) for a in levels]
    found = QuantileScore(levels=tuple(levels)).score(paths, OUTCOMES)
    np.testing.assert_allclose(found, np.mean(pinball, axis=0), atol=2e-3)
    interval = scoringrules.interval_score(OUTCOMES, *stats.norm.ppf([0.1, 0.9]), 0.2)
    np.testing.assert_allclose(
        IntervalScore(coverage=0.8).score(paths, OUTCOMES)[0], interval, 2e-3
    )


@pytest.mark.parametrize("count", [50, 201, 1000, 1234])
def test_kept_paths_have_the_mean_tails_and_dependence_of_all_paths(count):
    rng = np.random.default_rng(0)
    shocks = rng.multivariate_normal([0, 0], [[1, 0.8], [0.8, 1]], (count, 1))
    paths = [1e9, 0] + np.exp(shocks) * [1, 1e-9]
    kept = keep(paths)
    assert kept["offsets"].nbytes == 2 * min(count, KEPT_PATHS) * 2
    found, spread = restored(kept), paths.std(axis=0)
    assert (np.abs(found.mean(axis=0) - paths.mean(axis=0)) < 1e-3 * spread).all()
    for level in (0.05, 0.5, 0.95):
        below = (paths < np.quantile(found, level, axis=0, method="hazen")).mean(axis=0)
        np.testing.assert_allclose(below, level, atol=1 / len(found))
    # Spearman's correlation of this copula is 0.786, with a standard error near 0.45 / √n.
    assert abs(stats.spearmanr(found[:, 0])[0] - 0.786) < 3 * 0.45 / len(found) ** 0.5


def test_an_exploded_path_or_an_empty_cell_spoils_nothing_else():
    paths = NORMAL * 1e-3
    paths[0, 0, 0], paths[:, 0, 1], paths[:, 0, 2] = 1000, np.nan, 7
    found = restored(keep(paths))[:, 0]
    assert np.quantile(found[:, 0], 0.16) == pytest.approx(-1e-3, rel=0.02)
    assert np.isnan(found[:, 1]).all() and (found[:, 2] == 7).all()
