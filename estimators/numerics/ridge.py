"""The Gaussian regression r = Zb + e with b ~ N(0, D) and e ~ N(0, S), D and S diagonal.

Its covariance is C = S + ZDZ′. `WideRidge` factorises that T × T matrix, and `TallRidge` the K × K
precision Z′S⁻¹Z + D⁻¹. Both give the same answers, so `ridge` takes the cheaper one.
"""

from functools import cached_property

import numpy as np

from pvar.estimators.numerics.triangular import factorised, solve_cholesky, solve_lower

# A column whose prior variance is this many times the noise would drown the noise in float32.
_SINGLE_PRECISION_RANGE = 1.0
_NEGLIGIBLE = 1e-16


class Regressors:
    """A matrix of regressors that many equations share, a row per regressor: (regressor, T)."""

    def __init__(self, rows: np.ndarray) -> None:
        self.rows = np.ascontiguousarray(rows, dtype=np.float64)
        # Single precision doubles the speed of the large products, and small ones need none.
        self.precision: type = np.float32 if len(rows) > 300 else np.float64
        self.fast: np.ndarray = self.rows.astype(self.precision, copy=False)

    @cached_property
    def gram(self) -> np.ndarray:
        return self.rows @ self.rows.T

    def outer(self, variance: np.ndarray, noise: float) -> np.ndarray:
        """(T, T): ZDZ′, exact to a small share of `noise`."""
        large = variance > _SINGLE_PRECISION_RANGE * noise
        small = np.flatnonzero((variance > _NEGLIGIBLE * noise) & ~large)
        scaled = self.fast[small]
        scaled *= np.sqrt(variance[small], dtype=self.precision)[:, None]
        exact = self.rows[large] * np.sqrt(variance[large], dtype=np.float64)[:, None]
        product = exact.T @ exact
        product += scaled.T @ scaled
        return product


class WideRidge:
    """For more regressors than periods. `variance` is (regressor,), zero where one is left out."""

    def __init__(
        self,
        z: Regressors,
        variance: np.ndarray,
        noise: np.ndarray,
        outer: np.ndarray | None = None,
    ) -> None:
        """`outer` holds ZDZ′ in its lower triangle, if the caller has that. It is overwritten."""
        self.variance = variance
        covariance = z.outer(variance, noise.min()) if outer is None else outer
        covariance.flat[:: len(noise) + 1] += noise
        self.root = factorised(covariance)

    def solve(self, residual: np.ndarray) -> np.ndarray:
        """C⁻¹r for r of shape (T,) or (T, m)."""
        return solve_cholesky(self.root, residual)

    def weigh(self, residuals: np.ndarray) -> np.ndarray:
        """The first half of the mean DZ′C⁻¹r, which is `finish(weigh(r) @ Z)`; r is (draw, T)."""
        return solve_cholesky(self.root, residuals.T).T

    def finish(self, products: np.ndarray) -> np.ndarray:
        """The second half of the mean: (draw, regressor) to (draw, regressor)."""
        return products * self.variance


class TallRidge:
    """For more periods than regressors, with the methods of `WideRidge`."""

    def __init__(self, z: Regressors, variance: np.ndarray, noise: np.ndarray) -> None:
        self.z, self.noise = z, noise
        self.used = np.flatnonzero(variance)
        if (noise == noise[0]).all():
            precision = z.gram.take(self.used, 0).take(self.used, 1) / noise[0]
        else:
            weighted = z.rows[self.used] / np.sqrt(noise)
            precision = weighted @ weighted.T
        precision.flat[:: len(precision) + 1] += 1 / variance[self.used].astype(np.float64)
        self.root = np.linalg.cholesky(precision)

    @property
    def whiten(self) -> np.ndarray:
        """(used, used): the root's inverse W, so that the posterior's covariance is W′W."""
        return solve_lower(self.root, np.eye(len(self.root)))

    def solve(self, residual: np.ndarray) -> np.ndarray:
        rows = np.atleast_2d(residual.T)
        mean = self.finish(self.weigh(rows) @ self.z.rows.T)
        return ((rows - mean @ self.z.rows) / self.noise).T.reshape(residual.shape)

    def weigh(self, residuals: np.ndarray) -> np.ndarray:
        return residuals / self.noise

    def finish(self, products: np.ndarray) -> np.ndarray:
        mean = np.zeros_like(products)
        mean[:, self.used] = solve_cholesky(self.root, products[:, self.used].T).T
        return mean


def ridge(z: Regressors, variance: np.ndarray, noise: np.ndarray) -> WideRidge | TallRidge:
    """The factorised regression with prior variances (regressor,) and noise variances (T,)."""
    return (WideRidge if np.count_nonzero(variance) > len(noise) else TallRidge)(z, variance, noise)
