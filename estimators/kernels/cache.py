"""Where the kernels' machine code is kept."""

import hashlib
import os
import sys
from functools import cache
from importlib.metadata import version
from pathlib import Path


@cache
def cache_folder() -> Path:
    """A folder named after all the kernels' source, under NUMBA_CACHE_DIR or the user's cache.

    Numba notices a change in a kernel's own file, but not in a file that the kernel calls.
    """
    here = Path(__file__).resolve().parent
    digest = hashlib.sha256(f"{here} {sys.version} {version('numba')}".encode())
    for source in sorted(here.glob("*.py")):
        digest.update(source.read_bytes() + str(source.stat().st_mtime_ns).encode())
    user_cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    return (
        Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache)
        / "pvar-kernels"
        / digest.hexdigest()[:16]
    )
