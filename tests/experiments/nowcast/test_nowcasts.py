"""The nowcast report from round to round, and the competition."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pvar
from pvar.cli import main
from pvar.experiments.nowcast.vintages import delays_of, vintage
from pvar.harness.records.results import survey

pytestmark = pytest.mark.filterwarnings("ignore::pvar.PvarWarning")
SETTINGS = ["data.aggregate={gdp:mean}", "estimator=ols", "estimator.draws=200", "track=false"]


@pytest.fixture
def publish(tmp_path, monkeypatch):
    """Write the files as of a month. GDP is the quarter's mean of ip, with a little noise."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("pvar.harness.report.figures.to_png", lambda figure: b"")
    rng, dates = np.random.default_rng(0), pd.period_range("2005-01", "2019-12", freq="M")
    fast = pd.DataFrame(rng.normal(size=(180, 2)), dates.rename("date"), ["US.ip", "US.eq"])
    gdp = fast["US.ip"].groupby(dates.asfreq("Q").rename("date")).mean() + rng.normal(0, 0.05, 60)

    def write(month):
        fast[:month].to_csv("monthly.csv")
        gdp[:"2019Q3"].to_frame("US.gdp").to_csv("gdp.csv")
        return fast

    return write


def run(study, *words):
    main([study, "monthly.csv", "gdp.csv", *SETTINGS, "workers=1", "out=out", *words])
    return survey(Path("out").absolute()).finished[-1]


def test_a_second_run_tells_the_news(publish, tmp_path):
    publish("2019-10")
    first = run("nowcast")
    assert first["nowcasts"]["date"].tolist() == ["2019Q3", "2019Q4", "2020Q1"]
    assert first["nowcasts"]["published"].tolist() == [True, False, False]
    fast = publish("2019-11")
    second = run("nowcast")
    change = second["rounds"].iloc[0]
    assert change["new data"] == pytest.approx(fast.loc["2019-11", "US.ip"] / 3, abs=0.1)
    assert change[["last run", "new data", "new estimates"]].sum() == pytest.approx(change["now"])
    page = (tmp_path / "out/report.html").read_text("utf-8")
    assert "The data have 2 releases" in page and "Outdated" not in page
    assert run("nowcast").key == second.key


def test_a_vintage_holds_only_what_was_published(publish):
    publish("2019-12")
    panel = pvar.read_panel(
        ["monthly.csv", "gdp.csv"], incomplete="keep", aggregate="mean", transform={"ip": "diff"}
    )
    known = vintage(panel, pd.Period("2019-04"), delays_of(panel, {"eq": 0, "US.ip": 2}))
    for table in (known.frame, known.levels):
        last = [str(column.last_valid_index()) for _, column in table.items()]
        assert last == ["2019-02", "2019-04", "2018-12"]


def test_the_competition_scores_by_month(publish):
    pytest.importorskip("statsmodels")
    publish("2019-12")
    table = run("nowcast_race", "start=2019Q2", "months=[2,4]")["nowcasts"]
    assert len(table) == 2 * 2 * 4 and set(table["model"]) == {"estimator", "ar", "bridge", "dfm"}
    # With all three months known, only the noise of 0.05 is left.
    late = table[(table["month"] == 4) & table["model"].isin(["estimator", "bridge"])]
    assert ((late["mean"] - late["outcome"]).abs() < 0.2).all() and (late["sd"] < 0.08).all()
    spread = table.groupby(["model", "month"])["sd"].mean()
    assert spread["dfm", 4] < spread["dfm", 2] and spread["ar", 4] > 0.4


def test_the_recent_files_load_whole_and_give_a_nowcast(shared_data):
    growth = dict.fromkeys(["ip", "cpi", "eq"], "log_diff")
    settings = {"incomplete": "keep", "aggregate": {"gdp": "growth"}, "transform": growth}
    panel = pvar.read_panel(
        [shared_data / "recent" / name for name in ("monthly.csv", "gdp.csv")], **settings
    )
    assert (len(panel.labels), len(panel.slower), panel.notices) == (73 + 49, 49, ())
    forecast = pvar.estimator("ols", lags=1, draws=100).fit(panel).forecast(1)
    assert 0.1 < forecast.at("DEU.gdp", "2026Q2").std() < 3
