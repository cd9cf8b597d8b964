"""Dates that are written as bare numbers, whose meaning only the whole list shows.

2001.2 may be a quarter or a fifth of a year, 2001:02 a month or a quarter, and 20012 a quarter
or a day in Excel's count.
"""

import re
from collections.abc import Sequence

_NUMBERED = re.compile(r"([12]\d{3})(?:([-/:_ .,]?)(\d+)(?:\.0)?)?")
# How far a decimal year may lie from a period's start, in months: 2001.08 stands for February.
_ROUNDING = 0.07
# A period's letter, the periods in a year, and where in the period its date lies.
_DIVISIONS = (("S", 2, 0), ("Q", 4, 0), ("M", 12, 0), ("Q", 4, 0.5), ("M", 12, 0.5))


def respell(texts: Sequence[str]) -> list[str]:
    """Write such dates with a letter, like 2001Q2 or 2001M2. Other texts stay as they are."""
    found = {text: match for text in set(texts) if (match := _NUMBERED.fullmatch(text))}
    parts = [(int(match[1]), match[2] or "", match[3] or "") for match in found.values()]
    marks = {mark for _, mark, digits in parts if digits}
    if not marks:
        return list(texts)
    years, digits = [year for year, _, _ in parts], [digits for _, _, digits in parts]
    if marks <= set(".,"):
        spelt = _counted(years, digits, ".") or _decimal_years(years, digits)
    elif marks == {""}:
        spelt = _haver_quarters(years, digits)
    else:
        spelt = _counted(years, digits, ":" if marks == {":"} else "-") or _fiscal(parts)
    changed = dict(zip(found, spelt, strict=True)) if spelt else {}
    return [changed.get(text, text) for text in texts]


def _spell(years: list[int], letter: str, periods: Sequence[int]) -> list[str]:
    return [f"{year}{letter}{period}" for year, period in zip(years, periods, strict=True)]


def _haver_quarters(years: list[int], digits: list[str]) -> list[str]:
    """20011 to 20014. As Excel's days, these would all lie in the 1950s."""
    if set(digits) <= set("1234") and min(years) >= 1900 and max(years) < 2100:
        return _spell(years, "Q", list(map(int, digits)))
    return []


def _counted(years: list[int], digits: list[str], mark: str) -> list[str]:
    """Periods numbered within the year, as in RATS (2001:02) and EViews (2001.2)."""
    if not all(0 < len(part) <= 2 for part in digits) or len(digits) < 2:
        return []
    periods = list(map(int, digits))
    padded = any(part[0] == "0" for part in digits)
    if mark == "." and padded:
        periods = [int(part.ljust(2, "0")) for part in digits]  # A sheet turns 2001.10 into 2001.1.
    if min(periods) < 1 or max(periods) > 12 or (padded and mark == "-"):
        return []
    several = len(set(years)) > 1
    if max(periods) == 1 and several and mark == ":":
        return list(map(str, years))
    if max(periods) <= 4 and (several or (mark == "." and not padded)):
        return _spell(years, "Q", periods)
    return _spell(years, "M", periods) if mark == "." and len(set(periods)) > 1 else []


def _decimal_years(years: list[int], digits: list[str]) -> list[str]:
    """2001, 2001.25, 2001.5: fractions that all mark the start, or all the middle, of a period."""
    fractions = [float(f"0.{part}") for part in digits]
    if len(set(fractions)) < 2:
        return []
    for letter, per_year, offset in _DIVISIONS:
        places = [fraction * per_year - offset for fraction in fractions]
        tolerance = _ROUNDING * per_year / 12
        if all(abs(place - round(place)) <= tolerance for place in places):
            return _spell(years, letter, [round(place) + 1 for place in places])
    return []


def _fiscal(parts: list[tuple[int, str, str]]) -> list[str]:
    """2001/02 and 2002/03 are the years 2001 and 2002."""
    follows = (
        mark in ("-", "/") and digits in (str(year + 1), str(year + 1)[2:])
        for year, mark, digits in parts
    )
    return [str(year) for year, _, _ in parts] if len(parts) > 1 and all(follows) else []
