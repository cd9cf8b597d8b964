"""Where tasks run: in this process, in worker processes, or on Dask."""

import gc
import logging
import os
import signal
import threading
import time
from concurrent.futures import Future
from contextlib import suppress
from typing import Any

from pvar.common.errors import InputError
from pvar.harness.records.identity import code_version
from pvar.harness.records.tasks import Call, execute
from pvar.harness.text import console
from pvar.harness.text.failures import debugging

ONE_BLAS_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


def available_cores() -> int:
    """The cores that this process may use, within affinity, container and SLURM limits."""
    from joblib import cpu_count

    return min(cpu_count(), int(os.environ.get("SLURM_CPUS_PER_TASK") or cpu_count()))


def end_with_parent(parent: int) -> None:
    """Exit when the parent dies, so that a killed command leaves no workers behind."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


def _start_worker(parent: int) -> None:
    # Ctrl-C reaches the whole process group. The parent alone answers it.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    end_with_parent(parent)
    gc.set_threshold(100_000)


def _execute_and_tidy(call: Call) -> bytes:
    """A worker seldom collects its garbage, and one that grows is taken to leak, and restarted."""
    try:
        return execute(call)
    finally:
        gc.collect(1)


class Pool:
    """Runs each call at once, in this process."""

    def capacity(self) -> int:
        """How many calls to have under way."""
        return 1

    def submit(self, call: Call) -> "Future[bytes]":
        future: Future[bytes] = Future()
        try:
            future.set_result(execute(call))
        except Exception as error:
            future.set_exception(error)
        return future

    def close(self) -> None:
        """Stop whatever is still running."""


class ProcessPool(Pool):
    """Worker processes, started on first use. With `fresh`, each call gets a new process."""

    def __init__(self, size: int, *, fresh: bool = False) -> None:
        self.size = size
        self.fresh = fresh
        self.executor: Any = None

    def capacity(self) -> int:
        # One call waits in the queue, so that no worker idles while a result is stored.
        return 1 if self.fresh else self.size + 1

    def submit(self, call: Call) -> "Future[bytes]":
        from joblib.externals import loky

        if self.fresh:
            self.close()
        if self.executor is None:
            self.executor = loky.ProcessPoolExecutor(
                self.size, initializer=_start_worker, initargs=(os.getpid(),), env=ONE_BLAS_THREAD
            )
        try:
            return self.executor.submit(_execute_and_tidy, call)
        except loky.BrokenProcessPool:
            self.close()
            return self.submit(call)

    def close(self) -> None:
        if self.executor is not None:
            self.executor.shutdown(kill_workers=True)
            self.executor = None


def execute_same_code(call: Call, code: str) -> bytes:
    """Run a call, unless this machine has another version of pvar than the one that sent it."""
    if code != code_version():
        raise InputError(
            f"A Dask worker has pvar code version {code_version()}, but this command has {code}. "
            "Install the same pvar everywhere, restart the workers and run the command again."
        )
    return execute(call)


class DaskPool(Pool):
    """A Dask cluster. Calls and results travel over its connections, never through files."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError as error:
            raise InputError(
                "scheduler= needs Dask. Install pvar with its dask extra: pip install '.[dask]'"
            ) from error
        if not debugging():
            # The client logs a traceback when it loses its scheduler, which is reported here.
            logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
        try:
            self.client = Client(address, set_as_default=False, timeout=10)
        except (OSError, ValueError) as error:
            raise InputError(
                f"No Dask scheduler answers at {address}. Start one with `dask scheduler`, "
                "or leave scheduler= out to run on this machine."
            ) from error
        self.address = address
        self.executor = self.client.get_executor(pure=False)
        if not self.client.nthreads():
            console.status(f"Waiting for a Dask worker to join {address}.")

    @property
    def closed(self) -> bool:
        return self.client.status != "running"

    def capacity(self) -> int:
        with suppress(OSError):
            if not self.closed:
                # Twice the threads, so that no worker idles while a result travels.
                return max(1, 2 * sum(self.client.nthreads().values()))
        raise InputError(
            f"Lost the Dask scheduler at {self.address}. Finished tasks are kept: "
            "restart it and run the same command again."
        )

    def submit(self, call: Call) -> "Future[bytes]":
        return self.executor.submit(execute_same_code, call, code_version())

    def close(self) -> None:
        self.client.close()
