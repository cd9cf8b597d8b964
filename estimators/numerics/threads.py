"""Parallel work whose results do not depend on the number of workers."""

import ctypes
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import lru_cache
from importlib import import_module
from importlib.machinery import PathFinder
from typing import TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

from pvar.common.checks import require_integer

Item = TypeVar("Item")
Result = TypeVar("Result")


@lru_cache(maxsize=2)
def _controller(modules: int) -> ThreadpoolController:
    """SciPy may have a BLAS of its own, which must be loaded first. Importing it takes longer."""
    import scipy

    found = PathFinder.find_spec("_fblas", [f"{folder}/linalg" for folder in scipy.__path__])
    try:
        ctypes.CDLL(found.origin)  # type: ignore[union-attr]
    except (AttributeError, OSError):
        import_module("scipy.linalg")
    return ThreadpoolController()


def single_threaded_blas(*, plugins: bool = False) -> ThreadpoolController:
    """A context in which BLAS uses one thread, so that its rounding is always the same.

    With `plugins`, it looks again for libraries whenever more modules have been imported.
    """
    return _controller(len(sys.modules) if plugins else 0).limit(limits=1, user_api="blas")


def worker_count(workers: int | None) -> int:
    """The number of threads to use: all available cores where `workers` is None."""
    if workers is None:
        from joblib import cpu_count

        return cpu_count()
    require_integer("workers", workers, least=1)
    return workers


def map_threads(
    function: Callable[[Item], Result], items: Iterable[Item], workers: int | None
) -> Iterator[Result]:
    """Yield `function(item)` in order. Few results wait at a time, which bounds memory."""
    count = worker_count(workers)
    with single_threaded_blas():
        if count == 1:
            yield from map(function, items)
            return
        pool = ThreadPoolExecutor(count)
        waiting: deque[Future[Result]] = deque()
        try:
            for item in items:
                waiting.append(pool.submit(function, item))
                if len(waiting) > 2 * count:
                    yield waiting.popleft().result()
            while waiting:
                yield waiting.popleft().result()
        finally:
            pool.shutdown(cancel_futures=True)


def stream(seed: int, *identity: int) -> np.random.Generator:
    """The random numbers of one piece of work, independent of every other piece's."""
    require_integer("seed", seed, least=0)
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=identity)))
