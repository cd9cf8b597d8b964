"""The headers by which a column's role is known, most telling first."""

import re
from collections.abc import Sequence

_NAMES = {
    "date": (
        "originalperiod date timeperiod time period observationdate obsdate dates datetime "
        "timestamp yearmonth yearquarter datum fecha periode periodo zeit day week month quarter "
        "year years jahr annee"
    ),
    "country": (
        "refarea location country countrycode iso3 iso3c iso2 iso2c iso isocode ccode cou geo "
        "countryname countries referencearea economy nation land pays pais paese entity reporter "
        "exporter region area"
    ),
    "variable": (
        "variable variables var variablename variablecode indicator indicatorcode subject "
        "subjectcode weosubjectcode series seriesid measure indicatorname concept naitem indic "
        "item product indikator seriescode seriesname"
    ),
    "value": "value obsvalue values val observationvalue observation obs wert valeur valor",
    "frequency": "frequency freq",
    # Columns that say what a number measures, so that one series must not mix their values.
    "measure": (
        "measure subject indicator unit units unitcode unitmeasure unitmult powercodecode "
        "transformation adjustment sadj activity"
    ),
    "counter": "index idx id no nr n row rowid rownames x unnamed0 level0 column1",
}
HEADERS = {role: names.split() for role, names in _NAMES.items()}


def key(header: object) -> str:
    """A header without case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", str(header).casefold())


def is_named(header: object, *roles: str) -> bool:
    """Whether `header` is a usual name for one of `roles`."""
    return any(key(header) in HEADERS[role] for role in roles)


def find_column(headers: Sequence[str], role: str, taken: Sequence[int | None] = ()) -> int | None:
    """The position of the column whose header names `role` best."""
    keys = [None if i in taken else key(header) for i, header in enumerate(headers)]
    return next((keys.index(name) for name in HEADERS[role] if name in keys), None)
