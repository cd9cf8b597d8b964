"""The briefing of the fit and scenario studies. Figures are left undrawn."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pvar
from pvar.cli import main
from pvar.experiments.common.briefing.table import briefing

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::pvar.PvarWarning")]
GROUPS = "aggregates={groups:groups.csv,weights:gdp.csv}"
TRANSFORM = {"default": "yoy", "stir": "level"}


@pytest.fixture
def levels(tmp_path, monkeypatch):
    """Data to 2020-03, with the saved fits new.nc and old.nc, which ends in 2019-10."""
    monkeypatch.chdir(tmp_path)
    for kind in ("png", "pdf"):
        monkeypatch.setattr(f"pvar.harness.report.figures.to_{kind}", lambda figure: b"")
    monkeypatch.setattr("pvar.harness.report.figures.with_fixed_margins", lambda figure: figure)
    names = pd.MultiIndex.from_product([["NA", "DE"], ["ip", "stir"]])
    shocks = np.random.default_rng(0).normal(0, 0.01, (99, 4))
    dates = pd.period_range(end="2020-03", periods=99, freq="M")
    frame = pd.DataFrame([100, 2, 100, 2] * np.exp(shocks.cumsum(0)), dates, names)
    for name, end in (("new", "2020-03"), ("old", "2019-10")):
        panel = pvar.read_panel(frame.loc[:end], transform=TRANSFORM)
        pvar.estimator("ols", lags=1).fit(panel).save(f"{name}.nc")
    (tmp_path / "groups.csv").write_text("country,group\nNA,=1+1\nDE,=1+1\n")
    (tmp_path / "gdp.csv").write_text("country,gdp\nNA,1\nDE,3\n")
    return frame


def run(*words, out="out", status=0):
    words = ["experiment=fit", "posterior=new.nc", "horizon=21", "paths=200", *words]
    given = {word.partition("=")[0]: word for word in words}
    assert (
        main([*given.values(), "charts=DE.ip", f"out={out}", "track=false", "workers=1"]) == status
    )
    if not status:
        table = pd.read_csv(
            f"{out}/briefing.csv", dtype={"date": str}, keep_default_na=False, na_values=""
        )
        return table.set_index(["series", "date"]).sort_index()


def test_a_round_from_files_to_workbook(levels, tmp_path):
    old = run("posterior=old.nc", "horizon=14", GROUPS, out="before")
    new = run(
        GROUPS, "earlier=before", "events=[{recession:ip},{series:DE.stir,date:2021,above:2}]"
    )
    forecast = pvar.load("new.nc").forecast(21, paths=200)
    years = levels["DE", "ip"].groupby(levels.index.year).mean()
    assert new.loc["DE.ip", "q50"]["2019"] == pytest.approx(100 * (years[2019] / years[2018] - 1))
    growth = [forecast.at(name, 2020, "growth") for name in ("NA.ip", "DE.ip")]
    bands = np.quantile(0.25 * growth[0] + 0.75 * growth[1], [0.16, 0.5, 0.84])
    assert_allclose(new.loc[("'=1+1.ip", "2020"), ["q16", "q50", "q84"]].astype(float), bands)
    assert new.loc["DE.stir", "q50"]["2021"] == pytest.approx(forecast.at("DE.stir", 2021).median())
    assert_allclose(new["change"], (new["q50"] - old["q50"]).reindex(new.index))
    assert new["change"].notna().sum() == 12
    from_fit = run(GROUPS, "earlier=old.nc", out="again")
    assert from_fit["change"].notna().all()

    html = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert html.index("ip: growth, %") < html.index("Converged")
    assert "2022 needs horizon=33" in html
    book = openpyxl.load_workbook("out/briefing.xlsx")
    assert all(cell.data_type != "f" for sheet in book for row in sheet.rows for cell in row)
    dates, parts, first = list(book["Briefing"].values)[:3]
    assert first[:2] == ("ip: growth, %", "=1+1")
    assert parts[dates.index("2020")] == "median"
    assert first[dates.index("2020")] == pytest.approx(bands[1])
    events = {row[1]: row[2] for row in book["Events"].values}
    assert events["DE.ip"] == pytest.approx(100 * forecast.recession("DE.ip"))
    assert events["DE.stir"] == pytest.approx(100 * forecast.probability("DE.stir", 2021, above=2))


def test_a_scenario_file_asks_for_everything(levels, tmp_path):
    (tmp_path / "s.yaml").write_text(
        "aggregates: {weights: gdp.csv}\nfloor: {stir: 1.5}\nby: quarter\nmeasures: {ip: last}\n"
        "events: [{series: World.stir, date: 2020Q4, above: 2.05}]\n"
        "conditions:\n- {series: World.stir, date: 2020Q4, lower: 2.05}\n"
        "- {series: DE.ip, date: 2020-09, level: 99, units: original}\n"
    )
    words = ("experiment=scenario", "scenario=s.yaml", "horizon=9")
    table = run(*words)
    assert table.loc[("DE.ip", "2020Q3"), ["q05", "q95"]].tolist() == pytest.approx([99, 99])
    assert table.loc[("World.stir", "2020Q4"), "q05"] > 2.05
    (event,) = pd.read_csv("out/tables/events.csv").to_dict("records")
    assert event["probability"] == 100 > event["baseline"]
    assert "World.stir above 2.05 in 2020Q4" in (tmp_path / "out" / "report.html").read_text(
        "utf-8"
    )
    (tmp_path / "gdp.csv").write_text("country,gdp\nNA,3\nDE,1\n")
    assert run(*words).loc["World.ip", "q50"].iloc[0] != table.loc["World.ip", "q50"].iloc[0]


def test_a_short_horizon_gives_quarters(levels):
    assert list(run("horizon=4").loc["DE.ip"].index) == ["2020Q1", "2020Q2"]


@pytest.mark.parametrize(
    ("word", "message"),
    [
        ("earlier=nowhere", "neither a file nor a folder"),
        ("earlier=gdp.csv", "has no column series"),
        ("measures.ip=average", "Unknown measure"),
        ("events=[{series:ip}]", "needs above or below"),
        ("events=[{recession:ip,to:2030}]", "Raise the horizon"),
    ],
)
def test_mistakes_are_named(levels, capsys, word, message):
    run(word, status=2)
    assert message in " ".join(capsys.readouterr().err.split())


@pytest.mark.parametrize(("horizon", "dates"), [(1, []), (12, []), (80, ["2020Q2"])])
def test_a_few_weeks_of_daily_data_give_only_whole_periods(horizon, dates):
    days = pd.bdate_range("2020-01-13", periods=50)
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(50, 1)), days, ["US.r"])
    forecast = pvar.estimator("ols", lags=1).fit(pvar.Panel(frame)).forecast(horizon, paths=5)
    assert list(briefing(forecast, None, None, None).rows["date"]) == dates
    with pytest.raises(pvar.InputError, match="before the panel's first date"):
        forecast.at("US.r", "2019")
