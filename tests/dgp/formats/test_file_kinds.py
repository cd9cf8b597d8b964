"""Workbooks, archives and other programs' files, and the limits on what they unpack to."""

import bz2
import datetime as dt
import io
import lzma
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.io
import xlwt

from pvar.common.errors import InputError, PvarWarning
from pvar.dgp.formats import limits
from pvar.dgp.read import File
from pvar.dgp.side.weights import link_weights

# Written by R 4.5: the panel below as each kind of object, with DE.p missing in February.
R_FILES = Path(__file__).parents[1] / "files"
MONTHS = ["2001-01", "2001-02", "2001-03"]
US, DE = [1.5, 2.5, 3.5], [4, 5, 6]
PANEL = {"US.p": US, "DE.p": DE}
CSV = "date,US.p,DE.p\n2001-01,1.5,4\n2001-02,2.5,5\n2001-03,3.5,6\n"
DAYS = [dt.date(2001, month, 28) for month in (1, 2, 3)]


def columns(path, **settings):
    frame = File(path=path, **settings).read().frame.fillna(0)
    assert list(map(str, frame.index)) == MONTHS
    return {".".join(pair): column.tolist() for pair, column in frame.items()}


def zipped(members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return packed.getvalue()


def xls(sheets, hidden=()):
    book, dated = xlwt.Workbook(), xlwt.easyxf(num_format_str="YYYY-MM-DD")
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        sheet.visibility = int(name in hidden)
        for r, row in enumerate(rows):
            for c, cell in enumerate(row):
                sheet.write(r, c, cell, *([dated] if isinstance(cell, dt.date) else []))
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def ods(rows, row_attributes="", cell_attributes=""):
    def cell(value):
        kind, field = (
            ("float", "value") if not isinstance(value, str) else ("string", "string-value")
        )
        typed = f'office:value-type="{kind}" office:{field}="{value}"'
        return f"<table:table-cell {cell_attributes} {typed}/>"

    body = "".join(
        f"<table:table-row {row_attributes}>{''.join(map(cell, row))}</table:table-row>"
        for row in rows
    )
    content = f'<office:body><table:table table:name="Sheet1">{body}</table:table></office:body>'
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "META-INF/manifest.xml": "<a/>", "content.xml": content})


def mat(variables, **options):
    scipy.io.savemat(saved := io.BytesIO(), variables, **options)
    return saved.getvalue()


def stata(frame, **options):
    frame.to_stata(saved := io.BytesIO(), write_index=False, **options)
    return saved.getvalue()


def sheet(values, dates=DAYS):
    return [["date", "p"], *zip(dates, values, strict=True)]


def names(*texts):
    return np.array(texts, dtype=object)


LONG = pd.DataFrame(
    {
        "country": pd.Categorical(["US"] * 3 + ["DE"] * 3),
        "month": pd.to_datetime(DAYS * 2),
        "p": np.float32(US + DE),
    }
)
KINDS = {
    "xls": xls({"US": sheet(US), "DE": sheet(DE), "FR": sheet(DE)}, hidden=["FR"]),
    "BEAR": xls(
        {"data": sheet(US), "US": sheet(US), "DE": sheet(DE)}
        | {name: sheet(DE, ["2002m1", "2002m2", "2002m3"]) for name in ("conditions", "pred exo")}
    ),
    "a blank form": xls({"US": sheet(US), "DE": sheet(DE), "plan": sheet(["NaN"] * 3)}),
    "ods": ods([["date", *PANEL], *zip(MONTHS, US, DE, strict=True)]),
    "zip": zipped({"a/panel.csv": CSV, "__MACOSX/a/._panel.csv": "\0", "a/guide.pdf": "\0"}),
    "zip with notes": zipped(
        {"API.csv": CSV, "Metadata_Country.csv": "a,b\n1,2", "README.txt": ""}
    ),
    "zip of a workbook": zipped({"a.xls": xls({"US": sheet(US), "DE": sheet(DE)})}),
    "zip with a copy": zipped({"a.csv": CSV, "a.dta": stata(LONG)}),
    "bz2": bz2.compress(CSV.encode()),
    "xz": lzma.compress(CSV.encode()),
    "Stata 114": stata(LONG, convert_dates={"month": "tm"}),
    "Stata 118": stata(LONG, convert_dates={"month": "td"}, version=118),
    "MATLAB vectors": mat({"dates": MONTHS, "US_p": US, "DE_p": DE, "lags": 2}),
    "MATLAB matrix": mat(
        {"time": 2001 + np.arange(3) / 12, "Y": np.c_[US, DE], "names": names(*PANEL)},
        do_compression=True,
    ),
    "MATLAB structs": mat(
        {
            "data": {
                "date": [day.toordinal() + 366 for day in DAYS],
                "US": {"p": US},
                "DE": {"p": DE},
            }
        }
    ),
    "MATLAB dated structs": mat({"US": {"date": MONTHS, "p": US}, "DE": {"date": MONTHS, "p": DE}}),
    "MATLAB cells": mat({"raw": names(["date", *PANEL], *zip(MONTHS, US, DE, strict=True))}),
}


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_of_file(save, kind):
    assert columns(save(KINDS[kind], "file")) == PANEL


@pytest.mark.parametrize(
    "name",
    [
        "frame",
        "tibble",
        "long",
        "timed",
        "months",
        "named",
        "rows",
        "regular",
        "indexed",
        "extensible",
    ],
)
def test_each_kind_of_r_object(name):
    assert columns(R_FILES / "objects.RData", sheets=name) == {"US.p": US, "DE.p": [4, 0, 6]}


def test_an_r_list_holds_a_country_each():
    assert columns(R_FILES / "countries.rds") == {"US.p": US, "DE.p": [4, 0, 6]}


def test_statas_floats_are_read_as_typed(save):
    frame = pd.DataFrame({"date": MONTHS, "US": np.float32([3.32, np.nan, 0.1])})
    assert columns(save(stata(frame))) == {"US.value": [3.32, 0, 0.1]}


def test_an_archives_files_are_countries_and_can_be_chosen(save):
    path = save(zipped({f"{c}.csv": CSV.replace("US.p,DE.p", "p,y") for c in ("US", "DE", "FR")}))
    assert list(columns(path, sheets=["US", "FR"])) == ["FR.p", "FR.y", "US.p", "US.y"]


def test_copies_in_a_folder_are_left_out_with_a_notice(read, save, tmp_path):
    save(KINDS["zip"], "panel.zip")
    assert columns(tmp_path) == PANEL
    save(CSV)
    assert "panel.zip" in read(tmp_path).notices[0]


def test_a_sheet_per_reporter_gives_trade_weights(save):
    codes = [110, 134, 160]
    flows = {110: ["NaN", 1, 3], 134: [2, "NaN", 2], 160: [9, 1, "NaN"]}
    sheets = {
        str(code): [["", "", *codes], [2001, code, *row], [2002, code, 7, 7, 7]]
        for code, row in flows.items()
    }
    with pytest.warns(PvarWarning, match="110 is USA"):
        weights = link_weights(save(xls(sheets)), ["US", "GERMANY", "CHN"], years=2001)
    np.testing.assert_allclose(weights, [[0, 0.25, 0.75], [0.5, 0, 0.5], [0.9, 0.1, 0]])


FAULTS = [
    (KINDS["xls"][:700], "damaged"),
    (KINDS["Stata 118"][:900], "damaged"),
    (KINDS["MATLAB matrix"][:200], "damaged"),
    (b"X\n\x00\x00\x00\x03cut", "damaged"),
    (zipped({"a.pdf": "x"}), "holds no CSV"),
    (zipped({"a.zip": zipped({"b.zip": KINDS["zip"]})}), "within archives"),
    (b"MATLAB 7.3 MAT-file", "-v7"),
    (mat({"Y": np.c_[US, DE]}), "no dates.*Y"),
    (mat({"date": MONTHS, "Y": np.c_[US, DE]}), "'Y' are named by nothing"),
    (
        ods([[1]], 'table:number-rows-repeated="999999"', 'table:number-columns-repeated="9999"'),
        "limit is 100,000,000 cells",
    ),
]


@pytest.mark.parametrize(("content", "message"), FAULTS, ids=[message for _, message in FAULTS])
def test_faults_are_named(save, content, message):
    with pytest.raises(InputError, match=message):
        columns(save(content))


@pytest.mark.parametrize(
    "packed",
    [
        lambda big: zipped({"a.csv": big}),
        lambda big: zipped({f"{n}.csv.xz": lzma.compress(big[:30_000]) for n in "abcd"}),
        bz2.compress,
        lambda big: mat({"x": np.zeros(len(big))}, do_compression=True),
        lambda big: ods([[big.decode()]]),
    ],
)
def test_the_limit_counts_all_that_is_unpacked(save, monkeypatch, packed):
    monkeypatch.setattr(limits, "MAX_BYTES", 100_000)
    with pytest.raises(InputError, match=r"unpacked.*limit"):
        columns(save(packed(CSV.encode() * 2000)))
