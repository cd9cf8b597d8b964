"""Fills keep levels and growth consistent, and use no later data."""

import numpy as np
import pandas as pd
import pytest

from pvar.dgp.prepare.levels import undo
from pvar.dgp.prepare.transform import TRANSFORMS, periods_lost


@pytest.fixture
def prices():
    """Three markets on 400 working days."""
    steps = np.random.default_rng(0).normal(size=(400, 3))
    days = pd.bdate_range("2010-01-04", periods=400, name="date")
    return pd.DataFrame(100 * np.exp(steps.cumsum(axis=0) / 100), days, ["US", "DE", "JP"])


def test_a_jump_is_not_repeated_over_a_missing_price(read, frame):
    growth = np.where(np.arange(60) == 40, 3, 0.2)
    frame["US", "cpi"] = np.exp(growth.cumsum() / 100)
    frame.iloc[41, 0] = np.nan
    panel = read(frame, transform="log_diff")
    np.testing.assert_allclose(panel.frame.iloc[39:43, 0], [3, 0, 0.4, 0.2], atol=1e-9)
    assert panel.filled.iloc[39:43, 0].tolist() == [False, True, True, False]
    assert "Filled 1 missing value" in panel.notices[0]


@pytest.mark.parametrize("name", TRANSFORMS)
def test_filled_series_compound_back_to_every_published_level(read, frame, name):
    frame.iloc[[20, 21, 22, 33, 45], 0] = np.nan
    panel, lead = read(frame, transform=name), periods_lost(name, "monthly")
    levels = undo(name, frame.to_numpy()[:lead], panel.frame.to_numpy()[None])[0]
    published = frame.notna().to_numpy()[lead:]
    np.testing.assert_allclose(levels[published], frame.to_numpy()[lead:][published])
    changed = frame.copy()
    changed.iloc[22:] *= 3
    before = (one.window("2002-10") for one in (panel, read(changed, transform=name)))
    assert len({one.digest() for one in before}) == 1


def test_a_missing_month_repeats_the_yearly_rate_and_not_the_season(read, frame):
    frame["US", "ip"] = 1.02 ** (np.arange(60) / 12) * np.tile([1] * 7 + [0.5] + [1] * 4, 5)
    frame.iloc[31, 1] = np.nan
    np.testing.assert_allclose(read(frame, transform="yoy").frame["US", "ip"], 2)


@pytest.mark.parametrize("rule", ["fill", "skip"])
def test_holidays_keep_every_market_and_its_total_return(read, prices, rule):
    total = 100 * np.log(prices.iloc[-1] / prices.iloc[0])
    prices.iloc[5:390:20, 0] = prices.iloc[200:203, 1] = prices.iloc[307:313, 2] = np.nan
    panel = read(prices, transform="log_diff", holidays=rule)
    np.testing.assert_allclose(panel.frame.sum(), total)
    assert len(panel.frame) == {"fill": 399, "skip": 399 - 29}[rule]
    assert {"fill": "Filled 29", "skip": "Skipped 29 days"}[rule] in panel.notices[0]


def test_the_ragged_end_holds_no_growth_across_its_own_gaps(read, frame):
    frame.iloc[-3:, 0] = frame.iloc[-2, 1] = frame.iloc[-4, 2] = np.nan
    panel = read(frame, transform="diff")
    assert panel.edge.iloc[:, 1].isna().tolist() == [False, True, True]
    assert panel.edge.iloc[0, 2] == pytest.approx(frame.iloc[-3, 2] - frame.iloc[-5, 2])
