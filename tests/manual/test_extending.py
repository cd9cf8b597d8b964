"""The example in docs/extending.md runs as printed."""

import importlib
import re
import shlex
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from pvar.cli import main

PAGE = (Path(__file__).parents[2] / "docs" / "extending.md").read_text(encoding="utf-8")


@pytest.fixture
def mine(tmp_path, monkeypatch):
    for name, content in re.findall(r"^`(mine/\S+)`\n\n```\w+\n(.*?)```", PAGE, re.S | re.M):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(content, encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path / "mine")
    yield importlib.import_module("my_models")
    del sys.modules["my_models"]


def test_the_command_compares_the_outside_estimator_on_the_outside_data(mine):
    command = re.search(r"```sh\npvar (.*?)```", PAGE, re.S)[1]
    assert main([*shlex.split(command.replace("\\\n", "")), "track=false", "workers=1"]) == 0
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
