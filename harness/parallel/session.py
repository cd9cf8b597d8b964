"""What a job shares with the jobs that it runs: the output folder, the cores and the workers."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from pvar.harness.parallel.pools import DaskPool, ProcessPool
from pvar.harness.storage import files
from pvar.harness.text import console

_kept: dict[object, ProcessPool] | None = None


@contextmanager
def keeping_workers() -> Iterator[None]:
    """Let the jobs that run meanwhile in this process hand their workers on to each other."""
    global _kept
    _kept = {}
    try:
        yield
    finally:
        pools, _kept = _kept.values(), None
        for pool in pools:
            pool.close()


def _processes(size: int) -> ProcessPool:
    if _kept is None:
        return ProcessPool(size)
    # Hydra can give each job its own folder and environment, which a worker takes at its start.
    if (key := (size, os.getcwd(), frozenset(os.environ.items()))) not in _kept:
        while _kept:
            _kept.popitem()[1].close()
        _kept[key] = ProcessPool(size)
    return _kept[key]


class Session:
    """Worker processes take seconds to start, so they are kept until `close`."""

    def __init__(
        self,
        out: Path,
        workers: int,
        command: tuple[str, ...] = (),
        *,
        shares_terminal: bool = False,
    ) -> None:
        self.out = out
        self.workers = workers
        self.command = command
        self.shares_terminal = shares_terminal
        self.processes = _processes(workers)
        self._dask: DaskPool | None = None

    def dask(self, address: str) -> DaskPool:
        if self._dask is None or self._dask.closed:
            self._dask = DaskPool(address)
        return self._dask

    def warm_up(self, model: Any, *, load: bool = False) -> None:
        """Compile once, before the workers would each do so. `load` also readies this process."""
        from pvar.estimators import warmup

        if not getattr(model, "compiled", True):
            return
        if not warmup.is_compiled():
            with files.lock(self.out, "compile"):
                if not warmup.is_compiled():
                    console.status("Compiling the numerical kernels. This happens only once.")
                    warmup.warm_up()
        if load:
            kind: type = type(model)
            warmup.warm_up(kind)

    def close(self) -> None:
        if _kept is None or self.processes not in _kept.values():
            self.processes.close()
        if self._dask is not None:
            with suppress(OSError):
                self._dask.close()
