import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pvar
from pvar.dgp.prepare.transform import TRANSFORMS, apply_transform


def fitted(transform):
    steps = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]], 120)
    dates = pd.period_range("1990Q1", periods=120, freq="Q")
    frame = pd.DataFrame(100 * np.exp(steps.cumsum(axis=0) / 100), dates, ["US.r", "US.p"])
    return pvar.estimator("ols", lags=1).fit(pvar.read_panel(frame, transform={"p": transform}))


@pytest.mark.parametrize("transform", [name for name in TRANSFORMS if name not in ("level", "log")])
def test_transforming_the_levels_gives_the_responses_back(transform):
    fit = fitted(transform)
    for found in (fit.responses({"US.r": 1e-4}, 9), fit.identify().responses(9, size=1e-4)):
        levels = found.levels().paths[0, 0].to_pandas()
        assert_allclose(levels["US.r"], found.paths[0, 0, :, 0])
        # Around a level of 100, percent and units are the same.
        path = pd.DataFrame(100 + np.pad(levels["US.p"], (4, 0)))
        expected = apply_transform(path, transform, "quarterly")[0][4:]
        assert_allclose(expected, found.paths[0, 0, :, 1], rtol=1e-4, atol=1e-10)


def test_a_choice_of_series_keeps_their_transformations():
    model = fitted("log_diff").identify()
    assert_allclose(
        model.responses(5, series=["US.p", "US.r"]).levels().paths,
        model.responses(5).levels().paths[..., ::-1],
    )


def test_nothing_is_cumulated_twice_or_in_vain():
    fit = fitted("diff")
    for summed in (fit.responses("US.r", cumulative=True), fit.responses("US.r").levels()):
        with pytest.raises(pvar.InputError, match="already cumulated"):
            summed.levels()
    plain = fitted("log").responses("US.r")
    with pytest.warns(pvar.PvarWarning, match="differenced none"):
        assert plain.levels().paths.equals(plain.paths)
