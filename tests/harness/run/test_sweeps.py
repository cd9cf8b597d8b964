"""Sweeps survive failures, interruptions and reruns, and never reuse the wrong result."""

import json
import os
import signal
from concurrent.futures import BrokenExecutor
from types import SimpleNamespace

import pandas as pd
import psutil
import pytest
from numpy.testing import assert_array_equal

import pvar
from pvar.cli import main
from pvar.harness.records import identity
from pvar.harness.records.results import survey
from pvar.harness.run.launch import _on_a_pool


def totals(bench):
    return pd.read_csv(bench.out / "tables" / "totals.csv", index_col="job")["total"]


def report(bench):
    return (bench.out / "report.html").read_text(encoding="utf-8")


def test_jobs_share_tasks_and_a_rerun_skips_everything(bench):
    for _ in range(2):
        assert bench.run("-m", "factor=1,2") == 0
        assert bench.calls()["shared0"] == 1 and bench.calls()["scaled0"] == 2
    total = bench.expected().sum()
    assert totals(bench).to_dict() == pytest.approx(
        {"decay factor=1.0": total, "decay factor=2.0": 2 * total}
    )


def test_a_later_run_adds_to_the_report_and_keeps_finished_tasks(bench):
    bench.run("count=2")
    bench.run("count=3", "estimator=ols")
    assert list(totals(bench).index) == ["decay count=2", "ols count=3"]
    assert set(bench.calls().values()) == {1}


def test_other_data_under_the_same_name_is_never_reused(bench):
    for seed in (1, 2, 1):
        frame = bench.parts.Noise().load(seed).frame
        frame.stack(["country", "variable"]).rename("value").to_csv("panel.csv")
        assert bench.run("data=file", "data.path=panel.csv") == 0
        (shown,) = bench.finished()
        assert shown.data_hash == pvar.read_panel("panel.csv").digest()
    assert len(survey(bench.out).superseded) == 1
    assert "other data or code are left out" in report(bench)


def test_other_code_is_never_reused_and_the_report_says_so(bench, tmp_path, monkeypatch):
    source = tmp_path / "source" / "estimators" / "model.py"
    source.parent.mkdir(parents=True)
    monkeypatch.setattr(identity, "ROOT", tmp_path / "source")
    try:
        for text, factors in (("old", "1,2"), ("new", "1")):
            source.write_text(text)
            identity.code_version.cache_clear()
            bench.run("-m", f"factor={factors}")
        assert bench.calls()["shared0"] == 2
        assert "different code versions" in report(bench)
        bench.run("factor=2")
        assert "different code versions" not in report(bench)
        assert len(totals(bench)) == 2
    finally:
        identity.code_version.cache_clear()


def test_failed_jobs_are_recorded_and_the_others_finish(bench, capsys):
    assert bench.run("-m", "trouble=raise,refuse,nonsense,warn") == 1
    printed = capsys.readouterr()
    assert "Error in trouble=raise: ZeroDivisionError: the toy broke" in printed.err
    assert "Traceback" not in printed.err and "1 of 4 jobs finished" in printed.out
    jobs = survey(bench.out)
    assert [job.status for job in jobs.pending] == ["failed"] * 3
    assert "in scaled" in (jobs.pending[0].folder / "error.txt").read_text()
    assert jobs.finished[0].notices == ["The toy is uneasy."]
    assert "The toy refuses" in report(bench) and "The toy is uneasy" in report(bench)
    # The tasks after a broken one still ran, but not those after bad input.
    assert bench.calls()["scaled3"] == 2


def test_damaged_files_are_made_again(bench):
    bench.run()
    for path in [*bench.out.glob("jobs/*/values.npz"), next(bench.out.glob("tasks/scaled*"))]:
        path.write_bytes(path.read_bytes()[:100])
    assert main(["report", "out"]) == 0
    assert "missing or damaged" in report(bench)
    assert bench.run() == 0
    assert_array_equal(bench.finished()[0]["values"], bench.expected())
    assert bench.calls().total() == 9


def test_a_newer_record_is_refused_and_kept(bench, capsys):
    bench.run()
    path = bench.finished()[0].folder / "job.json"
    path.write_text(newer := json.dumps(json.loads(path.read_text()) | {"format": 99}))
    assert bench.run() == 2 and main(["report", "out"]) == 2
    assert "Upgrade pvar" in capsys.readouterr().err
    assert path.read_text() == newer


def test_report_settings_change_without_a_new_job(bench, capsys):
    bench.run()
    bench.run("heading=Second")
    assert "Second</h2>" in report(bench) and len(list(bench.out.glob("jobs/*"))) == 1
    assert main(["report", "out", "heading=Third"]) == 0
    assert "Third</h2>" in report(bench)
    assert main(["report", "out", "factor=2"]) == 2
    assert main(["report", "traces"]) == 2
    assert "holds no results" in capsys.readouterr().err


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize("launcher", ["workers=2", "hydra/launcher=joblib"])
@pytest.mark.parametrize("stop", ["ctrl-c", "kill -9"])
def test_a_stopped_sweep_resumes_to_the_same_numbers(bench, stop, launcher):
    gate = bench.hold(3)
    two_jobs = ["hydra.launcher.n_jobs=2"] * ("joblib" in launcher)
    process = bench.start("-m", "factor=1,2", launcher, *two_jobs)
    bench.wait_for(lambda: bench.calls()["scaled3"] and any(bench.out.glob("tasks/scaled*")))
    if stop == "ctrl-c":
        os.killpg(process.pid, signal.SIGINT)
        printed = process.communicate(timeout=240)[0]
        assert process.returncode == 130 and "Traceback" not in printed, printed
    else:
        process.kill()
    bench.wait_for(lambda: is_gone(bench.process_of("scaled3")))
    stored = {path: path.stat().st_mtime_ns for path in bench.out.glob("tasks/*.npz")}
    assert not bench.finished()

    gate.unlink()
    assert bench.run("-m", "factor=1,2") == 0
    for result, factor in zip(bench.finished(), (1, 2), strict=True):
        assert_array_equal(result["values"], bench.expected(factor))
    assert stored == {path: path.stat().st_mtime_ns for path in stored}
    assert not survey(bench.out).pending


def test_a_task_that_kills_its_worker_fails_alone(bench, capsys):
    assert bench.run("trouble=die", "workers=2", "count=3") == 1
    assert "A worker died twice in scaled" in capsys.readouterr().err
    assert len(list(bench.out.glob("tasks/scaled*"))) == 2


def test_a_job_that_kills_its_joblib_process_fails_alone(bench):
    launcher = ("hydra/launcher=joblib", "hydra.launcher.n_jobs=2")
    process = bench.start("-m", "trouble=die,none", *launcher)
    printed = process.communicate(timeout=240)[0]
    assert process.returncode == 1 and "Error in trouble=die: Its process died" in printed, printed
    assert_array_equal(bench.finished()[0]["values"], bench.expected())
    assert [job.status for job in survey(bench.out).pending] == ["failed"]


def test_after_a_death_ended_jobs_stay_ended_and_waiting_ones_run_together(tmp_path):
    batches = []

    def launch(jobs, first):
        batches.append(numbers := list(range(first, first + len(jobs))))
        for number in numbers:
            (tmp_path / str(number)).write_text("" if number == 1 else '["out", ""]')
            if number == 1:
                raise BrokenExecutor
        return [SimpleNamespace(return_value=("out", ""))] * len(jobs)

    outcomes = _on_a_pool(SimpleNamespace(launch=launch), [[]] * 4, tmp_path)
    assert batches == [[0, 1, 2, 3], [1], [2, 3]]
    assert outcomes == [("out", ""), None, ("out", ""), ("out", "")]


def test_a_launcher_without_multirun_launches_the_job(bench):
    assert bench.run("hydra/launcher=joblib", "hydra.launcher.n_jobs=1") == 0
    assert (bench.out / ".launcher").is_dir() and len(bench.finished()) == 1


def test_parallel_tasks_split_the_cores_and_give_the_same_numbers(bench):
    assert bench.run("workers=2") == 0
    (result,) = bench.finished()
    assert_array_equal(result["values"], bench.expected())
    assert result["workers"] == [1] * 4
    assert bench.process_of("scaled0") != os.getpid()


def test_a_study_that_always_runs_keeps_its_result_when_a_rerun_fails(bench, monkeypatch):
    def refuse(self, job):
        raise pvar.InputError("The file has gone.")

    monkeypatch.setattr(bench.parts.Toy, "reusable", False)
    assert bench.run() == 0
    monkeypatch.setattr(bench.parts.Toy, "run", refuse)
    assert bench.run() == 2
    assert_array_equal(bench.finished()[0]["values"], bench.expected())


def test_the_jobs_of_a_sweep_share_workers_that_end_with_it(bench):
    assert bench.run("-m", "seed=1,2,3", "workers=2") == 0
    workers = {int(path.name.split(".")[1]) for path in bench.traces.glob("shared*.*")}
    assert bench.calls()["shared0"] == 3 and 1 <= len(workers - {os.getpid()}) <= 2
    assert not any(map(psutil.pid_exists, workers - {os.getpid()}))
