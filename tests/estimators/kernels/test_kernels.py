"""Each compiled kernel against a readable twin, or against another library."""

from dataclasses import replace

import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy import integrate, optimize, stats

from pvar.estimators.irga.message_passing import message_passing
from pvar.estimators.irga.problem import Candidates, Problem
from pvar.estimators.irga.variational import dense, variational_bayes
from pvar.estimators.kernels import scales
from pvar.estimators.kernels.jumps import gain, rewhiten
from pvar.estimators.kernels.mixing import ess_and_rhat
from pvar.estimators.kernels.modes import local_modes, update_scales
from pvar.estimators.kernels.products import multiply, packed
from pvar.estimators.kernels.random import fill_normal, gig
from pvar.estimators.kernels.select import forward_select
from pvar.estimators.kernels.singly import sample_singly
from pvar.estimators.kernels.vamp import DAMPING
from pvar.estimators.kernels.woodbury import woodbury
from pvar.estimators.numerics.ridge import Regressors, TallRidge, WideRidge
from pvar.estimators.numerics.triangular import solve_lower
from pvar.estimators.priors import Horseshoe, Ssvs
from pvar.estimators.priors.medians import cavity_medians
from pvar.estimators.priors.state import start_scales


def generator(seed=0):
    return np.random.default_rng(seed)


@pytest.mark.parametrize("transpose", [False, True])
def test_solve_lower(transpose):
    lower, right = np.tril(generator().normal(size=(6, 6))), generator(1).normal(size=(6, 3))
    expected = np.linalg.solve(lower.T if transpose else lower, right)
    np.testing.assert_allclose(solve_lower(lower, right, transpose=transpose), expected)


@pytest.mark.parametrize("kind", [WideRidge, TallRidge])
@pytest.mark.parametrize("count", [12, 400])
def test_ridge_forms_match_the_dense_covariance(kind, count):
    rng = generator()
    z, noise = rng.normal(size=(count, 30)), rng.uniform(0.5, 2, 30)
    variance = np.exp(rng.normal(-3, 3, count)) * (rng.random(count) < 0.8)
    inverse = np.linalg.inv(np.diag(noise) + (z.T * variance) @ z)
    factor, r = kind(Regressors(z), variance, noise), rng.normal(size=(2, 30))
    np.testing.assert_allclose(factor.solve(r.T), inverse @ r.T, atol=1e-6)
    np.testing.assert_allclose(factor.solve(r[0]), inverse @ r[0], atol=1e-6)
    mean = factor.finish(factor.weigh(r) @ z.T)
    np.testing.assert_allclose(mean, r @ inverse @ z.T * variance, atol=1e-5)


def test_fill_normal_skips_zero_deviations():
    out, deviation = np.zeros((3, 4), np.float32), np.array([1, 0, 2, 3], np.float32)
    fill_normal(out[None], deviation[None], generator())
    np.testing.assert_allclose(out[:, [0, 2, 3]], generator().normal(size=(3, 3)) * [1, 2, 3], 1e-6)
    assert not out[:, 1].any()


@pytest.mark.parametrize(
    ("p", "chi", "rho"), [(0.5, 1, 2), (-0.4, 1e-6, 0.2), (0, 1e-3, 1), (-0.5, 400, 1), (3, 0.1, 9)]
)
def test_gig_has_the_right_distribution(p, chi, rho):
    rng = generator()
    draws = np.log([gig(float(p), float(chi), float(rho), rng) for _ in range(4000)])
    grid = np.linspace(-30, 12, 40_000)
    mass = np.cumsum(np.exp(p * grid - (chi * np.exp(-grid) + rho * np.exp(grid)) / 2))
    assert stats.kstest(draws, lambda u: np.interp(u, grid, mass / mass[-1])).pvalue > 1e-4


def horseshoe_twin(state, beta, rng):
    """Makalic and Schmidt's sweep, taking random numbers in the kernel's order."""
    noise = rng.standard_exponential((len(beta), 2))
    auxiliary = noise[:, 0] / (1 + 1 / state.local)
    state.local[:] = (auxiliary + beta**2 / (2 * state.overall[0])) / noise[:, 1]
    rate = (
        rng.standard_exponential() / (1 + 1 / state.overall[0]) + np.sum(beta**2 / state.local) / 2
    )
    state.overall[0] = rate / rng.standard_gamma((len(beta) + 1) / 2)


def two_groups():
    return [start_scales(Horseshoe(), np.ones(size), 0.1) for size in (2, 3)]


def twin_precision(groups):
    return np.concatenate([1 / (group.overall[0] * group.local) for group in groups] + [[0.01]])


def twin_noise(residual, rng):
    return (0.01 + residual @ residual / 2) / rng.standard_gamma(0.01 + len(residual) / 2)


def test_sample_singly_matches_its_twin_draw_for_draw():
    rows, y, beta = generator().normal(size=(6, 4)), np.arange(4.0), np.full(6, 0.1)
    draws, noises = np.empty((5, 6), np.float32), np.empty(5)
    start = (rows, y - beta @ rows, beta.copy(), 1.0, 1.0)
    sample_singly(*start, *two_groups(), np.array([0.01]), draws, noises, generator(1))

    rng, groups, noise = generator(1), two_groups(), 1.0
    for sweep in range(5):
        horseshoe_twin(groups[0], beta[:2], rng)
        horseshoe_twin(groups[1], beta[2:5], rng)
        for j, prior in enumerate(twin_precision(groups)):
            beta[j] = 0
            variance = 1 / (rows[j] @ rows[j] / noise + prior)
            beta[j] = rng.normal(variance * rows[j] @ (y - beta @ rows) / noise, np.sqrt(variance))
        noise = twin_noise(y - beta @ rows, rng)
        np.testing.assert_allclose([*draws[sweep], noises[sweep]], [*beta, noise], rtol=1e-5)


@pytest.mark.parametrize("moment", [1e-3, 0.7, 40.0])
@pytest.mark.parametrize(
    ("law", "shape"),
    [(scales.HALF_CAUCHY, 0.0), (scales.GAMMA, 0.1), (scales.GAMMA, 1.0), (scales.DIRICHLET, 0.5)],
)
def test_local_modes_maximise_the_expected_log_density(law, shape, moment):
    def log_local(u):
        return 2 * u[0] + u[1] if law == scales.DIRICHLET else u[0]

    def loss(u):
        first, second = np.exp(u)
        prior = {
            scales.HALF_CAUCHY: u[0] / 2 - np.log1p(first),
            scales.GAMMA: shape * (u[0] - first),
            scales.DIRICHLET: shape * u[0] - first / 2,
        }[law]
        return (log_local(u) + moment / np.exp(log_local(u))) / 2 - prior - u[1] + second / 2

    best = optimize.minimize(loss, [0.0, 0.0], tol=1e-10).x
    local = np.ones(1)
    local_modes(law, shape, np.array([moment]), local)
    assert local[0] == pytest.approx(np.exp(log_local(best)), rel=1e-4)


@pytest.mark.parametrize(("t", "ratio"), [(0.6, 1.0), (2.1, 0.05), (3.3, 0.01), (5.1, 0.3)])
def test_cavity_median_matches_quadrature(t, ratio):
    def below(point):
        def mass(psi):
            variance = ratio * psi**2
            kept = variance / (1 + variance)
            weight = stats.norm.pdf(t, scale=np.sqrt(1 + variance)) / (1 + psi**2)
            return weight * stats.norm.cdf(point, kept * t, np.sqrt(kept))

        grid = np.geomspace(1e-6, 1e6, 4000)
        return integrate.trapezoid(mass(grid), grid)

    exact = optimize.brentq(lambda point: below(point) - below(99) / 2, 0, t)
    state = start_scales(Horseshoe(), np.ones(1), ratio)
    median = cavity_medians(state, np.array([1e6]), np.ones(1), np.array([t]))
    # The table is interpolated: allow a tenth of the cavity's deviation.
    assert median[0] == pytest.approx(exact, abs=0.1)


@pytest.mark.parametrize("shape", [(0, 5), (7, 16), (40, 37)])
def test_multiply_is_a_matrix_product_for_the_chosen_rows(shape):
    rng, which = generator(), np.array([0, 2, 3, 4, 6])
    matrix, vectors = (rng.standard_normal(size, np.float32) for size in (shape, (7, shape[0])))
    out = np.ones((7, 48), np.float32)
    multiply(vectors, which, packed(matrix), out)
    np.testing.assert_allclose(out[which, : shape[1]], vectors[which] @ matrix, atol=1e-5)
    assert (out[[1, 5]] == 1).all()


def test_a_jump_follows_the_dense_likelihood():
    rng = generator()
    data, variance, steps = rng.normal(size=(13, 8)), rng.random(12), np.array([5.0, 0, 0.7])

    def inverse(variance):
        return np.linalg.inv(np.eye(8) + (data[:-1].T * variance) @ data[:-1])

    def log_likelihood(inverse):
        return (np.linalg.slogdet(inverse)[1] - data[-1] @ inverse @ data[-1]) / 2

    old, new = inverse(variance), inverse(variance + np.pad(steps, (0, 9)))
    white, change = data @ np.linalg.cholesky(old), log_likelihood(new) - log_likelihood(old)
    for sign, expected in ((1, new), (-1, old)):
        products = white[:3] @ white[[0, 1, 2, -1]].T
        assert gain(products, sign * steps, np.empty((3, 4))) == pytest.approx(sign * change)
        for j in range(3):
            rewhiten(white, j, sign * steps[j], np.empty(8))
        np.testing.assert_allclose(white @ white.T, data @ expected @ data.T, atol=1e-10)


def test_ssvs_settles_at_the_mixtures_posterior_mean():
    estimates, precision = np.array([0.02, 0.1, 0.15, 0.4]), np.full(4, 400.0)
    state, variance = start_scales(Ssvs(inclusion=0.2), np.ones(4), 1.0), np.full(4, 1e-4)
    for _ in range(40):
        update_scales(state, precision, precision * estimates, variance, 0.0)
    grid = np.linspace(-1, 1, 4001)
    prior = 0.8 * stats.norm.pdf(grid, scale=0.01) + 0.2 * stats.norm.pdf(grid, scale=0.5)
    weights = prior * stats.norm.pdf(estimates[:, None], grid, 0.05)
    means = estimates * variance / (variance + 1 / precision)
    np.testing.assert_allclose(means, weights @ grid / weights.sum(axis=1), rtol=1e-6)


def test_woodbury_matches_the_dense_inverse():
    rng = generator()
    diagonal, exact, r = rng.uniform(1, 2, 9), rng.normal(size=(3, 9)), rng.normal(size=9)
    extra = np.array([50.0, -0.01, 0.3])
    inverse = np.linalg.inv(np.diag(diagonal) + (exact.T * extra) @ exact)
    expected = (
        inverse @ r,
        exact @ inverse @ r,
        np.diag(exact @ inverse @ exact.T),
        inverse.trace(),
        np.linalg.inv(np.eye(3) + exact / diagonal @ exact.T * extra),
    )
    for found, wanted in zip(woodbury(diagonal, exact, extra, r), expected, strict=True):
        np.testing.assert_allclose(found, wanted)


def test_vamp_matches_textbook_message_passing_with_dense_algebra():
    rng, count, size, penalty = generator(), 40, 25, 0.4
    _, singular, axes = np.linalg.svd(rng.normal(size=(size, count)), full_matrices=False)
    rows = np.ascontiguousarray(axes.T * singular, dtype=np.float32)
    f = rows.T.astype(float)
    y = 2 * f[:, 0] + rng.normal(size=size)
    state = start_scales(Horseshoe(), np.ones(count), 0.003)
    state.local[0] = 1000
    d, overall, noise, bulk = 0.003 * state.local, 0.003, 1.0, np.arange(count) > 0
    problem = Problem(
        Candidates(rows, count, singular**2), np.arange(count), y, size, ~bulk, noise, np.inf, 1.0
    )
    others = [replace(problem, target=rng.normal(size=size)) for _ in range(5)]
    fit = message_passing([*others, problem], [state] * 6, 0.0, 4)[-1]
    found, state = (fit.precision, fit.shift, fit.noise), fit.scales

    precision, shift, message = np.zeros((3, count))
    for _ in range(4):
        spread = 1 / (precision + 1 / d)
        zeta = 1 / (1 / spread[bulk].mean() - precision[-1])
        fresh = zeta * (spread * shift / spread[bulk].mean() - shift)
        message += DAMPING * (fresh * bulk - message)
        prior = np.where(bulk, zeta, d)
        covariance = np.linalg.inv(f.T @ f / noise + np.diag(1 / prior))
        mean = covariance @ (f.T @ y / noise + message / prior)
        marginal = np.where(bulk, np.diag(covariance)[bulk].mean(), np.diag(covariance))
        precision, shift = 1 / marginal - 1 / prior, mean / marginal - message / prior
        effective = np.sum(1 - marginal / prior)
        noise = (0.02 + np.sum((y - f @ mean) ** 2)) / (0.02 + size - effective)

        spread, say = 1 / (precision + 1 / d), np.minimum(1, overall / d)
        mean, gamma = spread * shift, 1 - spread / d
        new = overall * (0.03 + say @ (mean**2 / d))
        new /= 0.06 * overall / (1 + overall) + say @ (gamma * (1 + penalty * (1 - gamma)))
        moment = (mean**2 + spread) * ((1 - gamma) / overall + gamma / new)
        overall, d = new, new * (moment + np.sqrt(moment**2 + 8 * moment)) / 4
    for got, wanted in zip(found, (precision, shift, noise), strict=True):
        np.testing.assert_allclose(got, wanted, rtol=1e-3, atol=1e-3)
    np.testing.assert_allclose(state.overall[0] * state.local, d, rtol=1e-3)


def test_forward_select_matches_stepwise_least_squares():
    rng = generator()
    rows = rng.normal(size=(30, 80)).astype(np.float32)
    rows[5] += rows[2]
    y = [1.0, 0.8, -0.6, 0.9] @ rows[[5, 11, 17, 20]] + 0.5 * rng.normal(size=80)
    witness = np.arange(30)
    witness[20] = -1

    def squares(chosen):
        return np.linalg.lstsq(rows[chosen].T.astype(float), y)[1][0]

    chosen = [2]
    while True:
        best = min(
            (j for j in range(30) if j not in [*chosen, 20]), key=lambda j: squares([*chosen, j])
        )
        if (80 - len(chosen)) * np.log(squares(chosen) / squares([*chosen, best])) < 10:
            break
        chosen.append(best)
    lengths = np.square(rows).sum(axis=1).astype(float)
    found, noise = forward_select(
        rows, packed(rows.T), lengths, witness, y, np.array([2]), 80, 10.0, 4.0, 20
    )
    assert list(found) == chosen and {5, 11, 17} <= set(chosen)
    assert noise == pytest.approx(squares(chosen) / (80 - len(chosen)))

    witness[11] = 0
    assert (
        11
        not in forward_select(
            rows, packed(rows.T), lengths, witness, y, np.array([2]), 80, 10.0, 9.0, 20
        )[0]
    )


def test_ess_and_rhat_match_arviz():
    draws = generator().normal(size=(4, 2001))
    for t in range(1, 2001):
        draws[:, t] += np.array([0, 0.5, 0.9, 0.98]) * draws[:, t - 1]
    ess, rhat = ess_and_rhat(draws.astype(np.float32))
    chains = draws[:, None]
    # ArviZ adds one more autocorrelation where the sum is cut.
    np.testing.assert_allclose(ess, array_stats.ess(chains, method="mean"), rtol=0.05)
    halves = np.stack([draws[:, :1000], draws[:, 1001:]], axis=1)
    np.testing.assert_allclose(rhat, array_stats.rhat(halves, method="identity"), rtol=1e-5)


def test_the_dense_step_matches_the_inverse():
    rng = generator()
    rows, variance, y = rng.normal(size=(32, 10)), rng.uniform(size=32), rng.normal(size=10)
    inverse = np.linalg.inv(0.5 * np.eye(10) + (rows.T * variance) @ rows)
    expected = (inverse @ y, rows @ inverse @ y, np.diag(rows @ inverse @ rows.T), inverse.trace())
    for got, wanted in zip(dense(rows, y, variance, 0.5), expected, strict=True):
        np.testing.assert_allclose(got, wanted)


@pytest.mark.parametrize(("size", "ends_dense"), [(25, False), (4, True)])
def test_variational_bayes_matches_its_dense_twin(size, ends_dense):
    rng = generator()
    _, singular, axes = np.linalg.svd(rng.normal(size=(size, 30)), full_matrices=False)
    rows = np.vstack([axes.T * singular, rng.normal(size=(2, size))], dtype=np.float32)
    y, apart = rng.normal(size=size) + 0.5 * rows[5], np.isin(np.arange(32), [3, 7, 30, 31])
    candidates = Candidates(rows, 30, singular**2)
    problem = Problem(candidates, np.arange(32), y, size + 1, apart.copy(), 0.5, np.inf, 1.0)
    state, twin = (start_scales(Horseshoe(), np.ones(32), 0.002) for _ in range(2))
    state.local[apart] = twin.local[apart] = [50, 0.01, 10, 3]
    fit = variational_bayes(problem, state, 0.0, 8)

    variance, noise = 0.002 * twin.local, 0.5
    for _ in range(8):
        common = np.sort(variance)[16]
        apart |= np.abs(variance - common) >= common / 4
        used = np.where(apart | (apart.sum() >= size), variance, common)
        step = dense(rows, y, used, noise)
        noise = (0.02 + noise**2 * step.solved @ step.solved) / (1.02 + noise * step.trace)
        update_scales(twin, *step.cavities(used), variance, problem.penalty)
    assert fit.iterations == 8 and (apart.sum() >= size) == ends_dense
    np.testing.assert_allclose([fit.precision, fit.shift], step.cavities(used), 1e-3, 1e-3)
    np.testing.assert_allclose([fit.noise, *fit.variance()], [noise, *variance], rtol=1e-3)
