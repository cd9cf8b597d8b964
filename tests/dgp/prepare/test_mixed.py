"""Panels that keep their holes and their slower series."""

import numpy as np
import pandas as pd
import pytest

import pvar


@pytest.fixture
def files(tmp_path):
    months = pd.period_range("2000-01", periods=59, freq="M", name="date")
    fast = pd.DataFrame({"US.ip": 100.0 + np.arange(59), "US.rate": np.sin(np.arange(59))}, months)
    fast.iloc[20:26, 0] = fast.iloc[40:, 1] = np.nan
    quarters = pd.period_range("2000Q1", periods=19, freq="Q", name="date")
    slow = pd.DataFrame({"US.gdp": 100 * 1.01 ** np.arange(19)}, quarters)
    slow.to_csv(tmp_path / "a.csv")
    fast.to_csv(tmp_path / "b.csv")
    return tmp_path


def test_nothing_is_filled_dropped_or_cut(files):
    panel = pvar.read_panel(
        files, incomplete="keep", aggregate="mean", transform={"ip": "yoy", "gdp": "qoq"}
    )
    assert panel.labels == ["US.ip", "US.rate", "US.gdp"] and not panel.notices
    assert panel.frame.shape == (59, 3) and panel.edge.empty and panel.is_incomplete
    assert panel.frame.count().tolist() == [59 - 12 - 2 * 6, 40, 18]
    gdp = panel.table()["US.gdp"].dropna()
    assert set(gdp.index.month) == {3, 6, 9, 12}
    np.testing.assert_allclose(gdp, 1)
    np.testing.assert_allclose(panel.slower[2].weights, np.array([1, 2, 3, 2, 1]) / 3)
    assert list(panel.select([0, 2]).window("2003-05").slower) == [1]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({}, "not given how the quarterly series US.gdp relate"),
        ({"aggregate": "mean", "transform": {"gdp": "diff2"}}, "cannot take the transformation"),
        ({"aggregate": "growth", "transform": {"gdp": "log"}}, "is a growth rate"),
        ({"aggregate": "growth", "frequency": "quarterly"}, "growth is for slower series"),
        ({"aggregate": "mean", "start": "2030"}, "No monthly values are left"),
        ({"strict": True}, "Set only one"),
        ({"incomplete": "kep"}, "Did you mean 'keep'"),
    ],
)
def test_bad_settings_are_named(files, settings, message):
    with pytest.raises(pvar.InputError, match=message):
        pvar.read_panel(files, **{"incomplete": "keep"} | settings)


def test_without_the_setting_each_loss_names_it(files):
    with pytest.warns(pvar.PvarWarning):
        panel = pvar.read_panel(files, frequency="monthly")
    losses = [notice for notice in panel.notices if notice.code != "ragged_end"]
    assert len(losses) > 1 and all("incomplete=keep" in notice for notice in losses)
