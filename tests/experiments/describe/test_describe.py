import numpy as np
import pandas as pd
import pytest

from pvar.cli import main
from pvar.common.errors import InputError
from pvar.dgp.prepare.quality import check_series, robust_scores
from pvar.dgp.read import File
from pvar.dgp.simulate.world import World
from pvar.experiments.describe.study import Describe
from pvar.harness.run.runner import run_study


@pytest.fixture
def frame():
    pairs = [("US", "cpi"), ("US", "ip"), ("DE", "cpi"), ("DE", "ip"), ("NA", "cpi")]
    return pd.DataFrame(
        np.random.default_rng(0).uniform(1, 9, (60, 5)).round(2),
        pd.period_range("2001-01", periods=60, freq="M", name="date"),
        pd.MultiIndex.from_tuples(pairs, names=["country", "variable"]),
    )


def describe(data, out):
    return run_study(Describe(data=data, out=str(out), workers=1, track=False))


def test_each_planted_fault_is_found_and_no_other(frame):
    frame.iloc[20:35, 0] = 4.0
    frame.iloc[7, 1] = 90
    frame.iloc[[3, 4, 9], 1] = np.nan
    frame["DE", "cpi"] = 100 * 1.003 ** np.arange(60)
    frame["NA", "cpi"] = frame["DE", "ip"]
    checks = check_series(frame)
    assert checks["flat"].tolist() == [True, False, False, False, False]
    assert checks.loc["US.cpi", ["flat_run", "flat_from"]].tolist() == [15, "2002-09"]
    assert checks["outliers"].tolist() == [0, 1, 0, 0, 0]
    assert checks.loc["US.ip", ["extreme_date", "gaps", "longest_gap"]].tolist() == [
        "2001-08",
        3,
        2,
    ]
    assert checks["untransformed"].tolist() == [False, False, True, False, False]
    assert checks["same_as"].tolist() == ["", "", "", "", "DE.ip"]


def test_robust_scores_are_standard_scores_for_normal_data():
    values = np.random.default_rng(0).normal(5, 3, 100_000)
    # The standard error of the span between the deciles is 0.3% of it.
    assert abs(robust_scores(values).std() - 1) < 0.012


def test_describe_goes_past_faults_and_keeps_names_as_text(tmp_path, frame):
    name = "=<b>$a_{&$"
    frame.iloc[:45, 4] = np.nan
    frame.iloc[20:35, 0] = 4.0
    rows = frame.rename(columns={"US": name}).melt(ignore_index=False)
    pd.concat([rows, rows.iloc[[2]]]).to_csv(tmp_path / "panel.csv")
    out = tmp_path / "out"
    arguments = ["experiment=describe", "data=file", f"data.path={tmp_path / 'panel.csv'}"]
    assert main([*arguments, f"out={out}", "track=false"]) == 0
    html = (out / "report.html").read_text(encoding="utf-8")
    assert "=&lt;b&gt;$a_{&amp;$.cpi" in html
    assert name not in html
    assert name not in (out / "tables" / "flat_runs.tex").read_text(encoding="utf-8")
    series = pd.read_csv(out / "series.csv", index_col=0)
    assert series.index[0] == f"'{name}.cpi"
    assert series.loc["NA.cpi", "dropped"] == "a late start"
    assert pd.read_csv(out / "tables" / "duplicates.csv")["date"].tolist() == ["2001-03"] * 2


def test_describe_reports_what_would_stop_a_fit_and_sees_changed_files(tmp_path, frame):
    (tmp_path / "data").mkdir()
    source = File(path=tmp_path / "data", transform="log")
    frame.iloc[3, 0], frame.iloc[5, 1], frame["NA", "cpi"] = -1, np.inf, np.nan
    frame.to_csv(tmp_path / "data" / "panel.csv")
    assert "A fit would stop here" in describe(source, tmp_path / "out").notices[0]
    frame.iloc[10:, :2].to_csv(tmp_path / "data" / "panel.csv")
    assert describe(source, tmp_path / "out").metrics["series"] == 2


def test_describe_takes_simulated_data(tmp_path):
    result = describe(World(series=12, countries=4, periods=80), tmp_path)
    assert result["series"]["values"].tolist() == [80] * 12


def test_describe_shows_the_corner_also_of_a_file_that_is_refused(tmp_path):
    text = "Prices\nYear,Month,Oil,Coal\nUnit,,$,$\n2001,Jan,1,2\n,Feb,3,4\n,Mar,2,7\nProvisional"
    (path := tmp_path / "a.csv").write_text(text)
    result = describe(File(path=path), tmp_path / "out")
    corner = result["corners"]["a.csv"]
    assert list(corner.columns) == ["A dates", "B dates", "C values", "D values"]
    roles = ["skipped", "header", "skipped", "data", "data", "data", "skipped"]
    assert list(corner.index) == [f"{row} {role}" for row, role in enumerate(roles, 1)]
    assert "2 header" in result.summary[0]
    path.write_text(text.replace("3,4", "3,4x"))
    with pytest.raises(InputError, match=r"(?s)'4x'.*row 5.*A dates.*5 data"):
        describe(File(path=path), tmp_path / "out")
