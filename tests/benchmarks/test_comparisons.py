"""Comparing the working tree with a commit. The times that are judged here are invented."""

import json
import math
import subprocess
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from benchmarks import against, quick, sides, verdicts
from pvar.harness import tracking

NAMES = [f"work {number}" for number in range(20)]


@pytest.fixture
def compare(monkeypatch):
    """Compare two invented sides, whose runs vary by 5%, and one in twenty by half."""
    rng = np.random.default_rng(0)

    def time(costs, request, plant=0.0):
        if (cost := costs.get(request, 1)) is None:
            raise sides.Unmeasured("No such name.")
        spent = cost * (1 + plant) * rng.lognormal(0, 0.05) * rng.choice([1, 1.5], p=[0.95, 0.05])
        stages = {"design": 0.4, "sampling": spent - 0.4}
        return {"seconds": spent, "wall_seconds": spent, "stages": stages}

    def started(costs, **environment):
        return nullcontext(SimpleNamespace(time=partial(time, costs), pin=lambda turn: None))

    def run(change=(), base=(), planted=(), seconds=math.inf):
        work = {name: name for name in NAMES}
        comparison = quick.Comparison([dict(change), dict(base)], work, set(planted), seconds)
        return comparison.second_look(comparison.first_look())

    monkeypatch.setattr(sides, "started", started)
    monkeypatch.setattr(quick, "ThreadPoolExecutor", lambda: nullcontext(SimpleNamespace(map=map)))
    return run


def test_unchanged_code_raises_no_alarm(compare):
    assert "SLOWER" not in {row.verdict for _ in range(50) for row in compare()}


def test_a_planted_slowdown_is_caught(compare):
    """One pair in twenty hides it. A row is lost if two do so first, or six of sixteen."""
    caught = [row.verdict == "SLOWER" for _ in range(20) for row in compare(planted=NAMES)]
    assert np.mean(caught) > 0.97


def test_the_verdict_names_each_kind_of_finding(compare):
    rows = compare({"work 1": 3, "work 2": 0.45, "work 3": None}, {"work 4": None})
    first, slower, faster, *_, failed, new = verdicts.summary(rows, "abc").splitlines()
    assert first == "Verdict: 1 of 18 workloads slower than at abc."
    assert slower.startswith("  Slower: work 1 (") and slower.endswith("in sampling).")
    assert faster.startswith("  Faster: work 2 (0.")
    assert (failed, new) == ("  Failed: work 3.", "  Not compared: work 4.")
    assert "at the base, No such name." in verdicts.table(rows)


def test_a_suspect_is_not_cleared_for_lack_of_time(compare):
    rows = compare({"work 1": 3}, seconds=0)
    assert {len(row.ratios) for row in rows} == {1}
    assert "out of time: work 1 (" in verdicts.summary(rows, "abc")


@pytest.fixture
def git(tmp_path, monkeypatch):
    """Run git in a repository whose pvar, in two commits, takes itself for "old" and "new"."""
    (root := tmp_path / "repository" / "pvar").mkdir(parents=True)
    monkeypatch.setattr(sides, "ROOT", root.parent)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))

    def run(words):
        author = "-c user.name=test -c user.email=test@example.org -c commit.gpgsign=false"
        command = ["git", *author.split(), *words.split()]
        return subprocess.check_output(command, cwd=root.parent, text=True).strip()

    run("init -q -b main")
    for age in ("old", "new"):
        (root / "__init__.py").write_text(f"def read_panel(path): raise ValueError('{age}')")
        run("add .")
        run(f"commit -qm {age}")
    return run


def test_the_base_is_the_commit_before_the_change(git):
    assert sides.default_base() == git("rev-parse main^")
    (sides.ROOT / "pvar" / "__init__.py").write_text("")
    assert sides.default_base() == git("rev-parse main")
    git("switch -qc branch")
    git("commit -qam one")
    git("commit -qm two --allow-empty")
    assert sides.default_base() == git("rev-parse main")


def test_each_side_imports_its_own_pvar(git):
    for source, age in ((sides.source_of(git("rev-parse main^")), "old"), (sides.ROOT, "new")):
        with sides.started(source) as side, pytest.raises(sides.Unmeasured, match=age):
            side.time(("read", {"path": "panel.csv"}))


def test_without_a_base_the_change_is_timed_and_logged(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", f"sqlite:///{tmp_path / 'mlflow.db'}")
    words = ["--base", "0" * 40, "-k", "fit ols|start", "--strict", "--out", str(tmp_path)]
    assert quick.main(words) == 0
    said = capsys.readouterr().out
    assert "No base to compare with" in said and said.endswith("nothing was compared.\n")
    rows = json.loads((tmp_path / "benchmarks.json").read_bytes())["rows"]
    assert [len(row["change"]) for row in rows] == [3, 3]
    client = tracking.connect()
    (run,) = client.search_runs([tracking.experiment_id(client, "benchmarks")])
    assert set(run.data.metrics) == {"seconds/small fit ols", "seconds/start and read"}
    assert [file.path for file in client.list_artifacts(run.info.run_id)] == ["benchmarks.json"]


def test_a_failure_fails_the_build_only_on_request(git, capsys):
    assert [quick.main(["-k", "nothing", *more]) for more in ([], ["--strict"])] == [0, 1]
    assert "matches none of these: small fit" in capsys.readouterr().err


def test_a_row_against_a_commit_gives_its_time_over_todays(monkeypatch, tmp_path):
    order = []

    def once(source, work, request):
        order.append(source.name)
        return {"wall_seconds": {"then": 6, "now": 2}[source.name], "peak_mb": 1234.4}

    monkeypatch.setattr(against, "once", once)
    work = against.Work(tmp_path, against.parse(["main", "--repeats=2"]))
    found = against.cells("gvar", (Path("then"), Path("now")), work)
    assert found[1:] == ["6.00", "2.00", "3.00", "1,234", "1,234"]
    assert order == ["then", "now", "now", "then"]
