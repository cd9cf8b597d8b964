"""The Panel type: a table of country time series."""

import copy
import hashlib
import warnings
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pvar.common.display import card
from pvar.common.errors import InputError, Notice, PvarWarning, counted, listing, unknown
from pvar.dgp.calendar.periods import (
    date_text,
    following_dates,
    frequency_of,
    full_calendar,
    parse_dates,
    rows_between,
)
from pvar.dgp.names import choice
from pvar.dgp.names.labels import LONE_VARIABLE, Pair, labels_of, split_headers
from pvar.dgp.names.selection import SeriesNames
from pvar.dgp.slower import Slower

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from pvar.charts.canvas import Place
    from pvar.dgp.names.wanted import Wanted

# How many periods a series may trail the others before it looks discontinued.
USUAL_DELAY = {"annual": 2, "quarterly": 3, "monthly": 6, "weekly": 8, "daily": 10}
INCOMPLETE = ("balance", "keep")
SIMULATED = Notice("simulated", "These data are simulated. They describe no real economy.")


class Panel:
    """Time series by country and variable.

    `frame` has dates in its index, in any usual form and order. Its columns are (country,
    variable) pairs, headers such as "US.cpi", or plain names, each then a country of its own.
    Series may stop early, which makes a ragged end. Other missing values are refused, unless
    `incomplete` is "keep": then all of them stay in `frame`, and there is no ragged end.

    Attributes:
        frame: (period, series), finite unless the panel `is_incomplete`. Rows are a PeriodIndex,
            or a DatetimeIndex for weekly and daily data. Columns are (country, variable).
        edge: the ragged end: periods after `frame` in which only some series are published,
            with the same columns and NaN elsewhere. It has no rows in a balanced panel.
        edge_levels: like `edge`, before the transformations.
        slower: by column, the series of a lower frequency. They stand last, and each of their
            values stands in the last period that it covers.
        filled: like `frame`, True where a value rests on the fill of a gap.
        transforms: the transformation that made each series, such as "yoy"; "level" for none.
            None for a panel from a file that did not record them.
        levels: the series before those transformations, gaps filled. It ends with `frame`, and
            begins as many periods earlier as the transformations use up.
        frequency: "annual", "quarterly", "monthly", "weekly" or "daily".
        notices: what was trimmed, filled or dropped on the way here.
    """

    _published: "Panel | None" = None

    def __init__(
        self,
        frame: pd.DataFrame,
        *,
        edge: pd.DataFrame | None = None,
        filled: pd.DataFrame | np.ndarray | None = None,
        notices: Sequence[str] = (),
        transforms: Sequence[str] | None = (),
        levels: pd.DataFrame | None = None,
        edge_levels: pd.DataFrame | None = None,
        incomplete: str = "balance",
        slower: Mapping[int, Slower] | None = None,
    ) -> None:
        if incomplete not in INCOMPLETE:
            raise unknown("rule for incomplete series", incomplete, INCOMPLETE)
        if not isinstance(frame, pd.DataFrame):
            raise InputError(
                f"Panel takes a DataFrame, not a {type(frame).__name__}. For files use read_panel."
            )
        whole = _tidy(frame if edge is None or edge.empty else pd.concat([frame, edge]))
        # A last period may have nothing but a level, whose growth is unknown after a gap.
        if edge_levels is not None and edge_levels.notna().to_numpy().any():
            whole = whole.reindex(whole.index.union(edge_levels.dropna(how="all").index))
        elif incomplete == "keep" and levels is not None:
            whole = whole.reindex(whole.index.union(frame.index))
        self.frequency = frequency_of(whole.index)
        _check_calendar(whole.index, self.frequency)
        complete = len(whole)
        if incomplete != "keep":
            complete = _complete_rows(whole, complete if edge is None else len(frame))
        self.slower = dict(slower or {})
        self.frame = whole.iloc[:complete]
        self.edge = whole.iloc[complete:]
        marks = np.zeros(self.frame.shape, bool) if filled is None else np.asarray(filled, bool)
        self.filled = pd.DataFrame(marks, self.frame.index, self.frame.columns)
        self.notices = tuple(notices)
        untransformed = ("level",) * whole.shape[1]
        self.transforms = None if transforms is None else tuple(transforms) or untransformed
        if self.is_transformed and not _ends_with(levels, self.frame):
            raise InputError(
                "transforms needs levels that end with the frame. To transform series, use "
                "read_panel(frame, transform=...)."
            )
        self.levels = levels if self.is_transformed and levels is not None else self.frame
        self.edge_levels = self.edge
        if self.is_transformed:
            unknown_levels = self.edge * np.nan
            self.edge_levels = (unknown_levels if edge_levels is None else edge_levels).reindex(
                self.edge.index
            )
        if edge is None and len(self.edge):
            self.notices += (ragged_end_notice(self.frame, self.edge),)
            if len(self.edge) > USUAL_DELAY[self.frequency]:
                warnings.warn(self.notices[-1], PvarWarning, stacklevel=2)

    def __repr__(self) -> str:
        first, last = (date_text(date) for date in self.frame.index[[0, -1]])
        ragged = f", and a ragged end of {len(self.edge)}" if len(self.edge) else ""
        if self.slower:
            ragged = f", with {len(self.slower)} slower series"
        series = "simulated series" if SIMULATED in self.notices else "series"
        return (
            f"<Panel: {self.frame.shape[1]} {series} of {counted(len(self.countries), 'country')}, "
            f"{len(self.frame)} {self.frequency} periods from {first} to {last}{ragged}>"
        )

    @property
    def is_transformed(self) -> bool:
        """Whether any series is known to differ from its level."""
        return any(name != "level" for name in self.transforms or ())

    @property
    def is_incomplete(self) -> bool:
        """Whether `frame` has holes, as it has between the values of a slower series."""
        return bool(np.isnan(self.frame.to_numpy()).any())

    @property
    def published(self) -> "Panel":
        """The panel as it was read, where this is a fit's completed copy of it; else itself."""
        return self._published or self

    @property
    def observed(self) -> np.ndarray:
        """(period, series): false in the holes of `published`, and all through a slower series."""
        observed = ~np.isnan(self.published.frame.to_numpy())
        observed[:, list(self.slower)] = False
        return observed

    def require_complete(self, who: str) -> None:
        """Refuse holes, for a method or a study that cannot take them."""
        if self.is_incomplete:
            holes = np.array(self.labels)[~self.observed.all(axis=0)].tolist()
            raise InputError(
                f"{who} needs a complete panel, and this one has holes or slower series: "
                f"{listing(holes)}. Read it without incomplete=keep.",
                code="incomplete_panel",
            )

    def completed(self, values: np.ndarray, levels: np.ndarray) -> "Panel":
        """A copy of `published` that has these values and levels, in which nothing is missing."""
        source, whole = self.published, copy.copy(self.published)
        whole.frame = pd.DataFrame(values, source.frame.index, source.frame.columns)
        whole.filled, whole._published = source.filled | ~source.observed, source
        whole.levels = pd.DataFrame(levels, source.levels.index, source.levels.columns)
        return whole

    def without_edge(self) -> "Panel":
        """The same values, with the ragged end as holes in the last periods of `frame`."""
        if not len(self.edge):
            return self
        return Panel(
            pd.concat([self.frame, self.edge]),
            incomplete="keep",
            filled=np.pad(self.filled, ((0, len(self.edge)), (0, 0))),
            notices=self.notices,
            transforms=self.transforms,
            levels=pd.concat([self.levels, self.edge_levels]),
        )

    def copy(self) -> "Panel":
        """A panel that no edit of this one can reach."""
        twin = copy.copy(self)
        for table in ("frame", "edge", "filled", "levels", "edge_levels"):
            setattr(twin, table, getattr(self, table).copy())
        if not self.is_transformed:
            twin.levels, twin.edge_levels = twin.frame, twin.edge
        twin._published = self._published and self._published.copy()
        return twin

    def _repr_html_(self) -> str:
        return card(self, ".plot(), .table() or .frame", self.table().tail(), self.notices)

    @property
    def countries(self) -> list[str]:
        """Country names in order of first appearance."""
        return list(self.frame.columns.unique("country"))

    @property
    def variables(self) -> list[str]:
        """Variable names in order of first appearance."""
        return list(self.frame.columns.unique("variable"))

    @property
    def labels(self) -> list[str]:
        """One distinct "country.variable" label per series."""
        return list(self._labels)

    @cached_property
    def _labels(self) -> list[str]:
        return series_labels(self.frame)

    @cached_property
    def names(self) -> SeriesNames:
        """Resolves the user's names of countries, variables and series, such as US for USA."""
        return SeriesNames(series_pairs(self.frame))

    def locate(self, series: str | tuple[str, str], setting: str = "") -> int:
        """The column of a series: a label, (country, variable), or a country with one series."""
        if isinstance(series, str):
            found = self.names.lookup(series, "series", "country")
            if len(found) == 1:
                return found[0]
        return self.names.find(series, "series", setting=setting)[0]

    def window(self, end: object = None, length: int | None = None) -> "Panel":
        """The last `length` periods up to and including `end`, with nothing that came later."""
        stop = rows_between(self.frame.index, end=end).stop
        if stop == 0:
            raise InputError(
                f"The panel starts in {date_text(self.frame.index[0])}, after {date_text(end)}. "
                "Choose a later date."
            )
        if length is not None and length < 1:
            raise InputError(f"A window needs at least one period, not {length}.")
        rows = slice(0 if length is None else max(stop - length, 0), stop)
        part = copy.copy(self)
        part.frame, part.filled = self.frame.iloc[rows], self.filled.iloc[rows]
        part.levels = self.levels.iloc[rows.start : stop + len(self.levels) - len(self.frame)]
        if end is not None:
            part.edge = part.edge_levels = self.edge.iloc[:0]
            part.notices = (SIMULATED,) if SIMULATED in self.notices else ()
        part._published = self._published and self._published.window(end, length)
        return part

    def select(self, columns: Sequence[int] | np.ndarray) -> "Panel":
        """The series at these positions, or under this mask, with all that is known of them."""
        chosen = np.arange(self.frame.shape[1])[columns]
        if self._published:
            values, levels = (table.to_numpy()[:, chosen] for table in (self.frame, self.levels))
            return self._published.select(chosen).completed(values, levels)
        return Panel(
            self.frame.iloc[:, chosen],
            incomplete="keep" if self.is_incomplete else "balance",
            slower={at: self.slower[old] for at, old in enumerate(chosen) if old in self.slower},
            edge_levels=self.edge_levels.iloc[:, chosen],
            edge=self.edge.iloc[:, chosen],
            filled=self.filled.iloc[:, chosen],
            notices=self.notices,
            transforms=self.transforms and [self.transforms[column] for column in chosen],
            levels=self.levels.iloc[:, chosen],
        )

    def future_dates(self, horizon: int) -> pd.Index:
        """The `horizon` dates that follow `frame`, beginning with those of `edge`."""
        known = self.frame.index.append(self.edge.index)
        beyond = following_dates(known, self.frequency, max(horizon - len(self.edge), 0))
        return self.edge.index.append(beyond)[:horizon]

    def table(self) -> pd.DataFrame:
        """`frame` and `edge` with a column per label, as in `table().loc["2019", "USA.cpi"]`."""
        labels = pd.Index(self.labels, name="series")
        return pd.concat([self.frame, self.edge]).set_axis(labels, axis="columns")

    def plot(self, series: "Wanted | None" = None, *, ax: "Place" = None) -> "Figure":
        """A chart of each chosen series over time; by default up to 12.

        Args:
            series: labels, countries or variables. `*` matches anything.
            ax: matplotlib Axes of your own to draw on, one per series.
        """
        from pvar.charts import views

        whole, pairs = self.published.table(), series_pairs(self.frame)
        for column, slower in self.slower.items():
            whole.iloc[:, column] = whole.iloc[:, column].bfill(limit=slower.periods - 1)
        places = choice.chosen(pairs, series, choice.sample(pairs, choice.CHARTS))
        titles = choice.labels_at(pairs, places)
        figure = views.lines(titles, whole.index, whole.to_numpy()[:, places], ax)
        return views.titled(figure, ax, choice.left_out(places, pairs, series))

    def digest(self) -> str:
        """A hash of the names, dates and values, and of any transformations and their levels."""
        whole = pd.concat([self.frame, self.edge])
        names = repr((list(whole.columns), [str(date) for date in whole.index]))
        values = whole.to_numpy()
        if self.is_transformed:
            names, values = names + repr(self.transforms), np.vstack([values, self.levels])
        names += repr(self.slower) if self.slower else ""
        # NaN has many bit patterns, and infinity cannot otherwise occur.
        content = np.nan_to_num(values, nan=np.inf).tobytes()
        return hashlib.sha256(names.encode() + content).hexdigest()[:16]


def series_pairs(frame: pd.DataFrame) -> list[Pair]:
    """The (country, variable) of each column."""
    return list(frame.columns.to_numpy())


def series_labels(frame: pd.DataFrame) -> list[str]:
    """The labels of a frame whose columns are (country, variable)."""
    return labels_of(series_pairs(frame))


def name_cells(frame: pd.DataFrame, marked: np.ndarray) -> str:
    """Name the series with marked cells, each with its first such date, for a message."""
    labels, counts, rows = series_labels(frame), marked.sum(axis=0), marked.argmax(axis=0)
    return listing(
        [
            f"{labels[column]} ({date_text(frame.index[rows[column]])}"
            + (f" and {counts[column] - 1} more)" if counts[column] > 1 else ")")
            for column in np.flatnonzero(counts)
        ]
    )


def refuse_infinite(frame: pd.DataFrame) -> None:
    """Raise an InputError that names any infinite values."""
    infinite = np.isinf(frame.to_numpy())
    if infinite.any():
        raise InputError(
            f"Infinite values in {name_cells(frame, infinite)}. Correct them, make them "
            "missing, or exclude the series."
        )


def ragged_end_notice(frame: pd.DataFrame, edge: pd.DataFrame) -> str:
    """Say where the balanced sample ends and which series end it."""
    behind = np.array(series_labels(frame))[edge.iloc[0].isna().to_numpy()].tolist()
    return Notice(
        "ragged_end",
        f"Ragged end: estimation stops at {date_text(frame.index[-1])}, the last date of "
        f"{listing(behind)}. Forecasts are conditioned on the {edge.notna().sum().sum()} later "
        f"values, up to {date_text(edge.index[-1])}.",
    )


def _tidy(frame: pd.DataFrame) -> pd.DataFrame:
    """A float copy with a sorted date index and named series, without empty rows at the end."""
    if frame.empty:
        raise InputError("The panel is empty. It needs at least one series and one period.")
    if isinstance(frame.index, pd.MultiIndex | pd.RangeIndex) and not _holds_years(frame.index):
        raise InputError(
            "The frame's index must hold the dates. Use frame.set_index('date'), or "
            "read_panel(frame), which also takes long tables."
        )
    columns = _series_names(frame.columns)
    try:
        values = frame.to_numpy(dtype=float, na_value=np.nan, copy=True)
    except (TypeError, ValueError):
        text = [str(name) for name, kind in frame.dtypes.items() if kind.kind not in "fiub"]
        raise InputError(
            f"These columns are not numeric: {listing(text)}. Remove them, or use "
            "read_panel(frame), which reads text."
        ) from None
    whole = pd.DataFrame(values, parse_dates(frame.index), columns).sort_index(kind="stable")
    refuse_infinite(whole)
    return whole.iloc[: len(whole) - np.flip(whole.notna().to_numpy().any(axis=1)).argmax()]


def _ends_with(levels: pd.DataFrame | None, frame: pd.DataFrame) -> bool:
    return (
        levels is not None
        and levels.columns.equals(frame.columns)
        and levels.index[-len(frame) :].equals(frame.index)
    )


def _holds_years(index: pd.Index) -> bool:
    return isinstance(index, pd.RangeIndex) and index.min() >= 1000


def _series_names(columns: pd.Index) -> pd.MultiIndex:
    if columns.nlevels > 2:
        raise InputError(f"The columns have {columns.nlevels} levels. Give (country, variable).")
    if all(isinstance(name, tuple) and len(name) == 2 for name in columns):
        step = -1 if list(columns.names) == ["variable", "country"] else 1
        pairs = [tuple(map(str, name[::step])) for name in columns]
    else:
        headers = [str(name) for name in columns]
        pairs = list(split_headers(headers) or [(header, LONE_VARIABLE) for header in headers])
    names = pd.MultiIndex.from_tuples(pairs, names=["country", "variable"])
    if names.has_duplicates:
        repeated = labels_of(names[names.duplicated()].unique().tolist())
        raise InputError(f"These series appear twice: {listing(repeated)}. Rename or remove one.")
    return names


def _check_calendar(index: pd.Index, frequency: str) -> None:
    if index.has_duplicates:
        repeated = [date_text(date) for date in index[index.duplicated()].unique()]
        raise InputError(f"Repeated dates: {listing(repeated)}. Keep one row for each date.")
    skipped = full_calendar(index, frequency).difference(index)
    if len(skipped):
        raise InputError(
            f"The {frequency} dates skip {listing([date_text(date) for date in skipped])}. "
            "Add those rows, or use read_panel(frame), which fills short gaps."
        )


def _complete_rows(whole: pd.DataFrame, most: int) -> int:
    """How many rows come before the ragged end. They must have no missing value."""
    missing = np.isnan(whole.to_numpy())
    complete = min(most, len(whole) - int(missing[::-1].argmin(axis=0).max()))
    if missing[:complete].any():
        raise InputError(
            f"Missing values in {name_cells(whole, missing[:complete])}. Fill them, drop the "
            "series, or use read_panel(frame), which trims late starts and fills short gaps. "
            "incomplete='keep' treats them as unknown."
        )
    return complete
