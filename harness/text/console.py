"""What the user sees while a command runs. Summaries go to stdout, the rest to stderr."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path

Advance = Callable[[int, int], None]
SECONDS_BETWEEN_LINES = 10


def say(text: str) -> None:
    print(text, flush=True)


def status(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def short(path: Path) -> str:
    """A path relative to the working folder, if it lies inside it."""
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)


@contextmanager
def progress(label: str, *, live: bool = True) -> Iterator[Advance]:
    """Yield `advance(done, total)`, which shows the work done and the time remaining.

    A terminal gets a bar. Logs, and jobs that share a terminal (`live=False`), get lines.
    """
    clock = _Clock()
    if not (live and sys.stderr.isatty()):
        printed = -float("inf")

        def advance(done: int, total: int) -> None:
            nonlocal printed
            remaining = clock.remaining(done, total)
            if done < total and time.monotonic() - printed >= SECONDS_BETWEEN_LINES:
                printed = time.monotonic()
                status(f"{label}: {done}/{total} {remaining}".rstrip())

        yield advance
        return

    from rich import progress as bars
    from rich.console import Console

    with bars.Progress(
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.MofNCompleteColumn(),
        bars.TimeElapsedColumn(),
        bars.TextColumn("{task.fields[remaining]}"),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=sys.stdout.isatty(),
    ) as display:
        bar = display.add_task(label, total=None, remaining="")
        yield lambda done, total: display.update(
            bar, completed=done, total=total, remaining=clock.remaining(done, total)
        )


class _Clock:
    """Estimates the time remaining from the work done since the first call."""

    def __init__(self) -> None:
        self.start: tuple[float, int] | None = None

    def remaining(self, done: int, total: int) -> str:
        self.start = self.start or (time.monotonic(), done)
        since, already = self.start
        if done <= already:
            return ""
        seconds = (time.monotonic() - since) * (total - done) / (done - already)
        return f"({timedelta(seconds=round(seconds))} remaining)"
