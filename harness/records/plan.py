"""The settings and traits that all studies share. A job knows its study only by these."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

from pvar.common.errors import InputError
from pvar.harness.records.describe import option_name

# These say where and how a job runs. They do not change its numbers.
PLACEMENT = ("out", "workers", "scheduler", "track")


@dataclass(frozen=True, kw_only=True)
class Plan:
    """What to run on, and where. Every study has these settings.

    Attributes:
        data: a data source, with `load(seed) -> Panel`.
        estimator: an estimator, with its prior.
        seed: the root of all random numbers.
        out: the output folder; runs/<name> if None.
        workers: cores to use; all that are free if None. It does not change the numbers.
        scheduler: the address of a Dask scheduler that runs the tasks.
        track: whether to log to MLflow.
    """

    data: Any = None
    estimator: Any = None
    seed: int = 0
    out: str | None = None
    workers: int | None = None
    scheduler: str | None = None
    track: bool = True

    name: ClassVar[str] = "study"
    # False for a study that simulates its own panels from the settings.
    reads_panel: ClassVar[bool] = True
    # False for a study that fits nothing, so that its jobs are not named after an estimator.
    uses_estimator: ClassVar[bool] = True
    # True for a study that needs no fitted VAR, but only forecasts.
    takes_forecasters: ClassVar[bool] = False
    # False for a study whose inputs the harness cannot hash. It runs afresh every time.
    reusable: ClassVar[bool] = True
    # True for a study that measures time, whose results hold only for one number of workers.
    timed: ClassVar[bool] = False
    # Patterns for the metrics that MLflow's table of runs opens with, such as "crps" or "index/*".
    headline: ClassVar[tuple[str, ...]] = ("*",)
    # For a study with `for_tuning`, the metric to tune by, and patterns of those that should rise.
    objective: ClassVar[str] = ""
    gains: ClassVar[tuple[str, ...]] = ()
    # Fields that only `report` reads. `pvar report` can change them without a new run.
    report_settings: ClassVar[tuple[str, ...]] = ()

    def __post_init__(self) -> None:
        """Subclasses check their own settings here."""

    def check(self) -> None:
        """Check the settings that all studies share."""
        if self.seed < 0:
            raise InputError(f"seed={self.seed} is negative. Use 0 or more.")
        if self.workers is not None and self.workers < 1:
            raise InputError(f"workers={self.workers}: use 1 or more, or leave it out for all.")
        only_forecasts = hasattr(self.estimator, "predict") and not hasattr(self.estimator, "fit")
        if only_forecasts and self.uses_estimator and not self.takes_forecasters:
            raise InputError(
                f"{option_name('estimator', self.estimator)} only forecasts, and "
                f"experiment={self.name} needs a fitted VAR. Use it with experiment=forecast, or "
                "choose another estimator.",
                code="only_forecasts",
            )
        blocker = next(path for path in (self.folder, *self.folder.parents) if path.exists())
        if not blocker.is_dir():
            raise InputError(f"out={self.out}: {blocker} is a file. Name a folder.")

    @property
    def folder(self) -> Path:
        return Path(self.out or f"runs/{self.name}").expanduser().absolute()
