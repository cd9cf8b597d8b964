"""Years and their months or quarters in two columns, or in two rows, made into one."""

import re

import numpy as np
import pandas as pd

from pvar.common.errors import InputError, Notice, counted
from pvar.dgp.calendar.dates import is_date
from pvar.dgp.calendar.seasons import join, season, seasons, unit_named, whole_year, year_of
from pvar.dgp.formats.grid import Grid
from pvar.dgp.formats.numbers import is_number
from pvar.dgp.formats.roles import is_named, key
from pvar.dgp.read.stated import Stated

_SAMPLED, _LINES = 200, 30
_ANY_YEAR = re.compile(r"\b\d{4}\b(?:[-/]\d\d\b)?")


def join_date_parts(grid: Grid, cells: np.ndarray, stated: Stated) -> dict[str, tuple[int, int]]:
    """Write whole dates into `cells`. Returns the two "columns" or "rows" that held their parts."""
    if stated.date_column:
        return {}
    spared = {key(name) for name in (stated.country_column, *stated.variable_column) if name}
    for kind, lines in (("columns", cells), ("rows", cells.T)):
        if (found := _find(lines, spared)) is not None:
            try:
                totals = _rewrite(lines, *found, "date" if kind == "columns" else "")
            except InputError as error:
                raise InputError(f"{grid.source}: {error}", code=error.code) from None
            if totals:
                count = counted(totals, "row" if kind == "columns" else "column")
                text = f"Skipped {count} of {grid.source} for whole years or other totals."
                grid.notices.append(Notice("skipped_totals", text))
            return {kind: found[:2]}
    return {}


def _texts(cells: np.ndarray) -> np.ndarray:
    return np.array([str(cell) for cell in cells], object)


def _find(cells: np.ndarray, spared: set[str]) -> tuple[int, int, int, str] | None:
    """The columns of years and of seasons, their first row, and the unit that a header states."""
    rows = np.union1d(
        np.arange(len(cells))[:_SAMPLED], np.arange(0, len(cells), 1 + len(cells) // _SAMPLED)
    )
    columns = [_texts(column) for column in cells[rows, :_LINES].T]
    for year, texts in enumerate(columns):
        if year < 3 and (start := _first_of_one_column(texts)) is not None:
            return year, year, start, ""
        years = np.array([bool(year_of(text)) for text in texts], bool)
        start = int(years.argmax()) if years.any() else len(texts)
        others = [row for row in range(start, len(texts)) if texts[row] and not years[row]]
        # Footnotes have no numbers beside them.
        if years.sum() <= sum(
            any(map(is_number, cells[rows[r], year + 1 : _LINES])) or year > 1 for r in others
        ):
            continue
        for part in (year + 1, year - 1, year + 2):
            if 0 <= part < len(columns) and not spared & set(map(key, columns[part][:start])):
                unit = _unit_of_seasons(texts[start:], columns[part][start:], columns[part][:start])
                if unit is not None:
                    dated = any(_has_days(column, start) for column in columns)
                    return None if dated else (year, part, int(rows[start]), unit)
    return None


def _has_days(texts: np.ndarray, start: int) -> bool:
    """Beside a column of whole dates, or of their days, the parts need no joining here."""
    whole = [not (is_number(text) or year_of(text)) and is_date(text) for text in texts[start:]]
    return _mostly(whole) or "day" in map(key, texts[:start])


def _mostly(marks: np.ndarray | list[bool]) -> bool:
    return bool(2 * np.sum(marks) > len(marks))


def _first_of_one_column(texts: np.ndarray) -> int | None:
    """Where "2019 Jan, Feb, Mar" or "2019, Jan, Feb, Mar" begins."""
    bare = sum(not is_number(text) and bool(season(text)) for text in texts if text)
    if 2 * bare <= np.sum(texts != ""):
        return None
    rests = {
        row: _ANY_YEAR.sub("", t).strip() for row, t in enumerate(texts) if _ANY_YEAR.search(t)
    }
    dated = [row for row, rest in rests.items() if not rest or season(rest)]
    return dated[0] if 13 * len(dated) >= bare and len(dated) > 1 else None


def _unit_of_seasons(years: np.ndarray, parts: np.ndarray, above: np.ndarray) -> str | None:
    """None unless `parts` are seasons. Bare numbers may number countries, so need a sign more."""
    header = next((text for text in above[::-1] if unit_named(text) or is_named(text, "date")), "")
    unit, labels = unit_named(header), parts[parts != ""].tolist()
    found = seasons(labels, unit)
    if not _mostly([bool(name) for name in found]) or len(set(found)) < 2:
        return None
    if header:
        return None if key(header) == "week" or (not unit and not whole_year(found)) else unit
    # M1, M2 and M3 are also kinds of money, and MAR is Morocco.
    words = len(set(found)) > 3 and not any(map(str.isdecimal, labels))
    sparse = _mostly(years[parts != ""] == "")
    padded = any(label[0] == "0" for label in labels) and whole_year(found) == "M"
    counted_up = (
        len(set(labels)) <= 13 and whole_year(found) and (sparse or padded or not any(above))
    )
    return unit if (words and (whole_year(found) or len(set(found)) > 4)) or counted_up else None


def _rewrite(cells: np.ndarray, year: int, part: int, start: int, unit: str, header: str) -> int:
    """Put the dates in the first of the two columns, clear the totals, and count those."""
    years, parts = _texts(cells[start:, year]), _texts(cells[start:, part])
    if year == part:
        years = np.array([m[0] if (m := _ANY_YEAR.search(text)) else "" for text in parts], object)
        parts = np.array([_ANY_YEAR.sub("", text).strip() for text in parts], object)
        notes = np.array([len(text.split()) > 2 or ":" in text for text in parts])
    else:
        codes, distinct = pd.factorize(years)
        notes = np.array(
            [bool(text) and not text[:4].isdigit() and not year_of(text) for text in distinct]
        )[codes]
    own = ~notes & ((years != "") | (parts != ""))
    dates, rows = join(years[own], parts[own], unit), start + np.flatnonzero(own)
    first, second = sorted((year, part))
    cells[rows, second], cells[rows, first] = "", dates
    totals = rows[dates == ""]
    count = sum(any(map(is_number, cells[row])) for row in totals)
    cells[totals] = ""
    for labels in cells[:start] if first < second else ():
        both = [str(labels[first]), str(labels[second])]
        others = [
            text for text in both if text and not (unit_named(text) or is_named(text, "date"))
        ]
        named = len(others) < sum(map(bool, both)) or len(others) == 2
        labels[second], labels[first] = "", header if named and header else "".join(others[-1:])
    return count
