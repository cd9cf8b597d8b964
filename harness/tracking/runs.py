"""Writing a job's run to MLflow.

A job's run is made when the job ends, and is found again by the job's key. So a killed job
leaves no open run, a rerun makes no second one, and a rerun fills in what an outage missed.
"""

import tempfile
import textwrap
from collections.abc import Callable
from pathlib import Path
from typing import Any

from pvar.harness.storage import files
from pvar.harness.text import console
from pvar.harness.tracking import direct, store
from pvar.harness.tracking.record import EXPERIMENT_TAGS, Artifacts, TrackedRun, write_artifacts

BATCH = 100

_unreachable: set[str] = set()


def log(entry: TrackedRun, artifacts: Artifacts) -> list[str]:
    """Give the job its run, and return what the user should be told. No error is raised."""
    uri, notices = store.tracking_uri(), list[str]()
    if uri in _unreachable:
        return []
    try:
        with files.lock(entry.out, f"mlflow-{entry.key}"):
            if not direct.log(entry, artifacts):
                client = store.connect()
                experiment = experiment_id(client, entry.experiment, notices.append)
                _close_abandoned(client, experiment, entry.out)
                _log(client, experiment, entry, artifacts)
    except Exception as error:
        _unreachable.add(uri)
        notices.append(failure(str(error), entry.out))
    return notices


def failure(error: str, out: Path) -> str:
    reason = error.strip().partition("\n")[0].partition(" with exception")[0]
    remedy = "Run the same command again later to log them."
    if "MLFLOW_ALLOW_FILE_STORE" in error:
        reason = "it refuses a plain folder as its store"
        remedy = (
            "To log them, run the same command again with MLFLOW_TRACKING_URI unset or set to "
            "sqlite:///mlflow.db, or keep the folder with MLFLOW_ALLOW_FILE_STORE=true. "
            "`mlflow migrate-filestore` converts its earlier runs."
        )
    return (
        f"MLflow could not be written to ({textwrap.shorten(reason, 600, placeholder=' ...')}). "
        f"The results are safe in {console.short(out)}. {remedy}"
    )


def experiment_id(client: Any, name: str, tell: Callable[[str], None] = console.status) -> str:
    """The experiment of that name, made or restored as needed."""
    from mlflow.exceptions import MlflowException

    experiment = client.get_experiment_by_name(name)
    if experiment is None:
        path = store.sqlite_file(store.tracking_uri())
        try:
            return client.create_experiment(
                name, path and store.artifact_root(path), EXPERIMENT_TAGS
            )
        except MlflowException:
            # Another job may have made it in the meantime.
            if (experiment := client.get_experiment_by_name(name)) is None:
                raise
    if experiment.lifecycle_stage == "deleted":
        client.restore_experiment(experiment.experiment_id)
        tell(
            f"The MLflow experiment '{name}' had been deleted. It is restored, with its earlier "
            "runs, to hold this one. To keep it deleted, use another out, or track=false."
        )
    return experiment.experiment_id


def _log(client: Any, experiment: str, entry: TrackedRun, artifacts: Artifacts) -> None:
    from mlflow.entities import Dataset, DatasetInput, Metric, Param, RunTag

    metrics = [Metric(key, value, entry.ended, 0) for key, value in entry.metrics.items()]
    found = client.search_runs([experiment], f"tags.`pvar.job` = '{entry.key}'")
    if found and found[0].info.status == entry.status == "FINISHED":
        # Metrics can be asked for after the job has ended.
        later = [metric for metric in metrics if metric.key not in found[0].data.metrics]
        for start in range(0, len(later), BATCH):
            client.log_batch(found[0].info.run_id, later[start : start + BATCH])
        return
    tags = entry.identity
    run = found[0] if found else client.create_run(experiment, entry.started, tags, entry.name)
    run_id = run.info.run_id
    parameters = [
        Param(*pair) for pair in entry.parameters.items() if pair[0] not in run.data.params
    ]
    for start in range(0, max(len(parameters), len(metrics)), BATCH):
        part = slice(start, start + BATCH)
        client.log_batch(run_id, metrics[part], parameters[part])
    client.log_batch(run_id, tags=[RunTag(*pair) for pair in entry.tags.items()])
    if entry.dataset:
        client.log_inputs(run_id, [DatasetInput(Dataset(**entry.dataset))])
    with tempfile.TemporaryDirectory() as folder:
        write_artifacts(Path(folder), entry, artifacts)
        client.log_artifacts(run_id, folder)
    client.set_terminated(run_id, entry.status, entry.ended)


def _close_abandoned(client: Any, experiment: str, out: Path) -> None:
    """End the runs of commands that were killed while they logged to this folder's experiment."""
    for run in client.search_runs([experiment], "attributes.status = 'RUNNING'"):
        key = run.data.tags.get("pvar.job", "")
        if key.isalnum() and run.data.tags.get("pvar.out") == str(out):
            lock = files.try_lock(out, f"mlflow-{key}")
            if lock is not None:
                if client.get_run(run.info.run_id).info.status == "RUNNING":
                    client.set_terminated(run.info.run_id, "KILLED")
                lock.release()
