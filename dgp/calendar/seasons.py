"""Months and quarters that stand apart from their year. A season is spelt "M3" or "Q1"."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import cache, lru_cache

import numpy as np
import pandas as pd

from pvar.common.errors import InputError
from pvar.dgp.calendar.languages import locales, words_of

# After a label: stars, raised digits, "1)", "(p)", or a letter for provisional or revised.
FOOTNOTE_MARK = re.compile(r"(?<=\S)( ?[*†⁰¹²³⁴-⁹]+[)⁾]?| ?[(\[]\w[)\]]| \d\)| [pre])+$", re.I)
_YEAR = re.compile(r"(?:FY ?)?((?:1[6-9]|2[01])\d\d)([-/–](?:\d\d){1,2})?(?:\.0|[pre年년]| ?г\.?)?")
_NUMERALS = "i ii iii iv v vi vii viii ix x xi xii"
_ROMAN = {numeral: number for number, numeral in enumerate(_NUMERALS.split(), 1)}
_ORDINALS = ("first", "second", "third", "fourth", "primer", "segundo", "tercer", "cuarto")
_FILLER = re.compile("del?|of|st|nd|rd|th|er|e|eme|o|a|г|года|[年년第제]")
_SHORT = {
    "month": "m mm mo mon mth 月 월",
    "quarter": "q qq qtr t trim k kv kw vj 四半期 季度 季 分期",
    "year": "yr yyyy 年 年度 연도",
}
_TOTALS = "annual total average avg mean sum ytd insgesamt durchschnitt moyenne media promedio"
_COUNTS = {"M": 12, "Q": 4}


@cache
def _units() -> dict[str, str]:
    """From the words for a month, a quarter and a year to M, Q and Y."""
    found: dict[str, str] = {}
    for unit, short in _SHORT.items():
        words = short.split()
        for data in locales():
            for width, forms in data["unit_patterns"].get(f"duration-{unit}", {}).items():
                bare = [words_of(text.replace("{0}", "")) for text in forms.values()]
                # A long form that equals the short one is not stored.
                words += [w[0] for w in bare if len(w) == 1 and (width == "long" or len(w[0]) > 3)]
        found |= dict.fromkeys(words, unit[0].upper())
    return found


def unit_named(header: str) -> str:
    """M, Q or Y if `header` means month, quarter or year in some language. Otherwise blank."""
    return next(filter(None, map(_units().get, words_of(header)[:2])), "")


def _words(text: str) -> tuple[str, ...]:
    return tuple(
        word for word in words_of(FOOTNOTE_MARK.sub("", text)) if not _FILLER.fullmatch(word)
    )


@cache
def _names() -> dict[tuple[str, ...], str]:
    """The names that mean one season in all the languages that have them."""
    meanings = defaultdict(set)
    for data in locales():
        for letter, kind in (("M", "months"), ("Q", "quarters")):
            for forms in data.get(kind, {}).values():
                for width in ("wide", "abbreviated"):
                    names = forms.get(width)
                    for number, name in names.items() if isinstance(names, dict) else ():
                        words = _words(name)
                        if any(word.isalpha() and word not in _ROMAN for word in words):
                            meanings[words].add(f"{letter}{number}")
    meanings[("mrz",)] = {"M3"}
    return {words: found.pop() for words, found in meanings.items() if len(found) == 1}


@lru_cache(maxsize=65536)
def season(text: str) -> str:
    """The season that "März", "3月", "M03", "I. Quartal" or "Jan-Mar" names. Otherwise blank."""
    words = _words(text) if len(text) < 30 else ()
    if len(words) != 2 or words in _names():
        return _names().get(words, "")
    for word, count in (words, words[::-1]):
        number = _number(count) or (_ORDINALS.index(count) % 4 + 1 if count in _ORDINALS else 0)
        if 0 < number <= _COUNTS.get(letter := _units().get(word, ""), 0):
            return f"{letter}{number}"
    span = [_names().get((word,)) for word in words]
    return next((f"Q{q}" for q in range(1, 5) if span == [f"M{3 * q - 2}", f"M{3 * q}"]), "")


def _number(word: str) -> int:
    return int(word) if word.isdecimal() and len(word) < 3 else _ROMAN.get(word, 0)


def seasons(labels: Sequence[str], unit: str = "") -> list[str]:
    """The seasons of labels that are read together, where 1 to 4 or I to IV are quarters."""
    named = [season(label) for label in labels]
    numbers = [_number(words[0]) if len(words := _words(label)) == 1 else 0 for label in labels]
    if sum(map(bool, named)) >= sum(map(bool, numbers)):
        return named
    letter = unit if unit in _COUNTS else "Q" if set(numbers) <= set(range(6)) else "M"
    return [f"{letter}{n}" if 0 < n <= _COUNTS[letter] else "" for n in numbers]


def months_somewhere(names: Sequence[str]) -> bool:
    """Whether `names` hold most months of any language at all. That takes a second to find out."""
    from babel import localedata

    given = set(map(_words, names))
    for language in (name for name in localedata.locale_identifiers() if name.isalpha()):
        for forms in localedata.load(language, merge_inherited=False).get("months", {}).values():
            lists = [months.values() for months in forms.values() if isinstance(months, dict)]
            if any(len(given.intersection(map(_words, months))) > 9 for months in lists):
                return True
    return False


def whole_year(found: Sequence[str]) -> str:
    """M if all twelve months are among these seasons, or else Q if all four quarters are."""
    counts = Counter(name[:1] for name in set(found))
    return next((letter for letter, count in _COUNTS.items() if counts[letter] == count), "")


def year_of(text: str) -> int:
    """The year of "2019", "2019*" or the fiscal "2019-20". Otherwise zero."""
    match = _YEAR.match(text) and _YEAR.fullmatch(FOOTNOTE_MARK.sub("", text))
    if not match or (match[2] and (int(match[1]) + 1 - int(match[2][1:])) % 100):
        return 0
    return int(match[1])


def join(years: np.ndarray, parts: np.ndarray, unit: str = "") -> np.ndarray:
    """Dates such as 2019M3 from texts of years and of seasons. A blank year repeats the last.

    The total of a year gets a blank. What is not understood is left as text, to be refused.
    """
    years = years[np.maximum.accumulate(np.where(years != "", np.arange(len(years)), 0))]
    (year_codes, year_texts), (codes, labels) = pd.factorize(years), pd.factorize(parts)
    found = seasons(labels.tolist(), unit)
    numbers = np.array([year_of(text) for text in year_texts])[year_codes]
    finest = whole_year(found)
    spans = np.array([bool(re.search(r"\d[-/–]\d", text)) for text in year_texts])[year_codes]
    months = np.array([int(name[1:]) if name[:1] == "M" else 0 for name in found])[codes]
    opening = _opening_month(numbers[months > 0], months[months > 0])
    if (opening > 1) != (fiscal := bool((spans & (numbers > 0)).any())):
        raise InputError(
            f"The years, such as {years[numbers > 0][0]}, are fiscal, and "
            f"{'their first month is not clear' if fiscal else 'may be named by either end'}. "
            "Write dates like 2019-04, or years like 2019-20 with all their months in order.",
            code="fiscal_years",
        )
    numbers = numbers + ((months > 0) & (months < opening) & (numbers > 0))
    counts = np.bincount(codes)
    totals = [
        not name.startswith(finest) and (count > 1 or _is_total(label))
        if finest
        else _is_total(label)
        for name, label, count in zip(found, labels, counts, strict=True)
    ]
    names = np.array(found, object)[codes]
    dates = np.where(
        (numbers > 0) & (names != ""), numbers.astype(str) + names, years + " " + parts
    )
    return np.where(np.array(totals)[codes] & (numbers > 0), "", dates)


def _is_total(label: str) -> bool:
    words = _words(label)
    return not season(label) and (
        not words or words[0] in _TOTALS.split() or unit_named(label) == "Y"
    )


def _opening_month(years: np.ndarray, months: np.ndarray) -> int:
    """The month with which the label of the year changes, as the months run up or down."""
    changes = np.flatnonzero(np.diff(years))
    before, after = months[changes], months[changes + 1]
    openings = np.select([(after - before) % 12 == 1, (before - after) % 12 == 1], [after, before])
    usual = np.bincount(openings, minlength=1).argmax()
    return int(usual) if usual and 2 * np.sum(openings == usual) > len(changes) else 1
