"""Choose an estimator's settings with Hydra's Optuna sweeper, on data that are not scored.

The trials are jobs in <out>/tuning, each on the study's `for_tuning`. The best settings then run
as an ordinary job in <out>.
"""

import dataclasses
import functools
import logging
import math
import tempfile
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import pandas as pd
from omegaconf import DictConfig, OmegaConf

from pvar.common.errors import InputError, Notice, listing, unknown
from pvar.common.jsonable import attributes
from pvar.harness.config.compose import Composer, plain_errors, quote, to_plain
from pvar.harness.config.settings import build_study, convert
from pvar.harness.jobs.preflight import read_inputs
from pvar.harness.jobs.study import Study
from pvar.harness.records import describe
from pvar.harness.records.results import survey
from pvar.harness.report.page import Page
from pvar.harness.run.folder import write_report
from pvar.harness.run.runner import Sweep, run_study
from pvar.harness.run.sweep import Launcher, hydra_context, jobs_at_once, with_params
from pvar.harness.text import console
from pvar.harness.text.failures import explain

FOLDER = "tuning"
_TUNABLE = ("estimator", "prior")
_FIXED = ("data", "estimator", "out")


def tune(composer: Composer, words: list[str], command: tuple[str, ...]) -> None:
    overrides = with_params(composer, words)
    keys = composer.swept_keys(overrides)
    own = [word for word in overrides if _key(word).startswith("hydra")]
    fixed = [word for word in overrides if _key(word) not in keys and word not in own]
    plain = [word for word in own if not _key(word).startswith("hydra.sweeper.params")]
    # Any choice of a searched estimator or prior serves to build the study and check it.
    choices = composer.jobs([word for word in overrides if _key(word) in _TUNABLE])[0]
    config = to_plain(sample := composer.job([*fixed, *choices, *plain]))
    options = _options(config)
    study = build_study(config)
    metric = options.get("metric", study.objective)
    _check(study, keys, metric, sample.hydra.sweeper)
    # Refuse now what every trial would refuse.
    first = read_inputs(_trial(study, options)).panel

    with tempfile.TemporaryDirectory() as scratch:
        folder = f"hydra.sweep.dir={quote(sample.hydra.sweep.dir or scratch)}"
        master = composer.compose([*fixed, *choices, *plain, folder], sweep=True)
        OmegaConf.copy_cache(sample, master)
        sweep = Sweep(
            keys, jobs_at_once(master.hydra.launcher, master.hydra.sweeper.n_jobs), command
        )
        searched = [word for word in overrides if word not in own]
        best = _search(composer, master, searched, sweep, study.seed, metric)

    chosen = [f"{key}={_rounded(value)}" for key, value in best["best_params"].items()]
    _write_trials(study.folder / FOLDER, keys, metric)
    span = "" if first is None else f" on the data up to {first.frame.index[-1]}"
    text = (
        f"Tuning chose {' '.join(word.lstrip('+') for word in chosen)}{span}, where {metric} was "
        f"{best['best_value']:.4g}, the best of "
        f"its trials. They are in {FOLDER}/trials.csv."
    )
    final = composer.job([*fixed, *chosen, *plain])
    OmegaConf.copy_cache(sample, final)
    config = to_plain(final)
    _options(config)
    run_study(build_study(config), Sweep(keys, 1, command, (Notice("tuned", text),)), command)
    write_report(study.folder)


def _key(word: str) -> str:
    return word.lstrip("+~").partition("=")[0]


def _rounded(value: Any) -> Any:
    """A sampled number to four figures, which suit a label and a paper."""
    return float(f"{value:.4g}") if isinstance(value, float) and len(str(value)) > 12 else value


def _options(config: dict[str, Any]) -> dict[str, Any]:
    """Take the settings under `tuning` out of a config."""
    options = config.pop("tuning", None) or {}
    if not isinstance(options, dict):
        raise InputError("tuning holds settings of its own, as in tuning.metric=mae.")
    return options


def _check(study: Study, keys: tuple[str, ...], metric: str, sweeper: DictConfig) -> None:
    if not study.objective:
        raise InputError(
            f"experiment={study.name} has no data to spare for tuning. Tune with "
            "experiment=forecast, and use the settings that it finds.",
            code="not_tunable",
        )
    if not keys:
        raise InputError(
            "There is nothing to tune. Give a setting a range, as in 'estimator.lags=range(1,6)'."
        )
    if others := [key for key in keys if key.partition(".")[0] not in _TUNABLE]:
        raise InputError(
            f"Only the estimator and the prior can be tuned, since trials that differ in "
            f"{listing(others)} would not be scored alike. Give that one value."
        )
    for name in ("storage", "search_space", "custom_search_space"):
        if sweeper[name] is not None:
            raise InputError(
                f"pvar does not use hydra.sweeper.{name}. Give the ranges as settings or in "
                "hydra.sweeper.params. The output folder keeps the trials, and a rerun resumes."
            )
    for name in ("n_trials", "n_jobs"):
        if sweeper[name] < 1:
            raise InputError(f"hydra.sweeper.{name}={sweeper[name]}: use 1 or more.")
    wanted = "maximize" if any(fnmatchcase(metric, gain) for gain in study.gains) else "minimize"
    if getattr(sweeper.direction, "name", sweeper.direction) != wanted:
        raise InputError(f"To tune by {metric}, set hydra.sweeper.direction={wanted}.")


def _trial(study: Study, options: dict[str, Any]) -> Study:
    """The study as a trial runs it, with the changes that `tuning.<setting>` asks for."""
    changes = {key: value for key, value in options.items() if key != "metric"}
    known = [key for key in attributes(study) if key not in _FIXED]
    for key, value in changes.items():
        if key not in known:
            raise unknown("setting", f"tuning.{key}", [f"tuning.{k}" for k in ("metric", *known)])
        changes[key] = convert(type(study), key, value, "tuning.")
    inputs = read_inputs(study)
    trial = study.completed(inputs.panel).for_tuning(inputs.panel)
    return dataclasses.replace(trial, **changes, out=str(study.folder / FOLDER))


def _search(
    composer: Composer, master: DictConfig, words: list[str], sweep: Sweep, seed: int, metric: str
) -> dict[str, Any]:
    """Optuna's `best_params` and `best_value`."""
    import optuna
    from hydra.core.plugins import Plugins

    # Its complaints repeat the error that ends the command.
    logging.getLogger("hydra_plugins.hydra_optuna_sweeper").setLevel(logging.CRITICAL)
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    sweeper = master.hydra.sweeper
    # The ranges are among the words by now.
    sweeper.params = None
    # With a seed, a rerun asks for the same trials, and so finds them finished.
    if sweeper.sampler.get("seed", 0) is None:
        sweeper.sampler.seed = seed
    origin = Launcher.here()
    task = functools.partial(
        _run_trial, sweep=sweep, origin=origin, metric=metric, direction=sweeper.direction.name
    )
    with plain_errors():
        Plugins.instance().instantiate_sweeper(
            hydra_context=hydra_context(composer, master), task_function=task, config=master
        ).sweep(words)
    found: Any = OmegaConf.load(Path(master.hydra.sweep.dir, "optimization_results.yaml"))
    if not math.isfinite(found.best_value):
        raise InputError(
            f"Tuning found no settings: no trial gave a finite {metric}. Change the ranges.",
            code="tuning_failed",
        )
    return dict(found)


def _run_trial(
    config: DictConfig, sweep: Sweep, origin: Launcher, metric: str, direction: str
) -> float:
    origin.join()
    for key in sweep.keys:
        if isinstance(value := OmegaConf.select(config, key), float):
            OmegaConf.update(config, key, _rounded(value))
    plain = to_plain(config)
    options = _options(plain)
    # A trial that fails counts as the worst, so that the search goes on and keeps away from it.
    worst = math.inf if direction == "minimize" else -math.inf
    try:
        result = run_study(_trial(build_study(plain), options), sweep, sweep.command)
    except Exception as error:
        console.status(f"Notice: a trial failed, and is passed over. {explain(error)}")
        return worst
    if metric not in result.metrics:
        raise unknown("tuning.metric", metric, sorted(result.metrics, key=len))
    return result.metrics[metric] if math.isfinite(result.metrics[metric]) else worst


def _write_trials(out: Path, keys: tuple[str, ...], metric: str) -> None:
    """A row for each distinct trial in the folder."""
    jobs = survey(out)
    rows = [
        {"job": job.name}
        | {key: describe.text(job.parameters().get(key)) for key in keys}
        | {metric: job.metrics.get(metric), "data up to": job.sample.get("last")}
        | {"error": job.error}
        for job in sorted(jobs.finished + jobs.pending, key=lambda job: job.requested)
    ]
    page = Page("pvar: tuning")
    page.section("Trials", "`pvar report` on this folder compares them in full.")
    page.table("trials", pd.DataFrame(rows), digits=4)
    page.csv("trials", pd.DataFrame(rows))
    console.say(f"Trials: {console.short(page.write(out))}")
