"""Finding, making and opening the MLflow store, wherever its folder has moved."""

import logging
import os
import shutil
import sqlite3
import time
from contextlib import closing, suppress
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
    """An MlflowClient."""
    import_mlflow()
    from mlflow import MlflowClient

    prepared()
    return MlflowClient(tracking_uri())


def prepared() -> Path | None:
    """The file of a SQLite store. One that does not exist yet is made, once."""
    from filelock import FileLock

    if (store := sqlite_file(tracking_uri())) is not None:
        store.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(f"{store}.lock"):
            if exists(store):
                _follow_move(store)
            else:
                _create(store)
    return store


def exists(store: Path) -> bool:
    return os.path.exists(store) and store.stat().st_size > 0


def template() -> Path:
    """Where the user's cache keeps an empty store of the installed MLflow."""
    from importlib.metadata import version

    cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    return cache / "pvar" / f"empty-mlflow-{version('mlflow')}.db"


def schema_of(store: Path) -> str | None:
    """The revision of a store's tables, or None if it is missing or damaged."""
    with (
        suppress(sqlite3.Error),
        closing(sqlite3.connect(f"{store.absolute().as_uri()}?mode=ro", 30, uri=True)) as database,
    ):
        return database.execute("SELECT max(version_num) FROM alembic_version").fetchone()[0]
    return None


def _create(store: Path) -> None:
    """MLflow builds its tables through all their revisions, so the first empty store is kept."""
    # Built aside and moved into place, so that a kill leaves no half-made store.
    with atomic.replacing(store) as scratch:
        if schema_of(empty := template()):
            shutil.copyfile(empty, scratch)
            with closing(sqlite3.connect(scratch)) as database, database:
                database.execute(
                    "UPDATE experiments SET artifact_location = :root || '/' || experiment_id, "
                    "creation_time = :now, last_update_time = :now",
                    {"root": artifact_root(store), "now": int(time.time() * 1000)},
                )
            return
        import_mlflow()
        from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

        SqlAlchemyStore(_sqlite_uri(scratch), artifact_root(store)).engine.dispose()
        with suppress(OSError):
            atomic.write(empty, scratch.read_bytes())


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
