"""The Posterior: a fit, with everything that can be computed from it."""

from os import PathLike

from estimators.analysis.forecast import Forecast, forecast
from estimators.posterior.fit import Fit


class Posterior(Fit):
    """What every estimator returns. Results are in the units and the order of `panel.frame`."""

    def forecast(
        self,
        horizon: int = 12,
        seed: int = 0,
        *,
        paths: int | None = None,
        workers: int | None = None,
    ) -> Forecast:
        """Joint paths for the `horizon` periods after the sample; by default one per draw."""
        return forecast(self, horizon, seed, paths, workers)


def load(path: str | PathLike[str]) -> Posterior:
    """Read a posterior that `Posterior.save` wrote."""
    from estimators.posterior.storage import read

    return Posterior(**read(path))
