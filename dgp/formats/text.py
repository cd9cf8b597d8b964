"""Delimited text: from bytes to a grid of cells."""

import codecs
import csv
import io
import re
from collections import Counter

import numpy as np
import pandas as pd

from pvar.common.errors import InputError, Notice, listing
from pvar.dgp.calendar.dates import is_date
from pvar.dgp.formats.limits import check_cells
from pvar.dgp.formats.numbers import is_number

# UTF-32 comes first, as its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# In order of preference: a comma may also be a decimal mark.
_DELIMITERS = "\t;|,"
_DECLARED_DELIMITER = re.compile(r'"?sep=(.)"?[^\n]*', re.IGNORECASE)
_ROWS_SAMPLED, _CHARACTERS_SAMPLED = 200, 100_000
# Only the bytes that are not UTF-8 are read this way, as files are sometimes pasted together.
_WINDOWS_1252 = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}


def decode(data: bytes, encoding: str | None, source: str) -> tuple[str, list[str]]:
    """The text with plain line ends, and a notice if the encoding had to be assumed."""
    marked = [name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)]
    chosen = marked[0] if marked else encoding or _unmarked_utf16(data)
    notices: list[str] = []
    try:
        text = data.decode(chosen or "utf-8")
    except LookupError:
        raise InputError(f"Unknown encoding '{encoding}'. Try utf-8 or cp1252.") from None
    except UnicodeDecodeError as error:
        if chosen:
            raise InputError(
                f"{source} is not valid {chosen} at byte {error.start}. Set encoding to the right "
                "one, or save the file as UTF-8."
            ) from None
        text = data.decode("utf-8", errors="surrogateescape").translate(_WINDOWS_1252)
        words = list(dict.fromkeys(re.findall(r"\w{0,20}[^\x00-\xa0]+\w*", text[:1_000_000])))
        notices.append(
            Notice(
                "assumed_encoding",
                f"{source} is not UTF-8 and was read as Windows-1252, giving: {listing(words, 3)}.",
                "If that is misspelt, set encoding, for example to cp1250.",
            )
        )
    text = text.replace("\ufeff", "").rstrip("\x00\x1a")
    if "\x00" in text:
        raise InputError(f"{source} is not a table. Save it as CSV, TSV, .xlsx or Parquet.")
    return text.replace("\r\n", "\n").replace("\r", "\n"), notices


def _unmarked_utf16(data: bytes) -> str | None:
    even, odd = data[0:2000:2].count(0), data[1:2000:2].count(0)
    if 4 * abs(even - odd) <= min(len(data), 2000):
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def split_cells(text: str, source: str) -> tuple[np.ndarray, str]:
    """The (row, column) cells of delimited text, padded with "", and the delimiter."""
    if declared := _DECLARED_DELIMITER.match(text):
        delimiter, text = declared[1], text[declared.end() :]
    else:
        delimiter = _find_delimiter(text)
    if delimiter == " ":
        text = re.sub(r"(?m) +$", "", text)
    width = 1 + max(line.count(delimiter) for line in text.split("\n"))
    check_cells(text.count("\n"), width, source)
    try:
        # The first line fixes the width, so that short title rows do not.
        cells = pd.read_csv(
            io.BytesIO((delimiter.join("x" * width) + "\n" + text).encode(errors="replace")),
            sep=delimiter,
            header=None,
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except pd.errors.ParserError as error:
        if "out of memory" in str(error):  # pandas has no other sign of it
            raise MemoryError from None
        row = re.search(r"(?:row|line) (\d+)", str(error))
        raise InputError(
            f"{source} has a quotation mark that is not closed"
            f"{f', near row {row[1]}' if row else ''}. Close it, or check that the file is whole."
        ) from None
    return cells.to_numpy()[1:], delimiter


def _find_delimiter(text: str) -> str:
    """The delimiter that cuts most lines alike. Among close rivals, the one that frees numbers."""
    lines = [line for line in text.split("\n", _ROWS_SAMPLED)[:_ROWS_SAMPLED] if line.strip()]
    lines = [line[:_CHARACTERS_SAMPLED] for line in lines if not line.startswith("#")]
    rows = {
        mark: [next(csv.reader([line], delimiter=mark, skipinitialspace=True)) for line in lines]
        for mark in _DELIMITERS + " "
    }
    agreement = {mark: _agreement(cut) for mark, cut in rows.items()}
    best = max(agreement[mark] for mark in _DELIMITERS)
    if best < min(len(lines), agreement[" "] / 2):
        return " "
    rivals = [mark for mark in _DELIMITERS if 2 * agreement[mark] >= best]
    if len(rivals) == 1:
        return rivals[0]
    numbers = {
        mark: sum(_is_value(cell) for row in rows[mark][-20:] for cell in row[:50])
        for mark in rivals
    }
    scores = numbers if any(numbers.values()) else agreement
    return max(rivals, key=lambda mark: scores[mark])


def _is_value(cell: str) -> bool:
    return is_number(cell) or is_date(cell) or cell.strip() == ":"  # Eurostat's gap


def _agreement(rows: list[list[str]]) -> int:
    widths = Counter(len(row) for row in rows if len(row) > 1)
    # Rows may stop short of their last cells, so any cut line counts for something.
    return max(widths.values(), default=0) + 2 * widths.total()
