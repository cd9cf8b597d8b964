from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from pvar.cli import main
from pvar.common.errors import InputError
from pvar.dgp.panel import Panel
from pvar.dgp.read import File
from pvar.dgp.simulate.world import World
from pvar.estimators.models import Ols
from pvar.experiments.forecast.study import ForecastRace
from pvar.harness.run.runner import Sweep, run_study

WORLD = World(series=12, countries=3, periods=90)
SAMPLES = []


@dataclass(frozen=True)
class Given:
    panel: Panel

    def load(self, seed=0):
        return self.panel


@dataclass(frozen=True, kw_only=True)
class Spy(Ols):
    def fit(self, panel, seed=0, **options):
        SAMPLES.append(panel)
        return super().fit(panel, seed, **options)


def run(out, **settings):
    """One job, without the report."""
    usual = {"data": WORLD, "estimator": Spy(lags=1), "paths": 50, "horizons": (1, 3), "workers": 1}
    SAMPLES.clear()
    return run_study(ForecastRace(out=str(out), track=False, **usual | settings), Sweep())


def ends():
    return sorted(str(sample.frame.index[-1]) for sample in SAMPLES)


@pytest.mark.parametrize("window", [None, 40])
def test_corrupting_later_rows_changes_no_earlier_forecast(tmp_path, window):
    clean = WORLD.load().frame
    corrupt = clean.copy()
    corrupt.iloc[61:] = 50 * np.random.default_rng(0).normal(size=corrupt.iloc[61:].shape) + 20
    span = {"first_origin": str(clean.index[58]), "last_origin": str(clean.index[61])}
    before, after = (
        run(tmp_path / name, data=Given(Panel(frame)), window=window, **span)["scores"]
        for name, frame in (("clean", clean), ("corrupt", corrupt))
    )
    for name in ("median", "deviation"):
        same = np.isclose(before[name], after[name], rtol=1e-6, atol=1e-9)
        assert same[:3].all()
        assert not same[3].any()
    assert [len(sample.frame) for sample in SAMPLES] == ([40] * 4 if window else [59, 60, 61, 62])
    assert all(sample.edge.empty for sample in SAMPLES)


def test_scores_match_the_closed_form_of_a_known_process(tmp_path):
    root, periods, paths = 0.8, 6000, 2000
    shocks = np.random.default_rng(0).normal(size=periods)
    values = np.zeros(periods)
    for t in range(1, periods):
        values[t] = root * values[t - 1] + shocks[t]
    dates = pd.period_range("1600-01", periods=periods, freq="M")
    data = Given(Panel(pd.DataFrame({"A.x": 100 + 7 * values}, dates)))
    scores = run(tmp_path, data=data, first_origin=str(dates[-34]), paths=paths)["scores"]
    origins = scores["origin"].values[:30]
    for horizon in (1, 3):
        sd = np.sqrt((1 - root ** (2 * horizon)) / (1 - root**2))
        z = (values[origins + horizon] - root**horizon * values[origins]) / sd
        exact = stats.norm.logpdf(z) - np.log(sd / values.std())
        found = scores["log_score"].sel(horizon=horizon).values[:30, 0]
        # Errors of the simulated density, and of the estimated intercept, slope and variance.
        error = np.sqrt((1 + z**2 + (z**2 - 1) ** 2 / 2) * (1 / paths + 3 * horizon / periods))
        assert np.all(np.abs(found - exact) < 4 * error)


def test_a_denser_stride_and_a_later_last_origin_fit_only_what_is_new(tmp_path):
    span = {"first_origin": "2006-01", "last_origin": "2006-05"}
    sparse = run(tmp_path, stride=2, **span)
    assert ends() == ["2006-01", "2006-03", "2006-05"]
    dense = run(tmp_path, **span | {"last_origin": "2006-06"})
    assert ends() == ["2006-02", "2006-04", "2006-06"]
    assert dense["scores"].isel(origin=[0, 2, 4]).identical(sparse["scores"])


def test_numbers_do_not_depend_on_the_workers(tmp_path):
    one, two = (
        run(tmp_path / str(workers), estimator=Ols(lags=1), stride=20, workers=workers)
        for workers in (1, 2)
    )
    assert one["scores"].identical(two["scores"])


def test_constant_windows_and_explosions_are_reported(tmp_path):
    frame = WORLD.load().frame.iloc[:, :4].copy()
    frame.iloc[:40, 0] = 1.0
    frame.iloc[:, 1] += 1.15 ** np.minimum(np.arange(90), 60)
    result = run(tmp_path, data=Given(Panel(frame)), targets=("all",), horizons=(1, 84), stride=10)
    assert list(result["records"]["constant"][:2]) == [1, 0]
    assert any("At 1 of 6 origins" in text and "Constant" in text for text in result.notices)
    assert any("passed 1000 standard deviations" in text for text in result.notices)
    assert np.isfinite(list(result.metrics.values())).all()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"stride": 0}, "stride=0"),
        ({"horizons": (0,)}, "horizons=0"),
        ({"horizons": ()}, "horizons is empty"),
        ({"horizons": (500,)}, "shorter horizons"),
        ({"paths": 3}, "paths=3"),
        ({"split": "soon"}, "split=soon is not a date"),
        ({"targets": ("gdp",)}, "Unknown target 'gdp'"),
        ({"gdp": "absent.csv"}, "absent.csv"),
    ],
)
def test_bad_settings_are_refused_before_any_fit(tmp_path, settings, message):
    with pytest.raises(InputError, match=message):
        run(tmp_path, **settings)
    assert not SAMPLES


def test_the_command_runs_on_the_simulated_world_without_data(tmp_path):
    small = ["data.series=8", "data.countries=2", "estimator=ols", "paths=30", "stride=60"]
    assert main(["experiment=forecast", *small, f"out={tmp_path}", "track=false", "workers=1"]) == 0
    origins = pd.read_csv(tmp_path / "forecast_origins.csv")["origin"]
    assert list(origins) == ["2006-12", "2011-12", "2016-12"]


def test_defaults_suit_the_quarterly_panel(tmp_path, shared_data):
    folder = shared_data / "gvar"
    data = replace(File(path=str(folder / "panel.csv")), countries=("US", "JP", "DE"))
    result = run(tmp_path, data=data, stride=40, gdp=str(folder / "ppp_gdp.csv"))
    assert ends() == ["1991Q4", "2001Q4", "2011Q4"]
    assert set(result["scores"]["variable"].values) == {"y", "Dp", "eq", "ep", "r", "lr"}
    assert result["gdp"].idxmax() == "US"
