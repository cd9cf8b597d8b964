"""What a briefing reports of a path: a series or an aggregate, measured over a period."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from pvar.common.errors import InputError, unknown
from pvar.estimators.forecast.past import Past, Span
from pvar.estimators.forecast.timeline import Timeline
from pvar.estimators.system.combinations import Combinations

MEASURES = ("mean", "sum", "last", "growth", "end_growth")
UNITS = ("panel", "original")
FORMS = ("level", "log", "pop", "log_diff")
ADDITIVE = (None, "diff", "diff2")  # forms whose levels are sums, and not products
Members = Mapping[int, float]  # weights that sum to one, by column


@dataclass(frozen=True)
class Measure:
    """How a period's values become one number; see `Forecast.at`."""

    kind: str = "mean"
    units: str = "panel"
    form: str | None = None

    def __post_init__(self) -> None:
        if self.kind not in MEASURES:
            raise unknown("measure", self.kind, MEASURES)
        if self.units not in UNITS:
            raise unknown("units", self.units, UNITS)
        if self.form not in (None, *FORMS):
            raise unknown("form", self.form, FORMS)

    @property
    def is_growth(self) -> bool:
        return self.kind in ("growth", "end_growth")


@dataclass(frozen=True)
class Quantity:
    """The weighted mean of a measure of each member, over one period."""

    name: str
    members: Members
    span: Span
    measure: Measure = Measure()

    def __str__(self) -> str:
        return f"{self.name} in {self.span.name}"

    def fault(self, past: Past, horizon: int) -> InputError | None:
        """Why paths of `horizon` steps do not give it, if so."""
        rows, periods = self.span.rows, len(past.panel.frame)
        if rows.stop > horizon:
            return InputError(
                f"{self.span.name} ends after the horizon, which runs to {past.date(horizon - 1)}. "
                f"Raise the horizon to {rows.stop}.",
                code="beyond_horizon",
            )
        if (self.span.before if self.measure.is_growth else rows).start < -periods:
            return InputError(
                f"{self} needs values from before the panel's first date, {past.date(-periods)}. "
                "Choose a later date.",
                code="before_sample",
            )
        for column in self.members:
            if len(rows) < past.stride(column):
                return InputError(
                    f"{past.panel.labels[column]} is {past.frequency(column)}, so it has no value "
                    f"for {self.span.name}. Ask for a whole period of its own.",
                    code="slower_series",
                )
        return None


class Gauge:
    """Reads quantities off paths in the panel's units.

    Each member of a quantity is a part: a combination of one series' timeline, or the growth of
    one combination on another.

    Attributes:
        columns: the series that are read.
        places: (part,), each part's series among those.
        means: the quantities, as combinations of the parts at step 0.
    """

    def __init__(self, past: Past, quantities: Sequence[Quantity]) -> None:
        parts = [(column, one) for one in quantities for column in one.members]
        self.columns, self.places = np.unique([column for column, _ in parts], return_inverse=True)
        self._grows = np.array([one.measure.is_growth for _, one in parts])
        needs = [(column, one.measure) for column, one in parts]
        undone = {need: form_of(past, *need) for need in set(needs)}
        forms = {column: form for (column, _), form in undone.items() if form}
        for (column, _), form in undone.items():
            if form and form != forms[column]:
                raise InputError(f"{past.panel.labels[column]} is given two forms. Keep one.")
        spans = [(one.span.before if one.measure.is_growth else one.span.rows) for _, one in parts]
        self.timeline = Timeline(past, self.columns, min(rows.start for rows in spans), forms)

        def combination(part: int, rows: range) -> Combinations:
            column, measure = needs[part]
            own = np.array(past.own_rows(column, rows)) - self.timeline.start
            own = own[-1:] if measure.kind in ("last", "end_growth") else own
            layer = len(self.columns) * bool(undone[column, measure])
            weight = 1 if measure.kind == "sum" else 1 / len(own)
            return Combinations.one(own, self.places[part] + layer, weight)

        self._now = Combinations.join(
            [combination(part, one.span.rows) for part, (_, one) in enumerate(parts)]
        )
        self._before = Combinations.join(
            [combination(part, spans[part]) for part in np.flatnonzero(self._grows).tolist()]
        )
        starts = np.cumsum([0, *(len(one.members) for one in quantities)])
        self.means = Combinations.join(
            [
                Combinations.one(0, start + np.arange(len(one.members)), [*one.members.values()])
                for start, one in zip(starts, quantities, strict=False)
            ]
        )

    def parts(self, paths: np.ndarray, imputed: np.ndarray) -> np.ndarray:
        """(part, draw), from paths (draw, step, series) of `columns` and the timeline's cells."""
        whole = self.timeline.joined(paths, imputed).transpose(1, 2, 0)
        parts = self._now.of(whole)
        if self._grows.any():
            with np.errstate(all="ignore"):
                parts[self._grows] = 100 * (parts[self._grows] / self._before.of(whole) - 1)
        return parts

    def read(self, paths: np.ndarray) -> np.ndarray:
        """(draw, quantity), from all of a forecast's paths (draw, step, series)."""
        parts = (self.parts(*batch) for batch in self.timeline.batches(paths))
        return np.hstack([self.means.of(some[None]) for some in parts]).T


def transform_of(past: Past, column: int) -> str:
    """How a series relates to its level, as far as pvar knows."""
    own = past.panel.transforms[column] if past.panel.transforms else "level"
    slower = past.panel.slower.get(column)
    return "pop" if own == "level" and slower and slower.rule == "growth" else own


def looks_like_a_level(past: Past, column: int) -> bool:
    """Whether what was read is positive, and hardly ever doubles or halves in one period."""
    levels = past.panel.published.levels.iloc[:, column].dropna().to_numpy()
    return bool((levels > 0).all() and np.mean(np.abs(np.diff(np.log2(levels))) > 1) < 0.02)


def form_of(past: Past, column: int, measure: Measure) -> str | None:
    """The transformation to undo for a measure. None if it is of the values as they are."""
    panel = past.panel
    if panel.transforms is None and measure.units == "original":
        raise InputError(
            "This posterior was saved without its transformations and levels, by an earlier pvar. "
            "Read the data again with the setting transform, and fit again."
        )
    own = panel.transforms[column] if panel.transforms else "level"
    if own != "level":
        form = own if measure.is_growth or measure.units == "original" else "level"
    elif measure.is_growth:
        form = measure.form or transform_of(past, column)
    else:
        form = "level"
    unstated = form == "level" and not measure.form
    if measure.is_growth and (unstated or own == "diff") and not looks_like_a_level(past, column):
        raise InputError(
            f"{panel.labels[column]} does not look like an index or an amount, so it has no "
            "growth. If it is a rate, take its mean. If it came as growth on the previous period, "
            "say so with the form 'pop' or 'log_diff'. The form 'level' overrules this check.",
            code="not_a_level",
        )
    return None if form == "level" else form
