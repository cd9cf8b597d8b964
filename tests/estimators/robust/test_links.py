"""The links between countries that irga_robust finds, where the truth is known."""

import numpy as np
import pandas as pd
import pytest

import pvar
from pvar.dgp.simulate.common import CommonShocks
from pvar.experiments.simulation.link_scores import score_links

pytestmark = pytest.mark.filterwarnings("ignore::pvar.PvarWarning")
DESIGNS = {
    "world and variable factors": {},
    "regional factors": {"regions": 3},
    "mixed signs": {"mixed_signs": True},
    "heavy tails": {"degrees": 4},
}


def equicorrelated(count, correlation):
    return np.linalg.cholesky((1 - correlation) * np.eye(count) + correlation)


@pytest.mark.parametrize("design", DESIGNS)
def test_common_shocks_have_their_size_bands_and_index(design, quick_fit):
    simulations = [CommonShocks(countries=9, **DESIGNS[design]).simulate(s) for s in range(4)]
    scores = pd.DataFrame(score_links(quick_fit(each.panel), each) for each in simulations).mean()
    for when in ("impact", "later"):
        assert 0.85 < scores[f"response_size_{when}"] < 1.15
        assert 0.55 < scores[f"response_cover_68_{when}"] < 0.85
    assert abs(scores["index_error"]) < 4


def test_countries_with_no_names_in_common_still_pool_their_loadings(named_panel, quick_fit):
    labels, sizes = " ".join(f"C{series}.v{series}" for series in range(60)), []
    for seed in range(4):
        rng = np.random.default_rng(seed)
        common = rng.normal(size=(100, 1))
        values = 0.3 * common / common.std() + rng.normal(size=(100, 60))
        found = quick_fit(named_panel(values, labels)).covariance().to_numpy()
        sizes.append(found[np.triu_indices(60, 1)].mean() / 0.3**2)
    # The posterior mean lies above one by about a fifth, since it allows for heavy tails. From one
    # set of short chains to another, the mean of four has a deviation of 0.1.
    assert np.mean(sizes) == pytest.approx(1.2, abs=0.3)


def test_no_links_are_found_where_there_are_none(quick_fit):
    panel = CommonShocks(countries=9, links=False).simulate(0).panel
    assert quick_fit(panel).spillovers(12, draws=30).total < 5


def test_the_order_of_the_countries_matters_no_more_than_the_seed(quick_fit):
    panel = CommonShocks(countries=6, leader=0.15).simulate(0).panel
    backwards = pvar.Panel(panel.frame[panel.countries[::-1]])
    fits = [quick_fit(panel), quick_fit(panel, seed=1), quick_fit(backwards)]
    fits.append(quick_fit(panel, country_order=panel.countries[::-1]))
    first, reseeded, *reordered = (fit.spillovers(12) for fit in fits)

    def distance(other):
        return np.sqrt(((other.directional["net"] - first.directional["net"]) ** 2).mean())

    for other in reordered:
        assert abs(other.total - first.total) < 1.5
        assert distance(other) < max(2 * distance(reseeded), 1.5)


def test_the_world_index_is_near_a_model_free_estimate(shared_data, quick_fit):
    frame = pvar.read_panel(shared_data / "world" / "panel.csv").frame.T.drop_duplicates().T
    values, country = frame.to_numpy().T, frame.columns.get_level_values(0).to_numpy()
    past = np.stack([values[:, 1:-1], values[:, :-2], np.ones_like(values[:, 2:])], axis=2)
    errors = values[:, 2:] - (past @ np.linalg.pinv(past) @ values[:, 2:, None])[..., 0]
    # Two independent estimates of a correlation, multiplied, give its square without bias.
    even = np.arange(errors.shape[1]) // 12 % 2 == 0
    squares = np.corrcoef(errors[:, even]) * np.corrcoef(errors[:, ~even])
    home = np.maximum(squares.sum(axis=1, where=country[:, None] == country), 1)
    abroad = np.maximum(squares.sum(axis=1, where=country[:, None] != country), 0)
    # The chain of the factors needs its full length to find the weaker ones.
    found = quick_fit(pvar.Panel(frame), burn=150, draws=250).spillovers(1, draws=20).total
    # Factors miss the correlations that join only a few series.
    assert 0.8 < found / (100 * np.mean(abroad / (home + abroad))) < 1.1


def test_weak_links_to_one_leader_are_found_in_part(make_panel, run_var, quick_fit):
    transition, impact = 0.6 * np.eye(12), np.sqrt(0.96) * np.eye(12)
    transition[1:, 0], impact[:, 0] = 0.15, [1] + [0.2] * 11
    draws = []
    for seed in range(12):
        posterior = quick_fit(make_panel(run_var(transition, impact, 200, seed), [2] * 6))
        draws.append(posterior.responses({"c0.v0": 1}, 1, workers=1).paths.values[:, 0, 1, 2:])
    low, middle, high = np.quantile(np.hstack(draws), [0.05, 0.5, 0.95], axis=0)
    truth = 0.15 + 0.6 * 0.2
    # The impact alone would give 0.44. The rest is shared between the leader and the average.
    assert 0.55 < middle.mean() / truth < 1.15
    # So the 90% bands hold less than they should, as docs/method.md says of an unnamed leader.
    assert np.mean((low < truth) & (truth < high)) > 0.5


def test_a_long_sample_agrees_with_least_squares(make_panel, run_var, quick_fit):
    panel = make_panel(run_var(0.3 * np.eye(10), equicorrelated(10, 0.5), 2000), [1] * 10)
    posterior = quick_fit(panel)
    covariance = posterior.covariance().to_numpy()
    assert covariance[np.triu_indices(10, 1)].mean() == pytest.approx(0.5, abs=0.05)
    exact = quick_fit(panel, "ols").spillovers(10).total
    assert posterior.spillovers(10).total == pytest.approx(exact, abs=2)


def test_a_long_sample_overrules_the_factors(make_panel, run_var, quick_fit):
    """Each market is linked to its two neighbours alone, which no few factors can describe."""
    truth = np.eye(12) + 0.45 * (np.eye(12, k=1) + np.eye(12, k=-1))
    panel = make_panel(run_var(0.3 * np.eye(12), np.linalg.cholesky(truth), 2000), [1] * 12)
    found, exact = (quick_fit(panel, name).covariance() for name in ("irga_robust", "ols"))
    np.testing.assert_allclose(found, exact, atol=2 / 2000**0.5)


@pytest.mark.parametrize(
    ("name", "periods", "samples"),
    [("irga_robust", 227, 20), ("irga_robust", 4000, 2), ("mcmc", 4000, 2)],
)
def test_robust_weights_bias_no_link(name, periods, samples, make_panel, run_var, quick_fit):
    robust, draws = {"lags": 1, "heavy_tails": True, "volatility": True, "burn": 100}, []
    for seed in range(samples):
        panel = make_panel(run_var(0.5 * np.eye(2), equicorrelated(2, 0.5), periods, seed), [1, 1])
        responses = quick_fit(panel, name, **robust).responses({"c0.v0": 1}, 0, workers=1)
        # Least squares shares the sample's own luck.
        plain = quick_fit(panel, "ols", lags=1).responses({"c0.v0": 1}, 0, workers=1)
        draws.append(responses.paths.values[:, 0, 0, 1] - plain.paths.values[0, 0, 0, 1])
    error = np.sqrt(0.75 / periods)
    assert np.mean(draws) == pytest.approx(0, abs=3.5 * error / samples**0.5)
    assert np.std(draws, axis=1).mean() == pytest.approx(error, rel=0.25)


@pytest.mark.parametrize("name", ["irga_robust", "irga_vamp", "favar"])
def test_tiny_revisions_of_a_shared_rate_change_nothing(name, make_panel, run_var, quick_fit):
    shocks = run_var(np.diag([0.95] + [0.5] * 6), np.eye(7), 240)
    exact = np.stack([shocks[:, 1:], np.tile(3 + 0.3 * shocks[:, :1], 6)], axis=2).reshape(240, 12)
    revised = exact.copy()
    revised[[7, 30, 90, 150, 200], [3, 5, 7, 9, 11]] += 0.01
    a, b = (quick_fit(make_panel(values, [2] * 6), name) for values in (exact, revised))
    assert b.spillovers(12, draws=40).total == pytest.approx(
        a.spillovers(12, draws=40).total, abs=1
    )
    assert np.median(b.roots(9)) == pytest.approx(0.95, abs=0.06)
    assert "negligible gaps" in b.notices[0]


def test_links_through_a_slow_series_survive_in_a_small_panel(make_panel, run_var, quick_fit):
    transition = np.diag([0.9, 0.3] * 4)
    transition[2::2, 0] = 0.1
    found = [
        quick_fit(make_panel(run_var(transition, np.eye(8), 280, seed), [2] * 4))
        .coefficients("reduced")
        .sum("lag")
        .values[2::2, 0]
        for seed in range(3)
    ]
    # Each of the nine estimates has a standard error of about 0.03.
    assert np.mean(found) == pytest.approx(0.1, abs=0.03)
