"""A whole race with plain rivals, from the fits to the report's finding."""

import numpy as np
import pandas as pd
import pytest

import pvar
from pvar.dgp.simulate.common import CommonShocks
from pvar.experiments.forecast.study import ForecastRace
from pvar.harness.run.runner import Sweep, run_study

DATA = CommonShocks(countries=6, variables=2, periods=200)
MODELS = {
    "ols": pvar.estimator("ols", lags=1),
    "ar": pvar.estimator("ar", lags=1),
    "random_walk": pvar.estimator("random_walk", lags=1),
}


@pytest.fixture(scope="module")
def race(tmp_path_factory):
    out = tmp_path_factory.mktemp("plain")
    design = {"first_origin": "2012-01", "stride": 2, "horizons": (1,), "paths": 100}
    results = {}
    for name, model in MODELS.items():
        study = ForecastRace(
            data=DATA, estimator=model, out=str(out), track=False, workers=1, **design
        )
        results[name] = run_study(study, None if name == "random_walk" else Sweep())
    return out, results


def test_every_model_is_set_against_the_best_plain_one_in_each_cell(race):
    out, results = race
    cells = pd.read_csv(out / "forecast_cells.csv", index_col=["model", "target"])
    for target in ("y1", "y2"):
        crps = pd.Series({k: v.metrics[f"crps/{target}/h1"] for k, v in results.items()})
        found = cells.xs(target, level="target").loc[crps.index]
        assert set(found["best_plain"]) == {crps.drop("ols").idxmin()}
        np.testing.assert_allclose(found["crps_plain_ratio"], crps / crps.drop("ols").min())
    page = (out / "report.html").read_text(encoding="utf-8")
    for words in ("forecast best", "best plain model", "are simulated", "Origins: 34 at h=1"):
        assert words in page


def test_joint_scores_tell_a_model_with_common_shocks_from_one_without(race):
    out, results = race
    joint, apart = results["ols"].metrics, results["ar"].metrics
    assert joint["average_cover_68"] > apart["average_cover_68"] + 0.05
    shown = pd.read_csv(out / "forecast_joint_cells.csv", index_col=["model", "target"])
    assert shown.loc[("ar", "y2"), "variogram"] == pytest.approx(apart["variogram/y2/h1"])
