"""Run one study as a job: read its inputs, skip it if it is done, and record how it ended."""

import dataclasses
import functools
import os
import shutil
import sys
import textwrap
import time
import traceback
from contextlib import closing
from pathlib import Path
from typing import Any

from pvar.common import atomic
from pvar.common.errors import InputError, Notice
from pvar.common.forked import Forked
from pvar.dgp.read import File
from pvar.estimators import warmup
from pvar.estimators.numerics.threads import single_threaded_blas
from pvar.harness.config.settings import build_study
from pvar.harness.jobs.job import Inputs, Job
from pvar.harness.jobs.naming import new_result, refused_result
from pvar.harness.jobs.preflight import check_limits, read_inputs
from pvar.harness.jobs.study import FitStudy, Study
from pvar.harness.parallel.pools import available_cores
from pvar.harness.parallel.session import Session
from pvar.harness.records import describe, provenance
from pvar.harness.records.plan import PLACEMENT
from pvar.harness.records.results import Result, Survey
from pvar.harness.run.folder import load_libraries, render, write_report
from pvar.harness.storage import codec, files
from pvar.harness.storage.inputs import reads_own_output
from pvar.harness.storage.ledger import Ledger
from pvar.harness.text import console
from pvar.harness.text.failures import explain
from pvar.harness.text.notices import collecting
from pvar.harness.tracking import direct
from pvar.harness.tracking.entry import artifacts_of, entry_of
from pvar.harness.tracking.record import Artifacts
from pvar.harness.tracking.tracker import LocalTracker, SideTracker, Tracker

MOST_NOTICES_PRINTED = 8
SLOW_TO_READ = 200_000  # bytes


@dataclasses.dataclass(frozen=True)
class Sweep:
    """A job's place in a sweep.

    Attributes:
        keys: the settings that vary.
        parallel: how many jobs run at once on this machine.
        command: the words after `pvar`.
        notices: what each of its jobs should say, such as how its settings were chosen.
    """

    keys: tuple[str, ...] = ()
    parallel: int = 1
    command: tuple[str, ...] = ()
    notices: tuple[str, ...] = ()


def run_study(study: Study, sweep: Sweep | None = None, command: tuple[str, ...] = ()) -> Result:
    """Run a study, or reuse its finished job. Outside a sweep, also write the folder's report."""
    study.check()
    parallel = sweep.parallel if sweep else 1
    workers = study.workers or max(1, available_cores() // parallel)
    # The copy loads Matplotlib on a core that is idle while this process reads and imports.
    report = Forked(
        lambda: artifacts_of(write_report(study.folder, workers=workers)),
        load_libraries,
        copy=sweep is None and workers > 1 and not study.timed,
    )
    with closing(report), closing(_tracker(study, sweep)) as tracker:
        session = Session(study.folder, workers, command, shares_terminal=parallel > 1)
        with closing(session):
            result = _run(study, session, sweep, tracker)
        _print_summary(result)
        artifacts: Artifacts = functools.partial(_own_report, result, workers) if sweep else {}
        tracker.prepare()
        try:
            if sweep is None:
                artifacts = report.result()
        finally:
            tracker.log(entry_of(result, study.headline), artifacts)
    return result


def _tracker(study: Study, sweep: Sweep | None) -> Tracker:
    if not study.track:
        return Tracker()
    # A sweep loads MLflow once for many jobs, and a timed study needs the machine to itself.
    here = sweep or study.timed or "mlflow" in sys.modules or direct.is_possible()
    return LocalTracker() if here or available_cores() == 1 else SideTracker()


def _own_report(result: Result, workers: int) -> dict[str, bytes]:
    try:
        return artifacts_of(render(Survey([result]), result.name, workers))
    except Exception as error:
        console.status(f"Notice: {result.name} has no report in MLflow. {explain(error)}")
        return {}


def _run(study: Study, session: Session, sweep: Sweep | None, tracker: Tracker) -> Result:
    place = session, sweep.keys if sweep else ()
    inputs = Inputs()
    try:
        inputs = _read(study, session)
        study = study.completed(inputs.panel)
        check_limits(study, inputs, session.workers)
    except Exception as error:
        # A single run that cannot read its data, or is too large, leaves nothing behind.
        if sweep is not None:
            _record_failure(new_result(study, inputs, *place), error, tracker)
        raise
    result = new_result(study, inputs, *place)
    result.notices += sweep.notices if sweep else ()
    lock = files.try_lock(session.out, result.key)
    if lock is None:
        console.status(f"Waiting for another command that is running {result.name}.")
        (lock := files.lock(session.out, result.key)).acquire()
    try:
        with files.lock(session.out, "report"):
            Ledger(session.out).protect(session.out / name for name in result.inputs)
        stored = _stored(result)
        # A study of studies runs again, so that each of its jobs is checked in turn.
        if stored is not None and study.reusable and not stored.children:
            console.status(f"Already finished: {result.name}")
            stored.requested, stored.settings = result.requested, result.settings
            stored.notices = list(dict.fromkeys([*result.notices, *stored.notices]))
            stored.inputs, stored.listings = result.inputs, result.listings
            stored.tracked |= result.tracked
            stored.metrics |= study.measure(stored)
            stored.write()
            _write_config(stored)
            return stored
        # A finished record stays in place until a new one is complete.
        if stored is None:
            result.write()
        try:
            _execute(study, inputs, result, session, sweep, tracker)
        except Exception as error:
            # Bad input to a single run is answered on the spot, and should not haunt later reports.
            if stored is None and sweep is None and isinstance(error, InputError):
                shutil.rmtree(result.folder)
            elif stored is None:
                _record_failure(result, error, tracker)
            raise
    finally:
        lock.release()
    return result


def _read(study: Study, session: Session) -> Inputs:
    """The inputs. While another core reads a file that takes a while, this one loads kernels."""
    paths = study.data.path if type(study.data) is File else ()
    slow = all(map(os.path.isfile, paths)) and sum(map(os.path.getsize, paths)) > SLOW_TO_READ
    fits = isinstance(study, FitStudy) and study.posterior is None
    aside = slow and fits and session.workers > 1
    with closing(Forked(lambda: read_inputs(study), copy=aside).start()) as reading:
        if reading.pid and warmup.is_compiled():
            session.warm_up(study.estimator, load=True)
        return reading.result()


def _execute(
    study: Study,
    inputs: Inputs,
    result: Result,
    session: Session,
    sweep: Sweep | None,
    tracker: Tracker,
) -> None:
    def run_child(child: Study) -> Result:
        placed = dataclasses.replace(child, **{key: getattr(study, key) for key in PLACEMENT})
        finished = _run(placed, session, sweep, tracker)
        tracker.log(entry_of(finished, child.headline), {})
        return finished

    console.status(f"Running {result.name}")
    job = Job(study, inputs, result, session, run_child)
    for key in reads_own_output(describe.flat(result.settings), session.out):
        text = (
            f"{key} reads the output folder, so a later run would take pvar's tables for input. "
            "Use another out, or name the files."
        )
        job.notice(Notice("reads_own_output", text))
    with collecting(job.notice), single_threaded_blas(plugins=True):
        study.run(job)
    atomic.write(result.folder / "values.npz", codec.dumps(job.values))
    _write_config(result)
    result.metrics |= study.measure(result)
    result.modules = provenance.own_modules(result.settings)
    result.status, result.seconds = "finished", time.time() - result.started
    result.write()
    (result.folder / "error.txt").unlink(missing_ok=True)


def _write_config(result: Result) -> None:
    atomic.write(result.folder / "config.yaml", provenance.config_text(result.settings))


def _record_failure(result: Result, error: Exception, tracker: Tracker) -> None:
    result.status, result.seconds = "failed", time.time() - result.started
    details = result.folder / "error.txt"
    atomic.write(details, "".join(traceback.format_exception(error)))
    if not hasattr(error, "__notes__"):
        error.add_note(f"The traceback is in {console.short(details)}.")
    result.error = explain(error)
    result.error_code = error.code if isinstance(error, InputError) else type(error).__name__
    result.write()
    tracker.log(entry_of(result), {})


def _stored(result: Result) -> Result | None:
    try:
        stored = Result.read(result.folder)
    except files.DamagedFile:
        return None
    return stored if stored.is_whole() else None


def _print_summary(result: Result) -> None:
    lines = [f"Finished {result.name} in {result.seconds:.1f} s"]
    lines += [textwrap.indent(text, "  ") for text in result.summary]
    lines += [f"  Notice: {text}" for text in result.notices[:MOST_NOTICES_PRINTED]]
    if (more := len(result.notices) - MOST_NOTICES_PRINTED) > 0:
        lines.append(f"  The report has {more} more notices.")
    console.say("\n".join(lines))


def record_lost_job(config: dict[str, Any], out: Path, sweep: Sweep, error: Exception) -> None:
    """Record a job whose process died, or whose settings were refused."""
    try:
        study = build_study(config)
        result = new_result(study, read_inputs(study), Session(out, 1, sweep.command), sweep.keys)
    except Exception:
        result = refused_result(config, out, sweep.keys)
    if _stored(result) is None:
        _record_failure(result, error, LocalTracker() if config.get("track", True) else Tracker())
