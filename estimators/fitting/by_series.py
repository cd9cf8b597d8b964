"""Fitting each series by itself, and gathering the fits into a posterior."""

from collections.abc import Callable
from dataclasses import dataclass, field
from time import perf_counter
from typing import Any

import numpy as np
import pandas as pd

from pvar.common.errors import InputError, Notice, listing
from pvar.common.limits import require_memory
from pvar.dgp.panel import Panel
from pvar.estimators.base import Estimator, Progress
from pvar.estimators.design.data_notices import data_notices
from pvar.estimators.design.design import Design
from pvar.estimators.fitting.steps import announced, dense_bytes_of, posterior_of
from pvar.estimators.numerics.threads import single_threaded_blas
from pvar.estimators.posterior.blocks import Block
from pvar.estimators.result import Posterior
from pvar.estimators.system.filters import SeriesFilter

# A series that its own past determines still needs an error, for responses to be defined.
_LEAST_VARIANCE = 1e-16
_SPARE_ROWS = 8


@dataclass(frozen=True)
class SeriesFit:
    """One standardised series: uₜ = constant + slopes′xₜ + eₜ, where u is the series itself, or
    else the input of a `SeriesFilter`.

    Attributes:
        columns: the regressors x, numbered as in `Layout`.
        residuals: (T,), e in the periods that are used.
        parameters: how many were estimated.
        counted: the residuals that they were estimated from.
        ar, ma, inputs: the filter's coefficients from lag 1, and u (period,).
        ignored: (period,), what the filter does not carry forward.
        diagnostics: its row of `Posterior.diagnostics`.
    """

    constant: float
    columns: np.ndarray
    slopes: np.ndarray
    residuals: np.ndarray
    parameters: int
    counted: np.ndarray | slice = field(default_factory=lambda: slice(None))
    ar: np.ndarray = field(default_factory=lambda: np.zeros(1))
    ma: np.ndarray = field(default_factory=lambda: np.zeros(1))
    inputs: np.ndarray | None = None
    ignored: np.ndarray | float = 0.0
    diagnostics: dict[str, Any] = field(default_factory=dict)

    @property
    def variance(self) -> float:
        errors = self.residuals[self.counted]
        return max(float(errors @ errors) / max(len(errors) - self.parameters, 1), _LEAST_VARIANCE)


def observed_rows(design: Design, series: int, parameters: int) -> np.ndarray | slice:
    """The used periods in which a series and its lags are real; all, if too few of them are."""
    holes = np.convolve(~design.panel.observed[:, series], np.ones(design.lags + 1), "valid")
    real = (holes == 0)[design.used]
    return real if real.sum() >= parameters + _SPARE_ROWS else slice(None)


def fit_by_series(
    model: Estimator,
    fitter: Callable[[Any, Design, int], SeriesFit],
    resample: int | None,
    panel: Panel,
    seed: int,
    progress: Progress | None,
) -> Posterior:
    """Fit every series with `fitter`, but for copies and straight lines, which the design ties."""
    start, needed = perf_counter(), dense_bytes_of(model, panel)
    count = len(panel.labels)
    require_memory(f"{model.name} with {count:,} series", needed, "Use fewer series or lags.")
    fits: dict[int, SeriesFit] = {}
    with single_threaded_blas():
        design = Design(panel, model, reduced=True, ties_across_countries=False)
        design.totals.clear()  # A total too is forecast from its own past.
        free = np.flatnonzero(design.estimated)
        for series in map(int, free):
            fits[series] = fitter(model, design, series)
            if progress:
                progress(count - len(free) + len(fits), count)
    if not fits:
        raise InputError("Every series is a straight line, so there is nothing to estimate.")

    diagnostics = _diagnostics(design, fits)
    notices = data_notices(design)
    if failed := [design.labels[i] for i in np.flatnonzero(~diagnostics["converged"])]:
        notices.append(
            Notice(
                "not_converged",
                f"{len(failed)} of {count} equations did not converge: {listing(failed)}.",
            )
        )
    identities, medians = design.identities(), np.zeros((count, design.layout.size))
    medians[identities.equations[:, None], identities.columns] = identities.weights
    for series, fit in fits.items():
        medians[series, fit.columns] = fit.slopes
    homes = design.country_of[free]
    posterior = posterior_of(
        model,
        design,
        seed,
        diagnostics=diagnostics,
        notices=tuple(notices),
        timings={"estimation": perf_counter() - start},
        medians=design.layout.by_lag(medians).copy(),
        triangular=True,
        blocks=[_block(free[homes == home], fits, medians) for home in np.unique(homes)],
        identities=identities,
        filter=_filter(design, fits),
        shock_pool=None if resample is None else _pool(design, fits, resample),
    )
    return announced(posterior)


def _block(equations: np.ndarray, fits: dict[int, SeriesFit], slopes: np.ndarray) -> Block:
    own = [fits[series] for series in equations]
    columns = np.unique(np.concatenate([fit.columns for fit in own]))
    slots = np.column_stack([[fit.constant for fit in own], slopes[np.ix_(equations, columns)]])
    variance = np.array([[fit.variance] for fit in own])
    return Block(equations, columns, np.empty((0, slopes.shape[1])), slots[..., None], variance)


def _filter(design: Design, fits: dict[int, SeriesFit]) -> SeriesFilter | None:
    filtered = {series: fit for series, fit in fits.items() if fit.inputs is not None}
    if not filtered:
        return None
    longest = max(max(len(fit.ar), len(fit.ma)) for fit in filtered.values())
    (ar, ma), inputs = np.zeros((2, longest, design.count)), design.data.copy()
    ignored = np.zeros(inputs.shape)
    for series, fit in filtered.items():
        ar[: len(fit.ar), series], ma[: len(fit.ma), series] = fit.ar, fit.ma
        inputs[:, series], ignored[:, series] = fit.inputs, fit.ignored
    ar, ma, inputs, ignored = (each[:, design.ties] for each in (ar, ma, inputs, ignored))
    return SeriesFilter(ar, ma, inputs, ignored if ignored.any() else None)


def _pool(design: Design, fits: dict[int, SeriesFit], latest: int) -> np.ndarray:
    """(series, period): the latest residuals, centred, in standard deviations."""
    pool = np.zeros((design.count, min(latest, design.periods)))
    for series, fit in fits.items():
        recent = fit.residuals[-latest:]
        pool[series] = (recent - recent.mean()) / np.sqrt(fit.variance)
    return pool


def _diagnostics(design: Design, fits: dict[int, SeriesFit]) -> pd.DataFrame:
    usual = {"converged": True, "fallback": False, "ess": np.nan, "rhat": np.nan}
    rows = []
    for series, tie in enumerate(design.ties):
        own = fits[tie].diagnostics if tie in fits else {}
        sigma = np.sqrt(fits[series].variance) * design.scale[series] if series in fits else 0.0
        tied_to = "" if series == tie else design.labels[tie]
        rows.append(usual | own | {"sigma": sigma, "tied_to": tied_to})
    table = pd.DataFrame(rows, design.panel.frame.columns)
    return table.fillna(dict.fromkeys(table.select_dtypes(exclude=["number", "bool"]), ""))
