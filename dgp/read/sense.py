"""A check on the result, whatever the layout: are these countries?"""

from collections import defaultdict
from collections.abc import Sequence

from pvar.common.errors import InputError, listing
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
