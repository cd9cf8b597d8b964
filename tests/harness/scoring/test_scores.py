import numpy as np
import pytest
import scoringrules
from scipy import integrate, stats

from pvar.harness.scoring.density import log_density
from pvar.harness.scoring.forecast import EXPLOSION, score_paths


@pytest.fixture
def random():
    return np.random.default_rng(0)


def test_scores_match_the_closed_form_on_a_gaussian_autoregression(random):
    draws, horizons, series, root, shock, start = 4000, 12, 40, 0.9, 3.0, 5.0
    paths = np.empty((draws + 1, horizons, series))
    level = np.full((draws + 1, series), start)
    for step in range(horizons):
        paths[:, step] = level = root * level + shock * random.normal(size=level.shape)
    steps = np.arange(1, horizons + 1)[:, None]
    mean, sd = start * root**steps, shock * np.sqrt((1 - root ** (2 * steps)) / (1 - root**2))
    outcomes, scale = paths[0], 2.0

    scores = score_paths(paths[1:], outcomes, center=1.0, scale=scale)

    z = (outcomes - mean) / sd
    gap = scores["log_score"] - stats.norm.logpdf(z) + np.log(sd / scale)
    # The Monte Carlo error of a normal density whose mean and variance come from the draws.
    error = np.sqrt((z**2 + (z**2 - 1) ** 2 / 2) / draws)
    assert np.sqrt(np.mean((gap / error) ** 2)) < 1.6
    assert abs(gap.mean()) < 4 / np.sqrt(draws * series)
    exact = scoringrules.crps_normal(outcomes, mean, sd, backend="numpy") / scale
    assert np.all(np.abs(scores["crps"] - exact) < 5 * sd / scale / np.sqrt(draws))
    assert np.abs(scores["pit"] - stats.norm.cdf(z)).max() < 5 * 0.5 / np.sqrt(draws)
    assert np.abs(scores["error"] * scale / sd - z).max() < 5 * 1.26 / np.sqrt(draws)


def test_crps_equals_the_fair_ensemble_estimate(random):
    paths, outcomes = random.gamma(2, size=(60, 9)), random.normal(size=9)
    oracle = scoringrules.crps_ensemble(outcomes, paths.T, estimator="fair", backend="numpy")
    np.testing.assert_allclose(score_paths(paths, outcomes)["crps"], oracle)


@pytest.mark.parametrize(
    "law", [stats.t(3), stats.t(8), stats.skewnorm(5), stats.gamma(4), stats.nct(4, 2)]
)
def test_log_score_is_fair_to_heavy_tails_and_skew(law, random):
    draws = law.rvs(size=(1001, 3000), random_state=random)
    paths, outcomes = draws[1:], draws[0]
    loss = law.logpdf(outcomes) - score_paths(paths, outcomes)["log_score"]
    normal_loss = law.logpdf(outcomes) - stats.norm.logpdf(outcomes, paths.mean(0), paths.std(0))
    assert abs(loss.mean()) < 0.025
    assert loss.mean() < normal_loss.mean() / 2


def test_log_score_loses_almost_nothing_on_a_normal_forecast(random):
    draws = random.normal(size=(1001, 3000))
    loss = stats.norm.logpdf(draws[0]) - score_paths(draws[1:], draws[0])["log_score"]
    # Estimating k parameters from n draws costs k / 2n; there are at most four.
    assert loss.mean() < 4 / 2000 + 3 * loss.std() / np.sqrt(len(loss))


def test_log_score_is_steady_beyond_the_last_draw(random):
    scores = score_paths(random.standard_t(5, size=(1000, 300)), np.full(300, 20.0))["log_score"]
    assert scores.mean() == pytest.approx(stats.t.logpdf(20, 5), rel=0.05)
    assert scores.std() < 1.5


@pytest.mark.parametrize("law", [stats.norm(3, 0.2), stats.t(3), stats.lognorm(0.6)])
def test_estimate_is_a_density_that_falls_away_from_one_mode(law, random):
    ordered = np.sort(law.rvs(size=500, random_state=random))
    grid = law.median() + law.std() * np.sinh(np.linspace(-12, 12, 8001))
    logs = log_density(ordered, grid)
    assert integrate.trapezoid(np.exp(logs), grid) == pytest.approx(1, abs=1e-3)
    assert np.count_nonzero(np.diff(np.sign(np.diff(logs)))) == 1


def test_bands_and_pit_are_calibrated_even_with_few_paths(random):
    cases = 20000
    draws = random.normal(size=(41, cases))
    scores = score_paths(draws[1:], draws[0])
    for name, expected in [("cover_68", 0.68), ("cover_90", 0.9), ("pit", 0.5)]:
        assert scores[name].mean() == pytest.approx(
            expected, abs=4 * scores[name].std() / cases**0.5
        )


@pytest.mark.filterwarnings("error")
def test_outliers_overflow_and_point_masses_stay_finite(random):
    paths = random.normal(size=(200, 6)).astype(np.float32)
    paths[:10, 1], paths[10:20, 1], paths[20:30, 1] = np.inf, np.nan, -3e38
    paths[:, 2], paths[:, 3], paths[:, 4] = np.nan, np.inf, 1.0
    scores = score_paths(paths, np.array([1e6, 0, 0, 0, 2, 0]), scale=0.5)
    assert all(np.isfinite(values).all() for values in scores.values())
    np.testing.assert_array_equal(scores["exploded"], [0, 0.15, 1, 1, 0, 0])
    assert scores["crps"][3] == pytest.approx(EXPLOSION)
    assert (scores["log_score"][:5] < scores["log_score"][5]).all()


def test_unknown_outcomes_are_not_scored(random):
    scores = score_paths(random.normal(size=(50, 2)), np.array([0.0, np.nan]))
    for name in ["error", "crps", "log_score", "pit", "cover_68", "cover_90"]:
        assert list(np.isnan(scores[name])) == [False, True]
    assert np.isfinite(scores["median"]).all()
