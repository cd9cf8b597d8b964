"""The report, on quick stand-ins that bear the names of the paper's models."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from pvar.cli import main
from pvar.dgp.simulate.world import World
from pvar.estimators.models import Gvar, IrgaVamp, Ols
from pvar.estimators.priors import Horseshoe, Minnesota, NormalGamma, Prior
from pvar.experiments.forecast.published import PAPER
from pvar.experiments.forecast.report import page as forecast
from pvar.experiments.forecast.report import summary as forecast_summary
from pvar.experiments.forecast.report import tables as forecast_tables
from pvar.experiments.forecast.report.entrants import departures, entrants, find
from pvar.experiments.forecast.report.race import Race
from pvar.experiments.forecast.study import ForecastRace
from pvar.harness.records.results import survey
from pvar.harness.report.page import Page
from pvar.harness.run.runner import Sweep, run_study


@dataclass(frozen=True, kw_only=True)
class Rival(Ols):
    name = "bvar"
    lags: int = 1
    prior: Prior = Horseshoe()  # noqa: RUF009


@dataclass(frozen=True, kw_only=True)
class Subject(Rival):
    name = "irga_vamp"
    lags: int = 2


def job(out, estimator, **settings):
    usual = {"data": World(series=12, countries=3), "stride": 10, "paths": 40, "workers": 1}
    study = ForecastRace(estimator=estimator, out=str(out), track=False, **usual | settings)
    return run_study(study, Sweep())


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    return tmp_path_factory.mktemp("race")


@pytest.fixture(scope="module")
def results(out):
    gdp = out / "gdp.csv"
    pd.Series([5, 2, 1], World(series=12, countries=3).load().countries).rename_axis(
        "country"
    ).to_csv(gdp, header=["gdp"])
    return [
        job(out, Rival(), stride=5, gdp=str(gdp)),
        job(out, Subject(), split="2013-12"),
        job(out, Rival(prior=Minnesota())),
        job(out, Subject(prior=Minnesota())),
    ]


def table(out, name):
    return pd.read_csv(out / "tables" / f"forecast_{name}.csv")


def test_the_whole_report_with_a_benchmark_chosen_afterwards(out, results):
    assert (
        main(
            ["report", str(out), "benchmark=[irga_vamp,minnesota]", "blocks=2", "block_targets=eq"]
        )
        == 0
    )

    overall = table(out, "overall").set_index(["weights", "span", "model"])
    assert (overall.xs("irga_vamp minnesota", level="model")["CRPS ratio"] == 1).all()
    assert overall["origins"].groupby("span").max().to_dict() == {
        "all": 16,
        "to 2013-12": 9,
        "after 2013-12": 7,
    }
    ours, base = (
        results[number]["scores"]["crps"]
        .sel(origin=results[3]["scores"]["origin"], horizon=[1, 12])
        .groupby("variable")
        .mean(["origin", "series"])
        for number in (0, 3)
    )
    expected = float(np.exp(np.log(ours / base).mean()))
    assert overall.loc[("equal", "all", "bvar"), "CRPS ratio"] == pytest.approx(expected, 1e-5)
    assert overall.loc[("gdp", "all", "bvar"), "CRPS ratio"] != pytest.approx(expected, 1e-5)

    beside = table(out, "paper_horseshoe").set_index(["horizon", "model", "source"])
    assert beside.loc[(1, "bvar", "paper"), "MAE ltir"] == "0.927 (37)"
    assert set(table(out, "paper_priors")["model"]) == {"irga_vamp", "irga_vamp minnesota"}
    assert set(table(out, "summary_minnesota")["model"]) == {
        "bvar minnesota",
        "irga_vamp minnesota",
    }
    assert beside.loc[(1, "irga_vamp", "paper"), "MAE ltir"] == "1.000 (10)"
    assert table(out, "timing")["paper's minutes a fit"].isna().all()
    assert "minutes a fit" not in (out / "report.html").read_text(encoding="utf-8")
    assert "*" not in table(out, "crps_ratio").to_csv()
    assert set(pd.read_csv(out / "forecast_blocks.csv")["block"]) == {1, 2}
    assert "Only the 16 common origins" in (out / "report.html").read_text(encoding="utf-8")


def test_the_summary_holds_relative_scores_alone(results):
    race = Race(results[:2], PAPER)
    summary = forecast_summary.summary(race, race.models, race.benchmark)
    scores = race.scores.sel(horizon=1).isel(series=race.scores["variable"].values == "eq")
    mae = abs(scores["error"]).mean("origin").values @ [5, 2, 1] / 8
    total = scores["log_score"].sum("origin").values @ [5, 2, 1] / 8

    def figure(model, column):
        return float(summary.loc[(1, model), column].split()[0].replace("−", "-"))

    assert (figure("bvar", "MAE eq"), figure("bvar", "LPS eq")) == (1, 0)
    assert figure("irga_vamp", "MAE eq") == pytest.approx(mae[1] / mae[0], abs=6e-4)
    assert figure("irga_vamp", "LPS eq") == pytest.approx(total[1] - total[0], abs=0.06)


def test_heatmaps_set_each_model_against_the_bvar_with_its_prior(results):
    race = Race(results, PAPER)
    assert {model.label: race.benchmark_for(model).label for model in race.rivals} == {
        "bvar minnesota": "bvar",
        "irga_vamp": "bvar",
        "irga_vamp minnesota": "bvar minnesota",
    }


def test_variants_are_told_apart_and_jobs_of_one_model_are_joined(tmp_path):
    few = {"stride": 100}
    models = entrants(
        [
            job(tmp_path, Rival(burn=7), **few),
            job(tmp_path, Rival(burn=7, lags=3), **few),
            job(tmp_path, Rival(burn=7), window=60, **few),
            job(tmp_path, Rival(burn=7, prior=NormalGamma(shape=0.5)), **few),
            job(tmp_path, Rival(burn=7), first_origin="2007-01", **few),
        ]
    )
    assert {model.label: len(model.records) for model in models} == {
        "bvar": 4,
        "bvar lags=3": 2,
        "bvar window=60": 2,
        "bvar normal_gamma prior.shape=0.5": 2,
    }
    assert find(models, ["bvar"]).label == "bvar"
    assert find(models, ["lags=3"]).label == "bvar lags=3"
    assert find(models, ["gvar"]) is None


def test_departures_are_the_settings_off_their_defaults():
    assert departures(IrgaVamp()) == {}
    assert departures(Gvar(prior="minnesota", lags=4)) == {
        "prior": "minnesota",
        "estimator.lags": 4,
    }


def test_what_cannot_be_compared_is_said(tmp_path):
    few = {"stride": 100, "horizons": (1,), "targets": ("ip",)}
    jobs = [
        job(tmp_path, Rival(), data=World(series=8, countries=2), **few),
        job(tmp_path, Rival(), **few),
        job(tmp_path, Rival(lags=3), first_origin="2007-01", **few),
        job(tmp_path, Subject(), first_origin="2007-01", benchmark=("gvar",), **few),
    ]
    page = Page()
    forecast.write(jobs, page, PAPER)
    html = page.html()
    assert html.count("Forecast accuracy on world") >= 2
    assert "in common with the rest: bvar." in html
    assert "No model matches benchmark=gvar, so bvar lags=3 stands in" in html
    assert "at least 12 origins" in html


def test_a_job_stored_in_format_1_still_opens():
    (result,) = survey(Path(__file__).with_name("format_1")).finished
    race = Race([result], PAPER)
    assert forecast_tables.all_cells(race)["crps"].mean() == pytest.approx(result.metrics["crps"])
    assert list(forecast_tables.origins(race).index) == [("ols", "2006-12"), ("ols", "2015-04")]


@pytest.mark.parametrize("published", PAPER.tables, ids=lambda each: each.name)
def test_published_wins_sum_to_all_countries(published):
    for horizon in (1, 12):
        wins = [won for (h, _), (_, won) in published.rows.items() if h == horizon]
        np.testing.assert_allclose(np.sum(wins, axis=0), 100, atol=0.21)
