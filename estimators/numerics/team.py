"""Threads that stay, for work that is shared out hundreds of times a second."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Self


class Team:
    """The caller and `size` − 1 other threads, which end with the `with` block."""

    def __init__(self, size: int = 1) -> None:
        self.size, self._pool = size, ThreadPoolExecutor(size - 1) if size > 1 else None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._pool:
            self._pool.shutdown(cancel_futures=True)

    def start(self, function: Callable[..., None], *arguments: Any) -> Callable[[], None]:
        """Begin a call, and give a function that waits for its end. Calls begin in this order."""
        if self._pool:
            return self._pool.submit(function, *arguments).result
        function(*arguments)
        return lambda: None

    def each(self, function: Callable[[Any], None], items: Sequence[Any]) -> None:
        """Call `function` on all the items at once."""
        others = [self.start(function, item) for item in items[1:]]
        function(items[0])
        for wait in others:
            wait()
