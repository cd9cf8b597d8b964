import csv
import io
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pvar.harness.report import figures
from pvar.harness.report.latex import latex
from pvar.harness.report.page import Page
from pvar.harness.report.tables import PrintedTable, csv_text
from pvar.harness.text import console, escape

AWKWARD = ["../up", "a/b", "a_b", "a b", "CON", "", ".", "x" * 300, "C(1)=[2],+@%", "Türkiye", "/a"]


def test_awkward_names_become_distinct_file_names_and_mlflow_keys():
    from mlflow.utils.validation import _validate_metric_name

    names, keys = (list(map(to, AWKWARD)) for to in (escape.file_name, escape.mlflow_key))
    assert len(set(names)) == len(set(keys)) == len(AWKWARD)
    assert all(re.fullmatch(r"\w[\w.-]{0,99}", name, re.ASCII) for name in names)
    for key in keys:
        _validate_metric_name(key)
    assert escape.mlflow_key("crps/cpi.h1") == "crps/cpi.h1"


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(st.text('=+-@\t\r\n ",a1', min_size=1))
def test_no_csv_cell_is_a_formula_and_no_text_is_lost(name):
    frame = pd.DataFrame({name: [name], "number": [-1.5]}, pd.Index([name], name=name))
    header, row = csv.reader(io.StringIO(csv_text(frame), newline=""))
    assert row[2] == "-1.5"
    for text in (*header[:2], *row[:2]):
        assert text in (name, f"'{name}")
        assert re.fullmatch(r"[+-]1+", text) or not re.match(r"\s*[=+@-]", text)


def test_latex_tables_merge_headers_and_escape_cells():
    columns = pd.MultiIndex.from_product([["R&D"], ["h_1", "50%"]])
    index = pd.MultiIndex.from_tuples([("[US]", r"\input{x}"), ("[US]", "$")], names=["a", "b"])
    frame = pd.DataFrame([[1.234, np.nan], [-0.001, 2]], index, columns)
    assert latex(PrintedTable(frame, 2), "two\nlines").splitlines() == [
        "% two lines",
        r"% Needs \usepackage{booktabs}.",
        r"\begin{tabular}{llrr}",
        r"\toprule",
        r" &  & \multicolumn{2}{c}{R\&D} \\",
        r"a & b & h\_1 & 50\% \\",
        r"\midrule",
        r"{[}US{]} & \textbackslash{}input\{x\} & 1.23 &  \\",
        r" & \$ & 0.00 & 2.00 \\",
        r"\bottomrule",
        r"\end{tabular}",
    ]


@pytest.mark.parametrize("top", [2, 50, 1e4])
def test_plot_labels_stay_text_and_log_axes_stay_readable(top):
    with figures.style():
        figure, axes = figures.single((3, 2))
        figures.fan(axes, [1, 2], [1, top], label=r"_$\nonsense$")
        axes.set_yscale("log")
        (entry,) = axes.legend().get_texts()
        figures.to_png(figure)
        ticks = [tick.get_text() for tick in axes.get_yticklabels(which="both")]
    assert entry.get_text().strip() == r"_$\nonsense$"
    assert "1" in ticks and not any("$" in tick for tick in ticks)


def test_files_of_one_name_do_not_overwrite_each_other(tmp_path):
    page = Page()
    for name in ("cpi", "CPI", "../cpi"):
        page.table(name, pd.DataFrame({"name": [name]}))
    page.write(tmp_path / "out")
    written = {pd.read_csv(path)["name"][0] for path in tmp_path.glob("out/tables/*.csv")}
    assert written == {"cpi", "CPI", "../cpi"}


def test_time_remaining_leaves_out_work_that_was_already_done(monkeypatch, capsys):
    now = [0.0]
    monkeypatch.setattr(console.time, "monotonic", lambda: now[0])
    with console.progress("origins") as advance:
        advance(50, 100)
        now[0] = 20.0
        advance(60, 100)
    assert capsys.readouterr().err.splitlines()[-1] == "origins: 60/100 (0:01:20 remaining)"


def test_a_figure_comes_in_vectors_and_the_same_each_time():
    def drawn():
        with figures.style():
            figure, axes = figures.single((2, 1))
            axes.plot([1, 2])
            (page := Page()).figure("paper sigma=0.1", figure)
        return page.files["figures/paper_sigma_0.1.pdf"]

    pdf = drawn()
    assert pdf.startswith(b"%PDF") and pdf == drawn()
    assert b"/Subtype /Image" not in pdf and b"/Type3" not in pdf
