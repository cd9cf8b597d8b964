"""The headers by which a column's role is known, most telling first."""

import re
from collections.abc import Sequence
from functools import lru_cache

from pvar.dgp.calendar.languages import words_of

_NAMES = {
    "date": (
        "originalperiod date timeperiod time period observationdate obsdate dates datetime "
        "timestamp yearmonth yearquarter datum fecha periode periodo zeit day week month quarter "
        "year years jahr annee sasdate"
    ),
    "country": (
        "refarea location country countrycode iso3 iso3c iso2 iso2c iso isocode ccode cou geo "
        "countryname countries referencearea economy nation land pays pais paese entity reporter "
        "exporter region area geocodes geolabels borrowerscty countrygroupname"
    ),
    "variable": (
        "variable variables var variablename variablecode indicator indicatorcode subject "
        "subjectcode weosubjectcode series seriesid measure indicatorname concept naitem indic "
        "item product indikator seriescode seriesname subjectdescriptor"
    ),
    "value": "value obsvalue values val observationvalue observation obs wert valeur valor",
    "frequency": "frequency freq",
    # Columns that say what a number measures, so that one series must not mix their values.
    "measure": (
        "measure subject indicator unit units unitcode unitmeasure unitmult powercodecode "
        "transformation adjustment sadj activity"
    ),
    "flag": (
        "flag flags flagcodes obsflag obsstatus obsconf obscomment confstatus status "
        "observationstatus note notes footnote footnotes comment comments"
        " action structure lastupdate"
    ),
    # The labels of rows above the data: of the series' codes, their titles, and other facts.
    "code": "code codes mnemonic ticker security ric symbol cdid key serieskey seriesid "
    "seriescode idbank",
    "title": "name title description label seriestitle longname",
    "fact": (
        "transform transformation transformations tcode tcodes transformcode factors factor "
        "unit units preunit unitmultiplier unitofmeasure scale magnitude decimals currency "
        "frequency freq periodicity aggregation collection collectionmonth seasonaladjustment "
        "type datatype seriestype source sources note notes importantnotes comment noobs "
        "start end startdate enddate seriesstart seriesend firstdate lastdate basedate baseyear "
        "lastupdate lastupdated updated releasedate nextrelease publicationdate periodunit "
        "weight weights einheit quelle stand gewicht unite frequence ponderation unidad fuente "
        "frecuencia unita fonte unidade eenheid bron enhet 単位 单位"
    ),
    "vintage": "vintage vintagedate edition release releasedate realtimestart asof millesime",
    "contents": "contents content toc index notes readme about inhalt sommaire indice",
    "counter": "index idx id no nr n row rowid rownames x unnamed0 level0 column1",
}
HEADERS = {role: names.split() for role, names in _NAMES.items()}


def key(header: object) -> str:
    """A header without case, accents, spaces and punctuation."""
    return _key(str(header))


@lru_cache(maxsize=65536)
def _key(header: str) -> str:
    return "".join(words_of(header))


def is_named(header: object, *roles: str) -> bool:
    """Whether `header` is a usual name for one of `roles`."""
    return any(key(header) in HEADERS[role] for role in roles)


def describes_series(label: object) -> bool:
    """Whether `label` begins a row of facts about the series. Haver's begin with a dot."""
    return is_named(label, "fact") or re.fullmatch(r"\.[A-Za-z]\w*", str(label)) is not None


def find_column(headers: Sequence[str], role: str, taken: Sequence[int | None] = ()) -> int | None:
    """The position of the column whose header names `role` best."""
    keys = [None if i in taken else key(header) for i, header in enumerate(headers)]
    return next((keys.index(name) for name in HEADERS[role] if name in keys), None)
