from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pvar
from pvar.cli import main
from pvar.experiments.structural.study import Structural
from pvar.harness import tracking
from pvar.harness.run.runner import run_study


@pytest.fixture
def saved(fit, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fit.save("fit.nc")
    return ["posterior=fit.nc", "out=out", "track=false", "workers=1"]


def test_a_sweep_from_restrictions_to_report(fit, policy, saved, tmp_path, monkeypatch):
    monkeypatch.setattr("pvar.harness.report.figures.to_png", lambda figure: b"")
    rows = [f"policy,{series},{sign}" for series, sign in policy["policy"].items()]
    (tmp_path / "r.csv").write_text("\n".join(["shock,series,sign", *rows]))
    (tmp_path / "s.csv").write_text("series,step,offset\nC0.rate,1,1\n")
    settings = ["restrictions=r.csv", "scenario=s.csv", "draws=20", "horizon=3", "charts=C1.rate"]
    assert main(["-m", "experiment=structural", "through=0,2", *settings, *saved]) == 0
    out = tmp_path / "out"
    assert pd.read_csv(out / "tables" / "structural_runs.csv")["run"].nunique() == 2
    found = pd.read_csv(out / "structural_responses.csv")["q50"]
    expected = fit.identify(signs=policy, through=2, draws=20).responses(3).summary()["q50"]
    assert_allclose(found, expected)
    history = pd.read_csv(out / "structural_history.csv", index_col=["component", "date"])
    assert_allclose(history.groupby("date").sum(), fit.panel.frame)
    page = (out / "report.html").read_text(encoding="utf-8")
    for words in (
        "of the rotations obey",
        "equally likely",
        "Only these shocks adjust",
        "since 2017-01",
    ):
        assert words in page


def test_a_changed_instrument_is_not_taken_for_the_old(economy, saved, tmp_path, monkeypatch):
    monkeypatch.setattr(Structural, "report", lambda *_: None)
    (tmp_path / "r.yaml").write_text("instrument: z.csv\nseries: C0.rate\n")
    strengths = []
    for noise in (0.5, 2):
        economy.instrument(noise).rename("z").to_csv("z.csv")
        placement = {"posterior": "fit.nc", "out": "out", "track": False, "workers": 1}
        result = run_study(Structural(restrictions="r.yaml", draws=4, horizon=1, **placement))
        strengths.append(result.metrics["first_stage_f"])
    assert strengths[0] > 3 * strengths[1]


def test_the_spillover_study_reports_bands_and_pairs(fit, saved, tmp_path, monkeypatch):
    monkeypatch.setattr("pvar.harness.report.figures.to_png", lambda figure: b"")
    assert main(["experiment=spillover", "horizons=24", "bands=6", *saved]) == 0
    tables, expected = tmp_path / "out" / "tables", fit.spillovers(24, bands=6)
    bands = pd.read_csv(tables / "spillover_bands_h24.csv")["median"]
    assert_allclose(bands, [band.total for band in expected.by_frequency.values()])
    pairs = pd.read_csv(tables / "spillover_pairwise_h24.csv", index_col=0)
    assert_allclose(pairs, expected.net_pairwise)
    pairs = pd.read_csv(tmp_path / "out" / "spillover_pairwise_bands_h24.csv", index_col=[0, 1])
    assert_allclose(pairs["median"], expected.net_pairwise_bands["q50"], atol=1e-9)


def test_the_study_is_logged_with_its_settings_and_findings(fit, policy, saved, monkeypatch):
    monkeypatch.delenv("MLFLOW_TRACKING_URI", raising=False)
    monkeypatch.setattr(Structural, "report", lambda *_: None)
    rows = [f"policy,{series},{sign}" for series, sign in policy["policy"].items()]
    Path("r.csv").write_text("\n".join(["shock,series,sign", *rows]))
    client = tracking.connect()
    run_study(Structural(restrictions="r.csv", draws=20, through=1, posterior="fit.nc", out="out"))
    (run,) = client.search_runs([client.get_experiment_by_name("out").experiment_id])
    expected = fit.identify(signs=policy, through=1, draws=20).acceptance_rate
    assert run.data.metrics["acceptance_rate"] == pytest.approx(expected)
    assert run.data.params["through"] == "1" and "variance_share/policy" in run.data.metrics


@pytest.mark.slow
def test_instruments_signs_and_levels_from_the_command(economy, tmp_path, monkeypatch):
    monkeypatch.setattr("pvar.harness.report.figures.to_png", lambda figure: b"")
    monkeypatch.chdir(tmp_path)
    frame = economy.panel.frame.iloc[:, :4].copy()
    frame["C0", "prices"] = frame["C0", "prices"].cumsum()
    fit = pvar.estimator("ols", lags=1).fit(pvar.read_panel(frame, transform={"prices": "diff"}))
    fit.save("fit.nc")
    pd.DataFrame(economy.shocks[:, :2], frame.index.rename("date"), ["y", "z"]).to_csv("z.csv")
    Path("r.csv").write_text("shock,series,sign,long_run\ndemand,C0.output,+,yes\n")
    common = ["posterior=fit.nc", "track=false", "workers=1", "levels=true", "horizon=3"]
    settings = ["instrument=z.csv", "series=[C0.rate,C0.prices]", "size={C0.output:1}", "draws=9"]
    assert main(["experiment=structural", "restrictions=r.csv", "out=a", *settings, *common]) == 0
    model = fit.identify("r.csv", instrument="z.csv", series=["C0.rate", "C0.prices"], draws=9)
    expected = model.responses(3, size={"C0.output": 1}).levels().summary()
    assert_allclose(pd.read_csv("a/structural_responses.csv")["q50"], expected["q50"])
    bands = pd.read_csv("a/structural_contributions.csv").set_index(["component", "date", "series"])
    expected = model.history(start="2017-01", by_draw=True).quantile(0.84, "draw").to_series()
    assert_allclose(bands["q84"], expected[bands.index], atol=1e-9)
    assert main(["experiment=responses", "shocks=C0.rate", "out=b", *common]) == 0
    expected = fit.responses("C0.rate", 3).levels().summary()
    assert_allclose(pd.read_csv("b/responses.csv")["q50"], expected["q50"])
