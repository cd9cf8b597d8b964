"""Forecasts that were made elsewhere."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from pvar.estimators.forecaster import Forecaster, Quantiles

if TYPE_CHECKING:
    import numpy as np

    from pvar.dgp.panel import Panel


@dataclass(frozen=True, kw_only=True)
class FromFile(Forecaster):
    """Forecasts in a table, in the units of the panel.

    Attributes:
        path: a file with the columns origin, series, and horizon or date; then mean and sd, or
            quantiles such as q05, q50 and q95, or draw and value.
    """

    name = "from_file"
    takes_incomplete = True
    path: str

    @property
    def univariate(self) -> bool:
        return True

    def predict(
        self, panel: "Panel", horizon: int, paths: int = 0, seed: int = 0
    ) -> "np.ndarray | Quantiles":
        """The file's forecasts from the panel's last date, and NaN where it has none."""
        from pvar.estimators.forecasters.forecast_file import read_forecasts

        return read_forecasts(self.path, panel.frequency).made_at(panel, horizon)
