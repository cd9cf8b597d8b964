"""The Posterior: the public face of a fit. Each method hands its work to a folder below."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, overload

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like

from pvar.common.display import card
from pvar.common.errors import InputError
from pvar.common.lazy import xr
from pvar.dgp.names.wanted import Wanted
from pvar.dgp.panel import Panel
from pvar.estimators.forecast.entries import Source
from pvar.estimators.forecast.forecast import Forecast
from pvar.estimators.forecast.scenario import Round, Scenario
from pvar.estimators.posterior import overview, sampling, summaries
from pvar.estimators.posterior.common import announce
from pvar.estimators.posterior.dense import dense_fields
from pvar.estimators.posterior.fit import FittedModel
from pvar.estimators.posterior.sampling import Result
from pvar.estimators.responses.responses import Responses, Shocks, responses
from pvar.estimators.responses.spillovers import Spillovers, spillovers
from pvar.estimators.system.system import System

if TYPE_CHECKING:
    from pvar.estimators.news import News
    from pvar.estimators.structural.model import StructuralModel


class Posterior(FittedModel):
    """What every estimator returns. Results are in the units and the order of `panel.frame`.

    In every method, `workers` is the number of threads, and does not change the numbers.
    """

    @classmethod
    def from_draws(
        cls,
        panel: Panel,
        coefficients: np.ndarray,
        intercept: np.ndarray,
        variance: np.ndarray,
        *,
        estimator: str = "custom",
        settings: dict[str, Any] | None = None,
        seed: int = 0,
    ) -> Self:
        """A posterior from structural draws in the units of `panel.frame`.

        Args:
            coefficients: (draw, equation, lag, series). Lag 0 is W.
            intercept, variance: (draw, equation).
        """
        fields = dense_fields(panel, coefficients, intercept, variance)
        panel.require_complete("Posterior.from_draws")
        panel = panel.copy()
        return cls(panel=panel, estimator=estimator, settings=settings or {}, seed=seed, **fields)

    def __repr__(self) -> str:
        periods, series = self.panel.frame.shape
        return (
            f"<Posterior of {self.estimator}: {series} series, {periods} periods, "
            f"{self.lags} lags, {self.draws} draws>"
        )

    def save(self, path: str | PathLike[str]) -> None:
        """Write a NetCDF file that `pvar.load` reads. An old file is replaced only on success."""
        from pvar.estimators.posterior.storage import write

        write(self, path)

    def coefficients(self, form: str = "structural") -> xr.DataArray:
        """(equation, lag, series): posterior medians.

        The structural form has W at lag 0. With a factor covariance, that is the W which gives
        the mean of Σ in the order of estimation; a GVAR keeps its own W. The reduced form,
        Γₗ = (I − W)⁻¹Aₗ, starts at lag 1 and is the median of up to 100 joint draws.
        """
        return summaries.coefficients(self, form)

    def covariance(self) -> pd.DataFrame:
        """(series, series): Σ, the covariance of one-step errors; the mean of up to 100 draws.

        Where volatility changes, this is its long-run level.
        """
        return summaries.covariance(self)

    def residuals(self) -> pd.DataFrame:
        """(date, series): the one-step errors in the sample, from the first period with its lags.

        They are the mean of up to 100 draws, and are given in dummied periods too. They are NaN
        in the holes of an incomplete panel, and for a slower series.
        """
        return summaries.residuals(self).where(self.panel.observed[self.lags :])

    def fitted(self) -> pd.DataFrame:
        """(date, series): the one-step forecasts in the sample: the data less `residuals()`."""
        return self.panel.frame.iloc[self.lags :] - self.residuals()

    def domestic(self) -> xr.DataArray:
        """(equation, lag, series): true for the lags of an equation's own country."""
        return summaries.domestic(self)

    def link_strength(self) -> pd.DataFrame:
        """(receiving country, sending country): the size of the direct links.

        It is the root of the sum of squared standardised median coefficients, current and lagged,
        on the sender's series, per equation of the receiver. With a factor covariance, the
        errors' correlations stand for the current coefficients, so no order enters. The diagonal
        is empty, and ties between identical series do not count.
        """
        return summaries.link_strength(self)

    def roots(self, count: int = 5, seed: int = 0) -> np.ndarray:
        """(draw,): the largest modulus among the companion matrix's eigenvalues."""
        return summaries.roots(self, count, seed)

    def sample(
        self, count: int | None = None, seed: int = 0, workers: int | None = None
    ) -> Iterator[xr.Dataset]:
        """Joint structural draws, in chunks of a few hundred megabytes at most.

        Each chunk has `coefficients` (draw, equation, lag, series), and `intercept` and
        `variance` (draw, equation). With seasons or a trend it has `terms` (draw, equation, term)
        too. `count` draws are spread evenly over the chain.
        """
        return summaries.sample(self, count, seed, workers)

    def systems(
        self, count: int | None = None, seed: int = 0, workers: int | None = None
    ) -> Iterator[System]:
        """Joint draws in standardised units, one at a time, spread evenly over the chain."""
        return sampling.systems(self, count, seed, workers)

    def map_systems(
        self,
        function: Callable[[int, System], Result],
        count: int | None = None,
        seed: int = 0,
        workers: int | None = None,
    ) -> Iterator[Result]:
        """`function(index, system)` for each of `systems(count, seed)`, in order, on threads."""
        return sampling.map_systems(self, function, count, seed, workers)

    def shock_scales(self, horizon: int, paths: int, rng: np.random.Generator) -> np.ndarray:
        """(horizon, equation, path): factors on each system's σ, for heavy tails and volatility."""
        return sampling.shock_scales(self, horizon, paths, rng)

    def _repr_html_(self) -> str:
        uses = ".summary(), .forecast(), .scenario(), .responses(), .identify() or .spillovers()"
        return card(self, uses, notices=self.notices)

    def summary(self, series: Wanted | None = None, *, draws: int | None = None) -> pd.DataFrame:
        """A row per series: how well it is fitted within the sample, and its diagnostics.

        Args:
            series: labels, countries or variables. If given, the table is instead of their
                equations' structural coefficients: means, standard deviations and quantiles.
            draws: for the coefficients; by default 1,000, or 100 with more than 100 series.
        """
        if series is None:
            return overview.equations(self)
        return overview.coefficients(self, series, draws)

    def to_arviz(
        self, series: Wanted | None = None, *, draws: int | None = None, seed: int = 0
    ) -> Any:
        """The draws of `sample()` as ArviZ takes them, for all equations or those of `series`."""
        return overview.inference_data(self, series, draws, seed)

    def forecast(
        self,
        horizon: int = 12,
        seed: int = 0,
        *,
        conditions: Source | None = None,
        aggregates: Mapping[str, Any] | None = None,
        floor: Mapping[str, float] | None = None,
        edge: bool = True,
        paths: int | None = None,
        workers: int | None = None,
    ) -> Forecast:
        """Joint paths for the `horizon` periods after `panel.frame`; by default one per draw.

        Args:
            conditions: future values that every path must meet; see `scenario`.
            aggregates: weighted means to add, which conditions may name: a mapping as in
                `Forecast.combine`, where the keys "groups" and "weights" may name files.
            floor: by variable or series, a level that paths stay at or above, as in `{"stir": 0}`.
            edge: whether paths must meet the values already published in `panel.edge`.
        """
        work = Round(self, horizon, seed, paths, edge, workers, aggregates=aggregates, floor=floor)
        result = work.forecast(conditions)
        announce(result.notices)
        return result

    def scenario(
        self,
        conditions: Source,
        horizon: int = 12,
        seed: int = 0,
        *,
        aggregates: Mapping[str, Any] | None = None,
        floor: Mapping[str, float] | None = None,
        edge: bool = True,
        paths: int | None = None,
        workers: int | None = None,
    ) -> Scenario:
        """The forecast given `conditions`, beside the baseline without them.

        Args:
            conditions: a CSV, Excel or YAML file, a DataFrame, a list of entries such as
                `{"series": "US.ltir", "from": 1, "to": 12, "offset": 1}`, or levels by series,
                such as `{"US.ltir": {"2020-01": 2.5}}` or `{"US.ltir": [2.5, 2.75]}`.
                An offset is added to the baseline's median.
                An entry may instead have `lower` and `upper`, or add an `sd`, a `measure` or
                `"units": "original"`. A year or a quarter as its `date` means the average.
            aggregates, floor: as in `forecast`. They hold for the baseline too.
        """
        work = Round(self, horizon, seed, paths, edge, workers, aggregates=aggregates, floor=floor)
        result = work.scenario(conditions)
        announce(result.notices)
        return result

    def imputed(
        self, draws: int | None = None, seed: int = 0, *, workers: int | None = None
    ) -> xr.DataArray:
        """(draw, date, series): the panel, with draws of its holes among the observed values.

        A slower series is given by the panel's own periods, which add up to what was published.
        By default there are 1,000 draws, or 100 with more than 100 series.

        Example:
            posterior.imputed().sel(series="DEU.ip", date="2020-05").quantile([0.16, 0.84])
        """
        from pvar.estimators.incomplete.past import imputed

        return imputed(self, draws, seed, workers)

    def update(self, later: Panel, *, workers: int | None = None) -> Self:
        """The same parameters on later or revised data, which forecasts then start from.

        Args:
            later: the same series in the same units, with their history.

        Example:
            posterior.update(pvar.read_panel("june.csv", incomplete="keep")).forecast(6)
        """
        from pvar.estimators.incomplete.later import updated

        return updated(self, later, workers)

    def news(
        self,
        later: Panel,
        series: str | tuple[str, str],
        date: object,
        *,
        draws: int | None = None,
        seed: int = 0,
        workers: int | None = None,
    ) -> News:
        """How each release and revision in `later` changes the mean forecast of one series.

        Args:
            date: a month, quarter or year, as in `Forecast.at`.
            draws: parameter draws, which both rounds share; by default 200, or 25 with more than
                100 series.

        Example:
            posterior.news(later, "DEU.gdp", "2026Q2").plot()
        """
        from pvar.estimators.news.impacts import news

        return news(self, later, [(series, date)], draws, seed, workers)[0]

    def responses(
        self,
        shocks: Shocks,
        horizon: int = 24,
        method: str = "generalized",
        *,
        order: str | Sequence[str] | None = None,
        cumulative: bool = False,
        draws: int | None = None,
        seed: int = 0,
        workers: int | None = None,
    ) -> Responses:
        """The responses of all series, from the impact to `horizon` periods later.

        Args:
            shocks: series that each get a shock of one standard deviation, or a mapping from
                series to their own move on impact, such as `{"US.ltir": 0.25}`.
            method, order, draws: as in `spillovers`.
            cumulative: whether to sum the responses up to each horizon.
        """
        result = responses(
            self,
            shocks,
            horizon,
            method=method,
            order=order,
            cumulative=cumulative,
            draws=draws,
            seed=seed,
            workers=workers,
        )
        announce(result.notices)
        return result

    def identify(
        self,
        restrictions: str | PathLike[str] | None = None,
        *,
        order: str | Sequence[str] | None = None,
        signs: Mapping[str, Mapping[Any, Any]] | None = None,
        through: int | None = None,
        long_run: Mapping[str, Mapping[Any, Any]] | None = None,
        narrative: Mapping[str, Mapping[Any, Any]] | None = None,
        instrument: Any = None,
        series: str | Sequence[str] | Mapping[str, str] | None = None,
        column: str | Sequence[str] | None = None,
        space: str | Sequence[str] | None = None,
        draws: int | None = None,
        seed: int = 0,
        workers: int | None = None,
    ) -> StructuralModel:
        """Give shocks an economic meaning: by restrictions, instruments or both, or by an order.

        Args:
            restrictions: a YAML or CSV file with any of the settings from `order` to `space`.
            order: for recursive shocks, the countries or series to put first.
            signs: "+", "-" or "0" for the responses to each named shock. Signs hold at horizons 0
                to `through`, by default 0, and a "0" on impact. `("-", 3, 6)` has its own horizons.
            long_run: the same for cumulated responses, such as `{"demand": {"US.growth": "0"}}`.
            narrative: a shock's own sign at dates, such as `{"policy": {"1979-10": "+"}}`. In place
                of the sign, `{"series": "US.rate", "contribution": "largest"}` ranks its effect.
            instrument: a dated Series, or a file or DataFrame with its `column` or columns. It may
                cover part of the sample.
            series: the series that each instrument's shock raises, and is named after.
                `{"policy": "USA.stir"}` gives it a name of your own, which `signs` may restrict.
            space: the errors that such shocks are made of: countries, series, "factors" or "all".
                By default those of the countries named, or all in a panel of up to 12 series.
            draws: by default 1,000; or 100 recursive ones with more than 100 series.

        Example:
            model = posterior.identify(signs={"policy": {"USA.stir": "+", "USA.cpi": "-"}})
            model.responses(24).plot()
        """
        from pvar.estimators.structural.identify import identify
        from pvar.estimators.structural.request import read_request

        request = read_request(
            self.panel,
            restrictions,
            order=order,
            signs=signs,
            through=through,
            long_run=long_run,
            narrative=narrative,
            instrument=instrument,
            series=series,
            column=column,
            space=space,
        )
        model = identify(self, request, draws, seed, workers)
        announce(model.notices)
        return model

    @overload
    def spillovers(self, horizon: int = ..., method: str = ..., **options: Any) -> Spillovers: ...

    @overload
    def spillovers(
        self, horizon: Sequence[int], method: str = ..., **options: Any
    ) -> dict[int, Spillovers]: ...

    def spillovers(  # type: ignore[misc]
        self,
        horizon: Any = 12,
        method: str = "generalized",
        *,
        order: str | Sequence[str] | None = None,
        bands: float | Sequence[float] | None = None,
        draws: int | None = None,
        seed: int = 0,
        workers: int | None = None,
    ) -> Spillovers | dict[int, Spillovers]:
        """The variance decomposition over steps 0 to `horizon` − 1, and its spillover indices.

        Args:
            horizon: a list gives a result for each, at the cost of the longest.
            method: "generalized" or "cholesky".
            order: for Cholesky shocks, countries or series to put first. The others follow in
                the order of estimation.
            bands: lengths of cycles, in periods, at which to split the result `by_frequency`.
            draws: parameter draws; by default 1,000, or 100 with more than 100 series.
        """
        several = is_list_like(horizon)
        horizons = list(horizon) if several else [horizon]
        results = spillovers(
            self,
            horizons,
            method=method,
            order=order,
            bands=bands,
            draws=draws,
            seed=seed,
            workers=workers,
        )
        announce(notice for result in results.values() for notice in result.notices)
        return results if several else results[horizon]


def load(path: str | PathLike[str]) -> Posterior:
    """Read a posterior that `Posterior.save` wrote, or the one in the folder of a fit's run."""
    from pvar.estimators.posterior.storage import read

    path = Path(path).expanduser()
    if path.is_dir() and not (path := path / "posterior.nc").is_file():
        raise InputError(
            f"{path.parent} holds no posterior.nc. Name a saved fit, or the folder that "
            "`pvar experiment=fit` had as its out."
        )
    return Posterior(**read(path, Posterior))
