"""Limits on the size of input, checked before the work that would exceed them."""

import psutil

from pvar.common.errors import InputError

MAX_BYTES = 500_000_000
MAX_CELLS = 100_000_000
_MEMORY_PER_BYTE = 15
_SMALLER = "Split it, or export only the countries, variables and dates that you need."


def check_size(size: int, source: str) -> None:
    """Refuse input that is over the limit, or too big for the free memory."""
    if size > MAX_BYTES:
        raise InputError(
            f"{source} holds at least {size / 1e6:,.0f} MB, and the limit is "
            f"{MAX_BYTES / 1e6:,.0f} MB. {_SMALLER}"
        )
    needed, free = size * _MEMORY_PER_BYTE, psutil.virtual_memory().available
    if needed > free:
        raise InputError(
            f"Reading {source} needs about {needed / 1e9:.1f} GB of memory, and "
            f"{free / 1e9:.1f} GB are free. {_SMALLER}"
        )


def check_cells(rows: int, columns: int, source: str, earlier: int = 0) -> None:
    """Refuse a table that, with the `earlier` cells of its file, has more than the limit."""
    if earlier + rows * columns > MAX_CELLS:
        raise InputError(
            f"{source} makes {rows:,} rows by {columns:,} columns, and the limit is "
            f"{MAX_CELLS:,} cells in a file. {_SMALLER}"
        )
