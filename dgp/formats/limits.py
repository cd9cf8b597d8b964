"""Limits on the size of input, checked before the work that would exceed them."""

from collections.abc import Iterator
from contextlib import contextmanager

import psutil

from pvar.common.errors import InputError
from pvar.common.limits import machine_memory

MAX_BYTES = 500_000_000
MAX_CELLS = 100_000_000
_MEMORY_PER_BYTE, _MEMORY_PER_CELL = 15, 60
_SMALL = 10_000_000  # bytes of memory that are not worth a look at the machine
_SMALLER = "Split it, or export only the countries, variables and dates that you need."


def check_size(size: int, source: str) -> None:
    """Refuse input that is over the limit, or too big for the free memory."""
    if size > MAX_BYTES:
        raise _too_large(
            f"{source} holds at least {size / 1e6:,.0f} MB, and the limit is "
            f"{MAX_BYTES / 1e6:,.0f} MB."
        )
    _check_memory(size * _MEMORY_PER_BYTE, source)


def check_cells(
    rows: int, columns: int, source: str, earlier: int = 0, parsed: bool = False
) -> None:
    """Refuse a table that, with the `earlier` cells of its file, has more than the limit.

    Cells that are not yet `parsed` into numbers must also fit the memory.
    """
    if earlier + rows * columns > MAX_CELLS:
        raise _too_large(
            f"{source} makes {rows:,} rows by {columns:,} columns, and the limit is "
            f"{MAX_CELLS:,} cells in a file."
        )
    if not parsed:
        _check_memory((earlier + rows * columns) * _MEMORY_PER_CELL, source)


@contextmanager
def within_memory(source: str) -> Iterator[None]:
    """Refuse what passed the checks, which only estimate, and ran out of memory all the same."""
    try:
        yield
    except MemoryError:
        raise _too_large(f"Reading {source} ran out of memory.") from None


def _check_memory(needed: int, source: str) -> None:
    if needed > _SMALL and needed > (
        free := min(psutil.virtual_memory().available, machine_memory())
    ):
        raise _too_large(
            f"Reading {source} needs at least {needed / 1e9:.1f} GB of memory, and "
            f"{free / 1e9:.1f} GB are free."
        )


def _too_large(problem: str) -> InputError:
    return InputError(problem, code="too_large", remedy=_SMALLER)
