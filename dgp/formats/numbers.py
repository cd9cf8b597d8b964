"""Numbers as people spell them."""

import contextlib
import re
import unicodedata
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from pvar.common.errors import InputError
from pvar.dgp.calendar.dates import is_date

MISSING_MARKS = frozenset(
    (
        *("", ".", "..", "...", "-", "--", "---", "–", "—", "−", ":", "?", "\\n", "<na>", "(na)"),
        *("na", "n/a", "n.a.", "n.a", "n/d", "nd", "n.d.", "nan", "nat", "null", "none", "nil"),
        *("missing", "#n/a", "#na", "#nv", "#n/a n/a", "#div/0!", "#value!", "#num!", "#null!"),
        "no data",
    )
)
_ORNAMENTS = str.maketrans("−–", "--", "%$€£¥")
_THOUSANDS_GAP = re.compile(r"(?<=\d)[ '’](?=\d{3}(?!\d))")
# Status letters after a value. Eurostat's m only follows a gap: after a number it means millions.
_FLAG = re.compile(
    r"( \(?[bcdefinprsuz]{1,4}\)?|(?<=\d)(\([bepr]\)|[epr]| ?\*+)|(?<=^:) ?[a-z]{1,4})?( ?@[a-z])?$"
)
# What Bloomberg and Datastream write for a request that failed.
_ERRORS = ("#n/a ", "$$er")
_NUMBER = re.compile(r"[+-]?([.,]?\d[\d.,]*(e[+-]?\d+)?|inf|infinity)")
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d\d)*(\{mark}\d{{3}})+") for mark in ".,"
}
_OTHER = {".": ",", ",": "."}


def _bare(text: str) -> str:
    """The digits, marks and sign of a number, or "" for a missing value."""
    if not text.isascii():  # A raised digit marks a footnote.
        text = unicodedata.normalize("NFKC", re.sub(r" ?[⁽]?[⁰¹²³⁴-⁹]+[)⁾]?$", "", text))
    text = text.lower()
    if not text[-1:].isdigit():
        text = _FLAG.sub("", text)
    if text in MISSING_MARKS or text.startswith(_ERRORS):
        return ""
    text = _THOUSANDS_GAP.sub("", text).translate(_ORNAMENTS).strip() or text
    if text[0] == "(" and text[-1] == ")":
        return "-" + text[1:-1]
    return "-" + text[:-1] if text[-1] == "-" and text[0].isdigit() else text


def is_missing(cell: str | float) -> bool:
    """Whether a cell is one of the usual marks for a missing value."""
    return isinstance(cell, str) and not _bare(cell)


def is_number(cell: str | float) -> bool:
    """Whether a cell is a number under either decimal mark."""
    return not isinstance(cell, str) or _NUMBER.fullmatch(_bare(cell)) is not None


def parse_numbers(
    cells: np.ndarray,
    place: Callable[[int], str],
    delimiter: str = "",
    decimal: str | None = None,
    missing: Sequence[str] = (),
) -> np.ndarray:
    """Parse a flat array of cells with one decimal mark for all; NaN where missing.

    `place(i)` names the position of cell i for a message. `missing` adds marks of the user's.
    """
    # Python's float is fast, but reads 2001_02 as a number.
    if decimal != "," and delimiter != ";" and not missing and "_" not in "".join(map(str, cells)):
        with contextlib.suppress(ValueError):
            return np.where(cells == "", np.nan, cells).astype(float)
    codes, distinct = pd.factorize(cells)

    def first_place(which: int) -> str:
        return f"'{distinct[which]}' ({place(int(np.argmax(codes == which)))})"

    values = np.array([np.nan if isinstance(cell, str) else cell for cell in distinct], float)
    texts = {
        which: text
        for which, cell in enumerate(distinct)
        if isinstance(cell, str) and cell not in missing and (text := _bare(cell))
    }
    for which, text in texts.items():
        if not _NUMBER.fullmatch(text):
            remedy = "Correct it."
            if len(text.split()) > 2 or is_date(str(distinct[which])):
                remedy = (
                    "Correct it, or, if that row holds no data, set data_rows to those that do."
                )
            elif not any(map(str.isdigit, text)):
                remedy = (
                    "Correct it, or, if it marks a missing value, list it in the setting missing."
                )
            raise InputError(
                f"{first_place(which)} is not a number.", code="not_a_number", remedy=remedy
            )
    mark = decimal or _decimal_mark(texts, delimiter, first_place)
    for which, text in texts.items():
        if not _fits(text, mark):
            raise InputError(
                f"{first_place(which)} is not a number with the decimal mark '{mark}'. Correct it."
            )
        values[which] = float(text.replace(_OTHER[mark], "").replace(mark, "."))
    values[np.isin(values, pd.to_numeric(list(missing), errors="coerce"))] = np.nan
    return values[codes]


def _fits(text: str, mark: str) -> bool:
    """Whether `text` is well formed with `mark` for decimals and the other for thousands."""
    whole, _, fraction = text.partition(mark)
    other = _OTHER[mark]
    if mark in fraction or other in fraction:
        return False
    return other not in whole or _GROUPED[other].fullmatch(whole) is not None


def _decimal_mark(texts: dict[int, str], delimiter: str, first_place: Callable[[int], str]) -> str:
    proof: dict[str, int] = {}
    doubtful = None
    for which, text in texts.items():
        if "." in text or "," in text:
            marks = [mark for mark in ".," if _fits(text, mark)]
            if len(marks) == 1:
                proof.setdefault(marks[0], which)
            elif marks:
                doubtful = which
    if len(proof) == 2:
        raise InputError(
            f"The numbers mix decimal points, as in {first_place(proof['.'])}, and decimal "
            f"commas, as in {first_place(proof[','])}. Use one of the two."
        )
    if proof or doubtful is None:
        return next(iter(proof), ".")
    # Files have semicolons where the comma is the decimal mark, and only there.
    usual = "," if delimiter == ";" else "."
    if not any(_OTHER[usual] in text for text in texts.values()):
        return usual
    raise InputError(
        f"In {first_place(doubtful)} the mark may separate decimals or thousands, and no other "
        "number tells.",
        code="doubtful_decimal",
        remedy="Set decimal=point or decimal=comma.",
    )
