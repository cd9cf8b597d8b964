"""Work in a copy of this process, so that plain Python can use a second core.

Only the `pvar` command on Linux makes copies. Anywhere else, and whenever a copy fails, the work
is done in the process that wants its result, which thus also meets any error itself.
"""

import ctypes
import os
import pickle
import signal
import sys
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Generic, NoReturn, Self, TypeVar

Value = TypeVar("Value")
_SET_SIGNAL_AT_PARENTS_DEATH = 1

_own = False


def claim_process() -> None:
    """Say that this process is pvar's own, and not a notebook or a user's program."""
    global _own
    _own = True


def is_own_process() -> bool:
    return _own


def can_fork() -> bool:
    return _own and sys.platform == "linux"


class Forked(Generic[Value]):
    """A copy that runs `prepare` at once and `work` from `start` on. It must be closed.

    Args:
        work: returns something that can be pickled, and can safely be run twice.
        copy: False to make no copy, as when there is no core for it.
    """

    def __init__(
        self, work: Callable[[], Value], prepare: Callable[[], object] = tuple, *, copy: bool = True
    ) -> None:
        self.work, self.pid, self.started = work, 0, False
        if copy and can_fork():
            with suppress(OSError):
                self._fork(prepare)

    def start(self) -> Self:
        if self.pid and not self.started:
            self.started = True
            with suppress(OSError):
                sys.stdout.flush()  # What the copy prints comes after this.
                self.line.send_bytes(b"")
        return self

    def result(self) -> Value:
        try:
            if self.start().pid:
                with suppress(EOFError, OSError):
                    return pickle.loads(self.line.recv_bytes())
        finally:
            self.close()
        return self.work()

    def close(self) -> None:
        """End the copy, and wait until it has gone."""
        if pid := self.pid:
            self.pid = 0
            self.line.close()
            with suppress(ProcessLookupError, ChildProcessError):
                os.kill(pid, signal.SIGTERM)
                os.waitpid(pid, 0)

    def _fork(self, prepare: Callable[[], object]) -> None:
        from multiprocessing.connection import Pipe

        ours, theirs = Pipe()
        sys.stdout.flush()
        # Ctrl-C reaches the whole process group. The parent alone answers it.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGTERM})
        try:
            with warnings.catch_warnings(action="ignore", category=DeprecationWarning), theirs:
                self.line, self.pid = ours, os.fork()
                if not self.pid:
                    ours.close()
                    self.line = theirs
                    self._serve(prepare)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)

    def _serve(self, prepare: Callable[[], object]) -> NoReturn:
        try:
            ctypes.CDLL(None).prctl(_SET_SIGNAL_AT_PARENTS_DEATH, signal.SIGTERM)
            signal.signal(signal.SIGINT, signal.SIG_IGN)
            signal.signal(signal.SIGTERM, signal.SIG_DFL)
            signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGTERM})
            prepare()
            self.line.recv_bytes()
            # From here on there may be scratch files and further copies to clear away.
            signal.signal(signal.SIGTERM, lambda *_: sys.exit())
            value = self.work()
            signal.signal(signal.SIGTERM, signal.SIG_DFL)
            sys.stdout.flush()
            self.line.send_bytes(pickle.dumps(value))
        finally:
            os._exit(0)
