import numpy as np
import pandas as pd
import pytest
import xarray as xr

from pvar.harness.scoring.race import common, compare, cumulative_gain, overall
from pvar.harness.scoring.significance import diebold_mariano

GDP = pd.Series({"A": 3.0, "B": 1.0})


def scores(seed, origins):
    random = np.random.default_rng(seed)
    shape, dimensions = (len(origins), 2, 3), ("origin", "horizon", "series")
    values = {name: random.normal(size=shape) for name in ("error", "log_score")}
    values |= {name: random.random(shape) for name in ("crps", "cover_68", "cover_90")}
    return xr.Dataset(
        {name: (dimensions, each) for name, each in values.items()},
        {
            "origin": list(origins),
            "horizon": [1, 12],
            "series": ["A.x", "B.x", "B.y"],
            "country": ("series", ["A", "B", "B"]),
            "variable": ("series", ["x", "x", "y"]),
        },
    )


@pytest.fixture
def models():
    return {"new": scores(0, range(0, 200, 5)), "old": scores(1, range(200))}


def test_a_cell_matches_a_calculation_by_hand(models):
    cell = compare(common(models), "old", [1, 12], GDP).loc["new", 12, "x"]
    new, old = (
        each.sel(origin=range(0, 200, 5), horizon=12, series=["A.x", "B.x"])
        for each in models.values()
    )
    weights = np.array([0.75, 0.25])

    def by_origin(values):
        return values.to_numpy() @ weights

    assert cell["origins"] == 40
    assert cell["mae_ratio"] == pytest.approx(
        by_origin(abs(new.error)).mean() / by_origin(abs(old.error)).mean()
    )
    assert cell["rmse"] == pytest.approx(np.sqrt((new.error**2).mean("origin").values) @ weights)
    assert cell["log_score_sum"] == pytest.approx(by_origin(new.log_score).sum())
    gains = by_origin(new.log_score - old.log_score)
    assert cell["log_score_gain"] == pytest.approx(gains.mean())
    assert cell["log_score_p"] == pytest.approx(diebold_mariano(gains, overlap=2)[1])
    assert cell["log_score_won"] == 100 * ((new - old).log_score.sum("origin") > 0).mean()
    assert cell["crps_won"] == 100 * ((new - old).crps.sum("origin") < 0).mean()


def test_overall_takes_the_geometric_mean_and_the_worst_cell():
    old = scores(0, range(20))
    new = old.assign(
        crps=old.crps * xr.DataArray([0.5, 1.125], dims="horizon"),
        log_score=old.log_score + xr.DataArray([1, 1, -1], dims="series"),
    )
    row = overall(compare(common({"new": new, "old": old}), "old", [1, 12])).loc["new"]
    assert row["crps_ratio"] == pytest.approx(0.75)
    assert row["worst_crps_ratio"] == pytest.approx(1.125)
    assert (row["cells"], row["cells_with_gain"]) == (4, 2)


def test_a_forecast_that_one_model_lacks_counts_for_none(models):
    before = compare(common(models).isel(origin=slice(1, None)), "old", [1])
    models["new"]["crps"][0] = np.nan
    pd.testing.assert_frame_equal(compare(common(models), "old", [1]), before)
    gain = cumulative_gain(common(models), "new", "old").sel(horizon=1, series="B.y")
    assert np.isnan(gain[0])
    assert gain[-1] == pytest.approx(39 * before.loc[("new", 1, "y"), "log_score_gain"])


def test_tied_models_share_their_wins():
    twins = common({"a": scores(0, range(9)), "b": scores(0, range(9))})
    assert (compare(twins, "a", [1])["mae_won"] == 50).all()
