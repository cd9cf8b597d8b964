"""Run a sweep through Hydra's launcher, so that no job's failure stops another."""

import functools
import os
import socket
import sys
import traceback
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from omegaconf import DictConfig, OmegaConf

from pvar.common.errors import InputError
from pvar.harness.config.compose import Composer, plain_errors, quote, to_plain
from pvar.harness.config.settings import build_study, check_names
from pvar.harness.records.targets import locate
from pvar.harness.run.launch import Outcome, launch
from pvar.harness.text import console
from pvar.harness.text.failures import debugging, explain

if TYPE_CHECKING:
    from pvar.harness.run.runner import Sweep

DIED = (
    "Its process died, most likely for lack of memory or time. Run fewer jobs at once, or give "
    "each more memory or time."
)


@dataclass(frozen=True)
class Launcher:
    """The process that launched a job, and where it finds modules, the user's own among them."""

    host: str
    pid: int
    import_path: list[str]

    @classmethod
    def here(cls) -> "Launcher":
        return cls(socket.gethostname(), os.getpid(), list(sys.path))

    def join(self) -> None:
        """In a job's process: find the launcher's modules, and end when it does."""
        from pvar.harness.parallel.pools import end_with_parent

        if (self.host, self.pid) == (socket.gethostname(), os.getppid()):
            end_with_parent(self.pid)
        sys.path += [folder for folder in self.import_path if folder not in sys.path]


def with_params(composer: Composer, words: list[str]) -> list[str]:
    """The overrides of a sweep: those in hydra.sweeper.params, unless the words replace them."""
    master = composer.compose(composer.overrides(words), sweep=True)
    typed = {word.lstrip("+~").partition("=")[0] for word in words}
    params = (master.hydra.sweeper.params or {}).items()
    in_config = [f"{key}={value}" for key, value in params if key.lstrip("+") not in typed]
    return composer.overrides([*in_config, *words])


def run_sweep(composer: Composer, words: list[str], command: tuple[str, ...] = ()) -> int:
    """Run every job, write each output folder's report, and return the number that failed."""
    master = composer.compose(composer.overrides(words), sweep=True)
    overrides = with_params(composer, words)
    with plain_errors():
        jobs, keys = composer.jobs(overrides), composer.swept_keys(overrides)
    # Hydra passes its own settings on to each job by itself.
    own = [word for word in jobs[0] if word.lstrip("+~").startswith("hydra")]
    jobs = [[word for word in job if not word.lstrip("+~").startswith("hydra")] for job in jobs]
    first = to_plain(sample := composer.job([*jobs[0], *own]))
    check_names(first)

    from pvar.harness.run.folder import write_report
    from pvar.harness.run.runner import Sweep

    if not master.hydra.sweep.dir:
        scratch = quote(str(_folder(first) / ".launcher"))
        master = composer.compose([*overrides, f"hydra.sweep.dir={scratch}"], sweep=True)
    # So that ${now:...} is the same moment in every job.
    OmegaConf.copy_cache(sample, master)
    names = [" ".join(_swept(job, keys)) or "the job" for job in jobs]
    sweep = Sweep(keys, jobs_at_once(master.hydra.launcher, len(jobs)), command)
    outcomes = [
        outcome
        or _record(to_plain(composer.job([*jobs[number], *own], number)), sweep, InputError(DIED))
        for number, outcome in enumerate(_launch(composer, master, jobs, sweep))
    ]
    for out in dict.fromkeys(Path(outcome.out) for outcome in outcomes if outcome.out):
        if any((out / "jobs").glob("*/job.json")):
            write_report(out)
    failures: dict[str, list[str]] = {}
    for name, outcome in zip(names, outcomes, strict=True):
        if outcome.error:
            failures.setdefault(outcome.error, []).append(name)
    for error, failed in failures.items():
        which = "every job" if len(failed) == len(jobs) else "; ".join(failed)
        console.status(f"Error in {which}: {error}")
    count = sum(map(len, failures.values()))
    console.say(f"{len(jobs) - count} of {len(jobs)} jobs finished.")
    return count


def _swept(job: Sequence[str], keys: Sequence[str]) -> list[str]:
    return [word.lstrip("+") for word in job if word.lstrip("+").partition("=")[0] in keys]


def _folder(config: dict[str, Any]) -> Path:
    out = config.get("out") or f"runs/{locate(config['_target_']).name}"
    return Path(str(out)).expanduser().absolute()


def _launch(
    composer: Composer, master: DictConfig, jobs: list[list[str]], sweep: "Sweep"
) -> list[Outcome | None]:
    from hydra.core.plugins import Plugins

    context = hydra_context(composer, master)
    task = functools.partial(run_job, sweep=sweep, origin=Launcher.here())
    make = functools.partial(Plugins.instance().instantiate_launcher, context, config=master)
    return launch(make, task, jobs)


def hydra_context(composer: Composer, master: DictConfig) -> Any:
    from hydra._internal.callbacks import Callbacks
    from hydra.types import HydraContext

    return HydraContext(composer.hydra.config_loader, Callbacks(master))


def jobs_at_once(launcher: DictConfig, jobs: int) -> int:
    """How many jobs share this machine's cores."""
    from joblib import effective_n_jobs

    if "n_jobs" in launcher:
        return min(jobs, effective_n_jobs(launcher.n_jobs))
    return jobs if launcher._target_.endswith("LocalLauncher") else 1


def run_job(config: DictConfig, sweep: "Sweep", origin: Launcher) -> Outcome:
    """Hydra's task function. It returns errors, since Hydra would stop at a raised one."""
    from pvar.harness.run.runner import run_study

    origin.join()
    plain = None
    try:
        plain = to_plain(config)
        study = build_study(plain)
    except Exception as error:
        return Outcome(None, explain(error)) if plain is None else _record(plain, sweep, error)
    try:
        run_study(study, sweep, sweep.command)
    except Exception as error:
        if debugging():
            traceback.print_exc()
        return Outcome(str(study.folder), explain(error))
    return Outcome(str(study.folder))


def _record(config: dict[str, Any], sweep: "Sweep", error: Exception) -> Outcome:
    """Record the failure of a job that could not do so itself."""
    from pvar.harness.run.runner import record_lost_job

    try:
        record_lost_job(config, _folder(config), sweep, error)
    except (OSError, InputError):
        return Outcome(None, explain(error))
    return Outcome(str(_folder(config)), explain(error))
