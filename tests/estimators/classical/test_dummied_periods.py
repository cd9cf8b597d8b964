"""What a dummied period holds reaches no estimate, filter or test."""

import numpy as np
import pytest

import pvar

slow = pytest.mark.slow


@pytest.mark.filterwarnings("ignore::pvar.PvarWarning")
@pytest.mark.parametrize(
    ("name", "settings"),
    [
        pytest.param("ets", {}, marks=slow),
        pytest.param("ets", {"seasonal": True}, marks=slow),
        ("ar", {"moving_average": 12, "exogenous": ["C.x"]}),
        ("random_walk", {"drift": True, "resample": 30}),
        ("ols", {}),
        pytest.param("gvar", {}, marks=slow),
        pytest.param("favar", {"factors": 2}, marks=slow),
    ],
)
def test_a_dummied_slump_leaves_the_forecast_as_it_was(name, settings, frame):
    slump = frame.copy()
    slump.loc["2018-12":"2019-05"] -= 20 * frame.std()
    model = pvar.estimator(name, burn=20, draws=20, dummies=["2018-12..2019-05"], **settings)
    calm, moved = (model.fit(pvar.Panel(each)).forecast(14).paths for each in (frame, slump))
    np.testing.assert_allclose((moved - calm) / frame.std().values, 0, atol=1e-3)
