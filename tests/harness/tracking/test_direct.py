import math
import re
import sqlite3
from contextlib import closing
from dataclasses import replace

import pytest

from pvar.harness.tracking import direct, runs, store
from pvar.harness.tracking.record import TrackedRun


@pytest.fixture
def entry(bench):
    store.prepared()  # From here on the cache has an empty store.
    if store.schema_of(store.template()) not in direct.KNOWN_SCHEMAS:
        pytest.skip("this MLflow has a new schema: add it to KNOWN_SCHEMAS, and see these pass")
    data = {
        "name": "a.csv",
        "digest": "d1",
        "source_type": "local",
        "source": "{}",
        "profile": "{}",
    }
    return TrackedRun(
        key="k1",
        name="fit 'Türkiye'",
        out=bench.out,
        experiment="out",
        status="FINISHED",
        started=1000,
        ended=3000,
        parameters={"seed": "0", "data.path": "a.csv"},
        metrics={"crps/cpi": 0.25, "odd": math.nan, "count": 3},
        tags={"pvar.notices": ""},
        dataset=data,
        config="seed: 0",
    )


def contents(folder):
    """All rows and files, without what differs between any two stores: ids, times and place."""
    with closing(sqlite3.connect(folder / "mlflow.db")) as database:
        rows = [line for line in database.iterdump() if line.startswith("INSERT")]
    rows += [f"{path} {path.read_text()}" for path in folder.glob("mlruns/**/*.*")]
    return sorted(re.sub(rf"[0-9a-f]{{32}}|\d{{13}}|{folder.name}", "*", row) for row in rows)


def test_the_rows_are_those_that_mlflow_writes(entry, tmp_path, monkeypatch):
    entries = [entry, entry, replace(entry, key="k2"), replace(entry, key="k3", status="FAILED")]
    entries.append(replace(entry, experiment="other", dataset=None))
    for name in ("by_pvar", "by_mlflow"):
        (tmp_path / name).mkdir()
        monkeypatch.chdir(tmp_path / name)
        for each in entries:
            if name == "by_pvar":
                assert direct.log(each, {"tables/a.csv": b"1"})
            else:
                monkeypatch.setattr(direct, "KNOWN_SCHEMAS", ())
                assert runs.log(each, {"tables/a.csv": b"1"}) == []
    assert contents(tmp_path / "by_pvar") == contents(tmp_path / "by_mlflow")
    assert len(store.connect().search_runs(["1"])) == 3


def test_changes_to_a_run_are_left_to_mlflow(entry):
    assert direct.log(entry, {})
    assert not direct.log(replace(entry, metrics={"later": 1.0}), {})
    assert direct.log(replace(entry, key="k2", status="FAILED"), {})
    assert not direct.log(replace(entry, key="k2"), {})


def test_a_damaged_empty_store_is_not_copied(entry, tmp_path, monkeypatch):
    whole = store.template().read_bytes()
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setenv("MLFLOW_TRACKING_URI", "sqlite:///new.db")
    store.template().parent.mkdir()
    for content in (whole, whole[: len(whole) // 2], b"text"):
        store.template().write_bytes(content)
        assert direct.is_possible() == (content is whole)
