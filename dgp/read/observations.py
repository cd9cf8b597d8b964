"""From a table of any shape to one observation a row."""

import numpy as np
import pandas as pd

from pvar.common.errors import InputError, Notice
from pvar.dgp.calendar.dates import UnreadableDate, parse_stamps
from pvar.dgp.calendar.periods import days_of, frequency_named
from pvar.dgp.formats.roles import is_named, key
from pvar.dgp.names.countries import are_countries
from pvar.dgp.read.layout import ColumnRoles, no_values
from pvar.dgp.read.naming import complete, unpack_keys
from pvar.dgp.read.table import Table
from pvar.dgp.read.time_columns import frequency_column

# The other columns of the file keep their header behind this prefix.
OTHER = "column "


def observations(
    table: Table,
    layout: ColumnRoles,
    values: np.ndarray,
    day_first: bool | None,
    one_of_many: bool,
    split: bool | None = None,
) -> pd.DataFrame:
    """One row per cell of `values`, which is (row, value column).

    The columns are country, variable, day, frequency ("" if the file does not say), value, source,
    row, perhaps a transformation's code, and the file's other columns. With `one_of_many`, the
    table's name is a country or a variable, unless the table itself gives both. `split` says
    whether names such as a_b are a country and a variable.
    """
    rows, width = values.shape
    countries = None if layout.country is None else _names(table, layout.country, values)
    parts = [_names(table, column, values) for column in layout.variable]
    row_names = [names for names in (countries, *parts) if names is not None]
    row_codes: np.ndarray = np.zeros(rows, int)
    for names in row_names:
        codes, distinct = pd.factorize(names)
        row_codes = pd.factorize(row_codes * len(distinct) + codes)[0]
    first_rows = np.unique(row_codes, return_index=True)[1]
    headers = _headers(table, layout)
    by_row = [
        ("" if countries is None else countries[row], "_".join(part[row] for part in parts))
        for row in first_rows
    ]
    if countries is not None and len(parts) == 1 and split is not False:
        by_row = unpack_keys(by_row)
    if countries is None and parts and not table.above and are_countries(headers):
        named = [(header, variable) for _, variable in by_row for header in headers]
    else:
        named = [(c, "_".join(filter(None, [v, header]))) for c, v in by_row for header in headers]
        named = complete(table, layout, named, one_of_many, split)
    pairs = np.array(named, dtype=object)
    series = row_codes[:, None] * len(headers) + np.arange(width) % len(headers)
    days, frequencies = _dates(table, layout, values, day_first)

    def spread(by_cell: np.ndarray) -> np.ndarray:
        return np.broadcast_to(by_cell, values.shape).ravel()

    def category(names: np.ndarray, at: np.ndarray | None = None) -> pd.Categorical:
        flat, distinct = pd.factorize(names.ravel())
        codes = flat.reshape(names.shape) if at is None else flat[at]
        return pd.Categorical.from_codes(spread(codes), pd.Index(distinct, dtype=object))

    return pd.DataFrame(
        {
            "country": category(pairs[:, 0], series),
            "variable": category(pairs[:, 1], series),
            "day": spread(days.astype(int)),
            "frequency": category(frequencies),
            "value": values.ravel(),
            "source": category(np.array([[table.grid.source]], dtype=object)),
            "row": spread(table.rows[:, None]),
        }
        | (
            {"code": category(np.array([table.codes], object)[:, layout.values])}
            if table.codes
            else {}
        )
        | {
            OTHER + table.header[column]: category(table.texts(column)[:, None])
            for column in layout.others
            if not is_named(table.header[column], "date", "frequency")
        }
    )


def _headers(table: Table, layout: ColumnRoles) -> list[str]:
    """What each value column adds to a series' name; one blank if the rows say it all."""
    if not layout.date or (len(layout.values) == 1 and layout.variable and not table.above):
        return [""]
    headers = [table.header[column] for column in layout.values]
    if "" in headers:
        raise InputError(
            f"Column {layout.values[headers.index('')] + 1} of {table.grid.source} has numbers "
            "but no name. Name it or remove it."
        )
    lone = len(headers) == 1 and not table.above and is_named(headers[0], "value")
    return [""] if lone else headers


def _names(table: Table, column: int, values: np.ndarray) -> np.ndarray:
    """A column of names. Where a name is written once over its rows, it is repeated."""
    names = table.texts(column)
    blank = names == ""
    needed = blank & ~np.isnan(values).all(axis=1)
    if needed.any() and (blank[0] or blank.mean() < 0.4):
        raise InputError(
            f"A name is missing ({table.place(int(needed.argmax()), column)}). Fill it in. If it "
            "was NA for Namibia, the program that wrote the file took it for a missing value."
        )
    if needed.any():
        table.grid.notices.append(
            Notice(
                "repeated_names",
                f"Blank cells in column '{table.header[column]}' of {table.grid.source} were read "
                "as repeating the name above.",
            )
        )
    above = np.maximum.accumulate(np.where(blank, blank.argmin(), np.arange(len(names))))
    return names[above]


def _dates(
    table: Table, layout: ColumnRoles, values: np.ndarray, day_first: bool | None
) -> tuple[np.ndarray, np.ndarray]:
    """Days and frequencies, as a column for dates in rows or as a row for dates in the header."""
    if not layout.date:
        stamps = parse_stamps([table.header[column] for column in layout.values], day_first)
        return days_of(stamps)[None], np.array([[stamp.frequency for stamp in stamps]], object)
    texts = _date_texts(table, layout.date)
    if day_first is None and key(table.header[layout.date[0]]) == "sasdate":  # FRED-MD and FRED-QD
        day_first = False
    # A row without numbers needs no date: it may be a note, or a heading.
    empty = np.isnan(values).all(axis=1)
    if empty.all():
        raise no_values(table, layout.values)
    while True:
        codes, distinct = pd.factorize(texts)
        try:
            stamps = parse_stamps(distinct, day_first)
            break
        except UnreadableDate as error:
            wrong = texts == error.text
            if (wrong & ~empty).any():
                place = table.place(int((wrong & ~empty).argmax()), layout.date[0])
                problem = error if error.text else "A date is missing. Fill it in."
                raise InputError(f"{place}: {problem}") from None
            texts = np.where(wrong, texts[empty.argmin()], texts)
        except InputError as error:
            raise InputError(f"{table.grid.source}: {error}", code=error.code) from None
    frequencies = np.array([stamp.frequency for stamp in stamps], dtype=object)[codes]
    if (column := frequency_column(table)) is not None:
        stated = pd.Series(table.texts(column), dtype="category").map(_stated_frequency)
        frequencies = np.where(frequencies == "", stated.to_numpy(object), frequencies)
    return days_of(stamps)[codes][:, None], frequencies[:, None]


def _date_texts(table: Table, columns: list[int]) -> np.ndarray:
    """The date column, or a year's column joined with those of the quarter, month or day."""
    texts = table.texts(columns[0])
    for column in columns[1:]:
        letter = {"quarter": "Q", "week": "W", "month": "M"}.get(key(table.header[column]), "")
        prefix = letter if len(columns) == 2 else ""
        parts = [prefix + part if part.isdigit() else part for part in table.texts(column)]
        texts = texts + "-" + np.array(parts, dtype=object)
    return texts


def _stated_frequency(text: str) -> str:
    try:
        return frequency_named(text.partition(":")[0])
    except InputError:
        return ""
