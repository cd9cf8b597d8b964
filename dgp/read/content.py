"""Naming the series by columns whose headers say nothing of their role."""

import numpy as np
import pandas as pd

from pvar.common.errors import InputError, listing
from pvar.dgp.calendar.dates import is_date
from pvar.dgp.formats.roles import is_named
from pvar.dgp.names.countries import country_share
from pvar.dgp.names.not_countries import are_units
from pvar.dgp.names.series_keys import key_parts
from pvar.dgp.read.table import Table


def name_by_content(
    table: Table, words: list[int], country: list[int], variable: list[int], keyed: bool
) -> None:
    """Give the roles that no header claimed to columns of words, where there is no doubt.

    In a `keyed` table, several columns may be left to tell a country's series apart.
    """
    words = [i for i in words if not is_named(table.header[i], "measure", "country", "variable")]
    words = [i for i in words if not (keyed and is_named(table.header[i], "flag"))]
    if not country and words:
        shares = {i: country_share(map(str, table.distinct(i))) for i in words}
        best = max(shares, key=lambda column: shares[column])
        if shares[best] >= 0.5:
            country.append(best)
            words.remove(best)
    if country and (variable or not _repeats(table, country[0])):
        return
    varied = _without_labels(table, words, [*country, *variable])
    keys = [i for i in words if all(key_parts(str(cell)) for cell in table.distinct(i))]
    if keys and not country and not variable:
        varied = keys[:1]
    if len(varied) > 1 and not country:
        varied = [i for i in varied if not are_units(list(map(str, table.distinct(i))))] or varied
    if len(varied) > 1 and not variable and not (keyed and country):
        raise InputError(
            f"Cannot tell countries and variables apart in {table.grid.source}, among the columns "
            f"{listing([table.header[i] for i in varied])}. Set country_column and variable_column."
        )
    if len(varied) == 1 and not variable:
        variable.append(varied[0])
    elif len(varied) == 1 and _repeats(table, variable[0]):
        country.append(varied[0])


def _without_labels(table: Table, words: list[int], taken: list[int]) -> list[int]:
    """The columns that vary. Of a code and its label, which group the rows alike, the shorter."""
    groupings: dict[bytes, list[int]] = {}
    for column in [*taken, *words]:
        codes, distinct = pd.factorize(table.cells[:, column])
        if len(distinct) > 1:
            groupings.setdefault(codes.tobytes(), []).append(column)
    return [
        min(columns, key=lambda i: np.mean([len(str(cell)) for cell in table.distinct(i)] or 0))
        for columns in groupings.values()
        if columns[0] not in taken
    ]


def _repeats(table: Table, column: int) -> bool:
    """Whether `column` and the dates leave many rows alike, so that another name is needed."""
    dated = [
        i
        for i in range(min(len(table.header), 30))
        if is_named(table.header[i], "date")
        or (table.is_text(i) and is_date(str(table.cells[0, i])))
    ]
    rows = pd.DataFrame(table.cells[:, [column, *dated]], dtype=object)
    return bool(rows.duplicated().mean() > 0.2)


def numbers_countries(table: Table, column: int, country: int) -> bool:
    """Whether a column of whole numbers is one more code: the same in each row of a country."""
    names, distinct = pd.factorize(table.cells[:, country])
    if len(distinct) < 2 or len(names) < 3 * len(distinct):
        return False
    codes, numbers = pd.factorize(table.cells[:, column])
    whole = all(isinstance(number, str) and number.isdecimal() for number in numbers[:1000])
    # With two countries, a dummy for one of them is as good as a code.
    return whole and np.array_equal(codes, names) and set(numbers) != {"0", "1"}
