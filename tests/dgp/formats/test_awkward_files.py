"""Valid files with an unusual part, other clocks and calendars, and files too large to hold."""

import gzip
import io
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io
import xlwt

from pvar.common.errors import InputError, PvarWarning
from pvar.dgp.formats import limits
from pvar.dgp.panel import Panel
from pvar.dgp.read import File, source

DAYS = pd.date_range("2001", periods=6, freq="MS")


def workbook(path, rows, epoch=None, **cells):
    book = openpyxl.Workbook()
    book.epoch = epoch or book.epoch
    for row in rows:
        book.active.append(row)
    for place, value in cells.items():
        book.active[place] = value
    book.save(path)
    return path


def test_one_odd_part_of_an_r_workspace_does_not_stop_the_rest():
    reading = File(path=Path(__file__).parents[1] / "files" / "awkward.RData").read()
    assert list(map(str, reading.frame.index)) == ["2001-01", "2001-02", "2001-03", "2001-04"]
    assert reading.frame.iloc[0].to_dict() == {
        **{("US", "y"): 0.5, ("US", "m_a"): 1.5, ("US", "m_b"): 8.5},
        **{("DE", "y"): 2.5, ("DE", "m_a"): 5.5, ("DE", "m_b"): 4.5, ("JP", "eq"): 1.25},
    }
    assert "parts, model, weekly" in reading.notices[0]


def test_stata_labels_may_repeat_and_a_date_format_may_be_wrong(read, tmp_path):
    frame = pd.DataFrame({"date": [*DAYS, *DAYS], "country": np.repeat([1, 2, 3], [6, 3, 3])})
    frame["big"] = 1e12 + np.arange(12)
    labels = {"country": {1: "US", 2: "DE", 3: "DE"}}
    options = {"convert_dates": {"date": "tm"}, "value_labels": labels, "write_index": False}
    frame.to_stata(path := tmp_path / "a.dta", **options)
    path.write_bytes(path.read_bytes().replace(b"%10.0g", b"%tq\0\0\0"))
    panel = read(path)
    assert (panel.labels, str(panel.frame.index[0])) == (["US.big", "DE.big"], "2001-01")


@pytest.mark.parametrize("version", ["4", "5"])
def test_matlab_series_beside_a_matrix_without_names(read, tmp_path, version):
    content = {"year": np.arange(2001.0, 2007), "US_y": np.arange(6.0), "resid": np.ones((6, 2))}
    scipy.io.savemat(tmp_path / "a.mat", content, format=version)
    panel = read(tmp_path / "a.mat")
    assert panel.frame["US", "y"].tolist() == list(range(6))
    assert "resid" in panel.notices[0]


def test_days_may_be_counted_from_1904(read, tmp_path):
    rows = [["date", "US"], *([(day - pd.Timestamp("1904")).days, day.month] for day in DAYS)]
    old = xlwt.Workbook()
    old.dates_1904, sheet = True, old.add_sheet("a")
    for (row, column), value in np.ndenumerate(np.array(rows, object)):
        sheet.write(row, column, value)
    old.save(tmp_path / "a.xls")
    workbook(tmp_path / "a.xlsx", rows, openpyxl.utils.datetime.CALENDAR_MAC_1904)
    for name in ("a.xls", "a.xlsx"):
        assert read(tmp_path / name).frame.index.equals(DAYS.to_period())


@pytest.mark.parametrize(
    ("label", "kind", "first"), [("1990Q4", "Q-MAR", "1990Q1"), ("1991", "Y-JUN", "1990")]
)
def test_fiscal_periods_are_dated_by_their_start(read, label, kind, first):
    frame = pd.DataFrame({"US.y": [1.5, 3, 2]}, pd.period_range(label, periods=3, freq=kind))
    with pytest.warns(PvarWarning, match="fiscal"):
        panels = [Panel(frame), read(frame), read(frame.rename_axis("date").reset_index())]
    assert [str(panel.frame.index[0]) for panel in panels] == [first] * 3


def test_percent_as_text_is_refused_among_fractions_only(read, tmp_path):
    def rates(usual):
        rows = [["date", "US"], *([day, usual] for day in DAYS)]
        return workbook(tmp_path / "a.xlsx", rows, B3="2.18%")

    with pytest.raises(InputError, match=r"'2.18%'.*row 3"):
        read(rates(0.0222))
    assert read(rates(2.22)).frame.iloc[:2, 0].tolist() == [2.22, 2.18]


def test_a_far_cell_is_left_out_with_a_notice(read, tmp_path):
    rows = [["date", "US"], *([day, day.month] for day in DAYS)]
    panel = read(workbook(tmp_path / "a.xlsx", rows, CA50000="note", XFD2="note"))
    assert panel.frame.shape == (6, 1)
    assert "XFD2, CA50000" in panel.notices[0]


def test_limits_follow_a_cap_on_the_process(read, save, monkeypatch):
    text, packed = b"date,US\n" + b"2001,1\n" * 300_000, io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", text)
    monkeypatch.setattr(limits, "machine_memory", lambda: 2e7)
    for content in (text, gzip.compress(text), packed.getvalue()):
        with pytest.raises(InputError, match="GB of memory"):
            read(save(content))


def test_running_out_of_memory_is_a_refusal(read, save, monkeypatch):
    monkeypatch.setattr(source, "understand", lambda *_: np.empty(2**58))
    with pytest.raises(InputError, match="ran out of memory"):
        read(save("date,US\n2001,1\n"))
