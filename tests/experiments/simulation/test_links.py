"""The process with common shocks, and the scores of links against its truth."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pvar
from pvar.dgp.simulate.common import CommonShocks
from pvar.dgp.simulate.economy import Economy
from pvar.dgp.simulate.paper import Paper
from pvar.experiments.simulation.known_truth import inform
from pvar.experiments.simulation.link_scores import score_links
from pvar.experiments.simulation.report.finding import verdict
from pvar.experiments.simulation.study import SimulationStudy
from pvar.experiments.simulation.views import views
from pvar.harness.run.runner import run_study

LONG = CommonShocks(countries=4, variables=2, periods=8000, regions=2, leader=0.15)


def test_least_squares_on_a_long_sample_finds_the_true_responses_and_index():
    simulation = LONG.simulate()
    scores = score_links(pvar.estimator("ols", lags=1).fit(simulation.panel), simulation)
    noise = 1 / np.sqrt(LONG.periods)
    for when in ("impact", "later"):
        assert scores[f"response_error_{when}"] < 2 * noise
        assert scores[f"response_size_{when}"] == pytest.approx(1, abs=8 * noise)
    assert scores["index_true"] > 30
    assert abs(scores["index_error"]) < 200 * noise
    assert not any("cover" in name for name in scores)


def test_each_view_holds_the_cells_that_its_definition_names():
    truth = Economy(design="dominant", countries=2, variables=2).simulate()
    draw = [truth.coefficients, np.zeros(4), truth.variance]
    exact = pvar.Posterior.from_draws(truth.panel, *(np.stack([each] * 2) for each in draw))
    found = views(exact, truth, [4], seed=0)
    companion = np.eye(8, k=-4)
    companion[:4] = np.hstack(list(truth.process.reduced()))
    sigma = truth.process.covariance()
    unit = np.sqrt(sigma.diagonal())
    phi = np.linalg.matrix_power(companion, 4)[:4, :4] / unit[:, None]
    alone, together = (phi * unit).T, (phi @ sigma / unit).T
    abroad = np.kron([[0, 1], [1, 0]], np.ones((2, 2))) > 0
    expected = {
        "response": together[abroad],
        "leader": together[:2, 2:].ravel(),
        "lagged": alone[abroad],
        "home": alone[~abroad & ~np.eye(4, dtype=bool)],
        "own": together.diagonal(),
    }
    assert list(found) == list(expected)
    for name, view in found.items():
        np.testing.assert_allclose(view.truth[0], expected[name], atol=1e-12)
        np.testing.assert_allclose(view.draws[0, :, 0], expected[name], atol=1e-5)
    scores = score_links(exact, truth)
    assert [scores[f"lagged_size_h{h}"] for h in (1, 4, 12)] == pytest.approx([1] * 3, abs=1e-3)


def test_an_estimator_is_told_only_what_it_takes_and_lacks():
    truth = Economy(countries=3).simulate()
    assert inform(pvar.estimator("gvar"), truth)[0].weights is truth.weights
    assert inform(pvar.estimator("mcmc"), truth)[0].important == ["C01"]
    for model in (pvar.estimator("bvar"), pvar.estimator("gvar", weights="equal")):
        same, (notice,) = inform(model, truth)
        assert same is model and notice.code == "not_informed"


def test_an_informed_study_finds_the_leaders_links_better(tmp_path):
    data = Economy(design="dominant", countries=8, variables=1)
    model = pvar.estimator("gvar", burn=50, draws=100, current=[])
    settings = {"exact": False, "replications": 3, "workers": 1, "track": False}
    blind, told = (
        run_study(
            SimulationStudy(
                data=data, estimator=model, informed=flag, out=str(tmp_path), **settings
            )
        ).metrics
        for flag in (False, True)
    )
    assert told["lagged_size_h1"] > blind["lagged_size_h1"]
    assert (tmp_path / "figures" / "simulation_sweep_informed.png").exists()


def test_the_headline_names_the_worst_design_and_horizon_and_no_average():
    fine = pd.Series({"response_cover_68_impact": 1.0, "response_cover_68_h1": 1.0})
    poor = pd.Series({"response_cover_68_impact": 1.0, "response_cover_68_h1": 0.29})
    said = verdict("bvar", {"none": fine, "trade": poor})
    assert "29% of the true responses abroad after 1 period (trade)" in said
    assert "100%" not in said and "64%" not in said


def test_true_responses_with_two_lags_are_powers_of_the_companion_matrix():
    simulation = Paper(countries=2, lags=2).simulate()
    companion = np.eye(8, k=-4)
    companion[:4] = np.hstack(list(simulation.process.reduced()))
    covariance = simulation.process.covariance()
    expected = (
        np.linalg.matrix_power(companion, 5)[:4, :4] @ covariance[2] / covariance[2, 2] ** 0.5
    )
    np.testing.assert_allclose(simulation.responses(["C02.y1"], 5)[0, 5], expected)


def test_each_option_shapes_the_process():
    def covariance(**settings):
        return CommonShocks(countries=6, variables=1, **settings).simulate().process.covariance()

    regional = covariance(world=0, variable=0, regions=2)
    np.testing.assert_array_equal(regional > 1e-9, np.add.outer(range(6), range(6)) % 2 == 0)
    assert covariance(mixed_signs=True).min() < 0 < covariance().min()
    assert CommonShocks(links=False, leader=0.3).simulate().spillover_index() < 1e-9
    returns = CommonShocks(countries=2, variables=2, periods=8000, degrees=5).load().frame
    assert stats.kurtosis(returns["C01", "y2"]) > 10 * np.sqrt(24 / 8000)
    with pytest.raises(pvar.InputError, match="regions"):
        CommonShocks(countries=3, regions=4)


def test_the_study_catches_a_model_without_links_and_needs_no_exact_chain(tmp_path):
    model = pvar.estimator("ar")
    data = CommonShocks(countries=3, variables=2)
    settings = {"exact": False, "replications": 2, "workers": 1, "track": False}
    result = run_study(SimulationStudy(data=data, estimator=model, out=str(tmp_path), **settings))
    assert result.metrics["response_size_impact"] == 0
    assert result.metrics["index_error"] == -result.metrics["index_true"] < -15
    assert "mae_ratio_all" not in result.metrics
    index = pd.read_csv(tmp_path / "tables" / "simulation_index.csv")
    assert index["true index"].item() == pytest.approx(result.metrics["index_true"])
    assert "0% of their true size" in (tmp_path / "report.html").read_text(encoding="utf-8")
