"""Dates as people spell them."""

import contextlib
import datetime as dt
import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from pvar.common.errors import InputError
from pvar.dgp.calendar.numbered_periods import respell
from pvar.dgp.calendar.seasons import FOOTNOTE_MARK, season, seasons


class Stamp(NamedTuple):
    """A parsed date: its first day, and its frequency if the spelling shows one (else "")."""

    day: dt.date
    frequency: str = ""


class UnreadableDate(InputError):
    """A text that is no date. The caller may know in which row `text` stands."""

    def __init__(self, text: str) -> None:
        super().__init__(
            f"'{text}' is not a date. Write dates like 2001, 2001Q1, 2001-02 or 2001-02-28.",
            code="not_a_date",
        )
        self.text = text


# English, German, French, Spanish, Italian, Portuguese and Dutch, without accents.
_MONTH_NAMES = (
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_CLOCK = re.compile(r"(t|,? |, at | at )\d\d?:\d\d(:\d\d([.,]\d+)?)? ?([ap]m)? ?(z|utc|gmt)?"
                    r" ?([+-]\d\d(:?\d\d)?)?$")  # fmt: skip
_GAP = r"[-/.,:_' ]*"
_YEAR = r"(?P<year>[12]\d{3})"
_ANY_YEAR = r"(?P<year>[12]\d{3}|\d\d)"
_NAME = r"(?P<name>[a-z]{3,10})"
_DAY = r"(?P<day>\d\d?)(st|nd|rd|th)?"
_SPELLINGS = [
    re.compile(pattern)
    for pattern in (
        rf"{_YEAR}[-/.: ]+(?P<month>\d\d?)[-/.: ]+(?P<day>\d\d?)\.?",
        rf"{_YEAR}m(?P<month>\d\d)d(?P<day>\d\d)",
        rf"(fy ?|yr?)?{_YEAR}(\.0+|a1?|y| \[yr\d{{4}}\])?",
        rf"{_YEAR}({_GAP}m|[-/:_ ])(?P<month>\d\d?)",
        rf"{_YEAR}\.?(?P<month>\d\d)",
        rf"{_YEAR}(?P<month>\d\d)(?P<day>\d\d)",
        rf"m?(?P<month>\d\d?)[-/. ]{_YEAR}",
        rf"{_ANY_YEAR}{_GAP}[qtk]0?(?P<quarter>[1-4])",
        rf"{_YEAR}[-/ ](?P<quarter>[1-4])q",
        rf"[qt](?P<quarter>[1-4]){_GAP}{_ANY_YEAR}",
        rf"(?P<quarter>[1-4])\.? ?[qt]{_GAP}{_ANY_YEAR}",
        rf"{_YEAR}{_GAP}[sh](?P<half>[12])",
        rf"{_YEAR}{_GAP}w(?P<week>\d\d?)",
        rf"{_NAME}{_GAP}{_ANY_YEAR}",
        rf"{_YEAR}{_GAP}{_NAME}\.?([-/. ]+{_DAY})?",
        rf"{_DAY}{_GAP}{_NAME}{_GAP}{_ANY_YEAR}",
        rf"{_NAME}{_GAP}{_DAY}[-/., ]+{_ANY_YEAR}",
        rf"(?P<a>\d\d?)[-/. ]+(?P<b>\d\d?)[-/. ]+{_ANY_YEAR}",
        r"(?P<serial>[1-7]\d{4})([.,]\d+)?",
    )
]
_LONG_FRACTION = re.compile(r"-?\d{1,3}\.\d{5,}")  # Most cells are, and so are soon ruled out.
_EASTERN = re.compile(r"(\d{4})[年년] ?(\d\d?)[月월](?: ?(\d\d?)[日일])?")
_EXCEL_EPOCH = dt.date(1899, 12, 30)


@lru_cache(maxsize=65536)
def is_date(text: str) -> bool:
    """Whether `text` is a date under some reading."""
    return any(_read(text, day_first) for day_first in (True, False))


def since_1900(text: str) -> str:
    """A date of a workbook that counts its days from 1904. Any spelling but that count stays."""
    serial = _SPELLINGS[-1].fullmatch(text)
    return str(int(serial["serial"]) + 1462) if serial else text


def which_are_dates(cells: Iterable[object]) -> list[bool]:
    """As is_date, for cells that are read together: 2001.25 is a date beside 2001.5."""
    return [is_date(text) for text in respell([str(cell) for cell in cells])]


def parse_stamps(texts: Iterable[object], day_first: bool | None = None) -> list[Stamp]:
    """Parse dates together, so that 01/02/2001 is read as its neighbours demand."""
    spelt = respell([str(text) for text in texts])
    orders = (True, False) if day_first is None else (day_first,)
    readings = [[_read(text, order) for text in spelt] for order in orders]
    for text, *stamps in zip(spelt, *readings, strict=True):
        if not any(stamps):
            raise UnreadableDate(text)
    whole = [[stamp for stamp in reading if stamp] for reading in readings if all(reading)]
    if not whole:
        month_first, first_day = (spelt[reading.index(None)] for reading in readings)
        raise InputError(
            f"The dates mix day-first ('{first_day}') and month-first ('{month_first}') "
            "spellings. Write them all one way, best like 2001-02-28."
        )
    return whole[0] if whole[0] == whole[-1] else _settle_order(spelt, *whole)


def _settle_order(
    texts: Sequence[str], day_first: list[Stamp], month_first: list[Stamp]
) -> list[Stamp]:
    """Take the one reading that gives an even calendar."""
    even = [reading for reading in (day_first, month_first) if _is_even(reading)]
    if len(even) == 1:
        return even[0]
    text, one, other = next(
        row for row in zip(texts, day_first, month_first, strict=True) if row[1] != row[2]
    )
    if text.count(".") >= 2:  # No country writes dotted dates month first.
        return day_first
    raise InputError(
        f"The date '{text}' may be {one.day} or {other.day}, and the other dates do not tell.",
        code="doubtful_day",
        remedy="Set day_first=true or day_first=false, or write dates like 2001-02-28.",
    )


def _is_even(stamps: Sequence[Stamp]) -> bool:
    days = sorted({stamp.day for stamp in stamps})
    gaps = sorted((later - earlier).days for earlier, later in pairwise(days))
    return not gaps or gaps[-1] <= 7 * gaps[0]


def _read(text: str, day_first: bool) -> Stamp | None:
    if len(text) > 48 or _LONG_FRACTION.fullmatch(text):
        return None
    text = FOOTNOTE_MARK.sub("", text)
    if not text.isascii():
        text = _EASTERN.sub(lambda match: "-".join(filter(None, match.groups())), text)
    if not text.isascii() and (stamp := _year_and_season(text)):
        return stamp
    plain = unicodedata.normalize("NFKD", text.replace("–", "-")).encode("ascii", "ignore").decode()
    plain = _CLOCK.sub("", _WEEKDAY.sub("", " ".join(plain.lower().split())))
    for spelling in _SPELLINGS:
        if match := spelling.fullmatch(plain):
            parts = {key: part for key, part in match.groupdict().items() if part}
            with contextlib.suppress(ValueError, KeyError):
                return _stamp(parts, day_first)
    return _year_and_season(text)


def _year_and_season(text: str) -> Stamp | None:
    """Such as "1er trimestre 2001", "2001 IV" or "январь 2001"."""
    parts = re.split(r"(?<!\d)([12]\d{3})(?!\d)", text)
    if len(parts) != 3:
        return None
    rest = f"{parts[0]} {parts[2]}".strip(" -/.:")
    found = seasons([rest], "Q")[0] if rest.isalpha() else season(rest)
    unit = "month" if found[:1] == "M" else "quarter"
    return _stamp({"year": parts[1], unit: found[1:]}, True) if found else None


def _stamp(parts: dict[str, str], day_first: bool) -> Stamp:
    if "serial" in parts:
        return Stamp(_EXCEL_EPOCH + dt.timedelta(int(parts["serial"])))
    year = int(parts["year"])
    if year < 100:
        latest = dt.date.today().year + 10
        year = latest - (latest - year) % 100
    if "a" in parts:
        a, b = int(parts["a"]), int(parts["b"])
        return Stamp(dt.date(year, b, a) if day_first else dt.date(year, a, b))
    if "week" in parts:
        return Stamp(dt.date.fromisocalendar(year, int(parts["week"]), 1), "weekly")
    if "half" in parts:
        return Stamp(dt.date(year, 6 * int(parts["half"]) - 5, 1), "half-yearly")
    if "quarter" in parts:
        return Stamp(dt.date(year, 3 * int(parts["quarter"]) - 2, 1), "quarterly")
    if "name" not in parts and "month" not in parts:
        return Stamp(dt.date(year, 1, 1), "annual")
    month = _MONTHS[parts["name"]] if "name" in parts else int(parts["month"])
    if "day" in parts:
        return Stamp(dt.date(year, month, int(parts["day"])))
    return Stamp(dt.date(year, month, 1), "monthly")
