"""The compiled linear algebra, against NumPy's."""

import numpy as np
import pytest

from pvar.estimators.kernels import loadings, tiles
from pvar.estimators.numerics import triangular
from pvar.estimators.numerics.quantiles import quantiles_of

SIZES = [1, 7, 8, 9, 45]


def normal(*shape):
    return np.random.default_rng(shape).normal(size=shape)


@pytest.mark.parametrize("size", SIZES)
def test_a_tiled_product_is_the_product(size):
    matrix, right = normal(size, 2 * size + 1), normal(2 * size + 1, tiles.SIDE)
    found = tiles.product(matrix.astype("f4"), right.astype("f4"))
    np.testing.assert_allclose(found, matrix @ right, atol=1e-4)


@pytest.mark.parametrize("size", SIZES)
def test_a_tiled_solve_reads_only_below_the_diagonal(size):
    matrix, right = normal(size, size) / size, normal(size, tiles.SIDE)
    found = triangular.solve_lower(matrix.astype("f4"), right, unit=True)
    exact = np.linalg.solve(np.eye(size) + np.tril(matrix, -1), right)
    np.testing.assert_allclose(found, exact, atol=1e-5)


@pytest.mark.parametrize("columns", [1, 8, 19])
@pytest.mark.parametrize("size", SIZES)
def test_a_packed_factor_solves_the_system(size, columns):
    rows, right = normal(3 * size, size), normal(size, columns)
    weights = np.linspace(-0.05, 1, len(rows))
    whole = 2 * np.eye(size) + (rows.T * weights) @ rows
    root = triangular.factorised(triangular.updated_gram(2 * np.eye(size), rows, weights))
    np.testing.assert_allclose(np.tril(root), np.linalg.cholesky(whole), atol=1e-12)
    found = triangular.solve_cholesky(triangular.packed_lower(root), right)
    np.testing.assert_allclose(found, np.linalg.solve(whole, right), atol=1e-5)


@pytest.mark.parametrize(("draws", "width"), [(1, 1), (3, 48), (16, 149)])
def test_a_wide_product_is_numpys(draws, width):
    left, matrix = normal(3, draws, 20).astype("f4"), normal(20, width)
    scale, out = normal(3, width).astype("f4"), normal(3, draws, width).astype("f4")
    scale[:, 40:100] = 0
    expected = out + scale[:, None] * (left[..., 2:17] @ matrix[2:17])
    tiles.add_product(left, tiles.strips(matrix), 2, 17, scale, out)
    np.testing.assert_allclose(out, expected, atol=1e-4)


@pytest.mark.parametrize("size", [3, 20])
def test_the_tiled_recursion_is_numpys(size):
    slopes, links = normal(size, 2 * size) / size, np.tril(normal(size, size), -1) / size
    order, inputs = np.roll(np.arange(size), 1), normal(4, size, tiles.SIDE)
    expected = list(normal(2, size, tiles.SIDE))
    states = np.concatenate([0 * inputs, expected]).astype("f4")
    tiles.recur(slopes.astype("f4"), links.astype("f4"), order, inputs, states)
    lower = np.eye(size) + links[np.ix_(order.argsort(), order.argsort())]
    for step in inputs:
        expected.insert(0, np.linalg.solve(lower, slopes @ np.vstack(expected[:2]) + step))
    np.testing.assert_allclose(states, expected, atol=1e-4)


def test_an_indefinite_matrix_is_refused():
    with pytest.raises(np.linalg.LinAlgError):
        triangular.factorised(np.array([[1.0, 2.0], [2.0, 1.0]]))


def test_the_loadings_kernels_match_dense_algebra():
    errors, factors, own = normal(6, 30), normal(5, 30), 1 + normal(6) ** 2
    index = np.array([[0, 1 + series % 2, 3 + series // 3] for series in range(6)])
    start, dense = normal(6, 3) / 10, np.zeros((6, 5))
    np.put_along_axis(dense, index, start, axis=1)

    cross, half = np.empty((6, 3)), np.zeros((5, 5))
    loadings.fill_cross(errors, factors, index, cross)
    np.testing.assert_allclose(cross, np.take_along_axis(errors @ factors.T, index, axis=1))
    loadings.add_precision(start, index, own, half)
    np.testing.assert_allclose(half + half.T, (dense.T / own) @ dense)


@pytest.mark.parametrize("shape", [(1, 3), (2,), (7, 0), (1000, 3, 50), (101, 4)])
def test_quantiles_are_numpys(shape):
    draws, levels = np.random.default_rng(0).normal(size=shape), [0, 0.05, 0.5, 0.84, 1]
    draws.flat[5:6] = np.nan
    found = quantiles_of(draws, levels, workers=2)
    np.testing.assert_allclose(found, np.quantile(draws, levels, axis=0), atol=1e-15)


def test_an_overflow_does_not_spoil_the_quantiles_beside_it():
    found = quantiles_of(np.array([1, 2, 3, np.inf, np.inf]), [0.5, 0.6, 0.9])
    np.testing.assert_array_equal(found, [3, np.inf, np.inf])
