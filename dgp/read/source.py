"""The `file` data source."""

from dataclasses import dataclass
from itertools import compress
from typing import Any, Literal

import numpy as np
import pandas as pd

from pvar.common.errors import InputError, Notice, listing, unknown
from pvar.dgp.calendar.periods import frequency_named
from pvar.dgp.formats.files import find_files, open_grids
from pvar.dgp.formats.grid import Grid, NotATable, frame_grid
from pvar.dgp.formats.limits import within_memory
from pvar.dgp.names.labels import Pair, labels_of
from pvar.dgp.names.selection import select
from pvar.dgp.panel import name_cells, series_pairs
from pvar.dgp.prepare.aggregate import aggregate, rules_for
from pvar.dgp.prepare.mixed import mixed
from pvar.dgp.prepare.recipe import Reading, Recipe
from pvar.dgp.read import assemble
from pvar.dgp.read.aggregates import note_aggregates, world_totals
from pvar.dgp.read.corner import corner
from pvar.dgp.read.dimensions import separate
from pvar.dgp.read.layout import ColumnRoles
from pvar.dgp.read.naming import Among, among, tell_sheets_apart
from pvar.dgp.read.observations import observations
from pvar.dgp.read.sense import check_countries, merge_spellings
from pvar.dgp.read.sheets import tables_of, understand
from pvar.dgp.read.stated import Stated
from pvar.dgp.read.table import Table
from pvar.dgp.read.transform_choice import choose_transforms
from pvar.dgp.read.vintages import pick_vintage
from pvar.dgp.slower import Slower

_DECIMAL_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}
_SENTINELS = (-999, -9999, -99999, -999.9, -999.99)


@dataclass(frozen=True, kw_only=True)
class File(Recipe, Stated):
    """A panel from text files, workbooks, archives and other programs' files.

    See Stated for the settings of the layout, and Recipe for the rest.

    Attributes:
        path: files, folders or patterns.
        transform: one transformation for all series, a mapping from variables or labels to
            transformations, or the path of a table of them. "codes" stands for the file's own.
        frequency, measure: which to keep, where the file has several.
        aggregate: "mean", "sum" or "last", or a mapping to them as for `transform`: how series of
            a higher frequency are brought to `frequency`, or to the lowest in the data.
            With incomplete="keep", how a slower series relates to the faster periods; then it may
            also be "growth".
        vintage: of several vintages, the last up to this date, or "all". None: the latest.
        sheets: the sheets to read. Empty reads all that are visible.
        encoding, decimal, day_first: settle what the file leaves ambiguous.
        keep_world: keep a world total beside the countries.
        missing: further marks for a missing value.
        duplicates: what to do where a series repeats a date.
    """

    path: tuple[str, ...] = ()
    transform: dict[str, str] | str | None = None
    frequency: str | None = None
    aggregate: dict[str, str] | str | None = None
    measure: tuple[str, ...] = ()
    vintage: str | None = None
    sheets: tuple[str, ...] = ()
    encoding: str | None = None
    decimal: str | None = None
    day_first: bool | None = None
    keep_world: bool = False
    missing: tuple[str, ...] = ()
    duplicates: Literal["error", "first", "last"] = "error"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._as_tuples("path", "measure", "sheets", "missing")
        self._as_tuples(
            "date_column", "variable_column", "value_column", "header_rows", "data_rows"
        )
        self._check_layout()
        if self.decimal is not None and self.decimal not in _DECIMAL_MARKS:
            raise unknown("decimal mark", self.decimal, ["point", "comma"])
        if self.duplicates not in ("error", "first", "last"):
            raise unknown("duplicates rule", self.duplicates, ["error", "first", "last"])
        if self.frequency is not None:
            frequency_named(self.frequency)

    def grids(self) -> list[Grid]:
        """The cells of every file and sheet."""
        if not self.path:
            raise InputError("data=file needs a file. Add data.path=panel.csv.")
        notices: list[str] = []
        files = find_files(self.path, notices)
        grids = [grid for file in files for grid in open_grids(file, self.encoding, self.sheets)]
        grids[0].notices[:0] = notices
        return grids

    def corners(self, most: int) -> dict[str, pd.DataFrame]:
        """The top left of `most` grids, the faulty first with each row's and column's role."""
        sheets = understand(self.grids(), self, bool(self.sheets))
        sheets.sort(key=lambda sheet: (isinstance(sheet.refusal, NotATable), not sheet.refusal))
        return {sheet.grid.source: corner(sheet) for sheet in sheets[:most]}

    @within_memory("the data")
    def read(self, lenient: bool = False) -> Reading:
        """Read the files as they are, without transforming or balancing."""
        notices: list[str] = []
        sheets = understand(self.grids(), self, bool(self.sheets))
        tables = tables_of(sheets, self.strict or bool(self.sheets), notices)
        company = among([table for table, _ in tables])
        parts = [self._observations(*found, company) for found in tables]
        if len(parts) > 1 and self.duplicates == "error" and self.countries_in != "sheet":
            tell_sheets_apart([table for table, _ in tables], parts, notices)
        rows = pd.concat(parts, ignore_index=True)
        notices += [notice for table, _ in tables for notice in table.grid.notices]
        vintage = None if self.vintage is None else str(self.vintage)
        by_column = bool(vintage) or (not self.measure and self.duplicates == "error")
        rows = pick_vintage(rows, vintage, by_column, notices)
        merge_spellings(rows, notices)
        series, pairs = assemble.number_series(rows)
        kept = self._kept(pairs, notices)
        understood = [layout.describe(table) for table, layout in tables]
        if not self.states_countries:
            in_column = any(layout.country is not None for _, layout in tables)
            check_countries(list(compress(pairs, kept)), understood, in_column)
        rows = assemble.pick_measure(rows[kept[series]], self.measure)
        transforms = choose_transforms(self.transform, pairs, rows, notices)
        frame, duplicates, slower = self._frame(rows, pairs, lenient, notices)
        note_aggregates(frame, notices)
        if (suspect := np.isin(frame.to_numpy(), _SENTINELS)).any():
            code = f"{frame.to_numpy()[suspect][0]:g}"
            notices.append(
                Notice(
                    "suspect_number",
                    f"{code} was read as a number in {name_cells(frame, suspect)}. If it marks a "
                    f"missing value, set missing={code}.",
                )
            )
        return Reading(
            frame,
            [transforms[pair] for pair in series_pairs(frame)],
            notices,
            understood,
            duplicates,
            slower,
        )

    def _frame(
        self, rows: pd.DataFrame, pairs: list[Pair], lenient: bool, notices: list[str]
    ) -> tuple[pd.DataFrame, pd.DataFrame, dict[Pair, Slower]]:
        """The series on one calendar, the observations that repeat a date, and slower series."""
        wanted = None if self.frequency is None else frequency_named(self.frequency)
        keep = "last" if lenient and self.duplicates == "error" else self.duplicates
        if self.aggregate is None and self.incomplete != "keep":
            frame, repeats = assemble.pivot(
                *assemble.pick_frequency(rows, wanted, notices), keep, notices
            )
            return frame, repeats, {}
        parts = [assemble.pivot(*part, keep, notices) for part in assemble.split_frequencies(rows)]
        frames, duplicates = zip(*parts, strict=True)
        rules = rules_for(pairs, self.aggregate or {})
        if self.incomplete == "keep":
            frame, slower = mixed(frames, wanted, rules, notices)
        else:
            frame, slower = aggregate(frames, wanted, rules, notices), {}
        return frame, pd.concat(duplicates, ignore_index=True), slower

    def _observations(self, table: Table, layout: ColumnRoles, company: Among) -> pd.DataFrame:
        decimal = None if self.decimal is None else _DECIMAL_MARKS[self.decimal]
        values = table.numbers(layout.values, decimal, self.missing)
        if not self.value_column and (skipped := layout.lost_columns(table)):
            table.grid.notices.append(
                Notice(
                    "skipped_columns",
                    f"Skipped columns of {table.grid.source} that hold "
                    f"{'no month or quarter' if layout.crossed else 'text or parts of a date'}: "
                    f"{listing([table.header[column] for column in skipped])}.",
                )
            )
        rows = observations(table, layout, values, self.day_first, company, self)
        if (
            layout.keys
            and not (self.measure or self.variable_column)
            and self.duplicates == "error"
        ):
            separate(rows, table, layout)
        return rows

    def _kept(self, pairs: list[Pair], notices: list[str]) -> np.ndarray:
        """Which series the settings keep. A world total has to be asked for."""
        kept = self.selected(pairs)
        totals = kept & world_totals(pairs) & (not self.keep_world)
        if totals.any() and (self.countries or self.series):
            totals &= ~select(pairs, self.countries, series=self.series)
        if totals.any() and (kept & ~totals).any():
            names = [label for label, total in zip(labels_of(pairs), totals, strict=True) if total]
            notices.append(
                Notice(
                    "world_total",
                    f"Left out the world total {listing(names)}, which would count every country "
                    "twice. To keep it, set keep_world=true or name it in countries.",
                )
            )
            return kept & ~totals
        return kept


class Frame(File):
    """The same reader on a DataFrame."""

    def __init__(self, frame: pd.DataFrame, **settings: Any) -> None:
        super().__init__(**settings)
        self.frame = frame

    def grids(self) -> list[Grid]:
        """The cells of the frame."""
        return [frame_grid(self.frame)]
