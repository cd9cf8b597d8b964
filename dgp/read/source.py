"""The `file` data source."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from pvar.common.errors import InputError, Notice, listing, unknown
from pvar.dgp.calendar.periods import frequency_named
from pvar.dgp.formats.files import find_files, open_grids
from pvar.dgp.formats.grid import Grid, NotATable, frame_grid
from pvar.dgp.names.labels import Pair, labels_of
from pvar.dgp.names.selection import select
from pvar.dgp.panel import name_cells, series_pairs
from pvar.dgp.prepare.aggregate import aggregate, rules_for
from pvar.dgp.prepare.recipe import Reading, Recipe
from pvar.dgp.read import assemble
from pvar.dgp.read.aggregates import note_aggregates, world_totals
from pvar.dgp.read.dimensions import separate
from pvar.dgp.read.layout import ColumnRoles, find_layout
from pvar.dgp.read.observations import observations
from pvar.dgp.read.packed import unpacked
from pvar.dgp.read.table import Table, find_table
from pvar.dgp.read.transform_choice import choose_transforms

_DECIMAL_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}
_SENTINELS = (-999, -9999, -99999, -999.9, -999.99)


@dataclass(frozen=True, kw_only=True)
class File(Recipe):
    """A panel from text files, workbooks, archives and other programs' files.

    See Recipe for the other settings.

    Attributes:
        path: files, folders or patterns.
        transform: one transformation for all series, a mapping from variables or labels to
            transformations, or the path of a table of them. "codes" stands for the file's own.
        frequency, measure: which to keep, where the file has several.
        aggregate: "mean", "sum" or "last", or a mapping to them as for `transform`: how series of
            a higher frequency are brought to `frequency`, or to the lowest in the data.
        date_column, country_column, variable_column, value_column: roles, where detection fails.
        sheets: the sheets to read. Empty reads all that are visible.
        encoding, decimal, day_first: settle what the file leaves ambiguous.
        split_names: whether a name such as a_b is a country and a variable. None: as it looks.
        keep_world: keep a world total beside the countries.
        missing: further marks for a missing value.
        duplicates: what to do where a series repeats a date.
    """

    path: tuple[str, ...] = ()
    transform: dict[str, str] | str | None = None
    frequency: str | None = None
    aggregate: dict[str, str] | str | None = None
    measure: tuple[str, ...] = ()
    date_column: tuple[str, ...] = ()
    country_column: str | None = None
    variable_column: tuple[str, ...] = ()
    value_column: tuple[str, ...] = ()
    sheets: tuple[str, ...] = ()
    encoding: str | None = None
    decimal: str | None = None
    day_first: bool | None = None
    split_names: bool | None = None
    keep_world: bool = False
    missing: tuple[str, ...] = ()
    duplicates: Literal["error", "first", "last"] = "error"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._as_tuples("path", "measure", "sheets", "missing")
        self._as_tuples("date_column", "variable_column", "value_column")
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

    def read(self, lenient: bool = False) -> Reading:
        """Read the files as they are, without transforming or balancing."""
        notices: list[str] = []
        tables = self._tables(notices)
        rows = pd.concat(
            [self._observations(*found, one_of_many=len(tables) > 1) for found in tables],
            ignore_index=True,
        )
        notices += [notice for table, _ in tables for notice in table.grid.notices]
        assemble.merge_spellings(rows, notices)
        series, pairs = assemble.number_series(rows)
        rows = assemble.pick_measure(rows[self._kept(pairs, notices)[series]], self.measure)
        transforms = choose_transforms(self.transform, pairs, rows, notices)
        frame, duplicates = self._frame(rows, pairs, lenient, notices)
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
            [layout.describe(table) for table, layout in tables],
            duplicates,
        )

    def _frame(
        self, rows: pd.DataFrame, pairs: list[Pair], lenient: bool, notices: list[str]
    ) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The series at one frequency, and the observations that repeat a date."""
        wanted = None if self.frequency is None else frequency_named(self.frequency)
        keep = "last" if lenient and self.duplicates == "error" else self.duplicates
        if self.aggregate is None:
            return assemble.pivot(*assemble.pick_frequency(rows, wanted, notices), keep, notices)
        parts = [assemble.pivot(*part, keep, notices) for part in assemble.split_frequencies(rows)]
        frames, duplicates = zip(*parts, strict=True)
        rules = rules_for(pairs, self.aggregate)
        return aggregate(frames, wanted, rules, notices), pd.concat(duplicates, ignore_index=True)

    def _tables(self, notices: list[str]) -> list[tuple[Table, ColumnRoles]]:
        by_hand = {
            "date": self.date_column,
            "country": () if self.country_column is None else (self.country_column,),
            "variable": self.variable_column,
            "value": self.value_column,
        }
        tables, refusals = [], []
        for grid in self.grids():
            try:
                table = unpacked(find_table(grid))
                tables.append((table, find_layout(table, by_hand)))
            except NotATable as refusal:
                refusals.append(refusal)
                notices += [
                    *grid.notices,
                    Notice("skipped_table", f"Skipped {grid.source}. {refusal}"),
                ]
        if not tables or (refusals and (self.strict or self.sheets)):
            raise refusals[0]
        return tables

    def _observations(self, table: Table, layout: ColumnRoles, one_of_many: bool) -> pd.DataFrame:
        decimal = None if self.decimal is None else _DECIMAL_MARKS[self.decimal]
        values = table.numbers(layout.values, decimal, self.missing)
        if not self.value_column and (skipped := layout.lost_columns(table)):
            table.grid.notices.append(
                Notice(
                    "skipped_columns",
                    f"Skipped columns of {table.grid.source} that hold text or parts of a date: "
                    f"{listing([table.header[column] for column in skipped])}.",
                )
            )
        rows = observations(table, layout, values, self.day_first, one_of_many, self.split_names)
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
