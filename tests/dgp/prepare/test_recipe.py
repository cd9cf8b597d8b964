"""Selection, transformations, and the rule for missing values."""

import numpy as np
import pandas as pd
import pytest

from pvar.common.errors import InputError


@pytest.mark.parametrize(
    ("settings", "labels"),
    [
        ({"countries": ["DEU", "na"]}, "DE.cpi DE.ip NA.cpi"),
        ({"countries": "US", "variables": "ip", "series": "NA.cpi"}, "US.ip NA.cpi"),
        ({"series": ["DE.ip"]}, "DE.ip"),
        ({"exclude": ["NA", "ip", "US.cpi"]}, "DE.cpi"),
    ],
)
def test_selection(read, frame, settings, labels):
    assert read(frame, **settings).labels == labels.split()


@pytest.mark.parametrize(
    ("name", "lost", "formula"),
    [
        ("level", 0, lambda x: x),
        ("log", 0, np.log),
        ("diff", 1, np.diff),
        ("log_diff", 1, lambda x: 100 * np.diff(np.log(x))),
        ("pop", 1, lambda x: 100 * np.diff(x) / x[:-1]),
        ("yoy", 12, lambda x: 100 * (x[12:] - x[:-12]) / x[:-12]),
    ],
)
def test_transformations(read, frame, name, lost, formula):
    panel = read(frame, transform={"US.ip": name})
    np.testing.assert_allclose(panel.frame["US", "ip"], formula(frame["US", "ip"].to_numpy()))
    pd.testing.assert_frame_equal(panel.frame["DE"], frame["DE"].iloc[lost:])
    assert not panel.notices


def test_a_label_overrides_its_variable_and_that_the_default(read, frame, save):
    panel = read(frame, transform={"US.cpi": "level", "cpi": "log", "default": "diff"})
    last, before = frame.iloc[-1].to_numpy(), frame.iloc[-2].to_numpy()
    expected = np.where([0, 1, 0, 1, 0], last - before, [last[0], *np.log(last[1:])])
    np.testing.assert_allclose(panel.frame.iloc[-1], expected)
    table = save("country,variable,transform\nUSA,cpi,level\n,cpi,log\n,ip,diff\n", "how.csv")
    assert read(frame, transform=table).digest() == panel.digest()


def test_growth_at_the_start_date_uses_earlier_rows(read, frame):
    frame.iloc[0, 0] = frame.iloc[-1, 0] = -1
    panel = read(frame, transform="yoy", start=2003, end="2004Q2")
    expected = 100 * (frame / frame.shift(12) - 1).loc["2003-01":"2004-06"]
    pd.testing.assert_frame_equal(panel.frame, expected)


@pytest.mark.parametrize("name", ["log", "pop"])
def test_an_undefined_transformation_names_the_series(read, frame, name):
    frame.iloc[4, 1] = -2
    with pytest.raises(InputError, match=r"US\.ip \(2001-05\).*'diff'"):
        read(frame, transform=name)


def test_one_short_series_does_not_cut_the_sample(read, frame):
    frame.iloc[:40, 3] = np.nan
    panel = read(frame)
    assert panel.frame.shape == (60, 4)
    assert "DE.ip (from 2004-05)" in panel.notices[0]
    trimmed = read(frame, late_starts="trim")
    assert trimmed.frame.shape == (20, 5)
    assert "Trimmed 40 periods" in trimmed.notices[0]


def test_a_slightly_late_series_is_kept(read, frame):
    frame.iloc[:3, 3] = np.nan
    panel = read(frame)
    assert panel.frame.shape == (57, 5)
    assert "DE.ip" in panel.notices[0]
    assert read(frame, late_starts="drop").frame.shape == (60, 4)


def test_one_long_series_does_not_oust_the_others(read, frame):
    frame.iloc[:40, 1:] = np.nan
    assert read(frame).frame.shape == (20, 5)


def test_short_gaps_and_skipped_dates_are_carried_over(read, frame):
    frame.iloc[10:13, 0] = np.nan
    panel = read(frame.drop(frame.index[30]))
    assert (panel.frame.iloc[10:13, 0] == frame.iloc[9, 0]).all()
    assert panel.frame.iloc[30].tolist() == frame.iloc[29].tolist()
    assert panel.filled.sum().tolist() == [4, 1, 1, 1, 1]
    assert "Filled 8 missing values" in panel.notices[0]


def test_a_long_gap_counts_as_a_late_start(read, frame):
    frame.iloc[40:44, 0] = np.nan
    panel = read(frame)
    assert "US.cpi" not in panel.labels
    assert "gap of over 3 periods: US.cpi (from 2004-09)" in panel.notices[0]
    assert read(frame, max_gap=4).frame.shape == (60, 5)


def test_a_quarterly_series_is_not_filled_into_a_monthly_one(read, frame):
    frame.iloc[np.arange(60) % 3 > 0, 1] = np.nan
    assert "lower frequency: US.ip" in read(frame).notices[0]


def test_a_ragged_end_is_kept_and_a_discontinued_series_dropped(read, frame):
    frame.iloc[-2:, 0] = frame.iloc[-1:, 1] = frame.iloc[-20:, 4] = np.nan
    panel = read(frame)
    pd.testing.assert_frame_equal(panel.edge, frame.iloc[-2:, :4])
    assert "NA.cpi (to 2004-04)" in panel.notices[0]
    assert len(read(frame, max_delay=20).edge) == 20


def test_strict_refuses_holes_but_not_a_ragged_end(read, frame):
    frame.iloc[-1, 0] = np.nan
    assert len(read(frame, strict=True).edge) == 1
    frame.iloc[5, 2] = frame.iloc[0, 3] = np.nan
    with pytest.raises(InputError, match=r"DE\.cpi \(2001-06\), DE\.ip \(2001-01\)"):
        read(frame, strict=True)


@pytest.mark.parametrize("seed", range(30))
def test_random_holes_are_filled_from_the_recent_past_and_every_loss_is_told(read, frame, seed):
    rng = np.random.default_rng(seed)
    for _ in range(5):
        first = rng.integers(-10, 60)
        frame.iloc[max(first, 0) : max(first + rng.integers(1, 14), 0), rng.integers(5)] = np.nan
    panel = read(frame, late_starts=["auto", "drop"][seed % 2])
    past = frame.ffill(limit=3).loc[panel.frame.index, panel.frame.columns]
    pd.testing.assert_frame_equal(panel.frame, past, check_freq=False)
    told = " ".join(panel.notices)
    assert all(".".join(pair) in told for pair in frame.columns.difference(panel.frame.columns))
    assert panel.frame.index[0] == frame.index[0] or f"starts in {panel.frame.index[0]}" in told
    assert panel.frame.index[-1] == frame.index[-1] or f"stops at {panel.frame.index[-1]}" in told


def test_later_rows_do_not_reach_a_window(read, frame):
    frame.iloc[29:31, 0] = np.nan
    changed = frame.copy()
    changed.iloc[30:] *= 100
    one, other = (read(data, transform="pop").window("2003-06") for data in (frame, changed))
    assert one.filled.iloc[-1, 0]
    assert one.digest() == other.digest()
