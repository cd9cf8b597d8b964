"""Names that a misread table offers as countries: units, measures and pieces of a header.

The word lists are model-labelled.
"""

import re
from collections.abc import Sequence

from pvar.dgp.calendar.dates import is_date
from pvar.dgp.calendar.languages import words_of
from pvar.dgp.calendar.seasons import months_somewhere, season
from pvar.dgp.names.countries import iso_code

_AMOUNTS = re.compile(
    r"[mb]ill?i?(on|ard|jard|joen|jon|ho)\w*|trillions?|thousands?|mio|mrd|mld|mln|bln|mn|bn|000|tsd"
    r"|tausend|milliers?|miles|migliaia|percent(age)?|prozent|procent|pourcentage|porcentaje"
    r"|percentuale|млн|млрд|тыс|[十百千]?[万億亿]\w*"
)
_UNIT_WORDS = """
    index indice indeks points pp bps units tonnes tons tonnen kg mt bbl persons personen personnes
    number anzahl nombre hours dollars euros ratio cent"""
_BESIDE_UNITS = re.compile("in|en|of|de?|per|base|basis|usd?|euro?|gbp|jpy|chf")
_MEASURE_WORDS = """
    nominal nominale nominaux real reel reels reelle reale reales level levels niveau index indices
    indice growth change volume volumes value values sa nsa adjusted unadjusted seasonally not trend
    original bereinigt cvs brut current constant broad narrow yoy mom qoq gdp cpi inflation
    unemployment exports imports monthly quarterly annual номинальныи реальныи 名目 実質 名义 实际
    sheet table tab tabelle tableau feuil hoja tabla foglio tabella tabela planilha blad лист 表"""
_UNITS, _MEASURES = frozenset(_UNIT_WORDS.split()), frozenset(_MEASURE_WORDS.split())
_FRAGMENT = re.compile(r"unnamed(: \d+.*)?|.*\w:|(country|unit|source|note|footnote|date)s?", re.I)


def is_unit(name: str) -> bool:
    """Whether `name` only says how a series is measured: "($/bbl)", "Mrd. EUR", "2015=100"."""
    if re.fullmatch(r"\([^()]+\)|\[[^\[\]]+\]|(in |en |US ?)?[%$€£¥].*|.{0,16}= ?100\)?", name):
        return True
    words = [word for word in words_of(name) if not _BESIDE_UNITS.fullmatch(word)]
    amount = bool(words) and _AMOUNTS.fullmatch(words[0]) is not None
    named = [word for word in words if not word.isdecimal()]
    return bool(named) and (amount or _UNITS.issuperset(named)) and not iso_code(name)


def are_units(names: Sequence[str]) -> bool:
    """Whether most of the cells that are filled hold units."""
    return 2 * sum(map(is_unit, names)) > sum(map(bool, names))


def is_measure(name: str) -> bool:
    """Whether a name tells what or when is measured, or only numbers a sheet: "Real", "Data2"."""
    words = words_of(name)
    numbered = words[:1] in (["data"], ["daten"]) and len(words) > 1
    measure = numbered or _MEASURES.intersection(words[:1]) or is_unit(name) or is_spelt_date(name)
    return bool(measure) and not iso_code(name)


def is_spelt_date(name: str) -> bool:
    """Whether `name` is a date. Other numbers than those of recent years may be codes."""
    return bool(re.fullmatch(r"(19[5-9]|20[0-4])\d", name)) or (
        not name.isdecimal() and is_date(name)
    )


def false_countries(pairs: Sequence[tuple[str, str]], lone: str) -> tuple[str, list[str]] | None:
    """What the countries of `pairs` are instead, and which. `lone` is the unnamed variable.

    One series may well be called Index or Source, so such a name counts only over variables.
    """
    names = [name for name in dict.fromkeys(country for country, _ in pairs) if not iso_code(name)]
    heads = {country for country, variable in pairs if variable != lone}
    seasons = [name for name in names if season(name) and not re.fullmatch(r"[MTK]\d", name)]
    words = all(name.isalpha() and not name.isupper() for name in names)
    if words and not heads and 12 <= len(names) <= 14 and months_somewhere(names):
        seasons = names
    dates = [name for name in names if is_spelt_date(name)]
    units = [name for name in names if is_unit(name)]
    pieces = [
        n for n in names if _FRAGMENT.fullmatch(n) and (n in heads or n.startswith("Unnamed"))
    ]
    found = {
        "seasons": seasons if len(seasons) > 2 and 2 * len(seasons) > len(names) else [],
        "dates": dates if len(dates) > 1 and 2 * len(dates) > len(names) else [],
        "units": units if heads.intersection(units) or 1 < len(units) == len(names) else [],
        "fragments": pieces,
    }
    return next(((kind, which) for kind, which in found.items() if which), None)
