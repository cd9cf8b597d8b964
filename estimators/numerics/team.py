"""Threads that stay, for work that is shared out hundreds of times a second."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

Apply = Callable[[Callable[[Any], None], Sequence[Any]], None]


def in_turn(function: Callable[[Any], None], items: Sequence[Any]) -> None:
    for item in items:
        function(item)


@contextmanager
def team(workers: int) -> Iterator[Apply]:
    """Like `in_turn`, but the caller takes the first item only, and other threads the rest."""
    with ThreadPoolExecutor(max(workers - 1, 1)) as pool:

        def together(function: Callable[[Any], None], items: Sequence[Any]) -> None:
            others = [pool.submit(function, item) for item in items[1:]]
            function(items[0])
            for other in others:
                other.result()

        yield together
