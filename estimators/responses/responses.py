"""Impulse responses of every series to shocks in a few."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pvar.common.checks import require_flag, require_integer
from pvar.common.display import card
from pvar.common.errors import InputError, counted, listing
from pvar.common.lazy import xr
from pvar.common.limits import MOST_STEPS, require_response_room
from pvar.dgp.panel import Panel
from pvar.estimators.forecast.paths import respond
from pvar.estimators.posterior import tables
from pvar.estimators.posterior.common import (
    QUANTILES,
    announce,
    draw_count,
    explosion_notices,
    quantile_columns,
    series_coordinates,
)
from pvar.estimators.posterior.fit import FittedModel
from pvar.estimators.posterior.sampling import map_systems
from pvar.estimators.responses.identification import Cholesky, by_series
from pvar.estimators.responses.levels import in_levels
from pvar.estimators.system.system import System

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from pvar.charts.canvas import Place
    from pvar.dgp.names.wanted import Wanted

Shocks = str | Sequence[str] | Mapping[str, float | None]


@dataclass(frozen=True)
class Responses:
    """`paths` is (draw, shock, horizon, series), in the user's units. Horizon 0 is the impact.

    Attributes:
        summed: whether they have been cumulated, or turned into levels.
    """

    paths: xr.DataArray
    method: str
    notices: tuple[str, ...] = ()
    panel: Panel | None = None
    summed: bool = False

    def __repr__(self) -> str:
        draws, _, steps, series = self.paths.shape
        return (
            f"<Responses, {self.method}: {series:,} series to {listing(self.paths.shock.data, 3)}, "
            f"horizons 0 to {steps - 1}, {counted(draws, 'draw')}>"
        )

    def _repr_html_(self) -> str:
        corner = tables.median_corner(self.paths[:, 0], "horizon")
        return card(self, ".plot(), .table(), .levels() or .paths", corner, self.notices)

    def plot(
        self,
        series: Wanted | None = None,
        *,
        shock: str | Sequence[str] | None = None,
        ax: Place = None,
    ) -> Figure:
        """Medians in 68% and 90% bands; by default to every shock, of the series that move most."""
        from pvar.estimators.responses import plots

        return plots.responses(self.paths, self.panel, series, shock, ax)

    def levels(self) -> Responses:
        """The responses of the series before pvar differenced them. Other series stay as they are.

        A change gives the level in its own units, and a growth rate gives it in percent.

        Example:
            posterior.responses("USA.stir", 36).levels().plot("cpi")
        """
        if self.summed:
            raise InputError(
                "These responses are already cumulated, or in levels. Take levels once, and leave "
                "cumulative out."
            )
        values, notices = in_levels(self.panel, self.paths.to_numpy())
        announce(notices)
        return replace(
            self, paths=self.paths.copy(data=values), notices=(*self.notices, *notices), summed=True
        )

    def table(self, quantiles: Sequence[float] = QUANTILES) -> pd.DataFrame:
        """`summary` indexed by shock, series and horizon."""
        return tables.by_label(self.summary(quantiles), self.paths, "shock", "series", "horizon")

    def summary(self, quantiles: Sequence[float] = QUANTILES) -> pd.DataFrame:
        """A row per shock, series and horizon, with quantiles such as `q16`."""
        paths = self.paths.transpose("draw", "shock", "series", "horizon")
        labels = {
            name: paths[name].broadcast_like(paths[0]).transpose(*paths.dims[1:]).values
            for name in ("shock", "country", "variable", "horizon")
        }
        columns = labels | quantile_columns(paths.to_numpy(), quantiles)
        return pd.DataFrame({name: column.ravel() for name, column in columns.items()})


def shock_sizes(panel: Panel, shocks: Shocks) -> dict[int, float | None]:
    """Each shocked series' column, and its move on impact; None for one deviation."""
    if not isinstance(shocks, Mapping):
        pair = isinstance(shocks, tuple) and shocks in panel.frame.columns.tolist()
        names: Any = [shocks] if pair or not pd.api.types.is_list_like(shocks) else shocks
        shocks = dict.fromkeys(names)
    if not shocks:
        raise InputError(f"No shock is named. Give a series, such as '{panel.labels[0]}'.")
    for name, size in shocks.items():
        if not isinstance(name, str | tuple):
            raise InputError(f"The shock {name!r} is no series. Name one, like {panel.labels[0]}.")
        if size is not None and not (isinstance(size, Real) and np.isfinite(float(size))):
            raise InputError(f"The shock to {name} has the size {size!r}. Give a finite number.")
    sizes = {panel.locate(name): size for name, size in shocks.items()}
    if any(sizes[panel.locate(name)] != size for name, size in shocks.items()):
        raise InputError("The shocks give one series two sizes, under two names. Keep one.")
    return sizes


def responses(
    fit: FittedModel,
    shocks: Shocks,
    horizon: int,
    *,
    method: str,
    order: str | Sequence[str] | None,
    cumulative: bool,
    draws: int | None,
    seed: int,
    workers: int | None,
) -> Responses:
    """See `Posterior.responses`. Each shock costs O(n²) a step and draw."""
    require_integer("horizon", horizon, 0, MOST_STEPS)
    require_flag("cumulative", cumulative)
    count, labels, sizes = draw_count(fit, draws), fit.panel.labels, shock_sizes(fit.panel, shocks)
    series = np.array(list(sizes))
    scheme = by_series(fit, method, series, order)
    if isinstance(scheme, Cholesky):
        _refuse_copies(fit, series, scheme.order)
    require_response_room(len(labels), len(series), horizon, count)
    values = np.empty((count, len(series), horizon + 1, len(labels)))

    def draw(index: int, system: System) -> float:
        values[index] = respond(system, scheme.impact(system), horizon).transpose(2, 0, 1)
        return np.abs(values[index]).max()

    peaks = np.array(list(map_systems(fit, draw, count, seed, workers)))
    with np.errstate(over="ignore", invalid="ignore"):
        values *= fit.scale
        for shock, (column, size) in enumerate(sizes.items()):
            impact = values[:, shock, 0, column]
            if not impact.all():
                raise InputError(f"{labels[column]} has no error of its own. Shock another series.")
            if size is not None:
                values[:, shock] *= (size / impact)[:, None, None]
        if cumulative:
            np.cumsum(values, axis=2, out=values)
    coordinates = {
        "shock": [labels[column] for column in series],
        "horizon": np.arange(horizon + 1),
        **series_coordinates(fit),
    }
    notices = explosion_notices(peaks, "draws of the responses", "Use a shorter horizon.")
    paths = xr.DataArray(values, coordinates, ("draw", "shock", "horizon", "series"))
    return Responses(
        paths, scheme.method, tuple(fit.order_notices + notices), fit.panel, cumulative
    )


def _refuse_copies(fit: FittedModel, series: np.ndarray, ordered: np.ndarray) -> None:
    ties, labels = fit.ties, fit.panel.labels
    for copy in series[~np.isin(series, ordered)]:
        if ties[copy] not in ties[ordered]:
            raise InputError(
                f"{labels[copy]} has no Cholesky shock of its own: it is a weighted sum of earlier "
                "series. Put it before them with `order`, or use method=generalized."
            )
        holder = labels[ordered[ties[ordered] == ties[copy]][0]]
        raise InputError(
            f"{labels[copy]} has no Cholesky shock of its own: it is identical to {holder}, which "
            f"comes earlier. Shock {holder}, put {labels[copy]} before it with `order`, or use "
            "method=generalized."
        )
