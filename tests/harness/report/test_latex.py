import re
import shutil
import subprocess
from collections import Counter

import numpy as np
import pandas as pd
import pytest

from pvar.harness.report.latex import latex
from pvar.harness.report.tables import PrintedTable

ROWS = pd.MultiIndex.from_product(
    [["irga_robust normal_gamma lags=4", "ar"], [f"row{n}" for n in range(35)]],
    names=["model", "series"],
)
COLUMNS = pd.MultiIndex.from_product([["MAE", "CRPS", "a very long heading"], list("uvwxyz")])
NUMBERS = pd.DataFrame(np.arange(70 * 18).reshape(70, 18) - 100.5, ROWS, COLUMNS)
TEXTS = pd.DataFrame({"job": ["W" * 90, "σ ≤ 1"], "error": ["Many words, [all] wide. " * 30, ""]})
WIDE = pd.DataFrame([["1.000 (50)**"] * 30], columns=[f"seconds_a_fit {n}" for n in range(30)])


def test_a_cut_table_has_each_number_once_beside_its_labels():
    text = latex(PrintedTable(NUMBERS, 1)).replace("$-$", "-")
    parts = text.split(r"\midrule")[1:]
    assert len(parts) > 4
    assert Counter(map(float, re.findall(r"& (-?\d+\.5)", text))) == Counter(NUMBERS.values.flat)
    assert all(re.match(r"\n(ar|.*irga.*) & row\d+ &", part) for part in parts)


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
@pytest.mark.parametrize("points", [10, 11, 12])
def test_no_table_overflows_a_page(tmp_path, points):
    frames = [NUMBERS, TEXTS, WIDE, NUMBERS.iloc[:0], NUMBERS.iloc[:25, :2]]
    body = "\n\\noindent".join(latex(PrintedTable(frame, 3)) for frame in frames)
    head = rf"\documentclass[{points}pt]{{article}}\usepackage{{booktabs}}\begin{{document}}"
    (tmp_path / "a.tex").write_text(f"{head}\n{body}\\end{{document}}", "utf-8")
    command = ["pdflatex", "-draftmode", "-interaction=nonstopmode", "a.tex"]
    log = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    assert "Overfull" not in log
