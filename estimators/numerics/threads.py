"""Parallel work whose results do not depend on the number of workers."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache
from typing import TypeVar

import joblib
import numpy as np
import scipy.linalg  # noqa: F401  SciPy's BLAS must be loaded before the controller looks for it.
from threadpoolctl import ThreadpoolController

from pvar.common.checks import require_integer

Item = TypeVar("Item")
Result = TypeVar("Result")


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


def single_threaded_blas() -> ThreadpoolController:
    """A context in which BLAS uses one thread, so that its rounding is always the same."""
    return _controller().limit(limits=1, user_api="blas")


def worker_count(workers: int | None) -> int:
    """The number of threads to use: all available cores where `workers` is None."""
    if workers is None:
        return joblib.cpu_count()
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
