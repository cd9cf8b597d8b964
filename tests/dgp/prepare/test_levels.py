"""Forecasts in the levels that were read."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pvar
from pvar.cli import main
from pvar.dgp.prepare.levels import future_levels
from pvar.dgp.prepare.transform import TRANSFORMS

FORMAT_1 = Path(__file__).parents[2] / "estimators" / "posterior" / "format_1" / "posterior.nc"


@pytest.mark.parametrize("name", TRANSFORMS)
def test_the_true_future_is_turned_into_the_true_levels(read, frame, name):
    panel = read(frame, transform={"default": name, "US.ip": "yoy"}).select([4, 1, 2])
    past = pickle.loads(pickle.dumps(panel.window("2003-06", length=3)))
    levels, notices = future_levels(past, panel.frame.loc["2003-07":].to_numpy()[None])
    np.testing.assert_allclose(levels[0], frame.loc["2003-07":].iloc[:, [4, 1, 2]])
    assert notices == []


def test_the_same_growth_from_other_levels_is_other_data(read, frame):
    one, other = (read(data, transform="pop") for data in (frame, 2 * frame))
    pd.testing.assert_frame_equal(one.frame, other.frame)
    assert one.digest() != other.digest()


def test_levels_pass_through_a_ragged_end_a_file_and_a_scenario(read, tmp_path):
    source = pvar.example().levels.iloc[12:, [1, 2, 4]].copy()
    source.iloc[-2:, 1] = np.nan
    panel = read(source, transform={"cpi": "yoy", "eq": "log_diff"})
    pvar.estimator("ols", lags=1).fit(panel).save(tmp_path / "fit.nc")
    posterior = pvar.load(tmp_path / "fit.nc")
    assert posterior.panel.digest() == panel.digest()
    forecast = posterior.forecast(14, paths=20)
    levels = forecast.levels()
    np.testing.assert_allclose(levels.paths[7, :2, ::2], source.iloc[-2:, ::2])
    cpi = levels.paths.values[:, :, 0]
    np.testing.assert_allclose(100 * (cpi[:, 13] / cpi[:, 1] - 1), forecast.paths[:, 13, 0])
    assert levels.paths[:, :, 1].equals(forecast.paths[:, :, 1])
    assert levels.levels().paths.equals(levels.paths)
    scenario = posterior.scenario([{"series": "US.eq", "step": 3, "level": -10}], 4, paths=20)
    expected = source.iloc[-1, 2] * np.exp(-0.1)
    np.testing.assert_allclose(scenario.levels().forecast.paths[:, 2, 2], expected)


def test_impossible_levels_are_told(read, frame):
    paths = np.zeros((4, 2, 5))
    paths[0, 0, 1] = -150
    _, (notice,) = future_levels(read(frame, transform="pop"), paths)
    assert "1 of 4 paths fall by over 100%" in notice
    assert "US.ip" in notice


def test_a_posterior_without_stored_levels_says_so():
    with pytest.raises(pvar.InputError, match="fit again"):
        pvar.load(FORMAT_1).forecast(2, paths=2).levels()


def test_the_command_writes_levels_and_tells_of_untransformed_series(tmp_path, save, capsys):
    source = pvar.example().levels.iloc[12:, [1, 6]].set_axis(["US.cpi", "DE.cpi"], axis=1)
    scenario = save("series,step,level\nUSA.cpi,1,5\n", "scenario.csv")
    settings = [
        *("data=file", f"data.path={save(source.to_csv())}", "data.transform={US.cpi:yoy}"),
        *("estimator=ols", "horizon=2", "paths=20", f"out={tmp_path / 'out'}", "track=false"),
    ]
    assert main(["experiment=scenario", f"scenario={scenario}", *settings]) == 0
    assert "look untransformed: DE.cpi." in " ".join("".join(capsys.readouterr()).split())
    assert main(["experiment=fit", *settings]) == 0
    given, free = (
        pd.read_csv(next((tmp_path / "out").rglob(f"{name}_levels.csv")))
        for name in ("scenario", "forecast")
    )
    assert given["q50"][0] == pytest.approx(1.05 * source.iloc[-12, 0], rel=1e-4)
    assert free["q50"][0] == pytest.approx(source.iloc[-1, 0], rel=0.02)
