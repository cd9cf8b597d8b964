import numpy as np
import pandas as pd
import pytest

from pvar.common.errors import InputError, PvarWarning
from pvar.dgp.panel import Panel


def dated(index):
    return Panel(pd.DataFrame({"US.cpi": np.arange(len(index), dtype=float)}, index))


@pytest.mark.parametrize(
    ("index", "frequency", "following"),
    [
        (pd.date_range("2001-01-01", periods=5, freq="MS"), "monthly", "2001-06"),
        (pd.date_range("2001-01-01", periods=5, freq="BME", tz="Asia/Tokyo"), "monthly", "2001-06"),
        (pd.date_range("2001-01-01", periods=5, freq="QE"), "quarterly", "2002Q2"),
        (pd.date_range("2001-01-01", periods=5, freq="YE"), "annual", "2006"),
        (["2001M1", "2001M2"], "monthly", "2001-03"),
        (range(1990, 1995), "annual", "1995"),
        (pd.date_range("2001-01-05", periods=5, freq="W-FRI"), "weekly", "2001-02-09"),
        (pd.period_range("2001-01-05", periods=5, freq="W-FRI"), "weekly", "2001-02-09"),
        (["2001-03-23", "2001-03-30", "2001-04-06", "2001-04-12"], "weekly", "2001-04-20"),
        (pd.bdate_range("2001-01-01", periods=15).delete(7), "daily", "2001-01-22"),
        (pd.date_range("2001-01-01", periods=19), "daily", "2001-01-20"),
    ],
)
def test_dates_become_the_right_index(index, frequency, following):
    panel = dated(index)
    kind = pd.DatetimeIndex if frequency in ("weekly", "daily") else pd.PeriodIndex
    assert isinstance(panel.frame.index, kind)
    assert panel.frequency == frequency
    assert str(panel.future_dates(3)[0]).startswith(following)


def test_rows_are_sorted_and_the_frame_is_copied(frame):
    panel = Panel(frame.iloc[::-1])
    pd.testing.assert_frame_equal(panel.frame, frame)
    other = Panel(frame)
    frame.iloc[0, 0] = -1
    assert other.digest() == panel.digest() != Panel(frame).digest()


def test_labels_stay_distinct_where_dots_collide(frame):
    pairs = [("a.b", "c"), ("a", "b.c"), ("St. Lucia", "x"), (111, "x"), ("=1+1", "$x$")]
    panel = Panel(frame.set_axis(pd.MultiIndex.from_tuples(pairs), axis=1))
    assert panel.labels == ['"a.b".c', '"a".b.c', "St. Lucia.x", "111.x", "=1+1.$x$"]
    assert [panel.locate(label) for label in panel.labels] == list(range(5))
    assert panel.locate(("a", "b.c")) == 1
    assert panel.locate("St. Lucia") == 2
    with pytest.raises(InputError, match=r"Did you mean '111\.x'"):
        panel.locate("112.x")


def test_a_ragged_end_is_split_off_and_survives_rebuilding(frame):
    frame.iloc[-2:, 0] = frame.iloc[-1:, 1] = np.nan
    panel = Panel(frame)
    pd.testing.assert_frame_equal(panel.frame, frame.iloc[:-2])
    pd.testing.assert_frame_equal(panel.edge, frame.iloc[-2:])
    assert "US.cpi" in panel.notices[0]
    assert list(map(str, panel.future_dates(3))) == ["2005-11", "2005-12", "2006-01"]
    assert Panel(panel.frame, edge=panel.edge).digest() == panel.digest()


def test_a_series_that_stops_long_before_the_rest_is_warned_of(frame):
    frame.iloc[20:, 3] = np.nan
    with pytest.warns(PvarWarning, match=r"2002-08.*DE\.ip"):
        Panel(frame)


def test_a_window_holds_nothing_later(frame):
    frame.iloc[-1, 0] = np.nan
    panel = Panel(frame)
    window = panel.window("2003", 5)
    pd.testing.assert_frame_equal(window.frame, frame.loc["2003-08":"2003-12"])
    assert window.edge.empty
    assert panel.window("2005-11").edge.empty
    assert len(panel.window(length=5).edge) == 1
    with pytest.raises(InputError, match="starts in 2001-01"):
        panel.window("1999")


def with_cell(frame, value):
    frame.iloc[4, 2] = value
    return frame


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda f: with_cell(f, np.nan), r"Missing values in DE\.cpi \(2001-05\).*read_panel"),
        (lambda f: with_cell(f, np.inf), r"Infinite values in DE\.cpi \(2001-05\)"),
        (lambda f: with_cell(f.astype(object), "x"), "not numeric"),
        (lambda f: f * [1, np.nan, 1, 1, 1], r"Missing values in US\.ip"),
        (lambda f: pd.concat([f, f.iloc[[3]]]), "Repeated dates: 2001-04"),
        (lambda f: f.drop(f.index[3]), "skip 2001-04"),
        (lambda f: f.iloc[::6].to_timestamp(), "every 6 months"),
        (lambda f: f.iloc[:, [0, 1, 0]], r"twice: US\.cpi"),
        (lambda f: f.reset_index(drop=True), "index must hold the dates"),
        (lambda f: f.iloc[:0], "empty"),
        (lambda f: "panel.csv", "read_panel"),
    ],
)
def test_bad_frames_are_refused_by_name(frame, spoil, message):
    with pytest.raises(InputError, match=message):
        Panel(spoil(frame))
