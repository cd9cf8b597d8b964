"""The decorator that makes a function a kernel."""

from collections.abc import Callable
from typing import Any

import numba
from numba.core.caching import CompileResultCacheImpl, FunctionCache
from numba.core.environment import Environment
from numba.core.runtime import rtsys

from pvar.common.lazy import importing
from pvar.estimators.kernels.cache import cache_folder

# Sums may be reordered, so that they vectorise, but NaN and infinity keep their meaning.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz"}


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first use, cache on disk, and let other threads run meanwhile."""
    return _compiled(function)


def lean(function: Callable[..., Any]) -> Callable[..., Any]:
    """A kernel that makes no array. It counts no references, so it compiles and runs faster."""
    return _compiled(function, _nrt=False)


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """A lean part of a kernel that is merged into its callers. Python cannot call it."""
    return _compiled(function, _nrt=False, forceinline=True, no_cpython_wrapper=True)


class _Contents(CompileResultCacheImpl):
    """What is stored of a kernel. To name a module of `numba.np` would import it, and SciPy."""

    def reduce(self, cres: Any) -> tuple[Any, ...]:
        *rest, environments = super().reduce(cres)
        return *rest, tuple(map(_detached, environments))


def _detached(environment: Any) -> Any:
    """The same constants without their module's globals, which machine code never reads."""
    if not environment.globals["__name__"].startswith("numba.np."):
        return environment
    detached: Any = Environment(globals())
    detached.consts[:], detached.env_name = environment.consts, environment.env_name
    return detached


class _QuickCache(FunctionCache):
    """Numba's disk cache, which here does not load the whole compiler before it reads."""

    _impl_class = _Contents

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with importing(), self._guard_against_spurious_io_errors():
            rtsys.initialize(target_context)
            return self._load_overload(sig, target_context)


def _compiled(function: Callable[..., Any], **options: bool) -> Callable[..., Any]:
    configured = numba.config.CACHE_DIR  # type: ignore[attr-defined]
    numba.config.CACHE_DIR = str(cache_folder())  # type: ignore[attr-defined]
    options |= {"nogil": True, "no_cfunc_wrapper": True}
    try:
        compiled = numba.njit(fastmath=_FAST_MATH, error_model="numpy", **options)(function)
        compiled._cache = _QuickCache(function)
        return compiled
    finally:
        numba.config.CACHE_DIR = configured  # type: ignore[attr-defined]
