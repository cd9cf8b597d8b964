"""Collect PvarWarnings per thread, since a Dask worker runs several tasks in one process."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from pvar.common.errors import Notice, PvarWarning, code_of

_receiver: ContextVar[Callable[[str], None] | None] = ContextVar("receiver", default=None)


class _Router:
    """Stands in for `warnings.showwarning`, and passes on what nobody is collecting."""

    def __init__(self, fallback: Callable[..., None]) -> None:
        self.fallback = fallback

    def __call__(self, message: Any, category: type[Warning], *where: Any, **more: Any) -> None:
        receive = _receiver.get()
        if receive is not None and isinstance(message, PvarWarning):
            receive(message.notice)
        else:
            self.fallback(message, category, *where, **more)


def attributed(notice: str, source: str) -> Notice:
    """The notice with its source in front, and with its code."""
    return Notice(code_of(notice), f"{source}: {notice}")


@contextmanager
def collecting(receive: Callable[[str], None]) -> Iterator[None]:
    """Hand the notice of each PvarWarning raised in this block to `receive`."""
    if not isinstance(warnings.showwarning, _Router):
        warnings.showwarning = _Router(warnings.showwarning)
    warnings.simplefilter("always", PvarWarning)
    token = _receiver.set(receive)
    try:
        yield
    finally:
        _receiver.reset(token)
