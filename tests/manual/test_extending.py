"""The examples in docs/extending.md run as printed."""

import importlib
import re
import shlex
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pvar
from pvar.cli import main

PAGE = (Path(__file__).parents[2] / "docs" / "extending.md").read_text(encoding="utf-8")


@pytest.fixture
def mine(tmp_path, monkeypatch):
    for name, content in re.findall(r"^`(mine/\S+)`\n\n```\w+\n(.*?)```", PAGE, re.S | re.M):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(content, encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("MLFLOW_TRACKING_URI", raising=False)
    monkeypatch.syspath_prepend(tmp_path / "mine")
    yield importlib.import_module("my_models")
    for path in (tmp_path / "mine").glob("*.py"):
        sys.modules.pop(path.stem, None)


def run(word, *more):
    """Run the page's command that holds `word`."""
    commands = re.findall(r"```sh\npvar (.*?)```", PAGE, re.S)
    (command,) = [text for text in commands if word in text]
    return main([*shlex.split(command.replace("\\\n", "")), *more])


@pytest.mark.slow
def test_the_outside_forecaster_races_and_the_outside_metric_follows(mine):
    from mlflow import MlflowClient

    panel = pvar.example()
    panel.frame.to_csv("panel.csv")
    assert run("estimator=history", "workers=1") == 0
    fitted = {path: path.stat().st_mtime_ns for path in Path("runs/rival/tasks").iterdir()}
    assert run("metrics=") == 0
    assert {path: path.stat().st_mtime_ns for path in Path("runs/rival/tasks").iterdir()} == fitted
    cells = pd.read_csv("runs/rival/forecast_cells.csv", index_col="model")
    assert cells.loc["history", "brier_ratio"] > 1 and cells.loc["history", "brier_p"] < 0.1

    frame = panel.frame.xs("cpi", axis="columns", level="variable")
    below, origins = frame < 2, pd.read_csv("runs/rival/forecast_origins.csv")["origin"].unique()
    errors = below.rolling(60, min_periods=1).mean() - below.shift(-1).astype(float)
    exact = (errors.loc[pd.PeriodIndex(origins, freq="M")] ** 2).to_numpy().mean()
    assert cells.loc["history", "brier"] == pytest.approx(exact, abs=0.005)

    client = MlflowClient(f"sqlite:///{Path('mlflow.db').absolute()}")
    runs = client.search_runs([each.experiment_id for each in client.search_experiments()])
    logged = {each.data.params["estimator"]: each.data.metrics["brier/cpi/h1"] for each in runs}
    assert logged == pytest.approx(cells["brier"].to_dict())


@pytest.mark.slow
def test_the_outside_prior_does_about_as_well_as_the_horseshoe(mine):
    assert run("prior=half_t", "track=false", "workers=1") == 0
    table = pd.read_csv("runs/prior/tables/simulation_accuracy.csv", index_col="method")
    errors = table["all"].filter(regex="^irga_vamp")
    assert errors.nunique() == 2 and errors.max() < 1.3 * errors.min()


@pytest.mark.parametrize(
    "setting", [{"seasonal": True}, {"trend": True}, {"dummies": "2000Q1"}, {"exogenous": "C0"}]
)
def test_the_outside_estimator_refuses_what_it_would_ignore(mine, setting):
    with pytest.raises(pvar.InputError, match=f"ridge does not use {next(iter(setting))}"):
        mine.Ridge(draws=5, **setting).fit(mine.Chain().load())


def test_the_command_compares_the_outside_estimator_on_the_outside_data(mine):
    assert run("estimator=ridge", "track=false", "workers=1") == 0
    table = pd.read_csv("runs/mine/tables/simulation_accuracy.csv", index_col="method")
    assert set(table["design"]) == {"chain"}
    # Ridge cannot find the zeros of a sparse process, as the horseshoe does.
    assert table.loc["ridge", "all"] > table.loc["irga_vamp", "all"]


def test_the_outside_estimator_finds_the_outside_truth(mine):
    simulation = mine.Chain(periods=4000).simulate(0)
    posterior = mine.Ridge(lags=1, draws=200).fit(simulation.panel)
    np.testing.assert_allclose(
        posterior.coefficients(), simulation.coefficients, atol=5 / 4000**0.5
    )
    assert posterior.forecast(3).paths.shape == (200, 3, 6)


def test_the_preset_sets_a_built_in_estimator(mine, capsys):
    assert main(["--config-dir", "mine", "estimator=long_bvar", "--cfg", "job"]) == 0
    said = capsys.readouterr().out
    assert "lags: 6" in said and "pooling: false" in said
