import importlib
import os
import signal
import subprocess
import sys
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

from pvar.cli import main
from pvar.harness.records.results import survey
from pvar.harness.records.tasks import seed_for
from pvar.harness.tracking import runs

OUTSIDE = Path(__file__).parent / "outside"


class Bench:
    """An empty working folder in which to run the toy study, and the traces of its tasks."""

    def __init__(self, folder):
        self.out = folder / "out"
        self.traces = folder / "traces"
        self.traces.mkdir()
        self.processes = []
        self.parts = importlib.import_module("toy_parts")

    def words(self, *settings):
        defaults = {"experiment": "toy", "out": "out", "track": "false", "workers": "1"}
        given = {word.partition("=")[0] for word in settings}
        rest = [f"{key}={value}" for key, value in defaults.items() if key not in given]
        return ["--config-dir", str(OUTSIDE), *rest, *settings]

    def run(self, *settings):
        return main(self.words(*settings))

    def start(self, *settings):
        return self.spawn("pvar", *self.words(*settings))

    def spawn(self, module, *words, **options):
        """Run a module in a process group of its own, as a shell would."""
        process = subprocess.Popen(
            [sys.executable, "-m", module, *words],
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
            # A test run in the background would hand down an ignored Ctrl-C.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            **options,
        )
        self.processes.append(process)
        return process

    def calls(self):
        return Counter(path.name.split(".")[0] for path in self.traces.glob("*.*"))

    def process_of(self, task):
        return int(next(self.traces.glob(f"{task}.*")).name.split(".")[1])

    def hold(self, number):
        """Make a task wait until the returned file is removed."""
        (gate := self.traces / f"hold{number}").touch()
        return gate

    def wait_for(self, condition):
        deadline = time.monotonic() + 240
        while not condition():
            assert time.monotonic() < deadline, "the awaited state never came"
            time.sleep(0.05)

    def finished(self):
        return survey(self.out).finished

    def expected(self, factor=1.0, count=4):
        draws = [np.random.default_rng(seed_for(0, n)).normal(size=3) for n in range(count)]
        return factor * np.array(draws)


@pytest.fixture
def bench(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(OUTSIDE)
    monkeypatch.setenv("TOY_TRACES", str(tmp_path / "traces"))
    monkeypatch.setattr(runs, "_unreachable", set())
    for name in ("MLFLOW_TRACKING_URI", "PVAR_DEBUG", "HYDRA_FULL_ERROR"):
        monkeypatch.delenv(name, raising=False)
    yield (made := Bench(tmp_path))
    for process in made.processes:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()
        process.stdout.close()
