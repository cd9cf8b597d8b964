from importlib import import_module

import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.api import OLS, add_constant

import pvar


@pytest.mark.filterwarnings("ignore::pvar.PvarWarning")
def test_the_summary_agrees_with_a_regression(fit):
    data = fit.panel.table()
    row = pvar.estimator("ols", lags=1).fit(fit.panel).summary().loc["DEU.ip"]
    regression = OLS(data["DEU.ip"].values[1:], add_constant(data.values[:-1])).fit()
    errors = regression.resid
    assert row["r_squared"] == pytest.approx(regression.rsquared, abs=1e-5)
    assert row["residual_sd"] == pytest.approx(errors.std(), rel=1e-4)
    lagged = np.corrcoef(errors[1:], errors[:-1])[0, 1]
    assert row["residual_autocorrelation"] == pytest.approx(lagged, abs=1e-4)
    assert (row["country"], row["variable"], row["converged"]) == ("DEU", "ip", True)


@pytest.mark.filterwarnings("error")
def test_the_table_of_coefficients_describes_the_draws(fit):
    table, (drawn,) = fit.summary(["JPN.cpi", "USA.ip"]), fit.sample()
    own = drawn["coefficients"].sel(equation="JPN.cpi", series="JPN.ip", lag=1).values
    expected = [own.mean(), own.std(), np.quantile(own, 0.84)]
    assert_allclose(table.loc["JPN.cpi", "JPN.ip"].loc[1, ["mean", "sd", "q84"]], expected, 1e-4)
    intercept = drawn["intercept"].sel(equation="USA.ip").median().item()
    assert table.loc[("USA.ip", "intercept", 0), "q50"] == pytest.approx(intercept, rel=1e-5)
    # Separate country models have no foreign coefficients, and so no rows for them.
    sources = table.loc["JPN.cpi"].index.unique("series")
    assert list(sources) == ["intercept", *(s for s in fit.panel.labels if s.startswith("JPN"))]


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize("library", ["arviz", "arviz_stats"])
def test_arviz_reads_the_draws(fit, library, monkeypatch):
    arviz = import_module(library)
    if library == "arviz_stats":
        # It is the core of ArviZ 1.0, and installs on every supported Python.
        monkeypatch.setattr("pvar.estimators.posterior.overview._has_early_arviz", lambda: False)
    tree, (drawn,) = fit.to_arviz("cpi"), fit.sample()
    assert tree["posterior"]["coefficients"].shape == (1, 40, 4, 2, 21)
    table = arviz.summary(tree, var_names="intercept", kind="stats", round_to="none")
    expected = drawn["intercept"].sel(equation="DEU.cpi").mean().item()
    assert float(table.loc["intercept[DEU.cpi]", "mean"]) == pytest.approx(expected, rel=1e-5)
    assert (arviz.ess(tree, var_names="variance")["variance"] > 0).all()
    assert_allclose(tree["observed_data"]["values"], fit.panel.frame)


def test_too_many_draws_for_the_memory_are_refused(fit, monkeypatch):
    monkeypatch.setattr("pvar.common.limits.machine_memory", lambda: 1e5)
    with pytest.raises(pvar.InputError, match="Choose fewer series"):
        fit.to_arviz()
