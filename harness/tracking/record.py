"""A job's run as plain values and files, before it goes to a store."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

# This tells the UI that the experiment is not about language models.
EXPERIMENT_TAGS = {"mlflow.experimentKind": "custom_model_development"}
Artifacts = dict[str, bytes] | Callable[[], dict[str, bytes]]


@dataclass(frozen=True, kw_only=True)
class TrackedRun:
    """A run to be, in values that MLflow accepts. Times are in milliseconds since 1970."""

    key: str
    name: str
    out: Path
    experiment: str
    status: str
    started: int
    ended: int
    parameters: dict[str, str]
    metrics: dict[str, float]
    tags: dict[str, str]
    dataset: dict[str, str] | None
    config: str

    @property
    def identity(self) -> dict[str, str]:
        """The tags by which its run is found again."""
        return {"pvar.job": self.key, "pvar.out": str(self.out), "mlflow.source.name": "pvar"}


def write_artifacts(folder: Path, entry: TrackedRun, artifacts: Artifacts) -> None:
    contents = artifacts() if callable(artifacts) else artifacts
    for name, content in ({"config.yaml": entry.config.encode()} | contents).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
