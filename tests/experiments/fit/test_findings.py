"""What the reports say, on a process whose answers are known. Figures are left undrawn."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest

import pvar
from pvar.cli import main
from pvar.dgp.panel import SIMULATED
from pvar.experiments.fit.report import lookup
from pvar.harness.records.results import survey
from pvar.harness.report.page import Page
from pvar.harness.run import folder


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Run a study on A.x = ε and B.x = 0.5 A.x(-1) + ε, with variances of 4. Returns its page."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("pvar.harness.report.figures.to_png", lambda figure: b"")
    dates = pd.period_range("2000-01", periods=24, freq="M")
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(24, 2)), dates, ["A.x", "B.x"])
    coefficients = np.zeros((1, 2, 2, 2))
    coefficients[0, 1, 1, 0] = 0.5
    panel = pvar.Panel(frame, notices=["A notice about the data."])
    pvar.Posterior.from_draws(panel, coefficients, np.zeros((1, 2)), np.full((1, 2), 4.0)).save(
        "f.nc"
    )
    pages, render = [], folder.render
    monkeypatch.setattr(folder, "render", lambda *given: pages.append(render(*given)) or pages[-1])

    def study(*words, saved=True):
        shutil.rmtree("out", ignore_errors=True)
        assert (
            main([*words, *["posterior=f.nc"] * saved, "out=out", "track=false", "workers=1"]) == 0
        )
        return pages[-1]

    return study


def finding(page):
    first = next(block for block in page.blocks if block["kind"] != "section")
    assert first["kind"] == "finding"
    return first["text"]


def limits(page):
    return " ".join(text for block in page.blocks for text in block.get("shown", ()))


def test_responses_open_with_the_size_of_the_shock_and_its_largest_effect(run):
    page = run("experiment=responses", "shocks=A.x", "horizon=3")
    assert finding(page) == (
        "A shock of 2 (one standard deviation) to A.x moves B.x most abroad, by 1 after 1 period."
    )
    assert "not what causes what" in limits(page) and "A notice about the data." in limits(page)
    assert page.html().count("A notice about the data.") == 1
    page = run("experiment=responses", "shocks=B.x", "size=-0.25", "method=cholesky", "order=B")
    assert finding(page) == "A shock of -0.25 to B.x moves no other series."
    assert "with B first" in limits(page)


def test_spillovers_open_with_the_index(run):
    # A fifth of B's variance comes from A, and none of A's from B.
    text = finding(run("experiment=spillover", "horizons=[4]"))
    assert "10.0% of the variance" in text and "A gives most, and B receives most" in text


def test_a_scenario_opens_with_its_size_and_explains_its_effect(run, tmp_path):
    (tmp_path / "down.csv").write_text("series,step,offset\nA.x,1,-3\n")
    page = run("experiment=scenario", "scenario=down.csv", "horizon=2", "paths=101")
    assert "holds A.x below its baseline by 3 in 2002-01" in finding(page)
    assert "B.x (-1.5 in 2002-02)" in finding(page)
    assert "a difference of medians is not the median of the differences" in page.html()


def test_the_map_of_links_says_whether_it_depends_on_the_order(run, tmp_path):
    assert "map of links depends on the order" in run("experiment=fit", "horizon=2").html()
    jobs = survey(tmp_path / "out")
    jobs.finished[0].values["covariance"] = "factor"
    assert "does not depend on the order" in folder.render(jobs, "").html()


def test_the_lookup_holds_plain_json_when_a_forecast_overflows(run, tmp_path):
    run("experiment=fit", "horizon=2", "charts=A.x")
    (result,) = survey(tmp_path / "out").finished
    result["forecast"].loc[3, ["q05", "q95"]] = [np.nan, np.inf]
    series = json.loads(json.dumps(lookup.content(result), allow_nan=False))["series"][1]
    assert series["name"] == "B.x" and len(series["past"]) == 24
    assert [cut[1] is None for cut in series["cuts"]] == [True, False, False, False, True]


def test_simulated_data_are_called_so_in_the_finding(run):
    world = ("data=world", "data.series=4", "data.periods=30", "estimator=ols")
    assert finding(run("experiment=fit", *world, "paths=20", saved=False)).endswith(SIMULATED)
    assert SIMULATED not in finding(run("experiment=fit", "paths=20"))


def test_many_limits_fold_away_and_none_is_lost():
    page = Page()
    page.limits(f"Limit {number}." for number in range(11))
    shown, folded = page.html().split("<summary>3 more</summary>")
    assert shown.count("Limit ") == 8 and folded.count("Limit ") == 3
