"""Launch a sweep's jobs so that one that is killed gets a second try, and costs no other job."""

import functools
import json
import tempfile
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from omegaconf import DictConfig

from pvar.harness.config.compose import plain_errors
from pvar.harness.text import console


class Outcome(NamedTuple):
    """How a job ended: `error` is empty if it finished."""

    out: str | None
    error: str = ""


RunJob = Callable[[DictConfig], Outcome]


def launch(
    make_launcher: Callable[[RunJob], Any], run_job: RunJob, jobs: list[list[str]]
) -> list[Outcome | None]:
    """The outcome of each job, or None for one whose process died twice."""
    with tempfile.TemporaryDirectory() as folder, plain_errors():
        launcher = make_launcher(functools.partial(_with_receipt, run_job, Path(folder)))
        if type(launcher).__module__.startswith("hydra_plugins.hydra_submitit_launcher"):
            return _on_submitit(launcher, jobs)
        return _on_a_pool(launcher, jobs, Path(folder))


def _on_submitit(launcher: Any, jobs: list[list[str]]) -> list[Outcome | None]:
    """Each job has a process of its own, so only those that died are submitted again."""
    handles, outcomes = _submit(launcher, jobs, 0), list[Outcome | None]()
    for number, handle in enumerate(handles):
        outcomes.append(_wait(handle))
        if outcomes[-1] is None:
            console.status(f"The process of job {number} died. Submitting that job once more.")
            (handles[number],) = _submit(launcher, [jobs[number]], number)
    return [outcome or _wait(handle) for outcome, handle in zip(outcomes, handles, strict=True)]


def _submit(launcher: Any, jobs: list[list[str]], first: int) -> list[Any]:
    """submitit's handles. Hydra would keep them, wait, and give up on all at the first dead job."""
    from unittest import mock

    from submitit import AutoExecutor

    handles, map_array = list[Any](), AutoExecutor.map_array

    def keep(*arguments: Any) -> list[Any]:
        handles.extend(map_array(*arguments))
        return []

    with mock.patch.object(AutoExecutor, "map_array", keep):
        launcher.launch(jobs, first)
    return handles


def _wait(handle: Any) -> Outcome | None:
    from submitit.core.utils import FailedJobError, UncompletedJobError

    try:
        return handle.results()[0].return_value
    except FailedJobError:
        return Outcome(None, f"It could not start, or ran out of time. See {handle.paths.stderr}.")
    except UncompletedJobError:
        return None


def _on_a_pool(launcher: Any, jobs: list[list[str]], receipts: Path) -> list[Outcome | None]:
    """A dead process takes down all jobs under way. These run again alone, the rest together."""
    outcomes: dict[int, Outcome | None] = {}

    def attempt(numbers: Sequence[int]) -> None:
        try:
            ended = launcher.launch([jobs[number] for number in numbers], numbers[0])
            outcomes.update(zip(numbers, [job.return_value for job in ended], strict=True))
        except BrokenExecutor:
            for number in numbers:
                with suppress(OSError, ValueError):
                    outcomes[number] = Outcome(*json.loads((receipts / str(number)).read_bytes()))

    while left := [number for number in range(len(jobs)) if number not in outcomes]:
        # A launcher numbers its jobs consecutively.
        attempt(batch := [number for place, number in enumerate(left) if number == left[0] + place])
        lost = [number for number in batch if number not in outcomes]
        for number in [n for n in lost if (receipts / str(n)).exists()] or lost[:1]:
            console.status(f"A process died while job {number} ran. Trying that job again, alone.")
            attempt([number])
            outcomes.setdefault(number, None)
    return [outcomes[number] for number in range(len(jobs))]


def _with_receipt(run_job: RunJob, receipts: Path, config: DictConfig) -> Outcome:
    """Leave a file that is empty while the job runs, and then holds its outcome."""
    from hydra.core.hydra_config import HydraConfig

    receipt = receipts / str(HydraConfig.get().job.num)
    # On another machine the folder does not exist, and is not needed.
    with suppress(OSError):
        receipt.touch()
    outcome = run_job(config)
    with suppress(OSError):
        receipt.write_text(json.dumps(outcome))
    return outcome
