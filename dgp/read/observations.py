"""From a table of any shape to one observation a row."""

import numpy as np
import pandas as pd

from pvar.common.errors import InputError, Notice
from pvar.dgp.calendar.dates import UnreadableDate, is_date, parse_stamps, since_1900
from pvar.dgp.calendar.numbered_periods import respell
from pvar.dgp.calendar.periods import days_of, frequency_named
from pvar.dgp.calendar.seasons import join, unit_named, year_of
from pvar.dgp.formats.grid import column_letter
from pvar.dgp.formats.roles import is_named, key
from pvar.dgp.names.countries import are_countries
from pvar.dgp.names.labels import LONE_VARIABLE
from pvar.dgp.read.layout import ColumnRoles, no_values
from pvar.dgp.read.naming import Among, complete, unpack_keys
from pvar.dgp.read.stated import Stated
from pvar.dgp.read.table import Table
from pvar.dgp.read.time_columns import frequency_column

# The other columns of the file keep their header behind this prefix.
OTHER = "column "
_SAMPLED = 20


def observations(
    table: Table,
    layout: ColumnRoles,
    values: np.ndarray,
    day_first: bool | None,
    company: Among,
    stated: Stated,
) -> pd.DataFrame:
    """One row per cell of `values`, which is (row, value column).

    The columns are country, variable, day, frequency ("" if the file does not say), value, source,
    row, perhaps a transformation's code, and the file's other columns.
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
    if countries is not None and len(parts) == 1 and stated.split_names is not False:
        by_row = unpack_keys(by_row)
    in_header = stated.countries_in == "header" and all(headers)
    if not table.above and (
        in_header
        or (countries is None and parts and not stated.states_countries and are_countries(headers))
    ):
        lone = LONE_VARIABLE if company == Among.ALONE else table.grid.name
        named = [
            (header, "_".join(filter(None, row)) or lone) for row in by_row for header in headers
        ]
    else:
        named = [(c, "_".join(filter(None, [v, header]))) for c, v in by_row for header in headers]
        named = complete(table, layout, named, company, stated)
    pairs = np.array(named, dtype=object)
    series = row_codes[:, None] * len(headers) + np.arange(width) % len(headers)
    days, frequencies = _dates(table, layout, values, day_first)
    if not table.grid.delimiter:
        _refuse_mixed_percent(table, layout, values, series)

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
    if layout.crossed or not layout.date:
        return [""] * (len(layout.values) if table.above else 1)
    if len(layout.values) == 1 and layout.variable and not table.above:
        return [""]
    headers = [table.header[column] for column in layout.values]
    if "" in headers:
        raise InputError(
            f"Column {column_letter(table.columns[layout.values[headers.index('')]])} of "
            f"{table.grid.source} has numbers but no name.",
            code="unnamed_column",
            remedy="Name it, or set header_rows to the rows that name every column.",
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


def _refuse_mixed_percent(
    table: Table, layout: ColumnRoles, values: np.ndarray, series: np.ndarray
) -> None:
    """A sheet holds 0.0218 in a cell that shows 2.18%, whereas the text "2.18%" is read as 2.18."""
    cells = table.cells[:, layout.values]
    codes, distinct = pd.factorize(cells.ravel())
    texts = np.array([isinstance(c, str) and "%" in c for c in distinct])[codes].reshape(
        cells.shape
    )
    for one in np.unique(series[texts]):
        own = (series == one) & (np.abs(values) > 0)
        if (own & texts).any() and (own & ~texts).any():
            typed, spelt = (np.median(np.abs(values[own & kind])) for kind in (~texts, texts))
            if spelt > 10 * typed:
                row, column = np.argwhere(own & texts)[0]
                raise InputError(
                    f"'{cells[row, column]}' ({table.place(row, layout.values[column])}) is text, "
                    f"among fractions such as {typed:.3g}. Enter it again as a number.",
                    code="mixed_percent",
                )


def _dates(
    table: Table, layout: ColumnRoles, values: np.ndarray, day_first: bool | None
) -> tuple[np.ndarray, np.ndarray]:
    """Days and frequencies that broadcast to `values`. The totals of years are blanked there."""
    try:
        texts, totals = _date_texts(table, layout)
    except InputError as error:
        raise InputError(f"{table.grid.source}: {error}", code=error.code) from None
    if (totals & ~np.isnan(values)).any():
        text = f"Skipped the rows of {table.grid.source} for whole years or other totals."
        table.grid.notices.append(Notice("skipped_totals", text))
        values[np.broadcast_to(totals, values.shape)] = np.nan
    if day_first is None and "sasdate" in (key(table.header[i]) for i in layout.date):  # FRED-MD
        day_first = False
    # A row without numbers needs no date: it may be a note, or a heading.
    alike = tuple(axis for axis in (0, 1) if texts.shape[axis] == 1)
    shape, texts = texts.shape, texts.ravel()
    empty = np.isnan(values).all(axis=alike).ravel()
    if empty.all():
        raise no_values(table, layout.values)
    while True:
        codes, distinct = pd.factorize(texts)
        spelt = map(since_1900, respell(distinct.tolist())) if table.grid.from_1904 else distinct
        try:
            stamps = parse_stamps(spelt, day_first)
            break
        except UnreadableDate as error:
            wrong = texts == error.text
            if (wrong & ~empty).any():
                place = table.place(int((wrong & ~empty).argmax()) // shape[1], layout.date[0])
                problem = error if error.text else "A date is missing. Fill it in."
                edge = not wrong[1:-1].any() and is_date(texts[len(texts) // 2])
                edge &= not any(map(str.isdigit, error.text))
                remedy = "If that row holds no data, set data_rows to those that do." * edge
                raise InputError(f"{place}: {problem}", code=error.code, remedy=remedy) from None
            texts = np.where(wrong, texts[empty.argmin()], texts)
        except InputError as error:
            raise InputError(f"{table.grid.source}: {error}", code=error.code) from None
    frequencies = np.array([stamp.frequency for stamp in stamps], object)[codes].reshape(shape)
    if layout.date and (column := frequency_column(table)) is not None:
        stated = pd.Series(table.texts(column), dtype="category").map(_stated_frequency)
        frequencies = np.where(frequencies == "", stated.to_numpy(object)[:, None], frequencies)
    return days_of(stamps)[codes].reshape(shape), frequencies


def _date_texts(table: Table, layout: ColumnRoles) -> tuple[np.ndarray, np.ndarray]:
    """The dates as a row, a column or a whole matrix, and which of them are totals of a year."""
    header = np.array([table.header[column] for column in layout.values], object)[None]
    if not layout.date:
        return header, np.array(False)
    texts, *parts = (table.texts(column) for column in layout.date)
    names = [table.header[column] for column in layout.date]
    if layout.crossed:
        down, across = np.broadcast_arrays(texts[:, None], header)
        if year_of(header[0, 0]):
            texts = (
                join(across.T.ravel(), down.T.ravel(), unit_named(names[0])).reshape(down.T.shape).T
            )
        else:
            texts = join(down.ravel(), across.ravel()).reshape(down.shape)
        return texts, texts == ""
    if len(parts) == 1 and key(names[1]) not in ("week", "day"):
        first = any(map(year_of, texts[:_SAMPLED]))
        years, seasons = (texts, parts[0]) if first else (parts[0], texts)
        if any(map(year_of, years[:_SAMPLED])):
            texts = join(years, seasons, unit_named(names[first]))[:, None]
            return texts, texts == ""
    for name, part in zip(names[1:], parts, strict=True):
        prefix = {"week": "W", "quarter": "Q", "month": "M"}.get(key(name), "") * (len(parts) == 1)
        texts = texts + "-" + np.array([prefix * p.isdigit() + p for p in part], dtype=object)
    return texts[:, None], np.array(False)


def _stated_frequency(text: str) -> str:
    try:
        return frequency_named(text.partition(":")[0])
    except InputError:
        return ""
