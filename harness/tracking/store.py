"""Finding, making and opening the MLflow store, wherever its folder has moved."""

import logging
import os
import sqlite3
from contextlib import closing
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote, urlsplit

from pvar.common import atomic

STORE = "mlflow.db"
ARTIFACTS = "mlruns"
# MLflow's own defaults would contact its makers, and wait minutes for a server that is down.
OFFLINE = {"MLFLOW_DISABLE_TELEMETRY": "true", "MLFLOW_MODEL_CATALOG_URI": ""}
IMPATIENT = {
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "1",
    "MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR": "1",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "15",
    "MLFLOW_LOGGING_LEVEL": "ERROR",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
}


def tracking_uri() -> str:
    return os.environ.get("MLFLOW_TRACKING_URI") or _sqlite_uri(Path.cwd() / STORE)


def _sqlite_uri(path: Path) -> str:
    # SQLAlchemy decodes %20, and ends the path at a question mark.
    return f"sqlite:///{quote(path.as_posix(), safe='/:')}"


def sqlite_file(uri: str) -> Path | None:
    if not uri.startswith("sqlite:///"):
        return None
    return Path(unquote(uri.removeprefix("sqlite:///").partition("?")[0])).absolute()


def import_mlflow() -> None:
    """Load MLflow, which takes seconds, with its telemetry off. Nothing is written or contacted."""
    os.environ.update(OFFLINE)
    for name, value in IMPATIENT.items():
        os.environ.setdefault(name, value)
    import mlflow

    if sqlite_file(tracking_uri()) is not None:
        import mlflow.store.tracking.sqlalchemy_store  # noqa: F401
    logging.getLogger("alembic").setLevel(logging.WARNING)


def connect() -> Any:
    """An MlflowClient. A SQLite store that does not exist yet is made, once."""
    import_mlflow()
    from filelock import FileLock
    from mlflow import MlflowClient

    uri = tracking_uri()
    if (store := sqlite_file(uri)) is not None:
        store.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(f"{store}.lock"):
            if store.exists() and store.stat().st_size:
                _follow_move(store)
            else:
                _create(store)
    return MlflowClient(uri)


def _create(store: Path) -> None:
    from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

    # Built aside and moved into place, so that a kill leaves no half-made store.
    with atomic.replacing(store) as scratch:
        SqlAlchemyStore(_sqlite_uri(scratch), artifact_root(store)).engine.dispose()


def artifact_root(store: Path) -> str:
    return (store.parent / ARTIFACTS).as_uri()


def _follow_move(store: Path) -> None:
    """Point pvar's experiments and runs at the artifacts beside the store.

    MLflow keeps absolute paths and has no call that changes them. A run whose files did not come
    along keeps its old path.
    """
    root = artifact_root(store)
    with closing(sqlite3.connect(store, timeout=30)) as database, database:
        runs = database.execute(
            "SELECT run_uuid, artifact_uri, experiment_id, artifact_location FROM runs "
            "JOIN experiments USING (experiment_id) JOIN tags USING (run_uuid) "
            "WHERE key = 'pvar.job' AND artifact_location LIKE 'file:%/mlruns' "
            "AND (artifact_location != :root OR instr(artifact_uri, :root) != 1)",
            {"root": root},
        ).fetchall()
        for run, old, experiment, location in runs:
            if location != root:
                change = "UPDATE experiments SET artifact_location = ? WHERE experiment_id = ?"
                database.execute(change, (root, experiment))
            if urlsplit(old).scheme == "file" and (store.parent / ARTIFACTS / run).is_dir():
                change = "UPDATE runs SET artifact_uri = ? WHERE run_uuid = ?"
                database.execute(change, (f"{root}/{run}/artifacts", run))
