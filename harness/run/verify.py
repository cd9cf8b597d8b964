"""`pvar verify`: run a sample of a folder's work again, and compare. The folder is only read."""

import os
import random
import tempfile
from collections.abc import Sequence
from contextlib import chdir, closing
from pathlib import Path
from typing import Any

from pvar.common.errors import InputError, counted, listing
from pvar.estimators.numerics.threads import single_threaded_blas
from pvar.harness.config.settings import build_study
from pvar.harness.jobs.job import Inputs, Job
from pvar.harness.jobs.naming import new_result
from pvar.harness.jobs.preflight import read_inputs
from pvar.harness.jobs.study import Study
from pvar.harness.parallel.pools import available_cores
from pvar.harness.parallel.schedule import with_needs
from pvar.harness.parallel.session import Session
from pvar.harness.records import provenance
from pvar.harness.records.results import Result, survey
from pvar.harness.records.tasks import Task
from pvar.harness.storage import codec, files
from pvar.harness.storage.compare import differences
from pvar.harness.text import console
from pvar.harness.text.failures import debugging, explain
from pvar.harness.text.notices import collecting


def verify(out: Path, sample: int, workers: int | None = None) -> bool:
    """Say of each finished job whether it gives its numbers again, and return whether all do."""
    jobs = survey(out)
    if not (jobs.finished or jobs.problems):
        raise InputError(
            f"{console.short(out)} holds no results. Name the folder that a run had as its out.",
            code="no_results",
        )
    for problem in jobs.problems:
        console.say(f"Not verified: {problem}")
    agreed = 0
    for stored in jobs.finished:
        try:
            agreed += _verify_job(stored, sample, workers or available_cores())
        except Exception as error:
            if debugging():
                raise
            console.say(f"Not verified: {stored.name}\n  {explain(error)}")
    total = len(jobs.finished) + len(jobs.problems)
    console.say(f"{agreed} of {counted(total, 'job')} verified.")
    return agreed == total


def _verify_job(stored: Result, sample: int, workers: int) -> bool:
    if not stored.versions:
        raise InputError(
            "An earlier release stored it, with no list of its tasks. Its command computes it anew."
        )
    with (
        chdir(_working_folder(stored)),
        tempfile.TemporaryDirectory(prefix="pvar-verify-") as scratch,
        closing(Session(Path(scratch), workers)) as session,
    ):
        study = build_study(provenance.runnable(stored.settings) | {"out": str(stored.out)})
        inputs = read_inputs(study)
        today = new_result(study, inputs, Session(stored.out, workers), ())
        _require_same_inputs(stored, today)
        job = _Replay(study, inputs, today, session, stored, sample)
        with collecting(job.notice), single_threaded_blas(plugins=True):
            study.run(job)
        found = job.differences()
        today.modules = provenance.own_modules(today.settings)
    work = "the whole job"
    if stored.tasks:
        work = f"{len(job.rerun)} of {counted(len(set().union(*stored.tasks)), 'task')}"
    lines = [f"{'Differs' if found else 'Agrees'}: {stored.name} ({work} run again)", *found[:5]]
    lines += [f"and {len(found) - 5} more differences"] * (len(found) > 5)
    if changes := _changes(stored, today):
        lines.append(f"Since it ran, these have changed: {listing(changes, 8)}.")
    console.say("\n  ".join(lines))
    return not found


class _Replay(Job):
    """A job that computes a sample of its tasks, and takes the others from a stored job.

    Tasks are matched by their place, as their names change with the code and with the paths.
    """

    def __init__(
        self,
        study: Study,
        inputs: Inputs,
        result: Result,
        session: Session,
        stored: Result,
        sample: int,
    ) -> None:
        children = (Result.read(stored.folder.with_name(name)) for name in stored.children)
        # Each child is a job of the folder, and so is verified in its own turn.
        super().__init__(study, inputs, result, session, lambda _: next(children))
        self.stored, self.sample = stored, sample
        self.rerun: set[str] = set()
        self._found: list[str] = []

    def map(self, tasks: Sequence[Task], label: str = "tasks", *, alone: bool = False) -> list[Any]:
        store, steps = self._store(alone), with_needs(tasks)
        names = [*self.stored.tasks[len(self.result.tasks) :], []][0]
        if len(names) != len(steps):
            raise InputError(f"It had {len(names)} {label}, and today's code makes {len(steps)}.")
        chosen = random.Random(self.stored.key).sample(tasks, min(self.sample, len(tasks)))
        again = {step.digest() for step in with_needs(chosen)}
        pairs = []
        for step, name in zip(steps, names, strict=True):
            original = self.stored.out / "tasks" / name
            if store.has(step):
                continue
            if step.digest() not in again and original.is_file():
                store.put(step, original.read_bytes())
            else:
                self.rerun.add(name)
                pairs += [(step, original)] * original.is_file()
        values = super().map(tasks, label, alone=alone)
        for step, original in pairs:
            try:
                before = codec.loads(original)["value"]
            except files.DamagedFile:
                self._found.append(f"tasks/{original.name} is damaged")
                continue
            found = differences(before, store.get(step)["value"])
            self._found += [f"tasks/{original.name}: {text}" for text in found]
        return values

    def differences(self) -> list[str]:
        """Those of the tasks, then those of what the job made of them."""
        values = codec.loads(codec.dumps(self.values))
        found = [*self._found, *differences(self.stored.values, values)]
        if not self.study.timed:
            # Report settings may have added metrics since.
            before = {k: v for k, v in self.stored.metrics.items() if k in self.result.metrics}
            found += differences(before, self.result.metrics, "metrics")
        return found


def _working_folder(stored: Result) -> Path:
    """Where the job ran, if its inputs still lie around the folder as they did. Else here."""
    there = Path(os.path.normpath(stored.out.resolve() / stored.working_folder))
    in_place = all((stored.out / name).is_file() for name in stored.inputs)
    return there if stored.inputs and in_place and there.is_dir() else Path.cwd()


def _require_same_inputs(stored: Result, today: Result) -> None:
    hashes = set(today.inputs.values())
    other = [os.path.basename(name) for name, old in stored.inputs.items() if old not in hashes]
    if other or stored.data_hash != today.data_hash:
        raise InputError(
            f"Its inputs are missing or not the same: {listing(other or ['the data'])}. Put the "
            "original files where its config.yaml names them."
        )


def _changes(stored: Result, today: Result) -> list[str]:
    """What may explain a difference."""
    changes = [f"pvar's code ({stored.code} to {today.code})"] * (stored.code != today.code)
    changes += [
        f"your module {name}"
        for name, old in stored.modules.items()
        if today.modules.get(name, old) != old
    ]
    return changes + [
        f"{name} ({old} to {today.versions[name]})"
        for name, old in stored.versions.items()
        if today.versions.get(name, old) != old
    ]
