"""What a study can do while it runs."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pvar.common import atomic
from pvar.common.forked import Forked
from pvar.harness.parallel.pools import Pool, ProcessPool
from pvar.harness.parallel.schedule import Schedule, TaskStore, with_needs
from pvar.harness.records.identity import code_version, fingerprint
from pvar.harness.records.plan import Plan
from pvar.harness.records.results import Result
from pvar.harness.records.tasks import Task
from pvar.harness.storage import codec, files
from pvar.harness.storage.files import file_hash
from pvar.harness.text import console

if TYPE_CHECKING:
    from pvar.dgp.panel import Panel
    from pvar.estimators.result import Posterior
    from pvar.harness.parallel.session import Session


@dataclass(frozen=True)
class Inputs:
    """What a job reads before it starts: its panel, and the saved fit if it was given one."""

    panel: Panel | None = None
    saved: Posterior | None = None
    saved_path: Path | None = None
    notices: tuple[str, ...] = ()


class Job:
    """One run of a study: its inputs, its cores and the record of what it found."""

    def __init__(
        self,
        study: Plan,
        inputs: Inputs,
        result: Result,
        session: Session,
        run_child: Callable[[Any], Result],
    ) -> None:
        self.study = study
        self.result = result
        self.workers = session.workers
        self.values: dict[str, Any] = {}
        self._inputs = inputs
        self._panel = inputs.panel
        self._session = session
        self._run_child = run_child
        for text in inputs.notices:
            self.notice(text)

    @property
    def panel(self) -> Panel:
        if self._panel is None:
            self._panel = self.study.data.load(self.study.seed)
        return self._panel

    def save(self, **values: Any) -> None:
        """Keep arrays, tables and plain values for the report, as `result[name]`."""
        self.values |= values

    def metrics(self, values: Mapping[str, float]) -> None:
        self.result.metrics |= {name: float(value) for name, value in values.items()}

    def say(self, line: str) -> None:
        """Add a line to the summary that is printed when the job ends."""
        self.result.summary.append(line)

    def notice(self, text: str) -> None:
        """Add a warning to the summary and to the report."""
        if text not in self.result.notices:
            self.result.notices.append(text)

    def progress(self, label: str) -> AbstractContextManager[console.Advance]:
        if self._session.shares_terminal:
            return console.progress(f"{self.result.name}: {label}", live=False)
        return console.progress(label)

    def run(self, study: Plan) -> Result:
        """Run another study as a job of its own, in the same folder and report."""
        child = self._run_child(study)
        self.result.children.append(child.folder.name)
        return child

    def map(self, tasks: Sequence[Task], label: str = "tasks", *, alone: bool = False) -> list[Any]:
        """The results of the tasks, in order. Stored results are reused.

        With `alone`, each task runs by itself in a fresh local process that has all the workers.
        """
        store = self._store(alone)
        steps = with_needs(tasks)
        self.result.tasks.append([store.path(task).name for task in steps])
        missing = [task for task in steps if not store.has(task)]
        if missing:
            pool, threads = self._pool(len(missing), alone)
            with self.progress(label) as advance:
                Schedule(missing, store, pool, threads).run(
                    lambda left: advance(len(steps) - left, len(steps))
                )
            if alone:
                pool.close()
        wanted, values = {task.digest() for task in tasks}, {}
        for step in steps:
            stored = store.get(step)
            for text in stored["notices"]:
                self.notice(text)
            if step.digest() in wanted:
                values[step.digest()] = stored["value"]
        return [values[task.digest()] for task in tasks]

    def fit(self, panel: Panel | None = None, model: Any = None) -> Posterior:
        """The saved fit if the job was given one, else a fit that is kept in <out>/fits."""
        with self.fitted(panel, model) as posterior:
            return posterior

    @contextmanager
    def fitted(self, panel: Panel | None = None, model: Any = None) -> Iterator[Posterior]:
        """As `fit`, for a block during which another core may still be writing the file."""
        source: AbstractContextManager[Posterior]
        if panel is None and model is None and self._inputs.saved is not None:
            source = nullcontext(self._inputs.saved)
        else:
            source = self._fit(panel or self.panel, model or self.study.estimator)
        with source as posterior:
            for text in posterior.notices:
                self.notice(text)
            yield posterior

    def _store(self, alone: bool) -> TaskStore:
        return TaskStore(self._session.out, f"-alone{self.workers}" if alone else "")

    @contextmanager
    def _fit(self, panel: Panel, model: Any) -> Iterator[Posterior]:
        from pvar.estimators.result import load

        key = fingerprint([code_version(), model, panel, self.study.seed])
        name = f"fits/{key}.nc"
        path = self._session.out / name
        # The callbacks run last to first: the file is whole before its lock falls free.
        with ExitStack() as saving:
            saving.enter_context(files.lock(self._session.out, key))
            if (receipt := _receipt(path)) is not None and not self.study.timed:
                posterior, seconds = load(path), receipt["seconds"]
                self.result.checksums[name] = receipt["checksum"]
                saving.close()
            else:
                self._session.warm_up(model, load=True)
                posterior, seconds = self._timed_fit(panel, model)
                aside = self.workers > 1
                save = Forked(partial(_save, posterior, path, seconds), copy=aside).start()
                saving.callback(lambda: self.result.checksums.update({name: save.result()}))
                if not save.pid:
                    saving.close()
            self.metrics({"fit_seconds": seconds})
            self.result.outputs["posterior"] = name
            yield posterior

    def _timed_fit(self, panel: Panel, model: Any) -> tuple[Posterior, float]:
        with self.progress("equations") as advance:
            start = time.perf_counter()
            seed = self.study.seed
            posterior = model.fit(panel, seed=seed, workers=self.workers, progress=advance)
            return posterior, time.perf_counter() - start

    def _pool(self, count: int, alone: bool) -> tuple[Pool, int]:
        """Where to run that many tasks, and the threads for each."""
        if self.study.scheduler is not None and not alone:
            return self._session.dask(self.study.scheduler), 1
        self._session.warm_up(self.study.estimator)
        if alone:
            return ProcessPool(1, fresh=True), self.workers
        if count == 1 or self.workers == 1:
            return Pool(), self.workers
        return self._session.processes, max(1, self.workers // count)


def _save(posterior: Posterior, path: Path, seconds: float) -> str:
    """Store a fit with its receipt, and return its checksum."""
    path.parent.mkdir(exist_ok=True)
    posterior.save(path)
    checksum = file_hash(path)
    atomic.write(path.with_suffix(".npz"), codec.dumps({"seconds": seconds, "checksum": checksum}))
    return checksum


def _receipt(path: Path) -> dict[str, Any] | None:
    """The time and checksum of a stored fit, or None if it is missing or has been changed."""
    try:
        receipt = codec.loads(path.with_suffix(".npz"))
    except files.DamagedFile:
        return None
    return receipt if path.is_file() and file_hash(path) == receipt["checksum"] else None
