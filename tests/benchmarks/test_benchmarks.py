"""The arithmetic and the plumbing of the benchmark commands. Nothing here depends on a time."""

import numpy as np
import pytest

from benchmarks import baseline, speed


@pytest.mark.filterwarnings("ignore::pvar.PvarWarning")
def test_another_baselines_last_line_gives_the_ratios(tmp_path, monkeypatch, capsys):
    script = tmp_path / "baseline.py"
    script.write_text("print('working')\nprint(1e12)")
    monkeypatch.setattr(speed, "alone", lambda probe, *arguments: probe(*arguments))
    small = ["--series=12", "--draws=20", "--repeats=1", "--cores=1"]
    assert speed.main(["fits", "bvar", f"--baseline={script}", *small]) == 1
    printed = capsys.readouterr()
    rows = [line.strip("|").split("|") for line in printed.out.splitlines() if "irga" in line]
    assert len(rows) == 4 and all(float(row[-1].replace(",", "")) > 1e8 for row in rows)
    assert "needs --bvar-python" in printed.err


@pytest.mark.filterwarnings("ignore::pvar.PvarWarning")
def test_the_structural_benchmark_counts_the_draws_that_obey(monkeypatch, capsys):
    monkeypatch.setattr(speed, "alone", lambda probe, *arguments: probe(*arguments))
    assert speed.main(["structural", "--series=76", "--draws=20", "--cores=1"]) == 0
    assert " 1,000 draws that obey" in capsys.readouterr().out


def test_a_row_gives_the_baselines_time_over_its_own():
    row = speed.Row("fit", {"seconds": 2.5, "peak_mb": 1234.4}, baseline=100)
    assert row.cells("world") == ["fit", "world", "2.50", "1,234", "40.0"]


def test_the_baseline_agrees_with_least_squares_in_a_long_sample():
    rng, data = np.random.default_rng(0), np.zeros((600, 8))
    for period in range(1, len(data)):
        data[period] = 0.7 * data[period - 1] + rng.normal(size=8)
    draws = baseline.fit_equation(data, np.arange(8) // 2, 4, 600, rng)[100:]
    slope = np.polyfit(data[1:-1, 4], data[2:, 4], 1)[0]
    error = np.sqrt((1 - 0.7**2) / len(data))
    assert draws.mean(axis=0) == pytest.approx([slope, 0, 0, 0], abs=2 * error)
    assert error / 1.2 < draws[:, 0].std() < 1.6 * error
