"""ISO codes and English names of the countries that macroeconomic panels usually hold.

Any name is a valid country. This table only helps to tell countries from variables in a header,
to match "US" in one file with "USA" in another, and to give default groups. The four groups are
the paper's; the assignment is model-labelled, with central and eastern Europe as emerging.
"""

import re
import unicodedata
from collections.abc import Iterable
from functools import cache, lru_cache

from pvar.dgp.calendar.languages import locales

_MEMBERS = {
    "Advanced European": """
        AUT AT Austria; BEL BE Belgium; CHE CH Switzerland; CYP CY Cyprus; DEU DE Germany;
        DNK DK Denmark; ESP ES Spain; FIN FI Finland; FRA FR France;
        GBR GB United Kingdom/UK/Great Britain; GRC GR Greece/EL; IRL IE Ireland; ISL IS Iceland;
        ITA IT Italy; LUX LU Luxembourg; MLT MT Malta; NLD NL Netherlands; NOR NO Norway;
        PRT PT Portugal; SWE SE Sweden; EMU EA Euro area/XM/U2/EA19/EA20""",
    "Emerging European": """
        ALB AL Albania; BGR BG Bulgaria; BIH BA Bosnia and Herzegovina; BLR BY Belarus;
        CZE CZ Czechia/Czech Republic; EST EE Estonia; HRV HR Croatia; HUN HU Hungary;
        LTU LT Lithuania; LVA LV Latvia; MKD MK North Macedonia; POL PL Poland; ROU RO Romania;
        RUS RU Russia/Russian Federation; SRB RS Serbia; SVK SK Slovakia/Slovak Republic;
        SVN SI Slovenia; TUR TR Türkiye/Turkey; UKR UA Ukraine""",
    "Advanced Other": """
        AUS AU Australia; CAN CA Canada; HKG HK Hong Kong; ISR IL Israel; JPN JP Japan;
        KOR KR Korea/South Korea; NZL NZ New Zealand; SGP SG Singapore; TWN TW Taiwan;
        USA US United States/United States of America""",
    "Emerging Other": """
        ARE AE United Arab Emirates; ARG AR Argentina; BGD BD Bangladesh; BRA BR Brazil;
        CHL CL Chile; CHN CN China; COL CO Colombia; CRI CR Costa Rica; DZA DZ Algeria;
        ECU EC Ecuador; EGY EG Egypt; GHA GH Ghana; IDN ID Indonesia; IND IN India; IRN IR Iran;
        KAZ KZ Kazakhstan; KEN KE Kenya; KWT KW Kuwait; MAR MA Morocco; MEX MX Mexico;
        MYS MY Malaysia; NAM NA Namibia; NGA NG Nigeria; PAK PK Pakistan; PER PE Peru;
        PHL PH Philippines; QAT QA Qatar; SAU SA Saudi Arabia; THA TH Thailand; TUN TN Tunisia;
        URY UY Uruguay; VEN VE Venezuela; VNM VN Vietnam/Viet Nam; ZAF ZA South Africa""",
}
# As the IMF, the World Bank and the GVAR database spell them.
_OTHER_SPELLINGS = """
    AUS austlia; BLR Belarus, Republic of; CHE switz;
    CHN China, People's Republic of/China, P.R.: Mainland;
    DEU germ; EGY Egypt, Arab Rep./Egypt, Arab Republic of; EST Estonia, Republic of;
    HKG Hong Kong SAR/Hong Kong SAR, China; HRV Croatia, Republic of; IDN indns;
    IRN Iran, Islamic Rep./Iran, Islamic Republic of; KAZ Kazakhstan, Republic of;
    KOR Korea, Rep./Korea, Republic of; LTU Lithuania, Republic of; LVA Latvia, Republic of;
    MKD North Macedonia, Republic of; MYS mal; NLD neth/Netherlands, The; NZL nzld; PHL phlp;
    POL Poland, Republic of; SAU sarbia; SGP sing; SRB Serbia, Republic of;
    SVN Slovenia, Republic of; THA thai; TUR turk/Türkiye, Republic of;
    TWN Taiwan Province of China; VEN Venezuela, RB; ZAF safrc"""
_WORLD = ("world", "wld", "1w", "w00", "world total", "total world")
# "US:United States" (BIS) and "United States [USA]" (World Bank).
_CODE_AND_NAME = re.compile(r"([A-Z]{2,3}): ?(.{4,})")
_NAME_AND_CODE = re.compile(r".+ \[([A-Z]{3})\]")
_PUNCTUATION = str.maketrans("‘’“”–—_", "''\"\"-- ")


@lru_cache(maxsize=65536)
def fold(name: str) -> str:
    """What the spellings of one name share: no case, accents, curly quotes or final full stop."""
    letters = unicodedata.normalize("NFKD", name).translate(_PUNCTUATION).casefold()
    return "".join(letter for letter in letters if not "\u0300" <= letter <= "\u036f").rstrip(".")


_ENTRIES = [
    (group, *entry.strip().split(" ", 2))
    for group, members in _MEMBERS.items()
    for entry in members.split(";")
]
_ISO3 = {
    fold(spelling): iso3
    for _, iso3, iso2, names in _ENTRIES
    for spelling in (iso3, iso2, *names.split("/"))
} | {
    fold(spelling): entry.strip()[:3]
    for entry in _OTHER_SPELLINGS.split(";")
    for spelling in entry.strip()[4:].split("/")
}
_NAMES = {iso3: tuple(names.split("/")) for _, iso3, _, names in _ENTRIES}
GROUPS = tuple(_MEMBERS)
GROUP_OF = {iso3: group for group, iso3, _, _ in _ENTRIES}


def iso_code(name: str) -> str | None:
    """The three-letter code of a country given by code or name, if it is listed."""
    if ":" in name and (both := _CODE_AND_NAME.fullmatch(name)):
        code = _ISO3.get(fold(both[1]))
        return code if code == _ISO3.get(fold(both[2])) else _ISO3.get(fold(name))
    bracketed = name.endswith("]") and _NAME_AND_CODE.fullmatch(name)
    code = _ISO3.get(fold(bracketed[1] if bracketed else name))
    return code or _ISO3.get(_territory(name).lower())


@cache
def _territories() -> dict[str, str]:
    """The two-letter code of every country, by its name in many languages."""
    return {
        fold(name): code
        for data in locales()[::-1]
        for code, name in data.get("territories", {}).items()
        if code.isalpha()
    }


def _territory(name: str) -> str:
    is_code = name.isascii() and (len(name) < 4 or not name.replace(" ", "").isalpha())
    return "" if is_code else _territories().get(fold(name), "")


def country_identity(name: str) -> str:
    """What all spellings of one country share. EA19 and EA20 are different areas."""
    if not name[-2:].isdigit() and (code := iso_code(name)):
        return code
    if len(name) == 3 and name.isupper() and name.isalpha():
        from babel.core import get_global

        name = get_global("territory_aliases").get(name, [name])[0]
    # Economists mean different things by r and R.
    return fold(_territory(name) or name) if len(name) > 1 else name


def english_names(country: str) -> tuple[str, ...]:
    """What a listed country is called in English. Empty for any other."""
    return tuple(name for name in _NAMES.get(iso_code(country) or "", ()) if not name.isupper())


def is_world(name: str) -> bool:
    """Whether `name` stands for the whole world."""
    return fold(name) in _WORLD or name.endswith("[WLD]")


def country_share(names: Iterable[str]) -> float:
    """How much `names` look like countries, from 0 to 1.

    A code in lower case counts half, as "ca", "ir" and "pe" are also names of variables.
    """
    scores = [
        0.0 if iso_code(name) is None else 0.5 if len(name) < 4 and not name.isupper() else 1.0
        for name in set(names)
    ]
    return sum(scores) / max(len(scores), 1)


def are_countries(headers: Iterable[str]) -> bool:
    """Whether most headers are listed countries, or all end in a code as the World Bank's do."""
    names = list(headers)
    coded = len(names) > 1 and all(map(_NAME_AND_CODE.fullmatch, names))
    return coded or country_share(names) > 0.5


def match_country(country: str, names: Iterable[str]) -> str | None:
    """The entry of `names` that means `country`: as spelt, in another case, or by ISO code."""
    options = list(names)
    if country in options:
        return country
    for spell in (fold, iso_code, is_world):
        found = [name for name in options if spell(name) == spell(country)]
        if spell(country) and len(found) == 1:
            return found[0]
    return None
