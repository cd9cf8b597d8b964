"""One sentence for the user about whatever went wrong."""

import errno
import os

from pvar.common.errors import InputError


def debugging() -> bool:
    return "1" in (os.environ.get("PVAR_DEBUG"), os.environ.get("HYDRA_FULL_ERROR"))


def explain(error: BaseException) -> str:
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, MemoryError):
        return "Out of memory. Use fewer draws, lags, series or workers."
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return (
            f"Cannot write the results: {error.strerror}. Free some disk space and run the same "
            "command again, or choose another out. Finished work is kept."
        )
    if isinstance(error, OSError) and error.strerror:
        where = f": {error.filename}" if error.filename else ""
        return f"{error.strerror}{where}. Check the path, its permissions and the free disk space."
    hint = " ".join(getattr(error, "__notes__", ())) or "PVAR_DEBUG=1 shows the traceback."
    return f"{type(error).__name__}: {str(error).rstrip('.')}. {hint}"
