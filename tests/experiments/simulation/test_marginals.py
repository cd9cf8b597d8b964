"""The comparisons of posteriors, against closed forms and SciPy."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from pvar.dgp.simulate.strained import Dominant
from pvar.experiments.simulation.report.figures import density
from pvar.experiments.simulation.scores import describe_draws, true_coefficients, with_errors
from pvar.harness.trials import marginals
from pvar.harness.trials.marginals import CoefficientMap
from pvar.harness.trials.timing import growth


def summary(draws):
    return marginals.summarise(np.sort(np.atleast_2d(draws), axis=1))


def normal_quantiles(count, mean=0.0, deviation=1.0):
    return stats.norm.ppf((np.arange(count) + 0.5) / count, mean, deviation)


def test_distances_between_two_normals_have_their_closed_forms():
    reference = summary(normal_quantiles(5000, 1, 2))
    shifted = marginals.distances(summary(normal_quantiles(3001, 2, 2)), reference)
    widened = marginals.distances(summary(normal_quantiles(3001, 1, 3)), reference)
    expected = {
        "mean_distance": (0.5, 0),
        "deviation_ratio": (1, 1.5),
        "wasserstein": (0.5, 0.5 * np.sqrt(2 / np.pi)),
    }
    for name, values in expected.items():
        assert (shifted[name][0], widened[name][0]) == pytest.approx(values, abs=1e-3)


@pytest.mark.parametrize("counts", [(1000, 1000), (1000, 137), (7, 500)])
def test_the_wasserstein_distance_agrees_with_scipy(counts):
    rng = np.random.default_rng(0)
    ours, theirs = rng.standard_t(4, counts[0]) + 0.3, rng.exponential(size=counts[1])
    found = marginals.distances(summary(ours), summary(theirs))["wasserstein"][0] * theirs.std()
    exact = stats.wasserstein_distance(ours, theirs)
    # Slices can only hide a crossing of the quantile functions, never add distance.
    assert 0.95 * exact < found <= exact + 1e-12


def test_intervals_from_the_right_distribution_have_nominal_coverage():
    rng, count = np.random.default_rng(0), 20_000
    draws = np.sort(rng.standard_normal((count, 99)), axis=1)
    inside = marginals.covered(draws, rng.standard_normal(count))
    for level in (68, 90):
        share = inside[f"coverage_{level}"].mean()
        assert share == pytest.approx(level / 100, abs=5 * 0.5 / np.sqrt(count))


def test_rhat_is_one_for_equal_chains_and_grows_with_their_gap():
    first = summary(normal_quantiles(2000))
    assert marginals.rhat_between(first, first) == pytest.approx(1)
    apart = summary(normal_quantiles(2000, mean=2))
    assert marginals.rhat_between(first, apart) == pytest.approx(np.sqrt(3), abs=1e-3)


def test_fixed_coefficients_stay_out_of_the_averages():
    reference = summary([[0, 0, 0, 0], [-1, -1, 1, 1], [-1, -1, 1, 1.0]])
    fit = summary([[0, 0, 0, 0], [-4, -4, 4, 4], [-1, -1, 1, 1.0]])
    means = marginals.by_block(marginals.distances(fit, reference), np.ones(3, dtype=bool))
    assert means == pytest.approx(
        {"mean_distance_domestic": 0, "deviation_ratio_domestic": 2, "wasserstein_domestic": 1.5}
    )


def test_the_layout_counts_the_papers_regressors():
    layout = CoefficientMap(np.repeat(np.arange(10), 2), np.arange(20), lags=2)
    assert len(layout.positions) == 20 * 40 + 20 * 19 // 2
    assert layout.domestic.sum() == 20 * 4
    np.testing.assert_array_equal(layout.tracked, np.arange(990))


def test_a_big_system_tracks_all_domestic_and_a_sample_of_foreign_coefficients():
    layout = CoefficientMap(np.repeat(np.arange(20), 10), np.arange(200), lags=2)
    tracked = layout.domestic[layout.tracked]
    assert (tracked.sum(), (~tracked).sum()) == (200 * 20, marginals.MOST_TRACKED)


def test_the_truth_follows_the_order_of_estimation():
    simulation = Dominant(countries=2, variables=1).simulate(0)
    covariance, gamma = simulation.process.covariance(), simulation.process.reduced()[0]
    truth = true_coefficients(simulation, CoefficientMap(np.arange(2), np.array([1, 0]), lags=2))
    # The first series now comes last, so it is regressed on the second's current value.
    slope = covariance[0, 1] / covariance[1, 1]
    expected = [slope, *(gamma[0] - slope * gamma[1]), 0, 0, *gamma[1], 0, 0]
    np.testing.assert_allclose(truth, expected, atol=1e-12)


def test_standard_errors_need_two_replications():
    scores = pd.DataFrame({"x": [1.0, 2.0, 6.0]})
    assert with_errors(scores) == pytest.approx({"x": 3, "x_se": stats.sem([1, 2, 6])})
    assert with_errors(scores[:1], "floor_") == {"floor_x": 1}


def test_the_acceptance_rate_pools_the_candidates():
    assert describe_draws(pd.DataFrame({"candidates": [1, 9]}))["acceptance_rate"] == 2 / 10


def test_growth_is_the_exponent_at_the_large_end():
    sizes = np.array([40, 10, 20])
    assert growth(sizes, np.maximum(3.0 * sizes**2, 1000)) == pytest.approx(2)


def test_the_density_estimate_follows_a_normal():
    points = np.linspace(-4, 4, 120)
    estimate = density(normal_quantiles(5000), points)
    np.testing.assert_allclose(estimate, stats.norm.pdf(points), atol=0.01)
