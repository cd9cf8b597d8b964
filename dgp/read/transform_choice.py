"""Which transformation each series of a file gets: by name, from a table, or by its own code."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from pvar.common.errors import InputError, Notice, listing
from pvar.dgp.formats.roles import find_column, key
from pvar.dgp.names.labels import Pair, labels_of
from pvar.dgp.names.selection import SeriesNames
from pvar.dgp.prepare.recipe import transforms_for
from pvar.dgp.prepare.transform import transform_named
from pvar.dgp.read.small_tables import open_table

# McCracken and Ng's codes in FRED-MD and FRED-QD.
_CODED = {
    "1": "level",
    "2": "diff",
    "3": "diff2",
    "4": "log",
    "5": "log_diff",
    "6": "log_diff2",
    "7": "pop_diff",
}


def choose_transforms(
    wishes: Mapping[str, str] | str | None,
    pairs: list[Pair],
    rows: pd.DataFrame,
    notices: list[str],
) -> dict[Pair, str]:
    """The transformation of each series that `rows` holds. Wishes may name any of `pairs`."""
    if wishes is not None and not isinstance(wishes, Mapping) and Path(str(wishes)).suffix:
        names = _transform_table(str(wishes), pairs, notices)
    else:
        names = transforms_for(pairs, wishes)
    for name in set(names) - {"codes"}:
        transform_named(name)
    chosen = dict(zip(pairs, names, strict=True))
    if "codes" in names:
        _apply_codes(chosen, rows, notices)
    elif wishes is None and "code" in rows:
        notices.append(
            Notice(
                "unused_codes",
                "The data are as in the file. transform=codes applies its own codes.",
            )
        )
    return chosen


def _apply_codes(chosen: dict[Pair, str], rows: pd.DataFrame, notices: list[str]) -> None:
    if "code" not in rows:
        raise InputError(
            "transform=codes needs a row called transform under the header, as in FRED-MD, and "
            "the data have none. Name the transformations, as in transform=log_diff."
        )
    uncoded = []
    series = rows[["country", "variable", "code"]].drop_duplicates(["country", "variable"])
    for country, variable, code in series.to_numpy():
        if chosen[country, variable] == "codes":
            chosen[country, variable] = _CODED.get(code, "level")
            uncoded += [] if code in _CODED else [(country, variable)]
    if uncoded:
        notices.append(
            Notice(
                "left_in_levels",
                f"No code from 1 to 7 is given for {listing(labels_of(uncoded))}: left in levels.",
            )
        )


def _transform_table(path: str, pairs: list[Pair], notices: list[str]) -> list[str]:
    """Transformations from a table by variable, in which a row may also name a country."""
    table = open_table(path)
    notices += table.grid.notices
    keys = [key(name) for name in table.header]
    how = next((i for i, name in enumerate(keys) if name.startswith("trans")), None)
    variable, country = (find_column(table.header, role) for role in ("variable", "country"))
    if how is None or variable is None:
        raise InputError(
            f"{table.grid.source} needs the columns variable and transform, and may have country. "
            f"It has: {listing(table.header, 12)}."
        )
    countries = [""] * len(table.rows) if country is None else table.texts(country)
    names = SeriesNames(pairs)
    wishes: dict[tuple[str, int], str] = {}
    for row, where, name, wish in zip(
        table.rows, countries, table.texts(variable), table.texts(how), strict=True
    ):
        label = f"{where}.{name}" if where else name
        kind = "variable" if not where and names.lookup(name, "variable") else "series"
        for column in names.lookup(label, kind):
            if wishes.setdefault((kind, column), wish) != wish:
                raise InputError(
                    f"Row {row} of {table.grid.source} gives {name} a second transformation. "
                    "Keep one."
                )
    chosen = [wishes.get(("series", i)) or wishes.get(("variable", i)) for i in range(len(pairs))]
    if left := [label for label, wish in zip(labels_of(pairs), chosen, strict=True) if not wish]:
        notices.append(
            Notice(
                "left_in_levels",
                f"{table.grid.source} does not list {listing(left)}: left in levels.",
            )
        )
    return [wish or "level" for wish in chosen]
