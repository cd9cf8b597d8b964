"""Run the tasks that have no stored result yet, each once among all jobs of an output folder."""

import time
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from pathlib import Path
from typing import Any

from pvar.common import atomic
from pvar.common.errors import InputError
from pvar.harness.parallel.pools import Pool
from pvar.harness.records.tasks import Call, Task
from pvar.harness.storage import codec, files
from pvar.harness.text import console

POLL_SECONDS = 0.2


class WorkerDied(RuntimeError):
    """The process that ran a task or a job was killed."""


class TaskStore:
    """One file per finished task, in <out>/tasks. `variant` keeps apart runs of the same task."""

    def __init__(self, folder: Path, variant: str = "") -> None:
        self.folder = folder
        self.variant = variant
        self.readable: set[str] = set()

    def path(self, task: Task) -> Path:
        name = f"{task.function.__name__.strip('_')}-{task.digest()}{self.variant}.npz"
        return self.folder / "tasks" / name

    def has(self, task: Task) -> bool:
        path = self.path(task)
        if task.digest() not in self.readable and path.exists():
            try:
                codec.loads(path)
                self.readable.add(task.digest())
            except files.DamagedFile:
                console.status(f"{console.short(path)} is damaged, so its task runs again.")
                path.unlink(missing_ok=True)
        return task.digest() in self.readable

    def put(self, task: Task, content: bytes) -> None:
        atomic.write(self.path(task), content)
        self.readable.add(task.digest())

    def get(self, task: Task) -> dict[str, Any]:
        """The task's `value` and `notices`."""
        return codec.loads(self.path(task))


def with_needs(tasks: Sequence[Task]) -> list[Task]:
    """The distinct tasks, each after those that it needs."""
    ordered: dict[str, Task] = {}
    for task in tasks:
        for step in (*with_needs(list(task.needs.values())), task):
            ordered.setdefault(step.digest(), step)
    return list(ordered.values())


class Schedule:
    """Feeds tasks to a pool and stores their results.

    A task is locked while it runs. One that another job holds is passed over, and its result is
    picked up when it appears. If that job dies instead, the lock falls free and it runs here.
    """

    def __init__(self, tasks: Sequence[Task], store: TaskStore, pool: Pool, threads: int) -> None:
        self.store = store
        self.pool = pool
        self.threads = threads
        self.waiting = deque(tasks)
        self.running: dict[Future[bytes], tuple[Task, Any]] = {}
        self.errors: dict[str, BaseException] = {}
        # A dead worker takes down all tasks under way. They get a second try, one at a time.
        self.suspects: set[str] = set()

    def run(self, show_left: Callable[[int], None]) -> None:
        """Finish all tasks that can be finished, then raise the first error, if any."""
        try:
            while self.waiting or self.running:
                show_left(len(self.waiting) + len(self.running))
                self._start_ready()
                if self.running:
                    for future in wait(self.running, POLL_SECONDS, FIRST_COMPLETED).done:
                        self._finish(future)
                elif self.waiting:
                    time.sleep(POLL_SECONDS)
        except BaseException:
            self.pool.close()
            raise
        finally:
            for _, lock in self.running.values():
                lock.release()
        if self.errors:
            raise next(iter(self.errors.values()))

    def _start_ready(self) -> None:
        capacity = self.pool.capacity()
        passed: list[Task] = []
        while self.waiting and len(self.running) < capacity:
            if any(task.digest() in self.suspects for task, _ in self.running.values()):
                break
            task = self.waiting.popleft()
            if not self._settle(task):
                passed.append(task)
        self.waiting.extendleft(reversed(passed))

    def _settle(self, task: Task) -> bool:
        """Start the task, or find that it needs no start. False if it must wait."""
        for need in task.needs.values():
            if need.digest() in self.errors:
                self.errors[task.digest()] = self.errors[need.digest()]
                return True
            if not self.store.has(need):
                return False
        if task.digest() in self.suspects and self.running:
            return False
        lock = files.try_lock(self.store.folder, task.digest())
        if lock is None:
            return False
        if self.store.has(task):
            lock.release()
            return True
        try:
            self.running[self.pool.submit(self._call(task))] = task, lock
        except BaseException:
            lock.release()
            raise
        return True

    def _call(self, task: Task) -> Call:
        inputs = {name: self.store.path(need).read_bytes() for name, need in task.needs.items()}
        arguments = {name: value for name, value in task.arguments.items() if name not in inputs}
        return Call(task.function, arguments, inputs, self.threads)

    def _finish(self, future: "Future[bytes]") -> None:
        task, lock = self.running.pop(future)
        try:
            error = (
                WorkerDied("A task was cancelled.") if future.cancelled() else future.exception()
            )
            if error is None:
                self.store.put(task, future.result())
            elif isinstance(error, InputError):
                raise error
            elif not isinstance(error, BrokenExecutor):
                self.errors[task.digest()] = error
            elif task.digest() in self.suspects:
                self.errors[task.digest()] = WorkerDied(
                    f"A worker died twice in {task.function.__name__}, most likely for lack of "
                    "memory. Use fewer workers or draws, or a smaller panel."
                )
            else:
                console.status(f"A worker died. Trying {task.function.__name__} again.")
                self.suspects.add(task.digest())
                self.waiting.appendleft(task)
        finally:
            lock.release()
