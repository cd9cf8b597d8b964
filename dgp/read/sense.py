"""A check on the result, whatever the layout: are these countries, each under one name?"""

from collections import defaultdict
from collections.abc import Sequence

import pandas as pd

from pvar.common.errors import InputError, Notice, listing
from pvar.dgp.names.countries import country_identity, fold
from pvar.dgp.names.labels import LONE_VARIABLE, Pair
from pvar.dgp.names.not_countries import false_countries

_HEADER_ROWS = "Set header_rows to the rows that name the series, or correct the header."
_FAULTS = {
    "seasons": (
        "months or quarters",
        "Name all of a year's, like Jan to Dec or Q1 to Q4, or write whole dates like 2001-02.",
    ),
    "dates": (
        "dates",
        "Keep the dates on one side of the table, and name the series on the other.",
    ),
    "units": ("units", _HEADER_ROWS),
    "fragments": ("pieces of a header", _HEADER_ROWS),
}


def merge_spellings(rows: pd.DataFrame, notices: list[str]) -> None:
    """Read "us" and "USA" as "US", unless the two hold values for one same date."""
    for role in ("country", "variable"):
        spellings: dict[str, list[str]] = {}
        for name in rows[role].unique():
            # Economists mean different things by r and R.
            same = fold(name) if len(name) > 1 else name
            spellings.setdefault(country_identity(name) if role == "country" else same, []).append(
                name
            )
        for names in (names for names in spellings.values() if len(names) > 1):
            alike = rows[rows[role].isin(names)]
            keys = ["country", "variable", "day"]
            distinct = alike.dropna(subset="value").drop_duplicates(keys)
            if not distinct.duplicated([name for name in keys if name != role]).any():
                usual = max(names, key=alike[role].value_counts().to_dict().__getitem__)
                rows.loc[alike.index, role] = usual
                notices.append(
                    Notice(
                        "merged_spellings",
                        f"Read the spellings {listing(names)} as one {role}, {usual}.",
                    )
                )


def check_countries(pairs: Sequence[Pair], understood: list[str], in_column: bool) -> None:
    """Refuse countries that show a misreading. `understood` has a line for each table."""
    how = f"It was read as: {listing(understood, 2)}"
    if fault := false_countries(pairs, LONE_VARIABLE):
        what, remedy = _FAULTS[fault[0]]
        if in_column and remedy == _HEADER_ROWS:
            remedy = "Remove those rows, or set country_column to the column of countries."
        raise InputError(
            f"The countries would be {listing(fault[1], 4)}, which are {what}. {how}",
            code="false_countries",
            remedy=remedy,
        )
    spellings = defaultdict(list)
    for name in dict.fromkeys(country for country, _ in pairs):
        # In lower case, "ca" and "can" may be variables.
        if len(name) > 3 or name.isupper():
            spellings[country_identity(name)].append(name)
    for names in spellings.values():
        if len(set(map(fold, names))) > 1:
            raise InputError(
                f"{listing(names)} are one country, with two values for some dates. {how}",
                code="two_spellings",
                remedy="Leave one out with the setting exclude, or rename it if it is another.",
            )
