"""Telling someone who waits in Python how far a long fit has come."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from threading import Event, Thread
from time import monotonic

QUIET_SECONDS = 3.0
# A terminal or a notebook gets one line that is rewritten. A log gets a new one now and then.
SECONDS_BETWEEN = {"live": 0.5, "log": 10.0}
_silent = ContextVar("silent", default=False)


@contextmanager
def silenced() -> Iterator[None]:
    """A context for callers that show their own progress, in which fits show none."""
    token = _silent.set(True)
    try:
        yield
    finally:
        _silent.reset(token)


@contextmanager
def shown(
    name: str, own: Callable[[int, int], None] | None
) -> Iterator[Callable[[int, int], None] | None]:
    """Yield the caller's `own` progress function, or one that shows a slow fit on stderr."""
    if own is not None or _silent.get() or sys.stderr is None:
        yield own
        return
    line = _Line(name)
    # A thread keeps the clock running through the stages that count no equations.
    writer = Thread(target=line.write, daemon=True)
    writer.start()
    try:
        with silenced():
            yield line.advance
    finally:
        line.finished.set()
        writer.join()


class _Line:
    def __init__(self, name: str) -> None:
        self.name, self.state, self.start, self.finished = name, "preparing", monotonic(), Event()

    def advance(self, done: int, total: int) -> None:
        self.state = f"{done:,}/{total:,} equations" + (", finishing" if done == total else "")

    def write(self) -> None:
        wait, width = QUIET_SECONDS, 0
        while not self.finished.wait(wait):
            live = sys.stderr.isatty() or "ipykernel" in type(sys.stderr).__module__
            text = f"Fitting {self.name}: {self.state} ({monotonic() - self.start:.0f} s)"
            wait, width = SECONDS_BETWEEN["live" if live else "log"], live * max(width, len(text))
            print(f"\r{text:{width}}" if live else f"{text}\n", end="", file=sys.stderr, flush=True)
        if width:
            print(f"\r{'':{width}}\r", end="", file=sys.stderr, flush=True)
