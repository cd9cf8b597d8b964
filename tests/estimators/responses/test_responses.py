import numpy as np
import pytest
from numpy.testing import assert_allclose

from pvar.common.errors import InputError, PvarWarning


def by_horizon(responses):
    return responses.paths[0].transpose("horizon", "series", "shock")


def test_cholesky_responses_agree_with_statsmodels(fit, oracle):
    responses = fit.responses(fit.panel.labels, 10, "cholesky")
    assert_allclose(by_horizon(responses), oracle.irf(10).orth_irfs, atol=1e-9)
    summed = fit.responses(fit.panel.labels, 10, "cholesky", cumulative=True)
    assert_allclose(by_horizon(summed), oracle.irf(10).orth_cum_effects, atol=1e-9)


def test_generalized_responses_follow_pesaran_and_shin(fit, oracle):
    expected = oracle.ma_rep(10) @ oracle.sigma_u / np.sqrt(np.diag(oracle.sigma_u))
    assert_allclose(by_horizon(fit.responses(["C.x", "A.r"], 10)), expected[..., [4, 1]])


def test_a_chosen_cholesky_order(fit, oracle):
    order = [3, 4, 0, 1, 2]
    root = np.empty((5, 5))
    root[np.ix_(order, order)] = np.linalg.cholesky(oracle.sigma_u[np.ix_(order, order)])
    responses = fit.responses(["A.x", "C.x"], 4, "cholesky", order=["B.r", "C"])
    assert_allclose(by_horizon(responses), oracle.ma_rep(4) @ root[:, [0, 4]], atol=1e-9)


def test_a_size_sets_the_move_on_impact(fit):
    unit, sized = fit.responses(("B", "r")).paths, fit.responses({"B.r": -0.25}).paths
    assert_allclose(sized, unit * -0.25 / unit.sel(horizon=0, series="B.r").item())


def test_the_summary_has_bands_by_shock_series_and_horizon(known):
    roots = np.linspace(0, 1, 101)
    coefficients = np.zeros((101, 5, 2, 5))
    coefficients[:, :, 1] = np.multiply.outer(roots, np.eye(5))
    summary = known(coefficients, 4.0).responses(["B.x", "A.r"], 3).summary()
    summary = summary.set_index(["shock", "country", "variable", "horizon"])
    assert_allclose(summary.loc["A.r", "A", "r", 2], 2 * roots[[5, 16, 50, 84, 95]] ** 2)
    assert_allclose(summary.loc["B.x", "A", "r", 2], 0)


def test_identical_series_have_one_shock(twin_fit):
    both = twin_fit.responses(["B.r", "C.r"]).paths[0]
    assert_allclose(both[0], both[1])
    assert_allclose(both.sel(series="C.r"), 2 * both.sel(series="B.r"))
    with pytest.raises(InputError, match=r"C\.r has no Cholesky shock.*Shock B\.r"):
        twin_fit.responses("C.r", method="cholesky")
    # The first shock in a Cholesky order is the generalised one.
    first = twin_fit.responses("C.r", method="cholesky", order="C.r").paths[0, 0]
    assert_allclose(first, both[1])


def test_explosive_responses_are_reported(known):
    coefficients = np.stack([np.zeros((5, 5)), 2 * np.eye(5)], axis=1)[None]
    with pytest.warns(PvarWarning, match="1 of 1 draws of the responses explode"):
        responses = known(coefficients).responses("A.x", 30)
    assert responses.paths[0, 0, -1, 0] == pytest.approx(2.0**30)


@pytest.mark.parametrize(
    ("shocks", "message"),
    [("A.z", "Unknown series 'A.z'"), ([], "No shock"), (3, "no series"), ({"A.x": "1"}, "size")],
)
def test_bad_shocks(fit, shocks, message):
    with pytest.raises(InputError, match=message):
        fit.responses(shocks)
