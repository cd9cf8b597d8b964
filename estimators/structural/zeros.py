"""The importance weights of Arias, Rubio-Ramírez and Waggoner (2018) for zero restrictions.

Their target is the posterior of the structural coefficients A = (A₀, …, Aₚ), on the manifold where
the restricted responses F(A) are zero. By the coarea formula, a rotation whose columns were drawn
one after another then has the weight

    √det(J J′) / Πⱼ √det(Zⱼ Pⱼ Zⱼ′),   with J = ∂F/∂A.

Zⱼ holds the rows of shock j's zeros, and Pⱼ projects off the earlier columns. `Search` gives the
denominator. For the numerator, the responses L(z) = A(z)⁻¹ give

    ∂Lₕ[i, j] / ∂Aₗ[a, b] = ± Σₜ Lₕ₋ₗ₋ₜ[i, a] Lₜ[b, j],

so each element of J J′ is a bilinear form in two columns of the rotation. J depends on the units of
the series b: they are those of the space, standardised.
"""

from typing import NamedTuple

import numpy as np

from pvar.estimators.structural.rotations import Candidates


class ZeroGradients(NamedTuple):
    """(J J′)ᵣₛ = q′ forms[root, r, s] q̃, where q and q̃ are the vectors of the zeros' `owners`."""

    forms: np.ndarray
    owners: np.ndarray

    def log_volume(self, candidates: Candidates, rank: np.ndarray) -> np.ndarray:
        """(candidate,): log √det(J J′), where `rank` of the zeros are independent."""
        count = len(self.owners)
        if not count:
            return np.zeros(len(rank))
        gram = np.empty((len(rank), count, count))
        for root in np.unique(candidates.roots):
            own = candidates.roots == root
            vectors = candidates.vectors[own][:, self.owners]
            half = vectors.transpose(1, 0, 2)[:, None] @ self.forms[root]
            gram[own] = np.einsum("rsce,cse->crs", half, vectors)
        values = np.linalg.eigvalsh(gram)[:, ::-1]
        values = np.maximum(values, 1e-16 * values[:, :1] + 1e-300)
        return (np.log(values) * (np.arange(count) < rank[:, None])).sum(axis=1) / 2


def bilinear_forms(left: np.ndarray, responses: np.ndarray) -> np.ndarray:
    """(version, zero, zero, dimension, dimension), where ∂Fᵣ/∂A = Σₜ left[r, t] ⊗ responses[t] q.

    Args:
        left: (zero, t, lag × shock).
        responses: (version, t, series, dimension).
    """
    versions, steps, series, size = responses.shape
    flat = responses.reshape(versions, steps, -1)
    forms = np.empty((versions, len(left), len(left), size, size))
    for number, own in enumerate(left):
        mixed = (own @ left.mT @ flat[:, None]).reshape(versions, len(left), steps * series, size)
        forms[:, number] = responses.reshape(versions, 1, -1, size).mT @ mixed
    return forms
