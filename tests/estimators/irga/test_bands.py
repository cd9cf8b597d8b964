"""The bands of IRGA's foreign coefficients, against exact MCMC and quadrature."""

import numpy as np
import pytest
from scipy import stats

import pvar
from pvar.dgp.simulate.paper import Paper
from pvar.estimators.irga import irga
from pvar.estimators.priors.bands import determined_share
from pvar.estimators.priors.state import start_scales

pytestmark = pytest.mark.filterwarnings("ignore::pvar.PvarWarning")


def foreign_draws(name, panel, **settings):
    """(draw, coefficient): the lags of other countries' series."""
    posterior = pvar.estimator(name, burn=200, draws=1000, **settings).fit(panel, workers=1)
    lags = next(posterior.sample())["coefficients"].values[:, :, 1:]
    return lags[:, ~posterior.domestic().values[:, 1:]]


@pytest.fixture(scope="module")
def panel():
    return Paper(sigma_beta=0.025).load(0)


@pytest.mark.parametrize("prior", ["horseshoe", "ssvs"])
def test_foreign_standard_deviations_are_near_the_exact_ones(panel, prior):
    exact = foreign_draws("mcmc", panel, prior=prior).std(axis=0)
    for name in ("irga_vamp", "irga_vb"):
        ratios = foreign_draws(name, panel, prior=prior).std(axis=0) / exact
        assert 0.7 < stats.gmean(ratios) < 1.3


def test_wider_bands_leave_the_means_alone(panel, monkeypatch):
    wide = foreign_draws("irga_vamp", panel)
    monkeypatch.setattr(irga, "widened", lambda _, __, variance, *___: (0 * variance, variance))
    narrow = foreign_draws("irga_vamp", panel)
    assert stats.gmean(narrow.std(axis=0) / wide.std(axis=0)) < 0.5
    gaps = (wide.mean(axis=0) - narrow.mean(axis=0)) / wide.std(axis=0)
    # Monte Carlo error alone gives 0.03. A wider prior centred on zero gives over 0.2.
    assert np.sqrt(np.mean(gaps**2)) < 0.08


def test_matched_variances_agree_with_quadrature():
    t, precision = np.array([0.0, 0.5, 1.0, 2.0, 3.0, 5.0]), 400.0
    overall, local = np.meshgrid(np.arange(-9, 3, 0.05), np.arange(-12, 12, 0.05), indexing="ij")
    ratio = precision * np.exp(2 * (overall + local))
    joint = stats.norm.pdf(t[:, None, None], scale=np.sqrt(1 + ratio)) / np.cosh(local)
    evidence, kept = joint.sum(axis=2, keepdims=True), ratio / (1 + ratio)
    weights = joint / evidence * evidence.prod(axis=0) / np.cosh(overall)
    weights /= weights.sum(axis=(1, 2), keepdims=True)
    mean = t[:, None, None] * kept
    expected = np.sum(weights * (mean**2 + kept), (1, 2)) - np.sum(weights * mean, (1, 2)) ** 2
    scales = start_scales(pvar.prior("horseshoe"), np.ones(6), 1.0)
    np.testing.assert_allclose(determined_share(scales, np.full(6, precision), t), expected, 0.01)
