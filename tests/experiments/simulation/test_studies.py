"""The simulation, approximation, timing and tour studies, from settings to report."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from pvar.cli import main
from pvar.common.errors import InputError, code_of
from pvar.dgp.simulate.paper import Paper
from pvar.dgp.simulate.world import World
from pvar.estimators.registry import estimator
from pvar.experiments.approximation.study import Approximation
from pvar.experiments.simulation.report import tables as simulation_tables
from pvar.experiments.simulation.report.sweeps import swept
from pvar.experiments.simulation.study import SimulationStudy
from pvar.experiments.timing.study import Timing
from pvar.harness.records.tasks import seed_for
from pvar.harness.run.runner import Sweep, run_study
from pvar.harness.trials.timing import measure_world

SMALL = Paper(countries=3, periods=200)
SWEEPS = {"burn": 100, "draws": 400}


def run(study, out, report=False, **settings):
    placed = study(out=str(out), workers=1, track=False, **settings)
    return run_study(placed, None if report else Sweep())


def table(out, name, index):
    return pd.read_csv(out / "tables" / f"{name}.csv", index_col=index)


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    out = tmp_path_factory.mktemp("sweep")
    names = ["mcmc", "bvar", "ols"]
    return out, {
        name: run(
            SimulationStudy,
            out,
            report=name == names[-1],
            data=SMALL,
            estimator=estimator(name, **SWEEPS),
            replications=8,
        )
        for name in names
    }


def test_all_estimators_share_one_reference_per_replication(sweep):
    out, results = sweep
    assert len(list((out / "tasks").glob("score_reference-*"))) == 8
    for result in results.values():
        pd.testing.assert_frame_equal(result["reference"], results["mcmc"]["reference"])


def test_the_mae_ratio_is_what_two_fits_by_hand_give(sweep):
    simulation = SMALL.simulate(seed_for(0, "replication", 2))
    truth = np.pad(simulation.coefficients, [(0, 0), (0, 1), (0, 0)])
    fits = [
        estimator("ols").fit(simulation.panel),
        estimator("mcmc", **SWEEPS).fit(simulation.panel, seed_for(0, "chain", 1, 2)),
    ]
    ols, exact = (np.abs(fit.coefficients().to_numpy() - truth) for fit in fits)
    domestic = fits[0].domestic().to_numpy()
    scores = sweep[1]["ols"]["scores"].loc[2]
    assert scores["mae_ratio_all"] == pytest.approx(ols.sum() / exact.sum(), rel=1e-5)
    expected = ols[domestic].sum() / exact[domestic].sum()
    assert scores["mae_ratio_domestic"] == pytest.approx(expected, rel=1e-5)


def test_a_third_exact_chain_sits_on_the_noise_floor_and_a_wrong_model_does_not(sweep):
    exact, wrong = sweep[1]["mcmc"].metrics, sweep[1]["bvar"].metrics
    for name in ("mae_ratio_all", "wasserstein_domestic", "mean_distance_foreign"):
        error = np.hypot(exact[f"{name}_se"], exact[f"floor_{name}_se"])
        assert abs(exact[name] - exact[f"floor_{name}"]) < 5 * error
    assert exact["floor_wasserstein_foreign"] > 0
    assert wrong["wasserstein_foreign"] > 3 * exact["floor_wasserstein_foreign"]
    assert wrong["deviation_ratio_foreign"] == 0


def test_a_point_estimate_gets_no_posterior_comparison(sweep):
    sampled = {"wasserstein_domestic", "coverage_90_domestic", "ess_per_second"}
    assert sampled <= set(sweep[1]["bvar"].metrics)
    assert not sampled & set(sweep[1]["ols"].metrics)


def test_the_report_holds_the_metrics_and_no_published_table_for_another_design(sweep):
    out, results = sweep
    accuracy = table(out, "simulation_accuracy", "method")
    assert set(accuracy.index) == {*results, "second mcmc chain"}
    for name, result in results.items():
        expected = result.metrics["mae_ratio_all"], result.metrics["mae_ratio_all_se"]
        assert tuple(accuracy.loc[name, ["all", "all s.e."]]) == pytest.approx(expected)
    assert not (out / "tables" / "simulation_paper.csv").exists()
    figures = {path.stem for path in (out / "figures").iterdir()}
    assert figures == {"simulation_densities_paper", "simulation_accuracy_time", "simulation_links"}


def test_different_references_keep_their_own_noise_floors(sweep, tmp_path):
    model = estimator("irga_vamp", lags=1, **SWEEPS)
    other = run(SimulationStudy, tmp_path, data=SMALL, estimator=model, replications=1)
    found = simulation_tables.entries([sweep[1]["mcmc"], other])
    assert len({entry.method for entry in found if entry.part == "floor"}) == 2


def test_a_setting_is_swept_only_if_it_varies_for_one_estimator_or_kind_of_data():
    runs = [
        {"estimator": "bvar", "estimator.lags": 1, "prior": "lasso", "seed": 0, "replications": 2},
        {"estimator": "gvar", "estimator.lags": 2, "prior": "ssvs", "seed": 0, "replications": 3},
    ]
    assert swept(runs) == []
    more = runs[0] | {"estimator.lags": 4, "prior": "ssvs", "seed": 1}
    assert set(swept([*runs, more])) == {"estimator.lags", "prior", "seed"}


def test_both_irgas_have_the_same_reference():
    vamp, vb = (
        SimulationStudy(data=SMALL, estimator=estimator(name)) for name in ("irga_vamp", "irga_vb")
    )
    assert vamp.reference() == vb.reference()


def test_the_reference_has_the_estimators_model():
    model = estimator("irga_vb", lags=3, prior="minnesota", important=["C01"], draws=50)
    reference = SimulationStudy(data=SMALL, estimator=model, reference_draws=70).reference()
    assert (reference.name, reference.draws) == ("mcmc", 70)
    assert (reference.lags, reference.prior, reference.important) == (3, model.prior, ["C01"])


def test_the_hierarchical_model_is_its_own_reference_and_is_audited_whole(tmp_path):
    model = estimator("irga_robust", weights="equal", burn=20, draws=40)
    settings = {"data": Paper(countries=2, periods=60), "estimator": model, "reference_draws": 50}
    assert Approximation(**settings).reference() == replace(model, exact=True, draws=50)
    result = run(Approximation, tmp_path, equations=1, **settings)
    assert result.metrics["audited_equations"] == 4
    assert "whole_system_audited" in map(code_of, result.notices)


def test_approximation_tells_a_wrong_model_from_sampling_noise(tmp_path):
    world = World(series=12, countries=4, periods=150)
    settings = {"data": world, "estimator": estimator("bvar", **SWEEPS)}
    metrics = run(Approximation, tmp_path, report=True, **settings).metrics
    # Shocks are correlated across countries, so a model without W is left with larger errors.
    assert metrics["sigma_ratio"] > 1.05
    assert metrics["floor_sigma_ratio"] == pytest.approx(1, abs=0.02)
    assert metrics["links"] == 0 < metrics["floor_links_shared"] <= metrics["reference_links"]
    assert metrics["mean_distance_domestic"] > 2 * metrics["floor_mean_distance_domestic"]
    shown = table(tmp_path, "approximation", "measure")
    assert shown.loc["ratio of σ", "bvar"] == pytest.approx(metrics["sigma_ratio"])
    mixing = table(tmp_path, "approximation_mixing", "measure")
    assert 1 <= mixing.loc["R-hat between chains, domestic coefficients", "median"] < 1.05


def test_timing_measures_each_size_and_names_those_that_are_refused(tmp_path):
    settings = {"data": World(periods=60), "series": (8, 16, 100), "periods": (), "paths": 5}
    result = run(Timing, tmp_path, report=True, estimator=estimator("ols"), **settings)
    assert result["costs"]["series"].tolist() == [8, 16]
    assert any(notice.startswith("100 series, 60 periods") for notice in result.notices)
    assert table(tmp_path, "timing", "series")["peak, MB"].between(30, 3000).all()
    assert (tmp_path / "figures" / "timing.png").exists()


def test_no_paths_means_no_forecast():
    figures = measure_world(World(series=8), estimator("ols"), 0, paths=0, workers=1)
    assert "fit_seconds" in figures
    assert "forecast_seconds" not in figures


def test_bare_pvar_fills_the_papers_table_and_forecasts(tmp_path):
    small = ["replications=1", "estimator.burn=10", "estimator.draws=20", "data.series=12"]
    assert main([*small, f"out={tmp_path}", "track=false", "workers=1"]) == 0
    paper = table(tmp_path, "simulation_paper", [0, 1, 2])
    assert paper.shape == (3 * 2 * 3, 3)
    assert paper.notna().all(axis=None)
    assert paper.loc[0.025, "all", "published"].tolist() == [1.19, 1.07, 0.97]
    listed = table(tmp_path, "simulation_accuracy", [0, 1])
    expected = listed.loc[("paper σε=0.01 σβ=0.05", "irga_vamp"), "domestic"]
    assert paper.loc[(0.01, "domestic", "irga_vamp"), "σβ = 0.05"] == expected
    assert (tmp_path / "posterior.nc").exists()
    for setting in ("sigma_eps", "sigma_beta"):
        assert (tmp_path / "figures" / f"simulation_sweep_{setting}.png").exists()


@pytest.mark.parametrize(
    ("study", "change", "named"),
    [
        (SimulationStudy, {"replications": 0}, "replications"),
        (SimulationStudy, {"data": object()}, "experiment=approximation"),
        (Approximation, {"reference_draws": 3}, "reference_draws"),
        (Timing, {"data": SMALL}, "data=world"),
        (Timing, {"series": (), "periods": ()}, "empty"),
        (Timing, {"series": (1,)}, "series"),
    ],
)
def test_a_bad_setting_is_named(study, change, named):
    with pytest.raises(InputError, match=named):
        replace(study(data=World(), estimator=estimator("irga_vamp")), **change)
