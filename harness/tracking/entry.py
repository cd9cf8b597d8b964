"""What MLflow gets to know of a job."""

import json
import math
from pathlib import Path, PurePosixPath

from pvar.common.errors import code_of
from pvar.harness.records import describe, provenance
from pvar.harness.records.identity import fingerprint
from pvar.harness.records.results import Result
from pvar.harness.report.page import Page
from pvar.harness.text import console, escape
from pvar.harness.tracking.record import TrackedRun

# Every run holds its own copy of the report's files.
LARGEST_ARTIFACT = 20_000_000


def entry_of(result: Result, headline: tuple[str, ...] = ()) -> TrackedRun:
    facts = {"data_hash": result.data_hash, "version": result.version, "code_version": result.code}
    facts |= {"threads": str(result.threads), "blas_threads": "1"}
    parameters = {
        escape.mlflow_key(key): describe.text(value)[:6000]
        for key, value in (result.parameters() | facts).items()
        if value not in (None, "", [], {})
    }
    # MLflow would store infinity as 1.8e308, which looks like a measurement.
    metrics = {
        escape.mlflow_key(key): math.nan if math.isinf(value) else value
        for key, value in (result.metrics | {"job_seconds": result.seconds}).items()
    }
    note = "\n\n".join(filter(None, [result.error, *result.summary, *result.notices]))
    # Indented, the note is a Markdown code block, so names in it stay text.
    note = "\n".join(f"    {line}" for line in note.splitlines())[:4000]
    return TrackedRun(
        key=result.key,
        name=result.name,
        out=result.out,
        experiment=console.short(result.out)[-400:],
        status="FINISHED" if result.status == "finished" else "FAILED",
        started=int(result.started * 1000),
        ended=int((result.started + result.seconds) * 1000),
        parameters=parameters,
        metrics=metrics,
        tags={
            "mlflow.note.content": note,
            "pvar.headline": " ".join(headline),
            "pvar.command": provenance.typed(result.command)[:4000],
            "pvar.notices": " ".join(sorted(set(map(code_of, result.notices)))),
        },
        dataset=_dataset(result),
        config=provenance.config_text(result.settings),
    )


def _dataset(result: Result) -> dict[str, str] | None:
    """The fields of an MLflow Dataset. A study that draws its own panels is known by its design."""
    source = result.settings.get("data") or {}
    paths = result.settings.get("posterior") or source.get("path") or []
    paths = [paths] if isinstance(paths, str) else paths
    if not (result.data and (source or paths)) or result.status != "finished":
        return None
    return {
        "name": (", ".join(Path(path).name or path for path in paths) or result.data)[:500],
        "digest": result.data_hash or fingerprint(source, folders=False),
        "source_type": "local" if paths else "code",
        "source": json.dumps({"uri": ", ".join(paths)} if paths else {"tags": source})[:60_000],
        "profile": json.dumps(result.sample),
    }


def artifacts_of(page: Page) -> dict[str, bytes]:
    """The report with its tables, and its figures at the top, where MLflow compares them."""
    contents = {"report.html": page.html()} | page.files
    return {
        PurePosixPath(path).name if path.startswith("figures/") else path: (
            content.encode() if isinstance(content, str) else content
        )
        for path, content in contents.items()
        if not isinstance(content, Path)
        and (len(content) <= LARGEST_ARTIFACT or path == "report.html")
    }
