import os
import sys

import psutil
import pytest

from pvar.common import limits


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("experiment=fit horizon=1000000", "from 1 to 10,000"),
        ("experiment=responses horizon=1000000", "from 0 to 10,000"),
        ("experiment=spillover horizons=[12,1000000]", "from 1 to 10,000"),
        ("experiment=fit paths=100000000000", "GB of memory"),
        ("experiment=fit estimator.draws=10000000 horizon=10000", "GB of memory"),
        ("experiment=scenario paths=100000000000", "GB of memory"),
        ("experiment=forecast paths=100000000000", "GB of memory"),
        ("experiment=responses horizon=9999 draws=9999999 estimator.draws=9999999", "GB of memory"),
    ],
)
def test_a_job_that_is_too_large_is_refused_before_any_fit(
    bench, monkeypatch, capsys, words, message
):
    monkeypatch.setattr(bench.parts.Decay, "fit", None)
    assert bench.run("data=noise", "estimator=decay", *words.split()) == 2
    assert message in capsys.readouterr().err
    assert os.listdir() == ["traces"]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces ulimit -v")
@pytest.mark.parametrize(("name", "used"), [("RLIMIT_AS", "vms"), ("RLIMIT_DATA", "data")])
def test_ulimit_counts_less_what_is_in_use(name, used):
    import resource

    kind = getattr(resource, name)
    before = resource.getrlimit(kind)
    resource.setrlimit(kind, (getattr(psutil.Process().memory_info(), used) + 10**9, before[1]))
    try:
        assert limits.machine_memory() == pytest.approx(1e9, rel=0.1)
    finally:
        resource.setrlimit(kind, before)


@pytest.mark.parametrize(
    ("group", "file"),
    [
        ("0::/job/step", "job/memory.max"),
        ("4:memory:/job/step", "memory/job/memory.limit_in_bytes"),
    ],
)
def test_the_limit_of_an_enclosing_control_group_counts(tmp_path, monkeypatch, group, file):
    (tmp_path / file).parent.mkdir(parents=True)
    (tmp_path / file).write_text("12345\n")
    (tmp_path / "memory.max").write_text("max\n")
    (tmp_path / "own").write_text(f"1:cpu:/\n{group}\n")
    monkeypatch.setattr(limits, "CONTROL_GROUPS", tmp_path)
    monkeypatch.setattr(limits, "OWN_GROUPS", tmp_path / "own")
    assert limits.machine_memory() == 12345


def test_the_memory_that_slurm_grants_counts(monkeypatch):
    for name, value in {"MEM_PER_NODE": "0", "MEM_PER_CPU": "3", "CPUS_ON_NODE": "2"}.items():
        monkeypatch.setenv(f"SLURM_{name}", value)
    assert limits.machine_memory() == 6 * 2**20
