"""Races with models that are no VARs, pools of them, added metrics and the leaderboard."""

from dataclasses import dataclass, replace
from io import StringIO
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scoringrules
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from scipy import stats

import pvar
from pvar.cli import main
from pvar.common.errors import Notice, code_of, warn
from pvar.dgp.simulate.world import World
from pvar.experiments.forecast.published import PAPER
from pvar.experiments.forecast.report import leaderboard
from pvar.experiments.forecast.report import page as forecast
from pvar.experiments.forecast.report.board import Board
from pvar.experiments.forecast.report.entrants import entrants
from pvar.experiments.forecast.report.race import Race
from pvar.experiments.forecast.report.verdicts import membership
from pvar.experiments.forecast.study import ForecastRace
from pvar.harness.records.results import survey
from pvar.harness.report.page import Page
from pvar.harness.run.runner import Sweep, run_study
from pvar.harness.scoring.metrics import IntervalScore

CALLS = []


@dataclass(frozen=True)
class Noise:
    start: int = 0

    def load(self, seed=0):
        values = np.random.default_rng(self.start).normal(size=(60, 2))
        dates = pd.period_range("2000-01", periods=60, freq="M")
        return pvar.Panel(pd.DataFrame(values, dates, ["USA.x", "DEU.x"]))


@dataclass(frozen=True, kw_only=True)
class Normal(pvar.Forecaster):
    name = "normal"
    mean: float = 0.0

    def predict(self, panel, horizon, paths, seed):
        CALLS.append(self)
        cuts = self.mean + stats.norm.ppf([0.1, 0.9])[:, None, None]
        return pvar.Quantiles([0.1, 0.9], cuts * np.ones((horizon, len(panel.labels))))


@dataclass(frozen=True, kw_only=True)
class Gives(pvar.Forecaster):
    name = "gives"
    what: str = "paths"

    def predict(self, panel, horizon, paths, seed):
        warn(Notice("short", f"{'Only' if len(panel.frame) % 2 else 'Just'} {len(panel.frame)}."))
        found = np.random.default_rng(seed).normal(size=(paths, horizon, 2))
        return {"paths": found, "mean": found[0], "nothing": None}[self.what]


class Miss(pvar.Metric):
    def score(self, paths, outcome):
        return np.abs(paths.mean(axis=0) - outcome)


class Scaled(pvar.Metric):
    scaled = True

    def score(self, paths, outcome):
        return np.abs(np.median(paths, axis=0) - outcome)


class Total(pvar.Metric):
    def score(self, paths, outcome):
        return np.abs(paths - outcome).sum()


def race(out, estimator, command=(), **settings):
    usual = {"data": Noise(), "horizons": (1, 3), "first_origin": "2004-05", "paths": 40}
    study = ForecastRace(
        estimator=estimator, out=str(out), track=False, workers=1, **usual | settings
    )
    CALLS.clear()
    return run_study(study, Sweep(), command)


@pytest.fixture
def without_pixels(monkeypatch):
    monkeypatch.setattr(ConstrainedLayoutEngine, "execute", lambda *_: None)
    monkeypatch.setattr(Figure, "savefig", lambda *_, **options: None)


def pool(**settings):
    return replace(pvar.estimator("pool"), **settings)


VALUES = Noise().load().frame.to_numpy()
OUTCOMES, SCALE = VALUES[53:], VALUES.std(axis=0)


def test_quantiles_and_their_pool_get_the_closed_form_scores_without_a_refit(tmp_path):
    alone = race(tmp_path, Normal())["scores"].sel(horizon=1)
    np.testing.assert_allclose(
        alone["crps"], scoringrules.crps_normal(OUTCOMES, 0, 1) / SCALE, 3e-3
    )
    race(tmp_path, Normal(mean=4.0), ("later",))
    pooled = race(tmp_path, pool(members=["normal", "normal mean=4.0"], weights=[1, 3]))
    assert not CALLS and pooled["joint"] is None
    scores, parts = pooled["scores"].sel(horizon=1), np.ones((*OUTCOMES.shape, 1))
    exact = scoringrules.crps_mixnorm(
        OUTCOMES, parts * [0, 4], parts * [1, 1], parts * [0.25, 0.75]
    )
    np.testing.assert_allclose(scores["crps"], exact / SCALE, 5e-3)
    density = 0.25 * stats.norm.pdf(OUTCOMES) + 0.75 * stats.norm.pdf(OUTCOMES, 4)
    np.testing.assert_allclose(scores["log_score"], np.log(density * SCALE), atol=0.05)

    learnt = race(tmp_path, pool(weights="learnt"))
    assert not CALLS and len(learnt.settings["estimator"]["members"]) == 2
    assert learnt["pool_weights"][0, 0, 0, 0] == 0.5 and learnt["pool_weights"][-1, 0, 0, 0] > 0.85


@pytest.mark.slow
def test_a_pool_can_be_verified(tmp_path, capsys):
    data = World(series=4, countries=2, periods=60)
    race(tmp_path, pool(members=["ar", "random_walk"], weights="learnt"), data=data)
    assert main(["verify", str(tmp_path)]) == 0
    assert "Agrees" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"estimator": pool(members=["ar", "nobody"])}, "nobody is no estimator's name.*normal"),
        ({"estimator": pool(members=["ar", "from_file"])}, "estimator.path is required"),
        ({"estimator": pool(members=["ar", "ar"])}, "ar twice"),
        ({"estimator": pool(members=["ar", {"_target_": "builtins.print"}])}, "no estimator"),
        ({"estimator": pool(members=["ar", "normal"]), "window": 30}, "another window"),
        ({"estimator": pool()}, "holds 1 on these data"),
        ({"estimator": Gives(what="mean")}, r"origin 2004-05.*shape \(3, 2\).*\(n, 3, 2\)"),
        ({"estimator": Gives(what="nothing")}, "gave a NoneType"),
        ({"estimator": Normal(), "metrics": [Total()]}, "a number for each outcome"),
        ({"estimator": Normal(), "metrics": [{"_target_": "builtins.print"}]}, "not a metric"),
    ],
)
def test_what_cannot_be_scored_is_refused(tmp_path, settings, message):
    race(tmp_path, Normal(), last_origin="2004-05")
    with pytest.raises(pvar.InputError, match=message):
        race(tmp_path, last_origin="2004-05", **settings)


def test_a_file_needs_just_the_forecasts_that_the_tables_score(tmp_path):
    frame = Noise().load().table()
    rows = [
        (origin, name, step, frame.loc[origin + step, name] + 0.5, 0)
        for origin in frame.index[52:]
        for name in frame
        for step in (1, 3)
        if origin + step in frame.index
    ]
    table = pd.DataFrame(rows, columns=["origin", "series", "horizon", "mean", "sd"])
    table.to_csv(path := tmp_path / "theirs.csv", index=False)
    model = pvar.estimator("from_file", path=str(path))
    crps = race(tmp_path / "out", model)["scores"]["crps"]
    np.testing.assert_allclose(crps.mean("origin"), np.outer([0.5, np.nan, 0.5], 1 / SCALE), 1e-5)
    table.drop(index=7).to_csv(path, index=False)
    with pytest.raises(pvar.InputError, match=r"DEU.x from the origin 2004-06 at horizon 3"):
        race(tmp_path / "out", model)


def test_notices_are_grouped_by_their_code_whatever_their_words(tmp_path):
    (notice,) = race(tmp_path, Gives()).notices
    assert (code_of(notice), notice) == ("short", "At 7 of 7 origins, most recently: Only 59.")


def test_a_later_metric_reaches_the_jobs_numbers_tables_and_tests_without_a_refit(
    tmp_path, without_pixels
):
    design = {"first_origin": "2002-12", "horizons": (1,)}
    for mean in (0.0, 3.0):
        race(tmp_path, Normal(mean=mean), **design)
    result = race(
        tmp_path, Normal(mean=3.0), metrics=[Miss(), IntervalScore(coverage=0.5)], **design
    )
    assert not CALLS
    assert result.metrics["miss/x/h1"] == pytest.approx(np.abs(3 - VALUES[36:]).mean(), 1e-3)
    exact = scoringrules.interval_score(VALUES[36:], *stats.norm(3).ppf([0.25, 0.75]), 0.5)
    assert result.metrics["interval_0.5"] == pytest.approx((exact / SCALE).mean(), 2e-3)
    forecast.write(survey(tmp_path).finished, page := Page(), PAPER)
    ratio = np.abs(3 - VALUES[36:]).mean() / np.abs(VALUES[36:]).mean()
    assert f"{ratio:.2f}" in (stars := page.files["tables/forecast_metric_miss_ratio.csv"])
    assert "***" in stars
    assert "0.00 out" in page.files["tables/forecast_metric_miss_confidence_set.csv"]
    assert "skill_interval_0.5" in page.files["leaderboard.csv"]


def test_a_result_without_kept_forecasts_says_why_it_lacks_a_metric(without_pixels):
    (result,) = survey(Path(__file__).with_name("format_1")).finished
    result.settings["metrics"] = [Miss()]
    assert ForecastRace.measure(result) == {}
    forecast.write([result], page := Page(), PAPER)
    assert any("not kept for ols" in text for text in page.warnings)


def test_forecasts_kept_in_format_3_still_give_a_metric():
    (result,) = survey(Path(__file__).with_name("format_3")).finished
    result.settings["metrics"] = [Scaled()]
    assert ForecastRace.measure(result)["scaled"] == pytest.approx(result.metrics["mae"], 1e-3)


def test_a_model_keeps_its_label_when_others_join(tmp_path):
    jobs, labels = [], []
    for model in (Normal(mean=1.0), Normal(), Normal(mean=2.0)):
        jobs.append(race(tmp_path, model, (str(model),), last_origin="2004-05"))
        labels.append([model.label for model in entrants(jobs)])
    assert labels[-1] == ["normal", "normal mean=0.0", "normal mean=2.0"]
    assert labels[:2] == [labels[-1][:1], labels[-1][:2]]


def test_the_leaderboard_joins_data_sets_and_counts_failures(tmp_path, without_pixels):
    ar = pvar.estimator("ar", lags=1)
    jobs = {
        "a": [race(tmp_path, model) for model in (ar, Normal(mean=1.0), Gives())],
        "b": [race(tmp_path, model, data=Noise(1)) for model in (ar, Normal(mean=2.0))],
    }
    with pytest.raises(pvar.InputError):
        race(tmp_path, Gives(what="mean"), data=Noise(1))
    board = Board({k: Race(own, PAPER) for k, own in jobs.items()}, survey(tmp_path).pending)
    table = board.table
    assert board.benchmark == "ar" and table.index[-1] == "normal"
    assert table[["data_sets", "failures"]].loc[["normal", "gives"]].values.tolist() == [
        [2, 0],
        [1, 1],
    ]
    ratios = [
        own[1].metrics[f"crps/x/h{h}"] / own[0].metrics[f"crps/x/h{h}"]
        for own in jobs.values()
        for h in (1, 3)
    ]
    assert table.loc["normal", "skill"] == pytest.approx(1 - stats.gmean(ratios))
    leaderboard.write(board, page := Page())
    shown = pd.read_csv(StringIO(page.files["tables/leaderboard.csv"]), index_col="model")
    assert shown.loc["normal", "on b"] == f"−{stats.gmean(ratios[2:]) - 1:.1%}"
    assert shown.loc["gives", "failures"] == 1


def test_a_panel_with_holes_is_for_forecasters_that_say_so(tmp_path):
    frame = World(series=8, countries=2, periods=60).load().frame.copy()
    frame.iloc[:54, 0] = frame.iloc[56, 1] = np.nan

    class Holed:
        def load(self, seed=0):
            return pvar.read_panel(frame, incomplete="keep")

    class Tolerant(Normal):
        takes_incomplete = True

    design = {"data": Holed(), "first_origin": str(frame.index[52]), "targets": ("all",)}
    with pytest.raises(pvar.InputError, match="needs a panel without holes"):
        race(tmp_path, Normal(), **design)
    crps = race(tmp_path, Tolerant(), **design)["scores"]["crps"].sel(horizon=1)
    assert np.argwhere(crps.isnull().values).tolist() == [[0, 0], [1, 0], [2, 0], [3, 1]]


@pytest.mark.parametrize(
    ("p_value", "shown"),
    [(0.0996, "0.09 out"), (0.1, "0.10 in"), (0.29, "0.29 in"), (1, "1.00 in")],
)
def test_a_printed_p_value_agrees_with_its_verdict(p_value, shown):
    assert membership(p_value) == shown
