"""Add a new run to a SQLite store without MLflow, whose import takes longer than most fits.

This writes the rows that `runs` writes through MLflow's client, which a test compares. Any store
or case that it does not know is left to that client.
"""

import math
import shutil
import sqlite3
import time
import uuid
from contextlib import closing

from pvar.harness.tracking import store
from pvar.harness.tracking.record import EXPERIMENT_TAGS, Artifacts, TrackedRun, write_artifacts

# The revisions of MLflow's schema that the rows below fit.
KNOWN_SCHEMAS = ("f4a9b2c7d1e6",)


def is_possible() -> bool:
    """Whether the store, or the empty one that it would be a copy of, has a known schema."""
    path = store.sqlite_file(uri := store.tracking_uri())
    if path is None or "?" in uri:
        return False
    return store.schema_of(path if store.exists(path) else store.template()) in KNOWN_SCHEMAS


def log(entry: TrackedRun, artifacts: Artifacts) -> bool:
    """See that the job has its run. False if that takes more than adding one."""
    if not is_possible() or (path := store.prepared()) is None:
        return False
    root = store.artifact_root(path)
    with closing(sqlite3.connect(path, timeout=30)) as database:
        if not _is_usual(database, entry, root):
            return False
        if run := _finished_run(database, entry):
            logged = database.execute("SELECT key FROM latest_metrics WHERE run_uuid = ?", run)
            return entry.status == "FINISHED" and set(entry.metrics) <= {key for (key,) in logged}
        folder = path.parent / store.ARTIFACTS / uuid.uuid4().hex
        try:
            write_artifacts(folder / "artifacts", entry, artifacts)
            with database:
                database.execute("BEGIN IMMEDIATE")
                _add_run(database, entry, folder.name, root)
        except BaseException:
            shutil.rmtree(folder, ignore_errors=True)
            raise
    return True


def _is_usual(database: sqlite3.Connection, entry: TrackedRun, root: str) -> bool:
    """Whether the experiment is new or as pvar made it, with no run to close or to revise."""
    query = """
        SELECT 1 FROM experiments e LEFT JOIN runs r USING (experiment_id)
        LEFT JOIN tags t ON t.run_uuid = r.run_uuid AND t.key = 'pvar.job'
        WHERE e.name = ? AND (
            e.lifecycle_stage != 'active' OR e.artifact_location != ? OR r.status = 'RUNNING'
            OR t.value = ? AND r.status != 'FINISHED'
        ) UNION SELECT 1 FROM workspaces WHERE name != 'default'"""
    return not database.execute(query, (entry.experiment, root, entry.key)).fetchall()


def _finished_run(database: sqlite3.Connection, entry: TrackedRun) -> tuple[str] | None:
    query = """
        SELECT run_uuid FROM experiments e JOIN runs r USING (experiment_id)
        JOIN tags USING (run_uuid)
        WHERE e.name = ? AND r.lifecycle_stage = 'active' AND key = 'pvar.job' AND value = ?"""
    return next(iter(database.execute(query, (entry.experiment, entry.key)).fetchall()), None)


def _add_run(database: sqlite3.Connection, entry: TrackedRun, run: str, root: str) -> None:
    def insert(table: str, **row: object) -> None:
        marks = ", ".join("?" * len(row))
        database.execute(
            f"INSERT INTO {table} ({', '.join(row)}) VALUES ({marks})", [*row.values()]
        )

    def find(column: str, table: str, **row: object) -> object:
        query = f"SELECT max({column}) FROM {table} WHERE {' = ? AND '.join(row)} = ?"
        return database.execute(query, [*row.values()]).fetchone()[0]

    active, now = {"lifecycle_stage": "active"}, int(time.time() * 1000)
    if (experiment := find("experiment_id", "experiments", name=entry.experiment)) is None:
        times = {"creation_time": now, "last_update_time": now}
        insert("experiments", name=entry.experiment, artifact_location=root, **active, **times)
        experiment = find("experiment_id", "experiments", name=entry.experiment)
        for key, value in EXPERIMENT_TAGS.items():
            insert("experiment_tags", key=key, value=value, experiment_id=experiment)
    insert(
        "runs",
        run_uuid=run,
        name=entry.name,
        experiment_id=experiment,
        status=entry.status,
        start_time=entry.started,
        end_time=entry.ended,
        artifact_uri=f"{root}/{run}/artifacts",
        user_id="unknown",
        source_type="UNKNOWN",
        **dict.fromkeys(("source_name", "entry_point_name", "source_version"), ""),
        **active,
    )
    for key, value in entry.parameters.items():
        insert("params", key=key, value=value, run_uuid=run)
    for key, value in (entry.identity | {"mlflow.runName": entry.name} | entry.tags).items():
        insert("tags", key=key, value=value, run_uuid=run)
    for key, number in entry.metrics.items():
        row = {"value": 0 if math.isnan(number) else float(number), "is_nan": math.isnan(number)}
        for table in ("metrics", "latest_metrics"):
            insert(table, key=key, timestamp=entry.ended, step=0, run_uuid=run, **row)
    if data := entry.dataset:
        known = {"experiment_id": experiment, "name": data["name"], "digest": data["digest"]}
        if (dataset := find("dataset_uuid", "datasets", **known)) is None:
            rest = {f"dataset_{key}": data[key] for key in ("source_type", "source", "profile")}
            insert("datasets", dataset_uuid=(dataset := uuid.uuid4().hex), **known, **rest)
        ends = {"source_type": "DATASET", "destination_type": "RUN", "destination_id": run}
        insert("inputs", input_uuid=uuid.uuid4().hex, source_id=dataset, **ends)
