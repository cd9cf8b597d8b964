"""The roots that decide which draws of a GVAR are stable, against LAPACK's eigenvalues."""

import numpy as np
import pytest

from pvar.estimators.numerics.spectrum import spectral_radii
from pvar.estimators.rivals.stability import _companions


def radii(matrices):
    return np.abs(np.linalg.eigvals(matrices)).max(axis=-1)


def test_radii_are_those_of_the_eigenvalues():
    matrices = np.random.default_rng(0).normal(size=(40, 12, 12)) / 4
    matrices[0], matrices[1] = 0, np.eye(12, k=1)
    matrices[2], matrices[3] = np.roll(np.eye(12), 1, axis=0), 1e30 * matrices[3]
    np.testing.assert_allclose(spectral_radii(matrices), radii(matrices), rtol=1e-6)
    for limit in np.quantile(radii(matrices), [0.1, 0.5, 0.7]):
        assert ((spectral_radii(matrices, limit) > limit) == (radii(matrices) > limit)).all()


def test_a_matrix_that_is_not_finite_is_unstable():
    assert np.isinf(spectral_radii(np.array([[[np.nan]], [[np.inf]]]), 1.0)).all()


@pytest.mark.parametrize("count", [5, 60])
def test_the_companion_keeps_its_root_when_rows_must_be_swapped(count):
    draw = np.random.default_rng(0).normal(size=(count, 3, count)) * 0.2 / np.sqrt(count)
    draw[:, 0] += np.eye(count) - np.roll(np.eye(count), 2, axis=0)
    draw[:, 1] += 1 / count
    top = np.linalg.solve(np.eye(count) - draw[:, 0], draw[:, 1:].reshape(count, -1))
    expected = radii(np.vstack([top, np.eye(count, 2 * count)]))
    assert radii(_companions([draw])[0]) == pytest.approx(expected, rel=1e-5)
