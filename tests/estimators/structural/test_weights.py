"""Zeros and contributions against brute-force versions of the published algorithms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import null_space
from scipy.stats import kstest, ortho_group

import pvar
from pvar.estimators.structural.geometry import geometry
from pvar.estimators.structural.request import read_request
from pvar.estimators.structural.rotations import Candidates, Search
from pvar.estimators.structural.scheme import PosteriorSystems
from pvar.estimators.structural.space import choose_space

RATE, PRICES, OUTPUT = "C0.rate", "C0.prices", "C0.output"


@pytest.fixture(scope="module")
def three(economy):
    return pvar.estimator("ols", lags=1).fit(economy.panel.select(range(3)), workers=1)


def jacobian(function, point, step=1e-6):
    moves = step * np.eye(len(point))
    return np.array([function(point + move) - function(point - move) for move in moves]).T / (
        2 * step
    )


def published_log_weight(impact, lags, zeros):
    """Algorithm 3 of Arias, Rubio-Ramírez and Waggoner, with its numerical volume element.

    `zeros` gives each shock's rows, from the responses by horizon and their infinite sum.
    """
    count, anchors = len(impact), np.random.default_rng(0).normal(size=(len(impact),) * 2)

    def unpack(point):
        current, lagged = np.hsplit(point.reshape(count, -1), [count])
        impact = np.linalg.inv(current)
        return impact, impact @ lagged

    def rows(impact, slopes):
        paths, each = [0 * impact, impact], np.hsplit(slopes, 2)
        for _ in range(3):
            paths.append(each[0] @ paths[-1] + each[1] @ paths[-2])
        limit = np.linalg.solve(np.eye(count) - sum(each), impact)
        return [np.reshape(own, (-1, count)) for own in zeros(np.array(paths[1:]), limit)]

    def restricted(point):
        return np.concatenate([own[:, j] for j, own in enumerate(rows(*unpack(point)))])

    def drawn(point):
        impact, slopes = unpack(point)
        root = np.linalg.cholesky(impact @ impact.T)
        rotation, found = np.linalg.solve(root, impact), [slopes.ravel(), (root @ root.T).ravel()]
        for j, own in enumerate(rows(root, slopes)):
            barred = np.vstack([rotation.T[:j], own])
            axes, upper = np.linalg.qr(np.vstack([barred, anchors])[:count].T)
            found.append(rotation[:, j] @ (axes * np.sign(np.diag(upper)))[:, len(barred) :])
        return np.concatenate(found)

    point = np.linalg.solve(impact, np.hstack([np.eye(count), *lags])).ravel()
    tangent = jacobian(drawn, point) @ null_space(jacobian(restricted, point))
    power = 2 * count + count * len(lags) + 1
    return power * np.linalg.slogdet(impact)[1] - np.linalg.slogdet(tangent.T @ tangent)[1] / 2


def test_the_zeros_weights_are_the_published_volume_elements(economy):
    rng = np.random.default_rng(0)
    draws = 0.25 * rng.normal(size=(6, 4, 3, 4))
    draws[:, :, 0] = np.tril(draws[:, :, 0], -1)
    variance = rng.uniform(0.5, 2, (6, 4))
    fit = pvar.Posterior.from_draws(economy.panel.select(range(4)), draws, 0 * variance, variance)
    request = read_request(
        fit.panel,
        signs={
            "a": {RATE: "+", PRICES: ("0", 3, 3)},
            "b": {PRICES: "+", OUTPUT: "0"},
            "c": {RATE: "+"},
        },
        long_run={"a": {OUTPUT: "0"}, "c": {PRICES: ("0", 2, 2)}},
    )
    space = choose_space(fit, request.named, None)
    found = geometry(fit, PosteriorSystems(fit, 6, 0, 1), request.shocks, space, None)
    candidates, logs = Candidates(np.arange(6), np.empty((6, 0, 4))), np.zeros(6)
    for cone in found.cones:
        search = Search(cone, candidates)
        candidates, logs = search.one_each(1, 1, rng)[0], logs - search.log_volume
    logs += found.zeros.log_volume(candidates, np.full(6, 4))

    def zeros(paths, limit):
        return [paths[3, 1], limit[2]], [paths[0, 2]], [paths[:3, 1].sum(axis=0)], []

    expected = []
    for system, basis, vectors in zip(fit.systems(), found.bases, candidates.vectors, strict=True):
        impact = (np.vstack([vectors, null_space(vectors).T]) @ basis.impact[0]).T
        expected.append(published_log_weight(impact, system.in_double().reduced(), zeros))
    assert np.ptp(expected) > 1
    assert_allclose(logs - logs[0], np.array(expected) - expected[0], atol=1e-5)


def distance(draws, values, weights):
    """Kolmogorov's p-value for `draws`, against a far larger weighted sample."""
    order = np.argsort(values)
    shares = np.cumsum(weights[order]) / weights.sum()
    return kstest(draws, lambda at: np.interp(at, values[order], shares)).pvalue


def test_with_zeros_neither_the_order_nor_the_units_matter(three):
    """The set is a curve. Its length in A₀ = impact⁻¹, times the density there, is the target."""
    signs = {"one": {RATE: "+", PRICES: "0"}, "two": {PRICES: "+", RATE: "0"}}
    root = np.linalg.cholesky(three.covariance()) / three.scale[:, None]
    angles = np.linspace(0, np.pi, 4001)
    first = np.column_stack([np.cos(angles), np.sin(angles)]) @ null_space(root[1:2]).T
    second = np.cross(first, root[0])
    length = np.linalg.norm(second, axis=1)
    one, two = first @ root.T, second @ root.T / length[:, None]
    sigma = root @ root.T
    gram = sigma[0, 0] * sigma[1, 1] * (one**2).sum(1) * (two**2).sum(1)
    weights = np.sqrt(gram - (sigma[0, 1] * (one * two).sum(1)) ** 2) / length
    target = abs(one[:, 0]) * three.scale[0]
    rescaled = pvar.estimator("ols", lags=1).fit(pvar.Panel(three.panel.frame * [1, 100, 1]))
    for fit, order in ((three, ["one", "two"]), (rescaled, ["two", "one"])):
        model = fit.identify(signs={name: signs[name] for name in order})
        found = model.responses(0, shocks="one").paths.values[:, 0, 0, 0]
        assert distance(found, target, weights) > 0.001
        assert distance(found, target, np.ones(len(target))) < 1e-6


def test_long_run_zeros_give_blanchard_and_quahs_factor(three):
    signs = {name: {name: "+"} for name in (RATE, PRICES, OUTPUT)}
    zeros = {RATE: {}, PRICES: {RATE: 0}, OUTPUT: {RATE: 0, PRICES: 0}}
    model = three.identify(long_run={name: signs[name] | zeros[name] for name in signs})
    gap = np.eye(3) - three.coefficients("reduced").values[:, 0]
    total = np.linalg.solve(gap, np.linalg.cholesky(three.covariance()))
    expected = np.linalg.cholesky(total @ total.T)
    found = model.responses(80, cumulative=True).paths.values[:, :, -1]
    assert_allclose(found, [expected.T], atol=1e-8)
    assert model.effective_draws == 1 and not model.notices


def test_a_long_run_without_a_limit_is_told(economy):
    draw = np.zeros((1, 3, 2, 3))
    draw[0, :, 1] = np.diag([1.02, 0.5, 0.5])
    fit = pvar.Posterior.from_draws(economy.panel.select(range(3)), draw, [[0] * 3], [[1] * 3])
    with pytest.warns(pvar.PvarWarning, match="no limit"):
        fit.identify(long_run={"s": {PRICES: "+"}}, draws=5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "series", "space"),
    [("overwhelming", 0, 3), ("largest", 2, 2), ("smallest", 1, 3), ("negligible", 0, 3)],
)
def test_contributions_agree_with_weighted_rejection(three, kind, series, space):
    """Over two periods, with the shock's sign in the first. In a space of two series, the third
    Cholesky shock is what lies outside."""
    rng, root = np.random.default_rng(0), np.linalg.cholesky(three.covariance())
    errors = three.residuals()["2008-11":"2008-12"].to_numpy()
    rotations = np.tile(np.eye(3), (6000, 1, 1))
    rotations[:, :space, :space] = ortho_group.rvs(space, 6000, random_state=rng)
    impact = root @ rotations
    impact *= np.sign(impact[:, :1, :1])
    effects = np.stack(
        [three.coefficients("reduced").values[series, 0] @ impact, impact[:, series]], 1
    )
    shocks = np.linalg.solve(impact, errors.T).mT
    sign = int(np.sign(errors[0, 0]))

    def holds(parts):
        own, others = abs(parts[..., 0]), abs(parts[..., 1:])
        return {
            "overwhelming": own > others.sum(-1),
            "negligible": own < others.sum(-1),
            "largest": own > others.max(-1),
            "smallest": own < others.min(-1),
        }[kind]

    obey = holds((effects * shocks).sum(axis=1)) & (sign * shocks[:, 0, 0] > 0)
    simulated = rng.normal(size=(600, 2, 3))
    simulated[:, 0, 0] = sign * abs(simulated[:, 0, 0])
    chance = holds(np.einsum("cpk,mpk->cmk", effects[obey], simulated)).mean(axis=1)
    ranked = {"series": three.panel.labels[series], "contribution": kind, "through": "2008-12"}
    model = three.identify(
        signs={"s": {RATE: "+"}},
        narrative={"s": {"2008-11": [sign, ranked]}},
        space=three.panel.labels[:space],
        draws=300,
    )
    found = model.responses(0).paths.values[:, 0, 0]
    assert model.acceptance_rate == pytest.approx(obey.mean(), rel=0.2)
    for column in range(3):
        assert (
            distance(found[:, column], impact[obey, column, 0], 1 / np.maximum(chance, 1 / 600))
            > 1e-4
        )
