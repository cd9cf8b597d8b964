"""Dask and submitit, with real processes on this machine."""

import json
import os
import signal
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from pvar.common.errors import InputError
from pvar.harness.parallel.pools import execute_same_code
from pvar.harness.records.results import survey

LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


def start_dask(bench, workers):
    """A scheduler and workers in a folder of their own. Returns its address and that folder."""
    pytest.importorskip("distributed")
    (far := bench.out.parent / "far").mkdir()
    path = [str(Path(bench.parts.__file__).parent), os.environ.get("PYTHONPATH")]
    options = {"cwd": far, "env": os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, path))}}
    found = ("--scheduler-file", "scheduler.json")
    bench.spawn("distributed.cli.dask_scheduler", "--port", "0", *found, *LOOPBACK, **options)
    for _ in range(workers):
        alone = ("--nthreads", "1", "--no-nanny")
        bench.spawn("distributed.cli.dask_worker", *alone, *found, *LOOPBACK, **options)
    contact = far / "scheduler.json"
    bench.wait_for(lambda: contact.exists() and contact.read_text().endswith("}"))
    return json.loads(contact.read_text())["address"], far


def test_dask_gives_the_local_numbers_also_when_a_worker_is_killed(bench):
    address, far = start_dask(bench, workers=2)
    gate = bench.hold(2)

    def kill_the_worker_of_a_running_task():
        try:
            bench.wait_for(lambda: bench.calls()["scaled2"])
            os.kill(bench.process_of("scaled2"), signal.SIGKILL)
        finally:
            gate.unlink()

    with ThreadPoolExecutor() as aside:
        killing = aside.submit(kill_the_worker_of_a_running_task)
        assert bench.run(f"scheduler={address}", "count=6") == 0
        killing.result()
    assert bench.calls()["scaled2"] == 2
    assert_array_equal(bench.finished()[0]["values"], bench.expected(count=6))

    race = (
        "experiment=forecast",
        "estimator=ols",
        "estimator.draws=20",
        "horizons=2",
        "paths=20",
        "stride=8",
    )
    race += ("data.series=6", "data.countries=2", "data.periods=80")
    assert bench.run(*race, "out=remote", f"scheduler={address}") == 0
    assert bench.run(*race, "out=local") == 0
    remote, local = (survey(Path(out)).finished[0] for out in ("remote", "local"))
    scores = [key for key in local.metrics if "crps" in key]
    assert scores
    pd.testing.assert_series_equal(
        pd.Series(remote.metrics)[scores], pd.Series(local.metrics)[scores], check_exact=True
    )
    assert os.listdir(far) == ["scheduler.json"]


def test_a_lost_scheduler_ends_the_command_with_a_message(bench):
    address, _ = start_dask(bench, workers=1)
    bench.hold(1)
    process = bench.start(f"scheduler={address}")
    bench.wait_for(lambda: bench.calls()["scaled1"])
    bench.processes[0].kill()
    printed = process.communicate(timeout=240)[0]
    assert "Lost the Dask scheduler" in printed and "Traceback" not in printed, printed
    assert process.returncode != 0 and any(bench.out.glob("tasks/*.npz"))


def test_a_worker_with_other_code_is_refused():
    with pytest.raises(InputError, match="Install the same pvar everywhere"):
        execute_same_code(None, "another version")


def test_a_bad_scheduler_address_gets_a_message(bench, capsys):
    pytest.importorskip("distributed")
    assert bench.run("scheduler=nonsense://127.0.0.1") == 2
    assert "No Dask scheduler answers" in capsys.readouterr().err


def test_submitit_reports_a_failed_job_and_submits_only_a_killed_one_again(bench):
    pytest.importorskip("submitit")
    process = bench.start("-m", "trouble=die,refuse,none", "hydra/launcher=submitit_local")
    printed = process.communicate(timeout=480)[0]
    assert process.returncode == 1 and "Error in trouble=refuse: The toy" in printed, printed
    assert_array_equal(bench.finished()[0]["values"], bench.expected())
    assert bench.calls()["shared0"] == 1 and bench.process_of("shared0") != process.pid
    assert "Error in trouble=die: Its process died" in printed
    assert len(list((bench.out / ".launcher").rglob("*_log.out"))) == 3 + 1
