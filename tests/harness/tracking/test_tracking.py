import math
import socket
from pathlib import Path

import pytest
import yaml

import pvar
from pvar.cli import main
from pvar.harness import tracking
from pvar.harness.tracking.tracker import SideTracker


def runs():
    client = tracking.connect()
    return client.search_runs([client.get_experiment_by_name("out").experiment_id])


def artifacts(run):
    return {file.path for file in tracking.connect().list_artifacts(run.info.run_id)}


def test_a_joblib_sweep_makes_its_store_and_one_run_per_job(bench):
    sweep = ("-m", "factor=1,2", "trouble=none,refuse", "track=true")
    process = bench.start(*sweep, "hydra/launcher=joblib", "hydra.launcher.n_jobs=2")
    printed = process.communicate(timeout=480)[0]
    assert process.returncode == 1 and "MLflow" not in printed, printed
    assert {bench.calls()[f"shared{number}"] for number in range(4)} == {1}

    by_name = {run.info.run_name: run for run in runs()}
    assert sorted(run.info.status for run in by_name.values()) == ["FAILED"] * 2 + ["FINISHED"] * 2
    run = by_name["factor=2.0 trouble=none (toy decay Noise)"]
    assert run.data.metrics["total"] == pytest.approx(2 * bench.expected().sum())
    assert [math.isnan(v) for key, v in run.data.metrics.items() if "odd" in key] == [True]
    wanted = {"seed": "0", "estimator": "decay", "estimator.rate": "0.5", "threads": "1"}
    wanted |= {"data_hash": bench.parts.Noise().load().digest(), "version": pvar.__version__}
    assert wanted.items() <= run.data.params.items()
    config = tracking.connect().download_artifacts(run.info.run_id, "config.yaml", "traces")
    assert yaml.safe_load(Path(config).read_text())["factor"] == 2

    # As if two commands had been killed while logging, and only one is run again.
    for name in (run.info.run_name, "factor=1.0 trouble=none (toy decay Noise)"):
        tracking.connect().update_run(by_name[name].info.run_id, "RUNNING")
    assert bench.run("factor=2", "track=true") == 0
    assert sorted(run.info.status for run in runs()) == ["FAILED", "FAILED", "FINISHED", "KILLED"]
    assert bench.run(*sweep) == 1
    assert sorted(run.info.status for run in runs()) == ["FAILED"] * 2 + ["FINISHED"] * 2


def test_results_outlive_a_server_that_is_down_and_are_logged_later(bench, monkeypatch, capsys):
    fit = ("experiment=fit", "data=noise", "estimator=decay", "charts=north.cpi", "track=true")
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setenv("MLFLOW_TRACKING_URI", f"http://127.0.0.1:{closed.getsockname()[1]}")
        assert bench.run(*fit) == 0
    assert "MLflow could not be written to" in capsys.readouterr().err
    assert (bench.out / "forecast.csv").exists() and not Path("mlflow.db").exists()

    monkeypatch.delenv("MLFLOW_TRACKING_URI")
    assert bench.run(*fit) == 0
    assert "Already finished" in capsys.readouterr().err
    (run,) = runs()
    assert run.data.metrics["fit_seconds"] > 0
    assert {"fans.png", "report.html", "forecast.csv", "tables"} <= artifacts(run)
    assert "null" not in run.data.params.values()
    (read,) = run.inputs.dataset_inputs
    assert (read.dataset.name, read.dataset.digest) == (
        "Noise",
        bench.parts.Noise().load().digest(),
    )


def test_a_project_keeps_its_artifacts_when_it_moves_between_awkward_folders(
    bench, monkeypatch, capsys
):
    home = Path.cwd()
    (folder := home / "50%20off").mkdir()
    for count, name in enumerate(["50%20off", "what? #1"], start=1):
        monkeypatch.chdir(home)
        monkeypatch.chdir(folder := folder.rename(home / name))
        assert bench.run(f"count={count}", "track=true") == 0
        said = capsys.readouterr().err.splitlines()
        assert not [line for line in said if "MLflow" in line and " INFO mlflow." not in line]
        assert ["report.html" in artifacts(run) for run in runs()] == [True] * count
        assert sorted(path.name for path in home.iterdir()) == sorted([name, "traces"])

    tracking.connect().delete_experiment(runs()[0].info.experiment_id)
    # A command that has not loaded MLflow yet logs from a second process.
    monkeypatch.setattr("pvar.harness.run.runner._tracker", lambda *_: SideTracker())
    assert bench.run("count=3", "track=true") == 0
    assert "'out' had been deleted. It is restored" in capsys.readouterr().err
    assert ["tables" in artifacts(run) for run in runs()] == [True] * 3


def test_a_refused_folder_store_comes_with_its_whole_remedy(bench, monkeypatch, capsys):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", "./mlruns")
    assert bench.run("count=1", "track=true") == 0
    assert "keep the folder with MLFLOW_ALLOW_FILE_STORE=true." in capsys.readouterr().err


def test_ui_serves_on_loopback_without_telemetry(bench, monkeypatch, capsys):
    assert main(["ui"]) == 2
    assert "There is no MLflow store" in capsys.readouterr().err
    bench.run("track=true")
    started = []
    monkeypatch.setattr("os.execve", lambda _, *rest: started.append(rest))
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = str(taken.getsockname()[1])
        assert main(["ui", "--port", port]) == 2
    assert main(["ui", "--port", port]) == 0
    assert f"out: http://127.0.0.1:{port}/#/experiments/1/runs" in capsys.readouterr().out
    ((command, environment),) = started
    assert f"--host 127.0.0.1 --port {port}" in " ".join(command)
    assert environment["MLFLOW_DISABLE_TELEMETRY"] == "true"
    assert environment["MLFLOW_MODEL_CATALOG_URI"] == ""


def test_a_metric_that_a_later_report_adds_reaches_the_same_run(bench, monkeypatch):
    def measure(cls, result):
        return {result.settings["heading"]: 1.0}

    monkeypatch.setattr(bench.parts.Toy, "measure", classmethod(measure))
    assert bench.run("count=1", "track=true") == 0
    assert bench.run("count=1", "track=true", "heading=rerun") == 0
    assert main(["report", "out", "heading=report"]) == 0
    (run,) = runs()
    assert {"Toy", "rerun", "report"} <= set(run.data.metrics)
    assert run.data.tags["pvar.command"].endswith("count=1 track=true")
