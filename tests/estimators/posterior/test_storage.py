"""Saved posteriors: every released format, and files that are not one."""

import shutil
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest

import pvar

pytestmark = pytest.mark.filterwarnings("ignore::pvar.PvarWarning")
FORMAT_1 = Path(__file__).parent / "format_1"
FORMAT_2 = Path(__file__).parent / "format_2"
FORMAT_3 = Path(__file__).parent / "format_3"


def test_format_1_opens_whole():
    posterior = pvar.load(FORMAT_1 / "posterior.nc")
    expected = pd.read_csv(FORMAT_1 / "expected.csv", index_col=0)
    assert posterior.estimator == "irga_robust" and posterior.panel.labels == list(expected.index)
    assert len(posterior.panel.edge) == 1 and posterior.diagnostics["tied_to"].iloc[-1] == "c0.v0"
    np.testing.assert_allclose(np.diag(posterior.coefficients().sel(lag=1)), expected["own_lag"])
    paths = posterior.forecast(2, paths=4000, edge=False).paths[:, 1]
    np.testing.assert_allclose(
        paths.median("draw"), expected["median"], atol=0.2 * expected["spread"].max()
    )
    spread = paths.quantile(0.84, "draw") - paths.quantile(0.16, "draw")
    np.testing.assert_allclose(spread, expected["spread"], rtol=0.2)


def test_format_2_opens_whole():
    """The file has factors, two kinds of filter, a trend, a dummy, a driver, a copy and a total."""
    posterior = pvar.load(FORMAT_2 / "posterior.nc")
    expected = pd.read_csv(FORMAT_2 / "expected.csv", index_col=0)
    assert posterior.panel.labels == list(expected.index) and len(posterior.panel.edge) == 1
    assert posterior.terms.trend and posterior.terms.left_out == (89,)
    assert list(posterior.exogenous) == [0] and list(posterior.totals) == [5]
    assert posterior.ties[6] == 2 and posterior.filter.ignored[89].any()
    found = {
        "own_lag": np.diag(posterior.coefficients().sel(lag=1)),
        "covariance": posterior.covariance().iloc[1],
        "response": posterior.responses("A.p", 12).paths.mean("draw")[0, 12],
    }
    for name, values in found.items():
        np.testing.assert_allclose(values, expected[name], atol=0.01)
    paths = posterior.forecast(13, paths=4000).paths[:, -1]
    low, middle, high = np.quantile(paths, [0.16, 0.5, 0.84], axis=0)
    assert (np.abs(middle - expected["median"]) < 0.05 * expected["spread"]).all()
    np.testing.assert_allclose(high - low, expected["spread"], rtol=0.08)


def test_format_3_opens_whole():
    """The file has the hierarchical model, rates through their levels, a hole and quarterly GDP."""
    posterior = pvar.load(FORMAT_3 / "posterior.nc")
    expected = pd.read_csv(FORMAT_3 / "expected.csv", index_col=0)
    assert posterior.panel.labels == list(expected.index) and len(posterior.panel.slower) == 1
    assert "uncoded" not in [notice.code for notice in posterior.notices]
    mean = posterior.forecast(14).paths.mean("draw")[-1]
    response = posterior.responses("US.ip", 13).paths.mean("draw")[0, -1]
    np.testing.assert_allclose(np.transpose([mean, response]), expected, atol=1e-3)


@pytest.mark.parametrize(
    "dates",
    [
        pd.period_range("1990", periods=30, freq="Y"),
        pd.period_range("1990Q1", periods=30, freq="Q"),
        pd.date_range("2001-01-05", periods=30, freq="W-FRI"),
        pd.bdate_range("2001-01-05", periods=30),
    ],
)
def test_any_dates_and_names_survive(dates, tmp_path):
    names = pd.MultiIndex.from_tuples([("Côte d'Ivoire", "a/b"), ("NA", "=1"), ("007", "x.y")])
    panel = pvar.Panel(pd.DataFrame(np.random.default_rng(0).normal(size=(30, 3)), dates, names))
    pvar.estimator("ols").fit(panel).save(tmp_path / "fit.nc")
    loaded = pvar.load(tmp_path / "fit.nc").panel
    assert loaded.digest() == panel.digest() and loaded.future_dates(2).equals(
        panel.future_dates(2)
    )


def test_other_files_get_a_clear_error(tmp_path):
    path = tmp_path / "fit.nc"
    with pytest.raises(pvar.InputError, match="no file"):
        pvar.load(path)
    for content in (b"", b"date,value", (FORMAT_1 / "posterior.nc").read_bytes()[:5000]):
        path.write_bytes(content)
        with pytest.raises(pvar.InputError, match="damaged or is not a saved posterior"):
            pvar.load(path)
    shutil.copy(FORMAT_1 / "posterior.nc", path)
    with h5py.File(path, "a") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(pvar.InputError, match="Upgrade pvar"):
        pvar.load(path)


def test_a_full_disk_gives_one_error_and_leaves_the_old_file(tmp_path):
    pytest.importorskip("resource", reason="needs a limit on the size of files")
    path = tmp_path / "fit.nc"
    path.write_bytes(b"earlier")
    program = f"""
import resource, pvar
posterior = pvar.load({str(FORMAT_1 / "posterior.nc")!r})
resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096))
try:
    posterior.save({str(path)!r})
except pvar.InputError as error:
    print(error)
"""
    run = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (run.returncode, run.stderr) == (0, "") and "Free some disk space" in run.stdout
    assert path.read_bytes() == b"earlier" and list(tmp_path.iterdir()) == [path]
