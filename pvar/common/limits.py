"""Refusing a job that is too large, before it starts."""

import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

from pvar.common.errors import InputError

MOST_SERIES = 20_000
MOST_STEPS = 10_000
CONTROL_GROUPS = Path("/sys/fs/cgroup")
OWN_GROUPS = Path("/proc/self/cgroup")


def require_series(count: int) -> None:
    """Refuse a panel past the limit on series."""
    if count > MOST_SERIES:
        raise InputError(
            f"The panel has {count:,} series, and the limit is {MOST_SERIES:,}. Select fewer "
            "countries or variables."
        )


def machine_memory() -> float:
    """Bytes that this process may use, within the limits of a container, SLURM and `ulimit`."""
    limits = [*_group_limits(), *_slurm_limits(), *_ulimit_room()]
    return min([psutil.virtual_memory().total, *limits])


def _group_limits() -> Iterator[int]:
    """The limits of this process's Linux control group and of those above it, in either version."""
    lines = OWN_GROUPS.read_text().splitlines() if OWN_GROUPS.exists() else []
    places = {"": ("", "memory.max"), "memory": ("memory", "memory.limit_in_bytes")}
    for _, controller, own in (line.split(":", 2) for line in lines):
        if controller in places:
            (root, name), group = places[controller], Path(own.lstrip("/"))
            for level in (group, *group.parents):
                with suppress(OSError, ValueError):
                    yield int((CONTROL_GROUPS / root / level / name).read_text())


def _slurm_limits() -> Iterator[int]:
    cores = os.environ.get("SLURM_CPUS_ON_NODE", "")
    for name, count in (("SLURM_MEM_PER_NODE", "1"), ("SLURM_MEM_PER_CPU", cores)):
        with suppress(KeyError, ValueError):
            # Zero asks for all of the node's memory.
            if megabytes := int(os.environ[name]) * int(count):
                yield megabytes * 2**20


def _ulimit_room() -> Iterator[int]:
    """What `ulimit -v` and `-d` leave. They count libraries too, and only Linux enforces them."""
    if sys.platform == "linux":
        import resource

        used = psutil.Process().memory_info()
        for kind, taken in ((resource.RLIMIT_AS, used.vms), (resource.RLIMIT_DATA, used.data)):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                yield max(0, limit - taken)


def require_memory(job: str, needed: float, remedy: str) -> None:
    """Refuse a job whose estimate, in bytes, is more than the process may use."""
    have = machine_memory()
    if needed > have:
        raise InputError(
            f"{job} needs about {needed / 1e9:,.1f} GB of memory, and this machine has "
            f"{have / 1e9:,.1f} GB for it. {remedy}"
        )


def require_forecast_room(
    series: int, steps: int, paths: int, draws: int, workers: int, cells: int = 0, sets: int = 1
) -> None:
    """Refuse `sets` of paths that would not fit, from `draws` parameter draws and fixed `cells`."""
    draws = min(draws, paths)
    each_thread = 5 * steps * series * (paths / draws) + 3 * cells * (cells + steps * series)
    needed = 8.0 * ((2 + sets) * paths * steps * series + min(draws, workers) * each_thread)
    fixed = f", with {cells:,} fixed values," if cells else ""
    job = f"A forecast of {paths:,} paths and {steps:,} periods{fixed}"
    fewer = "paths or conditions" if cells else "paths"
    require_memory(job, needed, f"Use fewer {fewer}, or a shorter horizon.")


def require_response_room(series: int, shocks: int, horizon: int, draws: int) -> None:
    job = f"Holding {draws:,} draws of the responses to {shocks:,} shocks over {horizon:,} periods"
    require_memory(job, 24.0 * draws * shocks * (horizon + 1) * series, "Ask for fewer of them.")


def require_spillover_room(series: int, lags: int, horizons: int, workers: int) -> None:
    matrices = workers * (4 + 3 * lags + 3 * horizons)
    job = f"Decomposing the variance of {series:,} series at {horizons} horizons"
    require_memory(job, 8.0 * series**2 * matrices, "Use fewer series, horizons or workers.")
