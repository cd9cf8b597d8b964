import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pvar.dgp.panel import Panel
from pvar.estimators.registry import ESTIMATORS, estimator
from pvar.estimators.responses.identification import cholesky_order

pytestmark = pytest.mark.filterwarnings("ignore::pvar.common.errors.PvarWarning")


@pytest.fixture(scope="module", params=ESTIMATORS)
def posterior(request, twin_frame):
    settings = {"factors": 2} if request.param == "favar" else {}
    model = estimator(request.param, burn=50, draws=20, country_order=["C"], **settings)
    with warnings.catch_warnings(action="ignore"):
        return model.fit(Panel(twin_frame), workers=1)


def test_responses_follow_from_the_draws(posterior):
    if posterior.estimator == "ets":
        pytest.skip("its dynamics are in the filter")
    responses = posterior.responses("A.r", 1, workers=1).paths[:, 0]
    for drawn, response in zip(posterior.systems(), responses.values, strict=True):
        inverse = np.linalg.inv(np.eye(6) - drawn.coefficients[:, 0])
        covariance = inverse * drawn.variance @ inverse.T
        impact = covariance[1] / np.sqrt(covariance[1, 1])
        own = drawn.reduced_memory()
        remembered = own.feedback(own.weights(1), impact[None, :, None])[:, 0] if own else 0
        expected = [impact, inverse @ drawn.coefficients[:, 1] @ impact + remembered]
        assert_allclose(response / posterior.scale, expected, atol=1e-4)


def test_cholesky_shares_are_those_of_the_responses(posterior):
    shocked = [posterior.panel.labels[column] for column in cholesky_order(posterior, None)]
    squares = (posterior.responses(shocked, 3, "cholesky", workers=1).paths ** 2).sum("horizon")
    expected = 100 * (squares / squares.sum("shock")).mean("draw").sel(shock="A.r")
    assert_allclose(posterior.spillovers(4, "cholesky").table["A", "r"], expected, atol=1e-3)


def test_a_path_conditioned_on_its_own_values_stays_as_it_is(posterior):
    free = posterior.forecast(3, paths=1).paths
    conditions = {label: free.sel(series=label)[0, :2].values for label in ("A.x", "B.r")}
    again = posterior.forecast(3, paths=1, conditions=conditions).paths
    assert_allclose(again / posterior.scale, free / posterior.scale, atol=1e-4)
    moved = posterior.forecast(3, paths=1, conditions={"A.x": conditions["A.x"] + 1}).paths
    assert abs(moved - free).sel(series="A.x", horizon=3) > 0.1
