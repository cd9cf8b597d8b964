import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pvar
from pvar.estimators import warmup
from pvar.harness.parallel.session import Session

FIT = ("experiment=fit", "data=noise", "charts=north.cpi", "horizon=3")
OLS = ("estimator=ols", "estimator.draws=50")


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*.*") if path.is_file()}


def test_an_outside_estimator_on_outside_data_gives_the_known_forecast(bench, capsys):
    assert bench.run(*FIT, "estimator=decay", "estimator.rate=0.8") == 0
    assert "4 of 4 equations converged" in capsys.readouterr().out
    frame = bench.parts.Noise().load().frame
    forecast = pd.read_csv("out/forecast.csv")
    expected = np.outer(frame.iloc[-1], 0.8 ** np.arange(1, 4))
    assert_allclose(forecast["mean"], expected.ravel(), atol=1e-5)
    assert list(forecast["date"][:3]) == ["2010Q1", "2010Q2", "2010Q3"]
    assert pd.read_csv("out/diagnostics.csv")["converged"].tolist() == [True] * 4
    assert pvar.load("out/posterior.nc").panel.frame.equals(frame)


def test_the_report_stands_alone_and_names_stay_text(bench):
    names = r"data.countries=['<script>x</script>','=1+1','$\frac{$']"
    assert bench.run("experiment=fit", "data=noise", names, *OLS) == 0
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert "<script>" not in page and "&lt;script&gt;" in page
    assert re.findall(r'src="([^,]*)', page) == ["data:image/png;base64"] * 2
    for path in ("forecast.csv", "diagnostics.csv", "tables/links.csv"):
        assert "'=1+1" in (text := Path("out", path).read_text())
        assert not re.search(r'(^|,)"?=', text, re.MULTILINE)


def test_a_second_fit_adds_to_the_folder_and_the_latest_has_the_plain_names(bench):
    bench.run(*FIT, *OLS)
    first = Path("out/forecast.csv").read_bytes()
    bench.run(*FIT, "estimator=decay")
    assert pvar.load("out/posterior.nc").estimator == "decay"
    assert pvar.load(next(bench.out.glob("posterior_ols_*.nc"))).estimator == "ols"
    assert next(bench.out.glob("forecast_ols_*.csv")).read_bytes() == first
    bench.run(*FIT, *OLS)
    assert Path("out/forecast.csv").read_bytes() == first


def test_a_saved_fit_is_used_without_refitting(bench, monkeypatch):
    bench.run(*FIT, *OLS)
    monkeypatch.setattr(type(pvar.estimator("ols")), "fit", None)
    assert bench.run("experiment=fit", "posterior=out", "out=again", *FIT[2:]) == 0
    assert Path("again/forecast.csv").read_bytes() == Path("out/forecast.csv").read_bytes()
    assert bench.run(*FIT, *OLS, "paths=7") == 0


def test_an_overwritten_posterior_is_fitted_again(bench):
    bench.run(*FIT, *OLS)
    Path("out/posterior.nc").write_bytes(b"spoilt")
    assert bench.run(*FIT, *OLS) == 0
    assert pvar.load("out/posterior.nc").estimator == "ols"


def test_bad_input_leaves_earlier_output_as_it_was(bench, capsys):
    bench.run(*FIT, *OLS)
    before = contents(bench.out)
    Path("flat.csv").write_text("date,US.cpi\n" + "".join(f"{2000 + t},1\n" for t in range(20)))
    for words, message in (
        (["data=noise", "estimator.lags=39"], "lags"),
        (["data=noise", "charts=nroth"], "Did you mean 'north'?"),
        (["data=file", "data.path=absent.csv"], "absent.csv"),
        (["data=file", "data.path=flat.csv"], "US.cpi"),
        (["posterior=flat.csv"], "flat.csv"),
        (["out=flat.csv/inside"], "is a file"),
    ):
        assert bench.run("experiment=fit", *OLS, *words) == 2
        assert message in capsys.readouterr().err.splitlines()[-1]
    assert contents(bench.out) == before


@pytest.mark.parametrize("cached", [False, True])
def test_compiling_is_announced(tmp_path, monkeypatch, capsys, cached):
    monkeypatch.setattr(warmup, "is_compiled", lambda: cached)
    monkeypatch.setattr(warmup, "warm_up", lambda: None)
    Session(tmp_path, 1).warm_up(pvar.estimator("irga_vamp"))
    assert ("Compiling" in capsys.readouterr().err) != cached
