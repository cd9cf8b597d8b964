"""Amazon's pretrained Chronos models, which forecast without being fitted."""

import functools
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pvar.common.checks import require_integer
from pvar.common.errors import InputError, unknown
from pvar.estimators.forecaster import Forecaster, Quantiles, refuse_incomplete

if TYPE_CHECKING:
    from pvar.dgp.panel import Panel

GROUPS = ("series", "country", "panel")
# Asked of the first generation of models, which sample paths and have no levels of their own.
DECILES = [step / 10 for step in range(1, 10)]


@dataclass(frozen=True, kw_only=True)
class Chronos(Forecaster):
    """A pretrained Chronos model. It may have seen the scored periods in its training.

    Attributes:
        model: a name on the Hugging Face hub, which is downloaded on first use, or a folder.
        revision: a commit or tag on the hub, to pin the weights; None takes the latest.
        group: "series" forecasts each from its own past. With "country" or "panel", those series
            inform each other, which needs Chronos-2.
        device: where PyTorch runs, such as "cuda".
        threads: PyTorch's threads for each forecast.
    """

    name = "chronos"
    model: str = "amazon/chronos-2"
    revision: str | None = None
    group: str = "series"
    device: str = "cpu"
    threads: int = 1

    def __post_init__(self) -> None:
        require_integer("threads", self.threads, 1)
        if self.group not in GROUPS:
            raise unknown("group", self.group, GROUPS)

    @property
    def univariate(self) -> bool:
        return self.group == "series"

    def prepare(self) -> None:
        _pipeline(str(self.model), self.revision, self.device)

    def predict(self, panel: "Panel", horizon: int, paths: int = 0, seed: int = 0) -> Quantiles:
        """The model's own quantiles. `paths` plays no part."""
        import numpy as np

        refuse_incomplete(self, panel)
        values = panel.frame.to_numpy().T
        # The models work in single precision, in which a large level would swamp its changes.
        center, spread = values.mean(axis=1), values.std(axis=1)
        spread = np.where(spread > 0, spread, 1.0)
        standard = ((values - center[:, None]) / spread[:, None]).astype(np.float32)
        if self.univariate:
            groups, inputs = [np.arange(len(values))], list(standard)
        else:
            homes = panel.frame.columns.get_level_values("country").factorize()[0]
            homes *= self.group == "country"
            groups = [np.flatnonzero(homes == home) for home in np.unique(homes)]
            inputs = [standard[group] for group in groups]
        levels, found = self._run(inputs, horizon, seed)
        cuts = np.sort(found[np.argsort(np.concatenate(groups))].T, axis=0)
        return Quantiles(levels, center + spread * cuts)

    def _run(self, inputs: list[Any], horizon: int, seed: int) -> tuple[list[float], Any]:
        """The levels, and the quantiles (series, horizon, level) in the order of `inputs`."""
        pipeline = _pipeline(str(self.model), self.revision, self.device)

        import chronos
        import torch

        if not self.univariate and isinstance(
            pipeline, chronos.ChronosPipeline | chronos.ChronosBoltPipeline
        ):
            raise InputError(
                f"{self.model} forecasts one series at a time, so it cannot take "
                f"group={self.group}. Leave group out, or use the model amazon/chronos-2."
            )
        levels, threads = list(getattr(pipeline, "quantiles", DECILES)), torch.get_num_threads()
        torch.set_num_threads(self.threads)
        try:
            with torch.random.fork_rng(devices=[]), torch.no_grad():
                torch.manual_seed(seed)
                found, _ = pipeline.predict_quantiles(
                    list(map(torch.tensor, inputs)), horizon, quantile_levels=levels
                )
        finally:
            torch.set_num_threads(threads)
        joined = torch.cat([part.reshape(-1, horizon, len(levels)) for part in found])
        return levels, joined.cpu().double().numpy()


@functools.lru_cache(maxsize=1)
def _pipeline(model: str, revision: str | None, device: str) -> Any:
    folder = Path(model).expanduser()
    # A slip in a path must not be sent to the hub as a name.
    is_path = folder.is_absolute() or model.startswith(".") or model.count("/") != 1
    if (is_path or folder.exists()) and not (folder / "config.json").is_file():
        raise InputError(
            f"model={model} is neither a folder with a config.json nor a name such as "
            "amazon/chronos-2. Check the path.",
            code="model_not_loaded",
        )
    try:
        from chronos import BaseChronosPipeline
    except ImportError as error:
        raise InputError(
            f"The estimator chronos needs the package chronos-forecasting ({error}). Install it "
            "with: pip install 'pvar[chronos]'",
            code="missing_extra",
        ) from None
    source = str(folder) if folder.is_dir() else model
    try:
        return BaseChronosPipeline.from_pretrained(source, revision=revision, device_map=device)
    except Exception as error:
        # The hub, the file formats and PyTorch each have errors of their own.
        cause = (str(error).strip().splitlines() or [type(error).__name__])[0].rstrip(".")
        raise InputError(
            f"Cannot load the Chronos model {model} on the device {device}: {cause}. Check the "
            "name and the connection, or set model to a folder that holds a copy.",
            code="model_not_loaded",
        ) from error
