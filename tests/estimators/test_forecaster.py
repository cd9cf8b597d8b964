import numpy as np
import pytest
from scipy import stats

import pvar


def cells(*values):
    return np.array(values, float)[:, None, None]


def test_a_normal_is_exact_from_any_two_levels_and_given_levels_are_met():
    levels = np.array([0.001, 0.3, 0.5, 0.95])
    normal = pvar.Quantiles([0.8, 0.4], cells(*stats.norm(3, 2).ppf([0.8, 0.4])))
    np.testing.assert_allclose(normal.at(levels).ravel(), stats.norm(3, 2).ppf(levels))
    skewed = pvar.Quantiles(levels, cells(*stats.expon.ppf(levels)))
    np.testing.assert_allclose(skewed.at(levels).ravel(), stats.expon.ppf(levels))


def test_crossing_quantiles_are_sorted_with_a_notice():
    with pytest.warns(pvar.PvarWarning, match="crossed"):
        assert pvar.Quantiles([0.1, 0.9], cells(2, 1)).values.ravel().tolist() == [1, 2]


@pytest.mark.parametrize(
    ("levels", "values", "message"),
    [
        ([0.5], cells(1), "two or more"),
        ([10, 90], cells(1, 2), "between 0 and 1"),
        ([0.5, 0.5], cells(1, 2), "different levels"),
        ([0.1, 0.9], np.ones((3, 1, 2)), r"shape \(3, 1, 2\)"),
        ([0.1, 0.9], cells(1, np.nan), "infinite or NaN"),
    ],
)
def test_bad_quantiles_are_refused(levels, values, message):
    with pytest.raises(pvar.InputError, match=message):
        pvar.Quantiles(levels, values)


class Constant(pvar.Forecaster):
    def predict(self, panel, horizon, paths, seed):
        return pvar.Quantiles([0.1, 0.9], np.full((2, horizon, len(panel.labels)), 1e6))


def test_a_pool_draws_each_members_share_of_the_paths(frame):
    pool = pvar.estimator("pool", members=["ar", Constant()], weights=[3, 1])
    paths = pool.predict(pvar.Panel(frame), 2, 100, 0)
    assert paths.shape == (100, 2, 5)
    assert ((paths == 1e6).sum(axis=0) == 25).all()


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("pool", {"members": ["ar"]}, "two or more members"),
        ("pool", {"members": ["ar", "pool"]}, "member of a pool"),
        ("pool", {"members": ["ar", "ols"], "weights": [1]}, "for each of the listed members"),
        ("pool", {"members": ["ar", "ols"], "weights": [2, -1]}, "zero or more"),
        ("pool", {"weights": "learned"}, "Did you mean 'learnt'"),
        ("from_file", {}, "needs the setting path"),
        ("chronos", {"trend": True}, "Unknown setting of chronos"),
    ],
)
def test_bad_settings_are_refused(name, settings, message):
    with pytest.raises(pvar.InputError, match=message):
        pvar.estimator(name, **settings)
