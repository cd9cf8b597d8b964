"""A script that times work in whichever pvar it imports, so it uses only pvar's public names.

Each line of its input is [kind of work, arguments, plant] in JSON, and gets a line of figures.
"""

import json
import os
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable
from functools import cache
from pathlib import Path
from time import perf_counter
from typing import Any

import pvar

OWN = Path("/proc/self")
KNOWS_WAITS = (OWN / "schedstat").exists()

Work = Callable[[], Any]
latest_fits: dict[str, Any] = {}
waits_of_children: list[float] = []


def waited(process: Path) -> float:
    """The seconds for which a process's main thread was ready to run, but had no core."""
    return int((process / "schedstat").read_text().split()[1]) / 1e9 if KNOWS_WAITS else 0.0


def clock() -> float:
    """A clock that stands still while other programs have the core. It counts sleep and disk."""
    return perf_counter() - waited(OWN) - sum(waits_of_children)


def peak_megabytes() -> float | None:
    # getrusage would report the peak of the parent, if that was higher.
    status = OWN / "status"
    return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1024 if status.exists() else None


@cache
def panel(path: str) -> Any:
    return pvar.read_panel(path)


def read(path: str) -> Work:
    return lambda: pvar.read_panel(path)


def fit(path: str, name: str, settings: dict[str, Any], workers: int, paths: int = 0) -> Work:
    """A fit, and perhaps twelve-step paths."""
    model, data = pvar.estimator(name, **settings), panel(path)

    def work() -> Any:
        posterior = model.fit(data, workers=workers)
        if paths:
            posterior.forecast(12, paths=paths, workers=workers)
        latest_fits[f"{path} {name}"] = posterior
        return posterior

    return work


def use(of: dict[str, Any], method: str, arguments: dict[str, Any]) -> Work:
    """A method of the posterior that `fit(**of)` gives. "save" also loads it again."""
    posterior = latest_fits.get(f"{of['path']} {of['name']}") or fit(**of)()
    if method == "save":
        return lambda: (posterior.save("fit.nc"), pvar.load("fit.nc"))
    return lambda: getattr(posterior, method)(**arguments)


def python(words: list[str]) -> Work:
    """A fresh process in an empty folder, from start to exit."""

    def work() -> None:
        with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as said:
            child = subprocess.Popen([sys.executable, *words], cwd=folder, stdout=said, stderr=said)
            if KNOWS_WAITS:
                # Until it is reaped, its figures can be read.
                os.waitid(os.P_PID, child.pid, os.WEXITED | os.WNOWAIT)
                waits_of_children.append(waited(OWN.with_name(str(child.pid))))
            if child.wait():
                said.seek(0)
                raise RuntimeError(said.read().decode(errors="replace").strip()[-300:])

    return work


KINDS: dict[str, Callable[..., Work]] = {each.__name__: each for each in (read, fit, use, python)}


def measure(work: Work, plant: float) -> dict[str, Any]:
    """`plant` is a share of the work's time to waste after it, as a slower pvar would."""
    began, start = perf_counter(), clock()
    result = work()
    end = start + (1 + plant) * (clock() - start)
    while clock() < end:
        pass
    return {
        "seconds": clock() - start,
        "wall_seconds": perf_counter() - began,
        "peak_mb": peak_megabytes(),
        "stages": dict(getattr(result, "timings", {})),
    }


def serve() -> None:
    warnings.simplefilter("ignore")
    replies, sys.stdout = sys.stdout, sys.stderr
    for line in sys.stdin:
        kind, arguments, plant = json.loads(line)
        try:
            reply = measure(KINDS[kind](**arguments), plant)
        except Exception as error:
            reply = {"error": f"{type(error).__name__}: {error}"}
        print(json.dumps(reply), file=replies, flush=True)


if __name__ == "__main__":
    serve()
