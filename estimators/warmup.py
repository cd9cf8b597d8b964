"""Compiling the kernels ahead of a fit, so that timings leave compilation out."""

import warnings
from functools import cache

from pvar.common.progress import silenced
from pvar.estimators.kernels.cache import cache_folder

_ENTRY_KERNELS = ("_sweeps", "sample_singly", "vamp", "forward_select", "draw_links", "product")


def is_compiled() -> bool:
    """Whether the kernels' machine code is on disk already."""
    return all(any(cache_folder().glob(f"*/*.{name}-*.nbi")) for name in _ENTRY_KERNELS)


@cache
def warm_up(needed: type | None = None) -> None:
    """Compile the kernels, or load them from disk, by fitting a tiny panel.

    Args:
        needed: the class of the one estimator that will run, if that is known.
    """
    import numpy as np
    import pandas as pd

    from pvar.dgp.panel import Panel
    from pvar.estimators.kernels import tiles
    from pvar.estimators.kernels.loadings import add_rows, fill_cross
    from pvar.estimators.models import IrgaRobust, IrgaVamp, IrgaVb, Mcmc
    from pvar.estimators.numerics.triangular import packed_lower, solve_cholesky

    dates = pd.period_range("2000-01", periods=12, freq="M")
    series = pd.MultiIndex.from_product([list("abcdef"), ["y"]])
    panel = Panel(pd.DataFrame(np.random.default_rng(0).normal(size=(12, 6)), dates, series))
    with warnings.catch_warnings(), silenced():
        warnings.simplefilter("ignore")
        kinds = (IrgaRobust, IrgaVamp, IrgaVb, Mcmc)
        for kind in [kind for kind in kinds if kind is needed] or kinds:
            kind(lags=1, burn=0, draws=8).fit(panel, workers=1).forecast(1, workers=1)
    # Only large systems use these.
    square, places = np.eye(tiles.SIDE, dtype=np.float32), np.zeros((1, 1), int)
    fill_cross(square, square, places, np.empty((1, 1)))
    add_rows(square[:1, :1].copy(), places, square, square.copy())
    solve_cholesky(packed_lower(square), square)
    states = np.array([square, square])
    tiles.add_product(states[:1], tiles.strips(square), 0, 1, square[:1], states[1:])
    tiles.recur(square, square, np.arange(tiles.SIDE), states[:1].astype(float), states)
