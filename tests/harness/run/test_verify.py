import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from pvar.cli import main
from pvar.harness.storage import codec
from pvar.harness.storage.compare import differences


def verified(capsys, *words, folder="out"):
    capsys.readouterr()
    return main(["verify", folder, "--workers", "1", *words]), capsys.readouterr().out


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def edit_record(result, **changes):
    path = result.folder / "job.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


def test_only_a_sample_runs_again_and_the_folder_is_untouched(bench, capsys):
    bench.run("count=5")
    before = contents(bench.out)
    status, said = verified(capsys, "--sample", "2")
    assert status == 0 and "4 of 10 tasks" in said
    assert sorted(bench.calls().values()) == [1] * 6 + [2] * 4
    assert contents(bench.out) == before


@pytest.mark.parametrize("sample", ["1", "4"])
def test_a_changed_number_is_found_in_or_outside_the_sample(bench, capsys, sample):
    bench.run()
    path = sorted(bench.out.glob("tasks/scaled*"))[0]
    stored = codec.loads(path)
    stored["value"]["values"][1] += 0.001
    path.write_bytes(codec.dumps(stored))
    status, said = verified(capsys, "--sample", sample)
    assert status == 1 and "values differs by up to 0.001" in said


def test_changed_code_is_caught_by_its_numbers_and_named(bench, capsys, monkeypatch):
    bench.run()
    (result,) = bench.finished()
    assert {"toy_parts"} <= set(result.modules) and result.versions["numpy"] == np.__version__
    edit_record(result, modules={"toy_parts": "0"}, versions={"numpy": "1.0"})
    status, said = verified(capsys)
    assert status == 0 and "your module toy_parts, numpy (1.0 to" in said
    monkeypatch.setattr(bench.parts, "seed_for", lambda *_: 1)
    assert verified(capsys)[0] == 1


def test_a_project_that_has_moved_is_verified_only_on_the_same_data(bench, capsys, monkeypatch):
    Path("project").mkdir()
    bench.parts.Noise().load().frame.to_csv("project/panel.csv")
    with monkeypatch.context() as patch:
        patch.chdir("project")
        assert bench.run("data=file", "data.path=panel.csv") == 0
    Path("project").rename("moved")
    shutil.rmtree("moved/out/tasks")
    status, said = verified(capsys, folder="moved/out")
    assert status == 0 and "8 of 8 tasks" in said
    bench.parts.Noise().load(1).frame.to_csv("moved/panel.csv")
    status, said = verified(capsys, folder="moved/out")
    assert status == 1 and "not the same: panel.csv" in said


def test_results_of_a_release_and_empty_folders_do_not_pass(bench, capsys):
    assert verified(capsys)[0] == 2
    shutil.copytree(Path(__file__).parents[1] / "storage" / "format_1", "out")
    status, said = verified(capsys)
    assert status == 1 and "earlier release" in said


def test_numbers_are_compared_and_times_and_text_are_not():
    table = pd.DataFrame({"crps": [1e9, 1.0, 2.0], "fit_seconds": 1.0, "model": "a"})
    old = {"table": table, "draws": np.array([0, np.nan, np.inf]), "notes": ["a"]}
    same = old | {"table": table.assign(fit_seconds=2.0, model="b"), "notes": ["b", "c"]}
    assert not list(differences(old, same))
    changes = {
        "table/crps differs by up to 0.01": {"table": table.assign(crps=[1e9, 1.01, 2.0])},
        "table/crps is missing": {"table": table.drop(columns="crps")},
        "draws has other missing values": {"draws": np.array([0, 1, np.inf])},
        "draws has the shape (1,), not (3,)": {"draws": np.zeros(1)},
        "draws is of another kind": {"draws": None},
    }
    for expected, change in changes.items():
        assert list(differences(old, old | change)) == [expected]
