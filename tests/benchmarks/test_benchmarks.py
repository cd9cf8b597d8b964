"""The arithmetic and the plumbing of the benchmark commands. Nothing here depends on a time."""

import json
import subprocess
from pathlib import Path

import numpy as np
import pytest

from benchmarks import baseline, quick, speed
from pvar.harness import tracking

SAVED = {
    "benchmarks": [
        {"name": "test_calibration_first", "stats": {"min": 0.1}, "extra_info": {}},
        {"name": "test_fit[small-mcmc]", "stats": {"min": 2.0}, "extra_info": {"sampling": 1.0}},
        {"name": "test_read[small]", "stats": {"min": 0.002}, "extra_info": {}},
        {"name": "test_calibration_last", "stats": {"min": 0.3}, "extra_info": {}},
    ]
}


def test_times_become_ratios_to_the_calibration():
    expected = {"fit small-mcmc": 10, "fit small-mcmc: sampling": 5, "read small": 0.01}
    assert quick.ratios(quick.seconds(SAVED)) == pytest.approx(expected)


def test_only_a_large_rise_in_a_long_benchmark_is_a_regression():
    committed = {"fit small-mcmc": 5, "fit small-mcmc: sampling": 4, "read small": 0.001}
    lines = quick.table(quick.seconds(SAVED), committed).splitlines()[1:]
    assert [line.endswith("REGRESSION") for line in lines] == [True, False, False]


def test_the_quick_run_logs_its_ratios_and_updates_the_committed_ones(tmp_path, monkeypatch):
    def finished_suite(command):
        Path(command[-1].removeprefix("--benchmark-json=")).write_text(json.dumps(SAVED))
        return 0

    monkeypatch.setattr(subprocess, "call", finished_suite)
    monkeypatch.setattr(quick, "COMMITTED", tmp_path / "ratios.json")
    monkeypatch.setenv("MLFLOW_TRACKING_URI", f"sqlite:///{tmp_path / 'mlflow.db'}")
    assert quick.main(["--out", str(tmp_path), "--update"]) == 0
    assert json.loads(quick.COMMITTED.read_text())["fit small-mcmc"] == 10
    client = tracking.connect()
    (run,) = client.search_runs([tracking.experiment_id(client, "benchmarks")])
    assert run.info.status == "FINISHED"
    assert run.data.metrics["ratio/fit small-mcmc"] == pytest.approx(10)
    assert [file.path for file in client.list_artifacts(run.info.run_id)] == ["benchmarks.json"]


def test_a_broken_suite_is_reported_and_does_not_fail_the_build(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(subprocess, "call", lambda command: 2)
    assert quick.main(["--out", str(tmp_path)]) == 0
    assert "stopped early" in capsys.readouterr().err


@pytest.mark.filterwarnings("ignore::pvar.PvarWarning")
def test_another_baselines_last_line_gives_the_ratios(tmp_path, monkeypatch, capsys):
    script = tmp_path / "baseline.py"
    script.write_text("print('working')\nprint(1e12)")
    monkeypatch.setattr(speed, "alone", lambda probe, *arguments: probe(*arguments))
    small = ["--series=12", "--draws=20", "--repeats=1", "--cores=1"]
    assert speed.main(["fits", "bvar", f"--baseline={script}", *small]) == 1
    printed = capsys.readouterr()
    rows = [line.strip("|").split("|") for line in printed.out.splitlines() if "irga" in line]
    assert len(rows) == 4 and all(float(row[-1].replace(",", "")) > 1e8 for row in rows)
    assert "needs --bvar-python" in printed.err


@pytest.mark.filterwarnings("ignore::pvar.PvarWarning")
def test_the_structural_benchmark_counts_the_draws_that_obey(monkeypatch, capsys):
    monkeypatch.setattr(speed, "alone", lambda probe, *arguments: probe(*arguments))
    assert speed.main(["structural", "--series=76", "--draws=20", "--cores=1"]) == 0
    assert " 1,000 draws that obey" in capsys.readouterr().out


def test_a_row_gives_the_baselines_time_over_its_own():
    row = speed.Row("fit", {"seconds": 2.5, "peak_mb": 1234.4}, baseline=100)
    assert row.cells("world") == ["fit", "world", "2.50", "1,234", "40.0"]


def test_the_baseline_agrees_with_least_squares_in_a_long_sample():
    rng, data = np.random.default_rng(0), np.zeros((600, 8))
    for period in range(1, len(data)):
        data[period] = 0.7 * data[period - 1] + rng.normal(size=8)
    draws = baseline.fit_equation(data, np.arange(8) // 2, 4, 600, rng)[100:]
    slope = np.polyfit(data[1:-1, 4], data[2:, 4], 1)[0]
    error = np.sqrt((1 - 0.7**2) / len(data))
    assert draws.mean(axis=0) == pytest.approx([slope, 0, 0, 0], abs=2 * error)
    assert error / 1.2 < draws[:, 0].std() < 1.6 * error
