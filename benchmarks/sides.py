"""The two sides of a comparison: the working tree and a commit, each in a process of its own."""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pvar.dgp.simulate.world import World

ROOT = Path(__file__).resolve().parents[1]
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")

# A kind of work in worker.py, and its arguments.
Request = tuple[str, dict[str, Any]]


class Unmeasured(Exception):
    """A commit that is not there, or work that one side cannot do."""


def git(*words: str) -> bytes:
    try:
        return subprocess.run(["git", *words], cwd=ROOT, capture_output=True, check=True).stdout
    except subprocess.CalledProcessError as error:
        raise Unmeasured(error.stderr.decode(errors="replace").strip()) from None
    except OSError as error:
        raise Unmeasured(f"git does not run: {error}") from None


def commit_of(name: str) -> str:
    try:
        return git("rev-parse", "--verify", f"{name}^{{commit}}").decode().strip()
    except Unmeasured as error:
        raise Unmeasured(f"There is no commit {name} here ({error}).") from None


def default_base() -> str:
    """Where this branch left main. On main, the commit before the latest change."""
    for main in ("main", "origin/main"):
        try:
            fork = git("merge-base", "HEAD", main).decode().strip()
        except Unmeasured:
            continue
        if fork != commit_of("HEAD"):
            return fork
    return commit_of("HEAD" if git("status", "--porcelain", "--untracked-files=no") else "HEAD^")


def source_of(commit: str) -> Path:
    """A copy of a commit's files. It is kept, because its compiled kernels go by its path."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "pvar-benchmarks"
    if not (folder := cache / commit).exists():
        cache.mkdir(parents=True, exist_ok=True)
        packed = git("archive", commit, "--", ".", ":!tests", ":!docs")
        with tempfile.TemporaryDirectory(dir=cache) as scratch:
            with tarfile.open(fileobj=io.BytesIO(packed)) as archive:
                archive.extractall(Path(scratch, "source"), filter="data")
            if not Path(scratch, "source", "pvar", "__init__.py").is_file():
                raise Unmeasured(f"Commit {commit[:7]} has no package pvar.")
            Path(scratch, "source").rename(folder)
    return folder


def write_world(folder: Path, series: int, **settings: Any) -> str:
    """The path of a simulated panel, which both sides read."""
    path = folder / f"world_{series}.csv"
    if not path.exists():
        World(series=series, **settings).load().table().to_csv(path, float_format="%.6g")
    return str(path)


@dataclass(frozen=True)
class Side:
    """A running worker.py."""

    process: subprocess.Popen[str]

    def pin(self, turn: int) -> None:
        """Keep to one core, which `turn` chooses. A virtual machine's cores differ in speed."""
        if hasattr(os, "sched_setaffinity") and self.process.poll() is None:
            cores = sorted(os.sched_getaffinity(0))
            os.sched_setaffinity(self.process.pid, {cores[turn % len(cores)]})

    def time(self, request: Request, plant: float = 0.0) -> dict[str, Any]:
        """The figures of `worker.measure` for one run of some work."""
        assert self.process.stdin and self.process.stdout
        if self.process.poll() is None:
            print(json.dumps([*request, plant]), file=self.process.stdin, flush=True)
        reply = json.loads(self.process.stdout.readline() or '{"error": "Its process ended."}')
        if "error" in reply:
            raise Unmeasured(reply["error"])
        return reply


@contextmanager
def started(source: Path, **environment: str) -> Iterator[Side]:
    """A side that imports the pvar in `source`, and works in an empty folder."""
    inherited = {key: value for key, value in os.environ.items() if key != "MLFLOW_TRACKING_URI"}
    inherited.pop("PYTHONDONTWRITEBYTECODE", None)
    own = {"PYTHONPATH": str(source), "PYTHONHASHSEED": "0", "MLFLOW_DISABLE_TELEMETRY": "true"}
    with (
        tempfile.TemporaryDirectory() as folder,
        subprocess.Popen(
            [sys.executable, "-P", Path(__file__).with_name("worker.py")],
            cwd=folder,
            env=inherited | own | environment,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            text=True,
        ) as process,
    ):
        try:
            yield Side(process)
        finally:
            process.kill()
