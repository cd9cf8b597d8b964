"""A result folder of each study of each release still reports, and its command still runs."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching

from pvar.cli import main

from .releases import FIRST, RELEASES, each

# Columns that are now filled otherwise, on purpose.
CORRECTED = {
    # The p-values come from a stricter test.
    (FIRST, "forecast_cells.csv"): ["mae_p", "rmse_p", "crps_p", "log_score_p"],
    # The paper's times stand only beside a panel like the paper's.
    (FIRST, "tables/forecast_timing.csv"): ["paper's minutes a fit"],
}
# Release 0.1 gave the benchmark's own scores in these, which now stand in a table of their own.
RELATIVE = ("tables/forecast_summary", "tables/forecast_paper_")

each_release = pytest.mark.parametrize("release", RELEASES, ids=str)
each_study = pytest.mark.parametrize(
    ("release", "study"), each(lambda r: r.commands.STUDIES), ids=str
)


@pytest.fixture
def stored(unpack, release):
    return unpack(release, "results")


@pytest.fixture
def work(stored, tmp_path, monkeypatch, without_pixels):
    """Give a copy of one study's folder, in a working folder that holds its inputs."""
    monkeypatch.chdir(tmp_path)
    for path in filter(Path.is_file, stored.iterdir()):
        shutil.copy(path, tmp_path)
    return lambda study: shutil.copytree(stored / study, Path(study))


def tables(folder):
    paths = [*folder.glob("*.csv"), *folder.glob("tables/*.csv")]
    return {path.relative_to(folder).as_posix(): pd.read_csv(path) for path in paths}


def jobs(folder):
    paths = folder.glob("jobs/*/job.json")
    return {path.parent.name: json.loads(path.read_bytes()) for path in paths}


def lost_rows(old, new):
    """The old rows that no row of `new` repeats whole. A report may gain rows, and reorder them."""
    same = np.ones((len(old), len(new)), bool)
    for column, values in old.items():
        if values.dtype.kind in "fi":
            now = pd.to_numeric(new[column], errors="coerce").to_numpy(float)
            same &= np.isclose(values.to_numpy()[:, None], now) | values.isna().to_numpy()[:, None]
        else:
            before, now = (part.fillna("").to_numpy(str) for part in (values, new[column]))
            same &= before[:, None] == now
    return old[maximum_bipartite_matching(csr_array(same), "column") < 0]


def assert_same_files_and_columns(stored, folder):
    found = tables(folder)
    for name, table in tables(stored / folder.name).items():
        # The columns of this table are the names of the jobs.
        if name != "tables/settings.csv":
            assert set(table) <= set(found[name]), name
    figures = json.loads((stored / "figures.json").read_text())[folder.name]
    assert set(figures) <= {path.name for path in folder.glob("figures/*")}


@each_study
def test_the_report_is_rebuilt_with_the_same_numbers(release, stored, work, study, capsys):
    folder = work(study)
    for path in [*folder.glob("*.csv"), *folder.glob("tables/*"), *folder.glob("figures/*")]:
        path.unlink()
    assert main(["report", study]) == 0
    said = "".join(capsys.readouterr())
    assert "left out" not in said and "damaged" not in said
    assert release.code in (folder / "report.html").read_text(encoding="utf-8")
    assert_same_files_and_columns(stored, folder)
    rebuilt = tables(folder)
    for name, table in tables(stored / study).items():
        old = table.drop(columns=CORRECTED.get((release, name), []))
        if release == FIRST and name.startswith(RELATIVE):
            old = old[old["model"] != "bvar"]
        if not old.select_dtypes("number").empty:
            lost = lost_rows(old, rebuilt[name])
            assert lost.empty, f"{name} lost\n{lost.to_csv()}and has\n{rebuilt[name].to_csv()}"


def test_numbers_that_change_rows_are_noticed():
    old = pd.DataFrame({"model": ["a", "b", "b"], "score": [1.0, 2.0, 2.0]})
    assert lost_rows(old, pd.concat([old[::-1], old.assign(score=3.0)]).assign(more=1)).empty
    assert list(lost_rows(old, old.assign(score=[2.0, 1.0, 2.0]))["model"]) == ["a", "b"]


@each_study
def test_the_command_runs_afresh_and_keeps_its_names(release, stored, work, study, capsys):
    folder = work(study)
    old = jobs(folder)
    assert main(release.study_words(study)) == 0
    assert "Already finished" not in "".join(capsys.readouterr())
    found = jobs(folder)
    assert {name: found[name] for name in old} == old
    new = [job for name, job in found.items() if name not in old]
    assert len(new) == len(old) and release.code not in {job["code"] for job in new}
    for before in old.values():
        peers = [job for job in new if job["study"] == before["study"]]
        assert any(set(before["metrics"]) <= set(job["metrics"]) for job in peers)
    for kind in ("tasks", "fits"):
        earlier = len(list((stored / study).glob(f"{kind}/*")))
        assert not earlier or len(list(folder.glob(f"{kind}/*"))) > earlier, kind

    assert_same_files_and_columns(stored, folder)
    shown = pd.read_csv(folder / "tables" / "jobs.csv").query("status == 'finished'")
    assert len(shown) == len(new) and not shown["code"].str.contains(release.code).any()


@each_release
def test_a_whole_folder_is_reported_in_place(stored, work):
    folder = work("fit")
    assert main(["report", "fit"]) == 0
    assert (folder / "figures" / "fans.png").read_bytes() == b"picture"
    assert (folder / "posterior.nc").read_bytes() == (stored / "fit/posterior.nc").read_bytes()


@each_release
def test_a_stored_fit_forecasts_as_it_did(stored, work):
    work("fit")
    words = "experiment=fit posterior=fit horizon=3 charts=[USA.cpi] out=again"
    assert main([*words.split(), "workers=1", "track=false"]) == 0
    old = pd.read_csv(stored / "fit" / "forecast.csv")
    pd.testing.assert_frame_equal(pd.read_csv("again/forecast.csv")[old.columns], old, atol=1e-3)


@pytest.mark.parametrize("release", [FIRST], ids=str)
def test_report_settings_change_an_old_report(work):
    folder = work("forecast")
    assert main(["report", "forecast", "benchmark=irga_vamp"]) == 0
    assert set(pd.read_csv(folder / "tables/forecast_crps_ratio.csv")["model"]) == {"bvar"}


@pytest.mark.parametrize("release", [FIRST], ids=str)
def test_a_benchmark_that_matches_no_model_is_named_on_the_terminal(work, capsys):
    work("forecast")
    assert main(["report", "forecast", "benchmark=favar"]) == 0
    assert "No model matches benchmark=favar, so bvar stands in" in capsys.readouterr().err
