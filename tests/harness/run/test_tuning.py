"""Tuning a decay rate, on an AR(1) whose coefficient is 0.8 before 2030 and -0.8 after."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from pvar.cli import main
from pvar.common.errors import code_of
from pvar.harness.records.results import survey

pytest.importorskip("optuna")
pytestmark = pytest.mark.slow

RACE = "experiment=forecast data=file data.path=panel.csv estimator=decay first_origin=2029Q4"
RACE += " horizons=[1] paths=20 stride=4 tuning.stride=40"
OPTUNA = "-m hydra/sweeper=optuna"


@pytest.fixture
def run(bench, monkeypatch):
    monkeypatch.setattr("pvar.harness.run.tuning.write_report", lambda out: None)
    frame = bench.parts.Noise(periods=400).load().frame
    values = frame.to_numpy(copy=True)
    for row in range(1, 400):
        values[row] += (0.8 if row < 120 else -0.8) * values[row - 1]
    pd.DataFrame(values, frame.index, frame.columns).to_csv("panel.csv")
    return lambda words: bench.run(*f"{RACE} {words}".split())


def test_settings_are_chosen_on_the_data_before_the_scored_span(bench, run, capsys):
    words = f"{OPTUNA} estimator.rate=-0.8,0.0,0.8 hydra/sweeper/sampler=grid last_origin=2031Q4"
    words += " tuning.stride=6 estimator.lags=-1,1"
    assert run(words) == 0
    (scored,) = bench.finished()
    assert scored.settings["estimator"]["rate"] == 0.8 and scored.sample["last"] == "2099Q4"
    assert "a trial failed" in capsys.readouterr().err
    assert "tuned" in map(code_of, scored.notices)
    trials = (
        pd.read_csv("out/tuning/trials.csv").dropna(subset="crps").sort_values("estimator.rate")
    )
    assert list(trials["data up to"]) == ["2029Q4"] * 3 and (np.diff(trials["crps"]) < 0).all()
    assert main(["verify", "out/tuning", "--sample", "1", "--workers", "1"]) == 0


def test_a_sweeper_in_yaml_runs_and_a_rerun_resumes(bench, run, capsys):
    Path("mine.yaml").write_text(
        "defaults: [forecast, {override /hydra/sweeper: optuna}]\n"
        "hydra: {sweeper: {n_trials: 3, params: {estimator.rate: 'interval(0.0,0.9)'}}}"
    )
    words = "experiment=mine.yaml tuning.stride=40 last_origin=2031Q4"
    kept = [w for w in RACE.split() if not w.startswith(("experiment=", "tuning."))]
    assert bench.run(*kept, *words.split()) == 0
    rates = [job.settings["estimator"]["rate"] for job in survey(bench.out / "tuning").finished]
    assert len(rates) == 3 and bench.finished()[0].settings["estimator"]["rate"] in rates
    capsys.readouterr()
    assert bench.run(*kept, *words.split()) == 0
    assert capsys.readouterr().err.count("Already finished") == 4


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (OPTUNA, "nothing to tune"),
        (f"{OPTUNA} seed=1,2", "Only the estimator and the prior"),
        (f"{OPTUNA} estimator.rate=0,1 tuning.metric=log_score", "direction=maximize"),
        (f"{OPTUNA} estimator.rate=0,1 tuning.metric=crsp", "Did you mean 'crps'"),
        (f"{OPTUNA} estimator.rate=0,1 tuning.first_origin=2040Q1", "first_origin=2040Q1"),
        (f"{OPTUNA} estimator.rate=0,1 hydra.sweeper.storage=sqlite:///a.db", "storage"),
        (f"{OPTUNA} estimator.rate=a,b", "found no settings"),
        ("-m estimator.rate=interval(0,1)", "Add hydra/sweeper=optuna"),
        ("", "need hydra/sweeper=optuna"),
        ("-m hydra.sweeper._target_=other.AxSweeper", "cannot run the sweeper AxSweeper"),
    ],
)
def test_what_cannot_be_tuned_is_refused(bench, run, capsys, words, message):
    assert run(words) == 2
    assert message in capsys.readouterr().err
    assert not bench.finished()


def test_a_grid_in_yaml_without_a_sweep_is_pointed_out(bench, capsys):
    Path("mine.yaml").write_text("defaults: [toy]\nhydra: {sweeper: {params: {factor: '1,2'}}}")
    assert bench.run("experiment=mine.yaml", "count=1") == 0
    assert "hydra.sweeper.params has no effect without -m" in capsys.readouterr().err
    assert bench.run("-m", "experiment=mine.yaml", "count=1") == 0
    assert len(bench.finished()) == 2
