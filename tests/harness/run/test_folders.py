"""An output folder loses none of the user's files, and shows nothing outdated as current."""

import errno
import json
import os
import shutil
from pathlib import Path

import pandas as pd
import pytest

import pvar
from pvar.cli import main
from pvar.common.errors import Notice
from pvar.common.jsonable import defaults, jsonable
from pvar.dgp.read import File
from pvar.harness.records import targets
from pvar.harness.records.identity import fingerprint
from pvar.harness.records.results import Survey, survey
from pvar.harness.records.targets import same_choices
from pvar.harness.report.page import Page
from pvar.harness.run.folder import render
from pvar.harness.storage.ledger import NAME, Ledger

FIT = ("experiment=fit", "estimator=decay", "charts=north.cpi", "horizon=2")
STORED = Path(__file__).parent / "format_2"


def write_panel(bench, path, seed=0):
    Path(path).parent.mkdir(exist_ok=True)
    bench.parts.Noise().load(seed).frame.stack(["country", "variable"]).rename("value").to_csv(path)
    return Path(path).read_bytes()


def publish(folder, /, **tables):
    page = Page("pvar: out")
    for name, value in tables.items():
        page.table(name, pd.DataFrame({"x": [value]}))
    return page.write(folder), page


def test_an_input_in_the_output_folder_survives(bench, capsys):
    data = write_panel(bench, "out/series.csv")
    for _ in range(2):
        assert bench.run("experiment=describe", "data=file", "data.path=out/series.csv") == 0
        assert "The latest results are in series_new.csv" in capsys.readouterr().err
    assert Path("out/series.csv").read_bytes() == data
    assert len(pd.read_csv("out/series_new.csv")) == 4
    assert 'href="series_new.csv"' in Path("out/report.html").read_text(encoding="utf-8")


def test_an_output_folder_that_is_read_as_input_is_pointed_out(bench, capsys):
    write_panel(bench, "out/panel.csv")
    assert bench.run("data=file", "data.path=out/*.csv") == 0
    assert "data.path reads the output folder" in capsys.readouterr().out


def test_only_files_as_pvar_wrote_them_are_replaced_or_removed(tmp_path):
    (tmp_path / "report.html").write_text("my own page")
    publish(tmp_path, same=1, edited=1, read=1, gone=1, gone_edited=1, gone_read=1)
    tables = tmp_path / "tables"
    for name in ("edited", "gone_edited"):
        (tables / f"{name}.csv").write_text("x\n7\n")
    Ledger(tmp_path).protect([tables / "read.csv", tables / "gone_read.csv"])
    (tables / "folder.csv").mkdir()

    for _ in range(2):
        report, _ = publish(tmp_path, same=2, edited=2, read=2, folder=2)
        found = {
            path.stem: pd.read_csv(path)["x"][0] for path in tables.glob("*.csv") if path.is_file()
        }
        assert found == {"edited": 7, "gone_edited": 7, "read": 1, "gone_read": 1} | dict.fromkeys(
            ["same", "edited_new", "read_new", "folder_new"], 2
        )
    assert report.name == "report_new.html" and not (tables / "gone.tex").exists()
    assert (tmp_path / "report.html").read_text() == "my own page"


def test_a_folder_without_a_ledger_keeps_its_plain_names_and_loses_nothing(tmp_path):
    publish(tmp_path, forecast_summary_12ab34=1, edited=1, jobs=1)
    (tmp_path / NAME).unlink()
    tables = tmp_path / "tables"
    for name in ("forecast_summary", "edited", "mine", "beside"):
        (tables / f"{name}.csv").write_text("x\n7\n")
    os.utime(tables / "edited.csv", (2**32, 2**32))
    os.utime(tables / "mine.csv", (0, 0))
    report, _ = publish(tmp_path, forecast_summary=2, edited=2, mine=2)
    found = {
        path.relative_to(tmp_path).as_posix(): pd.read_csv(path)["x"][0]
        for path in tmp_path.rglob("*.csv")
    }
    assert report.name == "report.html" and found == {
        "earlier/tables/forecast_summary.csv": 7,
        "earlier/tables/forecast_summary_12ab34.csv": 1,
        "earlier/tables/jobs.csv": 1,
        "tables/beside.csv": 7,
        "tables/edited.csv": 7,
        "tables/mine.csv": 7,
        **{f"tables/{name}.csv": 2 for name in ("forecast_summary", "edited_new", "mine_new")},
    }


def test_the_only_copy_of_a_posterior_is_never_lost(bench):
    assert bench.run(*FIT, "data=noise") == 0
    assert bench.run("experiment=fit", "posterior=out", *FIT[2:]) == 0
    assert pvar.load("out/posterior.nc").estimator == "decay"
    shutil.rmtree("out/fits")
    assert bench.run(*FIT, "data=noise", "seed=1") == 0
    assert pvar.load("out/posterior.nc").panel.frame.equals(bench.parts.Noise().load(1).frame)
    assert pvar.load("out/earlier/posterior.nc").panel.frame.equals(
        bench.parts.Noise().load().frame
    )


@pytest.mark.parametrize(
    "weights", ["w", "w/", "w/*.csv", "w/**/?.csv", ["w/a.csv", "w/*"], {"x": Path("w")}, "."]
)
def test_every_file_behind_a_setting_counts(bench, weights):
    (folder := Path("w")).mkdir()
    model, seen = pvar.estimator("gvar", weights=weights), set()
    for name, text in (("a.csv", "1"), ("b.csv", "1"), ("b.csv", "2"), ("a.csv", "2")):
        (folder / name).write_text(text)
        seen.add(fingerprint(model))
    assert len(seen) == 4


def test_output_and_patterns_of_series_do_not_count_as_input(bench, capsys):
    for number in range(2):
        Path(f"log{number}.txt").touch()
        assert (
            bench.run(
                "experiment=fit",
                "data=noise",
                "data.countries=[out]",
                "estimator=decay",
                "charts=*",
            )
            == 0
        )
    assert "Already finished" in capsys.readouterr().err


def test_results_of_data_that_has_changed_are_marked_until_they_are_run_again(bench, capsys):
    on_file = ("data=file", "data.path=project/panel.csv", "out=project/out")
    write_panel(bench, "project/panel.csv")
    bench.run("-m", *on_file, "factor=1,2")
    write_panel(bench, "project/panel.csv", seed=1)
    shutil.copytree("project", "moved")
    assert main(["report", "moved/out"]) == 0
    assert "Outdated, because panel.csv changed" in capsys.readouterr().err
    for factor, outdated in ((1, ["decay factor=2.0 (outdated)"]), (2, [])):
        bench.run(*on_file, f"factor={factor}")
        labels = pd.read_csv("project/out/tables/totals.csv")["job"]
        assert [label for label in labels if "outdated" in label] == outdated
        assert ("Outdated" in capsys.readouterr().err) == bool(outdated)


def test_a_result_with_older_names_and_fewer_settings_is_reported_and_then_superseded(
    bench, capsys
):
    fit = ("experiment=fit", "data=paper", "data.periods=70", "estimator=ols", "estimator.draws=9")
    fit += ("horizon=2",)
    assert bench.run(*fit) == 0
    folder = bench.finished()[0].folder.rename("out/jobs/old")
    record = json.loads((folder / "job.json").read_text().replace('"pvar.', '"'))
    del record["settings"]["paths"], record["settings"]["estimator"]["lags"]
    (folder / "job.json").write_text(json.dumps(record | {"code": "older"}))
    assert main(["report", "out"]) == 0
    assert "another code version (older)" in capsys.readouterr().err
    assert bench.run(*fit) == 0
    assert [job.code for job in survey(bench.out).superseded] == ["older"]


def test_a_record_of_format_2_and_a_ledger_of_format_1_open():
    (job,) = survey(STORED).pending
    assert (job.inputs, job.sample["series"]) == ({"../panel.csv": "0" * 64}, 4)
    assert (Ledger(STORED).hashes, Ledger(STORED).inputs) == ({"report.html": ["0" * 64]}, set())


def test_a_disk_that_fills_at_any_write_gives_one_message_and_a_rerun_resumes(
    bench, capsys, monkeypatch
):
    room = 0

    def sync(_):
        nonlocal room
        if (room := room - 1) < 0:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", sync)
    for writes in range(100):
        room = writes
        if bench.run("count=1", f"out=out{writes}") == 0:
            break
        printed = capsys.readouterr().err
        assert printed.count("Error") == printed.count("Free some disk space") == 1, printed
        assert not list(Path().rglob("*.part"))
    assert 10 < writes < 99
    room = 1000
    assert bench.run("count=1", f"out=out{writes - 3}") == 0
    assert "Notice" not in capsys.readouterr().err


def test_a_changed_default_does_not_hide_that_a_command_is_the_same():
    today = jsonable(File(path="panel.csv"))
    assert today["max_gap"] != 3, "release 0.1 had the default 3"
    assert same_choices(today | {"max_gap": 3}, today, 1)
    assert not same_choices(today | {"max_gap": 2}, today, 1)
    assert not same_choices(today | {"max_gap": 3}, today | {"max_gap": 2}, 1)
    assert not same_choices(today | {"max_gap": 3}, today, 2), "in release 0.2, that was a choice"


def test_the_defaults_of_release_0_2_are_remembered(monkeypatch):
    before = jsonable(pvar.estimator("bvar"))
    monkeypatch.setattr(targets, "defaults", lambda kind: defaults(kind) | {"lags": 5})
    assert same_choices(before, before | {"lags": 5}, 2)
    assert not same_choices(before | {"lags": 3}, before | {"lags": 5}, 2)


@pytest.mark.parametrize("named", ["data", "data/*.csv"])
@pytest.mark.parametrize("event", ["removed", "added", "changed"])
def test_any_change_in_a_folder_of_data_makes_a_job_outdated(bench, capsys, named, event):
    Path("data").mkdir()
    frame = bench.parts.Noise(countries=("USA", "DEU", "JPN")).load().frame
    for country in ("USA", "DEU"):
        frame[[country]].to_csv(f"data/{country}.csv")
    words = ("data=file", f"data.path={named}", "count=1")
    assert bench.run(*words) == 0
    assert "Outdated" not in capsys.readouterr().err
    name = "JPN" if event == "added" else "DEU"
    (2 * frame[[name]]).to_csv(f"data/{name}.csv")
    if event == "removed":
        Path("data/DEU.csv").unlink()
    assert main(["report", "out"]) == 0
    assert f"Outdated, because {name}.csv changed" in capsys.readouterr().err
    assert bench.run(*words) == 0
    shutil.rmtree("data")
    assert main(["report", "out"]) == 0
    assert "Outdated" not in capsys.readouterr().err


def test_the_names_of_a_sweeps_jobs_keep_one_order(bench):
    assert bench.run("-m", "factor=1,2", "count=1,4") == 0
    names = {job.name.partition(" (")[0] for job in bench.finished()}
    assert names == {f"count={n} factor={x}" for n in (1, 4) for x in (1.0, 2.0)}


def test_the_credit_of_the_data_has_a_section_of_its_own(bench):
    bench.run("count=1")
    (job,) = bench.finished()
    job.notices.append(Notice("credit", "Compiled by others."))
    page = render(Survey([job]), "title").html()
    assert page.count("Compiled by others.") == 1
    assert 'Sources of the data</h2>\n<p class="text">Compiled by others.' in page
