"""What pvar makes of Hydra's own settings. None is ignored without a word."""

from collections.abc import Sequence

from omegaconf import DictConfig

from pvar.common.errors import InputError

_ALWAYS = ("mode", "searchpath", "run.dir")
_IN_A_SWEEP = (
    "launcher",
    "sweep.",
    "sweeper",
    "job",
    "callbacks",
    "hydra_logging",
    "verbose",
    "output_subdir",
)


def is_tuning(composed: DictConfig) -> bool:
    """Whether the sweeper is Optuna's. Any other than that and Hydra's own is refused."""
    name = composed.hydra.sweeper._target_.rpartition(".")[2]
    if name not in ("BasicSweeper", "OptunaSweeper"):
        raise InputError(
            f"pvar cannot run the sweeper {name}. Use hydra/sweeper=optuna to tune, or "
            "hydra/sweeper=basic to run every combination.",
            code="unknown_sweeper",
        )
    return name == "OptunaSweeper"


def is_sweep(composed: DictConfig) -> bool:
    """Whether the config asks for a sweep without -m. A launcher gets its job as a sweep of one."""
    launched = not composed.hydra.launcher._target_.endswith(".BasicLauncher")
    return launched or getattr(composed.hydra.mode, "name", None) == "MULTIRUN"


def notices(composed: DictConfig, words: Sequence[str], sweep: bool) -> list[str]:
    """A line for each setting that does not do what a user of Hydra would expect."""
    typed = [word.lstrip("+~").partition("=")[0] for word in words]
    used = (*_ALWAYS, *_IN_A_SWEEP) if sweep else _ALWAYS
    found = [
        f"{key} has no effect" + (" without -m." if key[6:].startswith(_IN_A_SWEEP) else ".")
        for key in typed
        if key.startswith(("hydra.", "hydra/")) and not key[6:].startswith(used)
    ]
    sweeper = composed.hydra.sweeper
    if not sweep and sweeper.get("params") and not any("sweeper" in key for key in typed):
        found.append("hydra.sweeper.params has no effect without -m.")
    if sweep and sweeper.get("max_batch_size") is not None:
        found.append("hydra.sweeper.max_batch_size has no effect.")
    if sweeper.get("max_failure_rate"):
        found.append("hydra.sweeper.max_failure_rate has no effect: no failed trial ends tuning.")
    if "out" in composed and "hydra.run.dir" in typed:
        found.append("hydra.run.dir has no effect, since out names the output folder.")
    if sweep and "out" not in composed and "hydra.sweep.dir" in typed:
        found.append("hydra.sweep.dir holds only the launcher's files. Results go where out says.")
    return found
