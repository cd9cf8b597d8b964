"""Where the logging happens: here, or in a second process that loads MLflow while a job runs."""

import gc
import os
import pickle
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from pvar.harness.text import console
from pvar.harness.tracking import runs, store
from pvar.harness.tracking.record import Artifacts, TrackedRun


class Tracker:
    """Logs nothing, as with track=false."""

    def prepare(self) -> None:
        """Say that a run will follow soon."""

    def log(self, entry: TrackedRun, artifacts: Artifacts) -> None:
        """Give a job its run."""

    def close(self) -> None:
        """Wait until all is logged."""


class LocalTracker(Tracker):
    """Logs in this process."""

    def log(self, entry: TrackedRun, artifacts: Artifacts) -> None:
        for text in runs.log(entry, artifacts):
            console.status(f"Notice: {text}")


class SideTracker(Tracker):
    """Hands each entry to a process that runs `_serve`, and prints its notices at the end."""

    def __init__(self) -> None:
        self.out: Path | None = None
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "PYTHONUTF8": "1"},
        )

    def prepare(self) -> None:
        self._send(None)

    def log(self, entry: TrackedRun, artifacts: Artifacts) -> None:
        self.out = entry.out
        self._send((entry, artifacts() if callable(artifacts) else artifacts))

    def close(self) -> None:
        if self.out is None:
            self.process.kill()
        notices = self.process.communicate()[0].decode(errors="replace").splitlines()
        if self.out is not None and self.process.returncode:
            notices.append(runs.failure("the process that logs to it died", self.out))
        for text in notices:
            console.status(f"Notice: {text}")

    def _send(self, request: object) -> None:
        assert self.process.stdin is not None
        # `close` reports a process that has died.
        with suppress(OSError):
            self.process.stdin.write(pickle.dumps(request))
            self.process.stdin.flush()


def _serve() -> None:
    """Log what arrives on stdin. It ends when the command closes that, or dies."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.set_threshold(100_000)
    notices, sys.stdout = sys.stdout, sys.stderr
    # A failure here comes again in `log`, which explains it.
    with suppress(Exception):
        store.import_mlflow()
    while sys.stdin.buffer.peek(1):  # type: ignore[union-attr]
        if (request := pickle.load(sys.stdin.buffer)) is None:
            with suppress(Exception):
                store.connect()
        else:
            notices.writelines(f"{text}\n" for text in runs.log(*request))
    notices.flush()
    # Unloading MLflow's modules would keep the command waiting.
    os._exit(0)


if __name__ == "__main__":
    _serve()
