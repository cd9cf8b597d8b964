"""A forecast by calendar period: draws, tables and the chances of events."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import compress
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from pvar.common.checks import require_integer
from pvar.common.errors import InputError, listing
from pvar.dgp.names.selection import assign
from pvar.dgp.panel import series_pairs
from pvar.estimators.forecast.aggregates import Aggregates, locate, pair_of
from pvar.estimators.forecast.past import Past, Span
from pvar.estimators.forecast.quantities import Gauge, Measure, Members, Quantity
from pvar.estimators.posterior.common import quantile_columns

_BY_FREQUENCY = {"annual": "year", "quarterly": "quarter"}


@dataclass(frozen=True)
class Outlook:
    """Paths (draw, step, series) with the past that they continue.

    With `original`, every measure is of the series before their transformations.
    """

    paths: np.ndarray
    past: Past
    aggregates: Aggregates
    original: bool = False

    @property
    def everything(self) -> dict[str, Members]:
        """The members of every series and aggregate, by label."""
        own = {label: {column: 1.0} for column, label in enumerate(self.past.panel.labels)}
        return {**own, **self.aggregates}

    def measures(
        self, measure: str | Mapping[str, str], units: str, form: str | Mapping[str, str] | None
    ) -> dict[str, Measure]:
        """The measure of every series and aggregate. One that is not named takes its mean."""
        kinds, forms = self.assigned(measure, "measure"), self.assigned(form, "form")
        return {name: Measure(kinds[name] or "mean", units, forms[name] or None) for name in kinds}

    def assigned(self, wishes: str | Mapping[str, str] | None, setting: str) -> dict[str, str]:
        """By label, from one wish for all, or wishes by variable or series. "" where none."""
        pairs = series_pairs(self.past.panel.frame) + [pair_of(name) for name in self.aggregates]
        given = wishes if isinstance(wishes, Mapping) else {"default": wishes or ""}
        return dict(zip(self.everything, assign(pairs, given, "", setting), strict=True))

    def read(self, quantities: Sequence[Quantity]) -> np.ndarray:
        """(draw, quantity). NaN where it rests on an old hole in the panel."""
        for quantity in quantities:
            if fault := quantity.fault(self.past, self.paths.shape[1]):
                raise fault
        if self.original:
            quantities = [
                replace(one, measure=replace(one.measure, units="original")) for one in quantities
            ]
        return Gauge(self.past, quantities).read(self.paths)

    def draws(self, quantities: Sequence[Quantity]) -> np.ndarray:
        """`read`, of quantities that must be known."""
        draws = self.read(quantities)
        if lacking := [*map(str, compress(quantities, np.isnan(draws).all(axis=0)))]:
            raise InputError(
                f"The values behind {listing(lacking)} are neither published nor simulated. "
                "Choose a later date, or see posterior.imputed() for older holes.",
                code="unknown_values",
            )
        return draws

    def at(self, series: Any, date: object, measure: Measure) -> np.ndarray:
        name, members = locate(series, self.past.panel, self.aggregates)
        return self.draws([Quantity(name, members, self.past.span(date), measure)])[:, 0]

    def spans(self, by: str | None, start: object = None, end: object = None) -> list[Span]:
        """The periods from `start` to `end`; by default those that end within the horizon."""
        horizon = self.paths.shape[1]
        first = 0 if start is None else self.past.span(start).rows.start
        stop = horizon if end is None else self.past.span(end).rows.stop
        if stop <= first and end is not None:
            raise InputError(
                f"The span ends ({end}) before it starts ({self.past.date(first)}). Give a start "
                "that comes before its end."
            )
        spans = self.past.spans(by, range(first, max(stop, first + 1)))
        return [span for span in spans if end is not None or span.rows.stop <= horizon] or spans

    def quantities(
        self, by: str | None, start: object, measures: Mapping[str, Measure]
    ) -> list[Quantity]:
        """Each series of `measures` in each period from `start` that it has a value for.

        Without `by`, a slower series comes in its own periods. Without `start`, periods begin
        with the first that a slower series has not yet published, if that is before the horizon.
        """
        everything, horizon, quantities = self.everything, self.paths.shape[1], []
        spans = cache(self.spans)
        for name, measure in measures.items():
            slowest, first = max(everything[name], key=self.past.stride), start
            if slowest in self.past.panel.slower and start is None:
                first = self.past.date(self.first_open(name))
            quantities += [
                Quantity(name, everything[name], span, measure)
                for span in spans(by or self.own_periods(everything[name]), first)
                if len(span.rows) >= self.past.stride(slowest) and span.rows.stop <= horizon
            ]
        if not quantities:
            span = self.spans(by, start)[0]
            raise InputError(
                f"No {by or 'period'} ends within the horizon. For {span.name}, raise the horizon "
                f"to {span.rows.stop}.",
                code="beyond_horizon",
            )
        return quantities

    def chance(
        self,
        series: Any,
        spans: Sequence[Span],
        measure: Measure,
        above: float | None,
        below: float | None,
        consecutive: int,
    ) -> float:
        """The share of paths that lie between the bounds in `consecutive` periods in a row."""
        require_integer("consecutive", consecutive, 1, len(spans))
        bounds = [bound for bound in (above, below) if bound is not None]
        if not bounds or not all(isinstance(one, Real) and one == one for one in bounds):
            raise InputError("An event needs a threshold. Give a number for above, below or both.")
        low, high = -np.inf if above is None else above, np.inf if below is None else below
        if low >= high:
            raise InputError(f"No value is both above {above} and below {below}. Swap them.")
        name, members = locate(series, self.past.panel, self.aggregates)
        draws = self.draws([Quantity(name, members, span, measure) for span in spans])
        inside = (draws > low) & (draws < high)
        runs = np.lib.stride_tricks.sliding_window_view(inside, consecutive, axis=1)
        return float(np.mean(np.any(runs.all(axis=2), axis=1)))

    def members(self, series: Any) -> Members:
        return locate(series, self.past.panel, self.aggregates)[1]

    def first_open(self, series: Any) -> int:
        """The first row that some member of a series or an aggregate has not published."""
        return min(map(self.past.last_published, self.members(series))) + 1

    def own_periods(self, members: Members) -> str | None:
        """The `by` that gives the periods of a slower series."""
        slower = self.past.panel.slower.get(max(members, key=self.past.stride))
        return _BY_FREQUENCY[slower.frequency] if slower else None


def index_of(quantities: Sequence[Quantity]) -> pd.MultiIndex:
    """(series, date) of each."""
    series, names = pd.factorize(pd.Index([one.name for one in quantities]))
    spans = sorted({one.span for one in quantities}, key=lambda span: span.rows.stop)
    dates = pd.Index([span.name for span in spans])
    # Levels in order of appearance count as sorted, so pandas selects without a warning.
    codes = [series, dates.get_indexer(pd.Index([one.span.name for one in quantities]))]
    return pd.MultiIndex([[*names], [*dates]], [[*own] for own in codes], names=["series", "date"])


def described(draws: np.ndarray, quantiles: Sequence[float]) -> dict[str, np.ndarray]:
    """The mean, the deviation and the quantiles over the first axis."""
    # A few draws at a time stay in the processor's cache.
    parts = np.array_split(draws, min(len(draws), 1 + draws.size // 100_000))
    with np.errstate(over="ignore", invalid="ignore"):
        # Measured from one path, a fixed value keeps its digits and a deviation of zero.
        mean = draws[0] + sum((part - draws[0]).sum(axis=0) for part in parts) / len(draws)
        variance = sum(np.square(part - mean).sum(axis=0) for part in parts) / len(draws)
    return {"mean": mean, "sd": np.sqrt(variance)} | quantile_columns(draws, quantiles)
