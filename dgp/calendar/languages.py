"""Words in the languages of statistical offices, from the Unicode Consortium's locale data."""

import re
import unicodedata
from functools import cache
from typing import Any

# Not Croatian, whose listopad is October, where the Czech and Polish one is November.
_LANGUAGES = """
    en de fr es it pt nl sv da no fi is pl cs sk sl hu ro bg el tr ru uk et lv lt ca ja zh zh_Hant
    ko id vi th ar he"""


@cache
def locales() -> list[Any]:
    """Each language's own entries."""
    from babel import localedata

    return [localedata.load(name, merge_inherited=False) for name in _LANGUAGES.split()]


def words_of(text: str) -> list[str]:
    """The runs of letters and of digits in `text`, without case or accents."""
    letters = unicodedata.normalize("NFKD", text).casefold()
    plain = unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", letters))
    return re.findall(r"[^\W\d_]+|\d+", plain)
