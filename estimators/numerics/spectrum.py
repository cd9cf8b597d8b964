"""The largest modulus among a matrix's eigenvalues, for matrices that come by the thousand."""

import numpy as np

# The power 2 ** _SQUARINGS gives a radius to about seven digits.
_SQUARINGS = 28


def spectral_radii(matrices: np.ndarray, limit: float = np.nan) -> np.ndarray:
    """(matrix,): the spectral radii of (matrix, m, m), or with `limit`, bounds on their side of it.

    ‖Aᵏ‖^(1/k) falls to the radius as k doubles (Gelfand's formula), and |tr Aᵏ/m|^(1/k) stays below
    it. A few products settle the side, and even all of them take less time than the eigenvalues.
    """
    logs, left = np.zeros(len(matrices)), np.arange(len(matrices))
    powers, bar = matrices.astype(np.float64), np.log(limit)
    with np.errstate(all="ignore"):
        for squaring in range(_SQUARINGS + 1):
            flat = powers.reshape(len(left), 1, -1)
            norms = np.sqrt(flat @ flat.swapaxes(1, 2)).ravel()
            traces = np.abs(np.einsum("mii->m", powers)) / matrices.shape[1]
            upper, lower = logs[left] + np.log([norms, traces]) / 2**squaring
            logs[left] = upper
            going = np.isfinite(upper) & ~(upper < bar) & ~(lower > bar)
            if squaring == _SQUARINGS or not going.any():
                break
            if not going.all():
                powers, norms, left = powers[going], norms[going], left[going]
            powers *= 1 / norms[:, None, None]
            powers = powers @ powers
        return np.where(np.isnan(logs), np.inf, np.exp(logs))
